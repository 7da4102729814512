"""z3's word on the one answer that nothing else rechecks: a solver's "no coalition blocks"."""

from typing import Literal

from verify.checks.case import Case
from verify.checks.peeling import peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.errors import HarnessError, UndecidedError
from verify.runtime.deadline import Deadline

Confirmation = Literal["agreed", "out-of-time", "not-needed"]
SECONDS = 60  # unless the user sets a time limit


def second_opinion(case: Case, deadline: Deadline) -> Confirmation:
    """For an assignment that was found in the core. Disagreement is a `HarnessError`."""
    from verify.checks.smt import search

    try:
        _, kernel = peel_and_recheck(case, deadline)
        deviation = search(case, deadline, kernel)
    except UndecidedError:
        return "out-of-time"
    if deviation is None:
        return "agreed"
    confirm_witness(case, deviation)
    raise HarnessError(
        "z3 disagrees: the assignment was found in the core, but this deviation blocks it, as an exact recheck "
        f"confirms: {case.best_first(deviation)}"
    )
