"""Excel workbooks. A cell gives the value that was saved with it, and no formula is run."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any

import openpyxl

from cobra import InputError
from verify.report.words import listed
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.grid import HEAD, Grid
from verify.tables.headings import heading
from verify.tables.ids import SPACES

MAX_EXPANDED = 2 * 2**30
MAX_ROWS = 2**20  # Excel's own limit
MAX_CELLS = 50_000_000


def read_workbook(content: Content, role: str, dialect: Dialect) -> Grid:
    try:
        content.require_modest(zipfile.ZipFile(io.BytesIO(content.raw)).infolist(), MAX_EXPANDED)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            return _grid(content, role, dialect)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{content.path}: not a readable .xlsx file ({error!s:.200}). Save it again.") from error


def _grid(content: Content, role: str, dialect: Dialect) -> Grid:
    sheet = _choose(_open(content, values=True), content, role, dialect)
    name = f"{content.path}, sheet {sheet.title!r}"
    rows, lines, valueless = [], [], set()
    for line, cells in _rows(sheet, name):
        valueless |= {cell.coordinate for cell in cells if _may_lack_value(cell)}
        if any(row := [_text(cell) for cell in cells]):
            while not row[-1]:
                row.pop()
            rows.append(row)
            lines.append(line)
    for line, cells in _rows(_open(content, values=False)[sheet.title], name) if valueless else ():
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in valueless:
                raise InputError(
                    f"{name}, line {line}: the formula in {cell.coordinate} has no saved value. "
                    "Open the workbook in a spreadsheet and save it."
                )
    return Grid.of(name, rows, lines)


def _open(content: Content, *, values: bool) -> Any:
    return openpyxl.load_workbook(io.BytesIO(content.raw), read_only=True, data_only=values, keep_links=False)


def _choose(book: Any, content: Content, role: str, dialect: Dialect) -> Any:
    """The sheet that the user named, or the one named for its role, or the only one with a table."""
    used = {
        sheet.title: sheet
        for sheet in book.worksheets
        if (sheet.sheet_state == "visible" or sheet.title == dialect.sheet) and _width(sheet, str(content.path))
    }
    tables = [title for title, sheet in used.items() if _width(sheet, str(content.path)) > 1]
    if len(used) < 2:
        return next(iter(used.values()), book.worksheets[0])
    named = [title for title in used if heading(title) == heading(role)]
    asked = [title for title in used if title == dialect.sheet]
    # --sheet is meant for the scores, so another role looks for its own name first.
    choices = asked if dialect.sheet and role == "scores" else named + asked + tables * (len(tables) == 1)
    for title in choices:
        dialect.note(f"{content.path}: read the {role} from sheet {title!r}.")
        return used[title]
    raise InputError(f"{content.path}: it has the sheets {listed(used)}. Give --sheet NAME, or name one {role!r}.")


def _width(sheet: Any, name: str) -> int:
    """The most cells that any of its first rows fills."""
    filled = (sum(cell.value is not None for cell in cells) for _, cells in _rows(sheet, name))
    return max(islice(filter(None, filled), HEAD), default=0)


def _rows(sheet: Any, name: str) -> Iterator[tuple[int, Any]]:
    sheet.reset_dimensions()  # some programs declare the wrong ones
    seen = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        seen += len(cells)
        if line > MAX_ROWS or seen > MAX_CELLS:
            raise InputError(f"{name}: past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save it as CSV.")
        yield line, cells


def _may_lack_value(cell: Any) -> bool:
    """A formula that gave empty text has the type `str`, and a cell that is absent has no coordinate."""
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _text(cell: Any) -> str:
    value = cell.value
    if type(value) is int or (type(value) is float and value.is_integer() and abs(value) < 2**53):
        padded = re.fullmatch("0+", cell.number_format or "")  # the id 7 may be shown as 007
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value).strip(SPACES)
