"""The algorithm under test, on every profile and every choice of the smallest scopes. Nothing is assumed."""

import pytest

from verify.running.attempts import Plan
from verify.search.profiles import Profiles
from verify.search.scope import Scope

SCOPES = [
    Scope.of(3, 1, 1, 1),
    Scope.of(3, (2, 1, 0), 1, 3),
    Scope.of(3, 1, 2, 2),
    Scope.of(4, (1, 1, 1, 0), 2, 2),
]


@pytest.mark.parametrize("scope", SCOPES, ids=Scope.brief)
def test_it_is_valid_and_in_the_core(bench, extension, scope):
    with bench.target(extension).open() as judge:
        findings = (judge.examine(scope.instance(p), Plan(every=True)) for p, _ in Profiles(scope, reduced=False))
        found = next((finding.counterexample for finding in findings if finding.counterexample), None)
    claim = f"{judge.algorithm.name} is in the core ({extension})"
    bench.conclude(claim, "every profile and choice", scope.brief(), scope.profiles, found, "holds")
