"""Faults that depend on more than the instance: on Python's hash seed, or on an earlier call of the algorithm.

Such a fault would look fixed when its counterexample is replayed. So a counterexample is repeated in fresh processes,
and whatever it turns out to need is stored with it.
"""

import os
from bisect import bisect_left
from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from random import Random

from cobra import CobraError, InputError, Instance
from cobra.derived import identity_of, part, rescored
from verify.algorithms.registry import resolve_algorithm
from verify.claims.conformance import with_broken_rule
from verify.claims.counterexample import Counterexample, OtherRun, records_hidden_state
from verify.claims.judge import upside_down
from verify.claims.scopes import Extent, Scope
from verify.claims.targets import Target
from verify.runner.attempts import Plan
from verify.support.deadline import Deadline
from verify.support.interpreters import HASH_SEEDS, NotPortableError, Packed, in_fresh_processes

SECONDS = 60
"""The time limit for all the reruns that find out what one counterexample needs in order to recur."""
FURTHER_HASH_SEEDS = range(9, 41)
RESHUFFLES = 8
MOST_EARLIER_CALLS, MOST_PAPERS = 100, 20
"""The most calls of the algorithm that are made beforehand to provoke a fault, such as one of a full cache.

So many calls are tried only on an instance of at most `MOST_PAPERS` papers, because each call is stored.
"""
NOT_REPEATED = (
    "This did not happen again in a fresh process, so it depends on something that is not stored here, such as "
    "many earlier calls or a setting that was changed in memory. `replay` cannot tell whether it has been fixed."
)


@dataclass(frozen=True)
class Repetition:
    """The result of running the algorithm on a counterexample's instance, with its tie-breaks, in a new process."""

    counterexample: Counterexample | None
    outcomes: Hashable
    """What the algorithm returned, or how it failed, in a form that can be compared between processes."""


def needs_hidden_state(found: Counterexample) -> bool:
    """Whether a fault depends on more than its instance, such as on PYTHONHASHSEED or on earlier calls.

    Shrinking cannot show that such a counterexample is minimal.
    """
    return records_hidden_state(found) or NOT_REPEATED in found.details


def repeated(target: Packed, cases: Sequence[Counterexample], deadline: Deadline) -> list[Repetition]:
    """Rerun each counterexample in a new process, with the PYTHONHASHSEED and the earlier calls that it records."""
    tasks = [(HASH_SEEDS[0] if case.hash_seed is None else case.hash_seed, (target, case)) for case in cases]
    return in_fresh_processes(_repeat, tasks, deadline)


def under_hash_seeds(found: Counterexample, seeds: Sequence[int] = HASH_SEEDS) -> list[Counterexample]:
    """Return a copy of the counterexample for each of these values of PYTHONHASHSEED."""
    return [replace(found, hash_seed=seed) for seed in seeds]


def _repeat(task: tuple[Packed, Counterexample]) -> Repetition:
    """Make the earlier calls of the algorithm that a counterexample records, and then check its own instance again.

    This function runs in a new process.
    """
    target: Target = task[0].unpack()
    case, earlier = task[1], []
    try:
        target.names()
    except InputError as error:
        raise NotPortableError(str(error)) from None
    with target.open() as judge:
        for call in case.earlier:
            with suppress(CobraError):
                attempts = judge.runner.run(call.instance, Plan())
                earlier.append(OtherRun(call.instance, attempts.distinct[0].assignment))
        finding = judge.examine(case.instance, Plan.replaying(case.choices, case.seed))
    if found := finding.counterexample:
        found = replace(with_broken_rule(found), hash_seed=case.hash_seed, earlier=tuple(earlier))
        return Repetition(found, (found.claim, repr(found.assignment)))
    return Repetition(None, frozenset(attempt.outcome() for attempt in finding.passed))


class Diagnosis:
    """Finds out whether a counterexample depends on Python's hash seed, or on earlier calls of the algorithm.

    Create the diagnosis before the search starts, because it keeps a copy of the algorithm in its unused state.
    """

    def __init__(self, target: Target) -> None:
        self.target, self.packed = target, Packed(target)

    def of(self, found: Counterexample) -> Counterexample:
        """Return the counterexample with any PYTHONHASHSEED or earlier calls of the algorithm that it needs to recur.

        For CoBRA, also name the first step, if any, that the proof of CoBRA does not allow.
        """
        again = None
        if found.algorithm and not found.known and found.claim not in ("no-hang", "repeatable"):
            # Whatever stops the diagnosis, the counterexample itself must not be lost.
            with suppress(CobraError, KeyboardInterrupt):
                again = self._with_hidden_state(found, Deadline(SECONDS))
        return replace(again or with_broken_rule(found), found_by=found.found_by)

    def _with_hidden_state(self, found: Counterexample, deadline: Deadline) -> Counterexample | None:
        """Search for the hash seed or the earlier calls that make the fault show in a fresh process.

        Return None if the fault needs neither, or if the algorithm's results differ even between identical processes.
        """

        def repeat(cases: Sequence[Counterexample]) -> list[Repetition]:
            return repeated(self.packed, cases, deadline)

        def same_fault(repetitions: Sequence[Repetition]) -> list[Counterexample]:
            """Return the counterexamples from these reruns that break the same claim as the one being diagnosed."""
            faults = (repetition.counterexample for repetition in repetitions)
            return [fault for fault in faults if fault and fault.claim == found.claim]

        if resolve_algorithm(self.target.algorithm).uses_solver:
            return None
        cases = under_hash_seeds(found)
        # An algorithm that was passed as a function, not by name, is slow to load in a new process. So try one hash
        # seed first, and stop if the fault already shows there.
        if not isinstance(self.target.algorithm, str) and same_fault(repeat(cases[:1])):
            return None
        first = repeat(cases)
        outcomes = [repetition.outcomes for repetition in first]
        if len(same_fault(first)) == len(cases) or outcomes != [again.outcomes for again in repeat(cases)]:
            return None
        if faults := same_fault(first):
            return faults[0]
        own_seed = os.environ.get("PYTHONHASHSEED", "")
        candidates = under_hash_seeds(found, [int(own_seed)] if own_seed.isdigit() else [])
        seed = HASH_SEEDS[0] if len(set(outcomes)) > 1 else None
        if seed is not None:
            candidates += under_hash_seeds(found, FURTHER_HASH_SEEDS)
        for instance in _earlier_instances(found.instance):
            candidates.append(replace(found, hash_seed=seed, earlier=(OtherRun(instance, None),)))

        def shows(case: Counterexample) -> bool:
            """Whether the fault shows in one fresh process, under this case's hash seed and earlier calls."""
            return bool(same_fault(repeat([case])))

        def confirmed(case: Counterexample) -> Counterexample | None:
            """Return the counterexample if the fault shows in each of three fresh processes, or else None."""
            faults = same_fault(repeat([case] * 3))
            return faults[0] if len(faults) == 3 else None

        for case in candidates:
            if shows(case) and (fault := confirmed(case)):
                return fault
        # The algorithm may keep a cache that goes wrong only once it is full. So call it on many other instances
        # first, and bisect for the fewest such calls after which the fault shows.
        calls = tuple(OtherRun(instance, None) for instance in _many_earlier_instances(found.instance))
        cases = [replace(found, hash_seed=seed, earlier=calls[-count:]) for count in range(1, len(calls) + 1)]
        if cases and shows(cases[-1]) and (fault := confirmed(cases[bisect_left(cases, True, key=shows)])):
            return fault
        found = with_broken_rule(found)
        return replace(found, hash_seed=None, details=(*found.details, NOT_REPEATED))


def _earlier_instances(instance: Instance) -> Iterator[Instance]:
    """Yield instances to run first, in case the algorithm wrongly remembers something from one call to the next.

    They have the same ids as this instance, mostly with other preferences, and then other sizes.
    """
    rng = Random(0)
    yield upside_down(instance)
    yield instance
    for _ in range(RESHUFFLES):
        yield _reshuffled(instance, rng)
    if len(instance.papers) > 1:
        yield part(instance, range(1, len(instance.papers)), range(len(instance.agents)))
    size = Extent.of(instance)
    for agents, papers_each, reviews in ((size.agents + 2, size.papers_each + 1, size.reviews + 1), (2, 1, 1)):
        yield Scope((papers_each,) * agents, reviews, papers_each * reviews).random_instance(rng)


def _many_earlier_instances(instance: Instance) -> list[Instance]:
    """Return many instances with the same ids as this instance, all with different preferences."""
    rng = Random(0)
    count = MOST_EARLIER_CALLS if len(instance.papers) <= MOST_PAPERS else 0
    drawn = {identity_of(other): other for other in (_reshuffled(instance, rng) for _ in range(count))}
    return [other for other in drawn.values() if other != instance]


def _reshuffled(instance: Instance, rng: Random) -> Instance:
    """Return the instance with each paper's scores shuffled among its eligible reviewers."""
    view, scores = instance.view, {}
    for paper in range(len(instance.papers)):
        eligible = view.eligible(paper)
        for agent, other in zip(eligible, rng.sample(eligible, len(eligible)), strict=True):
            scores[paper, agent] = view.as_written(paper, other)
    return rescored(instance, scores)
