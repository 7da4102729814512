"""The question that every back end answers: does any deviation block this assignment?"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from cobra import Instance
from cobra.scores import Exact
from verify.checks.extensions import Extension

Deviation = Mapping[int, Sequence[int]]
"""New reviewers for each leaving paper, by position. The coalition is those papers' authors."""


@dataclass(frozen=True)
class RecordedReading:
    """The tables and scores from which a solver's model is built.

    Each is read once, so that the recheck sees what the solver saw.
    """

    limits: tuple[int, ...]
    authors: tuple[tuple[int, ...], ...]
    papers_of: tuple[tuple[int, ...], ...]
    score: Callable[[int, int], Exact]
    key: Callable[[int, int], float]
    old_scores: Callable[[int], tuple[Exact, ...]]


@dataclass(frozen=True)
class Case:
    instance: Instance
    held: Sequence[Sequence[int]]
    """A valid assignment: each paper's reviewers, by position."""
    extension: Extension
    factor: Exact = 1
    """Old scores count this many times. Only the search for α, under `additive`, raises it."""

    def __post_init__(self) -> None:
        # The recheck reads the same assignment, so no search may change it.
        object.__setattr__(self, "held", tuple(self.held))

    @cached_property
    def recorded(self) -> RecordedReading:
        view = self.instance.view
        old_scores = cache(lambda paper: tuple(self.old_scores(paper)))
        return RecordedReading(
            view.limits, view.authors, view.papers_of, cache(view.score), cache(view.key), old_scores
        )

    def scores(self, paper: int, reviewers: Iterable[int]) -> list[Exact]:
        return sorted((self.instance.view.score(paper, agent) for agent in reviewers), reverse=True)

    def old_scores(self, paper: int) -> list[Exact]:
        scores = self.scores(paper, self.held[paper])
        return scores if self.factor == 1 else [score * self.factor for score in scores]

    def coalition(self, leaving: Iterable[int]) -> list[int]:
        return sorted({author for paper in leaving for author in self.recorded.authors[paper]})

    def gains(self, agent: int, deviation: Deviation) -> bool:
        """Does she strictly gain? This reads only her own papers of the deviation."""
        own = self.instance.view.papers_of[agent]
        leaving = [paper for paper in own if paper in deviation]
        if user_rule := self.extension.user_rule:
            old = self.best_first({paper: self.held[paper] for paper in own})
            new = self.best_first({paper: deviation[paper] for paper in leaving})
            return user_rule(self.instance, self.instance.agents[agent], old, new)
        changes = [(self.old_scores(paper), self.scores(paper, deviation[paper])) for paper in leaving]
        behind = sum(sum(self.old_scores(p)) for p in own if p not in deviation and self.extension.forfeits)
        return self.extension.rule(changes, behind)

    def best_first(self, reviewers: Deviation) -> dict[str, list[str]]:
        key = self.instance.view.key
        return self.instance.view.named({p: sorted(r, key=lambda a: (-key(p, a), a)) for p, r in reviewers.items()})
