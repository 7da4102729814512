"""The options that name an assignment: a file, or an algorithm to run."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated

from typer import Option

from cobra import Assignment, InputError
from verify.algorithms.registry import resolve_algorithm
from verify.checks.validity import faults
from verify.claims.counterexample import Counterexample
from verify.claims.store import try_to_save
from verify.claims.targets import Target
from verify.cli.inputs import Loaded
from verify.cli.options import ALGORITHMS, ChoiceSeed, RunTimeout
from verify.cli.output import note
from verify.running.attempts import Attempt, Plan


@dataclass(frozen=True)
class Obtained:
    assignment: Assignment
    attempt: Attempt
    failure: Counterexample | None
    """Set if the algorithm failed or the assignment is invalid."""


@dataclass(frozen=True)
class Assignments:
    assignment: Annotated[Path | None, Option(metavar="FILE", help="The assignment to judge.")] = None
    algorithm: Annotated[str | None, Option(metavar="NAME", help=f"Or judge the result of {ALGORITHMS}")] = None
    seed: ChoiceSeed = None
    run_timeout: RunTimeout = None

    def require_one(self) -> None:
        if (self.assignment is None) == (self.algorithm is None):
            raise InputError("give exactly one of --assignment FILE and --algorithm NAME.")

    def keep(self, found: Counterexample | None, obtained: Obtained, store: Path | None, command: str) -> None:
        """Real data is confidential, so nothing is stored unless the user names a folder."""
        if found and store:
            known = bool(self.algorithm and found.claim in resolve_algorithm(self.algorithm).refuted)
            found = replace(found, algorithm=self.algorithm, choices=obtained.attempt.choices, known=known)
            path, failure = try_to_save(replace(found, found_by=command), store)
            note(failure or f"Stored as {path}.")

    def obtain(self, loaded: Loaded) -> Obtained:
        instance = loaded.instance
        if self.assignment:
            assignment = loaded.read_assignment(self.assignment)
            found = tuple(faults(instance, assignment))
            invalid = Counterexample("valid", instance, assignment=assignment, details=found) if found else None
            obtained = Obtained(assignment, Attempt((), assignment), invalid)
        else:
            with Target(self.algorithm or "cobra", claim="valid", run_timeout=self.run_timeout).open() as judge:
                plan = Plan() if self.seed is None else Plan(seeds=(self.seed,))
                (attempt,) = judge.runner.run(instance, plan).distinct
                obtained = Obtained(attempt.assignment or {}, attempt, judge.violation(instance, attempt))
        loaded.note_lifted(obtained.assignment)
        return obtained
