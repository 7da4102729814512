"""The general model: co-authors, conflicts, unequal loads and review counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from types import MappingProxyType
from typing import Any

import numpy as np

from cobra.errors import InputError
from cobra.scores import MAX_SCORE, Exact, Matrix, borda, exact

Assignment = dict[str, list[str]]
Digits = Mapping[int, Mapping[int, Decimal]]

MAX_IDS = 200_000
MAX_PAIRS = 1_000_000_000


def require_size(papers: int, agents: int) -> None:
    """Refuse a score matrix past the limits, before it is allocated."""
    if max(papers, agents) > MAX_IDS or papers * agents > MAX_PAIRS:
        raise InputError(
            f"{papers:,} papers by {agents:,} agents is past the limit of {MAX_IDS:,} of each and "
            f"{MAX_PAIRS:,} pairs. Check the ids, or split the conference into tracks."
        )


@dataclass(frozen=True)
class Paper:
    """A submission. Its preferences are its row of the instance's matrix."""

    id: str
    authors: tuple[str, ...]
    reviews: int
    conflicts: tuple[str, ...] = ()
    ranked: bool = False
    """It came with a ranking, so its scores are Borda counts."""


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """An immutable conference. Build one with `from_dict`.

    Methods take ids. The underscored members, for this distribution's own use, take positions
    in `papers` and `agents`.
    """

    agents: tuple[str, ...]
    papers: tuple[Paper, ...]
    matrix: Matrix
    """Read-only, papers by agents: the float nearest to each score."""
    reviews_per_paper: int
    max_load: int
    loads: Mapping[str, int] = field(default_factory=dict)
    """The limits that differ from `max_load`."""
    _digits: Digits = field(default_factory=dict)
    """The few scores that have more digits than a float."""

    def __post_init__(self) -> None:
        self.matrix.flags.writeable = False
        own = {agent: limit for agent, limit in self.loads.items() if limit != self.max_load}
        object.__setattr__(self, "loads", MappingProxyType(own))
        if self.matrix.size and not -MAX_SCORE <= self.matrix.min() <= self.matrix.max() <= MAX_SCORE:
            paper, agent = np.argwhere(~(np.abs(self.matrix) <= MAX_SCORE))[0]
            raise InputError(
                f"the score of reviewer {self.agents[agent]!r} for paper {self.papers[paper].id!r} is "
                f"{self.matrix[paper, agent]}. Give a finite number of size at most {MAX_SCORE:g}."
            )

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Read the JSON form, or raise `InputError`."""
        from cobra.document import read_instance

        return read_instance(data)

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. A score that no float can carry comes as a `Decimal`."""
        from cobra.document import write_instance

        return write_instance(self)

    def load(self, agent: str) -> int:
        """The most papers that this agent may review."""
        return self._limits[self._agent_at[agent]]

    def score(self, paper: str, agent: str) -> Exact:
        """The exact score of a reviewer for a paper."""
        return self._score(self._paper_at[paper], self._agent_at[agent])

    def ranking(self, paper: str) -> list[str]:
        """The agents who may review this paper, best first. Ties are in the order of `agents`."""
        return [self.agents[agent] for tier in self._tiers(self._paper_at[paper]) for agent in tier]

    def papers_of(self, agent: str) -> list[str]:
        """The ids of the papers that this agent wrote."""
        return [self.papers[paper].id for paper in self._written[self._agent_at[agent]]]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.agents)

    def __repr__(self) -> str:
        if self.matrix.size > 400:
            return f"<Instance of {len(self.agents)} agents and {len(self.papers)} papers>"
        return f"Instance.from_dict({self.to_dict()!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        counts = self.reviews_per_paper, self.max_load
        return Instance, (self.agents, self.papers, self.matrix, *counts, dict(self.loads), self._digits)

    @cached_property
    def _agent_at(self) -> dict[str, int]:
        return {agent: at for at, agent in enumerate(self.agents)}

    @cached_property
    def _paper_at(self) -> dict[str, int]:
        return {paper.id: at for at, paper in enumerate(self.papers)}

    @cached_property
    def _authors(self) -> list[tuple[int, ...]]:
        return [tuple(self._agent_at[author] for author in paper.authors) for paper in self.papers]

    @cached_property
    def _barred(self) -> list[frozenset[int]]:
        """Who may not review each paper."""
        return [frozenset(self._agent_at[a] for a in p.authors + p.conflicts) for p in self.papers]

    @cached_property
    def _written(self) -> list[list[int]]:
        written: list[list[int]] = [[] for _ in self.agents]
        for paper, authors in enumerate(self._authors):
            for author in authors:
                written[author].append(paper)
        return written

    @cached_property
    def _limits(self) -> list[int]:
        return [self.loads.get(agent, self.max_load) for agent in self.agents]

    def _eligible(self, paper: int, among: Iterable[int] | None = None) -> list[int]:
        barred = self._barred[paper]
        return [a for a in (range(len(self.agents)) if among is None else among) if a not in barred]

    def _score(self, paper: int, agent: int) -> Exact:
        if paper in self._digits and agent in self._digits[paper]:
            return Fraction(self._digits[paper][agent])
        return exact(self.matrix.item(paper, agent))

    def _order(self, paper: int) -> Matrix:
        """Floats that compare just as the paper's exact scores do."""
        row: Matrix = self._fine_orders[paper] if paper in self._digits else self.matrix[paper]
        return row

    @cached_property
    def _fine_orders(self) -> dict[int, Matrix]:
        orders = {}
        for paper in self._digits:
            scores = [self._score(paper, agent) for agent in range(len(self.agents))]
            place = {score: at for at, score in enumerate(sorted(set(scores)))}
            orders[paper] = np.array([place[score] for score in scores], dtype=float)
        return orders

    def _tiers(self, paper: int) -> list[list[int]]:
        """The eligible reviewers in groups of equals, best first."""
        key = self._order(paper).tolist().__getitem__
        return [list(tier) for _, tier in groupby(sorted(self._eligible(paper), key=key, reverse=True), key)]

    def _named(self, reviewers: Mapping[int, Iterable[int]]) -> Assignment:
        return {self.papers[p].id: [self.agents[a] for a in reviewers[p]] for p in sorted(reviewers)}

    def _part(self, papers: Sequence[int], agents: Sequence[int]) -> "Instance":
        """The conference of just these papers and agents."""
        kept = {self.agents[agent] for agent in agents}
        at = {agent: new for new, agent in enumerate(agents)}
        matrix = self.matrix[np.ix_(papers, agents)]
        remaining, digits = [], {}
        for row, old in enumerate(papers):
            paper = self.papers[old]
            authors, conflicts = (tuple(a for a in ids if a in kept) for ids in (paper.authors, paper.conflicts))
            remaining.append(replace(paper, authors=authors, conflicts=conflicts))
            if paper.ranked:
                tiers = [[at[a] for a in tier if a in at] for tier in self._tiers(old)]
                matrix[row] = borda(tiers, [a for tier in tiers for a in tier], len(agents))
            elif old in self._digits:
                digits[row] = {at[a]: score for a, score in self._digits[old].items() if a in at}
        return replace(
            self,
            agents=tuple(self.agents[agent] for agent in agents),
            papers=tuple(remaining),
            matrix=matrix,
            loads={agent: limit for agent, limit in self.loads.items() if agent in kept},
            _digits=digits,
        )
