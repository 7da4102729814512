"""Brute force, CP-SAT, z3 and `auto` give the same verdict."""

import random

import pytest

from verify.checks.core import check
from verify.checks.extensions import EXTENSIONS
from verify.search.agreement import disagreement
from verify.search.tradeoffs import tradeoff_case


@pytest.mark.built_in
def test_the_back_ends_agree(bench):
    rng = random.Random(bench.settings.seed)
    cases = [tradeoff_case(rng) for _ in range(2000 if bench.settings.deep else 40)]
    found = next(filter(None, (disagreement(*case, name) for case in cases for name in EXTENSIONS)), None)
    scope = "general model, six extensions"
    bench.conclude("the back ends agree", "planted trade-offs", scope, len(cases) * 6, found, "not refuted")
    assert {check(*case).verdict for case in cases} == {"in-core", "blocked"}
