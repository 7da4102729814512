"""A folder of exports, with an account of which file was taken for what."""

import re
from collections.abc import Collection
from pathlib import Path

from cobra import InputError
from verify.conferences.fitting import MATTERS, NAMES, roles_of_file, roles_of_table
from verify.conferences.layout import Role, words_for
from verify.conferences.parts import WORKBOOKS, Part, Parts
from verify.report.words import listed
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.sheets import read_sheets

TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".xml", ".jsonl", ".npy", ".npz", ".gz")
DOCUMENTS = (".pdf", ".md", ".html", ".py", ".ipynb", ".png", ".jpg", ".log", ".tex", ".docx", ".sh")

Found = tuple[Part, list[Role], str]
"""A part, what it serves as, and the name of its layout."""


def add_folder(folder: Path, parts: Parts, named: Collection[Path], dialect: Dialect) -> list[Path]:
    """Files that the user has named are left to her options, and her scores or assignment replace the folder's."""
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    replaced = {role for role in ("scores", "assignment") if parts[role]}
    found = {path: _found_in(path, dialect) for path in entries if path.resolve() not in named}
    from_tool = {role for some in found.values() for _, roles, layout in some if layout for role in roles}
    taken, unused = [], []
    for path, some in found.items():
        for part, roles, layout in some:
            # Beside a tool's own list of people, another table is one only if its name says so.
            if not layout and from_tool & {"authors", "reviewers"} & set(roles):
                roles = [role for role in roles if re.search(NAMES[role], path.stem.lower())]
            if roles := [role for role in roles if role not in replaced]:
                name, uses = part.name.replace(str(path), path.name, 1), " and the ".join(map(words_for, roles))
                dialect.note(f"Took {name} for the {uses}" + (f" ({layout})." if layout else "."))
                taken.append(path)
            for role in roles:
                parts[role].append(part)
        if path not in taken:
            unused.append(path.name + "/" * path.is_dir())
    if unused:
        dialect.note(f"Not used in {folder}: {listed(unused, 30)}.")
    if not parts["scores"]:
        seen = listed([path.name + "/" * path.is_dir() for path in entries], 12) or "nothing"
        raise InputError(f"{folder}: it holds {seen}, and no scores or bids. Name them with --scores FILE.")
    if len(parts["scores"]) > 1 and "scores" not in replaced:
        raise InputError(
            f"{folder}: each of {listed([part.name for part in parts['scores']])} holds scores. Name the one to use "
            "with --scores FILE, or repeat that to add them up with --weights."
        )
    return taken


def _found_in(path: Path, dialect: Dialect) -> list[Found]:
    name, suffix = path.stem.lower(), path.suffix.lower()
    if not path.is_file() or suffix in DOCUMENTS or _is_empty(path):
        return []
    try:
        content = Content.of(path)
        if content.kind in WORKBOOKS:
            sheets = [sheet for sheet in read_sheets(content, dialect) if sheet.head]
            tables = [(sheet.grid(), sheet.title.lower() if len(sheets) > 1 else name) for sheet in sheets]
        elif (roles := roles_of_file(content, name)) is not None:
            return [(Part(content), roles, "")]
        else:
            tables = [(Part(content).grid("scores", dialect), name)]
    except InputError as error:
        if suffix in TABLES or re.search("|".join([MATTERS, *NAMES.values()]), name):
            raise InputError(f"{error} It is read because it is in the folder.") from error
        return []
    return [(Part(content, grid), *roles_of_table(grid, title, dialect)) for grid, title in tables]


def _is_empty(path: Path) -> bool:
    """EasyChair's conflict.csv is, if there are none."""
    return path.stat().st_size < 100 and not path.read_bytes().strip(b" \t\r\n\xef\xbb\xbf")
