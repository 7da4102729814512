"""What a claim needs: what is under test, somewhere to put a counterexample, and a row in the table."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import hypothesis
import pytest
from hypothesis import strategies as st

from cobra import Instance
from verify.exhaustive.exhaust import Method, exhaust
from verify.files.counterexample import Counterexample
from verify.files.store import save
from verify.processes import cores
from verify.report.refutations import describe_counterexample
from verify.running.attempts import Plan
from verify.search.scope import Scope
from verify.search.shrink import shrink
from verify.search.targets import Target
from verify.strategies import DEEP, QUICK, instances

ROW = "cobra-verify claim"
HOW = {"naive": "every profile", "symmetry": "every profile, up to names", "on-demand": "every profile, on demand"}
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

    def prove(self, target: Target, scopes: Sequence[Scope], title: str, method: Method = "auto") -> None:
        """Every profile and every choice of each scope."""
        profiles = 0
        for scope in scopes:
            done = exhaust(target, scope, method=method, jobs=cores() if scope.profiles > 1000 else 1)
            if done.interrupted:
                raise KeyboardInterrupt
            profiles += done.profiles
            if done.verdict != "holds":
                break
        claim = "{algorithm} is in the core ({extension})".format(**target.names())
        self.conclude(claim, HOW[done.method], title, profiles, done.counterexample, done.verdict)
        if done.verdict != "holds":
            pytest.fail(f"undecided: {done.reason}")

    def sample(self, claim: str, target: Target) -> None:
        """Let Hypothesis draw instances and choices. What it finds goes through our own shrinker."""
        tried, found = 0, None
        with target.open() as judge:
            agents, papers = (7, 3) if judge.extension.meets_axioms else (4, 2)  # brute force takes no more
            drawn = st.booleans().flatmap(
                lambda scores: instances(max_agents=agents, max_papers_each=papers, scores=scores)
            )

            @hypothesis.seed(self.settings.seed)
            @hypothesis.settings(DEEP if self.settings.deep else QUICK)
            @hypothesis.given(drawn, st.integers(0, 2**32))
            def search(instance: Instance, seed: int) -> None:
                nonlocal tried, found
                if found is None:
                    tried += 1
                    found = judge.examine(instance, Plan(seeds=(seed,))).counterexample

            search()
        smallest = shrink(found, target, thorough=False)[0] if found else None
        self.conclude(claim, "Hypothesis", f"n<={agents} papers<={papers} k_p<=3, ties", tried, smallest, "not refuted")
