"""Faulty variants of CoBRA, which the harness must catch. Each docstring states the fault."""

from collections.abc import Callable
from copy import copy
from functools import partial
from typing import Any

from cobra import Choose
from cobra.algorithm import PRINTED, REPAIRED
from cobra.filling_gaps import donors, movable, next_author, swap
from cobra.pra_ttc import pick_last, trade
from cobra.preferences import Preferences
from cobra.repair import Paths, augment, pick_shielded
from cobra.run import Procedure, Run


def _patched_phase_2(allowed: Callable[[Run, int, list[int], Choose], list[int]], run: Run, choose: Choose) -> bool:
    author = next_author(run)
    if author is None:
        return False
    short = choose("phase 2 short paper", run.short_papers(author))
    complete = choose("phase 2 complete paper", donors(run, author))
    reviewers = allowed(run, complete, movable(run, short, complete), choose)
    swap(run, short, complete, choose("phase 2 reviewer", reviewers))
    return True


def _outsiders(run: Run, complete: int, reviewers: list[int], choose: Choose) -> list[int]:
    """An obvious patch that is not enough: move a reviewer from outside W when there is one."""
    return [agent for agent in reviewers if agent not in run.unfinished + run.last] or reviewers


def _worst(run: Run, complete: int, reviewers: list[int], choose: Choose) -> list[int]:
    """The other obvious patch: move the reviewer whom the complete paper ranks lowest."""
    if (real := run.real[complete]) is None:
        return reviewers
    order = run.instance.view.order(real)
    return [agent for agent in reviewers if order[agent] == order[reviewers].min()]


def _pick_earliest(run: Run, choose: Choose) -> bool:
    """L is taken from the first agents to finish."""
    run.finished = run.finished[::-1]
    pick_last(run, choose)
    run.finished = run.finished[::-1]
    return False


def _one_over(run: Run, choose: Choose) -> bool:
    """The load limit is off by one."""
    run.k_a += 1
    return False


def _serve_one(run: Run, choose: Choose) -> bool:
    """The first agent takes her favourite reviewer without being on a cycle."""
    if (reviewer := run.preferences.best(run, 0, choose)) is not None and run.k_p > 1:
        run.add(reviewer, 0)
    return False


class _LosesInsiders(Paths):
    """Half of the rule is missing: a paper of s may give up a member of W."""

    def may_give_up(self, agent: int, paper: int) -> bool:
        return agent in self.run.reviewers[paper]


class _TakesOutsiders(Paths):
    """The other half is missing: a paper of s may take someone outside W."""

    def may_take(self, paper: int, agent: int) -> bool:
        return self.run.may_join(agent, paper)


class _FreezesS(Paths):
    """The rule is too strict: papers of s never change, so there may be no path."""

    def may_give_up(self, agent: int, paper: int) -> bool:
        return agent in self.run.reviewers[paper] and self.run.author(paper) != self.run.shielded


class _Misread(Preferences):
    """Asks one paper's question of another paper's ranking."""

    def source(self, run: Run, paper: int) -> int:
        raise NotImplementedError

    def best(self, run: Any, paper: int, choose: Choose) -> int | None:
        misled = copy(run)
        misled.real = [*run.real[:paper], run.real[self.source(run, paper)], *run.real[paper + 1 :]]
        return super().best(misled, paper, choose)

    @classmethod
    def install(cls, run: Run, choose: Choose) -> bool:
        run.preferences = cls(run.instance)
        return trade(run, choose)


class _OneRanking(_Misread):
    """An author's first ranking is used for all her papers."""

    def source(self, run: Run, paper: int) -> int:
        return run.papers_of(run.author(paper))[0]


class _MisreadsD(_Misread):
    """Agent d, and nobody else, is given the ranking of the first paper."""

    def source(self, run: Run, paper: int) -> int:
        return 0 if run.instance.agents[run.author(paper)] == "d" else paper


def _repair(paths: type[Paths]) -> Procedure:
    return Procedure((trade, pick_last, pick_shielded, partial(augment, rule=paths)))


FAULTY = {
    "patch-outsider": Procedure((*PRINTED.stages[:-1], partial(_patched_phase_2, _outsiders))),
    "patch-worst": Procedure((*PRINTED.stages[:-1], partial(_patched_phase_2, _worst))),
    "planted-no-repair": Procedure((trade,)),
    "planted-no-rule": Procedure((trade, pick_last, augment)),
    "planted-earliest-l": Procedure((trade, _pick_earliest, pick_shielded, augment)),
    "planted-s-loses-insiders": _repair(_LosesInsiders),
    "planted-s-takes-outsiders": _repair(_TakesOutsiders),
    "planted-s-frozen": _repair(_FreezesS),
    "planted-load-off-by-one": Procedure((_one_over, *REPAIRED.stages)),
    "planted-head-start": Procedure((_serve_one, *REPAIRED.stages)),
    "planted-one-ranking": Procedure((_OneRanking.install, *REPAIRED.stages[1:])),
    "planted-misreads-d": Procedure((_MisreadsD.install, *REPAIRED.stages[1:])),
}
