"""CoBRA as published is valid but not always in the core, as shown by a search that the corrected CoBRA passes."""

from dataclasses import replace

import pytest

from verify.claims.targets import Target
from verify.search.generators import Space
from verify.search.hunt import hunt
from verify.suite.examiner import row_for
from verify.support.processes import cores

pytestmark = pytest.mark.built_in


def test_it_is_valid(examiner):
    """CoBRA as published, without our correction, returns a valid assignment on instances that Hypothesis draws."""
    examiner.sample(Target("cobra-printed", claim="valid"))


def test_a_hunt_finds_it_blocked(examiner):
    """A random search finds a coalition that blocks CoBRA as published, which shows that it can find such a fault."""
    target = Target("cobra-printed")
    result = hunt(
        target, Space(), instances=20_000, seconds=600, seed=examiner.settings.seed, jobs=cores(), shrinking=False
    )
    row = replace(row_for(target, "hunt", result.coverage.instances), largest=vars(result.coverage.largest))
    assert result.counterexample, "cobra.assign_printed is no longer the printed algorithm, or the hunt misses it"
    if result.counterexample.claim != "core":
        examiner.refute(row, result.counterexample, target)
    examiner.record(replace(row, outcome="known false"))
