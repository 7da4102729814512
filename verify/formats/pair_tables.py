"""Reading plain tables that pair papers with people: authors, assignments, and conflicts or constraints."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from cobra import InputError
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.doubts import pieces, warn_of_lists, warn_of_twins
from verify.formats.grid import AUTHOR, CONSTRAINT, PAPER, REVIEWER, Grid, heading
from verify.formats.ids import Names, is_personal, plain
from verify.formats.score_tables import is_wide
from verify.formats.side_columns import MARKS_A_CONFLICT, is_marked, read_side_columns
from verify.formats.table import Table, looks_numeric
from verify.support.words import counted, listed

PERSON = (*REVIEWER, *AUTHOR[: -len(REVIEWER)])
"""The headings of a column of people in a list of conflicts. A reviewer's heading is preferred to an author's."""


def _pair_columns(table: Table, role: Sequence[str], builder: Builder) -> tuple[int, int]:
    """Return a table's column of papers and its column of people.

    The header decides, or else `--first-column`, or else the ids that are already known. `role` lists the headings that
    the column of people may have.
    """
    papers, agents = builder.papers, builder.agents
    paper, person = table.find(PAPER), table.find(role)
    if paper is None or person is None:
        if len(table.columns) < 2:
            raise InputError(f"{table.place(0)}: the row has only one cell. Give a paper and a person, one pair a row.")
        paper, person = 0, 1
        if len(table.columns) == 3 and not all(map(looks_numeric, table.sample(2))) and table.is_personal(1):
            paper = 0 if _count_known(table, 0, papers) >= _count_known(table, 2, papers) else 2
    straight = _count_known(table, paper, papers) + _count_known(table, person, agents)
    swapped = _count_known(table, person, papers) + _count_known(table, paper, agents)
    cells = len(table.sample(paper)) + len(table.sample(person))
    if not table.header and min(straight, swapped) * 2 >= cells > 0:
        return (person, paper) if _person_first(table, builder, straight, swapped, cells) else (paper, person)
    if swapped <= straight or (table.header and straight * 2 >= cells):
        return paper, person
    if table.header or builder.scores.assumed_order:
        raise _order_clash(table)
    table.dialect.note(f"{table.grid.name}: there is no header; by its ids, the person comes before the paper.")
    return person, paper


def _person_first(table: Table, builder: Builder, straight: int, swapped: int, cells: int) -> bool:
    """Decide whether the person comes first in a table with no header whose ids fit both ways, as numbers often do.

    Of the `cells` sampled, `straight` are known ids with the paper first, and `swapped` with the person first.
    """
    told = builder.directory.person_first
    if told is None and straight <= swapped:
        raise InputError(
            f"{table.place(0)}: the file's ids fit as paper,person and as person,paper, and --first-column is about "
            "the wide table. Begin this file with a header, such as paper,reviewer. "
            "--first-column applies only to the matrix of scores here."
        )
    if told or table.dialect.source.first_column:
        first, fits, other = bool(told), *((swapped, straight) if told else (straight, swapped))
    else:
        first, fits, other = swapped > straight, max(straight, swapped), min(straight, swapped)
        if first and builder.scores.assumed_order:
            raise _order_clash(table)
    order = "person,paper" if first else "paper,person"
    if fits < other == cells and table.dialect.source.first_column:
        raise InputError(
            f"{table.place(0)}: --first-column says {order}, but its ids fit better the other way. Give it a header."
        )
    tell = table.dialect.note if told or table.dialect.source.first_column else table.dialect.warn
    tell(f"{table.grid.name}: no header, and its ids fit either way. It was read as {order}; a header settles it.")
    return first


def _order_clash(table: Table) -> InputError:
    """Return the error for a table whose paper ids are reviewer ids in the file of scores, or the other way round."""
    return InputError(
        f"{table.place(0)}: the file's papers are the reviewers of the scores, or the other way round. "
        "Give each file a header, or give --first-column papers|reviewers for the scores. "
        "The columns of papers and of people seem to be swapped in one of the files."
    )


def _count_known(table: Table, column: int, names: Names) -> int:
    """Count the cells at the top of a column that are among `names`."""
    return sum(cell in names for cell in table.sample(column))


def companion_columns(table: Table, role: Sequence[str], builder: Builder) -> tuple[int, int]:
    """Return the columns of papers and people as `_pair_columns` does, for a table of authors or conflicts.

    A first row that matches no known id is refused, since it may be an unknown header.
    """
    paper, person = _pair_columns(table, role, builder)
    if not table.header:
        title, name = table.cell(paper, 0), table.cell(person, 0)
        if heading(title) in AUTHOR and heading(name) in AUTHOR:
            raise InputError(
                f"{table.place(0)}: the file pairs people with people, and only pairs of a paper and a person are "
                "read. Give a row for each paper that is concerned."
            )
        known = name in builder.agents or builder.directory.has_other_role(name)
        if title not in builder.papers and not known and not is_personal(name):
            raise InputError(
                f"{table.place(0)}: the scores know neither {title!r:.40} nor {name!r:.40}. "
                f"Check the ids, and begin the file with the header paper,{'author' if role is AUTHOR else 'reviewer'}."
            )
    return paper, person


def add_papers(builder: Builder, table: Table, papers: list[str], *, extend: bool) -> dict[str, int]:
    """Return the position of each paper that a table names, leaving out the papers that the conference lacks.

    With `extend`, an unknown paper is added if the scores were given as `paper,reviewer,score` rows, since such a file
    omits a paper that has no score.
    """
    distinct = dict.fromkeys(papers)
    unknown = [name for name in distinct if name not in builder.papers]
    staying = [name for name in unknown if plain(name) not in builder.reasons]
    if extend and staying and len(unknown) == len(distinct) and not (builder.scores.omits_unbid and table.header):
        raise InputError(
            f"{table.place(0)}: none of its papers is in the scores. The file has {listed(unknown, 3)}, "
            f"and the scores have {listed(builder.papers.names, 3)}. Use the same ids."
        )
    if alike := builder.papers.lookalikes(unknown):
        name, other = next(iter(alike.items()))
        raise InputError(
            f"{table.place(papers.index(name))}: paper {name!r} is not in the scores, but {other!r} is. "
            "Ids are text: spell it alike or, if it is another paper, give it a score."
        )
    if staying and extend:
        done, tell = ("added", table.dialect.note) if builder.scores.long else ("ignored", table.dialect.warn)
        place = table.place(papers.index(staying[0]))
        tell(f"{place}: {done} {counted(len(staying), 'paper')} with no score: {listed(staying)}.")
    extend &= builder.scores.long
    return {name: builder.papers.add(name) for name in distinct if extend or name in builder.papers}


def require_one_person(table: Table, row: int, name: str, builder: Builder) -> None:
    """Refuse a cell that seems to list several people."""
    some = pieces(name)
    all_reviewers = len(some) > 1 and all(builder.reviewer(piece) is not None for piece in some)
    if all_reviewers or re.search(r"[;|\r\n]|@.*@|^~.*~", name):
        raise InputError(f"{table.place(row)}: {name!r:.60} looks like several people. Give one pair a row.")


def _note_duplicates(table: Table, papers: list[str], people: list[str]) -> None:
    """Note how many rows of a table repeat an earlier pair of a paper and a person."""
    pairs = [(plain(paper), plain(name)) for paper, name in zip(papers, people, strict=True) if name]
    if repeated := len(pairs) - len(set(pairs)):
        table.dialect.note(f"{table.grid.name}: {counted(repeated, 'duplicate')} of a pair.")


def read_authors(grid: Grid, builder: Builder) -> None:
    """Record the authors in a table of `paper,author` rows.

    Someone whom the table marks as only a paper's contact person gets a conflict with the paper instead.
    """
    table = Table.of(grid, builder.dialect, PAPER, AUTHOR)
    table.require_width(2, "paper,author, one pair a row")
    paper, person = companion_columns(table, AUTHOR, builder)
    if table.header and table.name(person).startswith("reviewer"):
        table.dialect.warn(
            f"{grid.name}: the file's column {table.header[person]!r} was read as the authors. Is it the right file?"
        )
    table, _ = read_side_columns(table, builder, "authors", paper, person)
    papers, people = table.ids(paper, "paper"), table.cells(person)
    named = {title for title, name in zip(papers, people, strict=True) if name}
    for row, title in enumerate(papers):
        # A numbered paper may stay without an author, since HotCRP exports authors who have no address.
        if title not in named and title not in builder.papers and not title.isdigit():
            raise InputError(f"{table.place(row)}: {title!r:.60} has no score and no author. Delete the row.")
    contacts = [heading(cell) == "nonauthor" for cell in table.cells(table.find(["iscontact"]))]
    for title, name, only_a_contact in zip(papers, people, contacts, strict=True):
        if name and only_a_contact:
            builder.named_conflicts[title, name] = grid.name
    add_authors(builder, table, paper, ((row, name) for row, name in enumerate(people) if not contacts[row]))
    _note_duplicates(table, papers, people)


def add_authors(builder: Builder, table: Table, paper: int, authors: Iterable[tuple[int, str]]) -> None:
    """Record authors in the builder.

    Each entry of `authors` is a row of the table and an author's id, which may be blank. `paper` is the table's column
    of papers.
    """
    papers, authors = table.ids(paper, "paper"), list(authors)
    at = add_papers(builder, table, papers, extend=True)
    for row, name in authors:
        if name and papers[row] in at:
            if name not in builder.agents:
                require_one_person(table, row, name, builder)
            builder.add_author(at[papers[row]], name)
    nameless = [row for row, name in authors if not name]
    if authors and len(nameless) == len(authors):
        raise InputError(f"{table.grid.name}: the file names no author. Give paper,author, one pair a row.")
    if nameless:
        table.dialect.warn(
            f"{table.place(nameless[0])}: left out {counted(len(nameless), 'author')} with no id. "
            "If such an author is a reviewer, she could get her own paper."
        )


def read_assignment(grid: Grid, builder: Builder) -> ListedAssignment:
    """Read an assignment from `paper,reviewer` rows, which may have a score as a third cell."""
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    scored = len(table.columns) == 3 and all(looks_numeric(c) and c not in builder.agents for c in table.sample(2))
    table.require_width(2 + scored, "paper,reviewer, one pair a row")
    return listed_pairs(table, builder, *_pair_columns(table, REVIEWER, builder))


def listed_pairs(table: Table, builder: Builder, paper: int, person: int) -> ListedAssignment:
    """Return the assignment that the columns `paper` and `person` of a table spell out."""
    table, _ = read_side_columns(table, builder, "assignment", paper, person)
    rows = zip(range(len(table)), table.ids(paper, "paper"), table.ids(person, "reviewer"), strict=True)
    return ListedAssignment.of(rows, table.place)


def read_conflicts(grid: Grid, builder: Builder) -> None:
    """Record the conflicts in `paper,user` rows, or in OpenReview's `paper,user,constraint` rows."""
    read_conflict_table(Table.of(grid, builder.dialect, PAPER, AUTHOR), builder)


def read_conflict_table(table: Table, builder: Builder, *, enrols: bool = True) -> None:
    """Find the columns of a table of conflicts or constraints, and record its rows with `add_conflicts`."""
    if not table.header and len(table.columns) > 3 and is_wide(table):
        raise InputError(f"{table.grid.name}: conflicts are not read from a wide table. Give paper,reviewer rows.")
    table.require_width(3, "paper,user or paper,user,constraint")
    paper, person = companion_columns(table, PERSON, builder)
    others = [at for at in range(len(table.columns)) if at not in (paper, person)]
    column = table.find([name for name in CONSTRAINT if name != "conflicttype"])
    if column is None and len(others) == 1 and (not table.header or all(map(looks_numeric, table.sample(others[0])))):
        column = others[0] if table.sample(others[0]) else None
    if column is not None and table.header and re.search("conflict|coi", table.name(column)):
        column = column if re.fullmatch(MARKS_A_CONFLICT, table.name(column)) else None
    table, _ = read_side_columns(table, builder, "conflicts", paper, person, column)
    add_conflicts(
        builder, table, paper, person, None if column is None else _constraint_kinds(table, column), enrols=enrols
    )


def add_conflicts(
    builder: Builder, table: Table, paper: int, person: int, kinds: Sequence[str | None] | None, *, enrols: bool = True
) -> None:
    """Record the conflicts, authors and required reviews in the columns `paper` and `person` of a table.

    `kinds` gives each row's meaning: `conflict`, `author`, `forced` (she must review the paper) or None. Such a table,
    like OpenReview's and HotCRP's, lists only reviewers. So with `enrols` its people become reviewers, unless the
    scores were a matrix. Without `kinds`, every row is a conflict and may name anyone.
    """
    papers, people = table.ids(paper, "paper"), table.ids(person, "reviewer")
    for row, name in enumerate(people):
        if name not in builder.agents:
            require_one_person(table, row, name, builder)
            builder.directory.require_member(name, table.grid.name)
    if enrols and kinds is not None and builder.scores.long:
        builder.enrol(people, table.grid.name)
    at = add_papers(builder, table, papers, extend=kinds is not None)
    rows_of_pair = defaultdict(list)
    for row, pair in enumerate(zip(map(plain, papers), map(builder.agents.key, people), strict=True)):
        rows_of_pair[pair].append(row)
    lifted = []
    for rows in rows_of_pair.values():
        title, name = papers[rows[-1]], people[rows[-1]]
        all_kinds = [kinds[row] if kinds else "conflict" for row in rows]
        if "forced" in all_kinds and "conflict" in all_kinds:
            raise InputError(
                f"{table.grid.name}: {name!r} on paper {title!r} is both forced and a conflict. Keep one row."
            )
        # The last row for a pair counts, as in OpenReview's matcher. But a later row cancels a conflict only if it uses
        # the same id for the person, and not another id of hers.
        last = {plain(people[row]): kind for row, kind in zip(rows, all_kinds, strict=True)}.values()
        if "conflict" in last:
            builder.named_conflicts[title, name] = table.grid.name
        elif "conflict" in all_kinds:
            lifted.append(f"{name} on {title}")
        if title in at and "author" in all_kinds:
            builder.add_author(at[title], name)
        if title in at and "forced" in last and (agent := builder.agents.find(name)) is not None:
            builder.forced.add((at[title], agent))
    _note_duplicates(table, papers, people)
    if lifted:
        table.dialect.warn(
            f"{table.grid.name}: a later row lifts {counted(len(lifted), 'conflict')}, as it does in OpenReview's "
            f"matcher: {listed(lifted)}."
        )
    if kinds and "forced" in kinds:
        table.dialect.warn(
            f"{table.place(kinds.index('forced'))}: {counted(kinds.count('forced'), 'forced pair')} (1), from "
            "here on. The model has no forced pairs, so neither an algorithm nor a coalition has to keep them. "
            "A forced pair is a reviewer who, by this file, must get the paper."
        )


def _constraint_kinds(table: Table, column: int) -> list[str | None]:
    """Return what each cell of a constraint column means: `conflict`, `forced`, or None for no constraint."""
    name, ones = table.name(column), table.dialect.source.ones
    says_conflict = bool(re.fullmatch(MARKS_A_CONFLICT, name)) and "constraint" not in name
    if says_conflict and not all(map(looks_numeric, table.cells(column))):
        return ["conflict" if marked else None for marked in is_marked(table, column)]
    if not table.header and all(cell.casefold() in ("conflict", "coi") for cell in table.words(column)[0]):
        return ["conflict"] * len(table)
    values = table.numbers(table.columns[column], table.place)[0].tolist()
    for row, value in enumerate(values):
        if value not in (-1, 0, 1):
            raise InputError(f"{table.place(row)}: got {value:g}. Give -1 (a conflict), 0 (nothing) or 1 (forced).")
    if not ones and (-1 in values or name == "constraint"):
        ones = "forced"
    if not ones and 1 in values and not says_conflict:
        raise InputError(
            f"{table.place(values.index(1))}: 1 is a forced pair in OpenReview's constraints, and a conflict in "
            "other lists. Give --ones forced|conflicts."
        )
    meanings = {-1: "conflict", 0: None, 1: "forced" if ones == "forced" else "conflict"}
    return [meanings[value] for value in values]


def settle_conflicts(builder: Builder) -> None:
    """Turn the conflicts that were recorded by id into positions, and report the ids that match nobody.

    This runs once every paper and reviewer is known, so that the order of the files makes no difference.
    """
    strangers: dict[str, dict[str, None]] = defaultdict(dict)
    unknown: dict[str, dict[str, None]] = defaultdict(dict)
    for (title, name), place in builder.named_conflicts.items():
        paper, agent = builder.papers.find(title), builder.reviewer(name)
        if agent is None and not builder.directory.has_other_role(name):
            strangers[place][builder.agents.key(name)] = None
        if paper is None and plain(title) not in builder.reasons:
            unknown[place][title] = None
        if paper is not None and agent is not None:
            builder.conflicts.add((paper, agent))
    for title, name in builder.cleared_conflicts:
        builder.conflicts.discard((builder.papers.find(title), builder.agents.find(name)))
    naming_reviewers = {place for (_, name), place in builder.named_conflicts.items() if name in builder.agents}
    for place, names in strangers.items():
        unmatched = place not in naming_reviewers
        if unmatched and any(map(is_personal, names)) != any(map(is_personal, builder.agents.names)):
            raise InputError(
                f"{place}: none of its people is a reviewer. The file has {listed(names, 3)}, and the scores have "
                f"{listed(builder.agents.names, 3)}. Use the same ids, or give --aliases."
            )
        tell = builder.dialect.warn if unmatched or any(" " in name for name in names) else builder.dialect.note
        tell(f"{place}: ignored {counted(len(names), 'non-reviewer')}: {listed(names)}.")
        nobody = [name for name in names if name not in builder.agents]
        warn_of_twins(builder, nobody)
        warn_of_lists(builder, nobody)
    matching = {place for (title, _), place in builder.named_conflicts.items() if title not in unknown.get(place, ())}
    for place, titles in unknown.items():
        if place not in matching and not builder.scores.omits_unbid:
            raise InputError(
                f"{place}: none of its papers is in the scores. The file has {listed(titles, 3)}, "
                f"and the scores have {listed(builder.papers.names, 3)}. Use the same ids."
            )
        builder.dialect.note(f"{place}: ignored {counted(len(titles), 'paper')} with no score: {listed(titles)}.")
    if contradictory := builder.forced & builder.conflicts:
        paper, agent = min(contradictory)
        pair = f"{builder.agents.names[agent]!r} on paper {builder.papers.names[paper]!r}"
        raise InputError(f"--conflicts: {pair} is both forced and a conflict. Keep one of the two.")
