"""The cells of a text file or a worksheet, before any meaning is given to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from cobra import InputError
from verify.formats.headings import heading, tool_heading

Column = Any
"""A `pyarrow.ChunkedArray` of text."""

HEAD = 40  # rows in which a header is looked for
MAX_COLUMNS = 200_001


@dataclass(frozen=True)
class Grid:
    """Cells are trimmed, blank rows are gone, and short rows are padded."""

    name: str
    head: list[list[str]]
    """The first rows again, for looking at."""
    columns: list[Column]
    line: Callable[[int], int | str]
    """Where a row stands in the file. It may be slow, as only messages need it."""
    separator: str = ""

    def top(self, *names: str) -> int | None:
        """The first row that has all these headings, as `tool_heading` spells them."""
        return next((at for at, row in enumerate(self.head) if set(names) <= set(map(tool_heading, row))), None)

    @classmethod
    def of(cls, name: str, rows: Sequence[list[str]], lines: Sequence[int | str], separator: str = "") -> "Grid":
        if not rows:
            raise InputError(f"{name}: there are no rows. Export the table again.")
        widest = max(range(len(rows)), key=lambda row: len(rows[row]))
        width = len(rows[widest])
        if width > MAX_COLUMNS or width * len(rows) > 10**7 + 100 * sum(map(len, rows)):
            raise InputError(
                f"{name}, line {lines[widest]}: {width:,} cells is past the limit of {MAX_COLUMNS:,}, "
                "or far more than the other rows have. Check that it is the right file."
            )
        padded = [row if len(row) == width else row + [""] * (width - len(row)) for row in rows]
        columns = [pa.chunked_array([[row[at] for row in padded]], pa.string()) for at in range(width)]
        return cls(name, padded[:HEAD], columns, lines.__getitem__, separator)


@dataclass(frozen=True)
class Sheet:
    title: str
    visible: bool
    head: list[list[str]]
    """The first rows that are not blank."""
    grid: Callable[[], Grid]

    @property
    def width(self) -> int:
        return max((sum(map(bool, row)) for row in self.head), default=0)

    @property
    def is_track(self) -> bool:
        """As CMT writes them: the track's name alone, and then the header."""
        named = len(self.head) > 1 and sum(map(bool, self.head[0])) == 1
        return named and heading(self.head[1][0]) in ("paperid", "firstname")
