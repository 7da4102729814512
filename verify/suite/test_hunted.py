"""The algorithm under test, on small instances steered toward near misses, and on larger ones."""

import pytest

from verify.search.generators import Space
from verify.search.hunt import fitted

INSTANCES = {"small": 800, "varied": 800, "slack": 400, "busy": 160, "crowded": 80, "starry": 20}
AFTER_A_LEAD = 30  # times as many instances, for 30 s at most. Code that follows the proof never pays this


@pytest.mark.parametrize("shape", INSTANCES)
def test_a_hunt_finds_nothing(examiner, shape):
    target, space = examiner.target(), Space(shapes=(shape,))
    if shape not in fitted(Space(), target).shapes:
        pytest.skip("solvers and brute force are given small instances only")
    examiner.hunt(target, space, INSTANCES[shape], after_a_lead=AFTER_A_LEAD)
