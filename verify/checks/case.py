"""The input to every search for a blocking coalition: an instance, an assignment, and a rule for who gains."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

from cobra import Instance
from cobra.scores import Exact
from verify.checks.extensions import Extension

Deviation = Mapping[int, Sequence[int]]
"""The papers that a coalition takes along, each with its new reviewers, by index. Their authors are the coalition."""


@dataclass(frozen=True)
class RecordedReading:
    """The load limits, authorships and scores from which a solver's model is built.

    Each is read once, so that the code which later verifies the solver's input sees just what the solver saw.
    """

    limits: tuple[int, ...]
    authors: tuple[tuple[int, ...], ...]
    papers_of: tuple[tuple[int, ...], ...]
    score: Callable[[int, int], Exact]
    key: Callable[[int, int], float]
    old_scores: Callable[[int], tuple[Exact, ...]]


@dataclass(frozen=True)
class Case:
    """An instance, a valid assignment of it, and an extension, which is the rule for when an author gains."""

    instance: Instance
    held: Sequence[Sequence[int]]
    """The assignment under test, which is valid: the reviewers of each paper, as indices in the list of agents."""
    extension: Extension
    factor: Exact = 1
    """The number by which an author's present scores are multiplied before she compares a coalition's reviewers.

    It is above 1 only when measuring the largest factor by which a coalition can gain.
    """

    def __post_init__(self) -> None:
        # The code that verifies a search's answer reads the same assignment, so no search may change it.
        object.__setattr__(self, "held", tuple(self.held))

    @cached_property
    def recorded(self) -> RecordedReading:
        """The load limits, authorships and cached scores that both a solver and the check of its input read."""
        view = self.instance.view
        old_scores = cache(lambda paper: tuple(self.old_scores(paper)))
        return RecordedReading(
            view.limits, view.authors, view.papers_of, cache(view.score), cache(view.key), old_scores
        )

    def scores(self, paper: int, reviewers: Iterable[int]) -> list[Exact]:
        """Return the exact scores of these reviewers for the paper, best first."""
        return sorted((self.instance.view.score(paper, agent) for agent in reviewers), reverse=True)

    def old_scores(self, paper: int) -> list[Exact]:
        """Return the scores of the paper's assigned reviewers, best first, each multiplied by `factor`."""
        scores = self.scores(paper, self.held[paper])
        return scores if self.factor == 1 else [score * self.factor for score in scores]

    def coalition(self, leaving: Iterable[int]) -> list[int]:
        """Return the authors of the papers in `leaving`, sorted by index."""
        return sorted({author for paper in leaving for author in self.recorded.authors[paper]})

    def gains(self, agent: int, deviation: Deviation) -> bool:
        """Whether the agent strictly gains by leaving with her papers in `deviation` and their reviewers there."""
        own = self.instance.view.papers_of[agent]
        leaving = [paper for paper in own if paper in deviation]
        if user_rule := self.extension.user_rule:
            old = self.best_first({paper: self.held[paper] for paper in own})
            new = self.best_first({paper: deviation[paper] for paper in leaving})
            return user_rule(self.instance, self.instance.agents[agent], old, new)
        changes = [(self.old_scores(paper), self.scores(paper, deviation[paper])) for paper in leaving]
        left_behind = [p for p in own if p not in deviation] if self.extension.counts_papers_left_behind else []
        return self.extension.rule(changes, sum(sum(self.old_scores(paper)) for paper in left_behind))

    def best_first(self, reviewers: Deviation) -> dict[str, list[str]]:
        """Return these papers and their reviewers by id, with each paper's best reviewer first."""
        key = self.instance.view.key
        return self.instance.view.named({p: sorted(r, key=lambda a: (-key(p, a), a)) for p, r in reviewers.items()})
