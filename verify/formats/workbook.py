"""Excel workbooks. A cell gives the value that was saved with it, and no formula is run."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from typing import Any

import openpyxl

from cobra import InputError
from verify.formats.content import Content
from verify.formats.grid import HEAD, Grid, Sheet
from verify.formats.ids import SPACES

MAX_EXPANDED = 2 * 2**30
MAX_ROWS = 2**20  # Excel's own limit
MAX_CELLS = 50_000_000


def xlsx_sheets(content: Content) -> list[Sheet]:
    with _damage_named(content):
        content.require_modest(zipfile.ZipFile(io.BytesIO(content.raw)).infolist(), MAX_EXPANDED)
        return [
            Sheet(sheet.title, sheet.sheet_state == "visible", _head(sheet, content), partial(_read, sheet, content))
            for sheet in _open(content, values=True).worksheets
        ]


@contextmanager
def _damage_named(content: Content) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(f"{content.path}: not a readable .xlsx file ({error!s:.200}). Save it again.") from error


def _read(sheet: Any, content: Content) -> Grid:
    with _damage_named(content):
        return _grid(sheet, content)


def _grid(sheet: Any, content: Content) -> Grid:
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


def _head(sheet: Any, content: Content) -> list[list[str]]:
    rows = ([_text(cell) for cell in cells] for _, cells in _rows(sheet, str(content.path)))
    return list(islice(filter(any, rows), HEAD))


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
