"""Is any assignment in the core? Where none is, no algorithm could have passed."""

from cobra import Instance
from verify.checks import brute
from verify.checks.backends import find_blocking
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE, POSSIBLE, Extension
from verify.checks.peeling import peel
from verify.checks.recheck import confirm_peeling
from verify.claims.counterexample import Counterexample
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

NON_EMPTY = "non-empty-core"
EMPTY = "The core of this instance is empty: no algorithm could have passed."
MAX_LISTED = 5000  # assignments
SECONDS = 60


def empty_core(instance: Instance) -> Counterexample | None:
    """The refutation of "the core under `additive` is never empty", if this feasible instance is one."""
    from verify.algorithms.core_optimal import core_optimal

    if brute.count_assignments(instance) <= MAX_LISTED and _some_assignment_peels(instance):
        return None
    found = core_optimal(instance, gap=float("inf"), time_limit=SECONDS)
    if found.status == "undecided":
        raise UndecidedError(f"{SECONDS} s did not settle whether the core is empty, for {instance!r}")
    if found.status != "empty":
        return None
    detail = "Each valid assignment is blocked by one of these deviations, as z3 confirms:"
    return Counterexample(
        "non-empty-core", instance, extension="additive", deviations=found.deviations, details=(detail,), known=True
    )


def _some_assignment_peels(instance: Instance) -> bool:
    """Much quicker than a solver on tiny instances. The best totals are the likeliest."""
    rows = instance.matrix.tolist()
    ranked = sorted(
        brute.valid_assignments(instance), key=lambda r: -sum(rows[p][a] for p, s in enumerate(r) for a in s)
    )
    for reviewers in ranked[:30]:
        order, kernel = peel(case := Case(instance, reviewers, ADDITIVE), Deadline())
        if not kernel and not confirm_peeling(case, order):
            return True
    return False


def is_known_empty(instance: Instance, extension: Extension) -> bool:
    """True only if it is proven."""
    if brute.count_assignments(instance) <= MAX_LISTED:
        cases = (Case(instance, reviewers, extension) for reviewers in brute.valid_assignments(instance))
        return all(find_blocking(case, Deadline()).deviation for case in cases)
    try:
        return extension in (ADDITIVE, POSSIBLE) and empty_core(instance) is not None
    except UndecidedError:
        return False
