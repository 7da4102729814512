"""Two signals that steer a hunt toward a blocked assignment. Neither signal decides a verdict.

A *near miss* is the coalition that comes closest to blocking an assignment.

A *lead* is a run of CoBRA that is not blocked, but that contradicts the proof of its repair. W is the set of agents
whose papers the repair completes, and s is the member of W whom the repair shields. The proof needs s to be unable to
gain by leaving with W. If she could gain, W blocks as soon as its other members could gain too.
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

SAMPLED = 20
"""The most coalitions that are measured for one assignment. If there are more, so many are drawn at random."""
CONTENT = 2.5
"""The distance from gaining of a member to whom the coalition can offer no new reviewer."""

PATIENCE = 100
"""How many changes of the rankings are tried on a lead, since the last one that let another member gain."""


@dataclass(frozen=True)
class NearMiss:
    """How far a coalition is from blocking. The distance is 0 if every member could get a better reviewer."""

    distance: float = inf
    swaps: tuple[tuple[int, int, int], ...] = ()
    """For each member who would not gain: one of her papers, and two reviewers to swap so that she would."""


def nearest_miss(instance: Instance, assignment: Assignment, rng: Random) -> NearMiss:
    """Among the coalitions of the smallest possible size, find the one that comes closest to blocking."""
    authors = [agent for agent, papers in enumerate(instance.view.papers_of) if papers]
    size = instance.papers[0].reviews + 1
    few = comb(len(authors), size) <= SAMPLED
    coalitions = combinations(authors, size) if few else (rng.sample(authors, size) for _ in range(SAMPLED))
    reviewers = [set(agents) for agents in held(instance, assignment)]
    rows = [instance.view.order(paper).tolist() for paper in range(len(instance.papers))]
    rows = [list(map(sorted(row).index, row)) for row in rows]  # Use ranks, because scores can have any magnitude.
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


def _could_gain(run: Run, member: int) -> bool:
    """Whether a member of W ranks another member above a reviewer from outside W on one of her papers."""
    inside = {*run.unfinished, *run.last}
    for paper in run.papers_of(member):
        if (real := run.real[paper]) is not None:
            score, reviewers = run.instance.view.order(real), set(run.reviewers[paper])
            if any(score[new] > score[old] for new in inside - reviewers - {member} for old in reviewers - inside):
                return True
    return False


class Scout:
    """Judges runs of CoBRA while watching for a lead: a run in which the agent whom the repair shields could gain."""

    def __init__(self, judge: Judge) -> None:
        self.judge, self.leads = judge, 0
        runner = Runner(replace(judge.algorithm, function=self._run), judge.runner.timeout)
        self._watched = replace(judge, runner=runner)
        self._gainers = 0  # How many members of W could gain in the last run, or 0 if s could not.

    @staticmethod
    def suits(judge: Judge) -> bool:
        """Whether a scout can help: the claim must be the core, and the algorithm a form of CoBRA."""
        return judge.claim.forbids_blocking and judge.algorithm.on_demand

    def examine(self, instance: Instance, rng: Random, check_seconds: float | None) -> Finding:
        """Judge one random run.

        If the shielded agent could gain, change the rankings so that more agents could gain too.
        """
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
        """Judge the run with this seed, and count how many members of the repaired group could gain by leaving."""
        self._gainers, plan = 0, Plan.sampling([seed], bare=False)
        finding = self._watched.examine(instance, plan, check_seconds)
        # Report a counterexample only if an unwatched run shows it too.
        return self.judge.examine(instance, plan, check_seconds) if finding.counterexample else finding

    def _run(self, instance: Instance, choose: Choose) -> object:
        """Run the algorithm with an observer that sees each step."""
        return self.judge.algorithm.function(instance, Observing(choose, self._observe))

    def _observe(self, stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        """At the end of a run in which the shielded agent could gain, count the members of her group who could gain."""
        if ends_run:
            with suppress(Exception):  # If `Run` has been edited to lack these fields, there are simply no leads.
                if run.shielded is not None and _could_gain(run, run.shielded):
                    self._gainers = sum(_could_gain(run, member) for member in {*run.unfinished, *run.last})
