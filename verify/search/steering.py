"""Two signals that steer a random search toward a blocked assignment. Neither signal decides a verdict.

A *near miss* is the coalition that comes closest to blocking an assignment.

A *lead* is a run of CoBRA that is not blocked, but that contradicts the proof that it is in the core. When trading
stops, CoBRA's last stage, the repair, fills the papers that still lack reviewers. W is the set of authors who finished
last or not at all, and s, the *shielded* agent, is a member of W whose papers the repair protects. The proof needs s to
be unable to gain by leaving with W. If she could gain, W blocks as soon as its other members could too.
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
"""The most coalitions whose nearness to blocking is measured for one assignment.

If there are more, a sample is drawn.
"""
CONTENT = 2.5
"""The penalty in `nearest_miss` for a member of a coalition to whom the coalition can offer no new reviewer.

The members' penalties add up to the coalition's distance from blocking. Any other member's penalty is below 2.
"""

PATIENCE = 100
"""How long `Scout` keeps changing rankings at random so that more authors could gain by leaving together.

It gives up after this many changes in a row that do not raise the number of such authors.
"""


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
    """Whether `member` could gain by leaving with the group of authors who got all their reviewers last or not at all.

    She could if one of her papers ranks someone in the group, who does not review it, above one of its reviewers from
    outside the group.
    """
    inside = {*run.unfinished, *run.last}
    for paper in run.papers_of(member):
        if (real := run.real[paper]) is not None:
            score, reviewers = run.instance.view.order(real), set(run.reviewers[paper])
            if any(score[new] > score[old] for new in inside - reviewers - {member} for old in reviewers - inside):
                return True
    return False


class Scout:
    """Steers a random search toward counterexamples, by watching runs of CoBRA for a warning sign.

    CoBRA first trades reviews. Its last stage then moves reviewers among the papers of the authors who got all their
    reviewers last or not at all, and takes care that one of them, `run.shielded`, cannot gain by leaving with that
    group. The proof that CoBRA is in the core relies on this. So if she could gain, similar rankings may give a
    counterexample.
    """

    def __init__(self, judge: Judge) -> None:
        self.judge, self.leads = judge, 0
        runner = Runner(replace(judge.algorithm, function=self._run), judge.runner.timeout)
        self._watched = replace(judge, runner=runner)
        # In the latest run, how many of the authors who got all their reviewers last or not at all could gain by
        # leaving together. It is 0 unless one who could is `run.shielded`, whom CoBRA must keep from gaining.
        self._gainers = 0

    @staticmethod
    def suits(judge: Judge) -> bool:
        """Whether `Scout` can guide the search: the claim must be the core, and the algorithm a form of CoBRA."""
        return judge.claim.forbids_blocking and judge.algorithm.on_demand

    def examine(self, instance: Instance, rng: Random, check_seconds: float | None) -> Finding:
        """Check the claim on one run of CoBRA with random choices, and on similar instances if it looks suspect.

        The proof that CoBRA is in the core needs one author, `run.shielded`, to be unable to gain by leaving with the
        authors who got all their reviewers last or not at all. If she could gain, keep changing the rankings so that
        more of that group could too, in search of a blocking coalition.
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
        """Check the claim on one run, with random choices from `seed`. `_observe` watches it, and sets `_gainers`."""
        self._gainers, plan = 0, Plan.sampling([seed], bare=False)
        finding = self._watched.examine(instance, plan, check_seconds)
        # Report a counterexample only if it also appears when the run's steps are not observed.
        return self.judge.examine(instance, plan, check_seconds) if finding.counterexample else finding

    def _run(self, instance: Instance, choose: Choose) -> object:
        """Run the algorithm, calling `_observe` after each of its steps."""
        return self.judge.algorithm.function(instance, Observing(choose, self._observe))

    def _observe(self, stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        """At the end of a run, set `_gainers` to how many members of one group of authors could gain by leaving.

        That group is the authors who got all their reviewers last or not at all while CoBRA traded reviews. The count
        stays 0 unless `run.shielded` could gain. She is the member whom CoBRA must keep from gaining, so that the group
        cannot block.
        """
        if ends_run:
            # If an edited CoBRA's `Run` lacks `shielded`, `unfinished` or `last`, skip the count, which only guides the
            # search.
            with suppress(Exception):
                if run.shielded is not None and _could_gain(run, run.shielded):
                    self._gainers = sum(_could_gain(run, member) for member in {*run.unfinished, *run.last})
