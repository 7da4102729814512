"""The end of a run of `pytest verify/`: storing one counterexample, and printing and writing the table of results.

One fault usually breaks many claims, so only one of a run's counterexamples is shrunk and stored. Under xdist the
controller does this work, from the reports of the workers.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pytest

from cobra import CobraError, InputError
from verify.claims.conformance import CONFORMANCE
from verify.claims.counterexample import EXACT_SCORES, Counterexample, reproduction
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.lemmas import LEMMAS
from verify.claims.replaying import replay
from verify.claims.store import load, stored, try_to_save
from verify.claims.targets import Target
from verify.search.generators import Space
from verify.search.hunt import smallest
from verify.search.results import minimality
from verify.suite.closing_table import FORMAT, Row, as_markdown, as_text, grouped
from verify.suite.examiner import DECLINED, FINDING, ROW
from verify.suite.settings import Settings
from verify.support import display
from verify.support.disk import write_atomically
from verify.support.json_files import dumps, parse_json
from verify.support.processes import cores
from verify.version import VERSION

SETTLES_NOTHING = ("not proven", DECLINED, "not checked", "undecided", "outdated")
"""The outcomes that neither confirm nor refute a claim. `--require-all` makes them fail the run."""
NAME, PLACE = "cobra-verify summary", "cobra-verify place"
"""The name under which `Summary` is registered with pytest, and the key of a test's position in the final table."""


@dataclass(frozen=True)
class _Kept:
    """The one counterexample that a pytest run reports, its file if any, and a remark to print below it."""

    counterexample: Counterexample
    path: Path | None
    remark: str


class Summary:
    """The pytest plug-in that collects the results and counterexamples of all tests, and reports them at the end."""

    def __init__(self, config: pytest.Config) -> None:
        self.settings, self.is_worker = Settings.of(config), hasattr(config, "workerinput")
        self.placed: list[tuple[int, Row]] = []
        """Each row of results so far, as a pair of its test's position in the final table and the row."""
        self.findings: list[str] = []
        """Each counterexample reported so far, as JSON."""
        self.kept: _Kept | None = None
        self.errors: list[str] = []

    @property
    def rows(self) -> list[Row]:
        """The rows of the final table of results, in order, with similar rows merged."""
        rows = grouped(row for _, row in sorted(self.placed, key=lambda pair: pair[0]))
        if caveat := _why_the_proof_is_not_tied(rows):
            return [replace(row, notes=[*row.notes, caveat]) if row.outcome == "proven" else row for row in rows]
        return rows

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        """Collect a test's results and counterexamples.

        If it failed without reporting why, add a "FAILED" row for it.
        """
        properties: list[tuple[str, Any]] = list(report.user_properties)
        place = dict(properties).get(PLACE)
        if place is None or (report.when != "call" and not report.failed):
            return
        rows = [Row(**value) for key, value in properties if key == ROW and report.when == "call"]
        if report.failed and not any(row.outcome.isupper() for row in rows):
            rows.append(Row("failed, as shown above", report.nodeid.rpartition("::")[2], "", "FAILED", 0))
        self.placed += [(place, row) for row in rows]
        self.findings += [value for key, value in properties if key == FINDING and report.when == "call"]

    def pytest_sessionfinish(self, session: pytest.Session) -> None:
        """Store one counterexample, write the table of results, and fail if a required claim went unchecked."""
        if self.is_worker:
            return
        if self.findings:
            if reporter := session.config.pluginmanager.get_plugin("terminalreporter"):
                reporter.write_line("\nShrinking the counterexample. A large one can take two minutes.")
                reporter.flush()
            self.kept = _keep_one(self.findings, self.settings)
        for claim in self._never_judged():
            self.errors.append(f"error: no instance was judged for the claim {claim}, so this run shows nothing of it.")
        if self.settings.require_all and not session.config.option.collectonly:
            self.errors += [f"error: --require-all is given, and {gap}." for gap in self._unsettled()]
        if self.errors:
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
        for path in self.settings.tables:
            try:
                write_atomically(path, self._json() if path.suffix.lower() == ".json" else as_markdown(self.rows))
            except InputError as error:
                self.errors.append(f"error: {error}")
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def _unsettled(self) -> list[str]:
        """Describe each claim that was neither confirmed nor refuted, or say that no claim was tried at all."""
        if not self.rows:
            return ["no claim was tried"]
        open_rows = [row for row in self.rows if row.outcome in SETTLES_NOTHING]
        return [f"'{row.title()}' of {row.subject} is {row.outcome}" for row in open_rows]

    def _never_judged(self) -> list[str]:
        """Return the claims that were checked on no instance, so that an algorithm cannot pass by refusing them all."""
        own = [row for row in self.rows if row.subject == self.settings.algorithm]
        empty = {row.claim for row in own if row.outcome == DECLINED or row.claim in self.settings.claims}
        return [] if self.findings else sorted(empty - {row.claim for row in own if row.cases})

    def _json(self) -> str:
        """Return the table of results, and the counterexample that this pytest run reports, as JSON."""
        found, path = (self.kept.counterexample.to_dict(), self.kept.path) if self.kept else (None, None)
        head = {"format": FORMAT, "version": VERSION, "seed": self.settings.seed}
        rows = [row.to_dict() for row in self.rows]
        return dumps(head | {"rows": rows, "counterexample": found, "path": path and str(path)}) + "\n"

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        """Print the counterexample that this pytest run reports, the table of results, and any errors."""
        if self.kept:
            terminalreporter.section("counterexample")
            found = self.kept.counterexample
            blocks = [*found._blocks(), *reproduction(found, self.kept.path), self.kept.remark]
            terminalreporter.write_line(display.as_text(blocks))
        if self.placed:
            terminalreporter.section(f"claims, by cobra-verify {VERSION}")
            terminalreporter.write_line(as_text(self.rows))
        for error in self.errors:
            terminalreporter.write_line(display.as_text([error]))


def register(config: pytest.Config) -> Summary:
    """Return the plug-in that reports all results at the end, registering it with pytest on the first call."""
    summary: Summary | None = config.pluginmanager.get_plugin(NAME)
    if summary is None:
        config.pluginmanager.register(summary := Summary(config), NAME)
    return summary


def _why_the_proof_is_not_tied(rows: list[Row]) -> str | None:
    """Return a footnote that warns if the tests did not show that the proof of CoBRA applies to this code.

    The proof is about rules that say which steps CoBRA may take. Only the tests of the claim `conformance` show that
    the code follows those rules.
    """
    conformance = [row for row in rows if (row.subject, row.claim) == ("cobra", CONFORMANCE)]
    if any(row.outcome.isupper() for row in rows):
        return "This run found a fault, so the proof is not tied to this code."
    if not any(row.outcome in ("holds", "not refuted") for row in conformance):
        return "Conformance did not run, or settled nothing, so the proof is not tied to this code."
    if any(row.outcome in SETTLES_NOTHING for row in conformance):
        return "Some conformance rows settled nothing, so only the other rows tie the proof to this code."
    return None


def _keep_one(findings: Sequence[str], settings: Settings) -> _Kept:
    """Shrink and store the most informative of the tests' counterexamples, unless a stored one still fails."""
    found, target = min(map(_read, findings), key=lambda finding: _rank(finding[0], settings))
    if earlier := _already_stored(found, settings):
        return earlier
    remark = ""
    if target:
        shrunk = smallest(found, target, Space(), seed=settings.seed, jobs=cores())
        found = replace(target.excused(Diagnosis(target).of(shrunk.counterexample)), found_by=found.found_by)
        remark = minimality(shrunk.minimal and not needs_hidden_state(found))
    path, failure = try_to_save(found, settings.store)
    return _Kept(found, path, " ".join(filter(None, (remark, failure))))


def _read(text: str) -> tuple[Counterexample, Target | None]:
    """Decode the JSON that a failed test reported: its counterexample, and the algorithm and claim it tested."""
    data = parse_json(text.encode(), Path("a finding"))
    found = Counterexample.from_dict(data["counterexample"])
    return found, Target(found.algorithm, **data["searched"]) if found.algorithm and data["searched"] else None


def _rank(found: Counterexample, settings: Settings) -> tuple[object, ...]:
    """Return a sort key that puts the most telling counterexample first.

    A misread score comes first, because it can cause any other fault. Then the algorithm under test comes before other
    algorithms, a wrong result before a wrong step, and a small instance before a large one.
    """
    size = len(found.instance.agents), len(found.instance.papers)
    kind = found.claim != EXACT_SCORES, found.algorithm != settings.algorithm, found.claim in (*LEMMAS, CONFORMANCE)
    return *kind, size, dumps(found.to_dict())


def _already_stored(found: Counterexample, settings: Settings) -> _Kept | None:
    """Return a stored counterexample to the same algorithm that still fails, if there is one.

    Without this check, one unfixed fault would leave another file for each seed. A counterexample that is marked as
    `known`, or any counterexample when --claim is given, counts only if it breaks the same claim.
    """
    for path in stored([settings.store]) if settings.store.is_dir() else ():
        with suppress(CobraError):
            earlier = load(path)
            stands_apart = earlier.known or settings.claims
            same = earlier.algorithm == found.algorithm and (not stands_apart or earlier.claim == found.claim)
            if same and replay(earlier, settings.trusted).status == "reproduces":
                return _Kept(earlier, path, "This was stored earlier and still fails, so nothing new is stored.")
    return None
