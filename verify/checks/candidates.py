"""Which papers and reviewers a solver has to consider."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from verify.checks.case import Case
from verify.runtime.deadline import Deadline


@dataclass(frozen=True)
class Candidates:
    reviewers: dict[int, list[int]]
    """For each paper that can leave, who could review it, best first."""
    one_paper: frozenset[int] = field(default_factory=frozenset)
    """Agents who may be taken to bring just one paper."""
    floors: Mapping[tuple[int, int], Sequence[tuple[int, ...]]] = field(default_factory=dict)
    """For such an agent and her paper: offers, as places in `reviewers`. Each gain is as good as one of them."""

    def pairs(self) -> int:
        return sum(map(len, self.reviewers.values()))

    def top(self, extra: int, case: Case) -> "Candidates":
        """Only the best few for each paper. This can find a deviation, but proves nothing."""
        papers = case.instance.papers
        return replace(self, reviewers={p: r[: papers[p].reviews + extra] for p, r in self.reviewers.items()})


def among(case: Case, agents: list[int]) -> Candidates:
    """Every pair that a coalition of these agents could use."""
    instance, inside = case.instance, set(agents)
    willing = np.array([a for a in agents if instance.view.limits[a] and instance.view.papers_of[a]], dtype=int)
    reviewers = {}
    for paper, authors in enumerate(instance.view.authors):
        if authors and inside.issuperset(authors):
            ranked = willing[np.argsort(-instance.view.order(paper)[willing], kind="stable")]
            eligible = instance.view.eligible(paper, ranked.tolist())
            if len(eligible) >= instance.papers[paper].reviews:
                reviewers[paper] = eligible
    return Candidates(reviewers)


def narrowed(case: Case, kernel: list[int], deadline: Deadline) -> Candidates:
    """The kernel's pairs, less those in no gaining set of a paper that must gain.

    A paper must gain if it is all that one of its authors can bring. An agent without co-authors
    may be taken to bring one paper, unless she forfeits the others or a user's rule judges her.
    """
    instance = case.instance
    reviewers = among(case, kernel).reviewers
    own = {agent: [paper for paper in instance.view.papers_of[agent] if paper in reviewers] for agent in kernel}
    separable = not (case.extension.forfeits or case.extension.user_rule)
    one_paper = {
        agent
        for agent, papers in own.items()
        if len(papers) == 1 or (separable and all(len(instance.view.authors[p]) == 1 for p in papers))
    }
    bound = replace(case, extension=replace(case.extension, user_rule=None))
    for paper in list(reviewers):
        deadline.check()
        for author in one_paper.intersection(instance.view.authors[paper]):
            del reviewers[paper][_useful(bound, author, paper, reviewers[paper]) :]
    return Candidates({paper: agents for paper, agents in reviewers.items() if agents}, frozenset(one_paper))


def _useful(case: Case, author: int, paper: int, ranked: list[int]) -> int:
    """How many of the ranked reviewers are in some gaining set. Each is tried beside the very best."""
    others = case.instance.papers[paper].reviews - 1
    end = bisect_left(ranked, True, others, key=lambda a: not case.gains(author, {paper: [*ranked[:others], a]}))
    return end if ranked and end > others else 0
