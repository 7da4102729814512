"""The four kinds of claim (a property to test), and how a user's function becomes a claim. See docs/properties.md.

A claim is about one assignment (`AssignmentClaim`), several runs of the algorithm (`RunsClaim`), the steps of one run
(`StepsClaim`), or the instance alone (`InstanceClaim`). Code that checks a claim goes by the claim's kind and fields,
and not by its name.
"""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from types import CodeType
from typing import Any, Self, TypeVar

import numpy as np

from cobra import Assignment, InputError, Instance, OutsideModelError
from verify.algorithms.registry import Algorithm
from verify.claims.counterexample import Counterexample
from verify.errors import HarnessError, UndecidedError
from verify.support.plugins import accepts, load_function, name_of, users_traceback

Rerun = Callable[[Instance], Assignment]
"""The type of a claim's `run` argument, which returns the same algorithm's assignment for another instance."""
ClaimLike = str | Callable[..., Any]
"""A claim as a user gives it: a built-in name, `module:function`, `path.py:function`, or the function itself."""
_Kind = TypeVar("_Kind", bound="Claim")


class Reason(str):
    """A sentence that says why a claim is broken.

    The attribute `witness` holds the evidence, such as a blocking coalition, as fields for the `Counterexample`.
    """

    witness: dict[str, Any]

    def __new__(cls, text: str, **witness: Any) -> Self:
        reason = super().__new__(cls, text)
        reason.witness = witness
        return reason


class Declined(OutsideModelError):
    """Raised when an instance cannot be judged, because the claim does not apply or the algorithm refuses a run."""


@dataclass(frozen=True)
class Claim:
    """A statement that a search tries to refute. This base class has the fields that all kinds of claim share."""

    name: str
    """The name that `--claim` takes, and that a counterexample stores."""
    _: KW_ONLY
    statement: str = "{algorithm} meets {claim}"
    """The claim in words, as a format string with the optional fields `algorithm`, `claim` and `extension`."""
    built_in: bool = True
    """Whether the claim is part of this package, and not a user's function."""
    about_the_core: bool = False
    """Whether the claim says that assignments are in the core, or is needed to prove that, as validity is.

    A random search for a counterexample to such a claim favours instances on which a coalition nearly blocks. If the
    claim is about one assignment, its function also takes `time_limit` and `extension`, the rule for when an author
    gains.
    """
    forbids_blocking: bool = False
    """Whether the claim says that no coalition blocks, and so depends on the user's rule for when an author gains."""
    on_demand: bool = False
    """Whether an exhaustive search may decide the claim without fixing the rankings in advance.

    Such an "on-demand" search waits until the algorithm asks, say, which of some reviewers a paper likes best, and then
    tries every possible answer. One run thus covers all the rankings that agree with its answers.
    """
    symmetric: bool = True
    """Whether the claim gives the same answer after the agents and papers are renamed."""
    needs_non_negative: bool = False
    """Whether the claim is defined only for instances that have no negative score."""


@dataclass(frozen=True)
class ResultClaim(Claim):
    """A claim whose function judges a valid assignment. Use one of the subclasses, `AssignmentClaim` or `RunsClaim`."""

    function: Callable[..., object]
    """Returns True or None if the claim holds, and False or a reason as text if the claim is broken."""
    in_a_file: bool = False
    """Whether the user named the function by its file or module. Whatever it prints then goes to standard error."""

    def ask(self, instance: Instance, assignment: Assignment, **more: Any) -> Reason | None:
        """Return the reason why the assignment breaks the claim, or None if the claim holds."""
        # Searches compare reviewers as sets, so a claim must not see the order in which they were assigned.
        plain = {paper.id: sorted(assignment[paper.id]) for paper in instance.papers}
        if self.built_in:
            return self._read(self.function(instance, plain, **more))
        try:
            # Send what the user's function prints to standard error, so that it cannot mix with our own report.
            with redirect_stdout(sys.stderr) if self.in_a_file else nullcontext():
                answer = self.function(instance, plain, **more)
        except AssertionError as failure:
            message = f": {failure}" if str(failure) else ""
            return Reason(f"an assertion failed{message}{users_traceback(failure)}")
        except (Declined, UndecidedError, HarnessError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the claim {self.name} raised {type(error).__name__}: {error}. That is a fault of the claim, and "
                f"says nothing of the algorithm.{users_traceback(error)}"
            ) from error
        return self._read(answer)

    def _read(self, answer: object) -> Reason | None:
        """Turn what the claim's function returned into a `Reason`, or into None if the claim holds."""
        if answer is None or isinstance(answer, bool | np.bool_):
            return None if answer is None or answer else Reason("the claim returned False")
        if isinstance(answer, str) and answer:
            return answer if isinstance(answer, Reason) else Reason(answer)
        raise InputError(
            f"the claim {self.name} returned {answer!r:.60}. Return True or None if it holds, and False or a reason "
            "as text if it is broken."
        )


class AssignmentClaim(ResultClaim):
    """A claim about one assignment. The claim's function takes the instance and the assignment."""


class RunsClaim(ResultClaim):
    """A claim that compares several runs of an algorithm, as strategyproofness does.

    The claim's function takes the instance, the assignment and `run`, which runs the algorithm on any instance.
    """


@dataclass(frozen=True)
class StepsClaim(Claim):
    """A claim about each step of a run, which is checked while the algorithm runs."""

    wrap: Callable[[Algorithm], Algorithm]
    """Returns a copy of an algorithm that raises `BrokenClaimError` at the first step that breaks the claim."""
    stage: str | None = None
    """The name of the phase of CoBRA, such as "trade", that an algorithm must have for the claim to apply, or None."""


@dataclass(frozen=True)
class InstanceClaim(Claim):
    """A claim about the instance alone. No algorithm is run, and an author gains if her total score rises."""

    refute: Callable[[Instance], Counterexample | None]
    """Returns a counterexample if the instance breaks the claim, and None if the claim holds."""
    recheck: Callable[[Counterexample], list[str]]
    """Returns the flaws in a stored counterexample to the claim. A true counterexample has none."""


def by_name(*claims: _Kind) -> dict[str, _Kind]:
    """Return a table of the claims, keyed by their names."""
    return {claim.name: claim for claim in claims}


def users_claim(claim: ClaimLike, built_in: list[str]) -> Claim:
    """Load a user's function as a claim, or refuse it as unusable. `built_in` lists the names to suggest in errors."""
    name = claim if isinstance(claim, str) else name_of(claim)
    function = load_function(claim, "claim", built_in) if isinstance(claim, str) else claim
    if sys.flags.optimize:
        raise InputError(f"cannot use the claim {name} under python -O, which drops its assertions.")
    code = getattr(function, "__code__", None)
    if isinstance(code, CodeType) and (lost := _lost_answer(code, code.co_filename)):
        raise InputError(
            f"cannot use the claim {name}: it drops the answer of `{lost:.60}`, and so would always hold. "
            "Put `return` or `assert` before that."
        )
    by_keyword = accepts(function, 2, "run") and "run" in inspect.signature(function).parameters
    if not (by_keyword or accepts(function, 2) or accepts(function, 3)):
        raise InputError(f"cannot use the claim {name}: it must take (instance, assignment), and may take `run` third.")
    # A required third parameter receives `run`, a function that reruns the algorithm. An optional one, as in
    # (instance, assignment, slack=1), does not, unless it is named `run`.
    by_position = not by_keyword and not accepts(function, 2)

    def run_as_third(instance: Instance, assignment: Assignment, run: Rerun) -> object:
        return function(instance, assignment, run)

    kind = RunsClaim if by_keyword or by_position else AssignmentClaim
    symmetric, in_a_file = getattr(function, "symmetric", False), isinstance(claim, str)
    return kind(name, run_as_third if by_position else function, in_a_file, built_in=False, symmetric=symmetric)


@lru_cache(maxsize=64)
def _lost_answer(code: CodeType, file: str) -> str | None:
    """Return the source of a condition that a claim's function computes but forgets to return, if there is one.

    A function that returns None says that its claim holds, so with this mistake the claim would always hold. Equal code
    objects may come from different files, so `file` is passed to make it part of the cache's key.
    """
    try:
        (definition,) = ast.parse(textwrap.dedent(inspect.getsource(code))).body
    except (OSError, SyntaxError, ValueError):
        return None
    if not isinstance(definition, ast.FunctionDef) or definition.name != code.co_name:
        return None
    nodes = list(ast.walk(definition))
    if any(isinstance(node, ast.Assert | ast.Raise) or (isinstance(node, ast.Return) and node.value) for node in nodes):
        return None
    return next((ast.unparse(node) for node in nodes if isinstance(node, ast.Expr) and _is_answer(node.value)), None)


def _is_answer(node: ast.expr) -> bool:
    """Whether an expression looks like a claim's answer: a comparison, a negation, or a call of `all` or `any`."""
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name(id="all" | "any")):
            return True
        case ast.Call(func=ast.Attribute(attr="all" | "any")):
            return True
        case ast.BoolOp(values=[*_, last]):
            return _is_answer(last)
    return False
