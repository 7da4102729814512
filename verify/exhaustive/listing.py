"""Profile by profile: the method for any algorithm and any extension."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import Any

from cobra import InputError, Instance
from verify.algorithms.flows import is_feasible
from verify.errors import Deadline
from verify.exhaustive.profiles import Profile, Profiles, renamings
from verify.exhaustive.shards import Question, Shards, Tally
from verify.files.counterexample import Counterexample
from verify.running.attempts import Plan
from verify.search.beyond import Variants
from verify.search.scope import Scope
from verify.search.targets import Finding, Judge

SHARD, REDUCED_SHARD = 256, 1024  # profile numbers; most of a reduced shard is skipped
SPOT_CHECKS = 0.1  # the share of representatives on which a declared symmetry is tried


def list_profiles(shards: Shards, tally: Tally, *, reduced: bool) -> None:
    question = shards.question
    size = question.scope.profiles if question.scope.allow else _profiles(question.scope, reduced).size
    step = REDUCED_SHARD if reduced else SHARD
    for result in shards.results(_examine, ((reduced, low, low + step) for low in range(0, size, step))):
        tally.profiles += result["profiles"]
        tally.examined += result["examined"]
        tally.violating += result["violating"]
        tally.position = f"{tally.profiles:,} of {question.scope.profiles:,} profiles were covered"
        shards.progress(tally.position)
        if result["counterexample"] and not tally.counterexample:
            tally.counterexample = Counterexample.from_dict(result["counterexample"])
        if tally.counterexample and not question.count:
            return


@lru_cache(maxsize=2)
def _profiles(scope: Scope, reduced: bool) -> Profiles:
    return Profiles(scope, reduced=reduced)


def _cases(scope: Scope, reduced: bool, low: int, high: int) -> Iterator[tuple[Instance, Profile, int]]:
    if scope.allow:
        return ((instance, (), 1) for instance in Variants(scope).instances(low, high))
    return ((scope.instance(p), p, weight) for p, weight in _profiles(scope, reduced).between(low, high))


def every_choice(judge: Judge, instance: Instance, deadline: Deadline) -> Finding:
    finding = judge.examine(instance, Plan(every=True, seconds=deadline.left()))
    if not finding.complete and not finding.counterexample:
        raise deadline.expired()
    return finding


def _examine(question: Question, shard: tuple[bool, int, int], deadline: Deadline) -> dict[str, Any]:
    reduced, low, high = shard
    result: dict[str, Any] = {"profiles": 0, "examined": 0, "violating": 0, "counterexample": None}
    rng = Random(low)
    with question.target.open() as judge:
        for instance, profile, weight in _cases(question.scope, reduced, low, high):
            deadline.check()
            if question.scope.allow and not is_feasible(instance):  # no claim is about these
                result["profiles"] += 1
                continue
            finding = every_choice(judge, instance, deadline)
            result["profiles"] += weight
            result["examined"] += 1
            if finding.counterexample:
                result["violating"] += weight
                result["counterexample"] = result["counterexample"] or finding.counterexample.to_dict()
                if not question.count:
                    break
            elif reduced and not judge.algorithm.built_in and (result["examined"] <= 20 or rng.random() < SPOT_CHECKS):
                _try_symmetry(judge, question.scope, profile, finding, rng, deadline)
    return result


def _try_symmetry(
    judge: Judge, scope: Scope, profile: Profile, finding: Finding, rng: Random, deadline: Deadline
) -> None:
    """A false declaration would hide violations among the skipped profiles, so try one of them."""
    new = rng.choice(renamings(scope))
    origin = sorted(range(len(profile)), key=lambda paper: (new[scope.authors[paper]], rng.random()))
    instance = scope.instance([[new[agent] for agent in profile[paper]] for paper in origin])
    agents = {name: instance.agents[new[agent]] for agent, name in enumerate(instance.agents)}
    papers = {instance.papers[old].id: instance.papers[at].id for at, old in enumerate(origin)}
    expected = {
        replace(
            run, assignment={papers[p]: [agents[a] for a in r] for p, r in (run.assignment or {}).items()}
        ).outcome()
        for run in finding.passed
    }
    renamed = every_choice(judge, instance, deadline)
    if renamed.counterexample or {run.outcome() for run in renamed.passed} != expected:
        raise InputError(
            f"{judge.algorithm.name} is marked @verify.symmetric, but renaming changes its outcomes on {instance!r}. "
            "Send every tie-break through `choose`, or remove the mark."
        )
