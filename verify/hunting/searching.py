"""Drawing instances, climbing from each toward a violation, and judging every one."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count
from math import inf
from random import Random

from cobra import Instance
from verify.checks.marks import unfit_scores
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import NON_EMPTY
from verify.claims.extent import Extent
from verify.claims.judge import Finding, Judge
from verify.claims.targets import Target, resolve_claim
from verify.errors import UndecidedError
from verify.hunting.generators import Drawn, Space, shaken, swapped
from verify.hunting.leads import Scout
from verify.hunting.near_misses import NearMiss, nearest_miss
from verify.hunting.real_inputs import Realism
from verify.hunting.result import Coverage
from verify.running.attempts import Plan
from verify.runtime.deadline import Deadline, Progress, silent
from verify.runtime.processes import local_workers

BATCH = 200  # instances
CLIMB = 20  # steps from one small instance toward a nearer miss
CHECK_SECONDS = 5  # for one result on a larger instance, which is passed over if that is too short
CLAIM_SECONDS = 1  # the same, for a claim other than the core, which may well take exponential time


@dataclass(frozen=True)
class _Batch:
    target: Target
    space: Space
    seed: str
    instances: int
    deadline: Deadline


def fitted(space: Space, target: Target) -> Space:
    """Less whatever the claim is not about, or could not be decided on in a moment."""
    with target.open() as judge:
        # No alarm can stop a solver, and core-optimal can spend all its time on the last digit of a huge total.
        solving = judge.algorithm.uses_solver or target.claim == NON_EMPTY
        unfit = unfit_scores(judge.extension)
        # With forfeits, to leave a paper of negative score behind would itself be a gain.
        negative = not (judge.extension.forfeits or judge.claim.needs_non_negative or "negative" in unfit)
        overrides = judge.algorithm.built_in and judge.claim.built_in and not space.allow
        realism = Realism(negative=negative, extreme=not solving and "extreme" not in unfit, overrides=overrides)
    if not judge.extension.within_possible or target.claim == NON_EMPTY:
        agents = 5 if judge.extension.within_possible else 4
        return replace(space, realism=realism, max_agents=agents, max_papers_each=2, shapes=("small",))
    return replace(space, realism=realism, shapes=("small",) if solving else space.shapes)


def scores_left_out(target: Target) -> Iterator[str]:
    with target.open() as judge:
        for kind, why in unfit_scores(judge.extension).items():
            yield f"No {kind} scores were drawn, as on some {why}."


def first_violation(
    target: Target,
    space: Space,
    instances: int | None,
    deadline: Deadline,
    seed: str = "0",
    jobs: int = 1,
    progress: Progress = silent,
) -> tuple[Counterexample | None, Coverage]:
    batch = BATCH if "small" in space.shapes else BATCH // 10
    # Most properties fail among a few agents, and cost most among many.
    first = space if resolve_claim(target.claim).about_the_core else _tiny(space)

    def batches() -> Iterator[_Batch]:
        for number in count():
            size = batch if instances is None else min(batch, instances - number * batch)
            if size <= 0 or not deadline.left():
                return
            yield _Batch(target, space if number else first, f"{seed}/{number}", size, deadline)

    total = Coverage()
    with local_workers(jobs) as workers:
        for found, coverage in workers(_run_batch, batches()):
            total += coverage
            if found:
                return found, total
            progress(f"searching: {total}, {deadline.left() // 1:.0f} s left")
    return None, total


def _tiny(space: Space) -> Space:
    agents, papers = min(space.max_agents, 4), min(space.max_papers_each, 2)
    return replace(space, max_agents=agents, max_papers_each=papers, shapes=("small",))


def _run_batch(batch: _Batch) -> tuple[Counterexample | None, Coverage]:
    rng, coverage = Random(batch.seed), Coverage()
    with batch.target.open() as judge:
        search = _climb if judge.claim.about_the_core else _draw
        for found, more in search(judge, batch.space, rng):
            coverage += more
            if found or coverage.drawn >= batch.instances or not batch.deadline.left():
                return found, coverage
    raise AssertionError("a climb has no end")


def _draw(judge: Judge, space: Space, rng: Random) -> Iterator[tuple[Counterexample | None, Coverage]]:
    """Nothing is known to steer by. Once the claim runs out of time, instances of about that size are skipped."""
    too_large, why = inf, ""
    while True:
        drawn, plan = space.draw(rng), Plan.sampling([rng.getrandbits(32) for _ in range(3)])
        size, start = len(drawn.instance.agents) * len(drawn.instance.papers), time.monotonic()
        try:
            if size >= too_large:
                raise UndecidedError(why)
            # With nothing smaller to turn to, it is worth the wait.
            finding = judge.examine(drawn.instance, plan, 30 * CLAIM_SECONDS if space.scope else CLAIM_SECONDS)
        except UndecidedError as stop:
            if time.monotonic() - start >= CLAIM_SECONDS and not space.scope:
                too_large, why = max(size * 2 / 3, 10), str(stop)
            yield None, Coverage(undecided=1, why_undecided=str(stop))
        else:
            yield finding.counterexample, _covered(drawn, finding)


def _covered(drawn: Drawn, finding: Finding, leads: int = 0) -> Coverage:
    if finding.declined:
        return Coverage(declined=1, why_declined=finding.declined)
    return Coverage(
        1,
        finding.runs,
        Counter(drawn.features),
        Extent.of(drawn.instance),
        leads,
        partly_declined=int(finding.partly_declined),
    )


def _climb(judge: Judge, space: Space, rng: Random) -> Iterator[tuple[Counterexample | None, Coverage]]:
    """Draw an instance. If it is small, keep any small change to its rankings that brings a coalition nearer."""
    scout = Scout(judge) if Scout.suits(judge) and not space.uniform else None
    while True:
        drawn = space.draw(rng)
        instance = best = drawn.instance
        nearest, is_small = NearMiss(), drawn.shape == "small"
        for step in range(CLIMB):
            runs = 1 if space.uniform else 3 if is_small else 2
            seeds = [rng.getrandbits(32) for _ in range(runs - bool(scout))]
            plan = Plan(seeds=tuple(seeds)) if space.uniform else Plan.sampling(seeds, bare=step == 0)
            seconds, leads = None if is_small else CHECK_SECONDS, scout.leads if scout else 0
            try:
                finding = judge.examine(instance, plan, seconds)
                if scout and not finding.counterexample:
                    finding = finding.then(scout.examine(instance, rng, seconds))
            except UndecidedError as stop:
                if is_small:
                    raise
                yield None, Coverage(undecided=1, why_undecided=str(stop))
                break
            leads = scout.leads - leads if scout else 0
            yield finding.counterexample, _covered(drawn, finding, leads)
            if space.uniform or not is_small:
                break
            for attempt in finding.passed:
                miss = nearest_miss(instance, attempt.assignment or {}, rng)
                if miss.distance <= nearest.distance:
                    best, nearest = instance, miss
            if nearest.distance == NearMiss().distance or (
                len(finding.passed) == 1 < finding.runs and rng.random() < 0.5
            ):
                break  # nothing to steer by, or the choices seem not to matter here
            instance = _nudged(best, nearest, rng)


def _nudged(instance: Instance, miss: NearMiss, rng: Random) -> Instance:
    if miss.swaps and rng.random() < 0.6:
        instance = swapped(instance, *rng.choice(miss.swaps))
        if rng.random() < 0.5:
            return instance
    return shaken(instance, rng)
