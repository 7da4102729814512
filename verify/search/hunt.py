"""Drawing instances, climbing from each toward a violation, and judging every one.

The smallest counterexample that shrinking, and hunting afresh among smaller sizes, can reach.

Random search for a counterexample. It can refute a claim, and never prove one.
"""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import count, product
from math import inf, prod
from random import Random

from cobra import CobraError, Instance
from verify.checks.user_extension import unfit_scores
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import NON_EMPTY
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.judge import Finding, Judge
from verify.claims.scopes import Extent, Scope
from verify.claims.shrinking import Shrinker
from verify.claims.targets import Target, resolve_claim
from verify.errors import UndecidedError
from verify.runner.attempts import Plan
from verify.search.generators import SMALL_AGENTS, Drawn, Space, shaken, swapped
from verify.search.realistic import Realism
from verify.search.results import Coverage, Hunt
from verify.search.steering import NearMiss, Scout, nearest_miss
from verify.support.deadline import Deadline, Progress, silent
from verify.support.processes import local_workers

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
        negative = not (
            judge.extension.counts_papers_left_behind or judge.claim.needs_non_negative or "negative" in unfit
        )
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


SMALLER_SECONDS = 20
SMALL_TRIES, LIGHTER_TRIES = 2000, 200


@dataclass(frozen=True)
class Shrunk:
    counterexample: Counterexample
    minimal: bool
    interrupted: bool = False


def smallest(
    found: Counterexample,
    target: Target,
    space: Space,
    *,
    seed: int | str = 0,
    jobs: int = 1,
    progress: Progress = silent,
) -> Shrunk:
    """Whatever stops the shrinking, the smallest counterexample so far is kept."""
    shrinker_of = partial(Shrinker, target=target, sizes=space.sizes, progress=progress)
    shrinker = shrinker_of(found, same_counts=space.scope is not None)

    def still(message: str) -> None:
        """A search among smaller sizes is part of shrinking, and its own time is no promise."""
        shrinker.report()

    thrift = 1 if resolve_claim(target.claim).about_the_core else 5  # other claims cost more, and fail more often
    try:
        # A large counterexample is often fragile, so that hardly a removal keeps it. A lighter one is easier to find.
        if space.scope is None and len(found.instance.agents) > SMALL_AGENTS and found.claim != "no-hang":
            deadline = shrinker.deadline.within(2 * SMALLER_SECONDS)
            lighter = (
                first_violation(target, below, tries, deadline, f"{seed}<<", jobs, still)[0]
                for below, tries in _lighter(fitted(space, target), found.instance)
            )
            shrinker = shrinker_of(next(filter(None, lighter), found), deadline=shrinker.deadline)
        shrinker.shrink(thorough=False)
        # Removing one thing at a time can stall above the smallest size, so look afresh below it.
        fruitless: set[Space] = set()
        while space.scope is None and shrinker.best.claim != "no-hang" and shrinker.deadline.left():
            for below, tries in _below(fitted(space, target), shrinker.best.instance):
                if below not in fruitless:
                    deadline = shrinker.deadline.within(SMALLER_SECONDS)
                    smaller = first_violation(target, below, tries // thrift, deadline, f"{seed}<", jobs, still)[0]
                    if smaller and _size(smaller.instance) < _size(shrinker.best.instance):
                        break
                    fruitless.add(below)
            else:
                break
            shrinker = shrinker_of(smaller, deadline=shrinker.deadline)
            shrinker.shrink(thorough=False)
        if not shrinker.minimal:
            shrinker.shrink(thorough=True)
    except (KeyboardInterrupt, CobraError) as stop:
        return Shrunk(shrinker.best, False, isinstance(stop, KeyboardInterrupt))
    return Shrunk(shrinker.best, shrinker.minimal)


def _size(instance: Instance) -> tuple[int, int, int]:
    return len(instance.agents), max(map(len, instance.view.papers_of)), len(instance.papers)


def _lighter(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """A few agents, and then as many at most, with fewer papers or reviews, the fewest first."""
    yield replace(space, max_agents=6, shapes=("small",)), SMALL_TRIES
    size = Extent.of(instance)
    counts = product(range(1, size.papers_each + 1), range(1, size.reviews + 1))
    for papers, reviews in sorted(counts, key=prod)[:-1] if "crowded" in space.shapes else ():
        crowded = replace(space, max_agents=size.agents, shapes=("crowded",))
        yield replace(crowded, max_papers_each=papers, max_reviews=reviews), LIGHTER_TRIES


def _below(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """Smaller spaces, each with how many instances it is worth."""
    size = Extent.of(instance)
    agents, most = size.agents, size.papers_each
    space = replace(space, shapes=("small",))
    if agents > 2:
        yield replace(space, max_agents=agents - 1), 4000 if agents > 4 else 400
    if most > 1 and agents > 1:
        yield replace(space, max_agents=agents, max_papers_each=most - 1), 4000 if most > 2 else 400
    counts = sorted(map(len, instance.view.papers_of))
    for at in (counts.index(papers) for papers in sorted(set(counts) - {0})):
        fewer = Scope((*counts[:at], counts[at] - 1, *counts[at + 1 :])[::-1], size.reviews, size.max_load)
        can_block = agents - fewer.papers_each.count(0) > size.reviews
        fits = agents <= SMALL_AGENTS and not space.allow and space.sizes.admit_scope(fewer)
        if most == max(fewer.papers_each) > 1 and can_block and fits:
            yield replace(space, scope=fewer), min(1000, 20_000 // (agents * most * size.reviews))


def hunt(
    target: Target,
    space: Space,
    *,
    seconds: float = 30,
    instances: int | None = None,
    seed: int | str = 0,
    jobs: int = 1,
    shrinking: bool = True,
    progress: Progress = silent,
) -> Hunt:
    """The same seed gives the same counterexample, whatever the number of jobs."""
    start = time.monotonic()
    deadline = Deadline(seconds)
    diagnosis, suited = Diagnosis(target), fitted(space, target)
    found, coverage = first_violation(target, suited, instances, deadline, str(seed), jobs, progress)
    result = Hunt(
        verdict="refuted" if found else "not-refuted" if coverage.instances else "undecided",
        scope=str(space.sizes) or None,
        declined=coverage.declined,
        partly_declined=coverage.partly_declined,
        notes=tuple(scores_left_out(target)),
        counterexample=found,
        coverage=coverage,
        seconds=time.monotonic() - start,
        **target.names(),
    )
    if found is None:
        return result
    if shrinking:
        shrunk = smallest(found, target, space, seed=seed, jobs=jobs, progress=progress)
        found = shrunk.counterexample if shrunk.interrupted else diagnosis.of(shrunk.counterexample)
        minimal = shrunk.minimal and not needs_hidden_state(found)
        result = replace(result, minimal=minimal, interrupted=shrunk.interrupted)
    words = ["hunt"] if result.claim == "core" else ["hunt", f"--claim {result.claim}"]
    words += (
        [str(space.scope)]
        if space.scope
        else [*filter(None, [result.scope]), *(f"--allow {n}" for n in sorted(space.allow))]
    )
    return replace(result, counterexample=replace(target.excused(found), found_by=" ".join([*words, f"--seed {seed}"])))
