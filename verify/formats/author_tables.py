"""Who wrote what."""

from collections.abc import Iterable

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import AUTHOR, PAPER, heading
from verify.formats.pairs import add_papers, companion_columns, note_duplicates, require_one_person
from verify.formats.side_columns import screened
from verify.formats.table import Table
from verify.support.words import counted


def read_authors(grid: Grid, builder: Builder) -> None:
    table = Table.of(grid, builder.dialect, PAPER, AUTHOR)
    table.require_width(2, "paper,author, one pair a row")
    paper, person = companion_columns(table, AUTHOR, builder)
    if table.header and table.name(person).startswith("reviewer"):
        table.dialect.warn(
            f"{grid.name}: its column {table.header[person]!r} was read as the authors. Is it the right file?"
        )
    table, _ = screened(table, builder, "authors", paper, person)
    papers, people = table.ids(paper, "paper"), table.cells(person)
    named = {title for title, name in zip(papers, people, strict=True) if name}
    for row, title in enumerate(papers):
        if title not in named and title not in builder.papers and not title.isdigit():  # HotCRP may lack an address
            raise InputError(f"{table.place(row)}: {title!r:.60} has no score and no author. Delete the row.")
    contacts = [heading(cell) == "nonauthor" for cell in table.cells(table.find(["iscontact"]))]
    for title, name, only_a_contact in zip(papers, people, contacts, strict=True):
        if name and only_a_contact:
            builder.named_conflicts[title, name] = grid.name
    add_authors(builder, table, paper, ((row, name) for row, name in enumerate(people) if not contacts[row]))
    note_duplicates(table, papers, people)


def add_authors(builder: Builder, table: Table, paper: int, authors: Iterable[tuple[int, str]]) -> None:
    """`authors` are rows of the table, each with an id that may be blank."""
    papers, authors = table.ids(paper, "paper"), list(authors)
    at = add_papers(builder, table, papers, extend=True)
    for row, name in authors:
        if name and papers[row] in at:
            if name not in builder.agents:
                require_one_person(table, row, name, builder)
            builder.add_author(at[papers[row]], name)
    nameless = [row for row, name in authors if not name]
    if authors and len(nameless) == len(authors):
        raise InputError(f"{table.grid.name}: it names no author. Give paper,author, one pair a row.")
    if nameless:
        table.dialect.warn(
            f"{table.place(nameless[0])}: left out {counted(len(nameless), 'author')} with no id. "
            "If one is a reviewer, she could get her own paper."
        )
