"""What a file in a folder could serve as, by its content. Its name counts only where two readings fit."""

import re

from cobra import InputError
from verify.formats.bids import is_bid
from verify.formats.cell_numbers import looks_numeric
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.grid import Grid
from verify.formats.headings import AUTHOR, LOAD, PAPER, REVIEWER, REVIEWS, SCORE, heading
from verify.formats.ids import is_personal
from verify.formats.layout import Role, flag_for, having
from verify.formats.lists import SUBMISSION
from verify.formats.parts import Part
from verify.formats.recognition import layout_of
from verify.formats.side_columns import STATUS, is_about_conflicts
from verify.formats.table import Table
from verify.formats.wide_tables import is_wide
from verify.support.json_files import parse_json, records_in

NAMES: dict[Role, str] = {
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
PAIRS: tuple[Role, ...] = ("conflicts", "assignment", "authors")
OF_NO_USE = r"topic|keyword|alternates"
OF_SENIORS = r"meta.?review|senior|area.?chair|(^|[^a-z])(spc|s?ac)([^a-z]|$)"
MATTERS = r"conflict|(^|[^a-z])cois?([^a-z]|$)|constraint|withdraw|desk.?reject|alias|quota"
REMEDY = "Give it under its option, or move it out of the folder"


def roles_of_file(content: Content, name: str) -> list[Role] | None:
    """None for a table."""
    fitting: list[Role]
    if content.kind == "json" and records_in(data := parse_json(content.raw, content.path)) is None:
        whole = isinstance(data, dict) and {"agents", "papers"} <= data.keys()
        lists = isinstance(data, dict) and all(isinstance(value, list) for value in data.values())
        fitting = ["scores"] if whole else ["assignment"] if lists else []
    elif content.kind == "xml":
        Part(content).listed_in_xml()
        fitting = ["assignment"]
    elif content.kind == "npy":
        fitting = ["scores", "loads", "review_counts", *PAIRS]
    elif content.kind in ("npz", "cat"):
        fitting = ["scores"]
    else:
        return None
    return _settled(fitting, name, str(content.path), speaks=False)


def roles_of_table(grid: Grid, name: str, dialect: Dialect) -> tuple[list[Role], str]:
    """With the name of its layout, if that is a tool's."""
    layout = layout_of(grid)
    if layout and not layout.readers:
        if layout.missed:
            dialect.warn(f"{grid.name}: this is {layout.name}, and was not read. {layout.advice}.")
        return [], ""
    if layout and layout.serves_as:
        fitting = list(layout.serves_as)
        if {"conflicts", "assignment"} <= layout.readers.keys():  # the two have one layout
            fitting = _named(["conflicts", "assignment"], name) or fitting
    else:
        fitting = _fitting(grid, name, dialect)
    speaks = any(is_about_conflicts(cell) and len(cell) < 30 for cell in grid.head[0])
    roles = _settled(fitting, name, grid.name, speaks=speaks)
    if "reviewers" in roles and any(having(limit)(grid) for limit in LOAD):
        roles.append("loads")
    return roles, layout.name if layout else ""


def _named(roles: list[Role], name: str) -> list[Role]:
    return [role for role in roles if re.search(NAMES[role], name)]


def _settled(fitting: list[Role], name: str, place: str, *, speaks: bool) -> list[Role]:
    named = _named(fitting, name)
    if "conflicts" in named and "assignment" not in named:
        return ["conflicts"]  # in any role, and also from author_conflicts.csv
    if (speaks and not fitting) or (re.search(MATTERS, name) and not named and fitting != ["conflicts"]):
        raise InputError(f"{place}: it speaks of conflicts or withdrawals, and its layout is not known. {REMEDY}.")
    if fitting != ["conflicts"] and re.search(f"{OF_NO_USE}|{OF_SENIORS}", name):
        return []
    if not named and fitting == list(PAIRS) and _named(["scores"], name):
        return []  # the scores that the reviews gave
    if len(fitting) > 1 and len(named) != 1:
        flags = " or ".join(map(flag_for, named or fitting))
        raise InputError(f"{place}: its content fits {flags}, and its name does not say which. {REMEDY}.")
    return named or fitting


def _fitting(grid: Grid, name: str, dialect: Dialect) -> list[Role]:
    if _named(["aliases"], name):
        return ["aliases"]
    by_header = (_by_header(set(map(heading, row)) - {""}, name) for row in grid.head)
    return next(filter(None, by_header), None) or _by_cells(Table.of(grid, dialect.afresh(), PAPER, REVIEWER), name)


def _by_header(names: set[str], name: str) -> list[Role]:
    paper, person = not names.isdisjoint(PAPER), not names.isdisjoint(AUTHOR)
    if {"head", "tail"} <= names:
        return ["scores", "conflicts", "assignment", "loads", "review_counts"]
    if paper and person:
        if not names.isdisjoint(set(SCORE) - {"value", "weight"}):
            return ["scores", *_named(["assignment"], name)]
        if any(map(is_about_conflicts, names)):
            return ["conflicts"]
        if names.isdisjoint(REVIEWER):
            return ["authors", *_named(["conflicts"], name)]
        return [*PAIRS, "scores"] if len(names) == 3 else list(PAIRS)
    if person and not names.isdisjoint(LOAD):
        return _named(["reviewers"], name) or ["loads"]
    if paper and not names.isdisjoint(REVIEWS):
        return ["review_counts"]
    if not person and not names.isdisjoint(SUBMISSION) and any(re.search(STATUS, cell) for cell in names):
        return ["submissions"]
    return ["reviewers"] if person and ("roles" in names or _named(["reviewers"], name)) else []


def _by_cells(table: Table, name: str) -> list[Role]:
    columns = [table.sample(at) for at in range(len(table.columns))]
    own = table.dialect.bids
    valued = [bool(cells) and all(looks_numeric(c) or is_bid(c, own) for c in cells[1:] or cells) for cells in columns]
    if len(columns) == 1:
        return _named(["reviewers"], name)
    if is_wide(table):
        return ["scores"] if all(valued[1:]) else []
    if any(" " in cell and not is_personal(cell) for cell in columns[0][:20]):
        return []  # prose
    if len(columns) == 3 and any(valued):
        signs = valued[2] and set(columns[2]) <= {"-1", "0", "1"}
        return ["scores", "conflicts"] if signs else ["scores", *_named(["assignment"], name)]
    if len(columns) == 2 and valued[1]:
        return ["loads"] if table.is_personal(0) else [*PAIRS, "loads", "review_counts"]
    return list(PAIRS) if len(columns) == 2 else []
