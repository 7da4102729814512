"""The claim `non-empty-core`: some valid assignment is in the core. Where none is, no algorithm can succeed."""

from cobra import Instance
from verify.algorithms.flows import is_feasible
from verify.checks import brute
from verify.checks.backends import find_blocking
from verify.checks.case import Case
from verify.checks.emptiness import needed_deviations
from verify.checks.extensions import ADDITIVE, POSSIBLE, Extension
from verify.checks.peeling import peel
from verify.checks.recheck import confirm_peeling
from verify.checks.validity import positions, unknown_ids
from verify.claims.claim import InstanceClaim
from verify.claims.counterexample import Counterexample
from verify.errors import HarnessError, UndecidedError
from verify.support.deadline import Deadline

NON_EMPTY = "non-empty-core"
EMPTY = "The core of this instance is empty: no algorithm could have passed."
ALL_BLOCKED = "Each valid assignment is blocked by one of these deviations, as z3 confirms:"
MAX_LISTED = 5000
"""The most assignments that are checked one by one to see if the core is empty. With more, a solver is used."""
SECONDS = 60


def empty_core(instance: Instance) -> Counterexample | None:
    """Return a counterexample if no assignment is in the core when authors compare total scores, or else None.

    The instance must have a valid assignment.
    """
    from verify.algorithms.core_optimal import core_optimal

    if brute.count_assignments(instance) <= MAX_LISTED and _some_assignment_peels(instance):
        return None
    found = core_optimal(instance, gap=float("inf"), time_limit=SECONDS)
    if found.status == "undecided":
        raise UndecidedError(f"{SECONDS} s did not settle whether the core is empty, for {instance!r}")
    if found.status != "empty":
        return None
    return Counterexample(
        NON_EMPTY, instance, extension="additive", deviations=found.deviations, details=(ALL_BLOCKED,), known=True
    )


def _some_assignment_peels(instance: Instance) -> bool:
    """Whether a quick test proves that one of the 30 highest-scoring assignments is in the core.

    The test, called peeling, keeps removing an agent who could not gain even with the best remaining reviewers, and
    succeeds if nobody is left. On a tiny instance this is much quicker than a solver.
    """
    rows = instance.matrix.tolist()
    valid = brute.valid_assignments(instance)
    for reviewers in sorted(valid, key=lambda held: -sum(rows[p][a] for p, s in enumerate(held) for a in s))[:30]:
        order, remaining = peel(case := Case(instance, reviewers, ADDITIVE), Deadline())
        if not remaining and not confirm_peeling(case, order):
            return True
    return False


def is_known_empty(instance: Instance, extension: Extension) -> bool:
    """Whether the core is proven to be empty under `extension`, the rule for when an author gains.

    False may also mean that nothing was proven.
    """
    if brute.count_assignments(instance) <= MAX_LISTED:
        cases = (Case(instance, reviewers, extension) for reviewers in brute.valid_assignments(instance))
        return all(find_blocking(case, Deadline()).deviation for case in cases)
    try:
        return extension in (ADDITIVE, POSSIBLE) and empty_core(instance) is not None
    except UndecidedError:
        return False


def _flaws(stored: Counterexample) -> list[str]:
    """List the reasons why a stored proof that the core is empty is wrong.

    The proof is a list of ways for coalitions to leave, of which at least one must block each valid assignment.
    """
    instance, deviations = stored.instance, stored.deviations or []
    if unknown := [flaw for deviation in deviations for flaw in unknown_ids(instance, deviation)]:
        return unknown
    if not is_feasible(instance):
        return ["the instance has no valid assignment"]
    try:
        needed_deviations(instance, [positions(instance, deviation) for deviation in deviations], None, Deadline())
    except HarnessError as error:
        return [str(error)]
    return []


NEVER_EMPTY = InstanceClaim(
    NON_EMPTY, empty_core, _flaws, about_the_core=True, statement="the core is never empty under {extension}"
)
