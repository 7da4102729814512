"""The algorithm under test is in the core on random instances of each shape, from small near misses to large ones."""

import pytest

from verify.search.generators import Space
from verify.search.hunt import fitted

INSTANCES = {"small": 800, "varied": 800, "slack": 400, "busy": 160, "crowded": 80, "starry": 20}
"""How many instances of each shape to try."""
AFTER_A_LEAD = 30
"""How many times more instances to try after a run that CoBRA's proof rules out. Correct code has no such run."""


@pytest.mark.parametrize("shape", INSTANCES)
def test_a_hunt_finds_nothing(examiner, shape):
    """No random instance of this shape gives an assignment that is invalid or that a coalition blocks."""
    target, space = examiner.target(), Space(shapes=(shape,))
    if shape not in fitted(Space(), target).shapes:
        pytest.skip("solvers and brute force are given small instances only")
    examiner.hunt(target, space, INSTANCES[shape], after_a_lead=AFTER_A_LEAD)
