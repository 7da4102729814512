"""Holds the theorems of a proof to the goals. This is trusted, like the kernel.

Putting the obligations to z3.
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


def obligations_of(goals: Sequence[Goal], theorems: Iterable[Theorem]) -> list[Obligation]:
    """All that is left to the solver. Each conclusion must be a theorem that assumes no more than its goal does.

    Formulas are compared by their text from one printer, which is the same only if they mean the same.
    """
    theorems = list(theorems)
    require(all(type(each) is Theorem for each in theorems), "it holds something that is no theorem")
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
    """The goals are about every conference and every run, so no theorem may fix what one of their symbols means.

    Only the witnesses may use a symbol that the proof defined or chose, and no goal assumes anything of a witness.
    """
    arbitrary = symbols(*{formula for goal in goals for formula in goal.assumptions.values()})
    fixed = ", ".join(sorted({symbol.name for each in theorems for symbol in each.introduced & arbitrary}))
    require(not fixed, f"it fixes the meaning of {fixed}, which the goals leave open")


SECONDS = 10  # for one obligation. Those that hold take milliseconds


@dataclass(frozen=True)
class Checked:
    name: str
    answer: Literal["unsat", "sat", "unknown"]
    """Only `unsat` discharges it. `sat` means that this step fails, and not that the theorem is false."""


def checked(
    obligations: Iterable[Obligation], deadline: Deadline, seed: int = 0, each: float = SECONDS
) -> Iterator[Checked]:
    for obligation in obligations:
        question = obligation.smtlib().removesuffix("(check-sat)\n")
        try:
            with closing(Solver(deadline.within(each), seed)) as solver:
                answer: Literal["unsat", "sat", "unknown"] = "unsat" if solver.solve([question]) is None else "sat"
        except UndecidedError:
            answer = "unknown"
        yield Checked(obligation.name, answer)
