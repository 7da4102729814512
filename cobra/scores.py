"""Exact scores. A score is the decimal that was written, and a float stands for its shortest decimal form."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from cobra.errors import InputError

Exact = int | Fraction
Matrix = NDArray[np.float64]
Pair = tuple[int, int]
"""A paper and an agent, as indices into the instance's lists of papers and agents."""
Digits = Mapping[int, Mapping[int, Decimal]]
"""The exact values of the scores that have more digits than a float holds, by paper and then by agent."""

MAX_SCORE = 1e300  # This keeps sums of scores finite as floats.
MAX_DECIMAL_PLACES = 400  # This is more than any float has, and few enough for exact arithmetic.


@lru_cache(maxsize=1 << 16)
def exact(score: float) -> Exact:
    """Return the exact value of a float's shortest decimal form, so that 0.1 gives 1/10."""
    if score.is_integer() and abs(score) < 2**53:
        return int(score)
    return Fraction(Decimal(repr(score)))


def split_score(value: object, place: str) -> tuple[float, Decimal | None]:
    """Return the float nearest to a score, and the score as a `Decimal` if that float differs from it, or else None.

    A value that is not a usable score raises an `InputError` that names `place`.
    """
    if type(value) is float and abs(value) <= MAX_SCORE:
        return value, None
    if isinstance(value, bool) or not isinstance(value, int | float | Decimal | np.integer | np.floating):
        raise InputError(f"{place}: {value!r:.40} is not a number. Write a score such as 0.5.")
    written = Decimal(value) if isinstance(value, int | Decimal) else Decimal(str(value))
    if not written.is_finite():
        raise InputError(f"{place}: the score is {written}. Give a finite number, or leave the pair out.")
    nearest = float(written)
    if abs(nearest) > MAX_SCORE or int(written.as_tuple().exponent) < -MAX_DECIMAL_PLACES:
        raise InputError(
            f"{place}: the score is past the limits of {MAX_SCORE:g} in size and "
            f"{MAX_DECIMAL_PLACES} decimal places. Rescale or round the scores."
        )
    return nearest, None if Decimal(repr(nearest)) == written else written


def by_paper(long: Mapping[Pair, Decimal]) -> Digits:
    """Regroup scores that are keyed by (paper, agent) into one mapping for each paper."""
    digits: dict[int, dict[int, Decimal]] = {}
    for (paper, agent), score in long.items():
        digits.setdefault(paper, {})[agent] = score
    return digits


def places(scores: Sequence[Exact]) -> Matrix:
    """Return each score's rank among the distinct scores, as floats that compare just as the exact scores do."""
    place = {score: at for at, score in enumerate(sorted(set(scores)))}
    return np.array([place[score] for score in scores], dtype=float)


def borda(tiers: list[list[int]], eligible: list[int], agents: int) -> Matrix:
    """Return each agent's Borda count: how many eligible reviewers rank strictly lower than she does.

    `tiers` has the groups of tied agents, best first. Eligible agents who are in no group tie for last place.
    """
    row = np.zeros(agents)
    below = set(eligible)
    for tier in tiers:
        counted = [agent for agent in tier if agent in below]
        below.difference_update(counted)
        for agent in counted:
            row[agent] = len(below)
    return row
