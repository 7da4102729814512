"""The algorithm under test, on small instances steered toward near misses, and on larger ones."""

import pytest

from verify.search.generators import Space
from verify.search.hunt import fitted

INSTANCES = {"small": 1200, "busy": 200, "crowded": 100, "starry": 20}


@pytest.mark.parametrize("shape", INSTANCES)
def test_a_hunt_finds_nothing(examiner, shape):
    if shape not in fitted(Space(), examiner.target()).shapes:
        pytest.skip("an extension that needs brute force is searched on small instances only")
    examiner.hunt(examiner.target(), Space(shapes=(shape,)), INSTANCES[shape])
