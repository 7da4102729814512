"""Which papers and reviewers a solver has to consider."""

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

FIRST_LOOK = 100  # reviewers for a paper; few papers can use more
MAX_PAIRS = 5_000_000  # a model of more would exhaust memory, and not be solved


@dataclass(frozen=True)
class Candidates:
    agents: Sequence[int]
    """The agents among whom a coalition is sought."""
    reviewers: dict[int, list[int]]
    """For each paper that can leave, who could review it, best first."""
    one_paper: frozenset[int] = field(default_factory=frozenset)
    """Agents who may be taken to bring just one paper."""
    floors: Mapping[tuple[int, int], Sequence[tuple[int, ...]]] = field(default_factory=dict)
    """For such an agent and her paper: offers, as places in `reviewers`. Each gain is as good as one of them."""
    is_whole: bool = True
    """No pair is left out that a deviation could need."""
    proves_nothing: bool = field(default=False, compare=False)
    """They were cut short on purpose, for a quick look. With any others, a solver's "none" must pass the recheck."""

    def pairs(self) -> int:
        return sum(map(len, self.reviewers.values()))

    def confirm(self, case: Case) -> None:
        """Recheck that nothing was left out or misread. Call this before concluding that no coalition blocks."""
        confirm_candidates(case, self.agents, self.reviewers, self.one_paper)
        confirm_best_first(case, self.reviewers)

    def top(self, extra: int, case: Case) -> "Candidates":
        """Only the best few for each paper. This can find a deviation, but proves nothing."""
        papers = case.instance.papers
        reviewers = {paper: agents[: papers[paper].reviews + extra] for paper, agents in self.reviewers.items()}
        is_whole = self.is_whole and reviewers == self.reviewers
        return replace(self, reviewers=reviewers, is_whole=is_whole, proves_nothing=True)


def willing(case: Case, agents: list[int]) -> NDArray[np.bool_]:
    """Marks those of them who could review in a coalition."""
    view = case.instance.view
    marks = np.zeros(len(view.limits), dtype=bool)
    marks[[agent for agent in agents if view.limits[agent] and view.papers_of[agent]]] = True
    return marks


def among(case: Case, agents: list[int], extra: int | None = None) -> Candidates:
    """Every pair that a coalition of these agents could use, or each paper's best and `extra` more."""
    instance, inside = case.instance, set(agents)
    reviewers, free, is_whole = {}, willing(case, agents), True
    for paper in sorted({paper for agent in agents for paper in instance.view.papers_of[agent]}):
        if inside.issuperset(instance.view.authors[paper]):
            count = instance.papers[paper].reviews
            ranked = instance.view.best(paper, free, depth := len(agents) + 1 if extra is None else count + extra)
            if len(ranked) >= count:
                reviewers[paper], is_whole = ranked, is_whole and len(ranked) < depth
    return Candidates(agents, reviewers, is_whole=is_whole)


def narrowed(case: Case, kernel: list[int], deadline: Deadline, extra: int | None = None) -> Candidates:
    """The kernel's pairs, less those with which an author of the paper cannot gain. `extra` caps each paper's list.

    A paper must gain if it is all that one of its authors can bring. An agent without co-authors
    may be taken to bring one paper, unless she forfeits the others or a user's rule judges her.
    """
    instance = case.instance
    depth = FIRST_LOOK if extra is None else min(extra, FIRST_LOOK)
    reviewers = among(case, kernel, depth).reviewers
    own = {agent: [paper for paper in instance.view.papers_of[agent] if paper in reviewers] for agent in kernel}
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
        for paper in (best if case.extension is ADDITIVE else ())
    }

    def useful(paper: int, ranked: list[int]) -> int:
        """How many of the ranked reviewers are in some gaining set. Each is tried beside the very best."""
        others, authors = instance.papers[paper].reviews - 1, instance.view.authors[paper]
        if rises:  # her other papers may make up for a loss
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
            most = len(kernel) + 1 if extra is None else count + extra
            ranked = instance.view.best(paper, free, most) if most > end else ranked
            end = useful(paper, ranked) if most > end else end
            is_whole &= end < most
        reviewers[paper], pairs = ranked[:end], pairs + end
        if pairs > MAX_PAIRS:
            raise UndecidedError(f"the {len(kernel):,} agents whom peeling leaves have over {MAX_PAIRS:,} pairs to try")
    kept = {paper: agents for paper, agents in reviewers.items() if agents}
    return Candidates(kernel, kept, frozenset(one_paper), is_whole=is_whole)
