"""From some blocking deviation to one that a chair can act on: few papers, and no member to spare.

The work is counted in steps, so that the same input gives the same witness. The clock is only a backstop.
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
SMALL_KERNEL, SMALL_MODEL = 200, 3000  # agents, and pairs
EFFORT = 0.2  # CP-SAT's deterministic seconds, for one question
QUESTIONS = 12
TRIES = 60  # for all questions together, since a user's rule may refuse one solution after another


@dataclass
class Witness:
    deviation: Deviation
    is_minimal: bool = False
    """It is proven that no part of the coalition could leave without the rest."""


def small_witness(case: Case, deviation: Deviation, kernel: list[int], deadline: Deadline) -> Witness:
    search = _Search(case, deviation, deadline)
    with suppress(UndecidedError, InputError):  # a user's rule may fail on an offer that the verdict did not need
        search.from_other_starts(kernel)
        search.fewest_papers(kernel)
        search.drop_members()
        search.raise_gains()
    confirm_witness(case, search.best.deviation)
    return search.best


class _Search:
    def __init__(self, case: Case, deviation: Deviation, deadline: Deadline) -> None:
        self.case, self.deadline, self.best = case, deadline, Witness(deviation)
        self.steps, self.questions = STEPS + len(case.instance.papers) // PAPERS_PER_STEP, QUESTIONS
        self.tries = iter(range(TRIES))

    def from_other_starts(self, kernel: list[int]) -> None:
        grower = Grower(self.case, kernel, self.deadline)
        for start in grower.starts():
            if grower.steps < self.steps:
                self._keep(grower.grow([start], self.steps - grower.steps, most=2 * len(self.best.deviation)))

    def fewest_papers(self, kernel: list[int]) -> None:
        if len(self.best.deviation) > 2 and len(kernel) <= SMALL_KERNEL:
            with suppress(UndecidedError):
                self._keep(self._ask(kernel, fewer_than=len(self.best.deviation)))

    def drop_members(self) -> None:
        """One without whom nothing blocks is needed in every smaller coalition too."""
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
                found = rest and (grower.grow(grower.starts(), 4 * len(rest)) or self._ask(rest))
            except UndecidedError:
                found, proven = None, False
            self.best.deviation = found or self.best.deviation
        self.best.is_minimal = proven and not self.case.extension.user_rule  # which would rest on its mark

    def raise_gains(self) -> None:
        """Each paper takes the best members who still have room."""
        case, view, members = self.case, self.case.instance.view, self.case.coalition(self.best.deviation)
        grower, better = Grower(case, members, self.deadline), dict(self.best.deviation)
        loads = Counter(agent for reviewers in better.values() for agent in reviewers)
        for paper, reviewers in better.items():
            loads.subtract(reviewers)
            free = [
                agent
                for agent in dict.fromkeys([*reviewers, *grower.ranked(paper)])
                if loads[agent] < view.limits[agent]
            ]
            better[paper] = sorted(free, key=lambda agent: -view.key(paper, agent))[: len(reviewers)]
            loads.update(better[paper])
        if not why_not_blocking(case, better):
            self.best.deviation = better

    def _ask(self, agents: list[int], fewer_than: int | None = None) -> Deviation | None:
        from verify.checks.cpsat import Deviations
        from verify.checks.cpsat_tools import total

        self.questions -= 1
        if self.questions < 0 or (candidates := narrowed(self.case, agents, self.deadline)).pairs() > SMALL_MODEL:
            raise UndecidedError("the effort allowed was spent")
        search = Deviations(self.case, candidates, self.deadline)
        search.model.minimize(size := total(list(search.leaves.values())))
        if fewer_than:
            search.model.add(size < fewer_than)
        return search.find(self.deadline, EFFORT, self.tries)

    def _keep(self, found: Deviation | None) -> None:
        options = [self.best.deviation, *([found] if found else [])]
        self.best.deviation = min(options, key=lambda option: (len(option), len(self.case.coalition(option))))
