"""Verifies what the searches for a blocking coalition return, by exact arithmetic and with no solver.

This is the code that a verdict has to trust. The definitions are written here a second time, and read the instance
through `as_given.py`. Nothing here relies on a function that a search uses to read a score, pick a reviewer or judge a
gain.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from cobra import Instance
from cobra.scores import Exact
from verify.checks.as_given import AsGiven, as_given
from verify.checks.case import Case, Deviation
from verify.checks.validity import faults
from verify.errors import HarnessError

Scores = Sequence[Decimal | int]
"""The scores of one paper's reviewers, best first."""


# What it means to gain


def is_gain(extension: str, old: Mapping[int, Scores], new: Mapping[int, Scores], factor: Exact = 1) -> bool:
    """Whether an author gains, by the built-in rule that `extension` names.

    `old` has the scores of all her papers, and `new` the new scores of those that she brings into a coalition.
    """
    if extension == "additive":
        return _total(new.values()) > factor * _total(old[paper] for paper in new)
    if extension == "additive-total":
        return _total(new.values()) > factor * _total(old.values())
    improves = []  # For each j at which a paper's j-th best score changes, whether it goes up.
    for paper in sorted(new):
        positions = list(zip(old[paper], new[paper], strict=True))
        if extension == "leximin":
            positions.reverse()
        improves += [after > before for before, after in positions if after != before]
    if extension == "possible":
        return any(improves)
    if extension == "necessary":
        return any(improves) and all(improves)
    if extension in ("lexicographic", "leximin"):
        return any(improves[:1])
    raise HarnessError(f"the recheck has no definition of the extension {extension}")


def gains(case: Case, agent: int, deviation: Deviation) -> bool:
    """Whether the agent strictly gains by leaving with her papers in `deviation` and their reviewers there."""
    given = as_given(case.instance)
    own = given.papers_of[agent]
    new = {paper: deviation[paper] for paper in own if paper in deviation}
    if rule := case.extension.user_rule:
        old = {paper: case.held[paper] for paper in own}
        return rule(case.instance, case.instance.agents[agent], _named(case, old), _named(case, new))
    return _would_gain(case, agent, {paper: given.scores(paper, reviewers) for paper, reviewers in new.items()})


def _would_gain(case: Case, agent: int, new: Mapping[int, Scores]) -> bool:
    """Whether the agent would gain if her papers got these new scores.

    A user's own rule for gains is not called: any rise in a paper's j-th best score then counts as a gain.
    """
    given = as_given(case.instance)
    extension = "possible" if case.extension.user_rule else case.extension.name
    counted = given.papers_of[agent] if extension == "additive-total" else new
    return is_gain(extension, {paper: given.scores(paper, case.held[paper]) for paper in counted}, new, case.factor)


def _total(papers: Iterable[Scores]) -> Exact:
    return sum(Fraction(score) for scores in papers for score in scores)


def _named(case: Case, reviewers: Deviation) -> dict[str, list[str]]:
    """Return each paper's reviewers by id, best first. Tied reviewers are in the instance's order of agents."""
    instance, given, named = case.instance, as_given(case.instance), {}
    for paper in sorted(reviewers):
        scores = {agent: given.score(paper, agent) for agent in sorted(reviewers[paper])}
        best_first = sorted(scores, key=scores.__getitem__, reverse=True)
        named[instance.papers[paper].id] = [instance.agents[agent] for agent in best_first]
    return named


# Verifying that a coalition blocks


def why_not_a_deviation(case: Case, deviation: Deviation) -> list[str]:
    """Return each reason why these papers' authors could not leave and review them as given, or [] if they could."""
    instance, members = case.instance, _members(case, deviation)
    found = faults(instance, _named(case, deviation), partial=True)
    if not members:
        found.append("the coalition is empty")
    for paper, reviewers in deviation.items():
        if len(set(reviewers)) < len(reviewers):
            found.append(f"paper {instance.papers[paper].id!r} has a reviewer who is listed more than once")
        if not instance.papers[paper].authors:
            found.append(f"paper {instance.papers[paper].id!r} has no author, so it cannot leave")
        if not members.issuperset(reviewers):
            found.append(f"paper {instance.papers[paper].id!r} has a reviewer outside the coalition")
    return found


def why_not_blocking(case: Case, deviation: Deviation) -> list[str]:
    """Return each reason why a coalition with these papers and new reviewers does not block, or [] if it blocks."""
    if flaws := why_not_a_deviation(case, deviation):
        return flaws
    losers = [agent for agent in sorted(_members(case, deviation)) if not gains(case, agent, deviation)]
    return [f"{case.instance.agents[agent]!r} does not gain" for agent in losers]


def confirm_witness(case: Case, deviation: Deviation) -> None:
    """Raise `HarnessError` unless these papers' authors could leave, review them as given, and all gain."""
    if reasons := why_not_blocking(case, deviation):
        raise HarnessError(f"a search returned a deviation that does not block: {'; '.join(reasons)}")


def _members(case: Case, deviation: Deviation) -> set[int]:
    return {author for paper in deviation for author in as_given(case.instance).authors[paper]}


# Verifying that agents were rightly ruled out of every blocking coalition


def confirm_peeling(case: Case, order: Sequence[int], among: Iterable[int] | None = None) -> list[int]:
    """Verify that the agents in `order` can be in no blocking coalition, and return the other agents.

    They are removed one by one, starting from everyone or from the agents in `among`. Each must be unable to gain even
    with the best reviewers who are still left, or `HarnessError` is raised.
    """
    given = as_given(case.instance)
    left = set(range(len(given.limits)) if among is None else among)
    available = _reviewers_among(given, left)
    for agent in map(int, order):  # NumPy would take True as an index for every agent.
        best = _best_offers(given, given.papers_of[agent], left, available)
        # There is no need to try every set of the agent's papers. If some set lets her gain, then so does a single
        # paper or, under the rule additive-total, the set of all her papers whose best new reviewers total more than 0.
        offers = [{paper: scores} for paper, scores in best.items()]
        if case.extension.name == "additive-total":
            offers.append({paper: scores for paper, scores in best.items() if _total([scores]) > 0})
        if agent not in left or any(offer and _would_gain(case, agent, offer) for offer in offers):
            raise HarnessError(
                f"peeling wrongly removed {case.instance.agents[agent]!r} from the search. "
                "Peeling is the step that rules out agents who can be in no blocking coalition"
            )
        left.remove(agent)
        available[agent] = False
    return sorted(left)


def _reviewers_among(given: AsGiven, agents: Iterable[int]) -> NDArray[np.bool_]:
    """Return a mask over all agents, which is true for each of the given agents whose load limit is above 0."""
    marks = np.zeros(len(given.limits), dtype=bool)
    marks[[agent for agent in agents if given.limits[agent] > 0]] = True
    return marks


def _best_offers(
    given: AsGiven, papers: Iterable[int], left: set[int], available: NDArray[np.bool_]
) -> dict[int, list[Decimal]]:
    """Return the best scores that each paper could get from the available reviewers, if loads were ignored.

    A paper is omitted if it has no author, an author outside `left`, or too few possible reviewers.
    """
    offers = {}
    for paper in papers:
        if given.authors[paper] and left.issuperset(given.authors[paper]):
            scores = given.best_scores(paper, available, given.reviews[paper])
            if len(scores) == given.reviews[paper]:
                offers[paper] = scores
    return offers


# Verifying a solver's input, without which its answer that no coalition blocks would mean nothing


def confirm_candidates(
    case: Case, agents: Collection[int], reviewers: Mapping[int, Sequence[int]], one_paper: Collection[int]
) -> None:
    """Check that the limits put on a solver's search hide no blocking coalition of these agents.

    If such a coalition blocks, then one must block with only the listed reviewers of each paper, and with a single
    paper from each agent in `one_paper`.
    """
    given, left = as_given(case.instance), set(agents)
    papers = sorted({paper for agent in left for paper in given.papers_of[agent]})
    # Every member of a coalition brings a paper, so an agent who has none to bring cannot be a reviewer in it.
    could_leave = _best_offers(given, papers, left, _reviewers_among(given, (a for a in left if given.papers_of[a])))
    available = _reviewers_among(given, (author for paper in could_leave for author in given.authors[paper]))
    best = _best_offers(given, could_leave, left, available)
    if not all(left.issuperset(listed) for listed in reviewers.values()):
        raise HarnessError("the search for a coalition listed a reviewer who is not among the agents that it was given")
    for agent in one_paper:
        own = [paper for paper in given.papers_of[agent] if paper in best]
        judged_by_paper = case.extension.name != "additive-total" and not case.extension.user_rule
        if len(own) > 1 and not (judged_by_paper and all(len(given.authors[paper]) == 1 for paper in own)):
            raise HarnessError(
                f"the search wrongly let {case.instance.agents[agent]!r} bring only one paper "
                "into a coalition, although she might need several in order to gain"
            )
    for paper, scores in best.items():
        omitted = available.copy()
        omitted[list(reviewers.get(paper, ()))] = False
        for score in given.best_scores(paper, omitted, 1):
            # These are the best scores that the paper could get with a reviewer whom the search left out.
            offer = [*scores[:-1], min(score, scores[-1])]
            if all(_might_accept(case, author, paper, offer, best, one_paper) for author in given.authors[paper]):
                raise HarnessError(f"the search wrongly left out a reviewer for {case.instance.papers[paper].id!r}")
    confirm_reading(case, reviewers)


def confirm_best_first(case: Case, reviewers: Mapping[int, Sequence[int]]) -> None:
    """Check that each paper's list has the best reviewer first, and nobody twice. CP-SAT's model relies on that."""
    given = as_given(case.instance)
    for paper, ranked in reviewers.items():
        scores = [given.score(paper, agent) for agent in ranked]
        if len(set(ranked)) < len(ranked) or scores != sorted(scores, reverse=True):
            raise HarnessError(f"the search put the reviewers of {case.instance.papers[paper].id!r} in a wrong order")


def _might_accept(
    case: Case, author: int, paper: int, offer: Scores, best: Mapping[int, Scores], one_paper: Collection[int]
) -> bool:
    """Whether the author might gain if this paper gets the scores in `offer`, and her other papers get their best."""
    others = [other for other in as_given(case.instance).papers_of[author] if other != paper and other in best]
    if author in one_paper or not others:
        return _would_gain(case, author, {paper: offer})
    if case.extension.name != "additive":
        return True
    rising = {other: best[other] for other in others if _would_gain(case, author, {other: best[other]})}
    return _would_gain(case, author, rising | {paper: offer})


def confirm_reading(case: Case, reviewers: Mapping[int, Iterable[int]]) -> None:
    """Check that the scores, authors, conflicts and limits that the searches read match the instance's raw fields.

    Only what bears on these papers and reviewers is compared.
    """
    given, view = as_given(case.instance), case.instance.view
    if case.extension.user_rule:  # A user's own rule for gains looks up papers and agents by id.
        confirm_ids(case.instance)
    for paper in {own for leaving in reviewers for author in given.authors[leaving] for own in given.papers_of[author]}:
        scores = {agent: given.score(paper, agent) for agent in (*reviewers.get(paper, ()), *case.held[paper])}
        keys = {agent: case.recorded.key(paper, agent) for agent in scores}
        neighbours = pairwise(sorted(scores, key=scores.__getitem__))
        old = [case.factor * Fraction(score) for score in given.scores(paper, case.held[paper])]
        agrees = (
            list(case.recorded.authors[paper]) == given.authors[paper]
            and view.barred[paper] == set(given.barred[paper])
            and all(list(case.recorded.papers_of[author]) == given.papers_of[author] for author in given.authors[paper])
            and all(case.recorded.limits[agent] == given.limits[agent] for agent in (*scores, *given.authors[paper]))
            and _are_exactly(case.recorded.old_scores(paper), old)
            and _are_exactly([case.recorded.score(paper, agent) for agent in scores], map(Fraction, scores.values()))
            and all(type(key) is float for key in keys.values())
            and all(keys[a] < keys[b] if scores[a] < scores[b] else keys[a] == keys[b] for a, b in neighbours)
        )
        if not agrees:
            raise HarnessError(f"the search did not read paper {case.instance.papers[paper].id!r} as it was given")


def confirm_ids(instance: Instance) -> None:
    """Check the instance's lookup tables, between ids and indices and for load limits, against its raw fields."""
    given, view = as_given(instance), instance.view
    agrees = (
        (view.paper_at, view.agent_at) == (given.paper_at, given.agent_at)
        and list(view.named(dict.fromkeys(given.paper_at.values(), ()))) == list(given.paper_at)
        and list(view.named({0: given.agent_at.values()}).values()) == [list(given.agent_at)]
        and list(view.limits) == instance.limits.tolist() == given.limits
    )
    if not agrees:
        raise HarnessError("the instance's lookup tables do not have the ids and load limits that were given")


def _are_exactly(read: Sequence[Exact], given: Iterable[Exact]) -> bool:
    """Whether the numbers are equal and of Python's exact types. A float or a NumPy integer could round or overflow."""
    is_exact = all(type(n) in (int, Fraction) and type(n.numerator) is type(n.denominator) is int for n in read)
    return is_exact and list(read) == list(given)
