"""The claims named with --claim."""

from verify.claims.scopes import Scope
from verify.search.generators import Space
from verify.suite.examiner import ONE_PAPER, SMALLEST


def scopes_for(examiner):
    most = 4 if examiner.settings.deep else 3
    scopes = [*(scope for scope in ONE_PAPER if scope.agents <= most), *SMALLEST, Scope.of(4, 1, 2, 2)]
    return list(dict.fromkeys(scopes))


def test_a_hunt_finds_nothing(examiner, claim):
    examiner.hunt(examiner.target(claim=claim), Space(), 800)


def test_it_holds_on_every_profile(examiner, claim):
    examiner.prove(examiner.target(claim=claim), scopes_for(examiner))


def test_the_default_run_is_reported(examiner, claim_about_runs):
    examiner.report_default_run(examiner.target(claim=claim_about_runs).default_run(), scopes_for(examiner))
