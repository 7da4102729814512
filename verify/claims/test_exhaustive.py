"""Every profile and every choice, in the largest scopes that fit the time."""

import pytest

from verify.algorithms.registry import resolve_algorithm
from verify.checks.extensions import EXTENSIONS
from verify.claims.bench import HOW
from verify.claims.scopes import DEEP, LARGE, ONE_PAPER, SMALLEST, TWO_PAPERS
from verify.exhaustive.exhaust import exhaust
from verify.processes import cores
from verify.search.scope import Scope
from verify.search.targets import Target


def test_the_smallest_scopes_with_nothing_assumed(bench, extension):
    bench.prove(bench.target(extension), SMALLEST, "4 scopes, n<=4 papers<=2", "naive")


def test_one_paper_each(bench):
    target = bench.target()
    quick = resolve_algorithm(target.algorithm).on_demand and (target.extension or "possible") in EXTENSIONS
    most = 5 if quick else 4 if bench.settings.deep else 3
    scopes = [scope for scope in ONE_PAPER if scope.agents <= most] + [Scope.of(4, 1, 2, 2)] * (most == 3)
    bench.prove(target, scopes, f"n<={most} papers=1, any k_p and k_a" + "; n=4 k_p=k_a=2" * (most == 3))


@pytest.mark.built_in
def test_larger_scopes(bench):
    for scope in LARGE + DEEP * bench.settings.deep:
        bench.prove(Target(), [scope], scope.brief())


@pytest.mark.built_in
def test_the_same_search_refutes_the_printed_algorithm(bench):
    for scope in [TWO_PAPERS] + [Scope.of(6, 1, 3, 3)] * bench.settings.deep:
        done = exhaust(Target("cobra-printed"), scope, jobs=cores())
        assert (done.verdict, done.counterexample.claim) == ("refuted", "core")
        claim = "cobra-printed is in the core (possible)"
        bench.record(claim, HOW[done.method], scope.brief(), done.examined, "refuted, as known")
