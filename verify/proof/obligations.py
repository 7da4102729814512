"""Checks that a proof's theorems cover all that must be proved, and has the solver z3 confirm each inference.

An obligation is a question for the solver: whether one step's claim follows from the step's premises. This module is
trusted, like the kernel.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from verify.checks.smt_tools import Solver
from verify.errors import UndecidedError
from verify.proof.kernel import Obligation, Printer, Theorem, require
from verify.proof.terms import symbols
from verify.proof.theorem import Goal
from verify.support.deadline import Deadline

SECONDS = 10
"""The solver's time limit for one step of the proof. A correct step takes milliseconds."""


def obligations_of(goals: Sequence[Goal], theorems: Iterable[Theorem]) -> list[Obligation]:
    """Return the questions that the solver must settle to prove the goals. Raise if the theorems miss a goal.

    Each conclusion of a goal must be a theorem that assumes no more than the goal does. Formulas are compared by their
    text from one printer, which is the same only if they mean the same.
    """
    theorems = list(theorems)
    require(all(type(each) is Theorem for each in theorems), "its list of theorems has something that is no theorem")
    _require_arbitrary_symbols(goals, theorems)
    text = Printer().text
    assumed = {formula: text(formula) for formula in {formula for each in theorems for formula in each.assumptions}}
    proved = [(text(each.formula), {assumed[formula] for formula in each.assumptions}, each) for each in theorems]
    needed: list[Obligation] = []
    for goal in goals:
        allowed = set(map(text, goal.assumptions.values()))
        for name, conclusion in goal.conclusions.items():
            require(not conclusion.free_variables, f"in '{goal.name}', the conclusion that {name} has a free variable")
            wanted = text(conclusion)
            fitting = [each for formula, assumptions, each in proved if formula == wanted and assumptions <= allowed]
            require(bool(fitting), f"in '{goal.name}', no theorem says that {name}")
            needed += fitting[0].obligations
    return list(dict.fromkeys(needed))


def _require_arbitrary_symbols(goals: Sequence[Goal], theorems: Sequence[Theorem]) -> None:
    """Refuse the proof if it gives its own definition to a symbol that the statements to be proved leave open.

    Those statements, the goals, are about every conference and every run. A proof that defined a symbol in their
    assumptions, such as `score`, would cover only a special case. The proof's own symbols may appear only in the
    examples that show that CoBRA has a legal step, and no goal assumes anything of those.
    """
    arbitrary = symbols(*{formula for goal in goals for formula in goal.assumptions.values()})
    fixed = ", ".join(sorted({symbol.name for each in theorems for symbol in each.introduced & arbitrary}))
    require(not fixed, f"it fixes the meaning of {fixed}, which the goals leave open")


@dataclass(frozen=True)
class Checked:
    """The name of one step of the proof, with z3's answer to whether that step can fail."""

    name: str
    answer: Literal["unsat", "sat", "unknown"]
    """Only `unsat` confirms the step of the proof. `sat` means that the step fails, not that the theorem is false."""


def checked(
    obligations: Iterable[Obligation], deadline: Deadline, seed: int = 0, each: float = SECONDS
) -> Iterator[Checked]:
    """Have z3 check each step of the proof, for at most `each` seconds. A time-out gives the answer `unknown`."""
    for obligation in obligations:
        question = obligation.smtlib().removesuffix("(check-sat)\n")
        try:
            with closing(Solver(deadline.within(each), seed)) as solver:
                answer: Literal["unsat", "sat", "unknown"] = "unsat" if solver.solve([question]) is None else "sat"
        except UndecidedError:
            answer = "unknown"
        yield Checked(obligation.name, answer)
