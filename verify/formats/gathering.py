"""From the paths that a user names to what serves in each role."""

import re
from collections import defaultdict
from pathlib import Path

from cobra import InputError
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.layout import flag_for, words_for
from verify.formats.parts import WORKBOOKS, Part, Parts
from verify.formats.source import ROLES, Source
from verify.support.words import listed


def gather(source: Source, dialect: Dialect) -> tuple[Parts, list[Path]]:
    """The parts by role, and the files that they are from. An assignment is left for whoever judges it."""
    named = {role: source.files(role) for role in ROLES}
    folder = source.path if source.path and source.path.is_dir() else None
    if not folder:
        if bool(source.path) == bool(named["scores"]):
            raise InputError("name one instance: give a file or folder as INSTANCE, or else --scores FILE.")
        named["scores"] += [source.path] if source.path else []
    contents: dict[Path, Content] = {}  # a pipe can be read only once
    parts: Parts = defaultdict(list)
    for role, paths in named.items():
        for path in paths:
            if path.is_dir():
                raise InputError(f"{flag_for(role)} {path}: this is a folder. Give it as INSTANCE, or name a file.")
            if role == "assignment" and not path.is_file():
                continue
            if (real := path.resolve()) not in contents:
                contents[real] = Content.of(path)
            if not any(part.content is contents[real] for part in parts[role]):
                parts[role].append(Part(contents[real]))
            elif role == "scores":
                raise InputError(f"{path} is given twice as --scores, and would count twice. Use --weights for that.")
    _open_workbooks(parts, dialect)
    files = [path for paths in named.values() for path in paths]
    if folder:
        from verify.formats.folders import add_folder

        files += add_folder(folder, parts, {path.resolve() for path in files}, dialect)
    return parts, files


def _open_workbooks(parts: Parts, dialect: Dialect) -> None:
    """A tool's workbook is read whole, under whichever option it is given. In another, each role has its sheet."""
    books = {id(p.content): p.content for some in parts.values() for p in some if p.content.kind in WORKBOOKS}
    for book in books.values():
        from verify.formats.grid import Grid
        from verify.formats.recognition import layout_of
        from verify.formats.sheets import choose, read_sheets

        sheets = read_sheets(book, dialect)
        layouts = {s.title: layout_of(Grid.of("", s.head, range(len(s.head)))) for s in sheets if s.head}
        known = {role: s for s in sheets if (found := layouts.get(s.title)) for role in found.serves_as}
        whole = len(sheets) > 1 and not dialect.sheet and {"reviewers", "authors"} & known.keys()
        read = set()
        for role in ROLES:
            asked = [at for at, part in enumerate(parts[role]) if part.content is book]
            if whole and role in known and (asked or role not in ("scores", "assignment")):
                sheet = known[role]
                dialect.note(f"{book.path}: read the {words_for(role)} from sheet {sheet.title!r}.")
            elif asked:
                sheet = choose(sheets, book, words_for(role), dialect)
            else:
                continue
            read.add(sheet.title)
            at = asked[0] if asked else len(parts[role])
            parts[role][at : at + 1] = [Part(book, sheet.grid())]
        speaking = "conflict|\\bcois?\\b|withdraw|constraint"
        if unread := [s.title for s in sheets if s.title not in read and re.search(speaking, s.title, re.IGNORECASE)]:
            dialect.warn(
                f"{book.path}: the sheet {listed(unread)} was not read. Give the workbook as --conflicts or "
                "--submissions too, with the sheet named for that option."
            )
