"""None means that a claim holds, so one that forgets its `return` would hold of everything.

A claim is a function of an instance and a valid assignment. See docs/properties.md.
"""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from contextlib import nullcontext, redirect_stdout
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType
from typing import Any, Self

import numpy as np

from cobra import Assignment, InputError, Instance, OutsideModelError
from verify.errors import HarnessError, UndecidedError
from verify.support.plugins import accepts, load_function, name_of, their_traceback


def lost_answer(function: Callable[..., object]) -> str | None:
    """An answer that it works out and drops, if it gives no other. Without its source, nothing is known."""
    code = getattr(function, "__code__", None)
    return _lost_answer(code, code.co_filename) if isinstance(code, CodeType) else None


@lru_cache(maxsize=64)
def _lost_answer(code: CodeType, file: str) -> str | None:
    """Equal code may come from different files, so the file is part of the cache's key."""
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
    match node:
        case ast.Compare() | ast.UnaryOp(op=ast.Not()) | ast.Call(func=ast.Name(id="all" | "any")):
            return True
        case ast.Call(func=ast.Attribute(attr="all" | "any")):
            return True
        case ast.BoolOp(values=[*_, last]):
            return _is_answer(last)
    return False


Rerun = Callable[[Instance], Assignment]
"""The same algorithm's assignment for another instance."""
ClaimLike = str | Callable[..., Any]


class Reason(str):
    """Why a claim is broken. `witness` holds further fields of its counterexample."""

    witness: dict[str, Any]

    def __new__(cls, text: str, **witness: Any) -> Self:
        reason = super().__new__(cls, text)
        reason.witness = witness
        return reason


class Declined(OutsideModelError):
    """A claim says nothing of this instance, or the algorithm takes no part in a run that the claim needs."""


@dataclass(frozen=True)
class Claim:
    name: str
    function: Callable[..., object]
    reruns: bool = False
    """It takes `run`."""
    built_in: bool = True
    about_the_core: bool = False
    """It is the core or a step toward it. The searches' shortcuts are made for those, and they keep their own time."""
    symmetric: bool = True
    """Renaming agents and papers does not change whether it holds."""
    needs_non_negative: bool = False
    in_a_file: bool = False

    def ask(self, instance: Instance, assignment: Assignment, **more: Any) -> Reason | None:
        """Why it is broken, or None if it holds."""
        # Outcomes are told apart as sets, so a claim must not see the order in which they came.
        plain = {paper.id: sorted(assignment[paper.id]) for paper in instance.papers}
        if self.built_in:
            return self._read(self.function(instance, plain, **more))
        try:
            with redirect_stdout(sys.stderr) if self.in_a_file else nullcontext():  # standard output is for results
                answer = self.function(instance, plain, **more)
        except AssertionError as failure:
            return Reason(f"an assertion failed{f': {failure}' * bool(str(failure))}{their_traceback(failure)}")
        except (Declined, UndecidedError, HarnessError, MemoryError):
            raise
        except (Exception, SystemExit) as error:
            raise InputError(
                f"the claim {self.name} raised {type(error).__name__}: {error}. That is a fault of the claim, and "
                f"says nothing of the algorithm.{their_traceback(error)}"
            ) from error
        return self._read(answer)

    def _read(self, answer: object) -> Reason | None:
        if answer is None or isinstance(answer, bool | np.bool_):
            return None if answer is None or answer else Reason("it returned False")
        if isinstance(answer, str) and answer:
            return answer if isinstance(answer, Reason) else Reason(answer)
        raise InputError(
            f"the claim {self.name} returned {answer!r:.60}. Return True or None if it holds, and False or a reason "
            "as text if it is broken."
        )


def users_claim(claim: ClaimLike, built_in: list[str]) -> Claim:
    name = claim if isinstance(claim, str) else name_of(claim)
    function = load_function(claim, "claim", built_in) if isinstance(claim, str) else claim
    if sys.flags.optimize:
        raise InputError(f"cannot use the claim {name} under python -O, which drops its assertions.")
    if lost := lost_answer(function):
        raise InputError(
            f"cannot use the claim {name}: it drops the answer of `{lost:.60}`, and so would always hold. "
            "Put `return` or `assert` before that."
        )
    by_name = accepts(function, 2, "run") and "run" in inspect.signature(function).parameters
    if not (by_name or accepts(function, 2) or accepts(function, 3)):
        raise InputError(f"cannot use the claim {name}: it must take (instance, assignment), and may take `run` third.")
    # A third parameter with a default, as in (instance, assignment, slack=1), is not asking for `run`.
    by_position = not by_name and not accepts(function, 2)

    def third(instance: Instance, assignment: Assignment, run: Rerun) -> object:
        return function(instance, assignment, run)

    symmetric = getattr(function, "symmetric", False)
    return Claim(
        name,
        third if by_position else function,
        by_name or by_position,
        built_in=False,
        symmetric=symmetric,
        in_a_file=isinstance(claim, str),
    )
