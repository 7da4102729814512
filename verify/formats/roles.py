"""Which roles write ordinary reviews."""

import re

import numpy as np
from numpy.typing import NDArray

from cobra import InputError
from verify.formats.headings import heading
from verify.formats.table import Table
from verify.support.words import listed

SENIOR = (
    r"senior(pc|program|committee|meta|area)\w*|meta(review(er)?)?|spc(member)?|s?ac|(area|associate)chair|"
    r"actioneditor|(discussion)?lead|shepherd"
)
ORDINARY = (
    r"(ordinary|regular|standard|external|emergency|junior|primary|secondary|optional|pri|sec|ext|first|second|third|"
    r"track|super|program|general)?(pc|pcmember|member|committee|committeemember|reviewers?|review|referee|chair|"
    r"pcchair|r)?[0-9]?"
)


def in_other_roles(table: Table, column: int) -> NDArray[np.bool_]:
    """The rows of senior members and the like. A chair may review, as in EasyChair and HotCRP."""
    words, codes = table.words(column)
    chosen = set(map(heading, table.dialect.roles))
    if chosen:
        reviews = [heading(word) in chosen for word in words]
        table.dialect.used.update(["roles"] * any(reviews))
    else:
        reviews = [_reviews(table, column, word, words) for word in words]
    marks: NDArray[np.bool_] = ~np.array(reviews, dtype=bool)[codes]
    return marks


def _reviews(table: Table, column: int, word: str, words: list[str]) -> bool:
    if re.fullmatch(SENIOR, heading(word)):
        return False
    if not re.fullmatch(ORDINARY, heading(word)):
        row = int(table.where(column, word.__eq__).argmax())
        raise InputError(
            f"{table.place(row)}: does the role {word!r:.40} write ordinary reviews? The roles are "
            f"{listed(words, 8)}. Name those that do with --roles NAME,..."
        )
    return True
