"""What a search tries to refute: a claim about an algorithm.

A digest of the code under test, so that results from other code are never mixed in.
"""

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
from verify.checks.validity import in_papers_model
from verify.checks.verdict import Verdict
from verify.claims.claim import Claim, ClaimLike, Reason, users_claim
from verify.claims.conformance import CONFORMANCE, conforming
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import EMPTY, NON_EMPTY, is_known_empty
from verify.claims.field_properties import PROPERTIES, approximate_core
from verify.claims.judge import Judge
from verify.claims.lemmas import LEMMAS, asserting
from verify.errors import HarnessError, UndecidedError
from verify.runner.running import Runner
from verify.support.checkpoints import digest
from verify.support.plugins import name_of
from verify.support.source_files import IMPORTED, digest_of, on_disk, source_files

PROBES = 40  # of a marked extension, for each author of each instance in a search


class CheckerFault(HarnessError):
    """A recheck failed during a search. The counterexample is the case on which the checker contradicts itself."""

    def __init__(self, counterexample: Counterexample) -> None:
        super().__init__(counterexample)
        self.counterexample = counterexample

    def __str__(self) -> str:
        return self.counterexample.details[0]


def in_core(
    instance: Instance, assignment: Assignment, extension: Extension, time_limit: float | None
) -> Reason | None:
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


def _asks_no_more(instance: Instance, assignment: Assignment, **unused: object) -> None:
    """Validity is checked before any claim is asked, and the others while the algorithm runs."""


CLAIMS = {
    "core": Claim("core", in_core, about_the_core=True),
    **{name: Claim(name, _asks_no_more, about_the_core=True) for name in ("valid", CONFORMANCE, NON_EMPTY, *LEMMAS)},
    **PROPERTIES,
}


def built_in_claim(name: str) -> Claim | None:
    if factor := re.fullmatch(r"([0-9]{1,9}(\.[0-9]{1,20})?)-core", name):
        return approximate_core(factor[1])
    return CLAIMS.get(name)


def resolve_claim(claim: ClaimLike) -> Claim:
    return (built_in_claim(claim) if isinstance(claim, str) else None) or users_claim(claim, list(CLAIMS))


@dataclass(frozen=True)
class Target:
    """That an algorithm always gives a valid assignment, which meets a claim.

    It holds names and functions as the user gave them, so that it can be sent to other processes.
    """

    algorithm: AlgorithmLike = "cobra"
    extension: str | UserRule | None = None
    claim: ClaimLike = "core"
    run_timeout: float | None = None

    def names(self) -> dict[str, Any]:
        if self.claim == NON_EMPTY:
            return {"claim": self.claim, "algorithm": None, "extension": "additive"}
        extension = resolve_extension(self.extension).name if self.claim == "core" else None
        algorithm, claim = resolve_algorithm(self.algorithm), resolve_claim(self.claim)
        return {"claim": claim.name, "algorithm": algorithm.name, "extension": extension}

    def default_run(self) -> "Target | None":
        """The same claim about the algorithm's default run, where that is another question.

        A claim about several runs lets each run break its ties as it likes. The default run has no such freedom.
        """
        if not (resolve_claim(self.claim).reruns and resolve_algorithm(self.algorithm).takes_choices):
            return None
        return replace(self, algorithm=default_run_of(self.algorithm))

    def excused(self, found: Counterexample) -> Counterexample:
        """Say so if no assignment at all is in the core."""
        outside = found.algorithm and not in_papers_model(found.instance)
        if outside and self.claim == "core" and is_known_empty(found.instance, resolve_extension(self.extension)):
            return replace(found, details=(*found.details, EMPTY), known=found.claim == "core")
        return found

    @contextmanager
    def open(self) -> Iterator[Judge]:
        claim = resolve_claim(self.claim)
        additive = claim.name == NON_EMPTY or not claim.about_the_core
        if additive and self.extension is not None and not (claim.built_in and self.extension == "additive"):
            how = "is decided under additive only" if claim.built_in else "is given no extension"
            raise InputError(f"{claim.name} {how}. Leave --extension out.")
        extension = resolve_extension("additive" if additive else self.extension)
        algorithm = resolve_algorithm(self.algorithm)
        if claim.name in LEMMAS:
            algorithm = asserting(algorithm, claim.name)
        elif claim.name == CONFORMANCE:
            algorithm = conforming(algorithm)
        with Runner(algorithm, self.run_timeout) as runner:
            yield Judge(claim, algorithm, extension, runner)


def refutation(instance: Instance, assignment: Assignment, verdict: Verdict) -> Counterexample | None:
    if verdict.verdict == "invalid":
        return Counterexample("valid", instance, assignment=assignment, details=verdict.faults)
    if verdict.verdict == "blocked":
        found = Counterexample("core", instance, extension=verdict.extension, assignment=assignment)
        return replace(found, coalition=verdict.coalition, deviation=verdict.deviation)
    return None


def fingerprint(target: Target, *, unedited: bool = False) -> str:
    """The project as this process imported it, and the plug-ins. Ask for `unedited` if results will outlast it."""
    if unedited and on_disk() != IMPORTED:
        raise InputError("cobra or verify was edited after this process imported it. Run the command again.")
    files = []
    for plugin in (target.algorithm, target.extension, target.claim):
        if isinstance(plugin, str) and ":" in plugin:
            files += source_files(plugin)
        elif unedited and callable(plugin):  # no file says what a function in memory does
            raise InputError(
                f"a checkpoint or a cluster needs code that is in a file, and {name_of(plugin)} was passed as a "
                'function. Pass its name, as "module:function" or "path.py:function".'
            )
    return digest(part.encode() for part in (IMPORTED, digest_of(files)))


def require_code(target: Target, code: str, *, unedited: bool) -> None:
    """For a worker, before it does any work."""
    with target.open():  # which loads the plug-ins
        if fingerprint(target, unedited=unedited) != code:
            raise InputError("the algorithm's code differs on a worker, or was edited midway. Make it the same.")
