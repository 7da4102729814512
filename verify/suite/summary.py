"""One fault shows in many claims. Of all that a run found, one counterexample is shrunk and stored.

The end of a run: its one counterexample, and its table. Under xdist this is the controller's work.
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


@dataclass(frozen=True)
class Kept:
    counterexample: Counterexample
    path: Path | None
    remark: str


def keep_one(findings: Sequence[str], settings: Settings) -> Kept:
    found, target = min(map(_read, findings), key=lambda finding: _rank(finding[0], settings))
    if earlier := _already_stored(found, settings):
        return earlier
    remark = ""
    if target:
        shrunk = smallest(found, target, Space(), seed=settings.seed, jobs=cores())
        found = replace(target.excused(Diagnosis(target).of(shrunk.counterexample)), found_by=found.found_by)
        remark = minimality(shrunk.minimal and not needs_hidden_state(found))
    path, failure = try_to_save(found, settings.store)
    return Kept(found, path, " ".join(filter(None, (remark, failure))))


def _read(text: str) -> tuple[Counterexample, Target | None]:
    data = parse_json(text.encode(), Path("a finding"))
    found = Counterexample.from_dict(data["counterexample"])
    return found, Target(found.algorithm, **data["searched"]) if found.algorithm and data["searched"] else None


def _rank(found: Counterexample, settings: Settings) -> tuple[object, ...]:
    """A misread score comes first, as it can cause any other fault. Then the algorithm under test comes before
    others, a wrong result before a wrong step, and a small instance before a large one."""
    size = len(found.instance.agents), len(found.instance.papers)
    kind = found.claim != EXACT_SCORES, found.algorithm != settings.algorithm, found.claim in (*LEMMAS, CONFORMANCE)
    return *kind, size, dumps(found.to_dict())


def _already_stored(found: Counterexample, settings: Settings) -> Kept | None:
    """Until it is fixed, the same fault would leave another file for each seed."""
    for path in stored([settings.store]) if settings.store.is_dir() else ():
        with suppress(CobraError):
            earlier = load(path)
            stands_apart = earlier.known or settings.claims
            same = earlier.algorithm == found.algorithm and (not stands_apart or earlier.claim == found.claim)
            if same and replay(earlier, settings.trusted).status == "reproduces":
                return Kept(earlier, path, "This was stored earlier and still fails, so nothing new is stored.")
    return None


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
            terminalreporter.write_line(display.as_text(blocks))
        if self.placed:
            terminalreporter.section(f"claims, by cobra-verify {VERSION}")
            terminalreporter.write_line(as_text(self.rows))
        for error in self.errors:
            terminalreporter.write_line(display.as_text([error]))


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
