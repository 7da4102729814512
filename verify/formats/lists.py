"""Lists of reviewers, of one person's several ids, and of submissions with their status."""

import re

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import LOAD, PAPER, REVIEWER, heading, is_heading
from verify.formats.ids import is_personal
from verify.formats.pairs import add_papers, require_one_person
from verify.formats.side_columns import STATUS, screened
from verify.formats.table import Table
from verify.support.words import counted

SUBMISSION = (*PAPER, "id", "number")
ALIAS = (
    r"(main|primary|preferred|canonical|other|second|secondary|old|new|alternate)?"
    r"(ids?|alias(es)?|profile|e?mail|address|name)\d?"
)


def read_reviewers(grid: Grid, builder: Builder) -> None:
    table = Table.of(grid, builder.dialect, REVIEWER)
    table.require_width(1, "one reviewer a row")
    person = table.find(REVIEWER) or 0
    if table.column(*PAPER) is None:  # the side columns of pairs are read where the file serves as such
        table, _ = screened(table, builder, "reviewers", None, person)
    builder.directory.reviewing += [name for name in table.cells(person) if name and not name.startswith("#")]
    if (quota := table.column(*LOAD)) is not None and set(table.cells(quota)) - {"", "-"}:
        builder.unread_limits.add(grid.name)


def read_aliases(grid: Grid, builder: Builder) -> None:
    """A row is one person, and her first id is the one shown."""
    has_header = all(is_heading(cell) or re.fullmatch(ALIAS, heading(cell)) for cell in filter(None, grid.head[0]))
    table = Table.below(grid, 0, builder.dialect, header=has_header and not any(map(is_personal, grid.head[0])))
    columns = [table.cells(at) for at in range(len(table.columns))]
    addresses = sum(is_personal(cell) for cells in columns for cell in cells)
    for row, cells in enumerate(zip(*columns, strict=True)):
        names = [name for name in cells if name]
        for name in names:
            require_one_person(table, row, name, builder)
        if len(names) < 2 and len(columns) < 2:
            raise InputError(
                f"{table.place(row)}: only one id. Put all of one person's ids on a row, separated by commas."
            )
        known = [name for name in names if builder.directory.id_of(name) in builder.directory.aliases]
        if addresses and (shared := [name for name in known if not is_personal(name)]):
            raise InputError(
                f"{table.place(row)}: {shared[0]!r:.60} is on an earlier row too, which would make one person of both. "
                "Give ids only, and if they are one person, put them on one row."
            )
        builder.directory.join(names)
    builder.dialect.note(f"{grid.name}: joined the ids on each of {counted(len(table), 'row')}.")


def read_submissions(grid: Grid, builder: Builder) -> None:
    table = Table.of(grid, builder.dialect, SUBMISSION)
    paper = table.find(SUBMISSION)
    if paper is None or not any(re.search(STATUS, heading(cell)) for cell in grid.head[table.start - 1]):
        raise InputError(f"{table.place(0)}: no column of statuses is found. Begin with the header paper,status.")
    table.require_width(2, "paper,status")
    add_submissions(builder, screened(table, builder, "submissions", paper, None)[0], paper)


def add_submissions(builder: Builder, table: Table, paper: int) -> None:
    """A paper on which nobody bid needs reviewers too."""
    if not len(table):
        builder.dialect.warn(f"{table.grid.name}: it lists no paper, so none was set aside. Did the export fail?")
    add_papers(builder, table, table.ids(paper, "paper"), extend=True)
    if (track := table.column("tracknumber", "trackname", "track")) is not None and len(table.words(track)[0]) > 1:
        table.dialect.warn(
            f"{table.grid.name}: the papers are in {counted(len(table.words(track)[0]), 'track')}, which were read as "
            "one conference. A coalition may then have someone review outside her track."
        )
