"""Profile by profile: the method for any algorithm and any extension."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import Any

from cobra import Instance
from verify.algorithms.flows import is_feasible
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import NON_EMPTY
from verify.claims.judge import Finding, Judge
from verify.claims.scopes import Scope
from verify.errors import ShortcutError, UndecidedError
from verify.runner.attempts import Plan
from verify.search.profiles import Profile, Profiles, Variants, renamings
from verify.search.shards import Question, Shards, Tally
from verify.support.deadline import Deadline
from verify.support.words import counted

SHARD, REDUCED_SHARD = 64, 1024  # profile numbers; most of a reduced shard is skipped
SPOT_CHECKS = 0.1  # the share of representatives on which the symmetry is tried


def list_profiles(shards: Shards, tally: Tally, *, reduced: bool) -> None:
    question = shards.question
    size = question.scope.profiles if question.scope.allow else _profiles(question.scope, reduced).size
    step = REDUCED_SHARD if reduced else SHARD
    for result in shards.results(_examine, ((reduced, low, low + step) for low in range(0, size, step))):
        tally.profiles += result["profiles"]
        tally.examined += result["examined"]
        tally.violating += result["violating"]
        tally.partly_declined += result["partly"]
        tally.judged |= result["judged"]
        tally.declined += result["declined"]
        tally.unsettled = tally.unsettled or result["unsettled"]
        tally.position = f"it covered {tally.profiles:,} of {counted(question.scope.profiles, 'profile')}"
        shards.progress(f"running profiles: {tally.position}")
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


def every_choice(judge: Judge, question: Question, instance: Instance, deadline: Deadline) -> Finding:
    plan = Plan(every=True, bare=True, seconds=deadline.left(), without=question.without)
    try:
        finding = judge.examine(instance, plan, deadline.left())
        if finding.unreached and not finding.counterexample:  # nothing can be proven, but a sample may refute it
            sampled = judge.examine(instance, Plan.sampling(range(1, 5)), deadline.left())
            finding.counterexample = sampled.counterexample
    except UndecidedError as stop:
        deadline.check()
        if judge.claim.about_the_core:
            raise
        return Finding(unreached=str(stop))
    if judge.runner.unfit and (question.count or not finding.counterexample):
        raise next(iter(judge.runner.unfit.values()))  # the profiles before this one relied on it too
    if not finding.complete and not finding.counterexample:
        raise deadline.expired()
    return finding


def _examine(question: Question, shard: tuple[bool, int, int], deadline: Deadline) -> dict[str, Any]:
    reduced, low, high = shard
    result: dict[str, Any] = {"profiles": 0, "examined": 0, "violating": 0, "declined": 0, "partly": 0}
    result |= {"counterexample": None, "unsettled": None, "judged": False}
    rng = Random(low)
    with question.target.open() as judge:
        for instance, profile, weight in _cases(question.scope, reduced, low, high):
            deadline.check()
            if question.scope.allow and not is_feasible(instance):  # no claim is about these
                result["profiles"] += 1
                continue
            finding = every_choice(judge, question, instance, deadline)
            result["examined"] += 1
            if finding.unreached and not finding.counterexample:
                result["unsettled"] = finding.unreached
                continue
            result["declined" if finding.declined else "profiles"] += weight
            result["partly"] += weight * finding.partly_declined
            result["judged"] |= not finding.declined
            if finding.counterexample:
                result["violating"] += weight
                result["counterexample"] = result["counterexample"] or finding.counterexample.to_dict()
                if not question.count:
                    break
            elif reduced and judge.claim.name != NON_EMPTY and (result["examined"] <= 20 or rng.random() < SPOT_CHECKS):
                _try_symmetry(judge, question, profile, finding, rng, deadline)
    return result


def _try_symmetry(
    judge: Judge, question: Question, profile: Profile, finding: Finding, rng: Random, deadline: Deadline
) -> None:
    """Without symmetry, violations could hide among the skipped profiles. So try one of them."""
    scope = question.scope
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
    renamed = every_choice(judge, question, instance, deadline)
    if renamed.counterexample or renamed.unreached or {run.outcome() for run in renamed.passed} != expected:
        rankings = ", ".join(f"{paper.id}: {' '.join(instance.ranking(paper.id))}" for paper in instance.papers)
        raise ShortcutError("symmetry", f"renaming changes its outcomes, as on the rankings {rankings}")
