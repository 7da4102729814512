"""Which roles write ordinary reviews."""

import re

import numpy as np
from numpy.typing import NDArray

from cobra import InputError
from verify.report.words import listed
from verify.tables.headings import heading
from verify.tables.table import Table

SENIOR = r"senior|meta|spc|^s?acs?$|areachair|associatechair|actioneditor|lead$|shepherd"
ORDINARY = (
    r"(ordinary|regular|standard|external|emergency|primary|secondary|optional|pri|sec|ext|track|super|program|general)?"
    r"(pc|pcmember|member|committee|committeemember|reviewers?|review|referee|chair|pcchair)?"
)


def in_other_roles(table: Table, column: int) -> NDArray[np.bool_]:
    """The rows of senior members and the like. A chair may review, as in EasyChair and HotCRP."""
    words, codes = table.words(column)
    chosen = set(map(heading, table.dialect.roles))
    if chosen:
        reviews = [
            not chosen.isdisjoint(map(heading, [word, *re.split("[ ,;]", word)][: _parts(word)])) for word in words
        ]
        table.dialect.used.update(["roles"] * any(reviews))
    else:
        reviews = [_reviews(table, column, word, words) for word in words]
    marks: NDArray[np.bool_] = ~np.array(reviews, dtype=bool)[codes]
    return marks


def _parts(word: str) -> int | None:
    """HotCRP lists a person's roles in one cell, as in `pc sysadmin`. Any other cell is one role."""
    return None if set(word.lower().split()) <= {"pc", "chair", "sysadmin"} else 1


def _reviews(table: Table, column: int, word: str, words: list[str]) -> bool:
    if re.search(SENIOR, heading(word)):
        return False
    if not any(re.fullmatch(ORDINARY, heading(part)) for part in [word, *word.split()][: _parts(word)]):
        row = int(table.where(column, word.__eq__).argmax())
        raise InputError(
            f"{table.place(row)}: does the role {word!r:.40} write ordinary reviews? The roles are "
            f"{listed(words, 8)}. Name those that do with --roles NAME,..."
        )
    return True
