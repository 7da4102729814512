"""Evaluates a formula of the proof on a concrete conference, by compiling the formula to Python."""

from collections.abc import Callable, Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Any

from verify.proof.terms import BINDERS, Symbol, Term

World = Mapping[str, Any]
"""Concrete values for the names in a formula: the lists of agents and papers, and each constant and function.

It may also list the tuples for which a relation `r` holds, under the name `all_r`.
"""
OPERATORS = MappingProxyType(
    {"and": " and ", "or": " or ", "=": " == ", "+": " + ", "-": " - ", "*": " * ", "<=": " <= ", "<": " < "}
)


class CompiledFormula:
    """A logical formula, compiled to Python so that it can be evaluated quickly on many concrete conferences and runs.

    `looked_up` names the labelled subformulas, such as an agent's load, whose values the caller supplies, so that they
    are not worked out from their definitions. `listed` names the relations among those for which the caller also lists
    the tuples that hold.
    """

    def __init__(self, formula: Term, looked_up: Collection[str] = (), listed: Collection[str] = ()) -> None:
        self._looked_up, self._listed = looked_up, listed
        self._names: dict[Term, str] = {}
        bound, body = _leading(formula, "forall")
        case = "".join(f"({variable.sort!r}, {self._name(variable)}), " for variable in bound)
        loops = self._loops(bound, _guard(body, "forall")) or "for _ in [0]"
        self._code = compile(f"next((({case}) {loops} if not {self._python(body)}), None)", "<rule>", "eval")

    def breach(self, world: World) -> tuple[tuple[str, int], ...] | None:
        """Return None if the formula is true when its names have the values in `world`, or else a counterexample.

        The counterexample has a type, such as agent or paper, and a value for each leading "for all" of the formula.
        """
        found: tuple[tuple[str, int], ...] | None = eval(self._code, dict(world))
        return found

    def _python(self, term: Term) -> str:
        """Return Python source code that evaluates this formula, or part of a formula."""
        if term.op == "variable":
            return self._name(term)
        if term.op == "literal":
            return term.name.capitalize()
        if term.op == "named" and term.name not in self._looked_up:
            return self._python(term.parts[0])
        if term.op in BINDERS:
            bound, body = _leading(term, str(term.op))
            function = {"forall": "all", "exists": "any", "sum": "sum"}[str(term.op)]
            return f"{function}({self._python(body)} {self._loops(bound, _guard(body, str(term.op)))})"
        parts = [self._python(part) for part in (term.parts[1:] if term.op == "named" else term.parts)]
        if isinstance(term.op, Symbol) or term.op == "named":
            name = term.op.name if isinstance(term.op, Symbol) else term.name
            return f"{name}({', '.join(parts)})" if parts else name
        if term.op == "-" and len(parts) == 1:
            return f"(-{parts[0]})"
        forms: dict[str, Callable[..., str]] = {
            "not": "(not {})".format,
            "=>": "(not {} or {})".format,
            "ite": "({1} if {0} else {2})".format,
        }
        return forms[term.op](*parts) if term.op in forms else f"({OPERATORS[term.op].join(parts)})"

    def _loops(self, bound: list[Term], guard: Term | None) -> str:
        """Return the Python `for` clauses that loop over a quantifier's variables, `bound`.

        Values that fail the condition `guard` may be skipped. For example, if it requires `gains(p, a)` and the caller
        lists the pairs for which `gains` holds, the loop is over that list and not over every paper and agent.
        """
        loops, left = [], list(bound)
        for atom in _conjuncts(guard):
            if atom.op == "named" and atom.name in self._listed and any(part in left for part in atom.parts[1:]):
                targets = []
                for part in atom.parts[1:]:
                    targets.append(self._name(part) if part in left else "_")
                    left = [variable for variable in left if variable is not part]
                loops.append(f"for {', '.join(targets)}, in all_{atom.name}")
        return " ".join(loops + [f"for {self._name(variable)} in {variable.sort}" for variable in left])

    def _name(self, variable: Term) -> str:
        return self._names.setdefault(variable, f"x{len(self._names)}")


def _leading(term: Term, binder: str) -> tuple[list[Term], Term]:
    """Strip a term's leading quantifiers or sums of the kind `binder`. Return their variables and the rest."""
    bound = []
    while term.op == binder:
        variable, term = term.parts
        bound.append(variable)
    return bound, term


def _guard(body: Term, binder: str) -> Term | None:
    """Return a condition that lets a loop skip values when it evaluates a quantifier over `body`, or else None.

    For "for all x, A implies B" it is A, since an x that fails A cannot make the formula false. For "there exists x
    with A" it is A too.
    """
    if binder == "forall":
        return body.parts[0] if body.op in ("=>", "not") else None
    return body if binder == "exists" else None


def _conjuncts(term: Term | None) -> Iterator[Term]:
    """Yield the formulas that the term joins with "and", at any depth."""
    if term is None:
        return
    if term.op == "and":
        for part in term.parts:
            yield from _conjuncts(part)
    else:
        yield term
