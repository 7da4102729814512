"""The cells of a table before any meaning is given to them, and the column headings that are understood."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import pyarrow as pa

from cobra import InputError

Column = Any
"""One column's cells, as a `pyarrow.ChunkedArray` of text."""

HEAD = 40  # A header is looked for in this many rows at the top.
MAX_COLUMNS = 200_001

# The headings that are understood for each kind of column. If a table has several, the earliest here is read.
PAPER = (
    *("paper", "paperid", "papernumber", "paperno", "submission", "submissionid", "submissionnumber"),
    *("pid", "manuscript", "manuscriptid", "forum", "noteid", "head", "papers", "submissions"),
)
REVIEWER = (
    *("email", "emailaddress", "revieweremail", "reviewerid", "reviewer", "user", "userid", "profileid"),
    *("bidder", "referee", "agent", "person", "pcmember", "tail", "reviewername", "reviewers", "username", "member"),
)
AUTHOR = ("authoremail", "authorid", "author", "authors", "authorids", *REVIEWER)
SCORE = (
    *("score", "preference", "affinity", "affinityscore", "similarity", "similarityscore", "aggregatescore"),
    *("bid", "pref", "weight", "value", "scores", "tpmsscore", "relevance", "relevancescore", "bidvalue"),
)
CONSTRAINT = ("conflicttype", "constraint", "conflict", "value", "weight")
LOAD = ("maxpapers", "maxload", "load", "limit", "loadlimit", "capacity", "quota", "max", "maxreviews", "weight")
REVIEWS = ("reviews", "reviewcount", "numreviews", "numreviewers", "demand", "coverage", "covs", "count", "weight")

KNOWN_HEADINGS = frozenset((*PAPER, *AUTHOR, *SCORE, *CONSTRAINT, *LOAD, *REVIEWS))

T = TypeVar("T")
R = TypeVar("R")
MAX_THREADS = 4


@dataclass(frozen=True)
class Grid:
    """The cells of one table as text. Cells are trimmed, blank rows are dropped, and short rows are padded."""

    name: str
    """The file, and any sheet, to name in messages."""
    head: list[list[str]]
    """A copy of the first rows, which are searched for a header and for signs of which tool exported the table."""
    columns: list[Column]
    line: Callable[[int], int | str]
    """A function that gives a row's line in the file. It may be slow, since only messages need it."""
    separator: str = ""
    """The character between the cells of a text file. It is empty for a worksheet or for JSON."""

    def top(self, *names: str) -> int | None:
        """Return the position of the first row that has all of these headings, as `tool_heading` spells them."""
        return next((at for at, row in enumerate(self.head) if set(names) <= set(map(tool_heading, row))), None)

    def has(self, *names: str) -> bool:
        """Return whether one of the first rows has all of these headings, as `tool_heading` spells them."""
        return self.top(*names) is not None

    @classmethod
    def of(cls, name: str, rows: Sequence[list[str]], lines: Sequence[int | str], separator: str = "") -> "Grid":
        """Build a grid from rows and their line numbers, refusing a table that is empty or absurdly wide."""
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


def heading(cell: str) -> str:
    """Normalise a heading by dropping case and punctuation, so that `Paper ID`, `paper_id` and `paperId` are equal."""
    return re.sub(r"[\W_]", "", cell.casefold())


def tool_heading(cell: str) -> str:
    """Normalise a heading as `heading` does, but spell a final `#` as `number`, so `person #` differs from `person`."""
    return heading(re.sub("#$", "number", cell))


def is_heading(cell: str) -> bool:
    """Return whether a cell is a known heading for any kind of column."""
    return heading(cell) in KNOWN_HEADINGS


def map_in_threads(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    """Apply `work` to each part and return the results in order. Threads help here because Arrow releases the GIL."""
    if len(parts) < 2:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(min(pa.cpu_count(), MAX_THREADS)) as pool:
        return list(pool.map(work, parts))
