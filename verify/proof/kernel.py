"""The trusted base of the proof: the only ways to make a theorem, and how each inference is written for a solver.

A `Theorem` is true for all values of its free variables, in every conference that meets its assumptions, provided that
each of its obligations, the questions for the solver, is unsatisfiable. A conference has finitely many agents, papers
and panels (sets of reviewers), and at least one of each. A symbol that `define` or `minimal` introduced has the meaning
given there, and any other symbol has any meaning.
"""

from collections.abc import Callable, Iterable, Sequence

from verify.errors import HarnessError
from verify.proof.terms import (
    AGENT,
    BINDERS,
    BOOL,
    FINITE,
    PANEL,
    PAPER,
    Body,
    Function,
    Sealed,
    Symbol,
    Term,
    bind,
    fresh,
    implies,
    lifted,
    require_term,
    same,
    substituted,
    variables,
    when,
)

FACTS = (
    ("linearity", "If a linear combination of functions is nowhere negative, neither is that of their sums."),
    ("a point", "Just one agent, paper or panel equals a given one."),
    ("order", "A double sum may be taken in either order."),
    ("least", "A non-empty finite set has a member of least value."),
    ("minimal", "If some relation on finite sets has a property, then so does one that is minimal under inclusion."),
)
"""The name and statement of each fact about finite sets that the proof may use without proving it."""


class Obligation(Sealed):
    """A question for the solver: whether the claim follows from the premises."""

    __slots__ = ("claim", "name", "premises")
    name: str
    premises: tuple[Term, ...]
    claim: Term

    def __new__(cls, name: str, premises: Iterable[Term], claim: Term) -> "Obligation":
        # The name goes into the solver's script as a comment, which a line break would end.
        require(type(name) is str and name.isprintable(), f"the name {name!r} is not one line of printable text")
        obligation = object.__new__(cls)
        object.__setattr__(obligation, "name", name)
        object.__setattr__(obligation, "premises", tuple(map(_formula, premises)))
        object.__setattr__(obligation, "claim", _formula(claim))
        return obligation

    def smtlib(self) -> str:
        """Return an SMT-LIB script that is unsatisfiable only if the claim follows from the premises."""
        printer = Printer()
        asserted = [f"(assert {printer.text(formula)})" for formula in (*self.premises, ~self.claim)]
        body = "\n".join([*printer.declarations, *asserted])
        sorts = (AGENT, PAPER, PANEL) if PANEL in body else (AGENT, PAPER)
        head = [f"; {self.name}", "(set-logic ALL)", *(f"(declare-sort {sort} 0)" for sort in sorts)]
        return "\n".join([*head, body, "(check-sat)", ""])


class Theorem(Sealed):
    """A derived formula, with the assumptions that it rests on and the inferences that a solver must still confirm."""

    __slots__ = ("assumptions", "formula", "introduced", "obligations")
    formula: Term
    assumptions: frozenset[Term]
    obligations: tuple[Obligation, ...]
    introduced: frozenset[Symbol]
    """The symbols that this theorem relies on and that the proof itself gave a meaning, with `define` or `minimal`."""

    def __new__(cls, *arguments: object) -> "Theorem":
        raise HarnessError(
            "The proof is malformed: a theorem must be proved, or be an instance of a listed fact. "
            "Make one with a function of verify/proof/kernel.py, whose `FACTS` lists the facts that need no proof."
        )

    def __call__(self, *values: Term) -> "Theorem":
        """Return the special case of this "for all" theorem in which its variables have these values."""
        return _theorem(_opened(self.formula, "forall", *values), sources=[self])


def _theorem(
    formula: Term,
    *,
    sources: Sequence[Theorem] = (),
    assumptions: Sequence[Term] = (),
    obligations: Sequence[Obligation] = (),
    introduced: Sequence[Symbol] = (),
) -> Theorem:
    """Make a theorem with the given assumptions, solver questions and defined symbols, plus those of its `sources`."""
    require(all(type(source) is Theorem for source in sources), "a theorem rests on something that is no theorem")
    inherited = [obligation for source in sources for obligation in source.obligations]
    theorem = object.__new__(Theorem)
    object.__setattr__(theorem, "formula", _formula(formula))
    object.__setattr__(theorem, "assumptions", frozenset(assumptions).union(*(each.assumptions for each in sources)))
    object.__setattr__(theorem, "obligations", tuple(dict.fromkeys([*inherited, *obligations])))
    object.__setattr__(theorem, "introduced", frozenset(introduced).union(*(each.introduced for each in sources)))
    return theorem


# Logic


def assume(formula: Term) -> Theorem:
    """Return the formula as a theorem that has the formula itself as its assumption."""
    require(not _formula(formula).free_variables, "an assumption must have no free variable")
    return _theorem(formula, assumptions=[formula])


def step(name: str, formula: Term, by: Callable[..., Iterable[Theorem]]) -> Theorem:
    """Return the formula as a theorem, on condition that a solver derives it from the premises that `by` returns.

    `by` is called with a fresh variable for each leading "for all" of the formula.
    """
    body, fixed = _formula(formula), []
    while body.op == "forall":
        variable, body = body.parts
        fixed.append(fresh(variable))
    claim = _opened(formula, "forall", *fixed)
    premises = list(by(*fixed))
    require(all(type(premise) is Theorem for premise in premises), f"{name!r} rests on something that is no theorem")
    obligation = Obligation(name, [premise.formula for premise in premises], claim)
    return _theorem(formula, sources=premises, obligations=[obligation])


def example(formula: Term, *values: Term) -> Theorem:
    """The theorem that an "exists" formula holds if its body holds at these values."""
    return _theorem(implies(_opened(formula, "exists", *values), formula))


def define(name: str, meaning: Body) -> tuple[Symbol, Theorem]:
    """Return a new symbol, and the theorem that the symbol equals `meaning`.

    The symbol is made after `meaning` is evaluated, so the definition cannot be circular.
    """
    function = Function(meaning)
    symbol = Symbol(name, [parameter.sort for parameter in function.parameters], function.body.sort)
    formula = bind("forall", function.parameters, same(symbol(*function.parameters), function.body))
    require(not formula.free_variables, "a definition must have no free variable")
    return symbol, _theorem(formula, introduced=[symbol])


# The facts about finite sets that are accepted without proof, as listed in `FACTS`


def linearity(*weighted: tuple[Term, Term]) -> Theorem:
    """Return the theorem that a weighted total of sums is not negative if it is not negative term by term.

    Each argument is a (weight, sum) pair. For example, (2, sum of f) and (-1, sum of g) give: if 2 f(x) - g(x) >= 0 for
    every x, then 2 (sum of f) - (sum of g) >= 0. x is a new variable, so no weight can depend on it.
    """
    pairs = [(lifted(weight), _meaning(lifted(whole))) for weight, whole in weighted]
    require(bool(pairs) and all(whole.op == "sum" for _, whole in pairs), "linearity is about one or more sums")
    x = fresh(pairs[0][1].parts[0])
    pointwise = sum((weight * _opened(whole, "sum", x) for weight, whole in pairs), lifted(0))
    summed = sum((weight * whole for weight, whole in pairs), lifted(0))
    return _theorem(implies(bind("forall", [x], pointwise >= 0), summed >= 0))


def point(value: Term) -> Theorem:
    """Return the theorem that exactly one agent, paper or set of reviewers equals the value: the count of them is 1."""
    x = Term("variable", require_term(value).sort, name="x")
    return _theorem(same(bind("sum", [x], when(same(x, value))), 1))


def order(body: Body) -> Theorem:
    """Return the theorem that nested sums can be reversed, as in: sum over p, a of `body` = sum over a, p of `body`."""
    f = Function(body)
    return _theorem(same(bind("sum", f.parameters, f.body), bind("sum", f.parameters[::-1], f.body)))


def least(condition: Body, value: Body) -> Theorem:
    """Return the theorem that if anything meets the condition, then something that meets it has the least value."""
    has, worth = Function(condition), Function(value)
    require(len(has.parameters) == 1, "the condition of a least member must have one variable")
    x, y = fresh(has.parameters[0]), fresh(has.parameters[0])
    is_least = has(x) & bind("forall", [y], implies(has(y), worth(x) <= worth(y)))
    return _theorem(implies(bind("exists", [x], has(x)), bind("exists", [x], is_least)))


def minimal(name: str, names: Sequence[str], has: Callable[[Symbol], Term]) -> tuple[Symbol, Callable[[Body], Theorem]]:
    """Return a new relation, minimal under inclusion among those with the property `has`, and a source of theorems.

    `names` are the relation's variables. The source is a function that takes any other relation. It gives the theorem
    that if the other has the property, then the new relation has it too and is no proper superset of the other.
    """
    names = tuple(names)
    sorts = [variable.sort for variable in variables(names)]
    hole = Symbol(name, sorts, BOOL)
    template = _formula(has(hole))
    require(not template.free_variables, "the property of a minimal relation must have no free variable")
    chosen = Symbol(name, sorts, BOOL)  # Made only now, so that the property that defines it cannot refer to it.

    def against(relation: Body) -> Theorem:
        other, ours = Function(relation, names), Function(chosen, names)
        theirs, own = substituted(template, {}, {hole: other}), substituted(template, {}, {hole: ours})
        covered = implies(_is_subset(other, ours), _is_subset(ours, other))
        return _theorem(implies(theirs, own & covered), introduced=[chosen])

    return chosen, against


def _is_subset(small: Function, large: Function) -> Term:
    """Return the formula that the relation `small` is a subset of the relation `large`.

    The variables are fresh on each call, because either relation may mention any variable of an earlier theorem.
    """
    bound = [fresh(parameter) for parameter in small.parameters]
    return bind("forall", bound, implies(small(*bound), large(*bound)))


# SMT-LIB


class Printer:
    """Writes formulas in SMT-LIB, the solver's language.

    Two formulas get the same text from one printer only if they mean the same.

    The names of bound variables make no difference to the text. Each symbol and each free variable is numbered, so two
    with one name stay apart. A sum becomes a function, of which the solver knows nothing, of the agents, papers and
    panels that it mentions. Every variable is one of those, so that function's arguments cover all its free variables.
    """

    def __init__(self) -> None:
        self.declarations: list[str] = []
        self._names: dict[object, str] = {}

    def text(self, term: Term, bound: dict[Term, str] | None = None, holes: list[Term] | None = None) -> str:
        """Return the term in SMT-LIB, the solver's language.

        `bound` names the bound variables. Inside a sum, `holes` collects the agents, papers and sets of reviewers that
        the sum depends on, which are written as placeholders.
        """
        term, bound = _meaning(term), bound or {}
        if holes is not None and term.sort in FINITE and term.free_variables.isdisjoint(bound):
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
            # Numbering by nesting depth keeps this name apart from those of the quantifiers inside the body.
            name = f"{variable.sort.lower()}{_height(body)}"
            return f"({term.op} (({name} {variable.sort})) {self.text(body, bound | {variable: name}, holes)})"
        elif isinstance(term.op, Symbol):
            head, parts = self._declared(term.op, term.op.name, term.op.arguments, term.sort), list(term.parts)
        else:
            head, parts = term.op, list(term.parts)
        return f"({head} {' '.join(self.text(part, bound, holes) for part in parts)})" if parts else head

    def _declared(self, key: object, stem: str, arguments: Sequence[str], sort: str, comment: str = "") -> str:
        """Return the numbered SMT-LIB name for a symbol, a free variable or a sum, declaring it on first use."""
        if key not in self._names:
            self._names[key] = f"{stem}.{len(self._names)}"
            self.declarations.append(f"(declare-fun {self._names[key]} ({' '.join(arguments)}) {sort}){comment}")
        return self._names[key]


def _height(term: Term) -> int:
    """Return how deeply quantifiers and sums are nested in the term."""
    term = _meaning(term)
    return max(map(_height, term.parts), default=0) + (term.op in BINDERS)


def _meaning(term: Term) -> Term:
    """Strip any label that `named` put on a term, and return the term under it. An unlabelled term is unchanged."""
    return _meaning(term.parts[0]) if term.op == "named" else term


def _opened(term: Term, binder: str, *values: Term) -> Term:
    """Return the body of a quantifier or sum, with these values in place of its leading variables.

    For example, "for all x, for all y, f(x, y)" with the one value c gives "for all y, f(c, y)".
    """
    term, chosen = require_term(term), {}
    for value in map(require_term, values):
        term = _meaning(term)
        require(term.op == binder and term.parts[0].sort == value.sort, f"a {binder} over each {value.sort} is needed")
        variable, term = term.parts
        chosen[variable] = value  # If nested quantifiers or sums reuse a variable, the inner one's value wins.
    return substituted(term, chosen)


def _formula(value: Term) -> Term:
    """Return the value if it is a true-or-false formula, and otherwise raise an error that the proof is malformed."""
    require(type(value) is Term and value.sort == BOOL, "something that is no formula is used as one")
    return value


def require(condition: bool, complaint: str) -> None:
    """Raise an error that the proof is malformed, with `complaint` as the reason, unless the condition holds."""
    if not condition:
        raise HarnessError(f"The proof is malformed: {complaint}.")
