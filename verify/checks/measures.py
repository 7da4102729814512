"""The measures of an assignment from Section 4 of the CoBRA paper.

`usw` is the mean score of a paper, and `esw` is the least. α is the largest factor by which every member of some
blocking coalition multiplies her score. `largest_coalition` is the most members of any blocking coalition.
"""

import contextlib
from collections.abc import Collection
from dataclasses import dataclass, replace
from fractions import Fraction
from math import floor, inf, nextafter
from typing import Any

from cobra import Assignment, InputError, Instance
from cobra.scores import Exact
from verify.checks.backends import search_remaining
from verify.checks.candidates import narrowed
from verify.checks.case import Case, Deviation
from verify.checks.extensions import ADDITIVE
from verify.checks.peeling import peel, peel_and_recheck
from verify.checks.recheck import confirm_peeling, confirm_witness
from verify.checks.validity import held
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

Factor = Exact | float
"""The value of a measure. It is exact, and is a float only when it is infinite."""
PROBES = 6
"""How many guesses at α are tried a little below its upper bound, before the search works up from its lower bound.

α is the largest factor by which all members of some coalition can multiply their scores.
"""
MEASURES = ("usw", "esw", "alpha", "largest_coalition")
OF_COALITIONS = MEASURES[2:]
"""The measures that need a search for blocking coalitions."""


@dataclass
class Bounds:
    """Proven lower and upper bounds on a measure, with a blocking coalition that attains the lower bound, if known."""

    low: Factor
    high: Factor
    witness: Deviation | None = None

    @property
    def settled(self) -> bool:
        """Whether the two bounds are equal, so that the measure is known exactly."""
        return self.low == self.high


def measure(
    instance: Instance, assignment: Assignment, only: Collection[str] = MEASURES, time_limit: float | None = None
) -> dict[str, Bounds]:
    """Return bounds on each measure named in `only`, for a valid assignment. All the measures share the time limit."""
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
            _tighten_alpha(known, case, found["largest_coalition"])
    return found


def _tighten_alpha(factor: Bounds, case: Case, size: Bounds) -> None:
    """Use the result of the search for the largest blocking coalition, `size`, to narrow the bounds on α in `factor`.

    α is the largest factor by which all members of some coalition can multiply their scores. It is 1 if no coalition
    blocks, and otherwise at least the factor that the coalition in `size` achieves.
    """
    if size.high == 0:
        factor.high = 1
    elif size.witness and (reached := factor_of(case, size.witness)) > factor.low:
        factor.low, factor.witness = reached, size.witness


def has_negative_scores(instance: Instance) -> bool:
    """Whether any paper gives a negative score to an agent who may review it."""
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
    """Return the least factor by which a blocking coalition's member multiplies the score of the papers she brings."""
    factors: list[Factor] = []
    for agent in case.coalition(deviation):
        leaving = [paper for paper in case.instance.view.papers_of[agent] if paper in deviation]
        old, new = (sum(sum(case.scores(p, side[p])) for p in leaving) for side in (case.held, deviation))
        factors.append(Fraction(new, old) if old else inf)
    return min(factors)


def alpha(case: Case, deadline: Deadline) -> Bounds:
    """Return bounds on α, the largest factor by which all members of some coalition can multiply their scores.

    The bounds are equal if time allows. The extension must be `additive`, and no score may be negative.
    """
    search = _AlphaSearch(case, deadline)
    with contextlib.suppress(UndecidedError):
        search.run()
    return search.bounds


class _AlphaSearch:
    """A search for α, the largest factor by which all members of some coalition can multiply their scores.

    It asks whether a coalition still blocks when the authors' present scores are multiplied by a trial factor.
    """

    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.deadline, self.bounds = case, deadline, Bounds(1, inf)
        # For each factor tried, the agents ruled out of blocking coalitions and the agents left. A larger factor rules
        # out the same agents, so it can go on from there.
        self.peeled: dict[Exact, tuple[list[int], list[int] | None]] = {0: ([], None)}

    def run(self) -> None:
        """Tighten `bounds` on a coalition's largest gain factor until they meet. A time-out raises `UndecidedError`."""
        bounds, ceiling = self.bounds, self._ceiling()
        if not self._remaining_at(1):
            self._try_factor(1)
            return
        if self._try_factor(ceiling):
            return
        # The larger the trial factor, the fewer agents could multiply their scores by it, and the quicker the search.
        # So first bisect for about the least factor at which a quick test rules out every agent, and work down from it.
        floor, top = Fraction(1), Fraction(ceiling)
        while top - floor > (top - 1) / 16 and top > Fraction(10001, 10000):
            middle = 2 * floor if top > 4 * floor else (floor + top) / 2
            floor, top = (middle, top) if self._remaining_at(middle) else (floor, middle)
        self._try_factor(top)
        for _ in range(PROBES):
            if self._try_factor(1 + (Fraction(bounds.high) - 1) * Fraction(3, 4)):
                break
        while not bounds.settled:
            self._try_factor(Fraction(bounds.low))

    def _ceiling(self) -> Exact:
        """Return a factor so large that only an author whose score is now 0 could multiply her score by more."""
        instance = self.case.instance
        old = [total for paper in range(len(instance.papers)) if (total := sum(self.case.old_scores(paper)))]
        reviews = sum(paper.reviews for paper in instance.papers)
        greatest = Fraction(float(instance.view.floats.max(initial=0)))
        return 2 + int(reviews * 2 * (greatest + 1) / min(old, default=1))

    def _remaining_at(self, factor: Exact) -> list[int]:
        """Return the agents who might be in a coalition that multiplies all its scores by more than `factor`.

        The result is not verified here.
        """
        if factor not in self.peeled:
            before, left = self.peeled[max(known for known in self.peeled if known <= factor)]
            order, remaining = peel(replace(self.case, factor=factor), self.deadline, left)
            self.peeled[factor] = before + order, remaining
        return self.peeled[factor][1] or []

    def _try_factor(self, factor: Exact) -> bool:
        """Return whether some coalition can multiply all its scores by more than `factor`, and update `bounds`."""
        case = replace(self.case, factor=factor)
        self._remaining_at(factor)
        remaining = confirm_peeling(case, self.peeled[factor][0])
        deviation = search_remaining(case, remaining, self.deadline) if remaining else None
        if deviation is None:
            self.bounds.high = min(self.bounds.high, factor)
            return False
        confirm_witness(case, deviation)
        self.bounds.low, self.bounds.witness = factor_of(self.case, deviation), deviation
        return True


def plain_number(value: Factor, toward: float | None = None) -> Any:
    """Return the value as JSON can hold it. If `toward` is -inf or inf, round that way, so that a bound stays true."""
    if value == inf:
        return "unbounded"
    if isinstance(value, int) or value > 1e308:
        return int(value)
    near = float(value)
    return nextafter(near, toward) if toward and near != value and (near < value) == (toward > 0) else near


def plain_bounds(bounds: Bounds, *, is_alpha: bool = True) -> list[Any]:
    """Return the two bounds as JSON values.

    A gain factor α of 1 means "in the core", so with `is_alpha` no value above 1 is rounded down to 1.
    """
    if bounds.settled:
        ends = [plain_number(bounds.low)] * 2
    else:
        ends = [plain_number(bounds.low, -inf), plain_number(bounds.high, inf)]
    return [nextafter(1, 2) if is_alpha and bounds.low > 1 and end == 1 else end for end in ends]


def largest_coalition(case: Case, deadline: Deadline, start: Deviation | None = None) -> Bounds:
    """Return bounds on the most members that any blocking coalition has, which is 0 in the core.

    `start` has the new reviewers of a blocking coalition that is already known, if there is one.
    """
    bounds = Bounds(0, sum(map(bool, case.instance.view.papers_of)))

    def keep(deviation: Deviation | None) -> None:
        if deviation and len(case.coalition(deviation)) > bounds.low:
            confirm_witness(case, deviation)
            bounds.low, bounds.witness = len(case.coalition(deviation)), deviation

    with contextlib.suppress(UndecidedError):
        keep(start)
        _, remaining = peel_and_recheck(case, deadline)
        bounds.high = len(remaining)
        keep(start or (search_remaining(case, remaining, deadline) if remaining else None))
        if not bounds.low:
            bounds.high = 0
        if not bounds.settled:
            from verify.checks.cpsat import Deviations

            candidates = narrowed(case, remaining, deadline)
            # The solver's upper bound holds only if it is given every useful paper and reviewer, so verify that now.
            candidates.confirm(case)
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
    return bounds
