"""core-optimal meets the claims that cobra does, under `additive`."""

import pytest

from verify.claims.scopes import ONE_PAPER, SMALLEST
from verify.search.targets import Target

pytestmark = pytest.mark.built_in

TARGET = Target("core-optimal", "additive")


def test_it_is_in_the_core_on_samples(bench):
    bench.sample("core-optimal is in the core (additive)", TARGET)


def test_it_is_in_the_core_on_every_profile(bench):
    scopes = SMALLEST + [scope for scope in ONE_PAPER if scope.agents == 4] * bench.settings.deep
    bench.prove(TARGET, scopes, f"{len(scopes)} scopes, n<=4 papers<=2")
