"""An assignment as its file spells it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from cobra import Assignment

Row = tuple[int, str, str]
"""A row of a table, its paper and its reviewer."""


@dataclass(frozen=True)
class Listed:
    reviewers: Assignment
    place: Callable[[str, str | None], str]
    """Where a paper, or one of its reviewers, is named."""

    @classmethod
    def of(cls, rows: Iterable[Row], place: Callable[[int], str]) -> "Listed":
        rows = list(rows)
        reviewers: Assignment = {}
        for _, paper, agent in rows:
            reviewers.setdefault(paper, []).append(agent)
        return cls(reviewers, lambda p, a: place(next(row for row, q, b in rows if q == p and a in (b, None))))
