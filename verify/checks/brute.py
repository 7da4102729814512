"""The brute-force search for a blocking coalition, which tries every set of papers and all reviews by their authors.

Brute force judges gains by the independent definitions in `recheck.py`, so it shares nothing with the other searches.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from math import comb, prod

from cobra import InputError, Instance
from verify.checks.as_given import as_given
from verify.checks.case import Case, Deviation
from verify.checks.recheck import confirm_reading, gains
from verify.support.deadline import Deadline

MAX_PAPERS = 14
MAX_DEVIATIONS = 2_000_000_000
MARK_IT = (
    "If a gain under your extension always needs some better reviewer, mark it with @verify.within_possible, "
    "or with @verify.meets_axioms if it meets the paper's axioms"
)


def search(case: Case, deadline: Deadline) -> Deviation | None:
    """Return the new reviewers of the blocking coalition with the fewest papers, or None if no coalition blocks."""
    found = next(blocking(case, deadline), None)
    # Brute force reads the instance independently, but a user's own rule for when an author gains reads it through the
    # usual accessors. So before concluding that nothing blocks, check that those return the data as given.
    if found is None and case.extension.user_rule:
        confirm_reading(case, dict.fromkeys(_authored(case), range(len(case.instance.agents))))
    return found


def blocking(case: Case, deadline: Deadline) -> Iterator[Deviation]:
    """Yield every way for a coalition to review its own papers so that all members gain, fewest papers first."""
    papers = _authored(case)
    _require_small(case, papers)
    for size in range(1, len(papers) + 1):
        for leaving in combinations(papers, size):
            yield from _complete(case, leaving, {}, deadline)


def _complete(case: Case, leaving: tuple[int, ...], placed: Deviation, deadline: Deadline) -> Iterator[Deviation]:
    """Yield each way to give reviewers to the papers in `leaving` so that all their authors gain.

    `placed` has the reviewers chosen so far. An author's gain is tested as soon as all her papers in `leaving` have
    reviewers.
    """
    deadline.check()
    if len(placed) == len(leaving):
        yield placed
        return
    given = as_given(case.instance)
    paper, *later = leaving[len(placed) :]
    loads = Counter(agent for reviewers in placed.values() for agent in reviewers)
    members = sorted({author for other in leaving for author in given.authors[other]})
    free = [agent for agent in members if agent not in given.barred[paper] and loads[agent] < given.limits[agent]]
    settled = set(given.authors[paper]).difference(*(given.authors[other] for other in later))
    for reviewers in combinations(free, given.reviews[paper]):
        deviation = {**placed, paper: reviewers}
        if all(gains(case, agent, deviation) for agent in settled):
            yield from _complete(case, leaving, deviation, deadline)


def is_small(case: Case) -> bool:
    """Whether the instance has few enough papers, and ways for coalitions to review them, for brute force."""
    instance, papers = case.instance, _authored(case)
    ways = (
        1 + comb(len(instance.view.eligible(p, case.coalition(papers))), instance.papers[p].reviews) for p in papers
    )
    return len(papers) <= MAX_PAPERS and prod(ways) <= MAX_DEVIATIONS


def _authored(case: Case) -> list[int]:
    """Return the papers that have an author, as no other paper can leave with a coalition."""
    return [paper for paper, authors in enumerate(as_given(case.instance).authors) if authors]


def _require_small(case: Case, papers: list[int]) -> None:
    if not is_small(case):
        remedy = "Use --backend auto" if case.extension.within_possible else MARK_IT
        raise InputError(
            f"brute force takes at most {MAX_PAPERS} papers and {MAX_DEVIATIONS:,} deviations, and "
            f"{len(papers)} papers by {len(case.coalition(papers))} authors are past that. {remedy}. "
            "A deviation is one way for some authors to leave with some of their papers and review them among "
            "themselves, and brute force tries every one."
        )


def count_assignments(instance: Instance) -> int:
    """Return how many assignments the instance has if load limits are ignored."""
    return prod(comb(len(instance.view.eligible(at)), paper.reviews) for at, paper in enumerate(instance.papers))


def valid_assignments(
    instance: Instance, placed: tuple[tuple[int, ...], ...] = ()
) -> Iterator[tuple[tuple[int, ...], ...]]:
    """Yield every valid assignment in which the first papers have the reviewers in `placed`."""
    if len(placed) == len(instance.papers):
        yield placed
        return
    loads = Counter(agent for reviewers in placed for agent in reviewers)
    free = [agent for agent in instance.view.eligible(len(placed)) if loads[agent] < instance.view.limits[agent]]
    for reviewers in combinations(free, instance.papers[len(placed)].reviews):
        yield from valid_assignments(instance, (*placed, reviewers))
