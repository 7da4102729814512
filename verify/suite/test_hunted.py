"""The algorithm under test is in the core on several families of random instances, from tiny to hundreds of papers."""

import pytest

from verify.search.generators import Space
from verify.search.hunt import fitted

INSTANCES = {"small": 800, "varied": 800, "slack": 400, "busy": 160, "crowded": 80, "starry": 20}
"""How many random instances to try from each family of conference sizes that `Space` can draw."""
AFTER_A_LEAD = 30
"""How many times as many random instances to try after a "lead", which hints that a counterexample exists.

A lead is a run that no coalition blocks, but in which an author could gain who, by CoBRA's proof, cannot. Correct code
has no such run.
"""


@pytest.mark.parametrize("shape", INSTANCES)
def test_a_hunt_finds_nothing(examiner, shape):
    """No random instance from this family of sizes gives an assignment that is invalid or that a coalition blocks."""
    target, space = examiner.target(), Space(shapes=(shape,))
    if shape not in fitted(Space(), target).shapes:
        pytest.skip("solvers and brute force are given small instances only")
    examiner.hunt(target, space, INSTANCES[shape], after_a_lead=AFTER_A_LEAD)
