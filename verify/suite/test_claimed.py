"""The algorithm under test meets each claim that is named with --claim."""

from verify.claims.scopes import Scope
from verify.search.generators import Space
from verify.suite.examiner import ONE_PAPER, SMALLEST


def scopes_for(examiner):
    """Return the small scopes in which a named claim is checked on every profile."""
    most = 4 if examiner.settings.deep else 3
    scopes = [*(scope for scope in ONE_PAPER if scope.agents <= most), *SMALLEST, Scope.of(4, 1, 2, 2)]
    return list(dict.fromkeys(scopes))


def test_a_hunt_finds_nothing(examiner, claim):
    """No random instance refutes the claim."""
    examiner.hunt(examiner.target(claim=claim), Space(), 800)


def test_it_holds_on_every_profile(examiner, claim):
    """The claim holds for all rankings of the reviewers in the small scopes, under all of the algorithm's choices."""
    examiner.prove(examiner.target(claim=claim), scopes_for(examiner))


def test_the_default_run_is_reported(examiner, claim_about_runs):
    """A claim that compares runs is also checked without a choice hook. That verdict does not fail the test."""
    examiner.report_default_run(examiner.target(claim=claim_about_runs).default_run(), scopes_for(examiner))
