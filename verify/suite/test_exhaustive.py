"""The algorithm is in the core for all rankings and tie-breaks, in the largest conferences that time allows."""

import pytest

from verify.algorithms.registry import resolve_algorithm
from verify.checks.extensions import EXTENSIONS
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.suite.examiner import DEEP_SCOPES, LARGE, ONE_PAPER, SMALLEST, TWO_PAPERS


def test_the_smallest_scopes_profile_by_profile(examiner):
    """The algorithm is in the core in the smallest conferences, when it is run on every possible set of rankings."""
    examiner.prove(examiner.target(), SMALLEST, "naive")


def test_one_paper_each(examiner):
    """The algorithm is in the core when each agent has one paper. For CoBRA, a faster search allows more agents."""
    target = examiner.target()
    quick = resolve_algorithm(target.algorithm).on_demand and (target.extension or "possible") in EXTENSIONS
    if examiner.settings.deep:
        scopes = [scope for scope in ONE_PAPER if quick or scope.agents <= 4]
    elif quick:
        scopes = [scope for scope in ONE_PAPER if scope.agents <= 4] + [Scope.of(5, 1, 2, 2)]
    else:
        scopes = [scope for scope in ONE_PAPER if scope.agents <= 3] + [Scope.of(4, 1, 2, 2)]
    examiner.prove(target, scopes)


@pytest.mark.built_in
def test_larger_scopes(examiner):
    """CoBRA is in the core when three agents have two papers each, and in still larger conferences under --deep."""
    examiner.prove(Target(), LARGE + DEEP_SCOPES if examiner.settings.deep else TWO_PAPERS)
