"""Evaluates a formula on a concrete conference, by compiling it to Python."""

from collections.abc import Callable, Collection, Iterator, Mapping
from types import MappingProxyType
from typing import Any

from verify.proof.terms import BINDERS, Symbol, Term

World = Mapping[str, Any]
"""The values of each finite sort, and each symbol, by name. A relation `r` may list its tuples as `all_r`."""
OPERATORS = MappingProxyType(
    {"and": " and ", "or": " or ", "=": " == ", "+": " + ", "-": " - ", "*": " * ", "<=": " <= ", "<": " < "}
)


class Reading:
    """`looked_up` are the named notions that the world provides, and `listed` those of them whose tuples it lists."""

    def __init__(self, formula: Term, looked_up: Collection[str] = (), listed: Collection[str] = ()) -> None:
        self._looked_up, self._listed = looked_up, listed
        self._names: dict[Term, str] = {}
        bound, body = _leading(formula, "forall")
        case = "".join(f"({variable.sort!r}, {self._name(variable)}), " for variable in bound)
        loops = self._loops(bound, _guard(body, "forall")) or "for _ in [0]"
        self._code = compile(f"next((({case}) {loops} if not {self._python(body)}), None)", "<rule>", "eval")

    def breach(self, world: World) -> tuple[tuple[str, int], ...] | None:
        """None if the formula is true, and otherwise a case where it fails, with a value for each leading "for all"."""
        found: tuple[tuple[str, int], ...] | None = eval(self._code, dict(world))
        return found

    def _python(self, term: Term) -> str:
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
        parts = [self._python(part) for part in term.parts[term.op == "named" :]]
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
        """Only values for which the guard is true can matter, so a listed relation in it supplies them."""
        loops, left = [], list(bound)
        for atom in _conjuncts(guard) if guard is not None else ():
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
    bound = []
    while term.op == binder:
        variable, term = term.parts
        bound.append(variable)
    return bound, term


def _guard(body: Term, binder: str) -> Term | None:
    if binder == "forall":
        return body.parts[0] if body.op in ("=>", "not") else None
    return body if binder == "exists" else None


def _conjuncts(term: Term) -> Iterator[Term]:
    if term.op == "and":
        for part in term.parts:
            yield from _conjuncts(part)
    else:
        yield term
