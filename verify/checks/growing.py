"""Growing a blocking coalition from one author. It is quick at any size, and proves nothing when it fails.

Each member brings a paper that gains, with as few newcomers for reviewers as it can. One who cannot is struck off.
"""

from bisect import bisect_left
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from math import inf

from verify.checks.candidates import willing
from verify.checks.case import Case, Deviation
from verify.checks.recheck import why_not_blocking
from verify.support.deadline import Deadline

DEPTH = 100  # reviewers for a paper
FEW_PAPERS = 20  # among which no part is worth loading SciPy for
CHOICE = 6  # of the best newcomers, among whom the one that brings the fewest others is taken


class Grower:
    def __init__(self, case: Case, kernel: list[int], deadline: Deadline) -> None:
        self.case, self.view, self.deadline = case, case.instance.view, deadline
        self.steps = 0
        self._kernel, self._willing = set(kernel), willing(case, kernel)
        self._gains: dict[tuple[int, ...], bool] = {}
        self._ranked: dict[int, list[int]] = {}
        self._burdens: dict[int, float] = {}

    def starts(self) -> list[int]:
        """Those whom others want most come first."""
        wanted = Counter[int]()
        for paper in {paper for agent in self._kernel for paper in self.view.papers_of[agent]}:
            self.deadline.check()
            if self._kernel.issuperset(self.view.authors[paper]):
                wanted.update(self.view.best(paper, self._willing, CHOICE))
        return sorted(wanted, key=lambda agent: (-wanted[agent], agent))

    def ranked(self, paper: int) -> list[int]:
        """Best first, the reviewers with whom it can gain."""
        if paper not in self._ranked:
            self._ranked[paper], count = [], self.case.instance.papers[paper].reviews
            if self._kernel.issuperset(self.view.authors[paper]):
                self.steps += 1
                best = self.view.best(paper, self._willing, count + DEPTH)
                end = bisect_left(best, True, count - 1, key=lambda a: not self.gains(paper, [*best[: count - 1], a]))
                self._ranked[paper] = best[:end] if end >= count else []
        return self._ranked[paper]

    def burden(self, agent: int) -> float:
        """A guess at how many others come with her: more for co-authors, and fewer if many reviewers will do."""
        if agent not in self._burdens:
            own = ((len(self.view.authors[paper]), len(self.ranked(paper))) for paper in self.view.papers_of[agent])
            self._burdens[agent] = min((team / 8 + choice**-0.5 for team, choice in own if choice), default=inf)
        return self._burdens[agent]

    def gains(self, paper: int, reviewers: Sequence[int]) -> bool:
        if (key := (paper, *reviewers)) not in self._gains:
            alike = not (self.case.extension.counts_papers_left_behind or self.case.extension.user_rule)
            authors = self.view.authors[paper][: 1 if alike else None]
            self._gains[key] = all(self.case.gains(author, {paper: reviewers}) for author in authors)
        return self._gains[key]

    def grow(self, starts: Iterable[int], steps: int, most: float = inf) -> Deviation | None:
        """From each start in turn, until one blocks, `steps` are taken or more than `most` papers leave."""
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
                found = closed_part(self.case, growth.leaving) if len(growth.leaving) > FEW_PAPERS else growth.leaving
                return None if why_not_blocking(self.case, found) else found
        return None


class _Growth:
    def __init__(self, grower: Grower) -> None:
        self.grower, self.view, self.struck = grower, grower.view, set[int]()
        self.leaving: dict[int, list[int]] = {}
        self.duties: dict[int, set[int]] = defaultdict(set)
        self.brought = Counter[int]()
        self.waiting = deque[int]()

    def settle(self, agent: int) -> None:
        if self.brought[agent] or agent in self.struck:
            return
        if offers := [offer for paper in self.view.papers_of[agent] for offer in self._offer(paper)]:
            _, paper, reviewers = min(offers)
            self.leaving[paper] = reviewers
            self.brought.update(self.view.authors[paper])
            for reviewer in reviewers:
                self.duties[reviewer].add(paper)
            self.waiting.extend(reviewer for reviewer in reviewers if not self.brought[reviewer])
            return
        self.struck.add(agent)
        for paper in sorted(self.duties[agent]):
            for reviewer in self.leaving.pop(paper):
                self.duties[reviewer].remove(paper)
            self.brought.subtract(self.view.authors[paper])
            self.waiting.extendleft(author for author in self.view.authors[paper] if self.duties[author])

    def _offer(self, paper: int) -> Iterator[tuple[float, int, list[int]]]:
        """The reviewers with whom it gains and the fewest newcomers join, if there are any."""
        grower, count = self.grower, self.grower.case.instance.papers[paper].reviews
        if not self.struck.isdisjoint(self.view.authors[paper]):
            return
        members: list[int] = []
        others: list[int] = []
        for agent in grower.ranked(paper):
            load = len(self.duties[agent])
            if load >= self.view.limits[agent] or agent in self.struck:
                continue
            if load or self.brought[agent]:
                members.append(agent)
            elif len(others) < count + CHOICE and grower.burden(agent) < inf:
                others.append(agent)
        members = members[:count]
        for new in range(count - len(members), min(count, len(others)) + 1):
            kept, joining = members[: count - new], others[:new]
            if grower.gains(paper, kept + joining):
                for agent in sorted(others[new : new + CHOICE], key=grower.burden) if new else ():
                    heaviest = max(joining, key=grower.burden)
                    trial = [agent if other == heaviest else other for other in joining]
                    if grower.burden(agent) < grower.burden(heaviest) and grower.gains(paper, kept + trial):
                        joining = trial
                yield sum(1 + grower.burden(agent) for agent in joining), paper, kept + joining
                return


def closed_part(case: Case, deviation: Deviation) -> Deviation:
    """The fewest of its papers that need no others: each has its reviewers' leaving papers with it."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    view, papers = case.instance.view, sorted(deviation)
    at = {paper: position for position, paper in enumerate(papers)}
    needs = [
        (at[paper], at[other])
        for paper in papers
        for agent in (*deviation[paper], *view.authors[paper])
        for other in view.papers_of[agent]
        if other in at
    ]
    graph = coo_array(([True] * len(needs), tuple(zip(*needs, strict=True))), shape=(len(papers), len(papers)))
    group = connected_components(graph, connection="strong")[1].tolist()
    dependent = {group[paper] for paper, other in needs if group[paper] != group[other]}
    _, least = min((size, name) for name, size in Counter(group).items() if name not in dependent)
    return {paper: deviation[paper] for paper in papers if group[at[paper]] == least}
