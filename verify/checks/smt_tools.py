"""Helpers for running z3 safely, and for writing formulas as SMT-LIB text.

Text is used because building the formulas as z3's Python objects takes longer than solving them.
"""

import re
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from math import lcm
from typing import Any

import z3

from cobra.scores import Exact
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

POLL_SECONDS = 0.05


class Solver:
    """A z3 solver that runs in a thread of its own, which signals do not reach.

    In the main thread, z3's signal handler would turn Ctrl-C into an answer, and z3's destructors would swallow Ctrl-C.
    """

    def __init__(self, deadline: Deadline, seed: int = 0) -> None:
        self._deadline, self._seed = deadline, seed
        self._thread = ThreadPoolExecutor(1)
        self._z3: Any = None
        self._stopped = False

    def solve(self, commands: Iterable[str]) -> set[str] | None:
        """Add the SMT-LIB commands and solve. Return the variables true in a solution, or None if there is none."""
        solving = self._thread.submit(self._solve, commands)
        while not wait([solving], min(POLL_SECONDS, self._deadline.left())).done:
            self._deadline.check()
        return solving.result()

    def _solve(self, commands: Iterable[str]) -> set[str] | None:
        if self._z3 is None:
            # A fresh context makes the solution repeatable, and keeps an interrupt from reaching other searches. z3's
            # QF_FD solver is avoided, as it expands counts into circuits: 800 MB of them at 200 agents.
            self._z3 = z3.SimpleSolver(ctx=z3.Context())
            self._z3.set(ctrl_c=False, random_seed=self._seed)
        for command in commands:
            self._deadline.check()
            if self._stopped:
                raise UndecidedError("z3 was stopped before it had an answer")
            self._z3.from_string(command)
        answer = self._z3.check()
        if answer == z3.unsat:
            return None
        if answer == z3.sat:
            return set(re.findall(r"define-fun (\w+) \(\) Bool\s+true", self._z3.model().sexpr()))
        raise UndecidedError(f"z3 gave up: {self._z3.reason_unknown()}")

    def close(self) -> None:
        """Stop any solve that is running, and release z3 and its thread."""
        self._stopped = True
        idle = self._thread.submit(lambda: None)
        # An interrupt that comes before the solve has begun is lost, so repeat it.
        while not wait([idle], POLL_SECONDS).done:
            if self._z3 is not None:
                # An interrupted call can leave an error code behind, which `interrupt` would then raise.
                with suppress(z3.Z3Exception):
                    self._z3.ctx.interrupt()
        self._thread.submit(delattr, self, "_z3")
        self._thread.shutdown()


def declare(names: Iterable[str]) -> str:
    """Return the commands that declare each name as a Boolean variable."""
    return "".join(f"(declare-const {name} Bool)" for name in names)


def asserted(formula: str) -> str:
    return f"(assert {formula})"


def any_of(formulas: Iterable[str]) -> str:
    return f"(or false {' '.join(formulas)})"


def all_of(formulas: Iterable[str]) -> str:
    return f"(and true {' '.join(formulas)})"


def at_least(count: int, names: Sequence[str]) -> str:
    return "false" if count > len(names) else f"((_ at-least {count}) {' '.join(names)})"


def at_most(count: int, names: Sequence[str]) -> str:
    return "true" if count >= len(names) else f"((_ at-most {count}) {' '.join(names)})"


def positive(terms: Sequence[tuple[str, Exact]]) -> str:
    """Return a formula that the weights of the true formulas sum to more than 0, exactly and at any size."""
    scale = lcm(*(weight.denominator for _, weight in terms))
    whole = [(formula, int(weight * scale)) for formula, weight in terms if weight]
    parts = (f"(ite {formula} {w if w > 0 else f'(- {-w})'} 0)" for formula, w in whole)
    return f"(> (+ 0 0 {' '.join(parts)}) 0)"
