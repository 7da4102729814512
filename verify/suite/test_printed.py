"""CoBRA as its paper prints it is valid but not always in the core, and the hunt that `cobra` passes shows that."""

from dataclasses import replace

import pytest

from verify.claims.targets import Target
from verify.search.generators import Space
from verify.search.hunt import hunt
from verify.suite.examiner import row_for
from verify.support.processes import cores

pytestmark = pytest.mark.built_in


def test_it_is_valid(examiner):
    """The printed algorithm returns a valid assignment on instances that Hypothesis draws."""
    examiner.sample(Target("cobra-printed", claim="valid"))


def test_a_hunt_finds_it_blocked(examiner):
    """A hunt finds a coalition that blocks the printed algorithm, which shows that hunts can find such a fault."""
    target = Target("cobra-printed")
    result = hunt(
        target, Space(), instances=20_000, seconds=600, seed=examiner.settings.seed, jobs=cores(), shrinking=False
    )
    row = replace(row_for(target, "hunt", result.coverage.instances), largest=vars(result.coverage.largest))
    assert result.counterexample, "cobra.assign_printed is no longer the printed algorithm, or the hunt misses it"
    if result.counterexample.claim != "core":
        examiner.refute(row, result.counterexample, target)
    examiner.record(replace(row, outcome="known false"))
