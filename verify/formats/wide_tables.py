"""Scores with a row for each paper and a column for each reviewer, or the other way round."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import require_matrix
from verify.formats.bids import HEADER_HINT, ORDER_FLAG, Scale, read_cells
from verify.formats.cell_numbers import Place, looks_numeric
from verify.formats.headings import PAPER, REVIEWER, heading
from verify.formats.ids import Names, is_personal
from verify.formats.scores import Scores
from verify.formats.statuses import FLAG
from verify.formats.table import Table

TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")
NO_ID = rf"(has|is)?(conflicts?|coi)|roles?|status|decision|{FLAG}"


def is_wide(table: Table) -> bool:
    """For a table with no header of a long one. Only a long row has both a name and a number after its first cell."""
    top = [column[0].as_py() for column in table.columns]
    uniform = len(set(map(looks_numeric, filter(None, top[1:])))) == 1
    return not top[0] or _label(table) is not None or (len(top) > 3 and uniform)


def _label(table: Table) -> tuple[int, int] | None:
    """The row and column of a cell such as `paper` that heads the ids, above any number."""
    for row, cells in enumerate(table.grid.head[table.start :], start=table.start):
        numeric = any(map(looks_numeric, cells))
        for column, cell in enumerate(filter(None, cells)):
            if _corner(cell) and (not numeric or column == 0):
                return row, cells.index(cell)
        if numeric:
            break
    return None


def read_wide(table: Table, codes: Scale | None = None) -> Scores:
    first_column = table.dialect.first_column
    row, label = _label(table) or (table.start, None)
    bare = label is None and looks_numeric(table.columns[0][0].as_py())
    table = Table.below(table.grid, row, table.dialect, header=not bare)
    top = table.header or [""]
    if label is not None and (at := top.index(table.grid.head[row][label])):
        order = [at, *range(at), *range(at + 1, len(top))]
        top = [top[column] for column in order]
        table = replace(table, header=top, columns=[table.columns[column] for column in order])
    if not len(table) or len(table.columns) < 2:
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    body = table.columns if bare else table.columns[1:]
    require_matrix(len(table), len(body))
    down, across = ([], []) if bare else (table.ids(0, "id"), top[1:])
    rows = _distinct(down, table.place)
    columns = _distinct(across, lambda at: f"{table.place(-1)}, column {at + 2}")

    def place(at: int) -> str:
        column = at // len(table)
        return f"{table.place(at % len(table))}, column {column + 1 if bare else repr(across[column])}"

    cells = pa.chunked_array([chunk for column in body for chunk in column.chunks], pa.string())
    blank = pc.equal(cells, "")
    read = read_cells(table, cells, place, blank.to_numpy(), codes)
    empty = blank.to_numpy().reshape(len(body), len(table)).all(axis=0)
    if down and empty[-1]:
        table.dialect.note(f"{table.place(len(table) - 1)}: {down[-1]!r:.60} has no score, and was kept as an id.")
    personal = [sum(map(is_personal, names)) > len(names) / 2 for names in (down, across)]
    shown = None if personal[0] == personal[1] else "reviewers" if personal[0] else "papers"
    if not (kind := first_column or _corner(top[0]) or shown):
        raise InputError(
            f"{table.place(0 if bare else -1)}: nothing says whether the rows are papers or reviewers. "
            f"Write one of those words in the corner cell, or give {ORDER_FLAG}."
        )
    table.dialect.note(f"{table.grid.name}: a wide table whose rows are {kind} ({ORDER_FLAG}).")

    def by_paper(flat: NDArray[Any]) -> NDArray[Any]:
        matrix = flat.reshape(len(body), len(table))
        return np.array(matrix.T if kind == "papers" else matrix, order="C")

    def pair(at: int) -> tuple[int, int]:
        column, row = divmod(at, len(table))
        return (row, column) if kind == "papers" else (column, row)

    papers, agents = (rows, columns) if kind == "papers" else (columns, rows)
    scores = Scores.numbered(by_paper(read.values)) if bare else Scores(papers, agents, by_paper(read.values))
    scores.keep(by_paper(read.given))
    scores.digits = {pair(at): long for at, long in read.digits.items()}
    scores.conflicts = set(map(pair, read.conflict.nonzero()[0].tolist()))
    return scores


def _corner(cell: str) -> str | None:
    """What the rows are, by a corner such as `paper` or `reviewer / paper`."""
    word = heading(re.split(r"[\\/]", cell)[0])
    return "papers" if word in PAPER else "reviewers" if word in REVIEWER else None


def _distinct(ids: list[str], place: Place) -> Names:
    names = Names()
    for at, name in enumerate(ids):
        if not name:
            raise InputError(f"{place(at)}: the id is missing. Fill it in, or delete the cells below it.")
        if not is_personal(name) and re.fullmatch(NO_ID, heading(name)):
            raise InputError(
                f"{place(at)}: {name!r:.60} is no id, and a wide table holds only scores. Move it to a file of its "
                "own, or give --ignore-column if it is a column that does not matter."
            )
        if names.add(name) != at:
            raise InputError(f"{place(at)}: {name!r:.60} is repeated. List each id once.{HEADER_HINT}")
    if ids and heading(ids[-1]) in TOTALS:
        raise InputError(f"{place(len(ids) - 1)}: {ids[-1]!r} looks like a total. Delete it, or rename the id.")
    return names
