"""Formulas about a conference, as trees. A solver and a concrete run read the same tree.

A variable is a lambda's parameter. It is a paper if its name starts with p or q, and otherwise an agent.
"""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

AGENT, PAPER, BOOL, INT, REAL = "Agent", "Paper", "Bool", "Int", "Real"
BINDERS = ("forall", "exists", "sum")


@dataclass(frozen=True, eq=False)
class Symbol:
    """A constant, function or relation. Two of one name are still two."""

    name: str
    arguments: tuple[str, ...]
    sort: str

    def __call__(self, *arguments: "Term") -> "Term":
        if tuple(argument.sort for argument in arguments) != self.arguments:
            raise TypeError(f"{self.name} takes {self.arguments}")
        return Term(self, self.sort, arguments)


@dataclass(frozen=True, eq=False)
class Term:
    op: str | Symbol
    """A symbol, one of SMT-LIB's operators, a binder, or `variable`, `literal` or `named`."""
    sort: str
    parts: tuple["Term", ...] = ()
    """For a binder, its variable and its body. For `named`, the meaning and then the arguments."""
    name: str = ""

    def __bool__(self) -> NoReturn:
        raise TypeError("a formula has no truth value here: use &, | and ~")

    def __and__(self, other: "Term") -> "Term":
        return Term("and", BOOL, (self, other))

    def __or__(self, other: "Term") -> "Term":
        return Term("or", BOOL, (self, other))

    def __invert__(self) -> "Term":
        return Term("not", BOOL, (self,))

    def __add__(self, other: "Term | int") -> "Term":
        return Term("+", INT, (lifted(self), lifted(other)))

    def __sub__(self, other: "Term | int") -> "Term":
        return Term("-", INT, (lifted(self), lifted(other)))

    def __mul__(self, other: "Term | int") -> "Term":
        return Term("*", INT, (lifted(self), lifted(other)))

    def __le__(self, other: "Term | int") -> "Term":
        return _compared("<=", self, other)

    def __lt__(self, other: "Term | int") -> "Term":
        return _compared("<", self, other)

    def __ge__(self, other: "Term | int") -> "Term":
        return _compared("<=", other, self)

    def __gt__(self, other: "Term | int") -> "Term":
        return _compared("<", other, self)


Body = Callable[..., Term]
TRUE = Term("literal", BOOL, name="true")


def lifted(value: Term | int) -> Term:
    """Arithmetic and sums are on whole numbers. A solver that took a sum of scores for one would prove too much."""
    if isinstance(value, Term) and value.sort == INT:
        return value
    if type(value) is not int:
        raise TypeError("only whole numbers can be added and multiplied")
    return Term("literal", INT, name=str(value)) if value >= 0 else lifted(0) - -value


def _compared(op: str, one: Term | int, other: Term | int) -> Term:
    one, other = (side if isinstance(side, Term) else lifted(side) for side in (one, other))
    if one.sort != other.sort:
        raise TypeError(f"{one.sort} cannot be compared with {other.sort}")
    return Term(op, BOOL, (one, other))


def same(one: Term, other: Term | int) -> Term:
    return _compared("=", one, other)


def implies(condition: Term, consequence: Term) -> Term:
    return Term("=>", BOOL, (condition, consequence))


def all_of(formulas: Iterable[Term]) -> Term:
    return Term("and", BOOL, (TRUE, TRUE, *formulas))


def any_of(formulas: Iterable[Term]) -> Term:
    return Term("or", BOOL, (~TRUE, ~TRUE, *formulas))


def when(condition: Term, value: Term | int = 1) -> Term:
    """The value if the condition holds, and otherwise 0."""
    return Term("ite", INT, (condition, lifted(value), lifted(0)))


def named(name: str, meaning: Term, *arguments: Term) -> Term:
    """Just its meaning. A concrete run may look it up under the name, and not work it out."""
    return Term("named", meaning.sort, (meaning, *arguments), name)


def variables(names: Body | Sequence[str]) -> list[Term]:
    listed = list(inspect.signature(names).parameters) if callable(names) else names
    return [Term("variable", PAPER if name[0] in "pq" else AGENT, name=name) for name in listed]


def bind(binder: str, bound: Sequence[Term], body: Term) -> Term:
    for variable in reversed(bound):
        body = Term(binder, body.sort, (variable, lifted(body) if binder == "sum" else body))
    return body


def forall(body: Body, names: Sequence[str] | None = None) -> Term:
    return bind("forall", bound := variables(names or body), body(*bound))


def exists(body: Body, names: Sequence[str] | None = None) -> Term:
    return bind("exists", bound := variables(names or body), body(*bound))


def total(body: Body, names: Sequence[str] | None = None) -> Term:
    """The sum over all agents, or all papers."""
    return bind("sum", bound := variables(names or body), body(*bound))


def count(condition: Body, names: Sequence[str] | None = None) -> Term:
    return total(lambda *bound: when(condition(*bound)), names or list(inspect.signature(condition).parameters))


def free_variables(term: Term) -> set[Term]:
    found = {term} if term.op == "variable" else set().union(*map(free_variables, term.parts))
    return found - {term.parts[0]} if term.op in BINDERS else found


def symbols(term: Term) -> set[Symbol]:
    return ({term.op} if isinstance(term.op, Symbol) else set()).union(*map(symbols, term.parts))


def substituted(term: Term, values: Mapping[Term, Term], relations: Mapping[Symbol, "Function"] = {}) -> Term:
    """Every bound variable is made anew, so none can capture a value's."""
    if term.op == "variable":
        return values.get(term, term)
    if term.op == "literal":
        return term
    if term.op in BINDERS:
        values = {**values, term.parts[0]: replace(term.parts[0])}
    parts = tuple(substituted(part, values, relations) for part in term.parts)
    return (
        relations[term.op](*parts)
        if isinstance(term.op, Symbol) and term.op in relations
        else Term(term.op, term.sort, parts, term.name)
    )


class Function:
    """A lambda, called just once, so that it means the same wherever it is applied."""

    def __init__(self, body: Body, names: Sequence[str] | None = None) -> None:
        self.parameters = variables(names or body)
        self.body = body(*self.parameters)

    def __call__(self, *arguments: Term) -> Term:
        if [argument.sort for argument in arguments] != [parameter.sort for parameter in self.parameters]:
            raise TypeError(f"this takes {[parameter.sort for parameter in self.parameters]}")
        return substituted(self.body, dict(zip(self.parameters, arguments, strict=True)))
