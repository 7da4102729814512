"""A known refutation must go on reproducing. Any other stored one must have been fixed."""

import pytest

from verify.files.store import load
from verify.report.refutations import describe_counterexample
from verify.search.replay import replay

OUTCOMES = {"reproduces": "refuted, as known", "not-rerun": "refuted, as known", "fixed": "stays fixed"}
OUTCOMES["passes"] = "not refuted"


def test_it_replays_as_expected(bench, stored_file):
    stored = load(stored_file)
    outcome = replay(stored, [bench.settings.algorithm, bench.settings.extension])
    if outcome.status == "unchecked" or (outcome.status == "not-rerun" and not stored.known):
        pytest.skip(outcome.message)
    size = f"n={len(stored.instance.agents)}, {len(stored.instance.papers)} papers"
    verdict = OUTCOMES[outcome.status] if outcome.as_expected else f"FAILED: {outcome.status}"
    bench.record(f"{stored.algorithm or 'stored'}: {stored.claim}", "replay", size, 1, verdict)
    if not outcome.as_expected:
        pytest.fail(f"{outcome.message}\n\n{describe_counterexample(stored, stored_file)}", pytrace=False)
