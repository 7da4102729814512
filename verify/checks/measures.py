"""The paper's measures of an assignment (its Section 4)."""

from collections.abc import Collection
from fractions import Fraction
from math import floor, inf, nextafter
from typing import Any

from cobra import Assignment, Instance
from verify.checks.alpha import Bounds, Factor, alpha, factor_of, require_non_negative
from verify.checks.backends import search_kernel
from verify.checks.candidates import narrowed
from verify.checks.case import Case, Deviation
from verify.checks.extensions import ADDITIVE
from verify.checks.peeling import peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.checks.validity import held
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline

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
