"""Tables that pair papers with people: authors, conflicts and assignments."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.headings import AUTHOR, PAPER, heading
from verify.formats.ids import Names, is_personal, plain
from verify.formats.lookalikes import pieces
from verify.formats.table import Table
from verify.support.words import counted, listed

YES = ("conflict", "coi", "yes", "y", "true", "x", "1", "-1", "1.0", "-1.0", "✓", "✔")
NO = ("", "no", "n", "false", "none", "0", "0.0", "-")


def pair_columns(table: Table, role: Sequence[str], builder: Builder) -> tuple[int, int]:
    """The columns of papers and of people: by the header, the user's flag, or the ids that are already known."""
    papers, agents = builder.papers, builder.agents
    paper, person = table.find(PAPER), table.find(role)
    if paper is None or person is None:
        if len(table.columns) < 2:
            raise InputError(f"{table.place(0)}: only one cell. Give a paper and a person, one pair a row.")
        paper, person = 0, 1
        if len(table.columns) == 3 and not all(map(looks_numeric, table.sample(2))) and table.is_personal(1):
            paper = 0 if _known(table, 0, papers) >= _known(table, 2, papers) else 2
    straight = _known(table, paper, papers) + _known(table, person, agents)
    swapped = _known(table, person, papers) + _known(table, paper, agents)
    cells = len(table.sample(paper)) + len(table.sample(person))
    if not table.header and min(straight, swapped) * 2 >= cells > 0:
        return (person, paper) if _person_first(table, builder, straight, swapped, cells) else (paper, person)
    if swapped <= straight or (table.header and straight * 2 >= cells):
        return paper, person
    if table.header or builder.scores.assumed_order:
        raise _clash(table)
    table.dialect.note(f"{table.grid.name}: no header; by its ids, the person comes before the paper.")
    return person, paper


def _person_first(table: Table, builder: Builder, straight: int, swapped: int, cells: int) -> bool:
    """For a table whose ids fit either way, as numbers often do."""
    told = builder.directory.person_first
    if told is None and straight <= swapped:
        raise InputError(
            f"{table.place(0)}: its ids fit as paper,person and as person,paper, and --first-column is about the "
            "wide table. Begin this file with a header, such as paper,reviewer."
        )
    if told or table.dialect.first_column:
        first, fits, other = bool(told), *((swapped, straight) if told else (straight, swapped))
    else:
        first, fits, other = swapped > straight, max(straight, swapped), min(straight, swapped)
        if first and builder.scores.assumed_order:
            raise _clash(table)
    order = "person,paper" if first else "paper,person"
    if fits < other == cells and table.dialect.first_column:
        raise InputError(
            f"{table.place(0)}: --first-column says {order}, but its ids fit better the other way. Give it a header."
        )
    tell = table.dialect.note if told or table.dialect.first_column else table.dialect.warn
    tell(f"{table.grid.name}: no header, and its ids fit either way. It was read as {order}; a header settles it.")
    return first


def _clash(table: Table) -> InputError:
    return InputError(
        f"{table.place(0)}: its papers are the reviewers of the scores, or the other way round. "
        "Give each file a header, or give --first-column papers|reviewers for the scores."
    )


def _known(table: Table, column: int, names: Names) -> int:
    return sum(cell in names for cell in table.sample(column))


def companion_columns(table: Table, role: Sequence[str], builder: Builder) -> tuple[int, int]:
    """An unknown header must not pass for the first pair."""
    paper, person = pair_columns(table, role, builder)
    if not table.header:
        title, name = table.cell(paper, 0), table.cell(person, 0)
        if heading(title) in AUTHOR and heading(name) in AUTHOR:
            raise InputError(
                f"{table.place(0)}: it pairs people with people, and only pairs of a paper and a person are read. "
                "Give a row for each paper that is concerned."
            )
        known = name in builder.agents or builder.directory.has_other_role(name)
        if title not in builder.papers and not known and not is_personal(name):
            raise InputError(
                f"{table.place(0)}: the scores know neither {title!r:.40} nor {name!r:.40}. "
                f"Check the ids, and begin the file with the header paper,{'author' if role is AUTHOR else 'reviewer'}."
            )
    return paper, person


def add_papers(builder: Builder, table: Table, papers: list[str], *, extend: bool) -> dict[str, int]:
    """Their positions. Scores with a pair a row may omit a paper; any other paper that they lack is left out."""
    distinct = dict.fromkeys(papers)
    unknown = [name for name in distinct if name not in builder.papers]
    staying = [name for name in unknown if plain(name) not in builder.reasons]
    if extend and staying and len(unknown) == len(distinct) and not (builder.scores.hotcrp and table.header):
        raise InputError(
            f"{table.place(0)}: none of its papers is in the scores. It has {listed(unknown, 3)}, "
            f"and they have {listed(builder.papers.names, 3)}. Use the same ids."
        )
    for name, other in builder.papers.lookalikes(unknown).items():
        raise InputError(
            f"{table.place(papers.index(name))}: paper {name!r} is not in the scores, but {other!r} is. "
            "Ids are text: spell it alike or, if it is another paper, give it a score."
        )
    if staying and extend:
        done, tell = ("added", table.dialect.note) if builder.scores.long else ("ignored", table.dialect.warn)
        place = table.place(papers.index(staying[0]))
        tell(f"{place}: {done} {counted(len(staying), 'paper')} with no score: {listed(staying)}.")
    extend &= builder.scores.long
    return {name: builder.papers.add(name) for name in distinct if extend or name in builder.papers}


def require_one_person(table: Table, row: int, name: str, builder: Builder) -> None:
    some = pieces(name)
    all_reviewers = len(some) > 1 and all(builder.reviewer(piece) is not None for piece in some)
    if all_reviewers or re.search(r"[;|\r\n]|@.*@|^~.*~", name):
        raise InputError(f"{table.place(row)}: {name!r:.60} looks like several people. Give one pair a row.")


def note_duplicates(table: Table, papers: list[str], people: list[str]) -> None:
    pairs = [(plain(paper), plain(name)) for paper, name in zip(papers, people, strict=True) if name]
    if repeated := len(pairs) - len(set(pairs)):
        table.dialect.note(f"{table.grid.name}: {counted(repeated, 'duplicate')} of a pair.")


def is_marked(table: Table, column: int, question: str = "a conflict") -> NDArray[np.bool_]:
    """A column that says yes or no."""
    title = (table.header or [])[column]
    yes = table.where(column, lambda cell: cell.casefold() in YES or (cell and heading(cell) == heading(title)))
    no = table.where(column, lambda cell: cell.casefold() in NO or heading(cell) == "noconflict")
    for row in (~yes & ~no).nonzero()[0][:1].tolist():
        raise InputError(
            f"{table.place(row)}: is {table.cell(column, row)!r:.40} under {title!r} {question}? Write yes, or leave "
            f"the cell blank. --ignore-column {title!r} passes the column over."
        )
    return yes
