"""Softconf (START): its table of bids, and the assignment that it takes for upload."""

import re

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import heading
from verify.formats.ids import SPACES
from verify.formats.layout import Layout, having
from verify.formats.listed import Listed
from verify.formats.scores import Scores
from verify.formats.table import Table
from verify.formats.wide_tables import read_wide

CODES = {"1": "2", "2": "1", "3": "0", "4": "conflict"}  # yes, maybe, no, conflict
UPLOAD = r"[0-9]+(:[^:]*)+"


def read_bids(grid: Grid, builder: Builder) -> Scores:
    builder.dialect.note(f"{grid.name}: Softconf's codes are 1 for yes, 2 for maybe, 3 for no and 4 for a conflict.")
    return read_wide(Table.below(grid, 0, builder.dialect, header=False), CODES)


def read_upload(grid: Grid, builder: Builder) -> Listed:
    """A line is `paper:user:user`."""
    table = Table.below(grid, 0, builder.dialect, header=False)
    lines = [[part.strip(SPACES) for part in line.split(":")] for line in table.cells(0)]
    return Listed.of(((row, line[0], name) for row, line in enumerate(lines) for name in line[1:] if name), table.place)


def _is_bids(grid: Grid) -> bool:
    named = re.search(r"bid.?information[^/\\]*$", grid.name, re.IGNORECASE)
    return having("submissionidusername")(grid) or bool(named and _is_coded(grid))


def _is_coded(grid: Grid) -> bool:
    cells = {cell for row in grid.head[1:] for cell in row[1:]}
    return len(grid.head[0]) > 3 and "4" in cells and cells <= {"", *CODES}


def _may_be_bids(grid: Grid) -> bool:
    """Softconf ends each line with a comma, but its corner cell varies."""
    return _is_coded(grid) and not grid.head[0][-1] and heading(grid.head[0][0]).startswith("submission")


def read_doubtful_bids(grid: Grid, builder: Builder) -> Scores:
    if not builder.dialect.bids:
        raise InputError(
            f"{grid.name}: this looks like Softconf's bids, where 1 is yes and 4 a conflict. If so, give --bids "
            "1=2,2=1,3=0,4=conflict. If the numbers are scores, give --bids 1=1,2=2,3=3,4=4."
        )
    return read_wide(Table.below(grid, 0, builder.dialect, header=False), CODES)


def _is_upload(grid: Grid) -> bool:
    return all(re.fullmatch(UPLOAD, row[0]) and not any(row[1:]) for row in grid.head)


LAYOUTS = [
    Layout("Softconf's bids", _is_bids, {"scores": read_bids}, ("scores",)),
    Layout("perhaps Softconf's bids", _may_be_bids, {"scores": read_doubtful_bids}, ("scores",)),
    Layout("Softconf's upload", _is_upload, {"assignment": read_upload}, ("assignment",)),
]
