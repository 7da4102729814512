"""Replaying a stored counterexample: recheck its evidence, such as a blocking coalition, and run the algorithm again.

The names in a stored file are only data. A user's function that a file names is imported only if the user names it too.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from cobra import InputError, OutsideModelError
from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN, default_run_of, resolve_algorithm
from verify.checks.case import Case
from verify.checks.extensions import EXTENSIONS
from verify.checks.recheck import why_not_blocking
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, held, positions, unknown_ids
from verify.checks.verdict import NoTruthValue
from verify.claims.claim import AssignmentClaim, InstanceClaim
from verify.claims.counterexample import EXACT_SCORES, Counterexample, records_hidden_state
from verify.claims.hidden_state import NOT_REPEATED, repeated, under_hash_seeds
from verify.claims.self_checks import disagreement, misread_scores
from verify.claims.targets import Target, built_in_claim
from verify.runner.attempts import Plan
from verify.support.deadline import Deadline
from verify.support.interpreters import NotPortableError, Packed
from verify.support.plugins import are_one_function
from verify.support.words import counted, printable

OTHER_CHOICES = Plan.sampling(range(200)), Plan(every=True, budget=50_000)
"""The tie-breaks to try when a counterexample's recorded ones no longer fail: a random sample, and then all."""
RUN_FAILURES = ("no-crash", "no-hang", "well-formed", "repeatable")
"""The claims that any run of an algorithm can break, whichever claim was being tested.

The algorithm crashed, hung, returned something that is no assignment, or gave different results for the same input.
"""
NEVER_REPLAYED = (
    "this fault never showed in a fresh process, so a pass says nothing. Repeat the search that found it, and delete "
    "this file once that passes"
)
REPEATS = 20
"""How often to replay a counterexample whose fault is that two identical runs gave different results.

One replay is not enough, because the two runs may agree by luck.
"""


@dataclass(frozen=True)
class Replay(NoTruthValue):
    """The result of replaying one stored counterexample."""

    status: Literal["reproduces", "fixed", "passes", "not-rerun", "unchecked", "false"]
    message: str
    counterexample: Counterexample = field(repr=False)
    path: Path | None = None

    @property
    def known(self) -> bool:
        """Whether the counterexample shows an accepted flaw, like the published CoBRA's, and should still fail."""
        return self.counterexample.known

    @property
    def as_expected(self) -> bool:
        """Whether the replay went as it should: an accepted flaw (`known`) still shows, and any other is gone."""
        return self.status in (("reproduces", "not-rerun") if self.known else ("fixed", "passes"))

    def to_dict(self) -> dict[str, Any]:
        head = {"path": self.path and str(self.path), "claim": self.counterexample.claim}
        outcome = {"as_expected": self.as_expected, "status": self.status, "message": self.message}
        return head | outcome | {"known": self.known}

    def heading(self) -> str:
        """Return the line that introduces this result: "ok" or "FAIL", and the counterexample's file."""
        return printable(f"{'ok  ' if self.as_expected else 'FAIL'} {self.path or self.counterexample.claim}")


def replay(
    stored: Counterexample, trusted: Mapping[str, Any] | None = None, run_timeout: float | None = None
) -> Replay:
    """Recheck a stored counterexample, and run its algorithm again to see whether the fault is still there.

    `trusted` holds, by name, the user's own algorithms, claims and extensions (rules for when an author gains). No
    other code that the counterexample names is loaded.
    """
    trusted = dict(trusted or {})
    algorithm = stored.algorithm and stored.algorithm.removesuffix(DEFAULT_RUN)
    for name in filter(None, (stored.algorithm, algorithm, stored.extension, stored.claim)):
        if name not in trusted and any(are_one_function(name, given) for given in trusted):
            trusted[name] = name
    if stored.algorithm and algorithm and algorithm != stored.algorithm and algorithm in (*BUILT_IN, *trusted):
        trusted[stored.algorithm] = default_run_of(trusted.get(algorithm, algorithm))
    extension = trusted.get(stored.extension or "", stored.extension)
    if ":" in stored.claim:
        if stored.claim not in trusted:
            return Replay("unchecked", f"not checked: give --claim {stored.claim} to load it", stored)
    elif not built_in_claim(stored.claim) and stored.claim not in (*RUN_FAILURES, "agreement", EXACT_SCORES):
        raise InputError(f"claim: {stored.claim!r} is unknown to this release. Correct it, or upgrade.")
    if stored.extension not in (None, *EXTENSIONS, *trusted):
        return Replay("unchecked", f"not checked: give --extension {stored.extension} to load it", stored)
    if flaws := _flaws(stored, extension):
        return Replay("false", f"the stored witness is false: {'; '.join(flaws)}", stored)
    what, complete = _summary(stored), True
    if stored.claim == "agreement":
        again = disagreement(stored.instance, stored.assignment or {}, stored.extension or "possible")
    elif stored.claim == EXACT_SCORES:
        again = misread_scores(stored.to_dict()["instance"])
    elif stored.algorithm is None:
        again = stored
    elif stored.algorithm in (*BUILT_IN, *trusted):
        claim = "valid" if stored.claim in RUN_FAILURES else trusted.get(stored.claim, stored.claim)
        target = Target(trusted.get(stored.algorithm, stored.algorithm), extension, claim, run_timeout)
        again, complete = _rerun(stored, target)
    else:
        hint = f"give --algorithm {stored.algorithm} to run it again"
        if stored.claim in ("core", "valid"):
            return Replay("not-rerun", f"{what}; {hint}", stored)
        return Replay("unchecked", f"not checked: {hint}", stored)
    if again is None and NOT_REPEATED in stored.details:
        return Replay("unchecked", f"not checked: {NEVER_REPLAYED}", stored)
    if again is None and not complete and not stored.known:
        return Replay("passes", "its recorded choices and many others pass, but not all can be tried", stored)
    if again is None or (stored.known and again.claim != stored.claim):
        remark = "a known refutation no longer reproduces" if stored.known else "fixed; kept as a regression case"
        return Replay("fixed", remark, stored)
    hash_seed = f"with PYTHONHASHSEED={again.hash_seed}, " if again.hash_seed is not None else ""
    calls = f"after {counted(len(again.earlier), 'earlier call')}, " if again.earlier else ""
    return Replay("reproduces", f"{hash_seed}{calls}{_summary(again)}{' (known)' if stored.known else ''}", stored)


def _rerun(stored: Counterexample, target: Target) -> tuple[Counterexample | None, bool]:
    """Run the algorithm again on a stored counterexample's instance.

    Return a new counterexample or None, and whether every possible run was tried.
    """
    has_hidden_state = records_hidden_state(stored)
    if has_hidden_state and (again := _rerun_afresh([stored], target)[0]):
        return again, True
    again, complete = _rerun_here(stored, target)
    if again or not (has_hidden_state or resolve_algorithm(target.algorithm).isolated):
        return again, complete
    # The fault may depend on PYTHONHASHSEED, so try several values. After an edit it may show under a different
    # value, and an old counterexample file may not record the value that it needs.
    again, is_same_everywhere = _rerun_afresh(under_hash_seeds(stored), target)
    return again, complete and is_same_everywhere


def _rerun_afresh(cases: list[Counterexample], target: Target) -> tuple[Counterexample | None, bool]:
    """Rerun each counterexample in a new process.

    Return one that still fails, if any, and whether the algorithm's results were the same in all the processes.
    """
    try:
        repetitions = repeated(Packed(target), cases, Deadline())
    except (NotPortableError, OutsideModelError):
        return None, False
    violations = [repetition.counterexample for repetition in repetitions if repetition.counterexample]
    return next(iter(violations), None), len({repetition.outcomes for repetition in repetitions}) == 1


def _rerun_here(stored: Counterexample, target: Target) -> tuple[Counterexample | None, bool]:
    """Rerun a counterexample in this process.

    Return a new counterexample or None, and whether every way of breaking ties was tried.
    """
    with target.open() as judge:
        plans = [Plan.replaying(stored.choices, stored.seed)] * (REPEATS if stored.claim == "repeatable" else 1)
        if stored.claim != "no-hang":
            judge.prime(stored.instance)
        # A stored tie-break says, for example, "take the second option". An edit to the algorithm may reorder the
        # options without fixing the fault, so try other tie-breaks too.
        for plan in (*plans, *OTHER_CHOICES):
            try:
                finding = judge.examine(stored.instance, plan)
            except OutsideModelError:  # The instance breaks CoBRA's assumptions, so refusing it counts as a fix.
                return None, True
            if finding.counterexample:
                break
    return finding.counterexample, finding.complete and not finding.unreached


def _flaws(stored: Counterexample, extension: Any) -> list[str]:
    """List the errors in a counterexample's evidence, such as a coalition that does not block.

    The algorithm is not run.
    """
    instance, assignment, deviation = stored.instance, stored.assignment or {}, stored.deviation or {}
    if stored.claim == "valid":
        return [] if faults(instance, assignment) else ["the assignment is valid"]
    claim = built_in_claim(stored.claim)
    if isinstance(claim, InstanceClaim):
        return claim.recheck(stored)
    if isinstance(claim, AssignmentClaim) and not claim.about_the_core:
        if wrong := faults(instance, assignment):
            return wrong
        return [] if claim.ask(instance, assignment) else [f"the assignment meets {claim.name}"]
    if stored.claim != "core":
        return []
    if found := faults(instance, assignment) + list(unknown_ids(instance, deviation)):
        return found
    case = Case(instance, held(instance, assignment), resolve_extension(extension))
    leaving = positions(instance, deviation)
    if {instance.agents[agent] for agent in case.coalition(leaving)} != set(stored.coalition or ()):
        return ["the coalition is not the authors of the leaving papers"]
    return why_not_blocking(case, leaving)


def _summary(found: Counterexample) -> str:
    """Say in one line what a counterexample shows."""
    if found.claim == "core":
        return f"blocked by {', '.join(found.coalition or ())} under {found.extension}"
    if found.deviations:
        return f"the core is empty, as shown by {counted(len(found.deviations), 'deviation')}"
    return f"breaks {found.claim}: {'; '.join(found.details)}"
