"""Reading EasyChair's exports, and writing an assignment for its upload.

The conference data comes as CSV or a workbook, with headers. The files from the assignment page have no header.
"""

import re

from cobra import Assignment, InputError, Instance
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.conference import origin_of
from verify.formats.grid import PAPER, Grid
from verify.formats.ids import address, is_personal, outline
from verify.formats.list_tables import add_submissions, read_loads
from verify.formats.pair_tables import add_authors, add_conflicts, listed_pairs
from verify.formats.score_tables import read_long
from verify.formats.scores import Scores
from verify.formats.side_columns import in_other_roles, read_side_columns
from verify.formats.table import Table, looks_numeric
from verify.formats.tool_table import Layout, Tool, having
from verify.support.words import counted, listed

COMMITTEE = ("number", "personnumber")
AUTHORS = ("submissionnumber", "personnumber")
PAIRS = ("membernumber", "submissionnumber")


def _read_committee(grid: Grid, builder: Builder) -> None:
    """Record each committee member's number, address and role from committee.csv."""
    table, directory = Table.named(grid, builder.dialect, *COMMITTEE), builder.directory
    role = table.column("role")
    read_side_columns(table, builder, "reviewers", None, None, role)
    others = [False] * len(table) if role is None else in_other_roles(table, role).tolist()
    members = table.ids(table.at("number"), "member")
    for row, (member, name) in enumerate(zip(members, _person_ids(table, builder), strict=True)):
        key = f"member #{member}"
        if not name or directory.keys.setdefault(key, name) != name:
            raise InputError(f"{table.place(row)}: member {member} is not one known person. Export the file again.")
        own_numbers = [key, member] if directory.keys.setdefault(member, name) == name else [key]
        if others[row]:
            directory.other_roles.update(own_numbers)
        else:
            directory.reviewing.append(key)
    if any(others):
        roles = dict.fromkeys(cell for cell, other in zip(table.cells(role), others, strict=True) if other)
        builder.dialect.note(
            f"{grid.name}: {counted(sum(others), 'row')} in roles that write no ordinary reviews: {listed(roles)}. "
            "Use --roles to name the roles that do."
        )


def _read_numbered_reviewers(grid: Grid, builder: Builder) -> None:
    """Record the reviewers in reviewer.csv, which has no header.

    The other files without a header use this file's numbers, which may differ from the committee's member numbers.
    """
    table, directory = Table.below(grid, 0, builder.dialect, header=False), builder.directory
    table.require_width(4, "number,name,address,role")
    others = in_other_roles(table, 3).tolist() if len(table.columns) > 3 else [False] * len(table)
    for number, name, other in zip(table.ids(0, "number"), table.ids(2, "address"), others, strict=True):
        by_committee = directory.keys.get(f"member #{number}", "")
        directory.keys[number] = by_committee if by_committee.startswith(f"{address(name)} (") else address(name)
        directory.other_roles.discard(number)
        directory.upload_keys.append(number)
        if other:
            directory.other_roles.add(number)
        else:
            directory.reviewing.append(number)


def _person_ids(table: Table, builder: Builder) -> list[str]:
    """Return the id of the person on each row, which is normally her e-mail address.

    Rows with the same `person #` are one person, and so are rows with the same address and last name. Someone who has
    no address, or shares it with a person of another name, gets her person number added to her id.
    """
    directory, ids, namesakes = builder.directory, [], set()
    columns = (table.cells(table.column(name)) for name in ("personnumber", "email", "firstname", "lastname"))
    for number, email, first, last in zip(*columns, strict=True):
        key, name = f"person #{number}", address(email)
        if number and key in directory.keys:
            ids.append(directory.keys[key])
            continue
        known_as = directory.full_names.get(name, ("", ""))[1]
        if number and (not name or (known_as and last and outline(known_as) != outline(last))):
            namesakes.add(name)
            name = address(f"{name or f'{first} {last}'.strip()} (person {number})")
        if number:
            directory.keys[key] = name
        directory.full_names.setdefault(name, (first, last))
        ids.append(name)
    if shared := sorted(namesakes - {""}):
        builder.dialect.warn(
            f"{table.grid.name}: people with other names and numbers share the addresses {listed(shared, 3)}. They "
            "were kept apart, with the number in the id. --aliases can join them."
        )
    return ids


def _read_authors(grid: Grid, builder: Builder) -> None:
    """Record the authors in author.csv, linking them to committee members by person number or address."""
    table = Table.named(grid, builder.dialect, *AUTHORS)
    reviewers = [name for at, name in enumerate(builder.agents.names) if at not in builder.outsiders]
    if any(name.isdigit() for name in reviewers):
        raise InputError(
            f"{grid.name}: EasyChair numbers authors as persons and reviewers as members, and only its committee links "
            "the two. Give committee.csv, the workbook or reviewer.csv as --reviewers."
        )
    paper = table.at("submissionnumber")
    read_side_columns(table, builder, "authors", paper, table.at("personnumber"))
    add_authors(builder, table, paper, enumerate(_person_ids(table, builder)))


def _read_submissions(grid: Grid, builder: Builder) -> None:
    """Record the papers in submission.csv, and set aside the withdrawn, deleted and desk-rejected papers."""
    table = Table.named(grid, builder.dialect, "number", "title")
    paper = table.at("number")
    for row, number in enumerate(table.cells(paper)):
        if number and not number.isdigit():
            raise InputError(f"{table.place(row)}: {number!r:.40} is no submission's number. Export the file again.")
    add_submissions(
        builder, read_side_columns(table, builder, "submissions", paper, None, table.column("formfields"))[0], paper
    )


def _member_paper_table(grid: Grid, builder: Builder) -> tuple[Table, int, int]:
    """Return a table that pairs members with papers, then its column of papers and its column of members."""
    table = Table.named(grid, builder.dialect, *PAIRS)
    member = table.at("membernumber")
    if any(key.startswith("member #") for key in builder.directory.keys):
        table = table.rewritten(member, lambda number: number and f"member #{number}")
    return table, table.at("submissionnumber"), member


def _read_bids(grid: Grid, builder: Builder) -> Scores:
    """Read the bids in bidding.csv as scores."""
    table, paper, member = _member_paper_table(grid, builder)
    if (bid := table.column("bid")) is None:
        raise InputError(f"{table.place(-1)}: the column 'bid' is needed. Leave out --ignore-column.")
    if not builder.dialect.source.first_column:
        builder.directory.person_first = True
    return read_long(table, builder, paper, member, bid)


def _read_conflicts(grid: Grid, builder: Builder) -> None:
    """Record the conflicts in a table of members and papers. In a table of bids, only `conflict` bids count."""
    table, paper, member = _member_paper_table(grid, builder)
    if (bid := table.column("bid")) is not None:
        table = table.without(~table.where(bid, lambda cell: cell.casefold() == "conflict"))
    table, _ = read_side_columns(table, builder, "conflicts", paper, member, bid)
    add_conflicts(builder, table, paper, member, None)


def _read_assignment(grid: Grid, builder: Builder) -> ListedAssignment:
    """Read the assignment in assignment.csv."""
    table, paper, member = _member_paper_table(grid, builder)
    return listed_pairs(table, builder, paper, member)


def _write_assignment(instance: Instance, assignment: Assignment) -> str:
    """Return an assignment as the `reviewer number,submission number` rows that EasyChair's upload takes."""
    directory = origin_of(instance).directory
    keys = [
        key for key in (*directory.upload_keys, *directory.keys) if key.isdigit() and key not in directory.other_roles
    ]
    known = {directory.id_of(key): key for key in reversed(keys)}  # A reviewer with several numbers gets her first.
    numbers = {agent: known.get(agent, agent) for agents in assignment.values() for agent in agents}
    if odd := [name for name in (*assignment, *numbers.values()) if not re.fullmatch("[0-9]+", name)]:
        raise InputError(
            f"EasyChair knows papers and reviewers by number, and there is none for {listed(odd, 3)}. Read the "
            "conference from its own files, with committee.csv or reviewer.csv as --reviewers."
        )
    return "".join(f"{numbers[agent]},{paper}\n" for paper, agents in assignment.items() for agent in agents)


def _is_numbered_reviewers(grid: Grid) -> bool:
    """Return whether a grid has the rows of reviewer.csv: a number, a name, an address and a role."""

    def fits(row: list[str]) -> bool:
        return row[0].isdigit() and not is_personal(row[1]) and not looks_numeric(row[1]) and "@" in row[2]

    rows = grid.head
    return len(rows[0]) >= 4 and all(fits(row) and not looks_numeric(row[3]) and not any(row[4:]) for row in rows)


def _is_reviews(grid: Grid) -> bool:
    """Return whether a grid holds the texts or grades of EasyChair's reviews."""
    return any(grid.has(*PAIRS, name) for name in ("text", "scores", "recommendation", "totalscore"))


def _is_topics(grid: Grid) -> bool:
    """Return whether a grid lists the topics of EasyChair's members or submissions."""
    top = grid.top("topic")
    return top is not None and sum(map(bool, grid.head[top])) <= 3 and not grid.has("topic", "paper")


def _is_submissions(grid: Grid) -> bool:
    """Return whether a grid has the header of EasyChair's submission.csv."""
    top = grid.top("number", "title")
    return top is not None and grid.head[top].count("#") == 1 and not any(grid.has("number", p) for p in PAPER)


DOWNLOAD = "The conference data download has bidding.csv, committee.csv, author.csv, submission.csv and assignment.csv"
LAYOUTS = [
    Layout(
        "EasyChair's committee", having(*COMMITTEE), {"reviewers": _read_committee, "loads": read_loads}, ("reviewers",)
    ),
    Layout("EasyChair's reviews", _is_reviews, advice=DOWNLOAD),
    Layout(
        "EasyChair's bids", having(*PAIRS, "bid"), {"scores": _read_bids, "conflicts": _read_conflicts}, ("scores",)
    ),
    Layout(
        "EasyChair's pairs of members and papers",
        having(*PAIRS),
        {"assignment": _read_assignment, "conflicts": _read_conflicts},
        ("assignment",),
        DOWNLOAD,
    ),
    Layout("EasyChair's authors", having(*AUTHORS), {"authors": _read_authors}, ("authors",)),
    Layout(
        "EasyChair's submissions",
        _is_submissions,
        {"submissions": _read_submissions},
        ("submissions",),
        f"It has authors by name only. {DOWNLOAD}",
    ),
    Layout("EasyChair's topics", _is_topics, advice=f"Topics are not scores. {DOWNLOAD}"),
    Layout(
        "EasyChair's numbered reviewers",
        _is_numbered_reviewers,
        {"reviewers": _read_numbered_reviewers},
        ("reviewers",),
    ),
]
# EasyChair writes an empty file when there are no conflicts.
TOOL = Tool("EasyChair", LAYOUTS, _write_assignment, may_be_empty=("conflict.csv",))
