"""Looks up an instance's scores and authors by index instead of by id, whether scores are stored sparse or dense.

A reviewer's sort key for a paper is a float that compares with the paper's other keys, and with 0, just as the exact
scores do. The key is the score itself unless the paper has a score with more digits than a float holds.
"""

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
"""The type of an assignment: a dict from each paper's id to the ids of its reviewers."""
GLANCE = 4096  # To find a few available reviewers, look at this many agents first, which is usually enough.


class View:
    """An instance whose papers and agents are given by their index in `instance.papers` and `instance.agents`."""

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
        """The authors of each paper."""
        self.barred = tuple(frozenset(at[agent] for agent in paper.authors + paper.conflicts) for paper in papers)
        """The agents who may not review each paper: its authors, and those with a conflict."""
        own: list[list[int]] = [[] for _ in agents]
        for paper, authors in enumerate(self.authors):
            for author in authors:
                own[author].append(paper)
        self.papers_of = tuple(map(tuple, own))
        """The papers that each agent wrote."""

    def eligible(self, paper: int, among: Iterable[int] | None = None) -> list[int]:
        """Return the agents who may review the paper. If `among` is given, only those agents are considered."""
        barred = self.barred[paper]
        return [a for a in (range(len(self._agents)) if among is None else among) if a not in barred]

    def score(self, paper: int, agent: int) -> Exact:
        """Return the exact score of the agent as a reviewer of the paper."""
        if paper in self._digits and agent in self._digits[paper]:
            return Fraction(self._digits[paper][agent])
        return exact(self._matrix.item(paper, agent))

    def total(self, paper: int, reviewers: Iterable[int]) -> Exact:
        """Return the sum of the exact scores of these reviewers for the paper."""
        return sum(self.score(paper, agent) for agent in reviewers)

    def as_written(self, paper: int, agent: int) -> float | Decimal:
        """Return the score as a file would hold it: a float, or a `Decimal` if a float would change it."""
        return self._digits.get(paper, {}).get(agent, self._matrix.item(paper, agent))

    def long_scores(self) -> dict[Pair, Decimal]:
        """Return the few scores that have more digits than a float holds, and that `instance.matrix` rounds."""
        return {(paper, agent): score for paper, row in self._digits.items() for agent, score in row.items()}

    @property
    def is_sparse(self) -> bool:
        """Whether only the non-zero scores are stored."""
        return isinstance(self._matrix, Sparse)

    @cached_property
    def is_mostly_zero(self) -> bool:
        """Whether most scores are zero, whether they are stored sparse or dense."""
        return mostly_zero(self._matrix.shape, self.floats)

    @property
    def floats(self) -> Matrix:
        """The stored scores as floats, uncopied. The array has no fixed shape, and may leave out the zeros."""
        return self._matrix.values if isinstance(self._matrix, Sparse) else self._matrix

    def entries(self) -> Entries:
        """Return the papers, agents and values of the non-zero entries of `instance.matrix`."""
        return entries(self._matrix)

    def order(self, paper: int) -> Matrix:
        """Return each agent's sort key for the paper: floats that compare just as the exact scores do, also with 0."""
        if paper not in self._digits:
            row: Matrix = self._matrix[paper]
            return row
        row, (agents, keys) = np.zeros(len(self._agents)), self.listed(paper)
        row[agents] = keys
        return row

    def key(self, paper: int, agent: int) -> float:
        """Return a float that sorts the agent among the paper's reviewers just as her exact score does."""
        if paper not in self._digits:
            return self._matrix.item(paper, agent)
        agents, keys = self.listed(paper)
        at = agents.searchsorted(agent)
        return keys.item(at) if at < len(agents) and agents[at] == agent else 0.0

    def listed(self, paper: int) -> tuple[NDArray[Any], Matrix]:
        """Return the agents whose score for the paper is not 0, and floats that sort them as their exact scores do."""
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
        """Return a shortlist of reviewers for the paper, and floats that sort them as their exact scores do.

        All are eligible and are True in the mask `free`. The shortlist includes the best `count` such agents, or all of
        them if there are fewer.
        """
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
        """Return the paper's best `count` eligible agents among those True in `free`, best first. Ties go by index."""
        agents, keys = self.contenders(paper, free, count)
        if len(keys) > 4 * count + 100:  # Picking out the best `count` and sorting only those is quicker.
            last = np.partition(keys, -count)[-count]
            top = np.append((keys > last).nonzero()[0], (keys == last).nonzero()[0][:count])
            agents, keys = agents[top], keys[top]
        found: list[int] = agents[np.argsort(-keys, kind="stable")[:count]].tolist()
        return found

    def tiers(self, paper: int) -> list[list[int]]:
        """Return the paper's eligible reviewers in groups of equal score, best group first."""
        key = self.order(paper).tolist().__getitem__
        return [list(tier) for _, tier in groupby(sorted(self.eligible(paper), key=key, reverse=True), key)]

    def named(self, reviewers: Mapping[int, Iterable[int]]) -> Assignment:
        """Turn a mapping from papers to reviewers, all given by index, into an assignment of ids."""
        return {self._papers[p].id: [self._agents[a] for a in reviewers[p]] for p in sorted(reviewers)}
