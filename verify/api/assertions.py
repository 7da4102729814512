"""Checks to call from your own tests: assertions about an algorithm, and about a rule for when an author gains."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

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
"""The runs with random tie-breaks that an assertion tries when the caller gives no function to break ties."""
UNASKED_NEGATIVE = "_unasked_negative"
"""The attribute by which `strategies.instances` marks an instance whose negative scores the user did not ask for."""
MAX_AGENTS_TO_SHRINK = 50


@public(optional=["store"])
def assert_in_core(
    algorithm: AlgorithmLike,
    instance: Instance,
    *,
    choose: Choose | None = None,
    extension: str | UserRule | None = None,
    store: PathLike | None = "counterexamples",
) -> None:
    """Assert that an algorithm gives a valid assignment in the core for one instance.

    Parameters:
        algorithm: The algorithm to test. It is a built-in name ("cobra", "cobra-printed", "tpms", "pr4a",
            "pr4a-first-round" or "core-optimal"), "module:function", "path.py:function", or a function from an
            instance to an assignment.
        instance: The instance to run the algorithm on, such as one from `verify.strategies.instances`.
        choose: The choice hook, a function that breaks the algorithm's ties, such as one from
            `verify.strategies.choices`. By default the algorithm runs once with the first option at each tie, and
            then with eight random seeds.
        extension: The rule that says when an author gains, as for `check`. The default is "additive" if every paper
            has scores, and otherwise "possible".
        store: The folder in which a counterexample is stored, or None to store nothing.

    Returns:
        None, if the assertion holds.

    Raises:
        AssertionError: The algorithm failed, or its assignment is invalid or blocked. The message shows the
            counterexample, which is first shrunk if it has at most 50 agents.
        cobra.OutsideModelError: The algorithm declined the instance. In a Hypothesis test, the example is discarded
            instead.
        cobra.InputError: An argument is unusable.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> verify.assert_in_core("cobra", conference)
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
    """Assert that an algorithm's assignment for one instance meets a claim.

    Parameters:
        algorithm: The algorithm to test. It is a built-in name ("cobra", "cobra-printed", "tpms", "pr4a",
            "pr4a-first-round" or "core-optimal"), "module:function", "path.py:function", or a function from an
            instance to an assignment.
        instance: The instance to run the algorithm on, such as one from `verify.strategies.instances`.
        claim: The property to assert: "core", "valid", "pareto", "ef1", "strategyproof", "anonymous", "strict-core",
            an α-core such as "1.5-core", or your own function `(instance, assignment) -> bool`. See
            docs/properties.md.
        choose: The choice hook, a function that breaks the algorithm's ties, such as one from
            `verify.strategies.choices`. By default the algorithm runs once with the first option at each tie, and
            then with eight random seeds.
        store: The folder in which a counterexample is stored, or None to store nothing.

    Returns:
        None, if the assertion holds.

    Raises:
        AssertionError: The algorithm failed, or its assignment is invalid or breaks the claim. The message shows the
            counterexample, which is first shrunk if it has at most 50 agents.
        cobra.OutsideModelError: The algorithm declined the instance. In a Hypothesis test, the example is discarded
            instead.
        cobra.InputError: An argument is unusable.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> def bo_reviews(instance, assignment):
        ...     return any("bo" in reviewers for reviewers in assignment.values())
        >>> verify.assert_claim("cobra", conference, bo_reviews)
    """
    __tracebackhide__ = True
    extension = default_extension(instance).name if claim == "core" else None
    _assert(Target(algorithm, extension, claim), instance, choose, store, "assert_claim")


def _assert(target: Target, instance: Instance, choose: Choose | None, store: PathLike | None, caller: str) -> None:
    """Run the algorithm that `target` names on the instance, and raise `AssertionError` if it breaks the claim."""
    __tracebackhide__ = True
    # The caller's tie-breaking function cannot be sent to another process, so run the algorithm in this one.
    if choose:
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
    if _is_final_example():
        shrinker = Shrinker(found, target)
        with suppress(CobraError):
            if len(instance.agents) <= MAX_AGENTS_TO_SHRINK:
                shrinker.shrink(thorough=True)
        found = Diagnosis(target).of(shrinker.best)
        if store is not None:
            path, failure = try_to_save(replace(found, found_by=caller), Path(store))
    raise AssertionError(as_text([*found._blocks(), *reproduction(found, path), "", failure or ""]))


def _discard_the_example() -> None:
    """Make Hypothesis discard the current example. Outside a Hypothesis test, do nothing."""
    from hypothesis import currently_in_test_context, reject

    if currently_in_test_context():
        reject()


def _is_final_example() -> bool:
    """Return False while Hypothesis is still searching or shrinking, since only its final failure is worth storing."""
    if "hypothesis" not in sys.modules:
        return True
    from hypothesis.control import current_build_context, currently_in_test_context

    return not currently_in_test_context() or current_build_context().is_final


@public()
def axioms(extension: str | UserRule) -> Axioms:
    """Check on small cases whether an extension, the rule that says when an author gains, meets the paper's axioms.

    Two axioms are from Section 2 of the CoBRA paper. Order separability says that a paper gains if all its new
    reviewers are better than all those they replace. Consistency says that an author gains only if at least one of her
    papers gains when judged alone. The others are transitivity, and that tied reviewers are interchangeable.
    `check_axioms` is another name for this function.

    Parameters:
        extension: The extension to check: "additive", "additive-total", "lexicographic", "leximin", "possible",
            "necessary", or your own function `(instance, agent, old, new) -> bool`.

    Returns:
        A read-only list with the result for each axiom, which has a `name`, a `verdict` and an `explanation` of any
        failure. The list's own `verdict` is "holds", "refuted" or "undecided", and its `scope` says which cases were
        tried.

    Raises:
        cobra.InputError: The extension is unknown, or cannot be called.

    Example:
        >>> import verify
        >>> verify.axioms(lambda instance, agent, old, new: True).verdict
        'refuted'
    """
    return axioms_of(resolve_extension(extension, test_declaration=False))


check_axioms = axioms
"""The earlier name of `axioms`, kept so that code written for an earlier release still works."""
