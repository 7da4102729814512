"""How close an assignment is to being blocked. This only steers a hunt, and decides nothing.

Runs in which the repair's proof has failed, although nothing blocks them yet. They only steer a hunt.

The proof needs s to be content with the outsiders on her papers. Where she is not, W blocks as soon as its other
members could gain too, so the hunt climbs toward that.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations
from math import comb, inf
from random import Random

from cobra import Assignment, Choose, Instance
from cobra.run import Run, Stage
from verify.checks.validity import held
from verify.claims.judge import Finding, Judge
from verify.runner.attempts import Plan
from verify.runner.hooks import Observing
from verify.runner.running import Runner
from verify.search.generators import shaken

SAMPLED = 20  # coalitions
CONTENT = 2.5  # the distance of a member who already has just what the coalition could offer


@dataclass(frozen=True)
class NearMiss:
    distance: float = inf
    swaps: tuple[tuple[int, int, int], ...] = ()
    """For each reluctant member: a paper, and two reviewers whose places keep her from gaining."""


def nearest_miss(instance: Instance, assignment: Assignment, rng: Random) -> NearMiss:
    """Among the smallest coalitions, the one whose members are nearest to all preferring it."""
    authors = [agent for agent, papers in enumerate(instance.view.papers_of) if papers]
    size = instance.papers[0].reviews + 1
    few = comb(len(authors), size) <= SAMPLED
    coalitions = combinations(authors, size) if few else (rng.sample(authors, size) for _ in range(SAMPLED))
    reviewers = [set(agents) for agents in held(instance, assignment)]
    rows = [instance.view.order(paper).tolist() for paper in range(len(instance.papers))]
    rows = [list(map(sorted(row).index, row)) for row in rows]  # places, as scores come in any size
    best = NearMiss()
    for coalition in map(set, coalitions):
        distance, swaps = 0.0, []
        for member in sorted(coalition):
            options: list[tuple[float, list[tuple[int, int, int]]]] = [(CONTENT, [])]
            for paper in instance.view.papers_of[member]:
                score = rows[paper].__getitem__
                lost, won = reviewers[paper] - coalition, coalition - reviewers[paper] - instance.view.barred[paper]
                for old, new in zip(sorted(lost, key=score), sorted(won, key=score), strict=False):
                    gap = score(old) - score(new)
                    options.append((0, []) if gap < 0 else (2 - 1 / (1 + gap), [(paper, old, new)]))
            own, swap = min(options)
            distance += own
            swaps += swap
            if distance >= best.distance:
                break
        else:
            best = NearMiss(distance, tuple(swaps))
    return best


PATIENCE = 100  # steps without another member gaining


def could_gain(run: Run, member: int) -> bool:
    """By leaving with W."""
    inside = {*run.unfinished, *run.last}
    for paper in run.papers_of(member):
        if (real := run.real[paper]) is not None:
            score, reviewers = run.instance.view.order(real), set(run.reviewers[paper])
            if any(score[new] > score[old] for new in inside - reviewers - {member} for old in reviewers - inside):
                return True
    return False


class Scout:
    """Judges a run as any other, and follows it up if it is a lead."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.leads = judge, 0
        runner = Runner(replace(judge.algorithm, function=self._run), judge.runner.timeout)
        self._watched = replace(judge, runner=runner)
        self._gainers = 0  # in the last run, if s is among them

    @staticmethod
    def suits(judge: Judge) -> bool:
        return judge.claim.name == "core" and judge.algorithm.on_demand

    def examine(self, instance: Instance, rng: Random, check_seconds: float | None) -> Finding:
        seed = rng.getrandbits(32)
        finding = self._try(instance, seed, check_seconds)
        most, left = self._gainers, PATIENCE if self._gainers else 0
        self.leads += bool(most)
        while left and not finding.counterexample:
            other = shaken(shaken(instance, rng), rng)
            finding.counterexample = self._try(other, seed, check_seconds).counterexample
            finding.runs += 1
            left = PATIENCE if self._gainers > most else left - 1
            if self._gainers >= most:
                instance, most = other, self._gainers
        return finding

    def _try(self, instance: Instance, seed: int, check_seconds: float | None) -> Finding:
        self._gainers, plan = 0, Plan.sampling([seed], bare=False)
        finding = self._watched.examine(instance, plan, check_seconds)
        # Only what a plain run shows is reported.
        return self.judge.examine(instance, plan, check_seconds) if finding.counterexample else finding

    def _run(self, instance: Instance, choose: Choose) -> object:
        return self.judge.algorithm.function(instance, Observing(choose, self._observe))

    def _observe(self, stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        if ends_run:
            with suppress(Exception):  # a Run of another shape just gives no leads
                if run.shielded is not None and could_gain(run, run.shielded):
                    self._gainers = sum(could_gain(run, member) for member in {*run.unfinished, *run.last})
