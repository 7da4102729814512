"""Checking that a user's algorithm gives the same results in every process.

A search runs under one `PYTHONHASHSEED`, and an algorithm that loops over a set of ids can behave differently under
another. So before a claim is said to hold, a sample of the instances is run again under other seeds, in other orders.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice
from math import ceil
from random import Random

from cobra import InputError, Instance
from verify.algorithms.flows import is_feasible
from verify.algorithms.registry import resolve_algorithm
from verify.claims.claim import Declined, RunsClaim
from verify.claims.counterexample import Counterexample
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.runner.attempts import Attempts, Plan
from verify.runner.running import Runner
from verify.search.profiles import Variants, rankings_in_words
from verify.support.deadline import Deadline
from verify.support.interpreters import HASH_SEEDS, NotPortableError, in_fresh_processes
from verify.support.words import counted

SAMPLE = 64
"""How many instances are run again under other hash seeds, shared among all the sizes that were searched."""
SAMPLE_WITH_CHOICES = 16
"""How many instances are run again under other hash seeds, for an algorithm that takes a `choose` function.

This is fewer than `SAMPLE`, because each instance is then run under every sequence of choices.
"""
MOST_DRAWS = 200
"""The most instances drawn at one size. With conflicts or other relaxations, many have no valid assignment."""


@dataclass(frozen=True)
class Comparison:
    """The result of running an algorithm again on a sample of instances, under other values of `PYTHONHASHSEED`."""

    assumption: str | None = None
    """A sentence that says the verdict assumes Python's hash seed does not matter, and whether that was tested."""
    difference: str | None = None
    """How the algorithm's results differed between processes, if they did. No claim can then be said to hold."""
    counterexample: Counterexample | None = None


def compare_hash_seeds(target: Target, scopes: Sequence[Scope], deadline: Deadline) -> Comparison:
    """Run the algorithm on sample instances under other hash seeds, and compare the results with this process's."""
    algorithm = resolve_algorithm(target.algorithm)
    if algorithm.built_in or target.names()["algorithm"] is None:
        return Comparison()
    assumed = f"{algorithm.name} does not depend on Python's hash seed, as it would by looping over a set of ids"
    if not algorithm.isolated:
        return Comparison(f"{assumed} (not tested; name it as path.py:function to have other seeds tried).")
    sample = list(_sample(scopes, SAMPLE_WITH_CHOICES if algorithm.takes_choices else SAMPLE))
    tasks = [(seed, (algorithm.name, target.run_timeout, sample, seed)) for seed in HASH_SEEDS]
    try:
        elsewhere = in_fresh_processes(_outcomes, tasks, deadline)
    except NotPortableError as error:
        return Comparison(f"{assumed} (not tested, because {error}).")
    difference = None
    with target.open() as judge:
        for at, instance in enumerate(sample):
            here = judge.runner.run(instance, Plan(every=True, bare=True, seconds=deadline.left()))
            deadline.check()
            for seed, outcomes in zip(HASH_SEEDS, elsewhere, strict=True):
                if outcomes[at].outcomes != here.outcomes:
                    difference = difference or _difference(algorithm.name, instance, seed)
                # Skip a claim that compares several runs. Checking it would make further runs in this process, and
                # compare them with a run made under another hash seed.
                if isinstance(judge.claim, RunsClaim):
                    continue
                for attempt in outcomes[at].distinct:
                    with suppress(Declined):
                        if attempt.outcome() not in here.outcomes and (found := judge.violation(instance, attempt)):
                            return Comparison(None, difference, replace(found, hash_seed=seed))
    if difference:
        return Comparison(None, difference)
    tried = f"{counted(len(sample), 'profile')} gave the same outcomes under {len(HASH_SEEDS)} other seeds"
    return Comparison(f"{assumed} ({tried}).")


def _difference(name: str, instance: Instance, seed: int) -> str:
    """Tell the user on which rankings the algorithm's results depend on the process, and how to fix that."""
    return (
        f"{name} has other outcomes in a process with PYTHONHASHSEED={seed}, on the rankings "
        f"{rankings_in_words(instance)}. So it depends on the hash seed or on earlier calls. Sort any set that it "
        "loops over, and keep nothing between calls"
    )


def _sample(scopes: Sequence[Scope], size: int) -> Iterator[Instance]:
    """Yield about `size` instances that have a valid assignment, drawn evenly from the given sizes of conference."""
    rng = Random(0)
    for scope in scopes:
        if scope.allow or scope.profiles <= MOST_DRAWS:
            numbers = rng.sample(range(scope.profiles), min(scope.profiles, MOST_DRAWS))
            drawn = (instance for number in numbers for instance in Variants(scope).instances(number, number + 1))
        else:
            drawn = (scope.random_instance(rng) for _ in range(MOST_DRAWS))
        feasible = drawn if not scope.allow else filter(is_feasible, drawn)
        yield from islice(feasible, max(2, ceil(size / len(scopes))))


def _outcomes(task: tuple[str, float | None, list[Instance], int]) -> dict[int, Attempts]:
    """Return all of the algorithm's results on each sample instance, by its index.

    The seed shuffles the order of runs.
    """
    name, run_timeout, sample, seed = task
    try:
        algorithm = resolve_algorithm(name)
    except InputError:
        raise NotPortableError("another process cannot load the algorithm") from None
    with Runner(algorithm, run_timeout) as runner:
        order = Random(seed).sample(range(len(sample)), len(sample))
        return {at: runner.run(sample[at], Plan(every=True, bare=True)) for at in order}
