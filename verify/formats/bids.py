"""What a cell of scores may hold: a number, a bid in words, or `conflict`."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.scores import Matrix
from verify.formats.cell_numbers import Place, looks_numeric, read_numbers
from verify.formats.grid import Column
from verify.formats.headings import SCORE, heading
from verify.formats.table import Table
from verify.support.words import listed

Scale = Mapping[str, str]
"""For each label, a number or `conflict`."""

SCALES: tuple[Scale, ...] = (
    {"yes": "2", "maybe": "1", "no": "0"},  # EasyChair and Softconf
    {"Very High": "1", "High": "0.5", "Neutral": "0", "Low": "-0.5", "Very Low": "-1"},  # OpenReview
    {"Eager": "3", "Willing": "2", "In a pinch": "1", "Not Willing": "-1"},  # CMT
)
CONFLICT = ("conflict", "coi", "conflictofinterest")
NO_BID = ("n/a", "nobid", "notentered")
MAX_LABELS = 200
ORDER_FLAG = "--first-column papers|reviewers"
HEADER_HINT = " A table with a pair a row takes the header paper,reviewer,score."
SCALE_HINT = ' If these are bids, give their scale, as in --bids "yes=2,maybe=1,no=0,coi=conflict".'


@dataclass(frozen=True)
class Cells:
    values: Matrix
    digits: dict[int, Decimal]
    conflict: NDArray[np.bool_]
    given: NDArray[np.bool_]
    """False where a cell says that there is no score."""


def label(cell: str) -> str:
    """`Not Willing`, `not_willing` and `1 - Not Willing` are one label. Signs count, as in `++`."""
    if looks_numeric(cell):
        return repr(float(cell[:500].replace(",", ".").replace("\u2212", "-")) + 0)
    return re.sub(r"^\d+ ?[-:.] ?(?=[a-z])|\s|(?<=\w)[_-](?=\w)", "", cell.casefold())


def is_bid(cell: str, own: Scale) -> bool:
    return not looks_numeric(cell) and label(cell) in _known_labels(*own)


@lru_cache(maxsize=8)
def _known_labels(*own: str) -> frozenset[str]:
    return frozenset([*CONFLICT, *NO_BID, *(label(word) for scale in (own, *SCALES) for word in scale)])


def read_cells(
    table: Table, cells: Column, place: Place, blank: NDArray[np.bool_], codes: Scale | None = None
) -> Cells:
    """`blank` marks the cells that may be empty, and `codes` is the scale of a tool that writes bids as numbers."""
    conflict, given = np.zeros(len(cells), dtype=bool), ~blank
    if not given.all():
        cells = pc.if_else(pa.array(given), cells, "0")
    hint = "" if table.find(SCORE) is not None else HEADER_HINT
    if not (codes or table.dialect.bids) and not pc.any(pc.match_substring_regex(cells[:1000], "[^-+.,0-9eE]")).as_py():
        try:
            return Cells(*table.numbers(cells, place, hint), conflict, given)
        except InputError:
            pass  # there may be words further down
    encoded = pc.dictionary_encode(cells).combine_chunks()
    words, at = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    present = [words[code] for code in np.unique(at[given]).tolist()]
    scale = _scale(table, present, codes)
    meanings = [_meaning(word, scale) for word in words] if scale else [_plain_meaning(word) for word in words]
    if scale:
        for row in (np.array([meaning is None for meaning in meanings])[at] & given).nonzero()[0][:1]:
            raise InputError(
                f"{place(int(row))}: {words[at[row]]!r:.40} is not among the bids {listed(scale, 8)}.{SCALE_HINT}"
            )
    conflict = np.array([meaning == "conflict" for meaning in meanings], dtype=bool)[at] & given
    given &= np.array([meaning not in ("conflict", "n/a") for meaning in meanings], dtype=bool)[at]
    numbers = pa.array(["0" if meaning in (None, "conflict", "n/a") else meaning for meaning in meanings], pa.string())
    cells = pc.if_else(pa.array(given), pa.chunked_array([numbers.take(at)]), "0")
    if scale:
        return Cells(*read_numbers(cells, place, separator="", decimal=None), conflict, given)
    only_words = not any(map(looks_numeric, present[:MAX_LABELS]))
    return Cells(*table.numbers(cells, place, SCALE_HINT + hint if only_words else hint), conflict, given)


def _scale(table: Table, words: Collection[str], codes: Scale | None) -> Scale | None:
    """Bids in words have no common scale with numbers, so they count only where there is nothing else."""
    own = table.dialect.bids
    if len(words) > MAX_LABELS and not codes:
        return None
    labels = {label(word) for word in words} - {*CONFLICT, *NO_BID}
    spoken = {label(word) for word in words if not looks_numeric(word)} & labels
    own_labels = set(map(label, own))
    if own and (codes or spoken & own_labels or (labels and labels <= own_labels)):
        table.dialect.used.add("bids")
        scale = own
    elif codes:
        scale = codes
    elif spoken and labels - spoken <= {label("0")}:
        scale = max(SCALES, key=lambda known: len(spoken & set(map(label, known))))
        if spoken.isdisjoint(map(label, scale)):
            return None
    else:
        return None
    meanings = ", ".join(f"{word} = {value}" for word, value in scale.items())
    table.dialect.note(f"{table.grid.name}: bids stand in for scores: {meanings}; no bid is 0 (--bids).")
    return scale


def _meaning(word: str, scale: Scale) -> str | None:
    for other, value in scale.items():
        if label(other) == label(word):
            return value
    meaning = _plain_meaning(word)
    return meaning if meaning in ("conflict", "n/a", "0") else None


def _plain_meaning(word: str) -> str:
    if not word[:1].isalpha():
        return word
    return "conflict" if heading(word) in CONFLICT else "n/a" if label(word) in NO_BID else word
