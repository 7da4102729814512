"""Holds the theorems of a proof to the goals. This is trusted, like the kernel."""

from collections.abc import Iterable, Sequence

from verify.proof.kernel import Obligation, Printer, Theorem, require
from verify.proof.terms import symbols
from verify.proof.theorem import Goal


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
