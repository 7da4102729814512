"""A workbook's sheets, and which of them is meant."""

from collections.abc import Sequence

from cobra import InputError
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.grid import Grid, Sheet
from verify.formats.headings import heading
from verify.support.words import counted, listed


def read_sheets(content: Content, dialect: Dialect) -> list[Sheet]:
    """Those that hold anything. A hidden one counts only if the user names it."""
    if content.kind == "xlsx":
        from verify.formats.workbook import xlsx_sheets

        every = xlsx_sheets(content)
    else:
        from verify.formats.xml_files import xml_sheets

        every = xml_sheets(content)
    used = [sheet for sheet in every if sheet.head and (sheet.visible or sheet.title == dialect.sheet)]
    if not (sheets := used or every[:1]):
        raise InputError(f"{content.path}: there are no rows. Export the table again.")
    if len(sheets) > 1 and _are_tracks(sheets) and dialect.sheet not in [sheet.title for sheet in sheets]:
        dialect.note(f"{content.path}: read all {counted(len(sheets), 'track')}. --sheet NAME reads one.")
        return [Sheet("all tracks", True, sheets[0].head, lambda: _joined(str(content.path), sheets))]
    return sheets


def choose(sheets: Sequence[Sheet], content: Content, role: str, dialect: Dialect) -> Sheet:
    """The sheet that the user named, or the one named for its role, or the only one with a table."""
    if len(sheets) == 1:
        return sheets[0]
    tables = [sheet for sheet in sheets if sheet.width > 1]
    named = [sheet for sheet in sheets if heading(sheet.title) == heading(role)]
    asked = [sheet for sheet in sheets if sheet.title == dialect.sheet]
    # --sheet is meant for the scores, so another role looks for its own name first.
    for sheet in asked if dialect.sheet and role == "scores" else named + asked + tables * (len(tables) == 1):
        dialect.note(f"{content.path}: read the {role} from sheet {sheet.title!r}.")
        return sheet
    titles = listed([sheet.title for sheet in sheets])
    raise InputError(f"{content.path}: it has the sheets {titles}. Give --sheet NAME, or name one {role!r}.")


def _are_tracks(sheets: Sequence[Sheet]) -> bool:
    """Each track has its own form, so only the first columns are sure to agree."""
    headers = {tuple(sheet.head[1][:4]) if sheet.is_track else None for sheet in sheets}
    by_role = any(word in heading(s.title) for s in sheets for word in ("author", "conflict", "assign", "score"))
    return len(headers) == 1 and None not in headers and not by_role


def _joined(name: str, tracks: Sequence[Sheet]) -> Grid:
    header = list(dict.fromkeys(cell for sheet in tracks for cell in sheet.head[1] if cell))
    rows, lines = [header], ["3"]
    for sheet in tracks:
        grid = sheet.grid()
        columns = dict(zip(grid.head[1], (column.to_pylist() for column in grid.columns), strict=True))
        for row in range(2, len(grid.columns[0])):
            rows.append([columns[cell][row] if cell in columns else "" for cell in header])
            lines.append(f"{grid.line(row)} of sheet {sheet.title!r}")
    return Grid.of(name, rows, lines)
