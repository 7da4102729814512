"""A folder of exports, with an account of which file was taken for what."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from cobra import InputError
from verify.formats.cmt import names_reviewers
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.fitting import MATTERS, NAMES, roles_of_file, roles_of_table
from verify.formats.layout import Role, flag_for, words_for
from verify.formats.parts import WORKBOOKS, Part, Parts
from verify.formats.sheets import read_sheets
from verify.support.words import listed

TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".xml", ".jsonl", ".npy", ".npz", ".gz")
DOCUMENTS = (".pdf", ".md", ".html", ".py", ".ipynb", ".png", ".jpg", ".log", ".tex", ".docx", ".sh")

Found = tuple[Part, list[Role], str]
"""A part, what it serves as, and the name of its layout."""


def add_folder(folder: Path, parts: Parts, named: Collection[Path], dialect: Dialect) -> list[Path]:
    """Files that the user has named are left to her options, and her scores or assignment replace the folder's."""
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    found = {
        path: _also_in(path, parts, dialect) if path.resolve() in named else _found_in(path, dialect)
        for path in entries
    }
    from_tool = {role for some in found.values() for _, roles, layout in some if layout for role in roles}
    replaced: set[Role] = {role for role in ("scores", "assignment") if parts[role]}
    taken = []
    for path, some in found.items():
        for part, roles, layout in some:
            # Beside a tool's own list of people, another table is one only if its name says so.
            if not layout and from_tool & {"authors", "reviewers"} & set(roles):
                roles = [role for role in roles if re.search(NAMES[role], path.stem.lower())]
            name = part.name.replace(str(path), path.name, 1)
            for role in replaced.intersection(roles):
                dialect.note(f"Took only conflicts and withdrawals from {name}, as {flag_for(role)} is given.")
                parts["conflicts"].append(replace(part, replaced=role))
            if serving := [role for role in roles if role not in replaced]:
                uses = " and the ".join(map(words_for, serving))
                dialect.note(f"Took {name} for the {uses}" + (f" ({layout})." if layout else "."))
            for role in serving:
                parts[role].append(part)
            taken += [path] * bool(roles)
    if not parts["assignment"]:  # CMT's papers may name their reviewers
        parts["assignment"] = [part for part in parts["authors"] if part.sheet and names_reviewers(part.sheet)]
    if unused := [p.name + "/" * p.is_dir() for p in entries if p not in taken and p.resolve() not in named]:
        dialect.note(f"Not used in {folder}: {listed(unused, 30)}.")
    empty = [p.name for p in entries if p.suffix.lower() in (*TABLES, ".txt") and p.is_file() and _is_empty(p)]
    if empty := [name for name in empty if name.lower() != "conflict.csv"]:
        dialect.warn(f"In {folder}, {listed(empty)} is empty. If an export failed, what it should hold is missing.")
    if not parts["scores"]:
        seen = listed([path.name + "/" * path.is_dir() for path in entries], 12) or "nothing"
        raise InputError(f"{folder}: it holds {seen}, and no scores or bids. Name them with --scores FILE.")
    if len(parts["scores"]) > 1 and "scores" not in replaced:
        raise InputError(
            f"{folder}: each of {listed([part.name for part in parts['scores']])} holds scores. Name the one to use "
            "with --scores FILE, or repeat that to add them up with --weights."
        )
    return taken


def _also_in(path: Path, parts: Parts, dialect: Dialect) -> list[Found]:
    """CMT's papers, given as the assignment, are still the list of authors."""
    given = [part for part in parts["assignment"] if part.content.path.resolve() == path.resolve()]
    grids = [(part, part.grid("assignment", dialect)) for part in given if part.content.kind in ("text", *WORKBOOKS)]
    return [(replace(part, sheet=grid), ["authors"], "CMT's papers") for part, grid in grids if names_reviewers(grid)]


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
