"""Peeling, which repeatedly removes an agent who could not gain even with the best reviewers who are left.

Every blocking coalition lies among the remaining agents. If no agent remains, the assignment is in the core.
"""

from collections import defaultdict, deque
from typing import Any

import numpy as np

from verify.checks.case import Case
from verify.checks.recheck import confirm_peeling
from verify.support.deadline import Deadline

SHORTLIST = 48
"""How many more reviewers than it needs are cached for each paper, so that its scores are seldom searched again."""


def peel_and_recheck(case: Case, deadline: Deadline, among: list[int] | None = None) -> tuple[list[int], list[int]]:
    """Rule out the agents who can be in no blocking coalition, and verify each removal with separate code.

    Return the removed agents in order, and the agents who remain. Use this wherever a verdict rests on the result. The
    remaining agents come from the verifying code, not from `peel`.
    """
    # `peel` gets a copy of the agents, so that it cannot change the list against which its result is verified.
    order, _ = peel(case, deadline, None if among is None else list(among))
    return order, confirm_peeling(case, order, among)


def peel(case: Case, deadline: Deadline, among: list[int] | None = None) -> tuple[list[int], list[int]]:
    """Repeatedly remove an agent who could not gain even with the best reviewers among the agents who are left.

    Return the removed agents in order, and the agents who remain. Start from everyone, or from `among`.
    """
    remaining = _Remaining(case, among)
    order: list[int] = []
    queue = deque(remaining.agents())
    pending = set(queue)
    watchers: dict[int, list[int]] = defaultdict(list)
    while queue:
        agent = queue.pop()
        if agent not in pending:
            continue
        deadline.check()
        pending.remove(agent)
        if helpers := remaining.helpers(agent):
            for helper in helpers:
                watchers[helper].append(agent)
            # An agent is examined again whenever a reviewer or co-author whom she needs is removed. So examine those
            # next: if they are to be removed, that happens before many other agents have come to rely on them.
            queue.extend(helper for helper in helpers if helper in pending)
            continue
        remaining.remove(agent)
        order.append(agent)
        for watcher in watchers.pop(agent, ()):
            if remaining.present[watcher] and watcher not in pending:
                pending.add(watcher)
                queue.appendleft(watcher)
    return order, remaining.agents()


class _Remaining:
    """The agents not yet ruled out of every blocking coalition, and each paper's best reviewers among them."""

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
        """Return reviewers and co-authors with whom the agent could gain if loads were ignored, or [] if she cannot."""
        own = self.instance.view.papers_of[agent]
        best = {paper: reviewers for paper in own if (reviewers := self._best(paper))}
        subsets = [[paper] for paper in best]
        if self.case.extension.counts_papers_left_behind:
            subsets.append([paper for paper in best if sum(self._scores(paper, best[paper])) > 0])
        for subset in filter(None, subsets):
            changes = [(self._old(paper), self._scores(paper, best[paper])) for paper in subset]
            left_behind = [p for p in own if p not in subset] if self.case.extension.counts_papers_left_behind else []
            if self.case.extension.rule(changes, sum(sum(self._old(paper)) for paper in left_behind)):
                return [a for paper in subset for a in (*best[paper], *self.instance.view.authors[paper])]
        return []

    def _scores(self, paper: int, reviewers: Any) -> list[Any]:
        """Return these reviewers' scores for the paper, best first, or their sort keys if only order matters."""
        # If only the order of scores matters, use float sort keys, which are much faster than exact scores.
        if self.case.extension.ordinal:
            return sorted((self.instance.view.key(paper, agent) for agent in reviewers), reverse=True)
        return self.case.scores(paper, reviewers)

    def _old(self, paper: int) -> list[Any]:
        if paper not in self.old:
            self.old[paper] = [s * self.case.factor for s in self._scores(paper, self.case.held[paper])]
        return self.old[paper]

    def _best(self, paper: int) -> list[int]:
        """Return the paper's best reviewers among the agents not yet ruled out, or [] if no coalition can take it."""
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
