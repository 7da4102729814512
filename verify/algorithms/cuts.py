"""The best assignment that no known deviation blocks, by CP-SAT.

Many deviations that block one assignment. Small ones with high offers rule out the most.

A quick way into the core for large conferences. It proves no bound.

An author whose papers have the best reviewers in the kernel peels, and is lost to every coalition. So give that to
those whom the kernel wants most and who cost least, let a flow assign the other papers again, and repeat.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import islice
from math import pow

import numpy as np
from ortools.sat.python import cp_model

from cobra import Instance
from cobra.scores import Exact, Matrix
from verify.algorithms.flows import Pairs
from verify.algorithms.listed_flows import Listing, heaviest_listed
from verify.checks.backends import search_kernel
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
Offer = tuple[tuple[int, ...], Exact]
"""A member's leaving papers, and the total that a deviation gives them."""


def offers(instance: Instance, deviation: Deviation) -> list[Offer]:
    """The deviation fails just if some member's *leaving* papers, together, already have what it offers."""
    leaving = defaultdict(list)
    for paper in sorted(deviation):
        for author in instance.view.authors[paper]:
            leaving[author].append(paper)
    groups = dict.fromkeys(map(tuple, leaving.values()))
    return [(papers, sum(instance.view.total(p, deviation[p]) for p in papers)) for papers in groups]


@dataclass(frozen=True)
class Solution:
    reviewers: Reviewers
    bound: Exact
    """No assignment of these pairs that meets the constraints has a greater total."""


class Master:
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
        """These papers' total: a constant that they have in any case, plus terms that are never negative."""
        terms: list[tuple[Exact, Variable]] = []
        constant: Exact = 0
        for paper in papers:
            scores = [self.instance.view.score(paper, agent) for agent in self.reviews[paper]]
            least = min(scores, default=0)
            terms += [(score - least, x) for score, x in zip(scores, self.reviews[paper].values(), strict=True)]
            constant += least * self.instance.papers[paper].reviews
        return terms, constant

    def reaches(self, offer: Offer, *, strict: bool = False) -> Variable:
        """A literal that implies that the papers have at least the total, or more than it."""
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
        self.model.add_bool_or([self.reaches(offer, strict=strict) for offer in some])

    def solve(self, deadline: Deadline, near: Reviewers, *, gap: Exact = 0) -> Solution | None:
        """None if there is no such assignment."""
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


MOST = 12  # deviations a round
EFFORT = 0.15  # CP-SAT's deterministic seconds, for each step that only improves a cut


def blocking_deviations(case: Case, deadline: Deadline) -> list[Deviation]:
    """Empty just if the assignment is in the core."""
    _, kernel = peel_and_recheck(case, deadline)
    found = list(islice(_several(case, kernel, deadline), MOST))
    for deviation in found:
        confirm_witness(case, deviation)
    return found


def _several(case: Case, kernel: list[int], deadline: Deadline) -> Iterator[Deviation]:
    deviation = search_kernel(case, kernel, deadline) if kernel else None
    while deviation:
        yield (deviation := _smaller(case, deviation, deadline))
        # Leave out the member who gains least: the next assignment is likeliest to content her.
        offered: dict[int, Exact] = {p: sum(case.scores(p, r)) for p, r in deviation.items()}
        _, weakest = min((new - sum(case.old_scores(paper)), paper) for paper, new in offered.items())
        kernel = peel(case, deadline, [a for a in kernel if a not in case.instance.view.authors[weakest]])[1]
        candidates = narrowed(case, kernel, deadline).top(12, case)
        deviation = _try(Deviations(case, candidates, deadline), deadline) if kernel else None


def _smaller(case: Case, deviation: Deviation, deadline: Deadline) -> Deviation:
    """Within the coalition: fewer members first, then higher offers."""
    candidates = narrowed(case, case.coalition(deviation), deadline)
    search = Deviations(case, candidates, deadline)
    ranks = sum(place * x for reviews in search.reviews.values() for place, x in enumerate(reviews.values()))
    search.model.minimize(100 * total(list(search.member.values())) + ranks)
    better = _try(search, deadline)
    return better if better and len(better) <= len(deviation) else deviation


def _try(search: Deviations, deadline: Deadline) -> Deviation | None:
    try:
        return search.find(deadline, effort=EFFORT)
    except UndecidedError:
        return None


def at_best(case: Case, deviation: Deviation, pool: list[int]) -> Deviation:
    """Each leaving paper with its best reviewers in the coalition and the pool, loads ignored."""
    ranked = among(case, sorted({*case.coalition(deviation), *pool})).reviewers
    return {paper: ranked[paper][: case.instance.papers[paper].reviews] for paper in deviation}


ONE_IN = 100  # of the kernel is served in a round
URGENCY = 30


def settling(instance: Instance, deadline: Deadline) -> Iterator[tuple[Case, list[int]]]:
    """Valid assignments with their kernels, from TPMS's on, until nobody can be served."""
    listing = Listing.of(instance)
    best = heaviest_listed(listing)
    case, fixed = Case(instance, best.reviewers, ADDITIVE), dict[int, list[int]]()
    while True:
        kernel = peel(case, deadline)[1]
        yield case, kernel
        before = dict(fixed)
        _serve(case, kernel, best.prices, fixed)
        if fixed == before:
            return
        demand = listing.demand.copy()
        demand[list(fixed)] = 0
        taken = np.bincount([agent for agents in fixed.values() for agent in agents], minlength=len(listing.supply))
        rest = heaviest_listed(replace(listing, demand=demand, supply=listing.supply - taken))
        if len(rest.unserved):
            return
        case = replace(case, held=[fixed.get(paper, agents) for paper, agents in enumerate(rest.reviewers)])


def _serve(case: Case, kernel: list[int], prices: Matrix, fixed: dict[int, list[int]]) -> None:
    """Fix the papers of a few more authors."""
    view, best = case.instance.view, among(case, kernel, 0).reviewers
    best = {paper: agents for paper, agents in best.items() if _rises(case, paper, agents)}
    wanted = Counter(agent for paper, agents in best.items() for agent in agents if agent not in case.held[paper])

    def net(paper: int, agents: Sequence[int]) -> float:
        return float(view.total(paper, agents)) - float(prices[list(agents)].sum())

    loss = {paper: net(paper, case.held[paper]) - net(paper, agents) for paper, agents in best.items()}
    least = sum(map(abs, loss.values())) / (20 * len(loss) + 1) or 1
    loads = Counter(agent for agents in fixed.values() for agent in agents)

    def price(agent: int) -> float:
        """One who is nearly full is urgent: while she stays, those who want her cannot be served."""
        cost = max(0, sum(loss.get(paper, 0) for paper in view.papers_of[agent])) + least
        return cost / wanted[agent] / pow(URGENCY, loads[agent] / view.limits[agent])

    free, served, waiting = willing(case, kernel), 0, set(wanted)
    while waiting and served <= len(kernel) // ONE_IN:
        waiting.remove(agent := min(waiting, key=price))
        own = {p: view.best(p, free, len(best[p])) for p in view.papers_of[agent] if p in best}
        own = {p: agents for p, agents in own.items() if len(agents) == len(best[p]) and _rises(case, p, agents)}
        more = Counter(other for agents in own.values() for other in agents)
        more.subtract(other for paper in own for other in fixed.get(paper, ()))
        if own and all(loads[other] + count <= view.limits[other] for other, count in more.items()):
            loads.update(more)
            fixed |= own
            best = {paper: agents for paper, agents in best.items() if paper not in own}
            free[agent], served = False, served + 1


def _rises(case: Case, paper: int, reviewers: list[int]) -> bool:
    return case.instance.view.total(paper, reviewers) > case.instance.view.total(paper, case.held[paper])
