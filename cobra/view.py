"""An instance by position. Code that goes through this need not know how scores are stored."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra.paper import Paper
from cobra.scores import Digits, Exact, Matrix, Pair, exact, places
from cobra.storage import Entries, Sparse, Stored, entries, mostly_zero

Assignment = dict[str, list[str]]
GLANCE = 4096  # agents, among whom the first few who are free can usually be found


class View:
    """A paper is its position in `instance.papers` here, and an agent hers in `instance.agents`."""

    def __init__(
        self, agents: Sequence[str], papers: Sequence[Paper], limits: Iterable[int], matrix: Stored, digits: Digits
    ) -> None:
        self._agents, self._papers, self._matrix, self._digits = agents, papers, matrix, digits
        self._fine_orders: dict[int, tuple[NDArray[Any], Matrix]] = {}
        self.agent_at = at = {agent: position for position, agent in enumerate(agents)}
        self.paper_at = {paper.id: position for position, paper in enumerate(papers)}
        self.limits = tuple(limits)
        """The most papers that each agent may review."""
        self.authors = tuple(tuple(at[author] for author in paper.authors) for paper in papers)
        """Who wrote each paper."""
        self.barred = tuple(frozenset(at[agent] for agent in paper.authors + paper.conflicts) for paper in papers)
        """Who may not review each paper."""
        own: list[list[int]] = [[] for _ in agents]
        for paper, authors in enumerate(self.authors):
            for author in authors:
                own[author].append(paper)
        self.papers_of = tuple(map(tuple, own))
        """What each agent wrote."""

    def eligible(self, paper: int, among: Iterable[int] | None = None) -> list[int]:
        """Who may review the paper, of everyone or of those `among`."""
        barred = self.barred[paper]
        return [a for a in (range(len(self._agents)) if among is None else among) if a not in barred]

    def score(self, paper: int, agent: int) -> Exact:
        """The exact score."""
        if paper in self._digits and agent in self._digits[paper]:
            return Fraction(self._digits[paper][agent])
        return exact(self._matrix.item(paper, agent))

    def total(self, paper: int, reviewers: Iterable[int]) -> Exact:
        """The paper's score: the sum of its reviewers' scores."""
        return sum(self.score(paper, agent) for agent in reviewers)

    def as_written(self, paper: int, agent: int) -> float | Decimal:
        """The score as a file has it: a float, unless that would change it."""
        return self._digits.get(paper, {}).get(agent, self._matrix.item(paper, agent))

    def long_scores(self) -> dict[Pair, Decimal]:
        """The few scores that have more digits than a float, and that `instance.matrix` rounds."""
        return {(paper, agent): score for paper, row in self._digits.items() for agent, score in row.items()}

    @property
    def is_sparse(self) -> bool:
        """Most scores are 0, and only the others are kept."""
        return isinstance(self._matrix, Sparse)

    @cached_property
    def is_mostly_zero(self) -> bool:
        """However they are kept. A stored instance has the same answer when it is read again."""
        return mostly_zero(self._matrix.shape, self.floats)

    @property
    def floats(self) -> Matrix:
        """Those of `instance.matrix`, in any shape and perhaps without the zeros. Nothing is copied."""
        return self._matrix.values if isinstance(self._matrix, Sparse) else self._matrix

    def entries(self) -> Entries:
        """The floats of `instance.matrix` that are not 0, with their papers and agents."""
        return entries(self._matrix)

    def order(self, paper: int) -> Matrix:
        """For each agent, a float. They compare just as the paper's exact scores do, with each other and with 0."""
        if paper not in self._digits:
            row: Matrix = self._matrix[paper]
            return row
        row, (agents, keys) = np.zeros(len(self._agents)), self.listed(paper)
        row[agents] = keys
        return row

    def key(self, paper: int, agent: int) -> float:
        """One entry of `order`."""
        if paper not in self._digits:
            return self._matrix.item(paper, agent)
        agents, keys = self.listed(paper)
        at = agents.searchsorted(agent)
        return keys.item(at) if at < len(agents) and agents[at] == agent else 0.0

    def listed(self, paper: int) -> tuple[NDArray[Any], Matrix]:
        """The agents whose score is not 0, and their entries of `order`."""
        if paper in self._fine_orders:
            return self._fine_orders[paper]
        if isinstance(self._matrix, Sparse):
            agents, keys = self._matrix.listed(paper)
        else:
            keys = self._matrix[paper][agents := self._matrix[paper].nonzero()[0]]
        if paper in self._digits:
            agents = np.array(sorted({*agents.tolist(), *self._digits[paper]}), dtype=np.int32)
            keys = places([0, *(self.score(paper, agent) for agent in agents.tolist())])
            self._fine_orders[paper] = agents, keys = agents, keys[1:] - keys[0]
        return agents, keys

    def contenders(self, paper: int, free: NDArray[np.bool_], count: int) -> tuple[NDArray[Any], Matrix]:
        """Free, eligible agents and their entries of `order`. The best `count` are among them, or all if fewer."""
        barred = self.barred[paper]
        if not self.is_sparse:
            free = free.copy()
            free[list(barred)] = False
            return (agents := free.nonzero()[0]), self.order(paper)[agents]
        agents, keys = self.listed(paper)
        kept = free[agents]
        if barred and len(agents):
            unfit = np.fromiter(barred, np.int32, len(barred))
            at = np.minimum(agents.searchsorted(unfit), len(agents) - 1)
            kept[at[agents[at] == unfit]] = False
        agents, keys = agents[kept], keys[kept]
        if np.count_nonzero(keys > 0) >= count:
            return agents, keys
        passed = barred.union(agents.tolist())
        enough, pool = count + len(passed), free[:GLANCE].nonzero()[0]
        pool = pool if len(pool) >= enough else free.nonzero()[0]
        unlisted = list(islice((agent for agent in pool[:enough].tolist() if agent not in passed), count))
        return np.append(agents, np.array(unlisted, dtype=np.int32)), np.append(keys, np.zeros(len(unlisted)))

    def best(self, paper: int, free: NDArray[np.bool_], count: int) -> list[int]:
        """The best `count` of the free, eligible agents, best first. Ties are in the agents' order."""
        agents, keys = self.contenders(paper, free, count)
        if len(keys) > 4 * count + 100:  # sorting whole rows would cost more
            last = np.partition(keys, -count)[-count]
            top = np.append((keys > last).nonzero()[0], (keys == last).nonzero()[0][:count])
            agents, keys = agents[top], keys[top]
        found: list[int] = agents[np.argsort(-keys, kind="stable")[:count]].tolist()
        return found

    def tiers(self, paper: int) -> list[list[int]]:
        """The eligible reviewers in groups of equals, best first."""
        key = self.order(paper).tolist().__getitem__
        return [list(tier) for _, tier in groupby(sorted(self.eligible(paper), key=key, reverse=True), key)]

    def named(self, reviewers: Mapping[int, Iterable[int]]) -> Assignment:
        """From positions back to ids."""
        return {self._papers[p].id: [self._agents[a] for a in reviewers[p]] for p in sorted(reviewers)}
