"""Random search for a counterexample. It can refute a claim, and never prove one."""

import time
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from itertools import count
from random import Random
from typing import Any, Literal

from cobra import Instance
from verify.checks.verdict import NoTruthValue
from verify.errors import Deadline
from verify.files.counterexample import Counterexample
from verify.processes import Workers, local_workers
from verify.running.attempts import Plan
from verify.search.generators import Space, shaken, swapped
from verify.search.near_misses import NearMiss, nearest_miss
from verify.search.scope import Scope
from verify.search.shrink import shrink
from verify.search.targets import NON_EMPTY, Judge, Target

BATCH = 200  # instances
CLIMB = 20  # steps from one drawn instance toward a nearer miss
SMALLER_SECONDS = 20


@dataclass
class Coverage:
    instances: int = 0
    runs: int = 0
    features: Counter[str] = field(default_factory=Counter)

    def add(self, other: "Coverage") -> None:
        self.instances += other.instances
        self.runs += other.runs
        self.features += other.features


@dataclass(frozen=True)
class Hunt(NoTruthValue):
    verdict: Literal["refuted", "not-refuted"]
    counterexample: Counterexample | None
    coverage: Coverage
    seconds: float
    """Until the first violation, or the end."""
    minimal: bool | None = None
    """Every removal of an agent or a paper was tried under all choices."""

    def to_dict(self) -> dict[str, Any]:
        covered = vars(self.coverage) | {"features": dict(sorted(self.coverage.features.items()))}
        found = self.counterexample.to_dict() if self.counterexample else None
        return vars(self) | {"counterexample": found, "coverage": covered, "seconds": round(self.seconds, 2)}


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
    seed: int = 0,
    jobs: int = 1,
    shrinking: bool = True,
    progress: Callable[[str], None] = lambda message: None,
) -> Hunt:
    """The same seed gives the same counterexample, whatever the number of jobs."""
    with target.open() as judge:
        space = replace(space, scores=not judge.extension.ordinal or bool(judge.extension.user_rule))
        if not judge.extension.meets_axioms or target.claim == NON_EMPTY:  # what they can decide in a moment
            space = replace(space, max_agents=5 if judge.extension.meets_axioms else 4, max_papers_each=2)
    start = time.monotonic()
    with local_workers(jobs) as workers:
        found, coverage = _search(workers, _Batch(target, space, str(seed), 0, Deadline(seconds)), instances, progress)
    elapsed, minimal = time.monotonic() - start, None
    if found is None:
        return Hunt("not-refuted", None, coverage, elapsed)
    if shrinking:
        progress("found a violation; shrinking it")
        found, minimal = shrink(found, target, same_counts=space.scope is not None, thorough=False)
        # Removing one thing at a time can stall above the smallest size, so look afresh below it.
        while space.scope is None and found.claim != "no-hang":
            with local_workers(jobs) as workers:
                searches = (
                    _search(workers, _Batch(target, below, f"{seed}<", 0, Deadline(SMALLER_SECONDS)), tries, progress)
                    for below, tries in _below(space, found.instance)
                )
                smaller = next((result for result, _ in searches if result), None)
            if smaller is None or _size(smaller.instance) >= _size(found.instance):
                break
            found, minimal = shrink(smaller, target, thorough=False)
        if not minimal:
            found, minimal = shrink(found, target, same_counts=space.scope is not None)
    claim = f"--claim {target.claim}" * (target.claim != "core")
    command = " ".join(
        filter(
            None,
            [
                "hunt",
                claim,
                str(space.scope or "".join(f"--allow {n} " for n in sorted(space.allow)).strip()),
                f"--seed {seed}",
            ],
        )
    )
    return Hunt("refuted", replace(target.excused(found), found_by=command), coverage, elapsed, minimal)


def _size(instance: Instance) -> tuple[int, int, int]:
    return len(instance.agents), max(map(len, instance._written)), len(instance.papers)


def _below(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """Smaller spaces, each with how many instances it is worth."""
    agents, most = len(instance.agents), max(map(len, instance._written))
    if agents > 2:
        yield replace(space, max_agents=agents - 1), 4000 if agents > 4 else 400
    if most > 1 and agents > 1:
        yield replace(space, max_agents=agents, max_papers_each=most - 1), 4000 if most > 2 else 400
    counts, reviews = sorted(map(len, instance._written)), instance.reviews_per_paper
    for at in (counts.index(size) for size in sorted(set(counts) - {0})):
        fewer = Scope((*counts[:at], counts[at] - 1, *counts[at + 1 :])[::-1], reviews, instance.max_load)
        if most == max(fewer.papers_each) > 1 and agents - fewer.papers_each.count(0) > reviews and not space.allow:
            yield replace(space, scope=fewer), 1000


def _search(
    workers: Workers, first: _Batch, instances: int | None, progress: Callable[[str], None]
) -> tuple[Counterexample | None, Coverage]:
    def batches() -> Iterator[_Batch]:
        for number in count():
            size = BATCH if instances is None else min(BATCH, instances - number * BATCH)
            if size <= 0 or not first.deadline.left():
                return
            yield replace(first, seed=f"{first.seed}/{number}", instances=size)

    total = Coverage()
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
    """Draw an instance, then keep any small change to its rankings that brings a coalition nearer."""
    while True:
        instance, features = space.draw(rng)
        best, nearest = instance, NearMiss()
        for _ in range(1 if space.uniform else CLIMB):
            seeds = tuple(rng.getrandbits(32) for _ in range(1 if space.uniform else 3))
            finding = judge.examine(instance, Plan(seeds=seeds))
            coverage.add(Coverage(1, finding.runs, Counter(features)))
            yield finding.counterexample
            for attempt in finding.passed * (not space.uniform):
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
