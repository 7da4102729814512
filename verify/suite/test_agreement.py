"""All ways of checking the core (brute force, CP-SAT, z3 and the default, `auto`) give the same verdict."""

import random

import pytest

from verify.checks.core import check
from verify.checks.extensions import EXTENSIONS
from verify.claims.scopes import Extent
from verify.claims.self_checks import disagreement
from verify.search.tradeoffs import tradeoff_case
from verify.suite.closing_table import Row


@pytest.mark.built_in
def test_the_back_ends_agree(examiner):
    """Brute force and the solvers agree on what is in the core, under every rule for when an author gains."""
    rng, ran = random.Random(examiner.settings.seed), []
    cases = [tradeoff_case(rng) for _ in range(2000 if examiner.settings.deep else 25)]
    for instance, assignment in cases:
        ran.append(instance)
        if found := next(filter(None, (disagreement(instance, assignment, name) for name in EXTENSIONS)), None):
            row = Row("the harness", "", "random", "", len(ran), largest=vars(Extent.among(ran)))
            examiner.refute(row, found, None)
    assert {check(*case, extension=name).verdict for case in cases for name in EXTENSIONS} == {"in-core", "blocked"}
    examiner.record_sample("the harness", "back ends agree", "random", ran)
