"""core-optimal meets the claims that cobra does, under `additive`."""

import pytest

from verify.claims.targets import Target
from verify.suite.examiner import ONE_PAPER, SMALLEST

pytestmark = pytest.mark.built_in

TARGET = Target("core-optimal", "additive")


def test_it_is_in_the_core_on_samples(examiner):
    examiner.sample(TARGET, scores=False)


def test_it_is_in_the_core_on_every_profile(examiner):
    deep = examiner.settings.deep
    examiner.prove(TARGET, [scope for scope in ONE_PAPER if scope.agents <= (4 if deep else 3)] + SMALLEST[1:] * deep)
