"""A grid whose header has been found, and the exact reading of the numbers in its cells.

Every reader of a table starts here. Methods that mark rows return an array with one bool for each row.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import MAX_IDS
from cobra.scores import MAX_SCORE, Matrix, split_score
from verify.formats.grid import Column, Grid, heading, map_in_threads, tool_heading
from verify.formats.ids import Names, is_personal
from verify.formats.source import Dialect
from verify.support.words import counted, listed

_MEANS = r"\s*(?:=|means|marks|denotes|indicates|is|are|as|for)\s*"
LEGEND = re.compile(
    rf"(?<!\w)-?\d{{1,3}}{_MEANS}(?:an? )?(?:conflict|coi\b)|(?:conflicts?|\bcoi){_MEANS}-?\d{{1,3}}\b", re.I
)
"""The pattern of a title such as `-1 means conflict`, which gives a number a meaning that would go unread."""

Place = Callable[[int], str]
"""A function that turns a row's position into the file and line to name in a message."""

NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?$"
MINUS = "\u2212"
SAFE_DIGITS = 15  # A float of ordinary size holds any decimal with this many digits exactly.
TINY = 1e-290  # Below this size a float may hold fewer digits than usual, so it may not equal the number written.
BATCH = 2**16  # One thread converts this many cells at a time.


@dataclass(frozen=True)
class Table:
    """The rows of data in a grid, with the header and any title rows above it taken off."""

    grid: Grid
    start: int
    """The position in the grid of the first row of data."""
    header: list[str] | None
    """The heading of each column as it was written, or None if the table has no header."""
    columns: list[Column]
    dialect: Dialect
    kept: NDArray[np.intp] | None = None
    """The original position of each remaining row, or None if no row has been dropped."""

    @classmethod
    def named(cls, grid: Grid, dialect: Dialect, *names: str) -> "Table":
        """Build the table under the row that has the headings `names`, by which a tool's layout was recognised."""
        table = cls.below(grid, grid.top(*names) or 0, dialect, header=True)
        table.require_width(0, "the file as it was exported")
        for name in names:
            if table.column(name) is None:
                raise InputError(f"{table.place(-1)}: the column {name!r} is needed. Leave out --ignore-column.")
        return table

    @classmethod
    def of(cls, grid: Grid, dialect: Dialect, *roles: Sequence[str]) -> "Table":
        """Build a table whose header is the first row with a heading from each of `roles`.

        Each of `roles` lists the accepted headings of one column, such as the papers. If there is no such row, the
        table has no header, and leading rows of a single cell are skipped as titles.
        """
        filled = [sum(map(bool, row)) for row in grid.head]
        for top, row in enumerate(grid.head):
            if all(any(heading(cell) in role for cell in row) for role in roles):
                for above in range(top):
                    if filled[above] >= filled[top] > 2 and any(map(looks_numeric, grid.head[above])):
                        raise InputError(
                            f"{grid.name}, line {grid.line(top)}: there is a header below what looks like data on line "
                            f"{grid.line(above)}. Move the header to the top."
                        )
                return cls.below(grid, top, dialect, header=True)
        # An address alone on a row is not a title. It is a row of data that has lost its other cells.
        data = (at for at, row in enumerate(grid.head) if filled[at] > 1 or (is_personal(row[0]) and " " not in row[0]))
        return cls.below(grid, next(data, 0), dialect, header=False)

    @classmethod
    def below(cls, grid: Grid, top: int, dialect: Dialect, *, header: bool) -> "Table":
        """Build the table that starts at the grid's row `top`, without empty columns and those in `--ignore-column`."""
        for above in range(top):
            about_scores = not any(heading(cell) in ("conflict", "constraint") for cell in grid.head[top])
            if about_scores and (legend := LEGEND.search(" ".join(grid.head[above]))):
                raise InputError(
                    f"{grid.name}, line {grid.line(above)}: {legend[0]!r:.60} gives a number a meaning, but a line "
                    "above the header is not read. Write the word conflict in each cell that has that number, and "
                    "delete this line."
                )
        if top:
            title = next(filter(None, grid.head[0]))
            dialect.note(f"{grid.name}: skipped {counted(top, 'title row')} above the table, from {title!r:.60}.")
        start = top + header
        ignored = set(map(tool_heading, dialect.source.ignore_column or ())) if header else set()
        kept = [
            at
            for at, column in enumerate(grid.columns)
            if (grid.head[top][at] or pc.any(pc.not_equal(column[start:], "")).as_py())
            and tool_heading(grid.head[top][at]) not in ignored
        ]
        if not kept:
            raise InputError(f"{grid.name}: --ignore-column leaves it no column. Ignore fewer columns.")
        names = [grid.head[top][at] for at in kept] if header else None
        return cls(grid, start, names, [grid.columns[at][start:] for at in kept], dialect)

    def __len__(self) -> int:
        return len(self.columns[0])

    def place(self, row: int) -> str:
        """Return the file and line of a row, for a message. Row -1 is the header."""
        row = row if self.kept is None or row < 0 else int(self.kept[row])
        return f"{self.grid.name}, line {self.grid.line(self.start + row)}"

    def without(self, rows: NDArray[np.bool_]) -> "Table":
        """Return the table without each row whose entry in the mask `rows` is True."""
        if not rows.any():
            return self
        kept = (np.arange(len(self)) if self.kept is None else self.kept)[~rows]
        return replace(self, columns=[column.filter(pa.array(~rows)) for column in self.columns], kept=kept)

    def rewritten(self, column: int, change: Callable[[str], str]) -> "Table":
        """Return the table with `change` applied to the cells of one column.

        Each distinct cell is changed only once.
        """
        words, codes = self.words(column)
        cells = pa.chunked_array([pa.array(list(map(change, words)), pa.string()).take(codes)])
        return replace(self, columns=[cells if at == column else old for at, old in enumerate(self.columns)])

    def words(self, column: int) -> tuple[list[str], NDArray[np.int32]]:
        """Return a column's distinct cells, and the position of each row's cell among them."""
        if not len(self):
            return [], np.zeros(0, dtype=np.int32)
        encoded = pc.dictionary_encode(self.columns[column]).combine_chunks()
        return encoded.dictionary.to_pylist(), encoded.indices.to_numpy()

    def where(self, column: int, test: Callable[[str], object]) -> NDArray[np.bool_]:
        """Mark the rows whose cell in a column passes `test`."""
        words, codes = self.words(column)
        marks: NDArray[np.bool_] = np.array([bool(test(word)) for word in words], dtype=bool)[codes]
        return marks

    def cell(self, column: int, row: int) -> str:
        return str(self.columns[column][row].as_py())

    def column(self, *names: str) -> int | None:
        """Return the column of the first of `names` that the header has, as `tool_heading` spells them, or None."""
        header = [tool_heading(cell) for cell in self.header or ()]
        return next((header.index(name) for name in names if name in header), None)

    def at(self, name: str) -> int:
        """Return the column with this heading, which the table is known to have."""
        return [tool_heading(cell) for cell in self.header or ()].index(name)

    def find(self, role: Sequence[str]) -> int | None:
        """Return the column with the earliest of the headings in `role`, or None.

        Two columns of that name are refused.
        """
        names = [heading(cell) for cell in self.header or ()]
        found = [at for name in role for at, other in enumerate(names) if other == name]
        if len(found) > 1 and self.header:
            cells = [self.header[at] for at in found]
            if names[found[0]] == names[found[1]]:
                raise InputError(f"{self.place(-1)}: two columns are named {cells[0]!r}. Remove or rename one.")
            self.dialect.note(f"{self.grid.name}: of the columns {listed(cells)}, the first was read.")
        return found[0] if found else None

    def name(self, column: int | None) -> str:
        """Return a column's normalised heading, or an empty string if there is no header or no such column."""
        return heading(self.header[column]) if self.header and column is not None else ""

    def cells(self, column: int | None) -> list[str]:
        """Return a column's cells as a list. For the column None, every cell is blank."""
        return [""] * len(self) if column is None else list(self.columns[column].to_pylist())

    def numbers(self, cells: Column, place: Place, hint: str = "") -> tuple[Matrix, dict[int, Decimal]]:
        """Read cells as `read_numbers` does, with this table's separator and the user's decimal mark."""
        return read_numbers(cells, place, separator=self.grid.separator, decimal=self.dialect.source.decimal, hint=hint)

    def sample(self, column: int) -> list[str]:
        """Return the cells that are not blank among a column's first 1,000."""
        return [cell for cell in self.columns[column][:1000].to_pylist() if cell]

    def is_personal(self, column: int) -> bool:
        """Return whether a column holds mostly e-mail addresses or OpenReview profiles."""
        cells = self.sample(column)
        return sum(map(is_personal, cells)) > len(cells) / 2

    def require_width(self, most: int, wanted: str) -> None:
        """Refuse a row with more cells than the header has or, without a header, with more than `most` cells.

        An extra cell is often a decimal comma or an unquoted name, which shifts the rest of the row.
        """
        width = max(at + 1 for at, cell in enumerate(self.header) if cell) if self.header else most
        if len(self.columns) > width:
            row = pc.index(pc.not_equal(self.columns[width], ""), True).as_py()
            raise InputError(
                f"{self.place(row)}: more than {counted(width, 'cell')}. Give {wanted}, quote any cell that holds "
                "the separator, and name every column in a header if there are others."
            )

    def ids(self, column: int, what: str) -> list[str]:
        """Return a column's cells, after checking that each is a usable id. `what` names the kind of id in messages."""
        spellings, codes = self._distinct(column, what)
        return [spellings[code] for code in codes.tolist()]

    def positions(self, column: int, what: str, names: Names) -> NDArray[np.int32]:
        """Add a column's ids to `names`, and return the position of each row's id there."""
        spellings, codes = self._distinct(column, what)
        at = [names.add(name) for name in spellings]
        return codes if at == list(range(len(at))) else np.array(at, dtype=np.int32)[codes]

    def _distinct(self, column: int, what: str) -> tuple[list[str], NDArray[np.int32]]:
        """Return a column's distinct ids, and the position of each row's id among them.

        A blank id, an id with a line break and a repeated header are refused.
        """
        spellings, codes = self.words(column)
        if len(spellings) > MAX_IDS:
            raise InputError(
                f"{self.grid.name}: the table is past the limit of {MAX_IDS:,} {what}s. Check the columns."
            )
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


def looks_numeric(cell: str) -> bool:
    """Return whether a cell is one number, written with a decimal point or a decimal comma."""
    return bool(re.match(NUMBER, cell[:500].replace(",", ".").replace(MINUS, "-")))


def read_numbers(
    cells: Column, place: Place, *, separator: str, decimal: str | None, hint: str = ""
) -> tuple[Matrix, dict[int, Decimal]]:
    """Return the nearest float to each cell and, by row, the exact value of each number that no float can hold.

    `separator` is the file's cell separator, and `hint` is added to the error for a cell that is no number.
    """
    text = cells
    values = None if decimal == "comma" or separator == ";" else _floats(text)
    if values is None:
        text = _with_decimal_points(pc.replace_substring(cells, MINUS, "-"), place, separator, decimal)
        values = _floats(text)
    if values is None or not np.isfinite(values).all():
        if (row := _first_true(pc.invert(pc.match_substring_regex(text, NUMBER)))) >= 0:
            cell = cells[row].as_py()
            problem = f"{cell!r:.40} is not a number" if cell else "the number is missing"
            if re.search(r"[0-9][\s'][0-9]{3}", cell):
                hint = " If it has marks between thousands, give --decimal comma|point."
            raise InputError(f"{place(row)}: {problem}. Write a plain number there.{hint}")
        values = np.array([float(cell) for cell in text.to_pylist()])
    digits = {}
    for row, cell in _possibly_inexact(text, values):
        try:
            long = split_score(Decimal(cell), "")[1]
        except (InputError, InvalidOperation) as error:
            raise InputError(f"{place(row)}: {cell:.40} is past the limits on a number. Rescale or round.") from error
        if long is not None:
            digits[row] = long
    return values, digits


def _floats(text: Column) -> Matrix | None:
    """Convert every cell to a float, or return None if some cell is not a number with a decimal point."""
    values = np.empty(len(text))

    def fill(start: int) -> None:
        values[start : start + BATCH] = pc.cast(text[start : start + BATCH], pa.float64()).to_numpy()

    try:
        map_in_threads(fill, range(0, len(text), BATCH))
    except pa.ArrowInvalid:
        return None
    return values


def _first_true(marks: Column) -> int:
    """Return the position of the first true entry, or -1 if there is none."""
    return int(pc.index(marks, True).as_py())


def _possibly_inexact(text: Column, values: Matrix) -> list[tuple[int, str]]:
    """Return the row and text of each number that a float may round, or that may exceed the size limits on a score."""

    def among(start: int) -> list[tuple[int, str]]:
        found = _possibly_inexact_in_batch(text[start : start + BATCH].combine_chunks(), values[start : start + BATCH])
        return [(start + row, cell) for row, cell in found]

    # Printing the floats to compare them with the text is the slowest part of reading, so threads share it.
    return [cell for found in map_in_threads(among, range(0, len(text), BATCH)) for cell in found]


def _possibly_inexact_in_batch(text: pa.StringArray, values: Matrix) -> list[tuple[int, str]]:
    lengths, size = pc.binary_length(text).to_numpy(), np.abs(values)
    doubt = (lengths > SAFE_DIGITS) | ((size < TINY) & (lengths > len("0.00")))
    if (zeros := (doubt & (size == 0)).nonzero()[0]).size:  # 0.0000 is exact, but 1e-400 was rounded to 0.
        doubt[zeros] = pc.match_substring_regex(text.take(zeros), "^[^eE]*[1-9]").to_numpy(zero_copy_only=False)
    if doubt.any():
        shortest = pc.cast(pa.array(values, mask=~doubt), pa.string())
        doubt = pc.fill_null(pc.not_equal(text, shortest), False).to_numpy(zero_copy_only=False)
    rows = (doubt | (size > MAX_SCORE)).nonzero()[0]
    return list(zip(rows.tolist(), text.take(rows).to_pylist(), strict=True))


def _with_decimal_points(text: Column, place: Place, separator: str, decimal: str | None) -> Column:
    """Rewrite numbers to use a decimal point, and refuse a table whose decimal mark is ambiguous.

    Marks between thousands are dropped only if the user has given `--decimal`.
    """
    if decimal:
        mark, other = ",." if decimal == "comma" else ".,"
        gap = f"[{other} '\xa0\u202f]"
        grouped = pc.match_substring_regex(text, rf"^[+-]?[1-9][0-9]{{0,2}}({gap}[0-9]{{3}})+([{mark}][0-9]*)?$")
        text = pc.if_else(grouped, pc.replace_substring_regex(text, gap, ""), text)
        if (row := _first_true(pc.match_substring(text, other))) >= 0:
            raise InputError(f"{place(row)}: {text[row].as_py()!r:.40} is not a number with --decimal {decimal}.")
        return pc.replace_substring(text, ",", ".")
    marked = {mark: pc.match_substring_regex(text, f"^[^a-df-zA-DF-Z]*[{mark}]") for mark in ",."}
    comma, point = map(_first_true, marked.values())
    if comma >= 0 and point >= 0:
        raise InputError(
            f"{place(comma)}: {text[comma].as_py()!r:.40} has a comma, and {text[point].as_py()!r:.40} a point. "
            "Use one decimal mark, or give --decimal comma|point if the other stands between thousands."
        )
    # A file with semicolons between cells usually has decimal commas, so in it 1.234 may mean 1234.
    mark, row = (".", point) if separator == ";" else (",", comma)
    thousands = rf"^[+-]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"
    if row >= 0 and pc.all(pc.match_substring_regex(text.filter(marked[mark]), thousands)).as_py():
        raise InputError(
            f"{place(row)}: in {text[row].as_py()!r}, the {mark!r} may mark decimals or thousands. "
            "Give --decimal comma|point."
        )
    return pc.replace_substring(text, ",", ".") if comma >= 0 else text
