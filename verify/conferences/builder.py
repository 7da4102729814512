"""A conference while its files are being read. Pairs are a paper's position and an agent's."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np

from cobra import InputError, Instance, Paper
from cobra.limits import require_size
from cobra.scores import Matrix, Pair, by_paper
from verify.report.words import counted, listed
from verify.tables.dialect import Dialect
from verify.tables.ids import Names, likeness, outline


@dataclass
class Builder:
    papers: Names
    agents: Names
    matrix: Matrix
    """Papers and agents that later files add are not in it, and score 0."""
    digits: dict[Pair, Decimal] = field(default_factory=dict)
    scored: int | None = None
    """How many pairs were given a score, unless all were."""
    sparse: bool = False
    """The scores come a pair a row, so they may omit a paper or a reviewer, and their order means nothing."""
    hotcrp: bool = False
    assumed_order: bool = False
    """Nothing but custom said which column of the scores holds the papers."""
    authors: set[Pair] = field(default_factory=set)
    conflicts: set[Pair] = field(default_factory=set)
    forced: set[Pair] = field(default_factory=set)
    outsiders: set[int] = field(default_factory=set)
    """Authors who are not reviewers."""
    loads: dict[int, int] = field(default_factory=dict)
    reviews: dict[int, int] = field(default_factory=dict)

    @classmethod
    def numbered(cls, matrix: Matrix) -> "Builder":
        papers, agents = matrix.shape
        return cls(Names(f"p{at}" for at in range(papers)), Names(f"r{at}" for at in range(agents)), matrix)

    @classmethod
    def of(cls, instance: Instance) -> "Builder":
        """For an instance without rankings, whose scores would change with its conflicts."""
        at = instance.view.agent_at
        return cls(
            Names(paper.id for paper in instance.papers),
            Names(instance.agents),
            instance.matrix,
            instance.view.long_scores(),
            authors={(p, a) for p, authors in enumerate(instance.view.authors) for a in authors},
            conflicts={(p, at[a]) for p, paper in enumerate(instance.papers) for a in paper.conflicts},
            loads={at[agent]: limit for agent, limit in instance.loads.items()},
            reviews={p: x.reviews for p, x in enumerate(instance.papers) if x.reviews != instance.reviews_per_paper},
        )

    def finish(self, reviews: int | None, max_load: int | None, default_count: int | None) -> Instance:
        require_size(len(self.papers), len(self.agents))
        names = self.agents.names
        reviewers = {at: name for at, name in enumerate(names) if at not in self.outsiders}
        if reviews is None:
            papers = dict(enumerate(self.papers.names))
            reviews = _usual(self.reviews, papers, default_count, "review count", "paper", "--reviews")
        if max_load is None:
            max_load = _usual(self.loads, reviewers, default_count, "load limit", "reviewer", "--max-load")
        authors, conflicts = self._by_paper(self.authors), self._by_paper(self.conflicts - self.authors)
        entries = tuple(
            Paper(name, tuple(authors[at]), self.reviews.get(at, reviews), tuple(conflicts[at]))
            for at, name in enumerate(self.papers.names)
        )
        matrix = self.matrix
        if matrix.shape != (len(entries), len(names)):
            matrix = np.zeros((len(entries), len(names)))
            matrix[: self.matrix.shape[0], : self.matrix.shape[1]] = self.matrix
        loads = {names[at]: limit for at, limit in (self.loads | dict.fromkeys(self.outsiders, 0)).items()}
        return Instance(tuple(names), entries, matrix, reviews, max_load, loads, by_paper(self.digits))

    def summary(self) -> str:
        reviewers = len(self.agents) - len(self.outsiders)
        scored = self.matrix.size if self.scored is None else self.scored
        return (
            f"Read {counted(len(self.papers), 'paper')}, {counted(reviewers, 'reviewer')}, "
            f"{counted(len({agent for _, agent in self.authors}), 'author')} and "
            f"{counted(len(self.conflicts - self.authors), 'conflict')}. "
            f"Pairs with a score: {scored:,}; defaulted to 0: {len(self.papers) * reviewers - scored:,}."
        )

    def note_lookalikes(self, dialect: Dialect) -> None:
        for names in (self.papers.names, self.agents.names):
            first: dict[str, str] = {}
            if alike := [f"{n} and {other}" for n in names if (other := first.setdefault(outline(n), n)) != n]:
                dialect.note(f"These ids look alike, and were kept apart: {listed(alike)}.")

    def note_authorship(self, dialect: Dialect) -> None:
        names = self.agents.names
        if outsiders := [names[agent] for agent in sorted(self.outsiders)]:
            dialect.note(
                f"{counted(len(outsiders), 'author')} {'matches' if len(outsiders) == 1 else 'match'} no reviewer: "
                f"{listed(outsiders)}. They get load 0, and can still leave with their papers. A reviewer listed under "
                "a second address could get her own paper; one with no score belongs in --reviewers."
            )
            reviewers = {likeness(name): name for agent, name in enumerate(names) if agent not in self.outsiders}
            if alike := [f"{name} = {reviewers[key]}" for name in outsiders if (key := likeness(name)) in reviewers]:
                dialect.warn(f"These may be one person each: {listed(alike)}. If so, use the reviewer's id.")
        written = {paper for paper, _ in self.authors}
        if written and (orphans := [name for paper, name in enumerate(self.papers.names) if paper not in written]):
            dialect.note(
                f"No author is known for {counted(len(orphans), 'paper')}, which cannot leave: {listed(orphans)}."
            )

    def _by_paper(self, pairs: Iterable[Pair]) -> dict[int, list[str]]:
        names = defaultdict(list)
        for paper, agent in sorted(pairs):
            names[paper].append(self.agents.names[agent])
        return names


def _usual(given: dict[int, int], names: dict[int, str], default: int | None, what: str, whose: str, flag: str) -> int:
    """The count for those who have none of their own."""
    if not (lacking := [name for at, name in names.items() if at not in given]):
        return max(given.values())
    if default is not None:
        return default
    if not given:
        raise InputError(f"the files hold no {what}. Give --reviews and --max-load.")
    raise InputError(f"no {what} is given for {counted(len(lacking), whose)}: {listed(lacking)}. Give {flag}.")
