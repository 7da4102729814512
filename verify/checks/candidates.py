"""Lists the papers that could leave with a blocking coalition, and the reviewers a solver must consider for each."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE
from verify.checks.recheck import confirm_best_first, confirm_candidates
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

FIRST_LOOK = 100
"""At first a solver is offered each paper's best reviewers only: as many as the paper needs, and this many more.

Few papers could gain with a reviewer who is further down their ranking than that.
"""
MAX_PAIRS = 5_000_000
"""A model with more pairs of a paper and a reviewer than this would exhaust memory before it was solved."""


@dataclass(frozen=True)
class Candidates:
    """The agents, papers and reviewers from which a solver may build a blocking coalition."""

    agents: Sequence[int]
    """The agents among whom a coalition is sought."""
    reviewers: dict[int, list[int]]
    """For each paper that a coalition could take along, the agents who could review it, best first."""
    one_paper: frozenset[int] = frozenset()
    """The agents whom the search may limit to bringing one paper each, without missing a blocking coalition."""
    floors: Mapping[tuple[int, int], Sequence[tuple[int, ...]]] = field(default_factory=dict)
    """For an agent and the one paper she brings into a coalition, the worst sets of reviewers with which she gains.

    Each set is given as indices in the paper's list of `reviewers`. Every set with which she gains is at least as good
    as one of these sets.
    """
    is_whole: bool = True
    """Whether `reviewers` has every pair of a paper and a reviewer that a blocking coalition could need."""
    proves_nothing: bool = field(default=False, compare=False)
    """Whether the lists of reviewers were cut short on purpose, for a quick search whose failure nobody relies on.

    Otherwise, when a solver finds no blocking coalition, `confirm` must verify that the lists were complete.
    """

    def pairs(self) -> int:
        """Return the number of listed pairs of a paper and a reviewer."""
        return sum(map(len, self.reviewers.values()))

    def confirm(self, case: Case) -> None:
        """Recheck that no useful reviewer was left out and no score misread, before concluding that nothing blocks."""
        confirm_candidates(case, self.agents, self.reviewers, self.one_paper)
        confirm_best_first(case, self.reviewers)

    def top(self, extra: int, case: Case) -> "Candidates":
        """Keep only each paper's best reviewers: as many as it needs, and `extra` more.

        A search of the shorter lists can find a blocking coalition, but cannot prove that there is none.
        """
        papers = case.instance.papers
        reviewers = {paper: agents[: papers[paper].reviews + extra] for paper, agents in self.reviewers.items()}
        is_whole = self.is_whole and reviewers == self.reviewers
        return replace(self, reviewers=reviewers, is_whole=is_whole, proves_nothing=True)


def willing(case: Case, agents: list[int]) -> NDArray[np.bool_]:
    """Return a mask of the given agents who could review in a coalition: they have a paper and a load limit above 0."""
    view = case.instance.view
    marks = np.zeros(len(view.limits), dtype=bool)
    marks[[agent for agent in agents if view.limits[agent] and view.papers_of[agent]]] = True
    return marks


def among(case: Case, agents: list[int], extra: int | None = None) -> Candidates:
    """Return each paper that a coalition of these agents could take along, with those of them who could review it.

    If `extra` is given, each paper lists only its best reviewers: as many as it needs, and `extra` more.
    """
    instance, inside = case.instance, set(agents)
    reviewers, free, is_whole = {}, willing(case, agents), True
    for paper in sorted({paper for agent in agents for paper in instance.view.papers_of[agent]}):
        if inside.issuperset(instance.view.authors[paper]):
            count = instance.papers[paper].reviews
            ranked = instance.view.best(paper, free, depth := len(agents) + 1 if extra is None else count + extra)
            if len(ranked) >= count:
                reviewers[paper], is_whole = ranked, is_whole and len(ranked) < depth
    return Candidates(agents, reviewers, is_whole=is_whole)


def narrowed(case: Case, remaining: list[int], deadline: Deadline, extra: int | None = None) -> Candidates:
    """List the papers and reviewers that a blocking coalition of the agents in `remaining` could use.

    A reviewer is dropped if an author of the paper cannot gain with her. A paper must gain if it is the only paper that
    one of its authors brings. An agent without co-authors may be limited to one paper, unless the papers that she does
    not bring count against her, or a user's own rule judges her gain. If `extra` is given, each paper lists at most
    that many more reviewers than it needs.
    """
    instance = case.instance
    depth = FIRST_LOOK if extra is None else min(extra, FIRST_LOOK)
    reviewers = among(case, remaining, depth).reviewers
    own = {agent: [paper for paper in instance.view.papers_of[agent] if paper in reviewers] for agent in remaining}
    separable = not (case.extension.counts_papers_left_behind or case.extension.user_rule)
    one_paper = {
        agent
        for agent, papers in own.items()
        if len(papers) == 1 or (separable and all(len(instance.view.authors[p]) == 1 for p in papers))
    }
    bound = replace(case, extension=replace(case.extension, user_rule=None))
    best = {paper: ranked[: instance.papers[paper].reviews] for paper, ranked in reviewers.items()}
    free = willing(case, [agent for agent, papers in own.items() if papers])
    rises = {
        paper: sum(case.scores(paper, best[paper])) - sum(case.old_scores(paper))
        for paper in best
        if case.extension is ADDITIVE
    }

    def useful(paper: int, ranked: list[int]) -> int:
        """Return how many reviewers at the start of `ranked`, which is best first, are worth considering for the paper.

        A reviewer is not worth it if some author could not gain with her, even if the paper's other reviewers were the
        best in `ranked`.
        """
        others, authors = instance.papers[paper].reviews - 1, instance.view.authors[paper]
        if rises:  # When total scores decide, an author's other papers may make up for a loss on this paper.
            spare = min(0 if a in one_paper else sum(max(rises[p], 0) for p in own[a] if p != paper) for a in authors)
            need = sum(case.old_scores(paper)) - spare - instance.view.total(paper, ranked[:others])
            end = bisect_left(ranked, True, others, key=lambda agent: instance.view.score(paper, agent) <= need)
        else:
            bringing = one_paper.intersection(authors)

            def fails(agent: int) -> bool:
                return not all(bound.gains(author, {paper: [*ranked[:others], agent]}) for author in bringing)

            end = bisect_left(ranked, True, others, key=fails)
        return end if end > others else 0

    is_whole, pairs = True, 0
    for paper, ranked in reviewers.items():
        deadline.check()
        count = instance.papers[paper].reviews
        if (end := useful(paper, ranked)) == count + depth:
            most = len(remaining) + 1 if extra is None else count + extra
            if most > end:
                ranked = instance.view.best(paper, free, most)
                end = useful(paper, ranked)
            is_whole &= end < most
        reviewers[paper], pairs = ranked[:end], pairs + end
        if pairs > MAX_PAIRS:
            agents_left = f"the {len(remaining):,} agents whom peeling leaves"
            raise UndecidedError(f"{agents_left} have over {MAX_PAIRS:,} pairs to try")
    kept = {paper: agents for paper, agents in reviewers.items() if agents}
    return Candidates(remaining, kept, frozenset(one_paper), is_whole=is_whole)
