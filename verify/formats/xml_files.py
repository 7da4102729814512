"""XML, and the workbooks that Excel 2003 wrote in it. No entity is expanded, and nothing is fetched."""

from functools import partial
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from cobra import InputError
from verify.formats.content import Content
from verify.formats.grid import HEAD, Grid, Sheet
from verify.formats.ids import SPACES

SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
MAX_COLUMNS = 2**14  # Excel's own limit


def read_xml(content: Content) -> Element:
    raw = content.raw if b"\0" in content.raw[:4] else content.raw.lstrip()
    try:
        root: Element = fromstring(raw)
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"{content.path}: not readable XML ({error!s:.200}). Export it again.") from error
    return root


def xml_sheets(content: Content) -> list[Sheet]:
    sheets = []
    for sheet in read_xml(content).iter(f"{SS}Worksheet"):
        title = sheet.get(f"{SS}Name", "")
        name = f"{content.path}, sheet {title!r}"
        rows, lines, line = [], [], 0
        for row in sheet.iter(f"{SS}Row"):
            line = _count(row, "Index", line + 1, 2**20, name)
            if any(cells := _cells(row, f"{name}, line {line}")):
                rows.append(cells)
                lines.append(line)
        visible = not any("Hidden" in (mark.text or "") for mark in sheet.iterfind(".//{*}Visible"))
        sheets.append(Sheet(title, visible, rows[:HEAD], partial(Grid.of, name, rows, lines)))
    return sheets


def _cells(row: Element, place: str) -> list[str]:
    """An empty cell is left out, and the next one gives its column."""
    cells: list[str] = []
    for cell in row.iterfind(f"{SS}Cell"):
        column = _count(cell, "Index", len(cells) + 1, MAX_COLUMNS, place)
        data = cell.find(f"{SS}Data")
        text = "" if data is None else "".join(data.itertext()).strip(SPACES)
        if data is not None and data.get(f"{SS}Type") == "Number":
            text = text.removesuffix(".0")
        cells += [""] * (column - 1 - len(cells)) + [text] + [""] * _count(cell, "MergeAcross", 0, MAX_COLUMNS, place)
    return cells


def _count(element: Element, attribute: str, least: int, most: int, place: str) -> int:
    text = element.get(SS + attribute, str(least))
    if not (text.isascii() and text.isdigit() and len(text) < 10 and least <= int(text) <= most):
        raise InputError(f"{place}: ss:{attribute} is {text!r:.40}, which fits no workbook. Export it again.")
    return int(text)
