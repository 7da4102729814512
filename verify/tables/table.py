"""A grid with its header found. Every reader of CSV or .xlsx starts here."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import MAX_IDS
from cobra.scores import Matrix
from verify.report.words import counted, listed
from verify.tables.content import Content
from verify.tables.delimited import read_delimited
from verify.tables.dialect import Dialect
from verify.tables.grid import Column, Grid
from verify.tables.headings import heading
from verify.tables.ids import Names, is_personal
from verify.tables.numbers import Place, looks_numeric, read_numbers
from verify.tables.text import as_utf8


def read_grid(content: Content, role: str, dialect: Dialect) -> Grid:
    content.require("text", "xlsx", wanted=f"the {role} as a table, in CSV or .xlsx")
    if content.kind == "xlsx":
        from verify.tables.workbook import read_workbook

        return read_workbook(content, role, dialect)
    return read_delimited(as_utf8(content, dialect), str(content.path))


@dataclass(frozen=True)
class Table:
    grid: Grid
    start: int
    """The grid's first row of data."""
    header: list[str] | None
    columns: list[Column]
    dialect: Dialect

    @classmethod
    def of(cls, grid: Grid, dialect: Dialect, *roles: Sequence[str]) -> "Table":
        """The header is the first row that names every role. Without one, only lone cells are titles."""
        filled = [sum(map(bool, row)) for row in grid.head]
        for top, row in enumerate(grid.head):
            if all(any(heading(cell) in role for cell in row) for role in roles):
                for above in range(top):
                    if filled[above] >= filled[top] > 2 and any(map(looks_numeric, grid.head[above])):
                        raise InputError(
                            f"{grid.name}, line {grid.line(top)}: a header below what looks like data on line "
                            f"{grid.line(above)}. Move the header to the top."
                        )
                return cls.below(grid, top, dialect, header=True)
        # A lone address is no title, but a row that has lost its other cells.
        data = (at for at, row in enumerate(grid.head) if filled[at] > 1 or (is_personal(row[0]) and " " not in row[0]))
        return cls.below(grid, next(data, 0), dialect, header=False)

    @classmethod
    def below(cls, grid: Grid, top: int, dialect: Dialect, *, header: bool) -> "Table":
        if top:
            title = next(filter(None, grid.head[0]))
            dialect.note(f"{grid.name}: skipped {counted(top, 'title row')} above the table, from {title!r:.60}.")
        start = top + header
        kept = [
            at
            for at, column in enumerate(grid.columns)
            if grid.head[top][at] or pc.any(pc.not_equal(column[start:], "")).as_py()
        ]
        names = [grid.head[top][at] for at in kept] if header else None
        return cls(grid, start, names, [grid.columns[at][start:] for at in kept], dialect)

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        """Row -1 is the header."""
        return f"{self.grid.name}, line {self.grid.line(self.start + row)}"

    def find(self, role: Sequence[str]) -> int | None:
        names = [heading(cell) for cell in self.header or ()]
        found = [at for name in role for at, other in enumerate(names) if other == name]
        if len(found) > 1 and self.header:
            cells = [self.header[at] for at in found]
            if names[found[0]] == names[found[1]]:
                raise InputError(f"{self.place(-1)}: two columns are named {cells[0]!r}. Remove or rename one.")
            self.dialect.note(f"{self.grid.name}: of the columns {listed(cells)}, the first was read.")
        return found[0] if found else None

    def name(self, column: int | None) -> str:
        return heading(self.header[column]) if self.header and column is not None else ""

    def cells(self, column: int | None) -> list[str]:
        """A column that is absent is blank."""
        return [""] * len(self) if column is None else list(self.columns[column].to_pylist())

    def numbers(self, cells: Column, place: Place, hint: str = "") -> tuple[Matrix, dict[int, Decimal]]:
        return read_numbers(cells, place, separator=self.grid.separator, decimal=self.dialect.decimal, hint=hint)

    def sample(self, column: int) -> list[str]:
        return [cell for cell in self.columns[column][:1000].to_pylist() if cell]

    def is_personal(self, column: int) -> bool:
        cells = self.sample(column)
        return sum(map(is_personal, cells)) > len(cells) / 2

    def require_width(self, most: int, wanted: str) -> None:
        """A cell too many is often a decimal comma or an unquoted name, which shifts the rest of its row."""
        width = max(at + 1 for at, cell in enumerate(self.header) if cell) if self.header else most
        if len(self.columns) > width:
            row = pc.index(pc.not_equal(self.columns[width], ""), True).as_py()
            raise InputError(
                f"{self.place(row)}: more than {counted(width, 'cell')}. Give {wanted}, quote any cell that holds "
                "the separator, and name every column in a header if there are others."
            )

    def ids(self, column: int, what: str) -> list[str]:
        spellings, codes = self._distinct(column, what)
        return [spellings[code] for code in codes.tolist()]

    def positions(self, column: int, what: str, names: Names) -> NDArray[np.int32]:
        """Adds the column's ids to `names`, and gives each row's position there."""
        spellings, codes = self._distinct(column, what)
        at = [names.add(name) for name in spellings]
        return codes if at == list(range(len(at))) else np.array(at, dtype=np.int32)[codes]

    def _distinct(self, column: int, what: str) -> tuple[list[str], NDArray[np.int32]]:
        encoded = pc.dictionary_encode(self.columns[column]).combine_chunks()
        if len(encoded.dictionary) > MAX_IDS:
            raise InputError(f"{self.grid.name}: past the limit of {MAX_IDS:,} {what}s. Check the columns.")
        spellings, codes = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
        for code, name in enumerate(spellings):
            if not name:
                problem = f"the {what} is missing. Fill it in, or delete the row"
            elif "\n" in name or "\r" in name:
                problem = f"the {what} {name!r:.60} spans lines. Check the quotes"
            elif self.header and name == self.header[column]:
                problem = "the header is repeated. Delete this line"
            else:
                continue
            raise InputError(f"{self.place(int((codes == code).argmax()))}: {problem}.")
        return spellings, codes
