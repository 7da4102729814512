"""An instance by position. Code that goes through this need not know how scores are stored."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby

from cobra.paper import Paper
from cobra.scores import Digits, Exact, Matrix, Pair, exact, places

Assignment = dict[str, list[str]]


class View:
    """A paper is its position in `instance.papers` here, and an agent hers in `instance.agents`."""

    def __init__(
        self, agents: Sequence[str], papers: Sequence[Paper], limits: Iterable[int], matrix: Matrix, digits: Digits
    ) -> None:
        self._agents, self._papers, self._matrix, self._digits = agents, papers, matrix, digits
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

    def order(self, paper: int) -> Matrix:
        """For each agent, a float. They compare just as the paper's exact scores do."""
        row: Matrix = self._fine_orders[paper] if paper in self._digits else self._matrix[paper]
        return row

    def tiers(self, paper: int) -> list[list[int]]:
        """The eligible reviewers in groups of equals, best first."""
        key = self.order(paper).tolist().__getitem__
        return [list(tier) for _, tier in groupby(sorted(self.eligible(paper), key=key, reverse=True), key)]

    def named(self, reviewers: Mapping[int, Iterable[int]]) -> Assignment:
        """From positions back to ids."""
        return {self._papers[p].id: [self._agents[a] for a in reviewers[p]] for p in sorted(reviewers)}

    @cached_property
    def _fine_orders(self) -> dict[int, Matrix]:
        agents = range(len(self._agents))
        return {paper: places([self.score(paper, agent) for agent in agents]) for paper in self._digits}
