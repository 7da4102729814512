"""The `naive` and `symmetry` methods of `exhaust`, which run the algorithm on one instance after another.

They work for any algorithm, and any rule for when an author gains. A *profile* is one ranking of the reviewers for each
paper. Profiles are numbered, and a *shard* is a range of those numbers that one worker examines.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from random import Random
from typing import Any

from cobra import Instance
from verify.algorithms.flows import is_feasible
from verify.claims.claim import InstanceClaim
from verify.claims.counterexample import Counterexample
from verify.claims.judge import Finding, Judge
from verify.claims.scopes import Scope
from verify.errors import ShortcutError, UndecidedError
from verify.runner.attempts import Plan
from verify.search.profiles import Profile, Profiles, Variants, rankings_in_words, renamings
from verify.search.shards import Question, Shards, Tally
from verify.support.deadline import Deadline
from verify.support.words import counted

SHARD, REDUCED_SHARD = 64, 1024
"""How many consecutively numbered instances make one worker's batch.

`SHARD` applies if every instance is run. `REDUCED_SHARD` applies if instances that differ from another only in the
names of agents and papers are skipped. It is larger because most instances are then skipped.
"""
SPOT_CHECKS = 0.1
"""The share of the instances that are run again with agents and papers renamed, to test that names do not matter."""


def list_profiles(shards: Shards, tally: Tally, *, reduced: bool) -> None:
    """Check the claim on every instance of one size, and add the results to `tally`.

    With `reduced`, skip each instance that is another with its agents and papers renamed.
    """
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
    """Return the numbering of all combinations of rankings at one size. It is cached because it is slow to build."""
    return Profiles(scope, reduced=reduced)


def _cases(scope: Scope, reduced: bool, low: int, high: int) -> Iterator[tuple[Instance, Profile, int]]:
    """Yield each instance numbered from `low` to below `high`, with its rankings and how many instances it stands for.

    With `reduced`, an instance also stands for those that differ from it only by renaming agents and papers.
    """
    if scope.allow:
        return ((instance, (), 1) for instance in Variants(scope).instances(low, high))
    return ((scope.instance(p), p, weight) for p, weight in _profiles(scope, reduced).between(low, high))


def every_choice(judge: Judge, question: Question, instance: Instance, deadline: Deadline) -> Finding:
    """Check the claim on an instance under all the algorithm's choices, and when it breaks its own ties."""
    plan = Plan(every=True, bare=True, seconds=deadline.left(), without=question.without)
    try:
        finding = judge.examine(instance, plan, deadline.left())
        # The algorithm's results cannot all be listed, but a few random runs may still refute the claim.
        if finding.unreached and not finding.counterexample:
            sampled = judge.examine(instance, Plan.sampling(range(1, 5)), deadline.left())
            finding.counterexample = sampled.counterexample
    except UndecidedError as stop:
        deadline.check()
        if judge.claim.about_the_core:
            raise
        return Finding(unreached=str(stop))
    if judge.runner.unfit and (question.count or not finding.counterexample):
        # An optimisation, such as merging runs that reach the same state, proved unsound on this instance. The
        # instances checked earlier relied on it too, so raise its error to restart the search without it.
        raise next(iter(judge.runner.unfit.values()))
    if not finding.complete and not finding.counterexample:
        raise deadline.expired()
    return finding


def _examine(question: Question, shard: tuple[bool, int, int], deadline: Deadline) -> dict[str, Any]:
    """Check the claim on one worker's range of instances, and return the counts and any counterexample as JSON data."""
    reduced, low, high = shard
    result: dict[str, Any] = {"profiles": 0, "examined": 0, "violating": 0, "declined": 0, "partly": 0}
    result |= {"counterexample": None, "unsettled": None, "judged": False}
    rng = Random(low)
    with question.target.open() as judge:
        tests_symmetry = reduced and not isinstance(judge.claim, InstanceClaim)
        for instance, profile, weight in _cases(question.scope, reduced, low, high):
            deadline.check()
            # A claim says nothing about an instance that has no valid assignment.
            if question.scope.allow and not is_feasible(instance):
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
            elif tests_symmetry and (result["examined"] <= 20 or rng.random() < SPOT_CHECKS):
                _try_symmetry(judge, question, profile, finding, rng, deadline)
    return result


def _try_symmetry(
    judge: Judge, question: Question, profile: Profile, finding: Finding, rng: Random, deadline: Deadline
) -> None:
    """Rename an instance's agents and papers at random, and raise `ShortcutError` unless the results match.

    If names matter to the algorithm, violations could hide among the instances that were skipped as renamed copies.
    """
    scope = question.scope
    new = rng.choice(renamings(scope))
    origin = sorted(range(len(profile)), key=lambda paper: (new[scope.authors[paper]], rng.random()))
    instance = scope.instance([[new[agent] for agent in profile[paper]] for paper in origin])
    agents = {name: instance.agents[new[agent]] for agent, name in enumerate(instance.agents)}
    papers = {instance.papers[old].id: instance.papers[at].id for at, old in enumerate(origin)}
    expected = set()
    for run in finding.passed:
        assignment = {papers[p]: [agents[a] for a in reviewers] for p, reviewers in (run.assignment or {}).items()}
        expected.add(replace(run, assignment=assignment).outcome())
    renamed = every_choice(judge, question, instance, deadline)
    if renamed.counterexample or renamed.unreached or {run.outcome() for run in renamed.passed} != expected:
        raise ShortcutError(
            "symmetry",
            f"renaming changes its outcomes, as on the rankings {rankings_in_words(instance)}, "
            "so the names of agents or papers matter to the algorithm",
        )
