"""Random search for a counterexample. It can refute a claim, and never prove one."""

import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count, product
from math import prod
from random import Random
from typing import Any, Literal

from cobra import CobraError, Instance
from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample
from verify.claims.extent import Extent
from verify.claims.scope import Scope
from verify.claims.shrink import Shrinker
from verify.claims.targets import NON_EMPTY, Judge, Target
from verify.errors import UndecidedError
from verify.hunting.generators import SMALL_AGENTS, Space, shaken, swapped
from verify.hunting.leads import Scout
from verify.hunting.near_misses import NearMiss, nearest_miss
from verify.hunting.real_inputs import Realism
from verify.running.attempts import Plan
from verify.runtime.deadline import Deadline, Progress, silent
from verify.runtime.processes import local_workers

BATCH = 200  # instances
CLIMB = 20  # steps from one small instance toward a nearer miss
CHECK_SECONDS = 5  # for one result on a larger instance, which is passed over if that is too short
SMALLER_SECONDS = 20
LIGHTER_TRIES = 200


@dataclass
class Coverage:
    instances: int = 0
    runs: int = 0
    features: Counter[str] = field(default_factory=Counter)
    largest: Extent = field(default_factory=Extent)
    leads: int = 0
    """Runs that were not blocked, but that the repair's proof does not cover."""

    def add(self, other: "Coverage") -> None:
        self.instances += other.instances
        self.runs += other.runs
        self.leads += other.leads
        self.features.update(other.features)
        self.largest |= other.largest


@dataclass(frozen=True)
class Hunt(NoTruthValue):
    verdict: Literal["refuted", "not-refuted"]
    counterexample: Counterexample | None
    coverage: Coverage
    seconds: float
    """Until the first violation, or the end."""
    minimal: bool | None = None
    """Every removal of an agent or a paper was tried under all choices."""
    interrupted: bool = False
    """Ctrl-C cut the shrinking short."""

    def to_dict(self) -> dict[str, Any]:
        covered = self.coverage
        plain = vars(covered) | {"features": dict(sorted(covered.features.items())), "largest": vars(covered.largest)}
        found = self.counterexample.to_dict() if self.counterexample else None
        return vars(self) | {"counterexample": found, "coverage": plain, "seconds": round(self.seconds, 2)}


@dataclass(frozen=True)
class Shrunk:
    counterexample: Counterexample
    minimal: bool
    interrupted: bool = False


@dataclass(frozen=True)
class _Batch:
    target: Target
    space: Space
    seed: str
    instances: int
    deadline: Deadline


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
    first = _Batch(target, fitted(space, target), str(seed), 0, Deadline(seconds))
    found, coverage = _search(first, instances, jobs, progress)
    result = Hunt("refuted" if found else "not-refuted", found, coverage, time.monotonic() - start)
    if found is None:
        return result
    if shrinking:
        progress("found a violation; shrinking it")
        shrunk = smallest(found, target, space, seed=seed, jobs=jobs, progress=progress)
        found, result = shrunk.counterexample, replace(result, minimal=shrunk.minimal, interrupted=shrunk.interrupted)
    words = ["hunt"] if target.claim == "core" else ["hunt", f"--claim {target.claim}"]
    words += [str(space.scope)] if space.scope else [f"--allow {name}" for name in sorted(space.allow)]
    return replace(result, counterexample=replace(target.excused(found), found_by=" ".join([*words, f"--seed {seed}"])))


def first_violation(target: Target, space: Space, instances: int, deadline: Deadline) -> Counterexample | None:
    return _search(_Batch(target, space, "0", 0, deadline), instances, 1, silent)[0]


def fitted(space: Space, target: Target) -> Space:
    """Less whatever the claim is not about, or could not be decided on in a moment."""
    with target.open() as judge:
        # No alarm can stop a solver, and core-optimal can spend all its time on the last digit of a huge total.
        solving = judge.algorithm.uses_solver or target.claim == NON_EMPTY
        realism = Realism(
            negative=not judge.extension.forfeits,  # or to leave a paper behind would itself be a gain
            extreme=not solving,
            overrides=judge.algorithm.built_in and not space.allow,
        )
    if not judge.extension.meets_axioms or target.claim == NON_EMPTY:
        agents = 5 if judge.extension.meets_axioms else 4
        return replace(space, realism=realism, max_agents=agents, max_papers_each=2, shapes=("small",))
    return replace(space, realism=realism, shapes=("small",) if solving else space.shapes)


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
    shrinker = Shrinker(found, target, same_counts=space.scope is not None)
    try:
        # A large counterexample is often fragile, so that hardly a removal keeps it. A lighter one is easier to find.
        if space.scope is None and len(found.instance.agents) > SMALL_AGENTS and found.claim != "no-hang":
            deadline = shrinker.deadline.within(2 * SMALLER_SECONDS)
            lighter = (
                _search(_Batch(target, below, f"{seed}<<", 0, deadline), LIGHTER_TRIES, jobs, progress)[0]
                for below in _lighter(fitted(space, target), found.instance)
            )
            shrinker = Shrinker(next(filter(None, lighter), found), target, deadline=shrinker.deadline)
        shrinker.shrink(thorough=False)
        # Removing one thing at a time can stall above the smallest size, so look afresh below it.
        while space.scope is None and shrinker.best.claim != "no-hang" and shrinker.deadline.left():
            within = shrinker.deadline.within
            searches = (
                _search(_Batch(target, below, f"{seed}<", 0, within(SMALLER_SECONDS)), tries, jobs, progress)
                for below, tries in _below(fitted(space, target), shrinker.best.instance)
            )
            smaller = next((result for result, _ in searches if result), None)
            if smaller is None or _size(smaller.instance) >= _size(shrinker.best.instance):
                break
            shrinker = Shrinker(smaller, target, deadline=shrinker.deadline)
            shrinker.shrink(thorough=False)
        if not shrinker.minimal:
            shrinker.shrink(thorough=True)
    except (KeyboardInterrupt, CobraError) as stop:
        return Shrunk(shrinker.best, False, isinstance(stop, KeyboardInterrupt))
    return Shrunk(shrinker.best, shrinker.minimal)


def _size(instance: Instance) -> tuple[int, int, int]:
    return len(instance.agents), max(map(len, instance.view.papers_of)), len(instance.papers)


def _lighter(space: Space, instance: Instance) -> Iterator[Space]:
    """As many agents at most, with fewer papers or reviews, the fewest first."""
    size = Extent.of(instance)
    counts = product(range(1, size.papers_each + 1), range(1, size.reviews + 1))
    for papers, reviews in sorted(counts, key=prod)[:-1] if "crowded" in space.shapes else ():
        yield replace(space, max_agents=size.agents, max_papers_each=papers, max_reviews=reviews, shapes=("crowded",))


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
        if most == max(fewer.papers_each) > 1 and can_block and agents <= SMALL_AGENTS and not space.allow:
            yield replace(space, scope=fewer), min(1000, 20_000 // (agents * most * size.reviews))


def _search(
    first: _Batch, instances: int | None, jobs: int, progress: Progress
) -> tuple[Counterexample | None, Coverage]:
    batch = BATCH if "small" in first.space.shapes else BATCH // 10

    def batches() -> Iterator[_Batch]:
        for number in count():
            size = batch if instances is None else min(batch, instances - number * batch)
            if size <= 0 or not first.deadline.left():
                return
            yield replace(first, seed=f"{first.seed}/{number}", instances=size)

    total = Coverage()
    with local_workers(jobs) as workers:
        for found, coverage in workers(_run_batch, batches()):
            total.add(coverage)
            if found:
                return found, total
            progress(f"{total.instances:,} instances and {total.runs:,} runs, {first.deadline.left():.0f} s left")
    return None, total


def _run_batch(batch: _Batch) -> tuple[Counterexample | None, Coverage]:
    rng, coverage = Random(batch.seed), Coverage()
    with batch.target.open() as judge:
        for found in _climb(judge, batch.space, rng, coverage):
            if found or coverage.instances >= batch.instances or not batch.deadline.left():
                return found, coverage
    raise AssertionError("a climb has no end")


def _climb(judge: Judge, space: Space, rng: Random, coverage: Coverage) -> Iterator[Counterexample | None]:
    """Draw an instance. If it is small, keep any small change to its rankings that brings a coalition nearer."""
    scout = Scout(judge) if Scout.suits(judge) and not space.uniform else None
    while True:
        drawn = space.draw(rng)
        instance = best = drawn.instance
        nearest, extent, is_small = NearMiss(), Extent.of(instance), drawn.shape == "small"
        for step in range(CLIMB):
            runs = 1 if space.uniform else 3 if is_small else 2
            seeds = [rng.getrandbits(32) for _ in range(runs - bool(scout))]
            plan = Plan(seeds=tuple(seeds)) if space.uniform else Plan.sampling(seeds, bare=step == 0)
            seconds = None if is_small else CHECK_SECONDS
            try:
                finding = judge.examine(instance, plan, seconds)
                if scout and not finding.counterexample:
                    finding, coverage.leads = finding.then(scout.examine(instance, rng, seconds)), scout.leads
            except UndecidedError:
                if is_small:
                    raise
                coverage.features["undecided, and not counted"] += 1
                yield None
                break
            coverage.add(Coverage(1, finding.runs, Counter(drawn.features), extent))
            yield finding.counterexample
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
