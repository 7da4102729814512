"""What a cell of scores may hold: a number, a bid in words, or `conflict`."""

from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra.scores import Matrix
from verify.tables.grid import Column
from verify.tables.headings import SCORE
from verify.tables.numbers import Place
from verify.tables.table import Table

WORDS = {"yes": "2", "maybe": "1", "no": "0", "conflict": "0", "coi": "0"}
ORDER_FLAG = "--first-column papers|reviewers"
HEADER_HINT = " A table with a pair a row takes the header paper,reviewer,score."


def read_scores(table: Table, cells: Column, place: Place) -> tuple[Matrix, dict[int, Decimal], NDArray[np.bool_]]:
    """The scores, their long digits, and which cells say `conflict`. No number ever means a conflict."""
    barred = np.zeros(len(cells), dtype=bool)
    if pc.any(pc.ascii_is_alpha(cells)).as_py():
        words = pc.index_in(pc.ascii_lower(cells), pa.array(WORDS))
        barred = pc.fill_null(words, 0).to_numpy() >= list(WORDS).index("conflict")
        # Bids in words have no common scale with numbers, so they count only where there is nothing else.
        if pc.all(pc.or_(pc.is_valid(words), pc.equal(cells, "0"))).as_py():
            table.dialect.note(f"{table.grid.name}: bids stand in for scores: yes = 2, maybe = 1, no = 0.")
            cells = pc.fill_null(pc.take(pa.array(WORDS.values()), words), "0")
        else:
            cells = pc.if_else(pa.array(barred), "0", cells)
    hint = "" if table.find(SCORE) is not None else HEADER_HINT
    return *table.numbers(cells, place, hint), barred
