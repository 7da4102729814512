"""Grows a blocking coalition from one author. This is quick at any size, but proves nothing when it fails.

Each member brings a paper that gains, whose reviewers include as few newcomers to the coalition as possible. Each
newcomer must then bring a paper too. An agent who cannot is barred from the coalition, and the papers that she was to
review need new reviewers.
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
"""How many more reviewers than it needs are considered for each paper."""
FEW_PAPERS = 20
"""A blocking coalition with at most this many papers is small enough as it is, and is not trimmed."""
CHOICE = 6
"""How many reviewers from outside a coalition are compared, to recruit the one likely to need the fewest others."""


class Grower:
    """Builds blocking coalitions greedily from the agents in `remaining`, with caches that last from try to try."""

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
        """Return the possible coalition members who could review the paper so that its authors gain, best first."""
        if paper not in self._ranked:
            self._ranked[paper], count = [], self.case.instance.papers[paper].reviews
            if self._remaining.issuperset(self.view.authors[paper]):
                self.steps += 1
                best = self.view.best(paper, self._willing, count + DEPTH)
                end = bisect_left(best, True, count - 1, key=lambda a: not self.gains(paper, [*best[: count - 1], a]))
                self._ranked[paper] = best[:end] if end >= count else []
        return self._ranked[paper]

    def burden(self, agent: int) -> float:
        """Estimate how many others must join a coalition with the agent.

        The estimate is higher if she has co-authors, and lower if many reviewers would let her gain.
        """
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
        """Build a coalition greedily from each agent in `starts` in turn, until one has a paper from every member.

        Return its papers' new reviewers if it blocks, and otherwise None. Also give up and return None after `steps`
        steps, or when the coalition has more than `most` papers.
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
    """A partly built coalition: its papers and their new reviewers, and the members who have yet to bring a paper."""

    def __init__(self, grower: Grower) -> None:
        self.grower, self.view, self.struck_off = grower, grower.view, set[int]()
        self.leaving: dict[int, list[int]] = {}
        self.duties: dict[int, set[int]] = defaultdict(set)
        self.brought = Counter[int]()
        self.waiting = deque[int]()

    def settle(self, agent: int) -> None:
        """Add to the coalition the agent's paper that can gain with the fewest new members.

        If none of her papers can gain, bar her from the coalition, and take out the papers that she was to review.
        """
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
        """Yield at most one (cost, paper, reviewers): reviewers who let its authors gain, with the fewest newcomers.

        A newcomer is a reviewer who is not yet in the coalition. The cost estimates how many agents would have to join.
        """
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
    """Return the smallest subset of a coalition's papers that could leave without the rest, with their new reviewers.

    A paper can leave only together with all the coalition's papers by its authors and by its new reviewers.
    """
    view, papers = case.instance.view, sorted(deviation)
    needs, needed_by = defaultdict(list), defaultdict(list)
    for paper in papers:
        for agent in (*deviation[paper], *view.authors[paper]):
            for other in deviation.keys() & view.papers_of[agent]:
                needs[paper].append(other)
                needed_by[other].append(paper)
    # We want a smallest set of papers that needs no paper outside itself, which is a strongly connected component of
    # `needs` with no edge out. Searching along `needed_by` starts once in each such component, and perhaps elsewhere
    # too. Searching again from those starts, in reverse order, keeps only the starts in such components.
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
