"""The back ends, which are the ways to search for a blocking coalition, and z3's second opinion on finding none.

Solvers are imported on first use, because they load slowly and can clash with a solver that the user has loaded.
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

LARGE_MODEL = 20_000
"""With more pairs of a paper and a reviewer than this, CP-SAT first tries only each paper's best reviewers."""
MANY_REMAINING = 300
"""If more agents than this might be in a blocking coalition, a greedy search is tried before the slower CP-SAT."""
STEPS_EACH = 6
"""How many steps the greedy search for a blocking coalition may take, for each agent who might be in one."""
Confirmation = Literal["agreed", "out-of-time", "not-needed"]
"""What came of asking z3 for a second opinion on the verdict "in the core"."""
SECOND_OPINION_SECONDS = 60
"""How long z3 may take over a second opinion, unless the user sets a time limit."""


@dataclass(frozen=True)
class Answer:
    """The result of a search for a blocking coalition.

    `deviation` has the new reviewers of the coalition's papers, or is None if nothing blocks. `peeled` has the agents
    who were ruled out before the search, in order.
    """

    deviation: Deviation | None
    method: str
    peeled: tuple[int, ...] = ()
    warnings: tuple[str, ...] = ()


def _auto(case: Case, deadline: Deadline) -> Answer:
    """Rule out the agents who cannot gain, and then search the others for a blocking coalition.

    A user's own rule for when an author gains is left to brute force, unless a decorator declares that every gain needs
    a better reviewer.
    """
    if not case.extension.within_possible:
        return Answer(brute.search(case, deadline), "brute force")
    order, remaining = peel_and_recheck(case, deadline)
    if not remaining:
        return Answer(None, "peeling", tuple(order))
    left = f"the {counted(len(remaining), 'agent')} left"
    if deviation := _grown(case, remaining, deadline):
        return Answer(deviation, f"peeling, then a coalition grown among {left}", tuple(order))
    return Answer(_solved(case, remaining, deadline), f"peeling, then CP-SAT on {left}", tuple(order))


def search_remaining(case: Case, remaining: list[int], deadline: Deadline) -> Deviation | None:
    """Find a blocking coalition of agents in `remaining`. Return its papers' new reviewers, or None if none exists."""
    return _grown(case, remaining, deadline) or _solved(case, remaining, deadline)


def _grown(case: Case, remaining: list[int], deadline: Deadline) -> Deviation | None:
    """If `remaining` has many agents, look greedily for a blocking coalition among them. None proves nothing."""
    if len(remaining) <= MANY_REMAINING:
        return None
    grower = Grower(case, remaining, deadline)
    return grower.grow(grower.starts(), STEPS_EACH * len(remaining))


def _solved(case: Case, remaining: list[int], deadline: Deadline) -> Deviation | None:
    """Have CP-SAT find a blocking coalition of agents in `remaining`, or prove that there is none."""
    from verify.checks.cpsat import Deviations, search_by_asking

    if case.extension.user_rule:
        return search_by_asking(case, remaining, deadline)
    depth, extra = FIRST_LOOK, 1
    while True:
        candidates = narrowed(case, remaining, deadline, depth)
        # Most blocking coalitions need only each paper's best few reviewers, which make a far smaller model.
        while (
            candidates.pairs() > LARGE_MODEL and (few := candidates.top(extra, case)).pairs() * 2 < candidates.pairs()
        ):
            if deviation := Deviations(case, few, deadline).find(deadline):
                return deviation
            extra *= 3
        if candidates.is_whole:
            return Deviations(case, candidates, deadline).find(deadline)
        depth *= 4


def _search_whole_instance(module: str, method: str, case: Case, deadline: Deadline) -> Answer:
    """Search all the agents for a blocking coalition with the named module's `search`, ruling nobody out first."""
    return Answer(import_module(f"verify.checks.{module}").search(case, deadline), method)


BACKENDS: dict[str, Callable[[Case, Deadline], Answer]] = {
    "auto": _auto,
    "brute": partial(_search_whole_instance, "brute", "brute force"),
    "cpsat": partial(_search_whole_instance, "cpsat", "CP-SAT"),
    "z3": partial(_search_whole_instance, "smt", "z3"),
}


def find_blocking(case: Case, deadline: Deadline, backend: str = "auto") -> Answer:
    """Search for a blocking coalition by the named method, and verify any that is found with separate code.

    A time-out raises `UndecidedError`.
    """
    answer = BACKENDS[backend](case, deadline)
    if answer.deviation is not None:
        confirm_witness(case, answer.deviation)
    return answer


def second_opinion(case: Case, deadline: Deadline) -> Confirmation:
    """Ask z3 to confirm that no coalition blocks the assignment. Raise `HarnessError` if z3 finds one that does."""
    from verify.checks.smt import search

    try:
        _, remaining = peel_and_recheck(case, deadline)
        deviation = search(case, deadline, remaining)
    except UndecidedError:
        return "out-of-time"
    if deviation is None:
        return "agreed"
    confirm_witness(case, deviation)
    raise HarnessError(
        "z3 disagrees: the assignment was found in the core, but this deviation blocks it, as an exact recheck "
        f"confirms: {case.best_first(deviation)}"
    )
