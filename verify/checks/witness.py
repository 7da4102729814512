"""Shrinks a blocking coalition into one that a programme chair can act on, with few papers and no member to spare.

The work is counted in steps, so that the same input gives the same coalition. The time limit is only a backstop.
"""

from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from cobra import InputError
from verify.checks.candidates import narrowed
from verify.checks.case import Case, Deviation
from verify.checks.growing import Grower
from verify.checks.peeling import peel_and_recheck
from verify.checks.recheck import confirm_witness, why_not_blocking
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

STEPS, PAPERS_PER_STEP = 1000, 4
"""Shrinking a blocking coalition may take `STEPS` steps, and one more for every `PAPERS_PER_STEP` papers."""
FEW_REMAINING, SMALL_MODEL = 200, 3000
"""CP-SAT is asked for the blocking coalition with the fewest papers only if at most `FEW_REMAINING` agents might be in
one. It is never asked about more than `SMALL_MODEL` pairs of a paper and a reviewer.
"""
EFFORT = 0.2
"""CP-SAT's deterministic seconds for one solve."""
QUESTIONS = 12
"""The most models that are put to CP-SAT while shrinking one blocking coalition."""
TRIES = 60
"""The most CP-SAT solves while shrinking one coalition, as a user's rule for gains may keep rejecting solutions."""


@dataclass
class Witness:
    """A blocking coalition's papers and their new reviewers, as they will be shown to the user."""

    deviation: Deviation
    is_minimal: bool = False
    """Whether it is proven that no part of the coalition could leave without the rest."""


def small_witness(case: Case, deviation: Deviation, remaining: list[int], deadline: Deadline) -> Witness:
    """Return a verified blocking coalition of agents in `remaining`, as small as a limited search can make it."""
    search = _SmallWitnessSearch(case, deviation, deadline)
    # Shrinking the coalition is optional. If time runs out, or a user's own rule for when an author gains raises an
    # error on the new reviewers tried here, keep the smallest blocking coalition found so far.
    with suppress(UndecidedError, InputError):
        search.from_other_starts(remaining)
        search.fewest_papers(remaining)
        search.drop_members()
        search.raise_gains()
    confirm_witness(case, search.best.deviation)
    return search.best


class _SmallWitnessSearch:
    """A search for a smaller blocking coalition, which keeps the smallest so far in `best`."""

    def __init__(self, case: Case, deviation: Deviation, deadline: Deadline) -> None:
        self.case, self.deadline, self.best = case, deadline, Witness(deviation)
        self.steps, self.questions = STEPS + len(case.instance.papers) // PAPERS_PER_STEP, QUESTIONS
        self.tries = iter(range(TRIES))

    def from_other_starts(self, remaining: list[int]) -> None:
        """Look greedily for a smaller blocking coalition from each agent in turn, until the steps run out."""
        grower = Grower(self.case, remaining, self.deadline)
        for start in grower.starts():
            if grower.steps < self.steps:
                self._keep_smaller(grower.grow([start], self.steps - grower.steps, most=2 * len(self.best.deviation)))

    def fewest_papers(self, remaining: list[int]) -> None:
        """Ask CP-SAT for a blocking coalition with fewer papers, if `remaining` has few enough agents."""
        if len(self.best.deviation) > 2 and len(remaining) <= FEW_REMAINING:
            with suppress(UndecidedError):
                self._keep_smaller(self._ask_cpsat(remaining, fewer_than=len(self.best.deviation)))

    def drop_members(self) -> None:
        """Try to drop each member of the blocking coalition in turn, and record whether it is then proven minimal.

        One try for each member is enough: if nothing blocks without her, every smaller coalition needs her too.
        """
        tried: set[int] = set()
        proven, work = True, 0
        while untried := [a for a in self.case.coalition(self.best.deviation) if a not in tried]:
            members = self.case.coalition(self.best.deviation)
            if (work := work + len(members)) > 10 * self.steps:
                return
            tried.add(untried[0])
            rest = peel_and_recheck(self.case, self.deadline, [agent for agent in members if agent != untried[0]])[1]
            try:
                grower = Grower(self.case, rest, self.deadline)
                found = rest and (grower.grow(grower.starts(), 4 * len(rest)) or self._ask_cpsat(rest))
            except UndecidedError:
                found, proven = None, False
            self.best.deviation = found or self.best.deviation
        # With a user's own rule for when an author gains, the search relies on her unproven word that every gain needs
        # a better reviewer. So the coalition is then never reported as minimal.
        self.best.is_minimal = proven and not self.case.extension.user_rule

    def raise_gains(self) -> None:
        """Try to give the coalition's papers better reviewers, from among its members who have spare capacity.

        The change is kept only if the coalition still blocks.
        """
        case, view, members = self.case, self.case.instance.view, self.case.coalition(self.best.deviation)
        grower, better = Grower(case, members, self.deadline), dict(self.best.deviation)
        loads = Counter(agent for reviewers in better.values() for agent in reviewers)
        for paper, reviewers in better.items():
            loads.subtract(reviewers)
            options = dict.fromkeys([*reviewers, *grower.ranked(paper)])
            free = [agent for agent in options if loads[agent] < view.limits[agent]]
            better[paper] = sorted(free, key=lambda agent: -view.key(paper, agent))[: len(reviewers)]
            loads.update(better[paper])
        if not why_not_blocking(case, better):
            self.best.deviation = better

    def _ask_cpsat(self, agents: list[int], fewer_than: int | None = None) -> Deviation | None:
        """Find a blocking coalition of these agents with few papers, or return None if CP-SAT proves that none exists.

        If `fewer_than` is given, only coalitions with fewer papers count. `UndecidedError` means that CP-SAT's allowed
        effort ran out.
        """
        from verify.checks.cpsat import Deviations
        from verify.checks.cpsat_tools import total

        self.questions -= 1
        if self.questions < 0 or (candidates := narrowed(self.case, agents, self.deadline)).pairs() > SMALL_MODEL:
            raise UndecidedError("the search for a smaller coalition used up its allowed effort")
        search = Deviations(self.case, candidates, self.deadline)
        search.model.minimize(size := total(list(search.leaves.values())))
        if fewer_than:
            search.model.add(size < fewer_than)
        return search.find(self.deadline, EFFORT, self.tries)

    def _keep_smaller(self, found: Deviation | None) -> None:
        if found:
            self.best.deviation = min(self.best.deviation, found, key=lambda d: (len(d), len(self.case.coalition(d))))
