"""The table of built-in claims, and `Target`, which says which claim to test for which algorithm."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cobra import Assignment, InputError, Instance
from verify.algorithms.registry import AlgorithmLike, default_run_of, resolve_algorithm
from verify.checks.core import check
from verify.checks.extensions import Extension, UserRule
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, in_papers_model
from verify.checks.verdict import Verdict
from verify.claims.claim import (
    AssignmentClaim,
    Claim,
    ClaimLike,
    InstanceClaim,
    Reason,
    RunsClaim,
    StepsClaim,
    by_name,
    users_claim,
)
from verify.claims.conformance import CONFORMS
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import EMPTY, NEVER_EMPTY, is_known_empty
from verify.claims.field_properties import PROPERTIES, approximate_core
from verify.claims.judge import Judge
from verify.claims.lemmas import LEMMAS
from verify.errors import HarnessError, UndecidedError
from verify.runner.running import Runner
from verify.support.checkpoints import digest
from verify.support.plugins import name_of
from verify.support.source_files import IMPORTED, digest_of, on_disk, source_files

PROBES = 40
"""How many spot checks to make, per author and instance, of a user's own rule for when an author gains.

They test the properties that the user declares for that rule, on which the search for a coalition relies.
"""


class CheckerFault(HarnessError):
    """Raised when cobra-verify's own verdict on an assignment fails its independent recheck during a search.

    `counterexample` holds the instance and the assignment.
    """

    def __init__(self, counterexample: Counterexample) -> None:
        super().__init__(counterexample)
        self.counterexample = counterexample

    def __str__(self) -> str:
        return self.counterexample.details[0]


def _in_core(
    instance: Instance, assignment: Assignment, extension: Extension, time_limit: float | None
) -> Reason | None:
    """Return the blocking coalition as a `Reason`, or None if the assignment is in the core."""
    try:
        verdict = check(instance, assignment, extension=extension, time_limit=time_limit, probes=PROBES)
    except HarnessError as error:
        found = Counterexample("agreement", instance, extension=extension.name, assignment=assignment)
        raise CheckerFault(replace(found, details=(str(error),))) from error
    if verdict.verdict == "undecided":
        raise UndecidedError(verdict.reason)
    if verdict.verdict == "in-core":
        return None
    witness = {"extension": extension.name, "coalition": verdict.coalition, "deviation": verdict.deviation}
    return Reason("a coalition blocks it", details=(), **witness)


def _is_valid(instance: Instance, assignment: Assignment, **unused: object) -> str | None:
    """Return the reasons why the assignment is invalid, or None if it is valid."""
    return "; ".join(faults(instance, assignment)) or None


_IN_CORE = "{algorithm} is valid and in the core under {extension}"
_CORE = AssignmentClaim(
    "core", _in_core, about_the_core=True, forbids_blocking=True, on_demand=True, statement=_IN_CORE
)
_VALID = AssignmentClaim("valid", _is_valid, about_the_core=True, on_demand=True, statement="{algorithm} is valid")
CLAIMS = by_name(_CORE, _VALID, CONFORMS, NEVER_EMPTY, *LEMMAS.values(), *PROPERTIES.values())
"""The built-in claims, by name."""


def built_in_claim(name: str) -> Claim | None:
    """Return the built-in claim of this name, or None. Any name such as `2.25-core` gives an approximate core."""
    if factor := re.fullmatch(r"([0-9]{1,9}(\.[0-9]{1,20})?)-core", name):
        return approximate_core(factor[1])
    return CLAIMS.get(name)


def resolve_claim(claim: ClaimLike) -> Claim:
    """Return the built-in claim of this name, or else load the user's function as a claim."""
    return (built_in_claim(claim) if isinstance(claim, str) else None) or users_claim(claim, list(CLAIMS))


@dataclass(frozen=True)
class Target:
    """What a search tries to refute: that an algorithm always returns a valid assignment that meets a claim.

    A target holds names and functions as the user gave them, so that it can be sent to other processes.
    """

    algorithm: AlgorithmLike = "cobra"
    extension: str | UserRule | None = None
    claim: ClaimLike = "core"
    run_timeout: float | None = None

    def names(self) -> dict[str, Any]:
        """Return the names of the claim, the algorithm and the extension (the rule for when an author gains).

        A part that the claim does not use is None.
        """
        claim = resolve_claim(self.claim)
        if isinstance(claim, InstanceClaim):
            return {"claim": claim.name, "algorithm": None, "extension": "additive"}
        extension = resolve_extension(self.extension).name if claim.forbids_blocking else None
        return {"claim": claim.name, "algorithm": resolve_algorithm(self.algorithm).name, "extension": extension}

    def default_run(self) -> "Target | None":
        """Return a copy of this target in which the algorithm breaks ties in its own fixed way, as it does for users.

        A claim that compares runs, such as strategyproofness, normally passes if some tie-breaks in the extra runs
        satisfy it, so it may still fail with the fixed ones. Return None for other claims, which gain nothing from
        this, and for an algorithm whose tie-breaks cannot be varied.
        """
        if not (isinstance(resolve_claim(self.claim), RunsClaim) and resolve_algorithm(self.algorithm).takes_choices):
            return None
        return replace(self, algorithm=default_run_of(self.algorithm))

    def excused(self, found: Counterexample) -> Counterexample:
        """Add a note to a counterexample whose instance has an empty core, because no algorithm can succeed there."""
        outside = found.algorithm and not in_papers_model(found.instance)
        needs_core = outside and resolve_claim(self.claim).forbids_blocking
        if needs_core and is_known_empty(found.instance, resolve_extension(self.extension)):
            return replace(found, details=(*found.details, EMPTY), known=found.claim == "core")
        return found

    @contextmanager
    def open(self) -> Iterator[Judge]:
        """Load the claim, the algorithm and the rule for when an author gains, and yield a `Judge` to test them."""
        claim = resolve_claim(self.claim)
        additive = isinstance(claim, InstanceClaim) or not claim.about_the_core
        if additive and self.extension is not None and not (claim.built_in and self.extension == "additive"):
            how = "is decided under additive only" if claim.built_in else "is given no extension"
            raise InputError(f"{claim.name} {how}. Leave --extension out.")
        extension = resolve_extension("additive" if additive else self.extension)
        algorithm = resolve_algorithm(self.algorithm)
        if isinstance(claim, StepsClaim):
            algorithm = claim.wrap(algorithm)
        with Runner(algorithm, self.run_timeout) as runner:
            yield Judge(claim, algorithm, extension, runner)


def refutation(instance: Instance, assignment: Assignment, verdict: Verdict) -> Counterexample | None:
    """Turn a verdict of "invalid" or "blocked" into a counterexample. Return None for any other verdict."""
    if verdict.verdict == "invalid":
        return Counterexample("valid", instance, assignment=assignment, details=verdict.faults)
    if verdict.verdict == "blocked":
        found = Counterexample("core", instance, extension=verdict.extension, assignment=assignment)
        return replace(found, coalition=verdict.coalition, deviation=verdict.deviation)
    return None


def fingerprint(target: Target, *, unedited: bool = False) -> str:
    """Return a hash of this project's code and of the user's code under test, to tell results of other versions apart.

    Pass `unedited` if the results will outlast this process. The code must then be in files, and the project's files
    must not have changed since they were imported.
    """
    if unedited and on_disk() != IMPORTED:
        raise InputError("cobra or verify was edited after this process imported it. Run the command again.")
    files = []
    for plugin in (target.algorithm, target.extension, target.claim):
        if isinstance(plugin, str) and ":" in plugin:
            files += source_files(plugin)
        elif unedited and callable(plugin):  # Only code that is named by its file or module can be hashed.
            raise InputError(
                f"a checkpoint or a cluster needs code that is in a file, and {name_of(plugin)} was passed as a "
                'function. Pass its name, as "module:function" or "path.py:function".'
            )
    return digest(part.encode() for part in (IMPORTED, digest_of(files)))


def require_code(target: Target, code: str, *, unedited: bool) -> None:
    """Raise `InputError` unless this worker process's source code has the hash `code`, as when the search began."""
    with target.open():  # This imports the user's functions, whose files the hash covers.
        if fingerprint(target, unedited=unedited) != code:
            raise InputError(
                "the algorithm's code differs on a worker, or was edited midway. Make it the same. "
                "Every process of a search must run the code that the search started with."
            )
