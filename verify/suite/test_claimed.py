"""The algorithm under test meets each claim that is named with --claim."""

from verify.claims.scopes import Scope
from verify.search.generators import Space
from verify.suite.examiner import ONE_PAPER, SMALLEST


def scopes_for(examiner):
    """Return the small sizes of conference at which a claim given with --claim is checked for all rankings."""
    most = 4 if examiner.settings.deep else 3
    scopes = [*(scope for scope in ONE_PAPER if scope.agents <= most), *SMALLEST, Scope.of(4, 1, 2, 2)]
    return list(dict.fromkeys(scopes))


def test_a_hunt_finds_nothing(examiner, claim):
    """No random instance refutes the claim."""
    examiner.hunt(examiner.target(claim=claim), Space(), 800)


def test_it_holds_on_every_profile(examiner, claim):
    """The claim holds in small conferences for all rankings of the reviewers, however the algorithm breaks ties."""
    examiner.prove(examiner.target(claim=claim), scopes_for(examiner))


def test_the_default_run_is_reported(examiner, claim_about_runs):
    """A claim that compares runs is also checked with the algorithm's own fixed tie-breaks.

    This never fails the test.
    """
    examiner.report_default_run(examiner.target(claim=claim_about_runs).default_run(), scopes_for(examiner))
