"""Deliberately faulty variants of CoBRA, which the checks must catch.

`cobra.run` and `cobra.repair` define the terms.
"""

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
    """Move one reviewer from a complete paper to one that lacks reviewers, as Phase 2 of the published CoBRA does.

    `allowed` narrows down the reviewers who may be moved. Return whether any paper still lacked reviewers.
    """
    author = next_author(run)
    if author is None:
        return False
    short = choose("phase 2 short paper", run.short_papers(author))
    complete = choose("phase 2 complete paper", donors(run, author))
    reviewers = allowed(run, complete, movable(run, short, complete), choose)
    swap(run, short, complete, choose("phase 2 reviewer", reviewers))
    return True


def _outsiders(run: Run, complete: int, reviewers: list[int], choose: Choose) -> list[int]:
    """Let CoBRA's last phase move only reviewers from outside W, the authors who finished last or not at all.

    If there is no such reviewer, any may move. This obvious patch is not enough to keep the result in the core.
    """
    return [agent for agent in reviewers if agent not in run.unfinished + run.last] or reviewers


def _worst(run: Run, complete: int, reviewers: list[int], choose: Choose) -> list[int]:
    """Let CoBRA's last phase take from a complete paper only the reviewer that it ranks lowest of those who can move.

    This obvious patch is not enough to keep the result in the core.
    """
    if (real := run.real[complete]) is None:
        return reviewers
    order = run.instance.view.order(real)
    return [agent for agent in reviewers if order[agent] == order[reviewers].min()]


def _pick_earliest(run: Run, choose: Choose) -> bool:
    """Plant a fault: where CoBRA picks the authors who got all their reviewers last, pick those who got them first."""
    run.finished = run.finished[::-1]
    pick_last(run, choose)
    run.finished = run.finished[::-1]
    return False


def _one_over(run: Run, choose: Choose) -> bool:
    """Plant a fault: raise the load limit by one."""
    run.k_a += 1
    return False


def _serve_one(run: Run, choose: Choose) -> bool:
    """Plant a fault: give the first paper its favourite reviewer for free, before the authors start trading reviews."""
    if (reviewer := run.preferences.best(run, 0, choose)) is not None and run.k_p > 1:
        run.add(reviewer, 0)
    return False


class _LosesInsiders(Paths):
    """A faulty rule for moving reviewers to fill incomplete papers: any reviewer may be taken from any paper.

    The correct rule protects one author, `run.shielded`. Her papers never lose a reviewer who is among the authors who
    got all their own reviewers last or not at all.
    """

    def may_give_up(self, agent: int, paper: int) -> bool:
        return agent in self.run.reviewers[paper]


class _TakesOutsiders(Paths):
    """A faulty rule for moving reviewers to fill incomplete papers: any paper may get any eligible reviewer.

    The correct rule protects one author, `run.shielded`. Her papers get new reviewers only from among the authors who
    got all their own reviewers last or not at all.
    """

    def may_take(self, paper: int, agent: int) -> bool:
        return self.run.may_join(agent, paper)


class _FreezesS(Paths):
    """A rule for moving reviewers to fill incomplete papers that is too strict, and so may leave a paper incomplete.

    The correct rule protects one author, `run.shielded`, from losing certain reviewers. Here she loses none at all.
    """

    def may_give_up(self, agent: int, paper: int) -> bool:
        return agent in self.run.reviewers[paper] and self.run.author(paper) != self.run.shielded


class _Misread(Preferences):
    """Faulty preferences, which find a paper's best reviewer in another paper's ranking."""

    def source(self, run: Run, paper: int) -> int:
        """Return the paper whose ranking is read in place of this paper's."""
        raise NotImplementedError

    def best(self, run: Any, paper: int, choose: Choose) -> int | None:
        misled = copy(run)
        misled.real = [*run.real[:paper], run.real[self.source(run, paper)], *run.real[paper + 1 :]]
        return super().best(misled, paper, choose)

    @classmethod
    def install(cls, run: Run, choose: Choose) -> bool:
        """Play a round of CoBRA's trading phase (PRA-TTC), with these faulty preferences in place of the true ones."""
        run.preferences = cls(run.instance)
        return trade(run, choose)


class _OneRanking(_Misread):
    """Faulty preferences, which use the ranking of an author's first paper for all her papers."""

    def source(self, run: Run, paper: int) -> int:
        return run.papers_of(run.author(paper))[0]


class _MisreadsD(_Misread):
    """Faulty preferences, which give the first paper's ranking to the papers of the agent named "d" alone."""

    def source(self, run: Run, paper: int) -> int:
        return 0 if run.instance.agents[run.author(paper)] == "d" else paper


def _repair(paths: type[Paths]) -> Procedure:
    """Return CoBRA with `paths` as its rule for which reviewers may be moved to fill papers that lack reviewers."""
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
