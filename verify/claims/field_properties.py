"""Properties from the literature on fair allocation, other than the core, as claims.

A paper's value is the sum of its reviewers' scores, and an author's value is the sum over her papers. To add a
property, write a function that returns the reason why it is broken, or None, and list it in `PROPERTIES`.
"""

from dataclasses import replace
from fractions import Fraction
from itertools import chain, combinations, permutations, product
from math import factorial, prod

from cobra import Assignment, InputError, Instance
from cobra.derived import part, rescored
from cobra.scores import Exact
from verify.checks.backends import find_blocking
from verify.checks.case import Case, Deviation
from verify.checks.extensions import ADDITIVE
from verify.checks.validity import held
from verify.claims.claim import AssignmentClaim, Reason, Rerun, RunsClaim, by_name
from verify.errors import UndecidedError
from verify.support.deadline import Deadline
from verify.support.words import number

MAX_MISREPORTS = 5000
"""The most false rankings that the strategyproofness check tries for one author. With more, it gives up undecided."""


def pareto(instance: Instance, assignment: Assignment) -> Reason | None:
    """Check Pareto optimality: no valid assignment is as good for every author, and better for one.

    Aziz, Biró, Lang, Lesca and Monnot (2019), "Efficient reallocation under additive and responsive preferences".
    """
    from verify.checks.improvements import pareto_improvement

    if better := pareto_improvement(_case(instance, assignment)):
        return Reason("No author loses by the other assignment, and some gain.", deviation=instance.view.named(better))
    return None


def strict_core(instance: Instance, assignment: Assignment) -> Reason | None:
    """Check that no coalition can leave so that no member loses and at least one gains.

    A member compares her total score, before and after, on just those of her papers that leave with the coalition.
    Roth and Postlewaite (1977) call this the core defined by weak domination.
    """
    from verify.checks.improvements import weak_deviation

    case = _case(instance, assignment)
    deviation = weak_deviation(case)
    return _leaving(case, deviation, "none of them loses, and some gain") if deviation else None


def approximate_core(alpha: str) -> AssignmentClaim:
    """Make the claim that no coalition can leave so that each member multiplies her score by more than α.

    Aziz, Micha and Shah (2023), Section 4, measure a violation by that factor. The 1-core is the core.
    """
    if Fraction(alpha) < 1:
        raise InputError(f"{alpha}-core: α is a factor of gain. Give 1 or more, as in 1.5-core.")

    def claim(instance: Instance, assignment: Assignment) -> Reason | None:
        case = replace(_case(instance, assignment), factor=Fraction(alpha))
        deviation = find_blocking(case, Deadline()).deviation
        return _leaving(case, deviation, f"each scores more than {alpha} times as much") if deviation else None

    return AssignmentClaim(f"{alpha}-core", claim, needs_non_negative=True)


def ef1(instance: Instance, assignment: Assignment) -> str | None:
    """Check EF1: no paper prefers another paper's reviewers to its own, once the best of those reviewers is removed.

    Payan and Zick (2022), "I Will Have Order!". Values are weighted by the papers' review counts, and a reviewer who
    may not review a paper is worth 0 to that paper.
    """
    for paper, other in permutations(instance.papers, 2):
        barred = paper.authors + paper.conflicts
        theirs = [0 if agent in barred else instance.score(paper.id, agent) for agent in assignment[other.id]]
        own, rest = _value(instance, assignment, [paper.id]), sum(theirs) - max(theirs)
        if own * other.reviews < rest * paper.reviews:
            envied = f"all but the best of {other.id}'s reviewers"
            return f"{paper.id} scores {number(own)}, and {number(rest)} with {envied}."
    return None


def strategyproof(instance: Instance, assignment: Assignment, run: Rerun) -> str | None:
    """Check that no author gets better reviewers by lying about how her papers rank the reviewers.

    The lies tried are all ways to shuffle each paper's scores among its reviewers. This is strategyproofness as in
    Gibbard (1973) and Satterthwaite (1975). Xu et al. (2019) use the same word for a property about dishonest reviews.
    """
    view = instance.view
    for agent, own in zip(instance.agents, view.papers_of, strict=True):
        pairs = [[(paper, reviewer) for reviewer in view.eligible(paper)] for paper in own]
        if prod(factorial(len(row)) for row in pairs) > MAX_MISREPORTS:
            raise UndecidedError(
                f"an author has over {MAX_MISREPORTS:,} rankings to report, too many to try each as a possible lie"
            )
        honest = _value(instance, assignment, instance.papers_of(agent))
        reports = (dict.fromkeys(permutations(view.as_written(*pair) for pair in row)) for row in pairs)
        for report in product(*reports):
            scores = dict(zip(chain(*pairs), chain(*report), strict=True))
            if (lying := _value(instance, run(rescored(instance, scores)), instance.papers_of(agent))) > honest:
                return f"{agent} raises her true score from {number(honest)} to {number(lying)} by another report."
    return None


def anonymous(instance: Instance, assignment: Assignment, run: Rerun) -> str | None:
    """Check that swapping two agents, with their papers, changes the assignment only by that same swap.

    This is anonymity in the sense of May (1952).
    """
    for one, other in combinations(range(len(instance.agents)), 2):
        swapped, agents, papers = _swapped(instance, one, other)
        if run(swapped) != {papers[p]: sorted(map(agents.__getitem__, r)) for p, r in assignment.items()}:
            return f"It gives another assignment when {instance.agents[one]} and {instance.agents[other]} trade places."
    return None


def _swapped(instance: Instance, one: int, other: int) -> tuple[Instance, dict[str, str], dict[str, str]]:
    """Return the instance with two agents swapped, and the new id of each agent and of each paper.

    The lists of ids stay in the same order, and the papers are listed by author.
    """
    agents = [{one: other, other: one}.get(agent, agent) for agent in range(len(instance.agents))]
    papers = sorted(range(len(instance.papers)), key=lambda p: sorted(agents[a] for a in instance.view.authors[p]))
    moved = part(instance, papers, agents)
    name = dict(zip(moved.agents, instance.agents, strict=True))
    title = {paper.id: place.id for paper, place in zip(moved.papers, instance.papers, strict=True)}
    renamed = []
    for paper in moved.papers:
        authors, conflicts = (tuple(name[agent] for agent in ids) for ids in (paper.authors, paper.conflicts))
        renamed.append(replace(paper, id=title[paper.id], authors=authors, conflicts=conflicts))
    loads = {name[agent]: limit for agent, limit in moved.loads.items()}
    return replace(moved, agents=instance.agents, papers=tuple(renamed), loads=loads), name, title


def _value(instance: Instance, assignment: Assignment, papers: list[str]) -> Exact:
    """Return the total score of the reviewers that the assignment gives to these papers."""
    return sum(instance.score(paper, reviewer) for paper in papers for reviewer in assignment[paper])


def _case(instance: Instance, assignment: Assignment) -> Case:
    """Bundle an instance and its assignment as a `Case`, in which an author gains if her total score rises."""
    return Case(instance, held(instance, assignment), ADDITIVE)


def _leaving(case: Case, deviation: Deviation, outcome: str) -> Reason:
    """Describe a group of authors who would rather leave and review each other's papers, as a broken claim's reason.

    `outcome` ends the sentence, as in "ann, bo leave with p1, p2, and none of them loses".
    """
    coalition, named = [case.instance.agents[agent] for agent in case.coalition(deviation)], case.best_first(deviation)
    text = f"{', '.join(coalition)} leave with {', '.join(named)}, and {outcome}."
    return Reason(text, coalition=coalition, deviation=named)


PROPERTIES = by_name(
    AssignmentClaim("pareto", pareto),
    AssignmentClaim("ef1", ef1, needs_non_negative=True),
    RunsClaim("strategyproof", strategyproof),
    # A search must not assume that the agents' names are irrelevant, since that is what this claim tests.
    RunsClaim("anonymous", anonymous, symmetric=False),
    AssignmentClaim("strict-core", strict_core),
    approximate_core("1.5"),
)
