"""Reading Softconf's (START's) table of bids, and reading and writing the assignment that it takes for upload."""

import re

from cobra import Assignment, InputError, Instance
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.grid import Grid, heading
from verify.formats.ids import SPACES
from verify.formats.score_tables import read_wide
from verify.formats.scores import Scores
from verify.formats.table import Table
from verify.formats.tool_table import Layout, Tool
from verify.support.words import listed

CODES = {"1": "2", "2": "1", "3": "0", "4": "conflict"}  # Softconf's codes mean yes, maybe, no and conflict.
UPLOAD = r"[0-9]+(:[^:]*)+"


def _read_bids(grid: Grid, builder: Builder) -> Scores:
    """Read Softconf's wide table of bids, translating its codes into scores and conflicts."""
    builder.dialect.note(f"{grid.name}: Softconf's codes are 1 for yes, 2 for maybe, 3 for no and 4 for a conflict.")
    return read_wide(Table.below(grid, 0, builder.dialect, header=False), CODES)


def _read_upload(grid: Grid, builder: Builder) -> ListedAssignment:
    """Read an assignment from Softconf's lines of the form `paper:user:user`."""
    table = Table.below(grid, 0, builder.dialect, header=False)
    lines = [[part.strip(SPACES) for part in line.split(":")] for line in table.cells(0)]
    return ListedAssignment.of(
        ((row, line[0], name) for row, line in enumerate(lines) for name in line[1:] if name), table.place
    )


def _write_assignment(instance: Instance, assignment: Assignment) -> str:
    """Return an assignment as the `paper:user:user` lines that Softconf's upload takes."""
    lines = [(paper, *agents) for paper, agents in assignment.items()]
    if odd := [name for line in lines for name in line if re.search("[:\r\n]", name)]:
        raise InputError(f"Softconf's upload cannot hold {listed(odd, 3)}, as a colon separates its ids. Rename them.")
    return "".join(":".join(line) + "\n" for line in lines)


def _is_bids(grid: Grid) -> bool:
    """Return whether a grid is certainly Softconf's bids, by its corner cell or by its file name and codes."""
    named = re.search(r"bid.?information[^/\\]*$", grid.name, re.IGNORECASE)
    return grid.has("submissionidusername") or bool(named and _is_coded(grid))


def _is_coded(grid: Grid) -> bool:
    """Return whether a grid is a wide table that holds only Softconf's codes, including the code for a conflict."""
    cells = {cell for row in grid.head[1:] for cell in row[1:]}
    return len(grid.head[0]) > 3 and "4" in cells and cells <= {"", *CODES}


def _may_be_bids(grid: Grid) -> bool:
    """Return whether a grid has the shape of Softconf's bids: its codes, and a comma at the end of each line."""
    return _is_coded(grid) and not grid.head[0][-1] and heading(grid.head[0][0]).startswith("submission")


def _read_doubtful_bids(grid: Grid, builder: Builder) -> Scores:
    """Read a table that only looks like Softconf's bids, provided that the user has given a scale with `--bids`."""
    if not builder.dialect.bids:
        raise InputError(
            f"{grid.name}: this looks like Softconf's bids, where 1 is yes and 4 a conflict. If so, give --bids "
            "1=2,2=1,3=0,4=conflict. If the numbers are scores, give --bids 1=1,2=2,3=3,4=4."
        )
    return read_wide(Table.below(grid, 0, builder.dialect, header=False), CODES)


def _is_upload(grid: Grid) -> bool:
    """Return whether each of a grid's first rows has the form `paper:user:user`."""
    return all(re.fullmatch(UPLOAD, row[0]) and not any(row[1:]) for row in grid.head)


LAYOUTS = [
    Layout("Softconf's bids", _is_bids, {"scores": _read_bids}, ("scores",)),
    Layout("perhaps Softconf's bids", _may_be_bids, {"scores": _read_doubtful_bids}, ("scores",)),
    Layout("Softconf's upload", _is_upload, {"assignment": _read_upload}, ("assignment",)),
]
TOOL = Tool("Softconf", LAYOUTS, _write_assignment)
