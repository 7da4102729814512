"""Peeling: remove agents who cannot gain among those left. Every blocking coalition is in the rest."""

from collections import defaultdict, deque
from typing import Any

import numpy as np

from verify.checks.case import Case
from verify.checks.recheck import confirm_peeling
from verify.support.deadline import Deadline

SHORTLIST = 48


def peel_and_recheck(case: Case, deadline: Deadline, among: list[int] | None = None) -> tuple[list[int], list[int]]:
    """As `peel`, for an answer that a verdict will rest on. The kernel comes from the recheck, not from the search."""
    order, _ = peel(case, deadline, None if among is None else list(among))  # The recheck keeps the original.
    return order, confirm_peeling(case, order, among)


def peel(case: Case, deadline: Deadline, among: list[int] | None = None) -> tuple[list[int], list[int]]:
    """The order of removal, and the kernel that remains of everyone, or of those `among`."""
    left = _Remaining(case, among)
    order: list[int] = []
    queue = deque(left.agents())
    pending = set(queue)
    watchers: dict[int, list[int]] = defaultdict(list)
    while queue:
        agent = queue.pop()
        if agent not in pending:
            continue
        deadline.check()
        pending.remove(agent)
        if helpers := left.helpers(agent):
            for helper in helpers:
                watchers[helper].append(agent)
            # Settle her helpers next, or everyone would wait on the same few and be woken again and again.
            queue.extend(helper for helper in helpers if helper in pending)
            continue
        left.remove(agent)
        order.append(agent)
        for watcher in watchers.pop(agent, ()):
            if left.present[watcher] and watcher not in pending:
                pending.add(watcher)
                queue.appendleft(watcher)
    return order, left.agents()


class _Remaining:
    """The agents who are left, and each paper's best reviewers among them."""

    def __init__(self, case: Case, among: list[int] | None) -> None:
        self.case, self.instance = case, case.instance
        everyone = range(len(self.instance.agents))
        chosen = everyone if among is None else set(among)
        self.present = [agent in chosen for agent in everyone]
        self.free = np.array(self.present) & (self.instance.limits > 0)
        self.shortlists: dict[int, tuple[list[int], bool]] = {}
        self.old: dict[int, list[Any]] = {}

    def agents(self) -> list[int]:
        return [agent for agent, present in enumerate(self.present) if present]

    def remove(self, agent: int) -> None:
        self.present[agent] = self.free[agent] = False

    def helpers(self, agent: int) -> list[int]:
        """Agents with whom she could gain, loads aside: reviewers and co-authors. Empty if she cannot."""
        own = self.instance.view.papers_of[agent]
        best = {paper: reviewers for paper in own if (reviewers := self._best(paper))}
        subsets = [[paper] for paper in best]
        if self.case.extension.counts_papers_left_behind:
            subsets.append([paper for paper in best if sum(self._scores(paper, best[paper])) > 0])
        for subset in filter(None, subsets):
            changes = [(self._old(paper), self._scores(paper, best[paper])) for paper in subset]
            behind = sum(
                sum(self._old(p)) for p in own if self.case.extension.counts_papers_left_behind and p not in subset
            )
            if self.case.extension.rule(changes, behind):
                return [a for paper in subset for a in (*best[paper], *self.instance.view.authors[paper])]
        return []

    def _scores(self, paper: int, reviewers: Any) -> list[Any]:
        if self.case.extension.ordinal:  # floats order exactly, and are much faster than fractions
            return sorted((self.instance.view.key(paper, agent) for agent in reviewers), reverse=True)
        return self.case.scores(paper, reviewers)

    def _old(self, paper: int) -> list[Any]:
        if paper not in self.old:
            self.old[paper] = [s * self.case.factor for s in self._scores(paper, self.case.held[paper])]
        return self.old[paper]

    def _best(self, paper: int) -> list[int]:
        """Its best reviewers, or none if it cannot leave."""
        if not all(self.present[author] for author in self.instance.view.authors[paper]):
            return []
        count = self.instance.papers[paper].reviews
        agents, whole = self.shortlists.get(paper, ([], False))
        agents = [agent for agent in agents if self.present[agent]]
        if len(agents) < count and not whole:
            agents = self.instance.view.best(paper, self.free, count + SHORTLIST)
            whole = len(agents) < count + SHORTLIST
        self.shortlists[paper] = agents, whole
        return agents[:count] if len(agents) >= count else []
