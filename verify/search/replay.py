"""Rechecking a stored counterexample. A file's names are data: only those the user gave are imported."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from cobra import InputError
from verify.algorithms.registry import BUILT_IN
from verify.checks.case import Case
from verify.checks.extensions import EXTENSIONS
from verify.checks.recheck import why_not_blocking
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, held, positions, unknown_ids
from verify.checks.verdict import NoTruthValue
from verify.files.counterexample import Counterexample
from verify.running.attempts import Plan
from verify.search.agreement import disagreement
from verify.search.targets import CLAIMS, Target

OTHER_CHOICES = Plan(every=True, budget=50_000)
RUN_CLAIMS = ("no-crash", "no-hang", "well-formed", "repeatable")
REPEATS = 20  # an unrepeatable algorithm can agree with itself by luck


@dataclass(frozen=True)
class Replay(NoTruthValue):
    status: Literal["reproduces", "fixed", "not-rerun", "unchecked", "false"]
    message: str
    known: bool

    @property
    def as_expected(self) -> bool:
        """A known refutation must go on reproducing. Any other must have been fixed."""
        return self.status in (("reproduces", "not-rerun") if self.known else ("fixed",))


def replay(stored: Counterexample, trusted: Collection[str] = (), run_timeout: float | None = None) -> Replay:
    if stored.claim not in (*CLAIMS, *RUN_CLAIMS, "agreement"):
        raise InputError(f"claim: {stored.claim!r} is unknown to this release. Correct it, or upgrade.")
    if stored.extension not in (None, *EXTENSIONS, *trusted):
        return Replay("unchecked", f"not checked: give --extension {stored.extension} to load it", stored.known)
    if flaws := _flaws(stored):
        return Replay("false", f"the stored witness is false: {'; '.join(flaws)}", stored.known)
    what = _summary(stored)
    if stored.claim == "agreement":
        again = disagreement(stored.instance, stored.assignment or {}, stored.extension or "possible")
    elif stored.algorithm is None:
        again = stored
    elif stored.algorithm in (*BUILT_IN, *trusted):
        again = _rerun(stored, stored.algorithm, run_timeout)
    else:
        hint = f"give --algorithm {stored.algorithm} to run it again"
        if stored.claim in ("core", "valid"):
            return Replay("not-rerun", f"{what}; {hint}", stored.known)
        return Replay("unchecked", f"not checked: {hint}", stored.known)
    if again is None or (stored.known and again.claim != stored.claim):
        remark = "a known refutation no longer reproduces" if stored.known else "fixed; kept as a regression case"
        return Replay("fixed", remark, stored.known)
    return Replay("reproduces", f"{_summary(again)}{' (known)' if stored.known else ''}", stored.known)


def _rerun(stored: Counterexample, algorithm: str, run_timeout: float | None) -> Counterexample | None:
    claim = stored.claim if stored.claim in CLAIMS else "valid"
    plans = [Plan.replaying(stored.choices)] * (REPEATS if stored.claim == "repeatable" else 1)
    with Target(algorithm, stored.extension, claim, run_timeout).open() as judge:
        # After an edit the recorded positions may mean other options, so a pass is not yet a fix.
        findings = (judge.examine(stored.instance, plan) for plan in (*plans, OTHER_CHOICES))
        return next((finding.counterexample for finding in findings if finding.counterexample), None)


def _flaws(stored: Counterexample) -> list[str]:
    instance, assignment, deviation = stored.instance, stored.assignment or {}, stored.deviation or {}
    if stored.claim == "valid":
        return [] if faults(instance, assignment) else ["the assignment is valid"]
    if stored.claim != "core":
        return []
    if found := faults(instance, assignment) + list(unknown_ids(instance, deviation)):
        return found
    case = Case(instance, held(instance, assignment), resolve_extension(stored.extension))
    leaving = positions(instance, deviation)
    if {instance.agents[agent] for agent in case.coalition(leaving)} != set(stored.coalition or ()):
        return ["the coalition is not the authors of the leaving papers"]
    return why_not_blocking(case, leaving)


def _summary(found: Counterexample) -> str:
    if found.claim == "core":
        return f"blocked by {', '.join(found.coalition or ())} under {found.extension}"
    return f"breaks {found.claim}: {'; '.join(found.details)}"
