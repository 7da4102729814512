"""The upper limits on the size of a conference and on the counts in its input, and the checks that enforce them."""

from typing import Any

import numpy as np

from cobra.errors import InputError

MAX_IDS = 1_000_000
MAX_PAIRS = 1_000_000_000  # The most cells in a dense matrix. Sparse scores have no such limit.
MAX_COUNT = 1_000_000


def require_size(papers: int, agents: int) -> None:
    """Raise `InputError` if there are too many papers or too many agents."""
    if max(papers, agents) > MAX_IDS:
        raise InputError(
            f"{papers:,} papers by {agents:,} agents is past the limit of {MAX_IDS:,} of each. "
            "Check the ids, or split the conference into tracks."
        )


def require_matrix(papers: int, agents: int) -> None:
    """Raise `InputError` if a matrix of papers by agents would be too large. Call this before allocating the matrix."""
    require_size(papers, agents)
    if papers * agents > MAX_PAIRS:
        raise InputError(
            f"this needs a matrix of {papers:,} papers by {agents:,} agents, which is past the limit of "
            f"{MAX_PAIRS:,} pairs. check, measure, tpms and cobra need no matrix if the scores are given one pair per "
            "row and at most a third of the pairs have a score. Otherwise split the conference into tracks."
        )


def read_count(value: object, place: str, *, least: int) -> int:
    """Return the value as a whole number from `least` to `MAX_COUNT`, or raise `InputError`.

    `place` says where the value stands in the input, for the error message.
    """
    number = isinstance(value, int | float | np.integer | np.floating) and not isinstance(value, bool)
    count: Any = value
    if not number or not least <= count <= MAX_COUNT or count != int(count):
        raise InputError(f"{place}: got {value!r:.40}. Give a whole number from {least} to {MAX_COUNT:,}.")
    return int(count)
