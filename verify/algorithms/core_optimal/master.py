"""The best assignment that no known deviation blocks, by CP-SAT."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ortools.sat.python import cp_model

from cobra import Instance
from cobra.scores import Exact
from verify.algorithms.flows import Pairs
from verify.checks.case import Deviation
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
from verify.runtime.deadline import Deadline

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
