"""What a claim needs: what is under test, somewhere to put a counterexample, and a row in the table."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import hypothesis
import pytest

from verify.files.counterexample import Counterexample
from verify.files.store import save
from verify.report.refutations import describe_counterexample
from verify.search.targets import Target
from verify.strategies import DEEP, QUICK

T = TypeVar("T")

ROW = "cobra-verify claim"
COLUMNS = ("Claim", "How it was checked", "Scope", "Cases", "Outcome")


@dataclass(frozen=True)
class Settings:
    algorithm: str
    extension: str | None
    deep: bool
    seed: int
    store: Path
    shipped: Path
    """The project's own counterexamples, in the checkout or in the installed package."""

    @classmethod
    def of(cls, config: pytest.Config) -> "Settings":
        def option(name: str) -> Any:
            return config.getoption(name, None)

        here = Path(__file__).parent
        installed = (here / "counterexamples").is_dir()
        shipped = here / "counterexamples" if installed else here.parents[1] / "counterexamples"
        store = Path(option("store") or ("counterexamples" if installed else shipped)).absolute()
        seed = int(option("hypothesis_seed") or 0)
        return cls(option("algorithm") or "cobra", option("extension"), bool(option("deep")), seed, store, shipped)


class _RefutedError(Exception):
    def __init__(self, counterexample: Counterexample) -> None:
        self.counterexample = counterexample


@dataclass(frozen=True)
class Bench:
    settings: Settings
    properties: list[tuple[str, object]]

    def target(self, extension: str | None = None, claim: str = "core") -> Target:
        return Target(self.settings.algorithm, extension or self.settings.extension, claim)

    def record(self, claim: str, how: str, scope: str, cases: int, outcome: str) -> None:
        self.properties.append((ROW, [claim, how, scope, f"{cases:,}", outcome]))

    def conclude(self, claim: str, how: str, scope: str, cases: int, found: Counterexample | None, passed: str) -> None:
        """Record the row, and fail if there is a counterexample."""
        self.record(claim, how, scope, cases, "REFUTED" if found else passed)
        if found:
            self.fail(replace(found, found_by=f"pytest verify/: {how}"))

    def fail(self, found: Counterexample) -> NoReturn:
        pytest.fail(describe_counterexample(found, save(found, self.settings.store)), pytrace=False)

    def sample(
        self,
        claim: str,
        scope: str,
        cases: hypothesis.strategies.SearchStrategy[T],
        refute: Callable[[T], Counterexample | None],
    ) -> None:
        """Let Hypothesis look for a counterexample. Only the one that it ends on is stored."""
        tried, found = 0, None

        @hypothesis.seed(self.settings.seed)
        @hypothesis.settings(DEEP if self.settings.deep else QUICK)
        @hypothesis.given(cases)
        def search(case: T) -> None:
            nonlocal tried, found
            tried += 1
            if found and found.claim in (
                "no-hang",
                "repeatable",
            ):  # too slow, or too flaky, to shrink this way
                return
            if latest := refute(case):
                found = latest
                if latest.claim not in ("no-hang", "repeatable"):
                    raise _RefutedError(latest)

        try:
            search()
        except _RefutedError as error:
            found = error.counterexample
        except hypothesis.errors.Flaky:
            if found is None:
                raise
        self.conclude(claim, "Hypothesis", scope, tried, found, "not refuted")
