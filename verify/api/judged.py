"""Obtains the assignment that a command judges, from the caller, a file or an algorithm, and checks the instance."""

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

AssignmentLike = Mapping[str, Any] | Any
"""An assignment as a caller may give it: a mapping from papers to reviewers, a 0/1 matrix, or a file's path."""


@dataclass(frozen=True)
class Judged:
    """An assignment that a command is about to check or measure, with its source and any notes and warnings."""

    assignment: Assignment
    failure: Counterexample | None
    """The counterexample that shows how the algorithm failed or why the assignment is invalid, if either happened."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    algorithm: Algorithm | None = None
    """The algorithm that made the assignment, or None if the assignment was given."""
    attempt: Attempt | None = None
    """The record of the algorithm's run that made the assignment, including how it broke ties."""
    target: Target | None = None
    """The algorithm as the user gave it, and the rule for when an author gains under which it is checked."""

    def store_and_report(self, found: Counterexample | None, store: PathLike | None, command: str) -> dict[str, Any]:
        """Save a counterexample if the user named a `store` folder, and return notes, warnings and its path.

        Real conference data is confidential, so nothing is stored by default.
        """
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
    assignment: AssignmentLike,
    algorithm: AlgorithmLike | None,
    seed: int | None,
    run_timeout: float | None,
    extension: str | UserRule = "additive",
) -> Judged:
    """Run the algorithm or read the given assignment, and check that the assignment is valid.

    If neither is given, use the assignment file that was loaded with the conference.
    """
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
        return with_remarks(instance, replace(made, target=Target(algorithm, extension, "core", run_timeout)))
    dialect = origin_of(instance).dialect.afresh()
    if isinstance(assignment, Path):
        # The file may hold a matrix, whose rows and columns get their ids from the instance's tables of index and id.
        # So first check that those tables match the instance.
        confirm_ids(instance)
        assignment = read_assignment_file(assignment, instance, dialect)
    given = read_assignment(assignment, instance)
    wrong = tuple(faults(instance, given))
    failure = Counterexample("valid", instance, assignment=given, details=wrong) if wrong else None
    return with_remarks(instance, Judged(given, failure, tuple(dialect.notes), tuple(dialect.warnings)))


def with_remarks(instance: Instance, found: Judged) -> Judged:
    """Return `found` with the notes and warnings that come from the conference's files added.

    For example, one warns if the files require a certain review that the assignment lacks.
    """
    notes, warnings = origin_of(instance).remarks(found.assignment)
    earlier = (*instance.warnings, *doubts(instance, found.assignment)) if isinstance(instance, Conference) else ()
    return replace(found, notes=(*found.notes, *notes), warnings=(*earlier, *found.warnings, *warnings))


def why_nobody_can_leave(instance: Instance) -> str | None:
    """Return a message if no coalition could form because no author is a reviewer, and otherwise None."""
    limits, effect = instance.view.limits, "so nobody could leave and any valid assignment would be in the core"
    otherwise = "--single-author for the paper's artificial authorship"
    if not any(instance.view.authors):
        return f"no paper has a known author, {effect}. Give --authors FILE, or {otherwise}."
    if any(limits) and not any(limits[author] for authors in instance.view.authors for author in authors):
        return f"no author is a reviewer, {effect}. Use the reviewers' ids in --authors FILE, or give {otherwise}."
    return None


def require_authors(instance: Instance) -> None:
    """Raise `InputError` if no author is a reviewer, because every valid assignment would then be in the core."""
    if reason := why_nobody_can_leave(instance):
        raise InputError(reason)


def require_enough_agents(instance: Instance) -> None:
    """Raise `InputError` if some paper needs more reviewers than are eligible to review it."""
    short = {
        paper.id: (paper.reviews, eligible)
        for paper, barred in zip(instance.papers, instance.view.barred, strict=True)
        if (eligible := len(instance.agents) - len(barred)) < paper.reviews
    }
    if short:
        name, (needed, eligible) = next(iter(short.items()))
        raise InputError(
            f"too few agents: paper {name!r} needs {counted(needed, 'reviewer')} and only {eligible} of the "
            f"{counted(len(instance.agents), 'agent')} may review it. The demand is "
            f"{counted(int(instance.review_counts.sum()), 'review')} and the supply is {instance.limits.sum():,}. "
            f"These papers cannot be served: {listed(short, 20)}. Add agents, or lower the review count."
        )
