"""Tables that pair papers with people: authors, conflicts and assignments."""

from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from verify.tables.headings import PAPER
from verify.tables.ids import Names
from verify.tables.numbers import looks_numeric
from verify.tables.table import Table

YES = ("conflict", "coi", "yes", "y", "true", "x", "1", "-1", "1.0", "-1.0")
NO = ("", "no", "n", "false", "none", "0", "0.0")


def pair_columns(
    table: Table, role: Sequence[str], papers: Names, agents: Names, *, assumed_order: bool = False
) -> tuple[int, int]:
    """The columns of papers and of people: by the header, or else by the ids that are already known."""
    paper, person = table.find(PAPER), table.find(role)
    if paper is None or person is None:
        if len(table.columns) < 2:
            raise InputError(f"{table.place(0)}: only one cell. Give a paper and a person, one pair a row.")
        paper, person = 0, 1
        if len(table.columns) == 3 and not all(map(looks_numeric, table.sample(2))) and table.is_personal(1):
            paper = 0 if _known(table, 0, papers) >= _known(table, 2, papers) else 2
    straight = _known(table, paper, papers) + _known(table, person, agents)
    if _known(table, person, papers) + _known(table, paper, agents) <= straight:
        return paper, person
    if table.header or assumed_order:
        raise InputError(
            f"{table.place(0)}: its papers are the reviewers of the scores, or the other way round. "
            "Give each file a header, or give --first-column papers|reviewers for the scores."
        )
    table.dialect.note(f"{table.grid.name}: no header; by its ids, the person comes before the paper.")
    return person, paper


def _known(table: Table, column: int, names: Names) -> int:
    return sum(cell in names for cell in table.sample(column))


def is_marked(table: Table, column: int) -> NDArray[np.bool_]:
    """A column that says yes or no to a conflict."""
    encoded = pc.dictionary_encode(table.columns[column]).combine_chunks()
    words, codes = [word.casefold() for word in encoded.dictionary.to_pylist()], encoded.indices.to_numpy()
    for code, word in enumerate(words):
        if word not in YES + NO:
            place = table.place(int((codes == code).argmax()))
            raise InputError(f"{place}: is {word!r:.40} a conflict? Write conflict, or leave the cell blank.")
    marked: NDArray[np.bool_] = np.array([word in YES for word in words], dtype=bool)[codes]
    return marked
