"""Checks to call from your own test files."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from cobra import Choose, CobraError, Instance, OutsideModelError
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.api.arguments import PathLike, public
from verify.checks.axioms import Axioms, axioms_of
from verify.checks.extensions import UserRule, default_extension
from verify.checks.user_extension import resolve_extension
from verify.claims.claim import ClaimLike
from verify.claims.counterexample import reproduction
from verify.claims.hidden_state import Diagnosis
from verify.claims.shrinking import Shrinker
from verify.claims.store import try_to_save
from verify.claims.targets import Target
from verify.runner.attempts import Plan
from verify.support.display import as_text

SAMPLED_CHOICES = Plan.sampling(range(8))
UNASKED_NEGATIVE = "_unasked_negative"  # how `strategies.instances` marks what it drew by default
MAX_SHRUNK = 50  # agents


@public(optional=["store"])
def assert_in_core(
    algorithm: AlgorithmLike,
    instance: Instance,
    *,
    choose: Choose | None = None,
    extension: str | UserRule | None = None,
    store: PathLike | None = "counterexamples",
) -> None:
    """Run the algorithm, and raise `AssertionError` unless it gives a valid assignment in the core.

    Without `choose` it runs with first choices and a few seeded ones. What it finds is shrunk and
    written to `store`, unless that is None. Under Hypothesis an instance that it declines is discarded.
    """
    __tracebackhide__ = True
    _assert(Target(algorithm, extension or default_extension(instance).name), instance, choose, store, "assert_in_core")


@public(optional=["store"])
def assert_claim(
    algorithm: AlgorithmLike,
    instance: Instance,
    claim: ClaimLike,
    *,
    choose: Choose | None = None,
    store: PathLike | None = "counterexamples",
) -> None:
    """The same as `assert_in_core`, for any claim."""
    __tracebackhide__ = True
    extension = default_extension(instance).name if claim == "core" else None
    _assert(Target(algorithm, extension, claim), instance, choose, store, "assert_claim")


def _assert(target: Target, instance: Instance, choose: Choose | None, store: PathLike | None, caller: str) -> None:
    __tracebackhide__ = True
    if choose:  # a hook cannot be sent to another process
        target = replace(target, algorithm=replace(resolve_algorithm(target.algorithm), isolated=False))
    with target.open() as judge:
        if judge.extension.counts_papers_left_behind and vars(instance).get(UNASKED_NEGATIVE):
            _discard_the_example()
        finding = judge.examine(instance, Plan(hook=choose) if choose else Plan())
        if not (choose or finding.counterexample):
            finding = finding.then(judge.examine(instance, SAMPLED_CHOICES))
    found = finding.counterexample
    if found is None and finding.declined and not finding.passed:
        _discard_the_example()
        raise OutsideModelError(f"the instance was declined, so nothing was checked: {finding.declined}")
    if found is None:
        return
    path = failure = None
    if _is_last_word():
        shrinker = Shrinker(found, target)
        with suppress(CobraError):
            if len(instance.agents) <= MAX_SHRUNK:
                shrinker.shrink(thorough=True)
        found = Diagnosis(target).of(shrinker.best)
        if store is not None:
            path, failure = try_to_save(replace(found, found_by=caller), Path(store))
    raise AssertionError(as_text([*found._blocks(), *reproduction(found, path), "", failure or ""]))


def _discard_the_example() -> None:
    from hypothesis import currently_in_test_context, reject

    if currently_in_test_context():
        reject()


def _is_last_word() -> bool:
    """Hypothesis fails a test many times while it shrinks. Only its final example is worth a file."""
    if "hypothesis" not in sys.modules:
        return True
    from hypothesis.control import current_build_context, currently_in_test_context

    return not currently_in_test_context() or current_build_context().is_final


@public()
def check_axioms(extension: str | UserRule) -> Axioms:
    """Order separability, consistency, transitivity and the treatment of ties, on small scopes."""
    return axioms_of(resolve_extension(extension, test_declaration=False))
