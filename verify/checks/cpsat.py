"""The CP-SAT search for a blocking coalition."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from ortools.sat.python import cp_model

from cobra.scores import Exact
from verify.checks import extensions, recheck
from verify.checks.candidates import Candidates, among
from verify.checks.case import Case, Deviation
from verify.checks.cpsat_tools import (
    Variable,
    add_exact,
    add_implied,
    common_denominator,
    portfolio,
    rounded_up,
    solve,
    total,
    weighted,
)
from verify.errors import HarnessError, UndecidedError
from verify.runtime.deadline import Deadline

Position = tuple[Any, Any]
"""The conditions under which one position of one paper is better, and is not worse."""


def search(case: Case, deadline: Deadline) -> Deviation | None:
    everyone = among(case, list(range(len(case.instance.agents))))
    return Deviations(case, everyone, deadline).find(deadline)


class Deviations:
    """A model whose solutions include every blocking deviation among the candidates."""

    def __init__(self, case: Case, candidates: Candidates, deadline: Deadline) -> None:
        self.case, self.instance = case, case.instance
        self.model = model = cp_model.CpModel()
        self.leaves = {paper: model.new_bool_var("") for paper in candidates.reviewers}
        self.member = {agent: model.new_bool_var("") for agent in case.coalition(self.leaves)}
        self.reviews: dict[int, dict[int, Variable]] = {}
        self.bound = math.inf  # proven, on an objective that is maximised
        self._portfolio = portfolio()
        self._settings = next(self._portfolio)
        self._candidates = candidates
        self._exact: set[int] = set()
        duties = defaultdict(list)
        for paper, agents in candidates.reviewers.items():
            deadline.check()
            self.reviews[paper] = {agent: model.new_bool_var("") for agent in agents if agent in self.member}
            count = self.instance.papers[paper].reviews
            model.add(total(list(self.reviews[paper].values())) == count * self.leaves[paper])
            for author in self.case.recorded.authors[paper]:
                model.add_implication(self.leaves[paper], self.member[author])
            for agent, review in self.reviews[paper].items():
                model.add_bool_and([self.member[agent], self.leaves[paper]]).only_enforce_if(review)
                duties[agent].append(review)
        tight = self._is_tight()
        for agent, member in self.member.items():
            deadline.check()
            load, limit = total(duties[agent]), self.case.recorded.limits[agent] * member
            model.add(load == limit if tight else load <= limit)
            brought = total([self.leaves[paper] for paper in self._own(agent)])
            model.add(brought == member if agent in candidates.one_paper else brought >= member)
            GAINS[case.extension.rule](self, agent)
        for (_, paper), floors in candidates.floors.items():
            deadline.check()
            self._reaches_one(paper, candidates.reviewers[paper], floors)
        model.add_bool_or(list(self.member.values()))

    def find(
        self, deadline: Deadline, effort: float | None = None, tries: Iterator[int] | None = None
    ) -> Deviation | None:
        """A deviation that blocks exactly, and a good one if there is an objective; None if there is none."""
        for _ in tries or itertools.count():
            settings = self._settings | ({"max_deterministic_time": effort} if effort else {})
            solver, status = solve(self.model, deadline, self._note_bound, **settings)
            if status == cp_model.INFEASIBLE:
                if not self._candidates.proves_nothing:
                    self._candidates.confirm(self.case)
                return None
            if status != cp_model.OPTIMAL:
                self._settings = next(self._portfolio)
            if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                deadline.check()
                if effort:
                    raise UndecidedError("the effort allowed was spent")
                continue
            deviation = {
                paper: [agent for agent, review in self.reviews[paper].items() if solver.value(review)]
                for paper, leaves in self.leaves.items()
                if solver.value(leaves)
            }
            members = self.case.coalition(deviation)
            losers = [agent for agent in members if not recheck.gains(self.case, agent, deviation)]
            if not losers:
                return deviation
            for agent in losers:
                self._exclude(agent, deviation)
        raise UndecidedError("the effort allowed was spent")

    def _note_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def _own(self, agent: int) -> list[int]:
        return [paper for paper in self.case.recorded.papers_of[agent] if paper in self.leaves]

    def _is_tight(self) -> bool:
        """Nobody offers more reviews than she asks for, so every member works to her limit."""
        papers = ((self.case.recorded.authors[paper], self.instance.papers[paper].reviews) for paper in self.leaves)
        return all(len(authors) == 1 and self.case.recorded.limits[authors[0]] <= count for authors, count in papers)

    def _reaches_one(self, paper: int, ranked: list[int], floors: Sequence[tuple[int, ...]]) -> None:
        """If the paper leaves, its j-th best reviewer is at a floor's j-th place or above, for every j."""

        @cache
        def within(count: int, place: int) -> Variable:
            return self._flag(total([self.reviews[paper][a] for a in ranked[: place + 1] if a in self.member]) >= count)

        reached = [self.model.new_bool_var("") for _ in floors]
        for flag, floor in zip(reached, floors, strict=True):
            self.model.add_bool_and([within(*step) for step in enumerate(floor, start=1)]).only_enforce_if(flag)
        self.model.add_bool_or(reached).only_enforce_if(self.leaves[paper])

    def _exclude(self, agent: int, deviation: Deviation) -> None:
        """Rule out an outcome in which she only seemed to gain."""
        if self.case.extension.user_rule:
            differs = [self.leaves[paper] for paper in self._own(agent) if paper not in deviation]
            differs += [~self.reviews[p][a] for p in self._own(agent) for a in deviation.get(p, ())]
            self.model.add_bool_or(differs)
        elif self.case.extension.ordinal or agent in self._exact:
            raise HarnessError(f"CP-SAT's exact model let {self.instance.agents[agent]!r} join without a gain")
        else:
            self._exact.add(agent)
            add_exact(self.model, self._new(agent) + self._old(agent), self.member[agent], strict=True)

    def _new(self, agent: int) -> list[tuple[Exact, Variable]]:
        return [(self.case.recorded.score(p, a), x) for p in self._own(agent) for a, x in self.reviews[p].items()]

    def _old(self, agent: int) -> list[tuple[Exact, Variable]]:
        if self.case.extension.forfeits:
            return [
                (
                    -sum(sum(self.case.recorded.old_scores(p)) for p in self.case.recorded.papers_of[agent]),
                    self.member[agent],
                )
            ]
        return [(-sum(self.case.recorded.old_scores(paper)), self.leaves[paper]) for paper in self._own(agent)]

    def total_rises(self, agent: int) -> None:
        new = self._new(agent)
        rise = weighted(rounded_up(new + self._old(agent), common_denominator(new)))
        # Her papers stay whenever she does, and the sum is then 0.
        self.model.add(rise >= self.member[agent])
        brings_one = agent in self._candidates.one_paper or len(self._own(agent)) == 1
        for paper in self._own(agent) if brings_one else ():
            scores = [(self.case.recorded.score(paper, a), x) for a, x in self.reviews[paper].items()]
            old = self._old(agent)[0][0] if self.case.extension.forfeits else -sum(self.case.recorded.old_scores(paper))
            *terms, (short, _) = rounded_up([*scores, (old, None)], common_denominator(scores))
            add_implied(self.model, terms, self.instance.papers[paper].reviews, 1 - short, self.leaves[paper])

    def additive(self, agent: int) -> None:
        self.total_rises(agent)
        # Implied, but rounding up alone would offer each member her old reviewers as a gain.
        fresh: list[Variable] = []
        for paper in self._own(agent):
            key, held = self.case.recorded.key, self.case.held[paper]
            worst = min(key(paper, reviewer) for reviewer in held)
            fresh += [x for a, x in self.reviews[paper].items() if a not in held and key(paper, a) > worst]
        self.model.add_bool_or(fresh).only_enforce_if(self.member[agent])

    def _positions(self, agent: int, *, worst_first: bool = False) -> list[Position]:
        positions: list[Position] = []
        for paper in self._own(agent):
            order = {a: self.case.recorded.key(paper, a) for a in (*self.case.held[paper], *self.reviews[paper])}
            marks = list(enumerate(sorted((order[a] for a in self.case.held[paper]), reverse=True), start=1))
            for j, mark in reversed(marks) if worst_first else marks:
                above = total([x for a, x in self.reviews[paper].items() if order[a] > mark])
                level = total([x for a, x in self.reviews[paper].items() if order[a] >= mark])
                positions.append((above >= j, level >= j * self.leaves[paper]))
        return positions

    def _flag(self, condition: Any) -> Variable:
        flag = self.model.new_bool_var("")
        self.model.add(condition).only_enforce_if(flag)
        return flag

    def possible(self, agent: int) -> None:
        wins = [self._flag(better) for better, _ in self._positions(agent)]
        self.model.add_bool_or(wins).only_enforce_if(self.member[agent])

    def necessary(self, agent: int) -> None:
        self.possible(agent)
        for _, not_worse in self._positions(agent):
            self.model.add(not_worse)

    def _first_difference(self, agent: int, positions: list[Position]) -> None:
        undecided = self.member[agent]  # she has yet to win, so this position must not lose
        for better, not_worse in positions:
            onward = self._flag(not_worse)
            self.model.add_bool_or([self._flag(better), onward]).only_enforce_if(undecided)
            undecided = onward
        self.model.add(undecided == 0)


GAINS: dict[Any, Callable[[Deviations, int], None]] = {
    extensions.additive: Deviations.additive,
    extensions.additive_total: Deviations.total_rises,
    extensions.lexicographic: lambda self, a: self._first_difference(a, self._positions(a)),
    extensions.leximin: lambda self, a: self._first_difference(a, self._positions(a, worst_first=True)),
    extensions.possible: Deviations.possible,
    extensions.necessary: Deviations.necessary,
}
