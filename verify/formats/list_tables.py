"""Reading plain tables with one person or paper on each row: reviewers, aliases, submissions and counts."""

import re
from collections.abc import Callable, Mapping, Sequence

from cobra import InputError
from cobra.limits import read_count
from verify.formats.builder import Builder
from verify.formats.doubts import warn_of_twins
from verify.formats.grid import LOAD, PAPER, REVIEWER, REVIEWS, Grid, heading, is_heading
from verify.formats.ids import is_personal, plain
from verify.formats.pair_tables import add_papers, require_one_person
from verify.formats.side_columns import STATUS, read_side_columns
from verify.formats.table import Table, looks_numeric
from verify.support.words import counted, listed

SUBMISSION = (*PAPER, "id", "number")
ALIAS = (
    r"(main|primary|preferred|canonical|other|second|secondary|old|new|alternate)?"
    r"(ids?|alias(es)?|profile|e?mail|address|name)\d?"
)


def read_reviewers(grid: Grid, builder: Builder) -> None:
    """Record as reviewers the people in a table's column of reviewers, or else in its first column."""
    table = Table.of(grid, builder.dialect, REVIEWER)
    table.require_width(1, "one reviewer a row")
    person = table.find(REVIEWER) or 0
    # If the table also names papers, its other columns are left until it is read as scores or conflicts.
    if table.column(*PAPER) is None:
        table, _ = read_side_columns(table, builder, "reviewers", None, person)
    builder.directory.reviewing += [name for name in table.cells(person) if name and not name.startswith("#")]
    if (quota := table.column(*LOAD)) is not None and set(table.cells(quota)) - {"", "-"}:
        builder.unread_limits.add(grid.name)


def read_aliases(grid: Grid, builder: Builder) -> None:
    """Join the ids on each row of a table into one person, who is shown under the row's first id."""
    has_header = all(is_heading(cell) or re.fullmatch(ALIAS, heading(cell)) for cell in filter(None, grid.head[0]))
    table = Table.below(grid, 0, builder.dialect, header=has_header and not any(map(is_personal, grid.head[0])))
    columns = [table.cells(at) for at in range(len(table.columns))]
    addresses = sum(is_personal(cell) for cells in columns for cell in cells)
    for row, cells in enumerate(zip(*columns, strict=True)):
        names = [name for name in cells if name]
        for name in names:
            require_one_person(table, row, name, builder)
        if len(names) < 2 and len(columns) < 2:
            raise InputError(
                f"{table.place(row)}: the row has only one id. Put all of a person's ids on a row, separated by commas."
            )
        known = [name for name in names if builder.directory.id_of(name) in builder.directory.aliases]
        if addresses and (shared := [name for name in known if not is_personal(name)]):
            raise InputError(
                f"{table.place(row)}: {shared[0]!r:.60} is on an earlier row too, which would make one person of both. "
                "Give ids only, and if they are one person, put them on one row."
            )
        builder.directory.join(names)
    builder.dialect.note(f"{grid.name}: joined the ids on each of {counted(len(table), 'row')}.")


def read_submissions(grid: Grid, builder: Builder) -> None:
    """Record the papers in a table of `paper,status` rows, and set aside the papers that are not to be reviewed."""
    table = Table.of(grid, builder.dialect, SUBMISSION)
    paper = table.find(SUBMISSION)
    if paper is None or not any(re.search(STATUS, heading(cell)) for cell in grid.head[table.start - 1]):
        raise InputError(f"{table.place(0)}: no column of statuses is found. Begin with the header paper,status.")
    table.require_width(2, "paper,status")
    add_submissions(builder, read_side_columns(table, builder, "submissions", paper, None)[0], paper)


def add_submissions(builder: Builder, table: Table, paper: int) -> None:
    """Add the papers in a table's column `paper`, since a paper on which nobody bid needs reviewers too."""
    if not len(table):
        builder.dialect.warn(
            f"{table.grid.name}: the file lists no paper, so none was set aside. Did the export fail? "
            "Papers are set aside when their status, such as withdrawn, says that they get no reviews."
        )
    add_papers(builder, table, table.ids(paper, "paper"), extend=True)
    if (track := table.column("tracknumber", "trackname", "track")) is not None and len(table.words(track)[0]) > 1:
        table.dialect.warn(
            f"{table.grid.name}: the papers are in {counted(len(table.words(track)[0]), 'track')}, which were read as "
            "one conference. A coalition may then have someone review outside her track."
        )


def read_loads(grid: Grid, builder: Builder) -> None:
    """Record each reviewer's load limit from a table of `reviewer,limit` rows."""
    builder.unread_limits.discard(grid.name)
    table = Table.of(grid, builder.dialect, REVIEWER)
    owner, column = _count_columns(table, "reviewer", REVIEWER, LOAD)
    table, _ = read_side_columns(table, builder, "loads", None, owner, column)
    if table.header:  # CMT and Softconf leave a limit unset to mean the default.
        table = table.without(table.where(column, lambda cell: cell in ("", "-")))
    limits = _counts_by_id(table, owner, column, "reviewer")
    unknown = _merge_counts(builder.loads, limits, builder.reviewer, table, "reviewer")
    warn_of_twins(builder, [name for name in unknown if name not in builder.agents])
    if authors := [name for name, limit in limits.items() if limit and builder.agents.find(name) in builder.outsiders]:
        table.dialect.warn(
            f"{grid.name}: the file gives a limit to {counted(len(authors), 'author')} with no score, who got load 0: "
            f"{listed(authors)}. If they review, list them in --reviewers."
        )


def read_review_counts(grid: Grid, builder: Builder) -> None:
    """Record each paper's review count from a table of `paper,reviews` rows."""
    table = Table.of(grid, builder.dialect, PAPER)
    owner, column = _count_columns(table, "paper", PAPER, REVIEWS)
    table, _ = read_side_columns(table, builder, "review counts", owner, None, column)
    unknown = _merge_counts(
        builder.reviews, _counts_by_id(table, owner, column, "paper"), builder.papers.find, table, "paper"
    )
    if alike := [f"{name} = {other}" for name, other in builder.papers.lookalikes(unknown).items()]:
        table.dialect.warn(f"{grid.name}: these may be one paper each: {listed(alike)}. If so, spell them alike.")


def _count_columns(table: Table, whose: str, ids: Sequence[str], counts: Sequence[str]) -> tuple[int, int]:
    """Return a table's column of ids and its column of counts, given the headings that each may have."""
    wanted = f"{whose},{counts[0]}"
    table.require_width(2, wanted)
    owner, column = table.find(ids), table.find(counts)
    if column is None and len(table.columns) != 2:
        raise InputError(f"{table.place(-1 if table.header else 0)}: no column of counts is found. Give {wanted}.")
    if owner is None:
        owner = int(all(map(looks_numeric, table.sample(0))) and not any(map(looks_numeric, table.sample(1))))
    if column is None and table.name(1 - owner).startswith("min"):
        raise InputError(
            f"{table.place(-1)}: these are minimums, and the model has none. Give {wanted}. "
            "A lower limit cannot be checked."
        )
    return owner, 1 - owner if column is None else column


def _counts_by_id(table: Table, owner: int, column: int, whose: str) -> dict[str, int]:
    """Return the count for each id in the column `owner`. An id's last row counts, as in OpenReview's matcher."""
    ids = table.ids(owner, whose)
    hint = "" if table.header else f" A header should read {whose},{(LOAD if whose == 'reviewer' else REVIEWS)[0]}."
    values = table.numbers(table.columns[column], table.place, hint)[0].tolist() if ids else []
    counts: dict[str, int] = {}
    changed = False
    for row, (name, value) in enumerate(zip(ids, values, strict=True)):
        try:
            count = read_count(value, repr(name), least=0)
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from error
        changed |= counts.get(plain(name), count) != count
        counts[plain(name)] = count
    if repeated := len(ids) - len(counts):
        tell = table.dialect.warn if changed else table.dialect.note
        tell(f"{table.grid.name}: {counted(repeated, 'duplicate')}; the last one counts.")
    return counts


def _merge_counts(
    counts: dict[int, int], given: Mapping[str, int], find: Callable[[str], int | None], table: Table, whose: str
) -> list[str]:
    """Add the counts `given` by id to `counts` by position, and return the ids that `find` does not know.

    A count that contradicts an earlier count is refused.
    """
    unknown = []
    for name, count in given.items():
        if (at := find(name)) is None:
            unknown.append(name)
        elif counts.setdefault(at, count) != count:
            raise InputError(
                f"{table.grid.name}: {whose} {name!r} has {count} here, and {counts[at]} in another file or under "
                "another id. Keep one of the two counts."
            )
    if unknown:
        tell = table.dialect.warn if len(unknown) == len(given) else table.dialect.note
        tell(f"{table.grid.name}: ignored {counted(len(unknown), whose)} not in the scores: {listed(unknown)}.")
    return unknown
