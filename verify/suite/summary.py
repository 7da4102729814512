"""The end of a run: its one counterexample, and its table. Under xdist this is the controller's work."""

from dataclasses import replace
from typing import Any

import pytest

from cobra import InputError
from verify.claims.conformance import CONFORMANCE
from verify.claims.counterexample import reproduction
from verify.files.disk import write_atomically
from verify.files.jsonio import dumps
from verify.report import showing
from verify.suite.examiner import DECLINED, FINDING, ROW
from verify.suite.findings import Kept, keep_one
from verify.suite.options import Settings
from verify.suite.table import FORMAT, Row, as_markdown, as_text, grouped
from verify.version import VERSION

SETTLES_NOTHING = ("not proven", DECLINED, "not checked", "undecided", "outdated")
NAME, PLACE = "cobra-verify summary", "cobra-verify place"


class Summary:
    def __init__(self, config: pytest.Config) -> None:
        self.settings, self.is_worker = Settings.of(config), hasattr(config, "workerinput")
        self.placed: list[tuple[int, Row]] = []
        self.findings: list[str] = []
        self.kept: Kept | None = None
        self.errors: list[str] = []

    @property
    def rows(self) -> list[Row]:
        rows = grouped(row for _, row in sorted(self.placed, key=lambda pair: pair[0]))
        if caveat := _why_the_proof_is_not_tied(rows):
            return [replace(row, notes=[*row.notes, caveat]) if row.outcome == "proven" else row for row in rows]
        return rows

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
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
        if self.is_worker:
            return
        if self.findings:
            if reporter := session.config.pluginmanager.get_plugin("terminalreporter"):
                reporter.write_line("\nShrinking the counterexample. A large one can take two minutes.")
                reporter.flush()
            self.kept = keep_one(self.findings, self.settings)
        for claim in self._never_judged():
            self.errors.append(f"error: no instance was judged for the claim {claim}, so this run shows nothing of it.")
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
        for gap in self._unsettled() if self.settings.require_all and not session.config.option.collectonly else ():
            self.errors.append(f"error: --require-all is given, and {gap}.")
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
        for path in self.settings.tables:
            try:
                write_atomically(path, self._json() if path.suffix.lower() == ".json" else as_markdown(self.rows))
            except InputError as error:
                self.errors.append(f"error: {error}")
                session.exitstatus = session.exitstatus or pytest.ExitCode.USAGE_ERROR

    def _unsettled(self) -> list[str]:
        if not self.rows:
            return ["no claim was tried"]
        open_rows = [row for row in self.rows if row.outcome in SETTLES_NOTHING]
        return [f"'{row.title()}' of {row.subject} is {row.outcome}" for row in open_rows]

    def _never_judged(self) -> list[str]:
        """An algorithm that declines everything must not pass."""
        own = [row for row in self.rows if row.subject == self.settings.algorithm]
        empty = {row.claim for row in own if row.outcome == DECLINED or row.claim in self.settings.claims}
        return [] if self.findings else sorted(empty - {row.claim for row in own if row.cases})

    def _json(self) -> str:
        found, path = (self.kept.counterexample.to_dict(), self.kept.path) if self.kept else (None, None)
        head = {
            "format": FORMAT,
            "version": VERSION,
            "seed": self.settings.seed,
            "rows": [row.to_dict() for row in self.rows],
        }
        return dumps(head | {"counterexample": found, "path": path and str(path)}) + "\n"

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self.kept:
            terminalreporter.section("counterexample")
            found = self.kept.counterexample
            blocks = [*found._blocks(), *reproduction(found, self.kept.path), self.kept.remark]
            terminalreporter.write_line(showing.as_text(blocks))
        if self.placed:
            terminalreporter.section(f"claims, by cobra-verify {VERSION}")
            terminalreporter.write_line(as_text(self.rows))
        for error in self.errors:
            terminalreporter.write_line(showing.as_text([error]))


def _why_the_proof_is_not_tied(rows: list[Row]) -> str | None:
    """The proof is about CoBRA's rules. Only the conformance claim says that the code follows them."""
    conformance = [row for row in rows if (row.subject, row.claim) == ("cobra", CONFORMANCE)]
    if any(row.outcome.isupper() for row in rows):
        return "This run found a fault, so the proof is not tied to this code."
    if not any(row.outcome in ("holds", "not refuted") for row in conformance):
        return "Conformance did not run, or settled nothing, so the proof is not tied to this code."
    if any(row.outcome in SETTLES_NOTHING for row in conformance):
        return "Some of conformance settled nothing, so the proof is tied to this code only in the other rows."
    return None


def register(config: pytest.Config) -> Summary:
    summary: Summary | None = config.pluginmanager.get_plugin(NAME)
    if summary is None:
        config.pluginmanager.register(summary := Summary(config), NAME)
    return summary
