"""Grows a blocking coalition from one author. This is quick at any size, but proves nothing when it fails.

Each member brings a paper that gains, whose reviewers include as few newcomers to the coalition as possible. Each
newcomer must then bring a paper too. An agent who cannot is struck off, and the papers that she reviewed start again.
"""

from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from verify.checks.candidates import willing
from verify.checks.case import Case, Deviation
from verify.checks.recheck import why_not_blocking
from verify.support.deadline import Deadline

DEPTH = 100
"""How many spare reviewers are considered for each paper."""
FEW_PAPERS = 20
"""A deviation with at most this many papers is small enough as it is, and is not trimmed."""
CHOICE = 6
"""How many of the best newcomers are compared, to take the one who is likely to bring the fewest others."""


class Grower:
    """Grows blocking coalitions among the remaining agents, and remembers what it learns from one try to the next."""

    def __init__(self, case: Case, remaining: list[int], deadline: Deadline) -> None:
        self.case, self.view, self.deadline = case, case.instance.view, deadline
        self.steps = 0
        self._remaining, self._willing = set(remaining), willing(case, remaining)
        self._gains: dict[tuple[int, ...], bool] = {}
        self._ranked: dict[int, list[int]] = {}
        self._burdens: dict[int, float] = {}

    def starts(self) -> list[int]:
        """Return the agents to grow a coalition from, starting with those who are most wanted as reviewers."""
        wanted = Counter[int]()
        for paper in {paper for agent in self._remaining for paper in self.view.papers_of[agent]}:
            self.deadline.check()
            if self._remaining.issuperset(self.view.authors[paper]):
                wanted.update(self.view.best(paper, self._willing, CHOICE))
        return sorted(wanted, key=lambda agent: (-wanted[agent], agent))

    def ranked(self, paper: int) -> list[int]:
        """Return the remaining agents with whom the paper can gain, best first."""
        if paper not in self._ranked:
            self._ranked[paper], count = [], self.case.instance.papers[paper].reviews
            if self._remaining.issuperset(self.view.authors[paper]):
                self.steps += 1
                best = self.view.best(paper, self._willing, count + DEPTH)
                end = bisect_left(best, True, count - 1, key=lambda a: not self.gains(paper, [*best[: count - 1], a]))
                self._ranked[paper] = best[:end] if end >= count else []
        return self._ranked[paper]

    def burden(self, agent: int) -> float:
        """Estimate how many others must join with the agent: more if she has co-authors, fewer if she is not choosy."""
        if agent not in self._burdens:
            own = ((len(self.view.authors[paper]), len(self.ranked(paper))) for paper in self.view.papers_of[agent])
            self._burdens[agent] = min((team / 8 + choice**-0.5 for team, choice in own if choice), default=inf)
        return self._burdens[agent]

    def gains(self, paper: int, reviewers: Sequence[int]) -> bool:
        """Whether every author of the paper gains if that paper alone leaves and gets these reviewers."""
        if (key := (paper, *reviewers)) not in self._gains:
            alike = not (self.case.extension.counts_papers_left_behind or self.case.extension.user_rule)
            authors = self.view.authors[paper][: 1 if alike else None]
            self._gains[key] = all(self.case.gains(author, {paper: reviewers}) for author in authors)
        return self._gains[key]

    def grow(self, starts: Iterable[int], steps: int, most: float = inf) -> Deviation | None:
        """Grow a coalition from each of `starts` in turn, and return the first that is complete if it blocks.

        Give up and return None after `steps` steps, or when more than `most` papers are leaving.
        """
        growth, end = _Growth(self), self.steps + steps
        for start in starts:
            growth.waiting.append(start)
            while growth.waiting:
                self.steps += 1
                self.deadline.check()
                if self.steps > end or len(growth.leaving) > most:
                    return None
                growth.settle(growth.waiting.popleft())
            if growth.leaving:
                found = _closed_part(self.case, growth.leaving) if len(growth.leaving) > FEW_PAPERS else growth.leaving
                return None if why_not_blocking(self.case, found) else found
        return None


class _Growth:
    """A coalition that is being grown: its leaving papers, its members' reviews, and the agents who need a paper."""

    def __init__(self, grower: Grower) -> None:
        self.grower, self.view, self.struck_off = grower, grower.view, set[int]()
        self.leaving: dict[int, list[int]] = {}
        self.duties: dict[int, set[int]] = defaultdict(set)
        self.brought = Counter[int]()
        self.waiting = deque[int]()

    def settle(self, agent: int) -> None:
        """Make the agent's best-suited paper leave or, if none can gain, strike her off and undo her reviews."""
        if self.brought[agent] or agent in self.struck_off:
            return
        if offers := [offer for paper in self.view.papers_of[agent] for offer in self._offer(paper)]:
            _, paper, reviewers = min(offers)
            self.leaving[paper] = reviewers
            self.brought.update(self.view.authors[paper])
            for reviewer in reviewers:
                self.duties[reviewer].add(paper)
            self.waiting.extend(reviewer for reviewer in reviewers if not self.brought[reviewer])
            return
        self.struck_off.add(agent)
        for paper in sorted(self.duties[agent]):
            for reviewer in self.leaving.pop(paper):
                self.duties[reviewer].remove(paper)
            self.brought.subtract(self.view.authors[paper])
            self.waiting.extendleft(author for author in self.view.authors[paper] if self.duties[author])

    def _offer(self, paper: int) -> Iterator[tuple[float, int, list[int]]]:
        """Yield at most one way for the paper to gain with the fewest newcomers, as (cost, paper, reviewers)."""
        grower, count = self.grower, self.grower.case.instance.papers[paper].reviews
        if not self.struck_off.isdisjoint(self.view.authors[paper]):
            return
        members: list[int] = []
        others: list[int] = []
        for agent in grower.ranked(paper):
            load = len(self.duties[agent])
            if load >= self.view.limits[agent] or agent in self.struck_off:
                continue
            if load or self.brought[agent]:
                members.append(agent)
            elif len(others) < count + CHOICE and grower.burden(agent) < inf:
                others.append(agent)
        members = members[:count]
        for new in range(count - len(members), min(count, len(others)) + 1):
            kept, joining = members[: count - new], others[:new]
            if grower.gains(paper, kept + joining):
                substitutes = others[new : new + CHOICE] if new else []
                for agent in sorted(substitutes, key=grower.burden):
                    heaviest = max(joining, key=grower.burden)
                    trial = [agent if other == heaviest else other for other in joining]
                    if grower.burden(agent) < grower.burden(heaviest) and grower.gains(paper, kept + trial):
                        joining = trial
                yield sum(1 + grower.burden(agent) for agent in joining), paper, kept + joining
                return


def _closed_part(case: Case, deviation: Deviation) -> Deviation:
    """Return the smallest part of the deviation that can leave by itself.

    A leaving paper needs every leaving paper of its authors and of its reviewers to leave too.
    """
    view, papers = case.instance.view, sorted(deviation)
    needs, needed_by = defaultdict(list), defaultdict(list)
    for paper in papers:
        for agent in (*deviation[paper], *view.authors[paper]):
            for other in deviation.keys() & view.papers_of[agent]:
                needs[paper].append(other)
                needed_by[other].append(paper)
    # A smallest part needs no paper outside itself. The first search starts once inside every such part, and perhaps
    # elsewhere too. Searching again from those starts, the last first, drops the ones that lie elsewhere.
    starts = _reached_from(reversed(_reached_from(papers, needed_by)), needed_by)
    smallest = min(_reached_from(sorted(starts), needs).values(), key=len)
    return {paper: deviation[paper] for paper in sorted(smallest)}


def _reached_from(starts: Iterable[int], edges: dict[int, list[int]]) -> dict[int, list[int]]:
    """Search the graph from each start that no earlier search reached. Return the nodes that each reached first."""
    seen: set[int] = set()
    reached: dict[int, list[int]] = {}
    for start in starts:
        if start not in seen:
            seen.add(start)
            reached[start] = queue = [start]
            for node in queue:
                queue += (new := set(edges[node]) - seen)
                seen |= new
    return reached
