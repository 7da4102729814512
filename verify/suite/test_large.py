"""The claims hold on a few instances of several hundred agents, which reveal faults that small instances cannot."""

from functools import cache
from random import Random

import pytest

from verify.claims.conformance import CONFORMANCE
from verify.claims.targets import Target
from verify.search.generators import Space, large_instances
from verify.search.hunt import fitted


@cache
def drawn(seed, deep):
    """Return the large random instances for this seed, ten times as many under --deep."""
    rng = Random(seed)
    return [instance for _ in range(10 if deep else 1) for instance in large_instances(rng)]


@pytest.fixture
def instances(examiner):
    return drawn(examiner.settings.seed, examiner.settings.deep)


def test_it_is_in_the_core_among_hundreds(examiner, instances):
    """The algorithm under test is in the core on instances of several hundred agents."""
    target = examiner.target()
    if "crowded" not in fitted(Space(), target).shapes:
        pytest.skip("solvers and brute force are given small instances only")
    examiner.run_on_large(target, instances)


@pytest.mark.built_in
def test_the_code_follows_the_rules_among_hundreds(examiner, instances):
    """On instances of several hundred agents, CoBRA's code takes only steps that the proof of CoBRA allows."""
    examiner.run_on_large(Target(claim=CONFORMANCE), instances)
