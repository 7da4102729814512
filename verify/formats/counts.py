"""Each reviewer's load limit and each paper's review count."""

from collections.abc import Callable, Mapping, Sequence

from cobra import InputError
from cobra.limits import read_count
from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.grid import Grid
from verify.formats.headings import LOAD, PAPER, REVIEWER, REVIEWS
from verify.formats.ids import plain
from verify.formats.lookalikes import warn_of_twins
from verify.formats.side_columns import screened
from verify.formats.table import Table
from verify.support.words import counted, listed


def read_loads(grid: Grid, builder: Builder) -> None:
    builder.unread_limits.discard(grid.name)
    table, owner, column = _columns(Table.of(grid, builder.dialect, REVIEWER), "reviewer", REVIEWER, LOAD)
    table, _ = screened(table, builder, "loads", None, owner, column)
    if table.header:  # CMT and Softconf leave it unset for the default
        table = table.without(table.where(column, lambda cell: cell in ("", "-")))
    limits = _counts(table, owner, column, "reviewer")
    unknown = _merge(builder.loads, limits, builder.reviewer, table, "reviewer")
    warn_of_twins(builder, [name for name in unknown if name not in builder.agents])
    if authors := [name for name, limit in limits.items() if limit and builder.agents.find(name) in builder.outsiders]:
        table.dialect.warn(
            f"{grid.name}: it gives a limit to {counted(len(authors), 'author')} with no score, who got load 0: "
            f"{listed(authors)}. If they review, list them in --reviewers."
        )


def read_review_counts(grid: Grid, builder: Builder) -> None:
    table, owner, column = _columns(Table.of(grid, builder.dialect, PAPER), "paper", PAPER, REVIEWS)
    table, _ = screened(table, builder, "review counts", owner, None, column)
    unknown = _merge(builder.reviews, _counts(table, owner, column, "paper"), builder.papers.find, table, "paper")
    if alike := [f"{name} = {other}" for name, other in builder.papers.lookalikes(unknown).items()]:
        table.dialect.warn(f"{grid.name}: these may be one paper each: {listed(alike)}. If so, spell them alike.")


def _columns(table: Table, whose: str, ids: Sequence[str], counts: Sequence[str]) -> tuple[Table, int, int]:
    wanted = f"{whose},{counts[0]}"
    table.require_width(2, wanted)
    owner, column = table.find(ids), table.find(counts)
    if column is None and len(table.columns) != 2:
        raise InputError(f"{table.place(-1 if table.header else 0)}: no column of counts is found. Give {wanted}.")
    if owner is None:
        owner = int(all(map(looks_numeric, table.sample(0))) and not any(map(looks_numeric, table.sample(1))))
    if column is None and table.name(1 - owner).startswith("min"):
        raise InputError(f"{table.place(-1)}: these are minimums, and the model has none. Give {wanted}.")
    return table, owner, 1 - owner if column is None else column


def _counts(table: Table, owner: int, column: int, whose: str) -> dict[str, int]:
    """The last row of an id counts, as in OpenReview's matcher."""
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


def _merge(
    counts: dict[int, int], given: Mapping[str, int], find: Callable[[str], int | None], table: Table, whose: str
) -> list[str]:
    """Returns the ids that are not known."""
    unknown = []
    for name, count in given.items():
        if (at := find(name)) is None:
            unknown.append(name)
        elif counts.setdefault(at, count) != count:
            raise InputError(
                f"{table.grid.name}: {whose} {name!r} has {count} here, and {counts[at]} in another file or under "
                "another id. Keep one of them."
            )
    if unknown:
        tell = table.dialect.warn if len(unknown) == len(given) else table.dialect.note
        tell(f"{table.grid.name}: ignored {counted(len(unknown), whose)} not in the scores: {listed(unknown)}.")
    return unknown
