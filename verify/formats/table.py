"""A grid with its header found. Every reader of a table starts here."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import MAX_IDS
from cobra.scores import Matrix
from verify.formats.cell_numbers import Place, looks_numeric, read_numbers
from verify.formats.dialect import Dialect
from verify.formats.grid import Column, Grid
from verify.formats.headings import heading, tool_heading
from verify.formats.ids import Names, is_personal
from verify.support.words import counted, listed

_MEANS = r"\s*(?:=|means|marks|denotes|indicates|is|are|as|for)\s*"
LEGEND = re.compile(
    rf"(?<!\w)-?\d{{1,3}}{_MEANS}(?:an? )?(?:conflict|coi\b)|(?:conflicts?|\bcoi){_MEANS}-?\d{{1,3}}\b", re.I
)


@dataclass(frozen=True)
class Table:
    grid: Grid
    start: int
    """The grid's first row of data."""
    header: list[str] | None
    columns: list[Column]
    dialect: Dialect
    kept: NDArray[np.intp] | None = None
    """Where each row stood, once others have been dropped."""

    @classmethod
    def named(cls, grid: Grid, dialect: Dialect, *names: str) -> "Table":
        """For a tool's layout, whose header is known to have these."""
        table = cls.below(grid, grid.top(*names) or 0, dialect, header=True)
        table.require_width(0, "the file as it was exported")
        for name in names:
            if table.column(name) is None:
                raise InputError(f"{table.place(-1)}: the column {name!r} is needed. Leave out --ignore-column.")
        return table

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
        for above in range(top):
            about_scores = not any(heading(cell) in ("conflict", "constraint") for cell in grid.head[top])
            if about_scores and (legend := LEGEND.search(" ".join(grid.head[above]))):
                raise InputError(
                    f"{grid.name}, line {grid.line(above)}: {legend[0]!r:.60} gives a number a meaning, and titles "
                    "are not read. Write the word conflict in those cells, and delete this line."
                )
        if top:
            title = next(filter(None, grid.head[0]))
            dialect.note(f"{grid.name}: skipped {counted(top, 'title row')} above the table, from {title!r:.60}.")
        start = top + header
        ignored = set(map(tool_heading, dialect.ignore_column)) if header else set()
        kept = [
            at
            for at, column in enumerate(grid.columns)
            if (grid.head[top][at] or pc.any(pc.not_equal(column[start:], "")).as_py())
            and tool_heading(grid.head[top][at]) not in ignored
        ]
        if not kept:
            raise InputError(f"{grid.name}: --ignore-column leaves it no column.")
        names = [grid.head[top][at] for at in kept] if header else None
        return cls(grid, start, names, [grid.columns[at][start:] for at in kept], dialect)

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        """Row -1 is the header."""
        row = row if self.kept is None or row < 0 else int(self.kept[row])
        return f"{self.grid.name}, line {self.grid.line(self.start + row)}"

    def without(self, rows: NDArray[np.bool_]) -> "Table":
        if not rows.any():
            return self
        kept = (np.arange(len(self)) if self.kept is None else self.kept)[~rows]
        return replace(self, columns=[column.filter(pa.array(~rows)) for column in self.columns], kept=kept)

    def rewritten(self, column: int, change: Callable[[str], str]) -> "Table":
        """The same but for one column. Each distinct cell is changed once."""
        words, codes = self.words(column)
        cells = pa.chunked_array([pa.array(list(map(change, words)), pa.string()).take(codes)])
        return replace(self, columns=[cells if at == column else old for at, old in enumerate(self.columns)])

    def words(self, column: int) -> tuple[list[str], NDArray[np.int32]]:
        """The distinct cells, and each row's position among them."""
        if not len(self):
            return [], np.zeros(0, dtype=np.int32)
        encoded = pc.dictionary_encode(self.columns[column]).combine_chunks()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def where(self, column: int, test: Callable[[str], object]) -> NDArray[np.bool_]:
        words, codes = self.words(column)
        marks: NDArray[np.bool_] = np.array([bool(test(word)) for word in words], dtype=bool)[codes]
        return marks

    def cell(self, column: int, row: int) -> str:
        return str(self.columns[column][row].as_py())

    def column(self, *names: str) -> int | None:
        """The first of these that the header has, as `tool_heading` spells them."""
        header = [tool_heading(cell) for cell in self.header or ()]
        return next((header.index(name) for name in names if name in header), None)

    def at(self, name: str) -> int:
        """A column that `named` has made sure of."""
        return [tool_heading(cell) for cell in self.header or ()].index(name)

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
        spellings, codes = self.words(column)
        if len(spellings) > MAX_IDS:
            raise InputError(f"{self.grid.name}: past the limit of {MAX_IDS:,} {what}s. Check the columns.")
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
