"""α: the largest factor by which every member of a blocking coalition multiplies her score.

The paper's measures of an assignment (its Section 4).
"""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor, inf, nextafter
from typing import Any

from cobra import Assignment, InputError, Instance
from cobra.scores import Exact
from verify.checks.backends import search_kernel
from verify.checks.candidates import narrowed
from verify.checks.case import Case, Deviation
from verify.checks.extensions import ADDITIVE
from verify.checks.peeling import peel, peel_and_recheck
from verify.checks.recheck import confirm_peeling, confirm_witness
from verify.checks.validity import held
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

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


MEASURES = ("usw", "esw", "alpha", "largest_coalition")
OF_COALITIONS = MEASURES[2:]


def plain_number(value: Factor, toward: float | None = None) -> Any:
    """A JSON value. A bound is rounded outward, so that it stays true."""
    if value == inf:
        return "unbounded"
    if isinstance(value, int) or value > 1e308:
        return int(value)
    near = float(value)
    return nextafter(near, toward) if toward and near != value and (near < value) == (toward > 0) else near


def plain_bounds(bounds: Bounds, *, is_alpha: bool = True) -> list[Any]:
    """Two JSON values, equal if it is settled. An α of 1 means in the core, so nothing above 1 is rounded to it."""
    ends = (
        [plain_number(bounds.low)] * 2
        if bounds.settled
        else [plain_number(bounds.low, -inf), plain_number(bounds.high, inf)]
    )
    return [nextafter(1, 2) if is_alpha and bounds.low > 1 and end == 1 else end for end in ends]


def measure(
    instance: Instance, assignment: Assignment, only: Collection[str] = MEASURES, time_limit: float | None = None
) -> dict[str, Bounds]:
    """The assignment must be valid. The time limit covers all the measures together."""
    case, deadline = Case(instance, held(instance, assignment), ADDITIVE), Deadline(time_limit)
    totals = [sum(case.old_scores(paper)) for paper in range(len(instance.papers))]
    welfare = {"usw": Fraction(sum(totals), len(totals)), "esw": min(totals)}
    found = {name: Bounds(value, value) for name, value in welfare.items() if name in only}
    if "alpha" in only:
        require_non_negative(instance)
        shared = time_limit is not None and "largest_coalition" in only
        found["alpha"] = alpha(case, deadline.within(deadline.left() * 2 / 3) if shared else deadline)
    if "largest_coalition" in only:
        known = found.get("alpha")
        in_core = known is not None and known.high == 1
        found["largest_coalition"] = (
            Bounds(0, 0) if in_core else largest_coalition(case, deadline, known.witness if known else None)
        )
        if known and not known.settled:
            _tighten(known, case, found["largest_coalition"])
    return found


def _tighten(factor: Bounds, case: Case, size: Bounds) -> None:
    """What the search for the largest coalition proved about α."""
    if size.high == 0:
        factor.high = 1
    elif size.witness and (reached := factor_of(case, size.witness)) > factor.low:
        factor.low, factor.witness = reached, size.witness


def largest_coalition(case: Case, deadline: Deadline, start: Deviation | None = None) -> Bounds:
    """The most members in any blocking coalition; 0 in the core."""
    bounds = Bounds(0, sum(map(bool, case.instance.view.papers_of)))

    def keep(deviation: Deviation | None) -> None:
        if deviation and len(case.coalition(deviation)) > bounds.low:
            confirm_witness(case, deviation)
            bounds.low, bounds.witness = len(case.coalition(deviation)), deviation

    try:
        keep(start)
        _, kernel = peel_and_recheck(case, deadline)
        bounds.high = len(kernel)
        keep(start or (search_kernel(case, kernel, deadline) if kernel else None))
        if not bounds.low:
            bounds.high = 0
        if not bounds.settled:
            from verify.checks.cpsat import Deviations

            candidates = narrowed(case, kernel, deadline)
            candidates.confirm(case)  # The solver's bound counts, even if it never answers "none".
            search = Deviations(case, candidates, deadline)
            size = sum(search.member.values())
            search.model.maximize(size)
            try:
                while bounds.low + 1 <= search.bound + 1e-6:
                    search.model.add(size >= int(bounds.low) + 1)
                    if (larger := search.find(deadline)) is None:
                        search.bound = 0
                    keep(larger)
            finally:
                bounds.high = max(bounds.low, floor(min(bounds.high, search.bound + 1e-6)))
    except UndecidedError:
        pass
    return bounds
