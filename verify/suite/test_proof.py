"""Any run that takes only the steps that CoBRA allows is proven to end in the core, and the code is tested to do so."""

import pytest

import verify
from verify.claims.conformance import CONFORMANCE
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.search.generators import Space
from verify.suite.closing_table import Row
from verify.suite.examiner import SMALLEST

pytestmark = pytest.mark.built_in

TARGET = Target(claim=CONFORMANCE)


def test_the_rules_keep_a_run_in_the_core(examiner):
    """z3 accepts every part of the proof that a run which takes only the steps that CoBRA allows ends in the core."""
    proof = verify.prove()
    row = Row("the rules of cobra", "core", "z3", "proven", len(proof.obligations), ["possible"], every_size=True)
    assert proof.verdict == "proven", str(proof)
    examiner.record(row)


@pytest.mark.parametrize(("shapes", "instances"), [(("varied", "slack"), 400), (("busy", "crowded"), 40)])
def test_the_code_follows_the_rules_in_a_hunt(examiner, shapes, instances):
    """On random instances, `cobra.assign` takes only steps that the proof of CoBRA allows."""
    examiner.hunt(TARGET, Space(shapes=shapes), instances)


def test_the_code_follows_the_rules_on_every_profile(examiner):
    """For all rankings and tie-breaks in tiny conferences, `cobra.assign` takes only steps that the proof allows."""
    more_scopes = [Scope.of(4, 1, 2, 2), Scope.of(4, 1, 2, 3)] if examiner.settings.deep else []
    examiner.prove(TARGET, SMALLEST[:3] + more_scopes)
