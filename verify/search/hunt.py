"""The hunt: a random search for a counterexample, which can refute a claim but never prove one.

For a claim about the core, the hunt *climbs* from each small instance: it keeps any small change to the rankings that
brings a coalition nearer to blocking. A counterexample is then made smaller, both by shrinking it and by hunting again
among smaller sizes.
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
from verify.claims.claim import InstanceClaim
from verify.claims.counterexample import Counterexample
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

BATCH = 200
"""How many instances one worker judges at a time."""
CLIMB = 20
"""The most changes that are tried on one small instance, to bring a coalition nearer to blocking."""
CHECK_SECONDS = 5
"""The time limit for checking whether one assignment of a larger instance is blocked. A slower instance is skipped."""
CLAIM_SECONDS = 1
"""The time limit for checking one result against a claim other than the core, which may take exponential time."""

SMALLER_SECONDS = 20
"""The time limit for each random search for a smaller counterexample, once one has been found."""
SMALL_TRIES, LIGHTER_TRIES = 2000, 200
"""How many random instances to try when looking for a smaller counterexample to replace a large one.

`SMALL_TRIES` have at most six agents. Then `LIGHTER_TRIES` are tried for each smaller count of papers or reviews.
"""


@dataclass(frozen=True)
class _Batch:
    """One worker's share of a random search for a counterexample, with its own random seed."""

    target: Target
    space: Space
    seed: str
    instances: int
    deadline: Deadline


def fitted(space: Space, target: Target) -> Space:
    """Restrict random instances to scores that suit the claim and the algorithm, and sizes that are quick to check."""
    with target.open() as judge:
        # Avoid huge scores if a solver is used. It cannot be interrupted, and such scores can make it very slow, as in
        # the algorithm `core-optimal`.
        solving = judge.algorithm.uses_solver or isinstance(judge.claim, InstanceClaim)
        unfit = unfit_scores(judge.extension)
        # Some rules for when an author gains compare her total score over all her papers with that over only those she
        # takes into a coalition. With negative scores, she could then gain just by leaving a paper behind.
        no_negative = judge.extension.counts_papers_left_behind or judge.claim.needs_non_negative or "negative" in unfit
        overrides = judge.algorithm.built_in and judge.claim.built_in and not space.allow
        realism = Realism(negative=not no_negative, extreme=not solving and "extreme" not in unfit, overrides=overrides)
    if not judge.extension.within_possible or isinstance(judge.claim, InstanceClaim):
        agents = 5 if judge.extension.within_possible else 4
        return replace(space, realism=realism, max_agents=agents, max_papers_each=2, shapes=("small",))
    return replace(space, realism=realism, shapes=("small",) if solving else space.shapes)


def _scores_left_out(target: Target) -> Iterator[str]:
    """Yield a note for the report on each kind of score, such as negative, that the search leaves out.

    A kind is left out if the user's own rule for when an author gains fails on such scores.
    """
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
    """Check random instances until one breaks the claim.

    Return any counterexample, unshrunk, and counts of what was tried.
    """
    batch = BATCH if "small" in space.shapes else BATCH // 10
    # Start with tiny instances, because most properties already fail there and are slow to check on large ones.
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
    """Restrict the random instances to at most four agents with two papers each."""
    agents, papers = min(space.max_agents, 4), min(space.max_papers_each, 2)
    return replace(space, max_agents=agents, max_papers_each=papers, shapes=("small",))


def _run_batch(batch: _Batch) -> tuple[Counterexample | None, Coverage]:
    """Check the claim on one batch of random instances.

    Return any first counterexample, and counts of what was tried.
    """
    rng, coverage = Random(batch.seed), Coverage()
    with batch.target.open() as judge:
        search = _climb if judge.claim.about_the_core else _draw
        for found, more in search(judge, batch.space, rng):
            coverage += more
            if found or coverage.drawn >= batch.instances or not batch.deadline.left():
                return found, coverage
    raise AssertionError("the stream of random instances ended, although it should be endless")


def _draw(judge: Judge, space: Space, rng: Random) -> Iterator[tuple[Counterexample | None, Coverage]]:
    """Judge independent random instances without end. After a time-out, skip instances of about that size or larger."""
    too_large, why = inf, ""
    while True:
        drawn, plan = space.draw(rng), Plan.sampling([rng.getrandbits(32) for _ in range(3)])
        size, start = len(drawn.instance.agents) * len(drawn.instance.papers), time.monotonic()
        try:
            if size >= too_large:
                raise UndecidedError(why)
            # If the user fixed the size, there are no smaller instances to turn to, so allow more time.
            finding = judge.examine(drawn.instance, plan, 30 * CLAIM_SECONDS if space.scope else CLAIM_SECONDS)
        except UndecidedError as stop:
            if time.monotonic() - start >= CLAIM_SECONDS and not space.scope:
                too_large, why = max(size * 2 / 3, 10), str(stop)
            yield None, Coverage(undecided=1, why_undecided=str(stop))
        else:
            yield finding.counterexample, _covered(drawn, finding)


def _covered(drawn: Drawn, finding: Finding, leads: int = 0) -> Coverage:
    """Return what one instance, whether checked or declined, adds to the search's counts of what it has tried."""
    if finding.declined:
        return Coverage(declined=1, why_declined=finding.declined)
    features, size = Counter(drawn.features), Extent.of(drawn.instance)
    return Coverage(1, finding.runs, features, size, leads, partly_declined=int(finding.partly_declined))


def _climb(judge: Judge, space: Space, rng: Random) -> Iterator[tuple[Counterexample | None, Coverage]]:
    """Check random instances without end, and adjust each small one's rankings toward a blocking coalition."""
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
            choices_seem_idle = len(finding.passed) == 1 < finding.runs
            if nearest.distance == inf or (choices_seem_idle and rng.random() < 0.5):
                # Move on if no coalition could be measured for nearness to blocking. Also move on half of the time if
                # all runs gave the same assignment, as the algorithm's choices then seem not to matter here.
                break
            instance = _nudged(best, nearest, rng)


def _nudged(instance: Instance, miss: NearMiss, rng: Random) -> Instance:
    """Change the rankings slightly, usually so that one more member of the coalition nearest to blocking would gain."""
    if miss.swaps and rng.random() < 0.6:
        instance = swapped(instance, *rng.choice(miss.swaps))
        if rng.random() < 0.5:
            return instance
    return shaken(instance, rng)


@dataclass(frozen=True)
class Shrunk:
    """A shrunk counterexample, with whether it is known to be minimal and whether Ctrl-C stopped the shrinking."""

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
    """Shrink a counterexample, and hunt for smaller ones. If this is stopped early, return the smallest so far."""
    shrinker_of = partial(Shrinker, target=target, sizes=space.sizes, progress=progress)
    shrinker = shrinker_of(found, same_counts=space.scope is not None)

    def report_size(message: str) -> None:
        """Show the progress of shrinking the counterexample, and ignore the inner random search's own `message`."""
        shrinker.report()

    # Claims that are not about the core cost more to check and fail more often, so try fewer instances for them.
    divisor = 1 if resolve_claim(target.claim).about_the_core else 5
    try:
        # Removing almost any part of a large counterexample stops it from being one. So before shrinking it, search
        # random instances with fewer agents, papers or reviews for another.
        if space.scope is None and len(found.instance.agents) > SMALL_AGENTS and found.claim != "no-hang":
            deadline = shrinker.deadline.within(2 * SMALLER_SECONDS)
            lighter = (
                first_violation(target, below, tries, deadline, f"{seed}<<", jobs, report_size)[0]
                for below, tries in _lighter(fitted(space, target), found.instance)
            )
            shrinker = shrinker_of(next(filter(None, lighter), found), deadline=shrinker.deadline)
        shrinker.shrink(thorough=False)
        # Shrinking removes one part of the counterexample at a time, and can get stuck although a smaller one exists.
        # So also search new random instances that are just smaller than the best so far.
        fruitless: set[Space] = set()
        while space.scope is None and shrinker.best.claim != "no-hang" and shrinker.deadline.left():
            for below, tries in _below(fitted(space, target), shrinker.best.instance):
                if below not in fruitless:
                    deadline = shrinker.deadline.within(SMALLER_SECONDS)
                    smaller = first_violation(target, below, tries // divisor, deadline, f"{seed}<", jobs, report_size)[
                        0
                    ]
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
    """Return the key by which counterexamples are compared: agents, then papers per agent, then papers in all."""
    return len(instance.agents), max(map(len, instance.view.papers_of)), len(instance.papers)


def _lighter(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """Yield size limits with fewer agents, papers or reviews than a large instance, each with how many draws to try."""
    yield replace(space, max_agents=6, shapes=("small",)), SMALL_TRIES
    size = Extent.of(instance)
    counts = product(range(1, size.papers_each + 1), range(1, size.reviews + 1))
    if "crowded" in space.shapes:
        crowded = replace(space, max_agents=size.agents, shapes=("crowded",))
        for papers, reviews in sorted(counts, key=prod)[:-1]:
            yield replace(crowded, max_papers_each=papers, max_reviews=reviews), LIGHTER_TRIES


def _below(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """Yield size limits just below the instance's sizes, each with how many random instances to try within them."""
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
    """Search random instances for a counterexample, and shrink it. The result depends on `seed`, and not on `jobs`."""
    start = time.monotonic()
    deadline = Deadline(seconds)
    diagnosis, suited = Diagnosis(target), fitted(space, target)
    found, coverage = first_violation(target, suited, instances, deadline, str(seed), jobs, progress)
    result = Hunt(
        verdict="refuted" if found else "not-refuted" if coverage.instances else "undecided",
        scope=str(space.sizes) or None,
        declined=coverage.declined,
        partly_declined=coverage.partly_declined,
        notes=tuple(_scores_left_out(target)),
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
    if space.scope:
        words.append(str(space.scope))
    else:
        words += [*filter(None, [result.scope]), *(f"--allow {name}" for name in sorted(space.allow))]
    return replace(result, counterexample=replace(target.excused(found), found_by=" ".join([*words, f"--seed {seed}"])))
