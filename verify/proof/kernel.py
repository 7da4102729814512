"""What the proof has to trust, besides the solver: how a theorem can be made, and how a solver is asked.

A `Theorem` comes only from the functions here. It is true, for all values of its free variables, in every finite
conference with an agent and a paper that meets its assumptions, provided that each of its obligations is unsatisfiable.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from verify.errors import HarnessError
from verify.proof.terms import (
    AGENT,
    BINDERS,
    BOOL,
    PAPER,
    Body,
    Function,
    Symbol,
    Term,
    bind,
    free_variables,
    implies,
    lifted,
    same,
    substituted,
    variables,
    when,
)

FACTS = {
    "linearity": "If a linear combination of functions is nowhere negative, neither is that of their sums.",
    "a point": "Just one agent, or paper, equals a given one.",
    "order": "A double sum may be taken in either order.",
    "least": "A non-empty finite set has a member of least value.",
    "minimal": "If some relation on finite sets has a property, then so does one that is minimal under inclusion.",
}
_KEY = object()


@dataclass(frozen=True, eq=False)
class Obligation:
    name: str
    premises: tuple[Term, ...]
    claim: Term

    def smtlib(self) -> str:
        """Unsatisfiable only if the claim follows from the premises."""
        printer = Printer()
        asserted = [f"(assert {printer.text(formula)})" for formula in (*self.premises, ~self.claim)]
        head = [f"; {self.name}", "(set-logic ALL)", f"(declare-sort {AGENT} 0)", f"(declare-sort {PAPER} 0)"]
        return "\n".join([*head, *printer.declarations, *asserted, "(check-sat)", ""])


class Theorem:
    def __init__(self, key: object, formula: Term, *sources: "Theorem") -> None:
        _require(key is _KEY, "a theorem must be proved, or be an instance of a listed fact")
        self.formula = formula
        self.assumptions: set[Term] = {assumption for source in sources for assumption in source.assumptions}
        self.obligations: dict[Obligation, None] = {each: None for source in sources for each in source.obligations}

    def __call__(self, *values: Term) -> "Theorem":
        """What holds for all holds for these."""
        return Theorem(_KEY, _opened(self.formula, "forall", *values), self)


# Logic


def assume(formula: Term) -> Theorem:
    _require(not free_variables(formula), "an assumption must have no free variable")
    theorem = Theorem(_KEY, formula)
    theorem.assumptions.add(formula)
    return theorem


def step(name: str, formula: Term, by: Callable[..., Iterable[Theorem]]) -> Theorem:
    """The formula, on the solver's word. `by` gets new variables for its leading "for all", and gives the premises."""
    claim, fixed = formula, []
    while claim.op == "forall":
        fixed.append(replace(claim.parts[0]))
        claim = _opened(claim, "forall", fixed[-1])
    premises = list(by(*fixed))
    _require(all(type(premise) is Theorem for premise in premises), f"{name} rests on something that is no theorem")
    theorem = Theorem(_KEY, formula, *premises)
    theorem.obligations[Obligation(name, tuple(premise.formula for premise in premises), claim)] = None
    return theorem


def example(formula: Term, *values: Term) -> Theorem:
    """What holds for these holds for some."""
    return Theorem(_KEY, implies(_opened(formula, "exists", *values), formula))


def define(name: str, meaning: Body) -> tuple[Symbol, Theorem]:
    """A new symbol, and what it stands for."""
    function = Function(meaning)
    symbol = Symbol(name, tuple(parameter.sort for parameter in function.parameters), function.body.sort)
    formula = bind("forall", function.parameters, same(symbol(*function.parameters), function.body))
    _require(not free_variables(formula), "a definition must have no free variable")
    return symbol, Theorem(_KEY, formula)


# The facts about finite sets


def linearity(*weighted: tuple[Term, Term]) -> Theorem:
    """Each pair is a weight and a sum. The variable is new, so no weight can depend on it."""
    x = replace(_meaning(weighted[0][1]).parts[0])
    pointwise = sum((weight * _opened(whole, "sum", x) for weight, whole in weighted), lifted(0))
    summed = sum((weight * whole for weight, whole in weighted), lifted(0))
    return Theorem(_KEY, implies(bind("forall", [x], pointwise >= 0), summed >= 0))


def point(value: Term) -> Theorem:
    (x,) = variables([{AGENT: "a", PAPER: "p"}[value.sort]])
    return Theorem(_KEY, same(bind("sum", [x], when(same(x, value))), 1))


def order(body: Body) -> Theorem:
    f = Function(body)
    return Theorem(_KEY, same(bind("sum", f.parameters, f.body), bind("sum", f.parameters[::-1], f.body)))


def least(condition: Body, value: Body) -> Theorem:
    has, worth = Function(condition), Function(value)
    x, y = (replace(has.parameters[0]) for _ in range(2))
    is_least = has(x) & bind("forall", [y], implies(has(y), worth(x) <= worth(y)))
    return Theorem(_KEY, implies(bind("exists", [x], has(x)), bind("exists", [x], is_least)))


def minimal(name: str, names: Sequence[str], has: Callable[[Symbol], Term]) -> tuple[Symbol, Callable[[Body], Theorem]]:
    """A new relation, and for any other that has the property: the new one has it too, and is no proper superset."""
    bound = variables(names)
    hole, chosen = (Symbol(name, tuple(variable.sort for variable in bound), BOOL) for _ in range(2))
    template = has(hole)
    _require(not free_variables(template), "the property must have no free variable")

    def against(relation: Body) -> Theorem:
        other, ours = Function(relation, names), Function(chosen, names)
        theirs, own = (substituted(template, {}, {hole: filler}) for filler in (other, ours))
        inside, covers = (
            bind("forall", bound, implies(x(*bound), y(*bound))) for x, y in ((other, ours), (ours, other))
        )
        return Theorem(_KEY, implies(theirs, own & implies(inside, covers)))

    return chosen, against


# SMT-LIB


class Printer:
    """Formulas that differ only in the names of bound variables get the same text.

    A sum becomes a function, of which the solver knows nothing, of the agents and papers that it mentions.
    """

    def __init__(self) -> None:
        self.declarations: list[str] = []
        self._names: dict[object, str] = {}

    def text(self, term: Term, bound: dict[Term, str] | None = None, holes: list[Term] | None = None) -> str:
        """Inside a sum, `holes` collects each agent or paper that does not depend on what the sum binds."""
        term, bound = _meaning(term), bound or {}
        if holes is not None and term.sort in (AGENT, PAPER) and not free_variables(term) & bound.keys():
            holes.append(term)
            return f"?{term.sort}"
        if term.op == "literal":
            return term.name
        if term.op == "variable":
            return bound.get(term) or self._declared(term, term.name, (), term.sort)
        if term.op == "sum" and holes is None:
            parts: list[Term] = []
            shape = self.text(term, {}, parts)
            head = self._declared(shape, "sum", [part.sort for part in parts], term.sort, f" ; {shape}")
        elif term.op in BINDERS:
            variable, body = term.parts
            name = f"{variable.sort.lower()}{_height(body)}"  # so it differs from every binder inside it
            return f"({term.op} (({name} {variable.sort})) {self.text(body, bound | {variable: name}, holes)})"
        elif isinstance(term.op, Symbol):
            head, parts = self._declared(term.op, term.op.name, term.op.arguments, term.sort), list(term.parts)
        else:
            head, parts = term.op, list(term.parts)
        return f"({head} {' '.join(self.text(part, bound, holes) for part in parts)})" if parts else head

    def _declared(self, key: object, stem: str, arguments: Sequence[str], sort: str, comment: str = "") -> str:
        if key not in self._names:
            self._names[key] = f"{stem}.{len(self._names)}"
            self.declarations.append(f"(declare-fun {self._names[key]} ({' '.join(arguments)}) {sort}){comment}")
        return self._names[key]


def _height(term: Term) -> int:
    term = _meaning(term)
    return max(map(_height, term.parts), default=0) + (term.op in BINDERS)


def _meaning(term: Term) -> Term:
    return _meaning(term.parts[0]) if term.op == "named" else term


def _opened(term: Term, binder: str, *values: Term) -> Term:
    for value in values:
        term = _meaning(term)
        _require(term.op == binder and term.parts[0].sort == value.sort, f"expected a {binder} over each {value.sort}")
        term = substituted(term.parts[1], {term.parts[0]: value})
    return term


def _require(condition: bool, complaint: str) -> None:
    if not condition:
        raise HarnessError(f"the proof is malformed: {complaint}")
