"""Each reviewer's load limit and each paper's review count."""

from collections.abc import Sequence
from dataclasses import dataclass

from cobra import InputError
from cobra.limits import read_count
from verify.conferences.arrays import read_npy
from verify.conferences.builder import Builder
from verify.conferences.people import require_order
from verify.report.words import counted, listed
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.headings import LOAD, PAPER, REVIEWER, REVIEWS
from verify.tables.ids import Names
from verify.tables.numbers import looks_numeric
from verify.tables.table import Table, read_grid


@dataclass(frozen=True)
class _Kind:
    role: str
    whose: str
    id_names: Sequence[str]
    count_names: Sequence[str]
    least: int


LOADS = _Kind("loads", "reviewer", REVIEWER, LOAD, 0)
REVIEW_COUNTS = _Kind("review counts", "paper", PAPER, REVIEWS, 1)


def add_loads(builder: Builder, content: Content, dialect: Dialect) -> None:
    builder.loads |= _counts(builder, content, LOADS, builder.agents, builder.matrix.shape[1], dialect)


def add_review_counts(builder: Builder, content: Content, dialect: Dialect) -> None:
    builder.reviews |= _counts(builder, content, REVIEW_COUNTS, builder.papers, builder.matrix.shape[0], dialect)


def _counts(
    builder: Builder, content: Content, kind: _Kind, names: Names, size: int, dialect: Dialect
) -> dict[int, int]:
    if content.kind != "npy":
        return _from_table(Table.of(read_grid(content, kind.role, dialect), dialect, kind.id_names), kind, names)
    require_order(builder, content)
    values = read_npy(content, matrix=False).tolist()
    if len(values) != size:
        raise InputError(
            f"{content.path}: {counted(len(values), 'count')} for {counted(size, kind.whose)}. "
            "Give one for each; the scores are read as reviewers by papers."
        )
    return {at: read_count(value, f"{content.path}, [{at}]", least=kind.least) for at, value in enumerate(values)}


def _from_table(table: Table, kind: _Kind, names: Names) -> dict[int, int]:
    wanted = f"{kind.whose},{kind.count_names[0]}"
    table.require_width(2, wanted)
    owner, column = table.find(kind.id_names), table.find(kind.count_names)
    if column is None and len(table.columns) != 2:
        raise InputError(f"{table.place(-1 if table.header else 0)}: no column of counts is found. Give {wanted}.")
    if owner is None:
        owner = int(all(map(looks_numeric, table.sample(0))) and not any(map(looks_numeric, table.sample(1))))
    ids, cells = table.ids(owner, kind.whose), table.columns[1 - owner if column is None else column]
    hint = "" if table.header else f" A header should read {wanted}."
    values, _ = table.numbers(cells, table.place, hint)
    counts, unknown = {}, []
    for row, (name, value) in enumerate(zip(ids, values.tolist(), strict=True)):
        try:
            count = read_count(value, repr(name), least=kind.least)
        except InputError as error:
            raise InputError(f"{table.place(row)}: {error}") from error
        if (at := names.find(name)) is None:
            unknown.append(name)
        else:
            counts[at] = count
    if unknown:
        table.dialect.note(
            f"{table.grid.name}: ignored {counted(len(unknown), kind.whose)} not in the scores: {listed(unknown)}."
        )
    if repeated := len(ids) - len(unknown) - len(counts):
        table.dialect.note(f"{table.grid.name}: {counted(repeated, 'duplicate')}; the last one counts.")
    return counts
