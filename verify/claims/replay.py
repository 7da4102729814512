"""Rechecking a stored counterexample. A file's names are data: only those the user gave are imported."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from cobra import InputError, OutsideModelError
from verify.algorithms.flows import is_feasible
from verify.algorithms.registry import BUILT_IN
from verify.checks.case import Case
from verify.checks.emptiness import needed_deviations
from verify.checks.extensions import EXTENSIONS
from verify.checks.recheck import why_not_blocking
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, held, positions, unknown_ids
from verify.checks.verdict import NoTruthValue
from verify.claims.agreement import disagreement
from verify.claims.counterexample import Counterexample
from verify.claims.targets import CLAIMS, NON_EMPTY, Target
from verify.errors import HarnessError
from verify.running.attempts import Plan
from verify.runtime.deadline import Deadline

OTHER_CHOICES = Plan.sampling(range(200)), Plan(every=True, budget=50_000)
RUN_CLAIMS = ("no-crash", "no-hang", "well-formed", "repeatable")
REPEATS = 20  # an unrepeatable algorithm can agree with itself by luck


@dataclass(frozen=True)
class Replay(NoTruthValue):
    status: Literal["reproduces", "fixed", "passes", "not-rerun", "unchecked", "false"]
    message: str
    known: bool

    @property
    def as_expected(self) -> bool:
        """A known refutation must go on reproducing. Any other must have been fixed."""
        return self.status in (("reproduces", "not-rerun") if self.known else ("fixed", "passes"))


def replay(stored: Counterexample, trusted: Collection[str] = (), run_timeout: float | None = None) -> Replay:
    if stored.claim not in (*CLAIMS, *RUN_CLAIMS, "agreement"):
        raise InputError(f"claim: {stored.claim!r} is unknown to this release. Correct it, or upgrade.")
    if stored.extension not in (None, *EXTENSIONS, *trusted):
        return Replay("unchecked", f"not checked: give --extension {stored.extension} to load it", stored.known)
    if flaws := _flaws(stored):
        return Replay("false", f"the stored witness is false: {'; '.join(flaws)}", stored.known)
    what, complete = _summary(stored), True
    if stored.claim == "agreement":
        again = disagreement(stored.instance, stored.assignment or {}, stored.extension or "possible")
    elif stored.algorithm is None:
        again = stored
    elif stored.algorithm in (*BUILT_IN, *trusted):
        again, complete = _rerun(stored, stored.algorithm, run_timeout)
    else:
        hint = f"give --algorithm {stored.algorithm} to run it again"
        if stored.claim in ("core", "valid"):
            return Replay("not-rerun", f"{what}; {hint}", stored.known)
        return Replay("unchecked", f"not checked: {hint}", stored.known)
    if again is None and not complete and not stored.known:
        return Replay("passes", "its recorded choices and many others pass, but there are too many to try all", False)
    if again is None or (stored.known and again.claim != stored.claim):
        remark = "a known refutation no longer reproduces" if stored.known else "fixed; kept as a regression case"
        return Replay("fixed", remark, stored.known)
    return Replay("reproduces", f"{_summary(again)}{' (known)' if stored.known else ''}", stored.known)


def _rerun(stored: Counterexample, algorithm: str, run_timeout: float | None) -> tuple[Counterexample | None, bool]:
    """A violation on the same instance, and whether every choice was tried."""
    claim = stored.claim if stored.claim in CLAIMS else "valid"
    plans = [Plan.replaying(stored.choices)] * (REPEATS if stored.claim == "repeatable" else 1)
    with Target(algorithm, stored.extension, claim, run_timeout).open() as judge:
        if stored.claim != "no-hang":
            judge.prime(stored.instance)
        # After an edit the recorded positions may mean other options, so a pass is not yet a fix.
        for plan in (*plans, *OTHER_CHOICES):
            try:
                finding = judge.examine(stored.instance, plan)
            except OutsideModelError:  # it now refuses an instance that is indeed outside the model
                return None, True
            if finding.counterexample:
                break
    return finding.counterexample, finding.complete


def _flaws(stored: Counterexample) -> list[str]:
    instance, assignment, deviation = stored.instance, stored.assignment or {}, stored.deviation or {}
    if stored.claim == "valid":
        return [] if faults(instance, assignment) else ["the assignment is valid"]
    if stored.claim == NON_EMPTY:
        return _flaws_in_empty_core(stored)
    if stored.claim != "core":
        return []
    if found := faults(instance, assignment) + list(unknown_ids(instance, deviation)):
        return found
    case = Case(instance, held(instance, assignment), resolve_extension(stored.extension))
    leaving = positions(instance, deviation)
    if {instance.agents[agent] for agent in case.coalition(leaving)} != set(stored.coalition or ()):
        return ["the coalition is not the authors of the leaving papers"]
    return why_not_blocking(case, leaving)


def _flaws_in_empty_core(stored: Counterexample) -> list[str]:
    instance, deviations = stored.instance, stored.deviations or []
    if unknown := [flaw for deviation in deviations for flaw in unknown_ids(instance, deviation)]:
        return unknown
    if not is_feasible(instance):
        return ["no assignment is even valid"]
    try:
        needed_deviations(instance, [positions(instance, deviation) for deviation in deviations], None, Deadline())
    except HarnessError as error:
        return [str(error)]
    return []


def _summary(found: Counterexample) -> str:
    if found.claim == "core":
        return f"blocked by {', '.join(found.coalition or ())} under {found.extension}"
    if found.claim == NON_EMPTY:
        return f"the core is empty, as {len(found.deviations or ())} deviations show"
    return f"breaks {found.claim}: {'; '.join(found.details)}"
