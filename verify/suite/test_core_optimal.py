"""The algorithm `core-optimal` returns assignments in the core, when authors compare their total scores."""

import pytest

from verify.claims.targets import Target
from verify.suite.examiner import ONE_PAPER, SMALLEST

pytestmark = pytest.mark.built_in

TARGET = Target("core-optimal", "additive")


def test_it_is_in_the_core_on_samples(examiner):
    """`core-optimal` is in the core on instances that Hypothesis draws."""
    examiner.sample(TARGET, scores=False)


def test_it_is_in_the_core_on_every_profile(examiner):
    """`core-optimal` is in the core for all rankings of the reviewers in the smallest conferences."""
    most_agents, more_scopes = (4, SMALLEST[1:]) if examiner.settings.deep else (3, [])
    examiner.prove(TARGET, [scope for scope in ONE_PAPER if scope.agents <= most_agents] + more_scopes)
