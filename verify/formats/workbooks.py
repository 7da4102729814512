"""Reading the sheets of an Excel workbook, in .xlsx or in Excel 2003's XML, and choosing the sheet that is meant.

A cell gives the value that was saved with it, and no formula is run.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element

from cobra import InputError
from verify.formats.content import Content, read_xml
from verify.formats.grid import HEAD, Grid, heading
from verify.formats.ids import SPACES
from verify.formats.source import Dialect
from verify.support.words import counted, listed

MAX_EXPANDED = 2 * 2**30
MAX_ROWS = 2**20  # Excel allows no more rows than this.
MAX_CELLS = 50_000_000

SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
MAX_COLUMNS = 2**14  # Excel allows no more columns than this.


@dataclass(frozen=True)
class Sheet:
    """One worksheet, of which only the first rows have been read."""

    title: str
    visible: bool
    head: list[list[str]]
    """The sheet's first rows that are not blank."""
    grid: Callable[[], Grid]
    """A function that reads the whole sheet."""

    @property
    def is_track(self) -> bool:
        """Whether the sheet begins as CMT's sheet for a track does: the track's name alone, and then the header."""
        named = len(self.head) > 1 and sum(map(bool, self.head[0])) == 1
        return named and heading(self.head[1][0]) in ("paperid", "firstname")


def read_sheets(content: Content, dialect: Dialect) -> list[Sheet]:
    """Return a workbook's sheets that are not empty, with the sheets of several tracks joined into one.

    A hidden sheet counts only if `--sheet` names it.
    """
    every = _xlsx_sheets(content) if content.kind == "xlsx" else _xml_sheets(content)
    used = [sheet for sheet in every if sheet.head and (sheet.visible or sheet.title == dialect.source.sheet)]
    if not (sheets := used or every[:1]):
        raise InputError(f"{content.path}: there are no rows. Export the table again.")
    if len(sheets) > 1 and _are_tracks(sheets) and dialect.source.sheet not in [sheet.title for sheet in sheets]:
        dialect.note(f"{content.path}: read all {counted(len(sheets), 'track')}. --sheet NAME reads one.")
        return [Sheet("all tracks", True, sheets[0].head, lambda: _join_tracks(str(content.path), sheets))]
    return sheets


def choose_sheet(sheets: Sequence[Sheet], content: Content, role: str, dialect: Dialect) -> Sheet:
    """Return the sheet to read as `role`, such as scores: the one the user names, one named so, or the only table."""
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if any(sum(map(bool, row)) > 1 for row in sheet.head)]
    named = [sheet for sheet in sheets if heading(sheet.title) == heading(role)]
    asked = [sheet for sheet in sheets if sheet.title == dialect.source.sheet]
    # --sheet is meant for the scores, so for any other role a sheet named after that role comes first.
    candidates = (
        asked if dialect.source.sheet and role == "scores" else named or asked or (tables if len(tables) == 1 else [])
    )
    if candidates:
        dialect.note(f"{content.path}: read the {role} from sheet {candidates[0].title!r}.")
        return candidates[0]
    titles = listed([sheet.title for sheet in sheets])
    raise InputError(f"{content.path}: the file has the sheets {titles}. Give --sheet NAME, or name one {role!r}.")


def _are_tracks(sheets: Sequence[Sheet]) -> bool:
    """Return whether the sheets are one table, split by track.

    Only their first columns must agree, as each track has its own form.
    """
    headers = {tuple(sheet.head[1][:4]) if sheet.is_track else None for sheet in sheets}
    by_role = any(word in heading(s.title) for s in sheets for word in ("author", "conflict", "assign", "score"))
    return len(headers) == 1 and None not in headers and not by_role


def _join_tracks(name: str, tracks: Sequence[Sheet]) -> Grid:
    """Join the rows of several tracks' sheets into one grid that has every track's columns."""
    header = list(dict.fromkeys(cell for sheet in tracks for cell in sheet.head[1] if cell))
    rows, lines = [header], ["3"]
    for sheet in tracks:
        grid = sheet.grid()
        columns = dict(zip(grid.head[1], (column.to_pylist() for column in grid.columns), strict=True))
        for row in range(2, len(grid.columns[0])):
            rows.append([columns[cell][row] if cell in columns else "" for cell in header])
            lines.append(f"{grid.line(row)} of sheet {sheet.title!r}")
    return Grid.of(name, rows, lines)


def _xlsx_sheets(content: Content) -> list[Sheet]:
    """Return every sheet of an .xlsx workbook, after checking that the archive is not too large to expand."""
    with _reporting_damage(content):
        content.require_modest(zipfile.ZipFile(io.BytesIO(content.raw)).infolist(), MAX_EXPANDED)
        return [
            Sheet(
                sheet.title,
                sheet.sheet_state == "visible",
                _xlsx_head(sheet, content),
                partial(_read_xlsx_sheet, sheet, content),
            )
            for sheet in _open_xlsx(content, values=True).worksheets
        ]


@contextmanager
def _reporting_damage(content: Content) -> Iterator[None]:
    """Turn any error that a damaged .xlsx file causes into an `InputError` that names the file."""
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns about styles, which are not read.
            yield
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise.
        raise InputError(
            f"{content.path}: this is not a readable .xlsx file ({error!s:.200}). Save it again."
        ) from error


def _read_xlsx_sheet(sheet: Any, content: Content) -> Grid:
    """Read a whole .xlsx sheet, reporting a damaged file as an `InputError`."""
    with _reporting_damage(content):
        return _xlsx_grid(sheet, content)


def _xlsx_grid(sheet: Any, content: Content) -> Grid:
    """Return the cells of an .xlsx sheet, and refuse a formula that has no saved value."""
    name = f"{content.path}, sheet {sheet.title!r}"
    rows, lines, valueless = [], [], set()
    for line, cells in _xlsx_rows(sheet, name):
        valueless |= {cell.coordinate for cell in cells if _may_lack_value(cell)}
        if any(row := [_xlsx_text(cell) for cell in cells]):
            while not row[-1]:
                row.pop()
            rows.append(row)
            lines.append(line)
    formulas = _xlsx_rows(_open_xlsx(content, values=False)[sheet.title], name) if valueless else ()
    for line, cells in formulas:
        for cell in cells:
            if cell.data_type == "f" and cell.coordinate in valueless:
                raise InputError(
                    f"{name}, line {line}: the formula in {cell.coordinate} has no saved value. "
                    "Open the workbook in a spreadsheet and save it."
                )
    return Grid.of(name, rows, lines)


def _open_xlsx(content: Content, *, values: bool) -> Any:
    """Open an .xlsx workbook whose cells give their saved values or, with `values=False`, their formulas."""
    import openpyxl

    return openpyxl.load_workbook(io.BytesIO(content.raw), read_only=True, data_only=values, keep_links=False)


def _xlsx_head(sheet: Any, content: Content) -> list[list[str]]:
    """Return the first rows of an .xlsx sheet that are not blank."""
    rows = ([_xlsx_text(cell) for cell in cells] for _, cells in _xlsx_rows(sheet, str(content.path)))
    return list(islice(filter(any, rows), HEAD))


def _xlsx_rows(sheet: Any, name: str) -> Iterator[tuple[int, Any]]:
    """Yield each row of an .xlsx sheet with its line number, and refuse a sheet that is past the size limits."""
    sheet.reset_dimensions()  # Some programs declare the wrong size for a sheet.
    seen = 0
    for line, cells in enumerate(sheet.iter_rows(), start=1):
        seen += len(cells)
        if line > MAX_ROWS or seen > MAX_CELLS:
            raise InputError(
                f"{name}: the table is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells. Save it as CSV."
            )
        yield line, cells


def _may_lack_value(cell: Any) -> bool:
    """Return whether a cell may be a formula with no saved value.

    A formula that gave empty text has the type `str`, and an absent cell has no coordinate, so neither counts.
    """
    return cell.value is None and cell.data_type == "n" and hasattr(cell, "coordinate")


def _xlsx_text(cell: Any) -> str:
    """Return an .xlsx cell's value as text.

    A whole number has no decimals, and keeps the leading zeros that it shows.
    """
    value = cell.value
    if type(value) is int or (type(value) is float and value.is_integer() and abs(value) < 2**53):
        padded = re.fullmatch("0+", cell.number_format or "")  # A number format may show the id 7 as 007.
        return str(int(value)).zfill(len(padded[0]) if padded else 0)
    return "" if value is None else str(value).strip(SPACES)


def _xml_sheets(content: Content) -> list[Sheet]:
    """Return every sheet of a workbook in Excel 2003's XML format."""
    sheets = []
    for sheet in read_xml(content).iter(f"{SS}Worksheet"):
        title = sheet.get(f"{SS}Name", "")
        name = f"{content.path}, sheet {title!r}"
        rows, lines, line = [], [], 0
        for row in sheet.iter(f"{SS}Row"):
            line = _xml_number(row, "Index", line + 1, 2**20, name)
            if any(cells := _xml_cells(row, f"{name}, line {line}")):
                rows.append(cells)
                lines.append(line)
        visible = not any("Hidden" in (mark.text or "") for mark in sheet.iterfind(".//{*}Visible"))
        sheets.append(Sheet(title, visible, rows[:HEAD], partial(Grid.of, name, rows, lines)))
    return sheets


def _xml_cells(row: Element, place: str) -> list[str]:
    """Return the texts of an XML row's cells.

    The format omits empty cells, and the next cell then states its column.
    """
    cells: list[str] = []
    for cell in row.iterfind(f"{SS}Cell"):
        column = _xml_number(cell, "Index", len(cells) + 1, MAX_COLUMNS, place)
        data = cell.find(f"{SS}Data")
        text = "" if data is None else "".join(data.itertext()).strip(SPACES)
        if data is not None and data.get(f"{SS}Type") == "Number":
            text = text.removesuffix(".0")
        cells += (
            [""] * (column - 1 - len(cells)) + [text] + [""] * _xml_number(cell, "MergeAcross", 0, MAX_COLUMNS, place)
        )
    return cells


def _xml_number(element: Element, attribute: str, least: int, most: int, place: str) -> int:
    """Return a whole-number attribute of an XML row or cell, which defaults to `least` and may not exceed `most`."""
    text = element.get(SS + attribute, str(least))
    if not (text.isascii() and text.isdigit() and len(text) < 10 and least <= int(text) <= most):
        raise InputError(f"{place}: ss:{attribute} is {text!r:.40}, which fits no workbook. Export it again.")
    return int(text)
