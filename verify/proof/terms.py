"""Formulas about a conference, as syntax trees. The same tree is sent to a solver and evaluated on real runs.

A term is checked when it is built and cannot be changed afterwards, so every term is well formed and well sorted.
Variables are written as the parameters of a lambda. A variable is a paper if its name starts with p or q, a panel (a
set of reviewers) if its name starts with a capital, and otherwise an agent.
"""

import inspect
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NoReturn

AGENT, PAPER, PANEL, BOOL, INT, REAL = "Agent", "Paper", "Panel", "Bool", "Int", "Real"
FINITE = (AGENT, PAPER, PANEL)
"""The types that a variable may have. All are finite, which the proof's facts about sums and minima need."""
SORTS = (*FINITE, BOOL, INT, REAL)
BINDERS = ("forall", "exists", "sum")
SIGNATURES = frozenset(
    [
        ("not", (BOOL,), BOOL),
        ("=>", (BOOL, BOOL), BOOL),
        ("ite", (BOOL, INT, INT), INT),
        ("-", (REAL,), REAL),
        *((operator, (INT, INT), INT) for operator in ("+", "-", "*")),
        *((operator, (sort, sort), BOOL) for operator in ("<=", "<") for sort in (INT, REAL)),
        *(("=", (sort, sort), BOOL) for sort in SORTS),
    ]
)
"""Each solver operator besides `and` and `or`, with the types of its arguments and the type of its result."""
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_NUMERAL = re.compile(r"0|[1-9][0-9]*")


class Sealed:
    """The base of the classes whose instances cannot be changed, and which cannot be subclassed.

    Each of them fills its slots in `__new__`, because an `__init__` could be called again on a finished instance.
    """

    __slots__ = ()

    def __init_subclass__(cls) -> None:
        if cls.__bases__ != (Sealed,):
            raise TypeError("The classes that a proof is made of cannot be subclassed.")

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")


class Symbol(Sealed):
    """A constant, function or relation. Two symbols are different even if they have the same name."""

    __slots__ = ("arguments", "name", "sort")
    name: str
    arguments: tuple[str, ...]
    sort: str

    def __new__(cls, name: str, arguments: Iterable[str], sort: str) -> "Symbol":
        arguments = tuple(arguments)
        if not _is_name(name):
            raise TypeError(f"A symbol's name is a letter and then letters, digits and underscores, unlike {name!r}.")
        if not all(type(each) is str and each in SORTS for each in (*arguments, sort)):
            raise TypeError(f"The symbol {name} has a sort that is not one of {', '.join(SORTS)}.")
        symbol = object.__new__(cls)
        object.__setattr__(symbol, "name", name)
        object.__setattr__(symbol, "arguments", arguments)
        object.__setattr__(symbol, "sort", sort)
        return symbol

    def __call__(self, *arguments: "Term") -> "Term":
        return Term(self, self.sort, arguments)


class Term(Sealed):
    """An immutable expression in the proof's logic: a formula, a number, an agent, a paper or a set of reviewers.

    Two variables are different even if they have the same name.
    """

    __slots__ = ("free_variables", "name", "op", "parts", "sort")
    op: str | Symbol
    """The kind of expression: a symbol, an operator, a quantifier, `sum`, `variable`, `literal` or `named`."""
    sort: str
    parts: tuple["Term", ...]
    """The subexpressions, such as the two sides of a comparison, or the variable and body of a quantifier or sum.

    A term made by `named` has the expression that was given a name, and then that name's arguments.
    """
    name: str
    free_variables: frozenset["Term"]

    def __new__(cls, op: str | Symbol, sort: str, parts: Iterable["Term"] = (), name: str = "") -> "Term":
        parts = tuple(parts)
        sorts, free = [], frozenset[Term]()
        for part in parts:
            sorts.append(require_term(part).sort)
            if part.free_variables:
                free |= part.free_variables
        # Subclasses are refused, because a subclass of str could compare as one text and print as another.
        # Types are compared with `is`, because `in` would call `==`, which a metaclass can override.
        if (type(op) is not str and type(op) is not Symbol) or type(sort) is not str or type(name) is not str:
            raise TypeError(
                "A term's operator must be a symbol or a plain string, and its sort and name plain strings."
            )
        if op == "variable" and sort not in FINITE:
            raise TypeError(f"A variable ranges over agents, papers or panels, and {name!r} has the sort {sort}.")
        if not _is_well_formed(op, sort, parts, tuple(sorts), name):
            head = op.name if isinstance(op, Symbol) else f"{op} {name}".strip()
            raise TypeError(
                f"There is no term {head!r} of sort {sort} with parts of the sorts {sorts}. "
                "Check the number and the types (sorts) of the operator's arguments, and the type of its result."
            )
        term = object.__new__(cls)
        if op == "variable":
            free = frozenset([term])
        elif op in BINDERS:
            free -= {parts[0]}
        object.__setattr__(term, "op", op)
        object.__setattr__(term, "sort", sort)
        object.__setattr__(term, "parts", parts)
        object.__setattr__(term, "name", name)
        object.__setattr__(term, "free_variables", free)
        return term

    def __bool__(self) -> NoReturn:
        raise TypeError("A formula has no truth value in Python. Combine formulas with &, | and ~.")

    def __and__(self, other: "Term") -> "Term":
        return Term("and", BOOL, (self, other))

    def __or__(self, other: "Term") -> "Term":
        return Term("or", BOOL, (self, other))

    def __invert__(self) -> "Term":
        return Term("not", BOOL, (self,))

    def __neg__(self) -> "Term":
        """Negate a score, which reverses the order of scores. No other arithmetic is done on scores."""
        return Term("-", REAL, (self,))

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


def require_term(value: object) -> Term:
    """Return the value if its type is exactly `Term`, or raise. A lookalike could answer differently each time."""
    if type(value) is not Term:
        raise TypeError(f"A term is needed here, and this is a {type(value).__name__}. Build it with terms.py.")
    return value


def _is_name(name: object) -> bool:
    """Whether the name is safe to write into SMT-LIB."""
    return type(name) is str and _NAME.fullmatch(name) is not None


def _is_well_formed(op: str | Symbol, sort: str, parts: tuple[Term, ...], sorts: tuple[str, ...], name: str) -> bool:
    """Whether this operator, result type (`sort`), arguments and name make a well-typed expression.

    `sorts` are the types of the arguments, `parts`.
    """
    if isinstance(op, Symbol):
        return sorts == op.arguments and sort == op.sort
    if op in ("and", "or"):
        return len(parts) >= 2 and {sort, *sorts} == {BOOL}
    if op == "variable":
        return not parts and _is_name(name)
    if op == "literal":
        is_true, is_numeral = name == "true", _NUMERAL.fullmatch(name) is not None
        return not parts and ((sort == BOOL and is_true) or (sort == INT and is_numeral))
    if op == "named":
        return len(parts) >= 1 and sort == sorts[0] and _is_name(name)
    if op in BINDERS:
        return len(parts) == 2 and parts[0].op == "variable" and sort == sorts[1] == (INT if op == "sum" else BOOL)
    return (op, sorts, sort) in SIGNATURES


Body = Callable[..., Term]
"""A function from terms to a term, such as a symbol or a lambda that gives the body of a "for all"."""
TRUE = Term("literal", BOOL, name="true")


def lifted(value: Term | int) -> Term:
    """Return a Python integer as an expression of the proof's logic. An integer expression is returned as it is.

    A score is refused, because a solver that took a sum of scores for a whole number would prove too much.
    """
    if type(value) is Term and value.sort == INT:
        return value
    if type(value) is not int:
        raise TypeError(
            "Only whole numbers can be added and multiplied. "
            "In the proof's formulas, scores are only compared or negated."
        )
    return Term("literal", INT, name=str(value)) if value >= 0 else lifted(0) - -value


def _compared(op: str, one: Term | int, other: Term | int) -> Term:
    return Term(op, BOOL, [side if isinstance(side, Term) else lifted(side) for side in (one, other)])


def same(one: Term, other: Term | int) -> Term:
    """Return the formula that the two sides are equal. Python's `==` compares terms by identity instead."""
    return _compared("=", one, other)


def implies(condition: Term, consequence: Term) -> Term:
    return Term("=>", BOOL, (condition, consequence))


def all_of(formulas: Iterable[Term]) -> Term:
    return Term("and", BOOL, (TRUE, TRUE, *formulas))


def any_of(formulas: Iterable[Term]) -> Term:
    return Term("or", BOOL, (~TRUE, ~TRUE, *formulas))


def when(condition: Term, value: Term | int = 1) -> Term:
    """Return a term that equals the value if the condition holds, and 0 otherwise."""
    return Term("ite", INT, (condition, lifted(value), lifted(0)))


def named(name: str, meaning: Term, *arguments: Term) -> Term:
    """Give the expression `meaning` a name and arguments, such as `load_before(a)`, without changing what it means.

    Code that evaluates a formula on a real run of CoBRA can then look that value up, instead of computing it.
    """
    return Term("named", meaning.sort, (meaning, *arguments), name)


def variables(names: Body | Sequence[str]) -> list[Term]:
    """New variables with these names, or with the names of this lambda's parameters."""
    listed = list(inspect.signature(names).parameters) if callable(names) else names
    return [Term("variable", _sort_named(name), name=name) for name in listed]


def _sort_named(name: str) -> str:
    """Return the type that a variable's name implies: a set of reviewers (a capital), a paper (p or q), or an agent."""
    if name[:1].isupper():
        return PANEL
    return PAPER if name.startswith(("p", "q")) else AGENT


def fresh(variable: Term) -> Term:
    """Return a new variable with the same type and name, which no existing expression can contain."""
    return Term("variable", variable.sort, name=variable.name)


def bind(binder: str, bound: Sequence[Term], body: Term) -> Term:
    """Wrap the body in a "forall", "exists" or "sum" over each variable in `bound`.

    Every occurrence of those variables is bound. To avoid capturing any by accident, make them with `fresh`.
    """
    if binder not in BINDERS:
        raise TypeError(
            f"A binder is one of {', '.join(BINDERS)}, unlike {binder!r}. "
            "It is the quantifier or sum to put around the body."
        )
    for variable in reversed(bound):
        body = Term(binder, INT, (variable, lifted(body))) if binder == "sum" else Term(binder, BOOL, (variable, body))
    return body


def forall(body: Body, names: Sequence[str] | None = None) -> Term:
    return bind("forall", bound := variables(names or body), body(*bound))


def exists(body: Body, names: Sequence[str] | None = None) -> Term:
    return bind("exists", bound := variables(names or body), body(*bound))


def total(body: Body, names: Sequence[str] | None = None) -> Term:
    """The sum of the body over all values of its variables."""
    return bind("sum", bound := variables(names or body), body(*bound))


def count(condition: Body, names: Sequence[str] | None = None) -> Term:
    """Return a term for the number of values of the condition's variables that meet the condition."""
    return total(lambda *bound: when(condition(*bound)), names or list(inspect.signature(condition).parameters))


def symbols(*terms: Term) -> set[Symbol]:
    """Return every symbol that occurs in the terms."""
    found, waiting = set(), list(terms)
    while waiting:
        term = waiting.pop()
        waiting += term.parts
        if isinstance(term.op, Symbol):
            found.add(term.op)
    return found


def substituted(term: Term, values: Mapping[Term, Term], meanings: Mapping[Symbol, Body] | None = None) -> Term:
    """The term with `values` for its free variables and `meanings` for its symbols, all replaced at once.

    Quantifiers and sums get new variables, so that putting x for y in "for all x, f(x, y)" keeps the two x apart.
    """
    if not meanings and term.free_variables.isdisjoint(values):
        return term
    if term.op in ("variable", "literal"):
        return values.get(term, term)
    if term.op in BINDERS:
        values = {**values, term.parts[0]: fresh(term.parts[0])}
    parts = [substituted(part, values, meanings) for part in term.parts]
    if meanings and isinstance(term.op, Symbol) and term.op in meanings:
        return meanings[term.op](*parts)
    return Term(term.op, term.sort, parts, term.name)


class Function(Sealed):
    """A function from expressions to an expression, made by calling a lambda once on variables and keeping the result.

    Applying it substitutes into that result, so it means the same wherever it is applied.
    """

    __slots__ = ("body", "parameters")
    parameters: tuple[Term, ...]
    body: Term

    def __new__(cls, body: Body, names: Sequence[str] | None = None) -> "Function":
        parameters = tuple(variables(body if names is None else names))
        term = require_term(body(*parameters))
        function = object.__new__(cls)
        object.__setattr__(function, "parameters", parameters)
        object.__setattr__(function, "body", term)
        return function

    def __call__(self, *arguments: Term) -> Term:
        sorts = [parameter.sort for parameter in self.parameters]
        if [require_term(argument).sort for argument in arguments] != sorts:
            raise TypeError(
                f"This function takes arguments of the sorts {sorts}. Give one of each type, in that order."
            )
        return substituted(self.body, dict(zip(self.parameters, arguments, strict=True)))
