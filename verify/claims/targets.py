"""What a search tries to refute, and the judgement of one instance against it."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from cobra import Assignment, CobraError, InputError, Instance
from cobra.derived import rescored
from verify.algorithms.registry import Algorithm, AlgorithmLike, resolve_algorithm
from verify.checks.core import check
from verify.checks.extensions import Extension, UserRule
from verify.checks.papers_model import in_papers_model
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults
from verify.checks.verdict import Verdict
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import EMPTY, empty_core, is_known_empty
from verify.claims.lemmas import LEMMAS, asserting
from verify.errors import UndecidedError
from verify.running.attempts import Attempt, Plan
from verify.running.runner import Runner


@dataclass
class Finding:
    counterexample: Counterexample | None = None
    passed: list[Attempt] = field(default_factory=list)
    runs: int = 0
    complete: bool = True

    def then(self, later: "Finding") -> "Finding":
        """This, which found nothing, and what came after it on the same instance."""
        passed = {attempt.outcome(): attempt for attempt in self.passed + later.passed}
        return Finding(later.counterexample, list(passed.values()), self.runs + later.runs, later.complete)


@dataclass(frozen=True)
class Target:
    """The claim that an algorithm always gives a valid assignment in the core.

    It holds names and functions as the user gave them, so that it can be sent to other processes.
    """

    algorithm: AlgorithmLike = "cobra"
    extension: str | UserRule | None = None
    claim: str = "core"
    run_timeout: float | None = None

    def names(self) -> dict[str, Any]:
        if self.claim == NON_EMPTY:
            return {"claim": self.claim, "algorithm": None, "extension": "additive"}
        extension = resolve_extension(self.extension).name if self.claim == "core" else None
        return {"claim": self.claim, "algorithm": resolve_algorithm(self.algorithm).name, "extension": extension}

    def excused(self, found: Counterexample) -> Counterexample:
        """Say so if no assignment at all is in the core."""
        outside = found.algorithm and not in_papers_model(found.instance)
        if outside and self.claim == "core" and is_known_empty(found.instance, resolve_extension(self.extension)):
            return replace(found, details=(*found.details, EMPTY), known=found.claim == "core")
        return found

    @contextmanager
    def open(self) -> Iterator["Judge"]:
        if self.claim not in CLAIMS:
            raise InputError(f"unknown claim {self.claim!r}. Use one of {', '.join(CLAIMS)}.")
        if self.claim == NON_EMPTY and self.extension not in (None, "additive"):
            raise InputError(f"{NON_EMPTY} is decided under additive only. Leave --extension out.")
        extension = resolve_extension("additive" if self.claim == NON_EMPTY else self.extension)
        algorithm = resolve_algorithm(self.algorithm)
        if self.claim in LEMMAS:
            algorithm = asserting(algorithm, self.claim)
        with Runner(algorithm, self.run_timeout) as runner:
            yield Judge(self.claim, algorithm, extension, runner)


NON_EMPTY = "non-empty-core"
CLAIMS = ("core", "valid", NON_EMPTY, *LEMMAS)


@dataclass
class Judge:
    claim: str
    algorithm: Algorithm
    extension: Extension
    runner: Runner

    def examine(self, instance: Instance, plan: Plan, check_seconds: float | None = None) -> Finding:
        """Raises `UndecidedError` if one result takes longer than `check_seconds` to check."""
        if self.claim == NON_EMPTY:
            return Finding(empty_core(instance), runs=1)
        attempts = self.runner.run(instance, plan)
        finding = Finding(runs=attempts.runs, complete=attempts.complete)
        for attempt in attempts.distinct:
            if found := self.violation(instance, attempt, check_seconds):
                finding.counterexample = found
                break
            finding.passed.append(attempt)
        return finding

    def prime(self, instance: Instance) -> None:
        """Run on the same ids with other preferences first. A fault in what is kept between calls needs that."""
        if self.claim != NON_EMPTY and not self.algorithm.uses_solver:
            with suppress(CobraError):
                self.runner.run(upside_down(instance), Plan())

    def violation(self, instance: Instance, attempt: Attempt, seconds: float | None = None) -> Counterexample | None:
        if attempt.broken:
            found = Counterexample(attempt.broken, instance, assignment=attempt.assignment, details=(attempt.detail,))
        elif wrong := self._wrong(instance, attempt.assignment or {}, seconds):
            found = wrong
        else:
            return None
        known = found.claim in self.algorithm.refuted
        return replace(found, algorithm=self.algorithm.name, choices=attempt.choices, known=known)

    def _wrong(self, instance: Instance, assignment: Assignment, seconds: float | None) -> Counterexample | None:
        if self.claim != "core":
            found = faults(instance, assignment)
            return Counterexample("valid", instance, assignment=assignment, details=tuple(found)) if found else None
        verdict = check(instance, assignment, extension=self.extension, time_limit=seconds)
        if verdict.verdict == "undecided":
            raise UndecidedError(verdict.reason)
        return refutation(instance, assignment, verdict)


def refutation(instance: Instance, assignment: Assignment, verdict: Verdict) -> Counterexample | None:
    if verdict.verdict == "invalid":
        return Counterexample("valid", instance, assignment=assignment, details=verdict.faults)
    if verdict.verdict == "blocked":
        found = Counterexample("core", instance, extension=verdict.extension, assignment=assignment)
        return replace(found, coalition=verdict.coalition, deviation=verdict.deviation)
    return None


def upside_down(instance: Instance) -> Instance:
    """The instance in which every paper's order is reversed."""
    view, scores = instance.view, {}
    for paper in range(len(instance.papers)):
        worst_first = sorted(view.eligible(paper), key=view.order(paper).item)
        for agent, opposite in zip(worst_first, reversed(worst_first), strict=True):
            scores[paper, agent] = view.as_written(paper, opposite)
    return rescored(instance, scores)
