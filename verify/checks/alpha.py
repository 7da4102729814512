"""α: the largest factor by which every member of a blocking coalition multiplies her score."""

import contextlib
from dataclasses import dataclass, replace
from fractions import Fraction
from math import inf

from cobra import InputError, Instance
from cobra.scores import Exact
from verify.checks.backends import search_kernel
from verify.checks.case import Case, Deviation
from verify.checks.peeling import peel
from verify.checks.recheck import confirm_peeling, confirm_witness
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline

Factor = Exact | float
"""A float only when it is infinite."""
PROBES = 6


@dataclass
class Bounds:
    """Proven bounds on a measure. The witness attains the lower one."""

    low: Factor
    high: Factor
    witness: Deviation | None = None

    @property
    def settled(self) -> bool:
        return self.low == self.high


def has_negative_scores(instance: Instance) -> bool:
    view = instance.view
    if not view.long_scores() and view.floats.min(initial=0) >= 0:
        return False
    listed = ((paper, *view.listed(paper)) for paper in range(len(instance.papers)))
    return any(not view.barred[paper].issuperset(agents[keys < 0].tolist()) for paper, agents, keys in listed)


def require_non_negative(instance: Instance) -> None:
    if has_negative_scores(instance):
        raise InputError(
            "α is undefined, because some scores are negative and it is a ratio of scores. "
            "Give --only usw,esw,largest_coalition, or --floor-scores to raise them to 0, which can change a verdict."
        )


def factor_of(case: Case, deviation: Deviation) -> Factor:
    """The least factor among the members of a blocking deviation."""
    factors: list[Factor] = []
    for agent in case.coalition(deviation):
        leaving = [paper for paper in case.instance.view.papers_of[agent] if paper in deviation]
        old, new = (sum(sum(case.scores(p, side[p])) for p in leaving) for side in (case.held, deviation))
        factors.append(Fraction(new, old) if old else inf)
    return min(factors)


def alpha(case: Case, deadline: Deadline) -> Bounds:
    """Exact if time allows. The case's extension is `additive`, and no score is negative."""
    search = _Search(case, deadline)
    with contextlib.suppress(UndecidedError):
        search.run()
    return search.bounds


class _Search:
    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.deadline, self.bounds = case, deadline, Bounds(1, inf)
        # For each factor tried: who was peeled, and who was left. A larger factor can start from there.
        self.peeled: dict[Exact, tuple[list[int], list[int] | None]] = {0: ([], None)}

    def run(self) -> None:
        bounds, ceiling = self.bounds, self._ceiling()
        if not self._kernel(1):
            self._probe(1)
            return
        if self._probe(ceiling):
            return
        # Kernels shrink fast as the factor grows, so come down from where peeling alone stops.
        floor, top = Fraction(1), Fraction(ceiling)
        while top - floor > (top - 1) / 16 and top > Fraction(10001, 10000):
            middle = 2 * floor if top > 4 * floor else _between(floor, top, Fraction(1, 2))
            floor, top = (middle, top) if self._kernel(middle) else (floor, middle)
        self._probe(top)
        for _ in range(PROBES):
            if self._probe(_between(1, Fraction(bounds.high), Fraction(3, 4))):
                break
        while not bounds.settled:
            self._probe(Fraction(bounds.low))

    def _ceiling(self) -> Exact:
        """A factor that only members with a score of 0 can beat."""
        instance = self.case.instance
        old = [total for paper in range(len(instance.papers)) if (total := sum(self.case.old_scores(paper)))]
        reviews = sum(paper.reviews for paper in instance.papers)
        greatest = Fraction(float(instance.view.floats.max(initial=0)))
        return 2 + int(reviews * 2 * (greatest + 1) / min(old, default=1))

    def _kernel(self, factor: Exact) -> list[int]:
        if factor not in self.peeled:
            before, left = self.peeled[max(known for known in self.peeled if known <= factor)]
            order, kernel = peel(replace(self.case, factor=factor), self.deadline, left)
            self.peeled[factor] = before + order, kernel
        return self.peeled[factor][1] or []

    def _probe(self, factor: Exact) -> bool:
        """Is α above this factor? Either answer tightens the bounds."""
        case = replace(self.case, factor=factor)
        self._kernel(factor)
        kernel = confirm_peeling(case, self.peeled[factor][0])
        deviation = search_kernel(case, kernel, self.deadline) if kernel else None
        if deviation is None:
            self.bounds.high = min(self.bounds.high, factor)
            return False
        confirm_witness(case, deviation)
        self.bounds.low, self.bounds.witness = factor_of(self.case, deviation), deviation
        return True


def _between(low: Exact, high: Exact, share: Fraction) -> Fraction:
    return low + (high - low) * share
