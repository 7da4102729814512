"""The assignment that a command is about: one that is given, a file's, or an algorithm's."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cobra import Assignment, InputError, Instance, OutsideModelError
from verify.algorithms.registry import Algorithm, AlgorithmLike, resolve_algorithm
from verify.api.arguments import PathLike
from verify.checks.extensions import UserRule
from verify.checks.recheck import confirm_ids
from verify.checks.validity import faults, read_assignment
from verify.claims.counterexample import Counterexample
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.judge import made_by
from verify.claims.store import try_to_save
from verify.claims.targets import Target
from verify.formats.assignment_files import read_assignment_file
from verify.formats.conference import Conference, origin_of, plain
from verify.formats.doubts import doubts
from verify.runner.attempts import Attempt, Plan
from verify.support.words import counted, listed

Given = Mapping[str, Any] | Any
"""A mapping from papers to reviewers, a 0/1 matrix of papers by agents, or a path."""


@dataclass(frozen=True)
class Judged:
    assignment: Assignment
    failure: Counterexample | None
    """Set if the algorithm failed or the assignment is invalid."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    algorithm: Algorithm | None = None
    attempt: Attempt | None = None
    target: Target | None = None
    """The algorithm as the user gave it, and the extension under which its assignment is judged."""

    def account(self, found: Counterexample | None, store: PathLike | None, command: str) -> dict[str, Any]:
        """A result's notes, warnings and path. Real data is confidential, so it is stored only on request."""
        path = failure = None
        if found and store:
            if self.algorithm and self.attempt and self.target:
                found = Diagnosis(self.target).of(made_by(found, self.algorithm, self.attempt))
            path, failure = try_to_save(replace(found, found_by=command), Path(store))
        notes = (*self.notes, f"Stored as {path}.") if path else self.notes
        if path and found and needs_hidden_state(found):
            notes = (*notes, "The fault depends on the hash seed or other hidden state. Replay the file to see how.")
        return {"notes": notes, "warnings": (*self.warnings, failure) if failure else self.warnings, "path": path}


def judged(
    instance: Instance,
    assignment: Given,
    algorithm: AlgorithmLike | None,
    seed: int | None,
    run_timeout: float | None,
    extension: str | UserRule = "additive",
) -> Judged:
    if assignment is None and algorithm is None and (found := origin_of(instance).assignments):
        if len(found) > 1:
            names = listed([str(path) for path in found])
            raise InputError(f"each of {names} holds an assignment. Name the one to judge with --assignment FILE.")
        assignment = found[0]
    if (assignment is None) == (algorithm is None):
        raise InputError("give exactly one of --assignment FILE and --algorithm NAME.")
    if algorithm is not None:
        with Target(algorithm, claim="valid", run_timeout=run_timeout).open() as judge:
            (attempt,) = judge.runner.run(plain(instance), Plan() if seed is None else Plan(seeds=(seed,))).distinct
            if attempt.declined:
                raise OutsideModelError(f"{judge.algorithm.name} declined this instance: {attempt.detail}")
            failure = judge.violation(instance, attempt)
        made = Judged(attempt.assignment or {}, failure, algorithm=resolve_algorithm(algorithm), attempt=attempt)
        return remarked(instance, replace(made, target=Target(algorithm, extension, "core", run_timeout)))
    dialect = origin_of(instance).dialect.afresh()
    if isinstance(assignment, Path):
        confirm_ids(instance)  # The reader names the pairs of a matrix through the model's tables.
        assignment = read_assignment_file(assignment, instance, dialect)
    given = read_assignment(assignment, instance)
    wrong = tuple(faults(instance, given))
    failure = Counterexample("valid", instance, assignment=given, details=wrong) if wrong else None
    return remarked(instance, Judged(given, failure, tuple(dialect.notes), tuple(dialect.warnings)))


def remarked(instance: Instance, found: Judged) -> Judged:
    notes, warnings = origin_of(instance).remarks(found.assignment)
    earlier = (*instance.warnings, *doubts(instance, found.assignment)) if isinstance(instance, Conference) else ()
    return replace(found, notes=(*found.notes, *notes), warnings=(*earlier, *found.warnings, *warnings))


def why_nobody_can_leave(instance: Instance) -> str | None:
    limits, so = instance.view.limits, "so nobody could leave and any valid assignment would be in the core"
    otherwise = "--single-author for the paper's artificial authorship"
    if not any(instance.view.authors):
        return f"no paper has a known author, {so}. Give --authors FILE, or {otherwise}."
    if any(limits) and not any(limits[author] for authors in instance.view.authors for author in authors):
        return f"no author is a reviewer, {so}. Use the reviewers' ids in --authors FILE, or give {otherwise}."
    return None


def require_authors(instance: Instance) -> None:
    if reason := why_nobody_can_leave(instance):
        raise InputError(reason)


def require_enough_agents(instance: Instance) -> None:
    short = {
        paper.id: (paper.reviews, eligible)
        for paper, barred in zip(instance.papers, instance.view.barred, strict=True)
        if (eligible := len(instance.agents) - len(barred)) < paper.reviews
    }
    for name, (needed, eligible) in short.items():
        raise InputError(
            f"too few agents: paper {name!r} needs {counted(needed, 'reviewer')} and only {eligible} of the "
            f"{counted(len(instance.agents), 'agent')} may review it. The demand is "
            f"{counted(int(instance.review_counts.sum()), 'review')} and the supply is {instance.limits.sum():,}. "
            f"These papers cannot be served: {listed(short, 20)}. Add agents, or lower the review count."
        )
