"""On an instance that barely breaks CoBRA's assumptions, `cobra.assign` either refuses or gives a valid assignment."""

from random import Random

import pytest

from verify.algorithms.flows import is_feasible
from verify.claims.relaxations import barely_outside
from verify.claims.targets import Target
from verify.search.generators import Space


@pytest.mark.built_in
def test_it_refuses_what_it_cannot_assign(examiner):
    rng, space = Random(examiner.settings.seed), Space(max_agents=6, shapes=("small",))
    drawn = (barely_outside(space.draw(rng).instance, rng) for _ in range(10_000 if examiner.settings.deep else 400))
    examiner.run_on(Target(claim="valid"), filter(is_feasible, drawn), claim="valid or refused")
