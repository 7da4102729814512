"""Every counterexample in the stored folder is checked and run again, as a regression test."""

from dataclasses import replace

import pytest

from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN
from verify.claims.counterexample import reproduction
from verify.claims.replaying import replay
from verify.claims.scopes import Extent
from verify.claims.store import SHIPPED, load
from verify.errors import UndecidedError
from verify.suite.closing_table import Row
from verify.support.display import as_text, with_tracebacks

OUTCOMES = {"reproduces": "known false", "not-rerun": "known false", "fixed": "stays fixed", "passes": "not refuted"}
"""What the table of results says of a stored counterexample that behaved as expected, by the status of its replay."""


def test_it_replays_as_expected(examiner, stored_file):
    """A counterexample that is marked as known must still reproduce. Any other stored fault must have been fixed."""
    stored, settings = load(stored_file), examiner.settings
    row = Row("stored counterexamples", "their claims", "replay", "", 1, largest=vars(Extent.of(stored.instance)))
    try:
        outcome = replay(stored, settings.trusted)
    except UndecidedError as stop:
        examiner.leave_open(row, "not checked", f"{stop}.")
    if outcome.status == "unchecked" or (outcome.status == "not-rerun" and not stored.known):
        examiner.leave_open(row, "not checked", f"{stored_file.name}: {outcome.message}.")
    is_ours = SHIPPED in stored_file.parents and (stored.algorithm or "").removesuffix(DEFAULT_RUN) in BUILT_IN
    if outcome.status == "fixed" and stored.known and is_ours:
        # A counterexample that ships with the project, and should still fail, no longer does. A correct edit to the
        # algorithm's tie-breaks can cause that, so only skip here. The project's own tests, in tests/, do fail on it.
        examiner.leave_open(row, "outdated", f"{stored_file.name} no longer reproduces.")
    if not outcome.as_expected:
        verdict = "REFUTED" if outcome.status == "reproduces" else "FAILED"
        examiner.record(replace(row, subject=stored.algorithm or row.subject, claim=stored.claim, outcome=verdict))
        pytest.fail(
            as_text([*with_tracebacks([outcome.message]), "", *stored._blocks(), *reproduction(stored, stored_file)]),
            pytrace=False,
        )
    examiner.record(replace(row, outcome=OUTCOMES[outcome.status]))
