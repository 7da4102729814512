"""An assignment with a paper and a reviewer a row."""

from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.grid import Grid
from verify.formats.headings import PAPER, REVIEWER
from verify.formats.listed import Listed
from verify.formats.pairs import pair_columns
from verify.formats.side_columns import screened
from verify.formats.table import Table


def read_assignment(grid: Grid, builder: Builder) -> Listed:
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    scored = len(table.columns) == 3 and all(looks_numeric(c) and c not in builder.agents for c in table.sample(2))
    table.require_width(2 + scored, "paper,reviewer, one pair a row")
    return listed_pairs(table, builder, *pair_columns(table, REVIEWER, builder))


def listed_pairs(table: Table, builder: Builder, paper: int, person: int) -> Listed:
    table, _ = screened(table, builder, "assignment", paper, person)
    rows = zip(range(len(table)), table.ids(paper, "paper"), table.ids(person, "reviewer"), strict=True)
    return Listed.of(rows, table.place)
