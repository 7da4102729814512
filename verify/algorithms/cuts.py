"""The steps of `core-optimal`: find coalitions that block an assignment, and assignments that they do not block.

A deviation is the way in which a coalition would review the papers that it leaves with. Its cut is the constraint that
the deviation does not block. Peeling removes, one by one, the agents who can be in no blocking coalition, and the
agents whom it leaves are the remaining agents. Settling is a quick way into the core for large conferences: it gives a
few remaining authors their best remaining reviewers, so that peeling removes them, and repeats.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice

import numpy as np
from ortools.sat.python import cp_model

from cobra import Instance
from cobra.scores import Exact, Matrix
from verify.algorithms.flows import Pairs
from verify.algorithms.listed_flows import Listing, heaviest_listed
from verify.checks.backends import search_remaining
from verify.checks.candidates import among, narrowed, willing
from verify.checks.case import Case, Deviation
from verify.checks.cpsat import Deviations
from verify.checks.cpsat_tools import (
    Variable,
    add_exact,
    add_implied,
    common_denominator,
    fitting_scale,
    rounded_up,
    solve,
    total,
    weighted,
)
from verify.checks.extensions import ADDITIVE
from verify.checks.peeling import peel, peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

Reviewers = Sequence[Sequence[int]]
"""An assignment, as the indices of each paper's reviewers in the instance's list of agents."""
Offer = tuple[tuple[int, ...], Exact]
"""The papers with which one member of a coalition leaves, and the total score that the coalition would give them."""

MOST_DEVIATIONS = 12  # The most blocking coalitions to collect against one assignment.
EFFORT = 0.15  # CP-SAT's deterministic seconds for each optional search for a further or a smaller blocking coalition.
# Each round of `settling` gives their best reviewers to about one in this many of the agents who might still block.
ONE_IN = 100
# `settling` gives authors their best reviewers, first those for whom that costs the total score least. The cost of an
# author who is booked up as a reviewer is divided by this factor, and that of one who is partly booked by less.
URGENCY = 30


def offers(instance: Instance, deviation: Deviation) -> list[Offer]:
    """Return, for each member of a coalition, the papers that she takes along and their new total score.

    The coalition fails to block exactly if some member's papers already score that much.
    """
    leaving = defaultdict(list)
    for paper in sorted(deviation):
        for author in instance.view.authors[paper]:
            leaving[author].append(paper)
    groups = dict.fromkeys(map(tuple, leaving.values()))
    return [(papers, sum(instance.view.total(p, deviation[p]) for p in papers)) for papers in groups]


@dataclass(frozen=True)
class Solution:
    """An assignment that CP-SAT found, with an upper bound on the total score that any other solution could have."""

    reviewers: Reviewers
    bound: Exact
    """An upper bound on the total score of every assignment that the model allows."""


class AssignmentModel:
    """A CP-SAT model of the valid assignment of greatest total score that uses only the given pairs.

    If `floor` is given, every paper's score must reach it. `require_one` adds the constraint that keeps one coalition
    from blocking.
    """

    def __init__(self, instance: Instance, pairs: Pairs, floor: Exact | None, deadline: Deadline) -> None:
        self.instance, self.model = instance, cp_model.CpModel()
        self.reviews: list[dict[int, Variable]] = []
        self._reaches: dict[tuple[Offer, bool], Variable] = {}
        duties = defaultdict(list)
        for at, paper in enumerate(instance.papers):
            deadline.check()
            agents = sorted(pairs[at].nonzero()[0].tolist(), key=instance.view.order(at).item, reverse=True)
            self.reviews.append({agent: self.model.new_bool_var("") for agent in agents})
            self.model.add(total(list(self.reviews[at].values())) == paper.reviews)
            for agent, review in self.reviews[at].items():
                duties[agent].append(review)
            if floor is not None:
                self.model.add_bool_or([self.reaches(((at,), floor))])
        for agent, reviews in duties.items():
            self.model.add(total(reviews) <= instance.view.limits[agent])
        terms, self._least = self._excess(range(len(instance.papers)))
        self._scale = fitting_scale(terms, common_denominator(terms))
        self.model.maximize(weighted(rounded_up(terms, common_denominator(terms))))

    def _excess(self, papers: Iterable[int]) -> tuple[list[tuple[Exact, Variable]], Exact]:
        """Return the total score of these papers as terms that are never negative, and a constant to add to them."""
        terms: list[tuple[Exact, Variable]] = []
        constant: Exact = 0
        for paper in papers:
            scores = [self.instance.view.score(paper, agent) for agent in self.reviews[paper]]
            least = min(scores, default=0)
            terms += [(score - least, x) for score, x in zip(scores, self.reviews[paper].values(), strict=True)]
            constant += least * self.instance.papers[paper].reviews
        return terms, constant

    def reaches(self, offer: Offer, *, strict: bool = False) -> Variable:
        """Return a Boolean variable that can be true only if some papers together score at least a given total.

        `offer` has the papers and the total. If `strict`, they must score more.
        """
        if (offer, strict) not in self._reaches:
            self._reaches[offer, strict] = literal = self.model.new_bool_var("")
            terms, constant = self._excess(offer[0])
            grain = common_denominator(terms)
            # Every total is a multiple of 1/grain, so "more than" is "at least the next multiple".
            steps = (offer[1] - constant) * grain
            need = Fraction(steps // 1 + 1 if strict else -(-steps // 1), grain)
            row = [*terms, (-need, literal)]
            self.model.add(weighted(whole := rounded_up(row, grain)) >= 0)
            if fitting_scale(row, grain) != grain:
                add_exact(self.model, row, literal, strict=False)
            if len(offer[0]) == 1:
                add_implied(self.model, whole[:-1], self.instance.papers[offer[0][0]].reviews, -whole[-1][0], literal)
        return self._reaches[offer, strict]

    def require_one(self, some: Iterable[Offer], *, strict: bool = False) -> None:
        """Take pairs (papers, total score), and require that for at least one pair the papers reach the total.

        If `strict`, they must exceed it.
        """
        self.model.add_bool_or([self.reaches(offer, strict=strict) for offer in some])

    def solve(self, deadline: Deadline, near: Reviewers, *, gap: Exact = 0) -> Solution | None:
        """Solve the model, starting from the assignment `near`. Return None if the model allows no assignment.

        The solver may stop once the total score is within `gap` of its bound.
        """
        self.model.clear_hints()
        for reviews, agents in zip(self.reviews, near, strict=True):
            for agent, review in reviews.items():
                self.model.add_hint(review, agent in agents)
        settings = {"linearization_level": 2, "cp_model_probing_level": 0, "symmetry_level": 0}
        solver, status = solve(self.model, deadline, None, absolute_gap_limit=float(gap * self._scale), **settings)
        if status == cp_model.INFEASIBLE:
            return None
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            raise deadline.expired()
        reviewers = [tuple(agent for agent, x in reviews.items() if solver.value(x)) for reviews in self.reviews]
        return Solution(reviewers, self._least + Fraction(int(solver.best_objective_bound + 1e-3)) / self._scale)


def blocking_deviations(case: Case, deadline: Deadline) -> list[Deviation]:
    """Return several ways for a coalition to leave and gain, or none exactly if the assignment is in the core."""
    _, remaining = peel_and_recheck(case, deadline)
    found = list(islice(_several_deviations(case, remaining, deadline), MOST_DEVIATIONS))
    for deviation in found:
        confirm_witness(case, deviation)
    return found


def _several_deviations(case: Case, remaining: list[int], deadline: Deadline) -> Iterator[Deviation]:
    """Yield ways for a coalition of the agents in `remaining` to leave and gain.

    Only the search for the first is exhaustive, so later ones may be missed.
    """
    deviation = search_remaining(case, remaining, deadline) if remaining else None
    while deviation:
        deviation = _smaller(case, deviation, deadline)
        yield deviation
        # To find a different coalition next, leave out the authors of the paper that gains least in this one. They are
        # the members whom a new assignment is likeliest to satisfy.
        offered: dict[int, Exact] = {p: sum(case.scores(p, r)) for p, r in deviation.items()}
        _, weakest = min((new - sum(case.old_scores(paper)), paper) for paper, new in offered.items())
        remaining = peel(case, deadline, [a for a in remaining if a not in case.instance.view.authors[weakest]])[1]
        candidates = narrowed(case, remaining, deadline).top(12, case)
        deviation = _find_briefly(Deviations(case, candidates, deadline), deadline) if remaining else None


def _smaller(case: Case, deviation: Deviation, deadline: Deadline) -> Deviation:
    """Try to shrink a blocking coalition, and then to improve its reviewers, so that it blocks more assignments."""
    candidates = narrowed(case, case.coalition(deviation), deadline)
    search = Deviations(case, candidates, deadline)
    ranks = sum(place * x for reviews in search.reviews.values() for place, x in enumerate(reviews.values()))
    search.model.minimize(100 * total(list(search.member.values())) + ranks)
    better = _find_briefly(search, deadline)
    return better if better and len(better) <= len(deviation) else deviation


def _find_briefly(search: Deviations, deadline: Deadline) -> Deviation | None:
    """Let CP-SAT look briefly for a blocking coalition. Return its papers' new reviewers, or None if none is found."""
    try:
        return search.find(deadline, effort=EFFORT)
    except UndecidedError:
        return None


def at_best(case: Case, deviation: Deviation, pool: list[int]) -> Deviation:
    """Give each paper that a coalition takes along its best reviewers among the members and `pool`, ignoring loads."""
    ranked = among(case, sorted({*case.coalition(deviation), *pool})).reviewers
    return {paper: ranked[paper][: case.instance.papers[paper].reviews] for paper in deviation}


def settling(instance: Instance, deadline: Deadline) -> Iterator[tuple[Case, list[int]]]:
    """Yield valid assignments that move towards the core, each with the agents who might still join in blocking it.

    The first assignment has the greatest total score. Each round fixes the reviewers of a few more authors, and lets a
    network flow assign the other papers, until no further author's reviewers can be fixed. This proves no bound on the
    total score.
    """
    listing = Listing.of(instance)
    best = heaviest_listed(listing)
    case, fixed = Case(instance, best.reviewers, ADDITIVE), dict[int, list[int]]()
    while True:
        remaining = peel(case, deadline)[1]
        yield case, remaining
        before = dict(fixed)
        _serve(case, remaining, best.prices, fixed)
        if fixed == before:
            return
        demand = listing.demand.copy()
        demand[list(fixed)] = 0
        taken = np.bincount([agent for agents in fixed.values() for agent in agents], minlength=len(listing.supply))
        rest = heaviest_listed(replace(listing, demand=demand, supply=listing.supply - taken))
        if len(rest.unserved):
            return
        case = replace(case, held=[fixed.get(paper, agents) for paper, agents in enumerate(rest.reviewers)])


def _serve(case: Case, remaining: list[int], prices: Matrix, fixed: dict[int, list[int]]) -> None:
    """Give a few authors their best reviewers among the agents in `remaining`, so that they have no reason to leave.

    The reviewers are recorded in `fixed`. An author is chosen if many papers want her as a reviewer, and if giving her
    those reviewers lowers the total score little.
    """
    view, best = case.instance.view, among(case, remaining, 0).reviewers
    best = {paper: agents for paper, agents in best.items() if _raises_score(case, paper, agents)}
    wanted = Counter(agent for paper, agents in best.items() for agent in agents if agent not in case.held[paper])

    def net(paper: int, agents: Sequence[int]) -> float:
        """Return the paper's score with these reviewers, less an estimate of what other papers lose without them."""
        return float(view.total(paper, agents)) - float(prices[list(agents)].sum())

    loss = {paper: net(paper, case.held[paper]) - net(paper, agents) for paper, agents in best.items()}
    least = sum(map(abs, loss.values())) / (20 * len(loss) + 1) or 1
    loads = Counter(agent for agents in fixed.values() for agent in agents)

    def price(agent: int) -> float:
        """Return the total score lost by giving the agent her best reviewers, divided by how many papers want her.

        The agent with the lowest result gets her best reviewers first. The result is lowered for an agent near her load
        limit, because she soon could not be assigned to the papers that want her as a reviewer.
        """
        cost = max(0, sum(loss.get(paper, 0) for paper in view.papers_of[agent])) + least
        return cost / wanted[agent] / math.pow(URGENCY, loads[agent] / view.limits[agent])

    free, served, waiting = willing(case, remaining), 0, set(wanted)
    while waiting and served <= len(remaining) // ONE_IN:
        waiting.remove(agent := min(waiting, key=price))
        own = {p: view.best(p, free, len(best[p])) for p in view.papers_of[agent] if p in best}
        own = {p: agents for p, agents in own.items() if len(agents) == len(best[p]) and _raises_score(case, p, agents)}
        more = Counter(other for agents in own.values() for other in agents)
        more.subtract(other for paper in own for other in fixed.get(paper, ()))
        if own and all(loads[other] + count <= view.limits[other] for other, count in more.items()):
            loads.update(more)
            fixed |= own
            best = {paper: agents for paper, agents in best.items() if paper not in own}
            free[agent], served = False, served + 1


def _raises_score(case: Case, paper: int, reviewers: list[int]) -> bool:
    """Return whether these reviewers would give the paper a higher score than its present reviewers do."""
    return case.instance.view.total(paper, reviewers) > case.instance.view.total(paper, case.held[paper])
