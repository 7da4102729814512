"""Deciding what each file in a folder of exports is read as, and telling the user.

A file's content decides its role, such as scores or conflicts. Its name counts only where several roles fit.
"""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from cobra import InputError
from verify.formats.content import Content
from verify.formats.grid import AUTHOR, LOAD, PAPER, REVIEWER, REVIEWS, SCORE, Grid, heading
from verify.formats.ids import is_personal
from verify.formats.list_tables import SUBMISSION
from verify.formats.parts import WORKBOOKS, Part, Parts
from verify.formats.score_tables import is_bid, is_wide
from verify.formats.side_columns import STATUS, is_about_conflicts
from verify.formats.source import Dialect, Role, flag_for, words_for
from verify.formats.table import Table, looks_numeric
from verify.formats.tool_table import all_tools, layout_of
from verify.formats.workbooks import read_sheets
from verify.support.json_files import parse_json, records_in
from verify.support.words import listed

TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".ods", ".xml", ".jsonl", ".npy", ".npz", ".gz")
DOCUMENTS = (".pdf", ".md", ".html", ".py", ".ipynb", ".png", ".jpg", ".log", ".tex", ".docx", ".sh")

Found = tuple[Part, list[Role], str]
"""A file or sheet in a folder, with what it can be read as, such as scores, and which tool's export it is."""

NAME_PATTERNS: dict[Role, str] = {
    "conflicts": r"conflict|(^|[^a-z])cois?([^a-z]|$)|constraint",
    "assignment": r"assign",
    "aliases": r"alias",
    "authors": r"author",
    "loads": r"load|quota|max.?papers|limit|capacit",
    "review_counts": r"demand|cov(s|erage)|counts?([^a-z]|$)",
    "scores": r"score|affinit|similar|bid|pref|tpms",
    "reviewers": r"^(all.?)?(reviewers?|committee|pc|pcinfo)([^a-z]*$|.?list)|pcinfo",
    "submissions": r"withdraw|desk|status|submissions?$|papers$|data$",
}
"""For each kind of input, such as scores or conflicts, the pattern of the file names that suggest it."""
PAIR_ROLES: tuple[Role, ...] = ("conflicts", "assignment", "authors")
"""The kinds of input whose tables look alike, because each has a paper and a person on every row."""
OF_NO_USE = r"topic|keyword|alternates"
OF_SENIORS = r"meta.?review|senior|area.?chair|(^|[^a-z])(spc|s?ac)([^a-z]|$)"
MUST_BE_READ = r"conflict|(^|[^a-z])cois?([^a-z]|$)|constraint|withdraw|desk.?reject|alias|quota"
"""The pattern of the file names that suggest content which could change a verdict."""
REMEDY = "Give it under its option, or move it out of the folder"


def add_folder(folder: Path, parts: Parts, named: Collection[Path], dialect: Dialect) -> list[Path]:
    """Add each usable file of a folder to `parts` under its roles, such as scores or authors, and return those files.

    Files in `named` keep the roles that the user gave them. The user's own scores or assignment replace the folder's.
    """
    entries = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    found = {
        path: _authors_in_assignment(path, parts, dialect) if path.resolve() in named else _found_in(path, dialect)
        for path in entries
    }
    from_tool = {role for some in found.values() for _, roles, layout in some if layout for role in roles}
    replaced: set[Role] = {role for role in ("scores", "assignment") if parts[role]}
    taken = []
    for path, some in found.items():
        for part, roles, layout in some:
            # If the folder has a tool's export of authors or reviewers, another table that looks like such a list is
            # used only if its file name says what it is, as authors.csv does.
            if not layout and from_tool & {"authors", "reviewers"} & set(roles):
                roles = [role for role in roles if re.search(NAME_PATTERNS[role], path.stem.lower())]
            name = part.name.replace(str(path), path.name, 1)
            for role in replaced.intersection(roles):
                dialect.note(f"Took only conflicts and withdrawals from {name}, as {flag_for(role)} is given.")
                parts["conflicts"].append(replace(part, replaced=role))
            if serving := [role for role in roles if role not in replaced]:
                uses = " and the ".join(map(words_for, serving))
                dialect.note(f"Took {name} for the {uses}" + (f" ({layout})." if layout else "."))
            for role in serving:
                parts[role].append(part)
            if roles:
                taken.append(path)
    if not parts["assignment"]:  # A tool's table of papers may also name each paper's reviewers.
        parts["assignment"] = [part for part in parts["authors"] if part.sheet and _assignment_layout(part.sheet)]
    if unused := [_shown(p) for p in entries if p not in taken and p.resolve() not in named]:
        dialect.note(f"Not used in {folder}: {listed(unused, 30)}.")
    empty = [p.name for p in entries if p.suffix.lower() in (*TABLES, ".txt") and p.is_file() and _is_empty(p)]
    if empty := [name for name in empty if not any(name.lower() in tool.may_be_empty for tool in all_tools())]:
        dialect.warn(f"In {folder}, {listed(empty)} is empty. If an export failed, what it should hold is missing.")
    if not parts["scores"]:
        seen = listed([_shown(path) for path in entries], 12) or "nothing"
        raise InputError(f"{folder}: the folder holds {seen}, and no scores or bids. Name them with --scores FILE.")
    if len(parts["scores"]) > 1 and "scores" not in replaced:
        raise InputError(
            f"{folder}: each of {listed([part.name for part in parts['scores']])} holds scores. Name the one to use "
            "with --scores FILE, or repeat that to add them up with --weights."
        )
    return taken


def _authors_in_assignment(path: Path, parts: Parts, dialect: Dialect) -> list[Found]:
    """Offer the user's assignment file as the list of authors too, if it is a tool's export that holds both."""
    given = [part for part in parts["assignment"] if part.content.path.resolve() == path.resolve()]
    grids = [(part, part.grid("assignment", dialect)) for part in given if part.content.kind in ("text", *WORKBOOKS)]
    return [
        (replace(part, sheet=grid), ["authors"], name) for part, grid in grids if (name := _assignment_layout(grid))
    ]


def _assignment_layout(grid: Grid) -> str | None:
    """If a table is a tool's export that names both authors and assigned reviewers, return that export's name."""
    layout = layout_of(grid)
    return layout.name if layout and layout.holds_assignment(grid) else None


def _shown(path: Path) -> str:
    """Return the name of a folder's entry for a message, with a slash after a subfolder."""
    return f"{path.name}/" if path.is_dir() else path.name


def _found_in(path: Path, dialect: Dialect) -> list[Found]:
    """Return the tables or other content of one file in a folder, each with what it can be read as, such as scores.

    An unreadable file is skipped, unless its name or suffix suggests that it matters.
    """
    name, suffix = path.stem.lower(), path.suffix.lower()
    if not path.is_file() or suffix in DOCUMENTS or _is_empty(path):
        return []
    try:
        content = Content.of(path)
        if content.kind in WORKBOOKS:
            sheets = [sheet for sheet in read_sheets(content, dialect) if sheet.head]
            tables = [(sheet.grid(), sheet.title.lower() if len(sheets) > 1 else name) for sheet in sheets]
        elif (roles := _roles_of_file(content, name)) is not None:
            return [(Part(content), roles, "")]
        else:
            tables = [(Part(content).grid("scores", dialect), name)]
    except InputError as error:
        if suffix in TABLES or re.search("|".join([MUST_BE_READ, *NAME_PATTERNS.values()]), name):
            raise InputError(f"{error} The file is read because it is in the folder.") from error
        return []
    return [(Part(content, grid), *_roles_of_table(grid, title, dialect)) for grid, title in tables]


def _is_empty(path: Path) -> bool:
    """Return whether a file holds nothing but white space or a byte order mark."""
    return path.stat().st_size < 100 and not path.read_bytes().strip(b" \t\r\n\xef\xbb\xbf")


def _roles_of_file(content: Content, name: str) -> list[Role] | None:
    """Return what a file that is not a table, such as an array, can be read as (scores, say).

    Return None for a table.
    """
    fitting: list[Role]
    if content.kind == "json" and records_in(data := parse_json(content.raw, content.path)) is None:
        whole = isinstance(data, dict) and {"agents", "papers"} <= data.keys()
        lists = isinstance(data, dict) and all(isinstance(value, list) for value in data.values())
        fitting = ["scores"] if whole else ["assignment"] if lists else []
    elif content.kind == "xml":
        Part(content).read_xml_assignment()  # This call refuses any XML that is not an assignment.
        fitting = ["assignment"]
    elif content.kind == "npy":
        fitting = ["scores", "loads", "review_counts", *PAIR_ROLES]
    elif content.kind in ("npz", "cat"):
        fitting = ["scores"]
    else:
        return None
    return _choose_roles(fitting, name, str(content.path), mentions_conflicts=False)


def _roles_of_table(grid: Grid, name: str, dialect: Dialect) -> tuple[list[Role], str]:
    """Return what a table can be read as, such as scores, and the name of the tool's export that it is, or ""."""
    layout = layout_of(grid)
    if layout and not layout.readers:
        if layout.missed:
            dialect.warn(f"{grid.name}: this is {layout.name}, and was not read. {layout.advice}.")
        return [], ""
    if layout and layout.serves_as:
        fitting = list(layout.serves_as)
        # Only the file's name tells which of several kinds of input this table is.
        if {"conflicts", "assignment"} <= layout.readers.keys():
            fitting = _suggested_by_name(["conflicts", "assignment"], name) or fitting
    else:
        fitting = _suggested_by_name(["aliases"], name) or (
            list(layout.may_serve_as) if layout else _roles_of_plain_table(grid, name, dialect)
        )
    mentions_conflicts = any(is_about_conflicts(cell) and len(cell) < 30 for cell in grid.head[0])
    roles = _choose_roles(fitting, name, grid.name, mentions_conflicts=mentions_conflicts)
    if "reviewers" in roles and any(grid.has(limit) for limit in LOAD):
        roles.append("loads")
    return roles, layout.name if layout else ""


def _suggested_by_name(roles: list[Role], name: str) -> list[Role]:
    """Return those of `roles`, kinds of input such as scores or conflicts, that a file's name suggests."""
    return [role for role in roles if re.search(NAME_PATTERNS[role], name)]


def _choose_roles(fitting: list[Role], name: str, place: str, *, mentions_conflicts: bool) -> list[Role]:
    """Use a file's name to narrow what it can be read as, such as authors or conflicts, and refuse it if still unclear.

    An empty list means that the file is not used.
    """
    named = _suggested_by_name(fitting, name)
    if "conflicts" in named and "assignment" not in named:
        return ["conflicts"]  # Conflicts count even from a file such as author_conflicts.csv or spc_conflicts.csv.
    if (mentions_conflicts and not fitting) or (
        re.search(MUST_BE_READ, name) and not named and fitting != ["conflicts"]
    ):
        raise InputError(
            f"{place}: the file speaks of conflicts or withdrawals, and its layout is not known. {REMEDY}."
        )
    if fitting != ["conflicts"] and re.search(f"{OF_NO_USE}|{OF_SENIORS}", name):
        return []
    if not named and fitting == list(PAIR_ROLES) and _suggested_by_name(["scores"], name):
        # A table of papers and people with a name such as scores.csv is taken for the grades that reviews gave.
        return []
    if len(fitting) > 1 and len(named) != 1:
        flags = " or ".join(map(flag_for, named or fitting))
        raise InputError(f"{place}: the file's content fits {flags}, and its name does not say which. {REMEDY}.")
    return named or fitting


def _roles_of_plain_table(grid: Grid, name: str, dialect: Dialect) -> list[Role]:
    """Return what a table of no known tool can be read as, such as scores, judged by its header or its cells."""
    by_header = (_roles_by_header(set(map(heading, row)) - {""}, name) for row in grid.head)
    return next(filter(None, by_header), None) or _roles_by_cells(
        Table.of(grid, dialect.afresh(), PAPER, REVIEWER), name
    )


def _roles_by_header(names: set[str], name: str) -> list[Role]:
    """Return what a table with the headings `names`, in a file called `name`, can be read as, such as scores."""
    paper, person = not names.isdisjoint(PAPER), not names.isdisjoint(AUTHOR)
    if paper and person:
        if not names.isdisjoint(set(SCORE) - {"value", "weight"}):
            return ["scores", *_suggested_by_name(["assignment"], name)]
        if any(map(is_about_conflicts, names)):
            return ["conflicts"]
        if names.isdisjoint(REVIEWER):
            return ["authors", *_suggested_by_name(["conflicts"], name)]
        return [*PAIR_ROLES, "scores"] if len(names) == 3 else list(PAIR_ROLES)
    if person and not names.isdisjoint(LOAD):
        return _suggested_by_name(["reviewers"], name) or ["loads"]
    if paper and not names.isdisjoint(REVIEWS):
        return ["review_counts"]
    if not person and not names.isdisjoint(SUBMISSION) and any(re.search(STATUS, cell) for cell in names):
        return ["submissions"]
    return ["reviewers"] if person and ("roles" in names or _suggested_by_name(["reviewers"], name)) else []


def _roles_by_cells(table: Table, name: str) -> list[Role]:
    """Return what a table without a known header can be read as, judged by which columns hold numbers or bids."""
    columns = [table.sample(at) for at in range(len(table.columns))]
    own = table.dialect.bids
    valued = [bool(cells) and all(looks_numeric(c) or is_bid(c, own) for c in cells[1:] or cells) for cells in columns]
    if len(columns) == 1:
        return _suggested_by_name(["reviewers"], name)
    if is_wide(table):
        return ["scores"] if all(valued[1:]) else []
    if any(" " in cell and not is_personal(cell) for cell in columns[0][:20]):
        return []  # Spaces in the first column suggest prose and not ids.
    if len(columns) == 3 and any(valued):
        signs = valued[2] and set(columns[2]) <= {"-1", "0", "1"}
        return ["scores", "conflicts"] if signs else ["scores", *_suggested_by_name(["assignment"], name)]
    if len(columns) == 2 and valued[1]:
        return ["loads"] if table.is_personal(0) else [*PAIR_ROLES, "loads", "review_counts"]
    return list(PAIR_ROLES) if len(columns) == 2 else []
