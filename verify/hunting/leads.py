"""Runs in which the repair's proof has failed, although nothing blocks them yet. They only steer a hunt.

The proof needs s to be content with the outsiders on her papers. Where she is not, W blocks as soon as its other
members could gain too, so the hunt climbs toward that.
"""

from contextlib import suppress
from dataclasses import replace
from random import Random

from cobra import Choose, Instance
from cobra.run import Run, Stage
from verify.claims.judge import Finding, Judge
from verify.hunting.generators import shaken
from verify.running.attempts import Plan
from verify.running.observing import Observing
from verify.running.runner import Runner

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
