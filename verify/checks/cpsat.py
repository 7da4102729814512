"""The CP-SAT search for a blocking coalition. It shares no encoding with the z3 search in `smt.py`.

`Deviations` is the model. A user's extension, her own rule for when an author gains, cannot be encoded. So
`search_by_asking` calls it on offers, which are sets of reviewers for a paper. The user has declared that an offer is a
gain only if its j-th best reviewer beats the paper's present j-th best for some j, so only those offers are tried. For
an author with one paper, the worst offers that she accepts become constraints, called floors. Any other solution that
the extension rejects is ruled out, one at a time.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, islice, repeat
from operator import le
from typing import Any

from ortools.sat.python import cp_model

from cobra.scores import Exact
from verify.checks import extensions, recheck
from verify.checks.candidates import Candidates, among, narrowed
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
from verify.checks.peeling import peel_and_recheck
from verify.errors import HarnessError, UndecidedError
from verify.support.deadline import Deadline

Position = tuple[Any, Any]
"""Two conditions on a paper's j-th best new reviewer: "is better than its j-th best old one" and "is not worse"."""
Places = tuple[int, ...]
"""A set of reviewers for a paper, given as their indices in a list of reviewers that has the best first."""
ROUNDS = (100, 1), (1000, 3), (10_000, 9), (200_000, 27)
"""Two limits for each round of the search under a user's own rule for gains: the most sets of reviewers to try on one
author, and how many more reviewers than it needs a paper may choose from.
"""
QUICK_EFFORT = 2.0
"""CP-SAT's deterministic seconds for each quick, incomplete search under a user's own rule for gains."""


def search(case: Case, deadline: Deadline) -> Deviation | None:
    """Search all the agents for a blocking coalition. Return its papers' new reviewers, or None if there is none."""
    everyone = among(case, list(range(len(case.instance.agents))))
    return Deviations(case, everyone, deadline).find(deadline)


class Deviations:
    """A CP-SAT model whose solutions include every blocking coalition made from the given papers and reviewers.

    Its variables say which papers leave (`leaves`), who is in the coalition (`member`), and who reviews each leaving
    paper (`reviews`). A caller may add constraints or an objective to `model`.
    """

    def __init__(self, case: Case, candidates: Candidates, deadline: Deadline) -> None:
        self.case, self.instance = case, case.instance
        self.model = model = cp_model.CpModel()
        self.leaves = {paper: model.new_bool_var("") for paper in candidates.reviewers}
        self.member = {agent: model.new_bool_var("") for agent in case.coalition(self.leaves)}
        self.reviews: dict[int, dict[int, Variable]] = {}
        # If a caller gives `model` an objective to maximise, this holds the upper bound that CP-SAT has proved for it.
        self.bound = math.inf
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
            _GAINS[case.extension.rule](self, agent)
        for (_, paper), floors in candidates.floors.items():
            deadline.check()
            self._reaches_one(paper, candidates.reviewers[paper], floors)
        model.add_bool_or(list(self.member.values()))

    def find(
        self, deadline: Deadline, effort: float | None = None, tries: Iterator[int] | None = None
    ) -> Deviation | None:
        """Find a coalition that blocks by exact arithmetic. Return its papers' new reviewers, or None if there is none.

        If the model has an objective, the result is good by that objective but need not be the best. `effort` limits
        CP-SAT's deterministic seconds for each solve, and each solve uses up one item of `tries`. `UndecidedError` is
        raised when either runs out.
        """
        for _ in tries or repeat(0):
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
                    raise UndecidedError("CP-SAT used up its allowed effort without an answer")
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
        raise UndecidedError("CP-SAT used up its allowed effort without an answer")

    def _note_bound(self, bound: float) -> None:
        self.bound = min(self.bound, bound)

    def _own(self, agent: int) -> list[int]:
        """Return the papers that the agent could bring into a coalition."""
        return [paper for paper in self.case.recorded.papers_of[agent] if paper in self.leaves]

    def _is_tight(self) -> bool:
        """Whether each paper has one author, whose load limit is at most the reviews that the paper needs.

        In that case every member of a coalition must review up to her limit.
        """
        papers = ((self.case.recorded.authors[paper], self.instance.papers[paper].reviews) for paper in self.leaves)
        return all(len(authors) == 1 and self.case.recorded.limits[authors[0]] <= count for authors, count in papers)

    def _reaches_one(self, paper: int, ranked: list[int], floors: Sequence[tuple[int, ...]]) -> None:
        """Require that the paper, if a coalition takes it, gets reviewers at least as good as a set in `floors`.

        Each set has indices in `ranked`. Two sets are compared best with best, second best with second best, and so on.
        """

        @cache
        def within(count: int, place: int) -> Variable:
            return self._flag(total([self.reviews[paper][a] for a in ranked[: place + 1] if a in self.member]) >= count)

        reached = [self.model.new_bool_var("") for _ in floors]
        for flag, floor in zip(reached, floors, strict=True):
            self.model.add_bool_and([within(*step) for step in enumerate(floor, start=1)]).only_enforce_if(flag)
        self.model.add_bool_or(reached).only_enforce_if(self.leaves[paper])

    def _exclude(self, agent: int, deviation: Deviation) -> None:
        """Rule out a solution in which the model took the agent to gain, although she does not."""
        if self.case.extension.user_rule:
            differs = [self.leaves[paper] for paper in self._own(agent) if paper not in deviation]
            differs += [~self.reviews[p][a] for p in self._own(agent) for a in deviation.get(p, ())]
            self.model.add_bool_or(differs)
        elif self.case.extension.ordinal or agent in self._exact:
            raise HarnessError(f"CP-SAT put {self.instance.agents[agent]!r} in a coalition, but she does not gain")
        else:
            self._exact.add(agent)
            add_exact(self.model, self._new(agent) + self._old(agent), self.member[agent], strict=True)

    def _new(self, agent: int) -> list[tuple[Exact, Variable]]:
        """Return weighted variables that sum to the new total score of the papers the agent brings into a coalition."""
        return [(self.case.recorded.score(p, a), x) for p in self._own(agent) for a, x in self.reviews[p].items()]

    def _old(self, agent: int) -> list[tuple[Exact, Variable]]:
        """Return the weighted variables whose sum is minus the old total score that the agent must beat."""
        if self.case.extension.counts_papers_left_behind:
            return [(-self._old_total(self.case.recorded.papers_of[agent]), self.member[agent])]
        return [(-self._old_total([paper]), self.leaves[paper]) for paper in self._own(agent)]

    def _old_total(self, papers: Sequence[int]) -> Exact:
        return sum(sum(self.case.recorded.old_scores(paper)) for paper in papers)

    def additive_total(self, agent: int) -> None:
        """Require that the agent, if she is in the coalition, gets a higher total score. Weights are rounded up."""
        new = self._new(agent)
        rise = weighted(rounded_up(new + self._old(agent), common_denominator(new)))
        # A member's total must rise by at least 1. Anyone else brings no paper, so both sides are 0 for her.
        self.model.add(rise >= self.member[agent])
        if agent not in self._candidates.one_paper and len(self._own(agent)) != 1:
            return
        for paper in self._own(agent):
            scores = [(self.case.recorded.score(paper, a), x) for a, x in self.reviews[paper].items()]
            counted = self.case.recorded.papers_of[agent] if self.case.extension.counts_papers_left_behind else [paper]
            *terms, (short, _) = rounded_up([*scores, (-self._old_total(counted), None)], common_denominator(scores))
            add_implied(self.model, terms, self.instance.papers[paper].reviews, 1 - short, self.leaves[paper])

    def additive(self, agent: int) -> None:
        """Require that the agent, if she is in the coalition, raises the total score of the papers she brings."""
        self.additive_total(agent)
        # The model rounds scores up, so keeping the same reviewers could look like a gain. To prevent that, require
        # that one of her papers gets a new reviewer who beats its worst old one, as every true gain does.
        fresh: list[Variable] = []
        for paper in self._own(agent):
            key, held = self.case.recorded.key, self.case.held[paper]
            worst = min(key(paper, reviewer) for reviewer in held)
            fresh += [x for a, x in self.reviews[paper].items() if a not in held and key(paper, a) > worst]
        self.model.add_bool_or(fresh).only_enforce_if(self.member[agent])

    def _positions(self, agent: int, *, worst_first: bool = False) -> list[Position]:
        """Return the conditions "the j-th best reviewer is better than before" and "is not worse", for every j.

        They are listed for each of the agent's papers in turn.
        """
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
        """Return a new Boolean variable that can be true only if the condition holds."""
        flag = self.model.new_bool_var("")
        self.model.add(condition).only_enforce_if(flag)
        return flag

    def possible(self, agent: int) -> None:
        """Require that the agent, if she is in the coalition, gets a better j-th best reviewer for some paper and j."""
        wins = [self._flag(better) for better, _ in self._positions(agent)]
        self.model.add_bool_or(wins).only_enforce_if(self.member[agent])

    def necessary(self, agent: int) -> None:
        """Require that the agent, if she is in the coalition, gets a better reviewer somewhere and a worse one nowhere.

        Each paper's j-th best new reviewer is compared with its j-th best old reviewer.
        """
        self.possible(agent)
        for _, not_worse in self._positions(agent):
            self.model.add(not_worse)

    def _first_difference(self, agent: int, positions: list[Position]) -> None:
        """Require, if the agent is in the coalition, that the first of her reviewers to change in score gets better.

        `positions` has the conditions "better" and "not worse" for each reviewer, in the order of comparison.
        """
        # `undecided` is true while no earlier reviewer has improved, so the next must not get worse.
        undecided = self.member[agent]
        for better, not_worse in positions:
            onward = self._flag(not_worse)
            self.model.add_bool_or([self._flag(better), onward]).only_enforce_if(undecided)
            undecided = onward
        self.model.add(undecided == 0)


_GAINS: dict[Any, Callable[[Deviations, int], None]] = {
    extensions.additive: Deviations.additive,
    extensions.additive_total: Deviations.additive_total,
    extensions.lexicographic: lambda self, a: self._first_difference(a, self._positions(a)),
    extensions.leximin: lambda self, a: self._first_difference(a, self._positions(a, worst_first=True)),
    extensions.possible: Deviations.possible,
    extensions.necessary: Deviations.necessary,
}


def search_by_asking(case: Case, remaining: list[int], deadline: Deadline) -> Deviation | None:
    """Find a blocking coalition of agents in `remaining`, by calling a user's own rule for when an author gains.

    Return the new reviewers of the coalition's papers, or None if no coalition blocks.
    """
    questioner = _RuleQuestioner(case, deadline)
    for patience, extra in ROUNDS:
        remaining = questioner.without_unwilling_authors(remaining, patience)
        candidates = narrowed(case, remaining, deadline)
        if not candidates.reviewers:
            candidates.confirm(case)
            return None
        few = replace(candidates.top(extra, case), one_paper=frozenset(remaining))
        if few == candidates:
            break
        with suppress(UndecidedError):
            search = Deviations(case, questioner.with_floors(few, patience), deadline)
            if deviation := search.find(deadline, QUICK_EFFORT):
                return deviation
    return Deviations(case, questioner.with_floors(candidates, ROUNDS[-1][0]), deadline).find(deadline)


class _RuleQuestioner:
    """Asks a user's own rule whether an author gains by a given set of reviewers, and remembers the answers."""

    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.deadline = case, deadline
        self.answers: dict[tuple[int, ...], bool] = {}

    def without_unwilling_authors(self, remaining: list[int], patience: int) -> list[int]:
        """Repeatedly remove the agents who cannot gain in any coalition of those who are left, and return the rest.

        An author who can bring only one paper is also removed if the user's rule rejects every set of reviewers for it.
        She is kept if there are more than `patience` sets to try.
        """
        while True:
            _, remaining = peel_and_recheck(self.case, self.deadline, remaining)
            candidates = among(self.case, remaining)
            reviewers, left = candidates.reviewers, set(remaining)
            for agent in remaining:
                own = [paper for paper in self.case.recorded.papers_of[agent] if paper in reviewers]
                if len(own) == 1:
                    ranked = [reviewer for reviewer in reviewers[own[0]] if reviewer in left]
                    offers = self._offers(own[0], ranked)
                    gains = any(self._gains(agent, own[0], ranked, offer) for offer in islice(offers, patience))
                    if not gains and next(offers, None) is None:
                        left.remove(agent)
            if len(left) == len(remaining):
                return remaining
            candidates.confirm(self.case)
            remaining = sorted(left)

    def with_floors(self, candidates: Candidates, patience: int) -> Candidates:
        """Return the solver's input, `candidates`, with a limit on how poor each leaving paper's new reviewers may be.

        For an author who leaves with just one paper, the limit is the list of the worst sets of reviewers with which
        the user's rule still says that she gains.
        An author with more than `patience` sets to try is skipped.
        """
        floors = {}
        for paper, ranked in candidates.reviewers.items():
            for agent in candidates.one_paper.intersection(self.case.recorded.authors[paper]):
                if len(offers := list(islice(self._offers(paper, ranked), patience + 1))) <= patience:
                    floors[agent, paper] = self._floors(agent, paper, ranked, offers)
        return replace(candidates, floors=floors)

    def _floors(self, agent: int, paper: int, ranked: list[int], offers: list[Places]) -> list[Places]:
        """Return the worst sets of reviewers in `offers` with which the agent gains.

        A set is not tried if it is at least as good as one that she has already accepted.
        """
        floors: list[Places] = []
        for offer in reversed(offers):
            above = any(all(map(le, offer, floor)) for floor in reversed(floors))
            if not above and self._gains(agent, paper, ranked, offer):
                floors.append(offer)
        return floors

    def _gains(self, agent: int, paper: int, ranked: list[int], offer: Places) -> bool:
        reviewers = [ranked[place] for place in offer]
        if (key := (agent, paper, *reviewers)) not in self.answers:
            self.deadline.check()
            self.answers[key] = recheck.gains(self.case, agent, {paper: reviewers})
        return self.answers[key]

    def _offers(self, paper: int, ranked: list[int]) -> Iterator[Places]:
        """Yield each set of reviewers from `ranked` whose j-th best beats the paper's present j-th best, for some j."""
        key = self.case.recorded.key
        keys = [-key(paper, agent) for agent in ranked]
        old_keys = sorted(-key(paper, agent) for agent in self.case.held[paper])
        return _better_somewhere([bisect_left(keys, old) for old in old_keys], len(keys))


def _better_somewhere(ends: Sequence[int], size: int, start: int = 0) -> Iterator[Places]:
    """Yield each increasing tuple of indices below `size` in which, for some j, the j-th index is below `ends[j]`.

    The tuples come in lexicographic order, and no index is below `start`.
    """
    for place in range(start, size - len(ends) + 1):
        if place < ends[0]:
            rests: Iterator[Places] = combinations(range(place + 1, size), len(ends) - 1)
        elif any(place + later < end for later, end in enumerate(ends)):
            rests = _better_somewhere(ends[1:], size, place + 1)
        else:
            return
        yield from ((place, *rest) for rest in rests)
