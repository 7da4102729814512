"""The search under a user's marked extension, of which nothing is known but what it answers.

Only offers that are better in some position can be gains, so only those are put to it. For an author with one paper
the answers are summed up as floors for CP-SAT. Whatever else it proposes is ruled out one outcome at a time.
"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, islice
from operator import le

from verify.checks import recheck
from verify.checks.candidates import Candidates, among, narrowed
from verify.checks.case import Case, Deviation
from verify.checks.cpsat import Deviations
from verify.checks.peeling import peel_and_recheck
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline

Places = tuple[int, ...]
"""An offer, as places in a list of reviewers that has the best first."""
ROUNDS = (100, 1), (1000, 3), (10_000, 9), (200_000, 27)
"""How many offers an author is asked about before she is left in the kernel, and how far down a quick search looks."""
QUICK_EFFORT = 2.0


def search_by_asking(case: Case, kernel: list[int], deadline: Deadline) -> Deviation | None:
    asker = _Asker(case, deadline)
    for patience, extra in ROUNDS:
        kernel = asker.shed(kernel, patience)
        candidates = narrowed(case, kernel, deadline)
        if not candidates.reviewers:
            candidates.confirm(case)
            return None
        few = replace(candidates.top(extra, case), one_paper=frozenset(kernel))
        if few == candidates:
            break
        with suppress(UndecidedError):
            if deviation := Deviations(case, asker.floored(few, patience), deadline).find(deadline, QUICK_EFFORT):
                return deviation
    return Deviations(case, asker.floored(candidates, ROUNDS[-1][0]), deadline).find(deadline)


class _Asker:
    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.deadline = case, deadline
        self.answers: dict[tuple[int, ...], bool] = {}

    def shed(self, kernel: list[int], patience: int) -> list[int]:
        """Remove each author who can bring just one paper, and refuses every offer for it from those who are left."""
        while True:
            _, kernel = peel_and_recheck(self.case, self.deadline, kernel)
            candidates = among(self.case, kernel)
            reviewers, left = candidates.reviewers, set(kernel)
            for agent in kernel:
                own = [paper for paper in self.case.recorded.papers_of[agent] if paper in reviewers]
                if len(own) == 1:
                    ranked = [reviewer for reviewer in reviewers[own[0]] if reviewer in left]
                    offers = self._offers(own[0], ranked)
                    gains = any(self._gains(agent, own[0], ranked, offer) for offer in islice(offers, patience))
                    if not gains and next(offers, None) is None:
                        left.remove(agent)
            if len(left) == len(kernel):
                return kernel
            candidates.confirm(self.case)
            kernel = sorted(left)

    def floored(self, candidates: Candidates, patience: int) -> Candidates:
        floors = {}
        for paper, ranked in candidates.reviewers.items():
            for agent in candidates.one_paper.intersection(self.case.recorded.authors[paper]):
                if len(offers := list(islice(self._offers(paper, ranked), patience + 1))) <= patience:
                    floors[agent, paper] = self._floors(agent, paper, ranked, offers)
        return replace(candidates, floors=floors)

    def _floors(self, agent: int, paper: int, ranked: list[int], offers: list[Places]) -> list[Places]:
        """Her worst gains. Going from the worst offer up, one that is above a floor need not be asked about."""
        floors: list[Places] = []
        for offer in reversed(offers):
            above = any(all(map(le, offer, floor)) for floor in reversed(floors))
            if not above and self._gains(agent, paper, ranked, offer):
                floors.append(offer)
        return floors

    def _gains(self, agent: int, paper: int, ranked: list[int], offer: Places) -> bool:
        reviewers = [ranked[place] for place in offer]
        if (key := (agent, paper, *reviewers)) not in self.answers:
            self.deadline.check()
            self.answers[key] = recheck.gains(self.case, agent, {paper: reviewers})
        return self.answers[key]

    def _offers(self, paper: int, ranked: list[int]) -> Iterator[Places]:
        key = self.case.recorded.key
        keys = [-key(paper, agent) for agent in ranked]
        old_keys = sorted(-key(paper, agent) for agent in self.case.held[paper])
        return _better_somewhere([bisect_left(keys, old) for old in old_keys], len(keys))


def _better_somewhere(ends: Sequence[int], size: int, start: int = 0) -> Iterator[Places]:
    """In lexicographic order, the rising places below `size` of which some j-th is before `ends[j]`."""
    for place in range(start, size - len(ends) + 1):
        if place < ends[0]:
            rests: Iterator[Places] = combinations(range(place + 1, size), len(ends) - 1)
        elif any(place + later < end for later, end in enumerate(ends)):
            rests = _better_somewhere(ends[1:], size, place + 1)
        else:
            return
        yield from ((place, *rest) for rest in rests)
