"""EasyChair: the conference data as CSV or a workbook, and the assignment page's files, which have no header."""

from cobra import InputError
from verify.formats.assignment_tables import listed_pairs
from verify.formats.author_tables import add_authors
from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.conflicts import add_conflicts
from verify.formats.counts import read_loads
from verify.formats.grid import Grid
from verify.formats.headings import PAPER
from verify.formats.ids import address, is_personal, outline
from verify.formats.layout import Layout, having
from verify.formats.listed import Listed
from verify.formats.lists import add_submissions
from verify.formats.long_tables import read_long
from verify.formats.roles import in_other_roles
from verify.formats.scores import Scores
from verify.formats.side_columns import screened
from verify.formats.table import Table
from verify.support.words import counted, listed

COMMITTEE = ("number", "personnumber")
AUTHORS = ("submissionnumber", "personnumber")
PAIRS = ("membernumber", "submissionnumber")


def read_committee(grid: Grid, builder: Builder) -> None:
    table, directory = Table.named(grid, builder.dialect, *COMMITTEE), builder.directory
    role = table.column("role")
    screened(table, builder, "reviewers", None, None, role)
    others = [False] * len(table) if role is None else in_other_roles(table, role).tolist()
    members = table.ids(table.at("number"), "member")
    for row, (member, name) in enumerate(zip(members, _persons(table, builder), strict=True)):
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
            "--roles names those that do."
        )


def read_numbered_reviewers(grid: Grid, builder: Builder) -> None:
    """The other files without a header use these numbers, which need not be the committee's."""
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


def _persons(table: Table, builder: Builder) -> list[str]:
    """Each row's id. `person #` says who is who, and an address with the same last name is the same person too."""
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


def read_authors(grid: Grid, builder: Builder) -> None:
    table = Table.named(grid, builder.dialect, *AUTHORS)
    reviewers = [name for at, name in enumerate(builder.agents.names) if at not in builder.outsiders]
    if any(name.isdigit() for name in reviewers):
        raise InputError(
            f"{grid.name}: EasyChair numbers authors as persons and reviewers as members, and only its committee links "
            "the two. Give committee.csv, the workbook or reviewer.csv as --reviewers."
        )
    paper = table.at("submissionnumber")
    screened(table, builder, "authors", paper, table.at("personnumber"))
    add_authors(builder, table, paper, enumerate(_persons(table, builder)))


def read_submissions(grid: Grid, builder: Builder) -> None:
    table = Table.named(grid, builder.dialect, "number", "title")
    paper = table.at("number")
    for row, number in enumerate(table.cells(paper)):
        if number and not number.isdigit():
            raise InputError(f"{table.place(row)}: {number!r:.40} is no submission's number. Export the file again.")
    add_submissions(builder, screened(table, builder, "submissions", paper, None, table.column("formfields"))[0], paper)


def _pairs(grid: Grid, builder: Builder) -> tuple[Table, int, int]:
    table = Table.named(grid, builder.dialect, *PAIRS)
    member = table.at("membernumber")
    if any(key.startswith("member #") for key in builder.directory.keys):
        table = table.rewritten(member, lambda number: number and f"member #{number}")
    return table, table.at("submissionnumber"), member


def read_bids(grid: Grid, builder: Builder) -> Scores:
    table, paper, member = _pairs(grid, builder)
    if (bid := table.column("bid")) is None:
        raise InputError(f"{table.place(-1)}: the column 'bid' is needed. Leave out --ignore-column.")
    if not builder.dialect.first_column:
        builder.directory.person_first = True
    return read_long(table, builder, paper, member, bid)


def read_conflicts(grid: Grid, builder: Builder) -> None:
    table, paper, member = _pairs(grid, builder)
    if (bid := table.column("bid")) is not None:
        table = table.without(~table.where(bid, lambda cell: cell.casefold() == "conflict"))
    table, _ = screened(table, builder, "conflicts", paper, member, bid)
    add_conflicts(builder, table, paper, member, None)


def read_assignment(grid: Grid, builder: Builder) -> Listed:
    table, paper, member = _pairs(grid, builder)
    return listed_pairs(table, builder, paper, member)


def _is_numbered_reviewers(grid: Grid) -> bool:
    def fits(row: list[str]) -> bool:
        return row[0].isdigit() and not is_personal(row[1]) and not looks_numeric(row[1]) and "@" in row[2]

    rows = grid.head
    return len(rows[0]) >= 4 and all(fits(row) and not looks_numeric(row[3]) and not any(row[4:]) for row in rows)


def _is_reviews(grid: Grid) -> bool:
    return any(grid.top(*PAIRS, name) is not None for name in ("text", "scores", "recommendation", "totalscore"))


def _is_topics(grid: Grid) -> bool:
    top = grid.top("topic")
    return top is not None and sum(map(bool, grid.head[top])) <= 3 and grid.top("topic", "paper") is None


def _is_submissions(grid: Grid) -> bool:
    top = grid.top("number", "title")
    return top is not None and grid.head[top].count("#") == 1 and not any(having("number", p)(grid) for p in PAPER)


DOWNLOAD = "The conference data download has bidding.csv, committee.csv, author.csv, submission.csv and assignment.csv"
LAYOUTS = [
    Layout(
        "EasyChair's committee", having(*COMMITTEE), {"reviewers": read_committee, "loads": read_loads}, ("reviewers",)
    ),
    Layout("EasyChair's reviews", _is_reviews, advice=DOWNLOAD),
    Layout("EasyChair's bids", having(*PAIRS, "bid"), {"scores": read_bids, "conflicts": read_conflicts}, ("scores",)),
    Layout(
        "EasyChair's pairs of members and papers",
        having(*PAIRS),
        {"assignment": read_assignment, "conflicts": read_conflicts},
        ("assignment",),
        DOWNLOAD,
    ),
    Layout("EasyChair's authors", having(*AUTHORS), {"authors": read_authors}, ("authors",)),
    Layout(
        "EasyChair's submissions",
        _is_submissions,
        {"submissions": read_submissions},
        ("submissions",),
        f"It has authors by name only. {DOWNLOAD}",
    ),
    Layout("EasyChair's topics", _is_topics, advice=f"Topics are no scores. {DOWNLOAD}"),
    Layout(
        "EasyChair's numbered reviewers", _is_numbered_reviewers, {"reviewers": read_numbered_reviewers}, ("reviewers",)
    ),
]
