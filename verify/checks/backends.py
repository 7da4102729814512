"""The back ends. Solvers are imported on first use: they load slowly, and can clash with a user's own.

z3's word on the one answer that nothing else rechecks: a solver's "no coalition blocks".
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Literal

from verify.checks import brute
from verify.checks.candidates import FIRST_LOOK, narrowed
from verify.checks.case import Case, Deviation
from verify.checks.growing import Grower
from verify.checks.peeling import peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.errors import HarnessError, UndecidedError
from verify.support.deadline import Deadline
from verify.support.words import counted

LARGE_MODEL = 20_000  # pairs
LARGE_KERNEL = 300  # agents, among whom it is quicker to grow a coalition than to build a model
STEPS_EACH = 6


@dataclass(frozen=True)
class Answer:
    deviation: Deviation | None
    method: str
    peeled: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def _auto(case: Case, deadline: Deadline) -> Answer:
    if not case.extension.within_possible:
        return Answer(brute.search(case, deadline), "brute force")
    order, kernel = peel_and_recheck(case, deadline)
    if not kernel:
        return Answer(None, "peeling", tuple(order))
    left = f"the {counted(len(kernel), 'agent')} left"
    if deviation := _grown(case, kernel, deadline):
        return Answer(deviation, f"peeling, then a coalition grown among {left}", tuple(order))
    return Answer(_solved(case, kernel, deadline), f"peeling, then CP-SAT on {left}", tuple(order))


def search_kernel(case: Case, kernel: list[int], deadline: Deadline) -> Deviation | None:
    return _grown(case, kernel, deadline) or _solved(case, kernel, deadline)


def _grown(case: Case, kernel: list[int], deadline: Deadline) -> Deviation | None:
    if len(kernel) <= LARGE_KERNEL:
        return None
    grower = Grower(case, kernel, deadline)
    return grower.grow(grower.starts(), STEPS_EACH * len(kernel))


def _solved(case: Case, kernel: list[int], deadline: Deadline) -> Deviation | None:
    from verify.checks.cpsat import Deviations, search_by_asking

    if case.extension.user_rule:
        return search_by_asking(case, kernel, deadline)
    depth, extra = FIRST_LOOK, 1
    while True:
        candidates = narrowed(case, kernel, deadline, depth)
        # Most deviations use only each paper's best few reviewers, and those make a far smaller model.
        while (
            candidates.pairs() > LARGE_MODEL and (few := candidates.top(extra, case)).pairs() * 2 < candidates.pairs()
        ):
            if deviation := Deviations(case, few, deadline).find(deadline):
                return deviation
            extra *= 3
        if candidates.is_whole:
            return Deviations(case, candidates, deadline).find(deadline)
        depth *= 4


def _alone(module: str, method: str, case: Case, deadline: Deadline) -> Answer:
    return Answer(import_module(f"verify.checks.{module}").search(case, deadline), method)


BACKENDS: dict[str, Callable[[Case, Deadline], Answer]] = {
    "auto": _auto,
    "brute": partial(_alone, "brute", "brute force"),
    "cpsat": partial(_alone, "cpsat", "CP-SAT"),
    "z3": partial(_alone, "smt", "z3"),
}


def find_blocking(case: Case, deadline: Deadline, backend: str = "auto") -> Answer:
    """A rechecked blocking deviation, or that there is none. Raises `UndecidedError` otherwise."""
    answer = BACKENDS[backend](case, deadline)
    if answer.deviation is not None:
        confirm_witness(case, answer.deviation)
    return answer


Confirmation = Literal["agreed", "out-of-time", "not-needed"]
SECOND_OPINION_SECONDS = 60  # unless the user sets a time limit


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
