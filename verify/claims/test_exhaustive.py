"""Every profile and every choice, in the largest scopes that fit the time."""

import pytest

from verify.algorithms.registry import resolve_algorithm
from verify.checks.extensions import EXTENSIONS
from verify.exhaustive.exhaust import exhaust
from verify.processes import cores
from verify.search.scope import Scope
from verify.search.targets import Target

SMALLEST = [Scope.of(3, 1, 1, 1), Scope.of(3, (2, 1, 0), 1, 3), Scope.of(3, 1, 2, 2), Scope.of(4, (1, 1, 1, 0), 2, 2)]
# With one paper each, a limit of n - 1 never binds, so these are all the loads that there are.
ONE_PAPER = [Scope.of(n, 1, k, load) for n in range(2, 6) for k in range(1, n) for load in range(k, n)]
TWO_PAPERS = Scope.of(4, 2, 2, 4)
LARGE = [Scope.of(6, 1, 1, 1), TWO_PAPERS]
DEEP = [Scope.of(6, 1, k, load) for k in range(1, 6) for load in range(k, 6) if load > 1]
DEEP += [Scope.of(4, (2, 1, 1, 0), 2, 4), Scope.of(4, 2, 2, 5), Scope.of(7, 1, 2, 2)]
HOW = {"naive": "every profile", "symmetry": "every profile, up to names", "on-demand": "every profile, on demand"}


def prove(bench, target, scopes, title, method="auto"):
    profiles = 0
    for scope in scopes:
        done = exhaust(target, scope, method=method, jobs=cores() if scope.profiles > 1000 else 1)
        profiles += done.profiles
        if done.verdict != "holds":
            break
    claim = "{algorithm} is in the core ({extension})".format(**target.names())
    bench.conclude(claim, HOW[done.method], title, profiles, done.counterexample, done.verdict)
    assert (done.verdict, profiles) == ("holds", sum(scope.profiles for scope in scopes))


def test_the_smallest_scopes_with_nothing_assumed(bench, extension):
    prove(bench, bench.target(extension), SMALLEST, "4 scopes, n<=4 papers<=2", "naive")


def test_one_paper_each(bench):
    target = bench.target()
    quick = resolve_algorithm(target.algorithm).on_demand and (target.extension or "possible") in EXTENSIONS
    most = 5 if quick else 4 if bench.settings.deep else 3
    scopes = [scope for scope in ONE_PAPER if scope.agents <= most] + [Scope.of(4, 1, 2, 2)] * (most == 3)
    prove(bench, target, scopes, f"n<={most} papers=1, any k_p and k_a" + "; n=4 k_p=k_a=2" * (most == 3))


@pytest.mark.built_in
def test_larger_scopes(bench):
    for scope in LARGE + DEEP * bench.settings.deep:
        prove(bench, Target(), [scope], scope.brief())


@pytest.mark.built_in
def test_the_same_search_refutes_the_printed_algorithm(bench):
    for scope in [TWO_PAPERS] + [Scope.of(6, 1, 3, 3)] * bench.settings.deep:
        done = exhaust(Target("cobra-printed"), scope, jobs=cores())
        assert (done.verdict, done.counterexample.claim) == ("refuted", "core")
        claim = "cobra-printed is in the core (possible)"
        bench.record(claim, HOW[done.method], scope.brief(), done.examined, "refuted, as known")
