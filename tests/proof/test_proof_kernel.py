"""The kernel gives no false theorem, neither in a known way nor when its rules are applied at random."""

import ast
import copy
import operator
import pkgutil
import random
from collections import Counter
from contextlib import suppress
from fractions import Fraction
from importlib import import_module
from itertools import combinations, pairwise, product
from types import SimpleNamespace

import pytest
import z3

import verify.proof
from tests.samples import ROOT
from verify.errors import HarnessError
from verify.proof import kernel, terms
from verify.proof.kernel import Obligation, Theorem
from verify.proof.obligations import checked, obligations_of
from verify.proof.terms import (
    AGENT,
    BINDERS,
    BOOL,
    INT,
    PANEL,
    PAPER,
    REAL,
    TRUE,
    Function,
    Symbol,
    Term,
    all_of,
    bind,
    count,
    exists,
    forall,
    implies,
    lifted,
    named,
    same,
    substituted,
    total,
    variables,
    when,
)
from verify.proof.theorem import Goal
from verify.support.deadline import Deadline

inside, twin = Symbol("inside", [AGENT], BOOL), Symbol("inside", [AGENT], BOOL)
reviews, on = Symbol("reviews", [PAPER, AGENT], BOOL), Symbol("on", [PANEL, AGENT], BOOL)
author, rounds = Symbol("author", [PAPER], AGENT), Symbol("rounds", [AGENT], INT)
score = Symbol("score", [PAPER, AGENT], REAL)
someone, k = Symbol("someone", [], AGENT), Symbol("k", [], INT)
CONSTANTS = [someone, k, Symbol("sum", [], PAPER), Symbol("agent0", [], PANEL)]
SYMBOLS = [inside, twin, reviews, on, author, rounds, score, *CONSTANTS]
REFUSALS = (TypeError, AttributeError, HarnessError)
FALSE = ~TRUE


def answer(claim, *premises):
    (result,) = checked([Obligation("a question", premises, claim)], Deadline())
    return result.answer


def subterms(term):
    yield term
    for part in term.parts:
        yield from subterms(part)


def variables_in(term):
    """Both the free and the bound variables, in a repeatable order."""
    return list(dict.fromkeys(each for each in subterms(term) if each.op == "variable"))


# What a term means. This shares no code with the kernel, and works out free variables for itself.

OPERATIONS = {
    "not": operator.not_,
    "=": operator.eq,
    "<=": operator.le,
    "<": operator.lt,
    "+": operator.add,
    "*": operator.mul,
    "-": lambda *sides: sides[0] - sides[1] if len(sides) == 2 else -sides[0],
    "ite": lambda condition, one, other: one if condition else other,
}


def free_in(term):
    if term.op == "variable":
        return [term]
    found = dict.fromkeys(variable for part in term.parts for variable in free_in(part))
    return [variable for variable in found if term.op not in BINDERS or variable is not term.parts[0]]


class Conference:
    """A small conference, in which a symbol has a random meaning unless it was defined or chosen."""

    def __init__(self, rng, agents):
        self.rng, self.tables = rng, {}
        self.ranges = {AGENT: range(agents), PAPER: range(rng.randint(1, 2)), PANEL: range(rng.randint(1, 2))}
        self.ranges |= {BOOL: (False, True), INT: range(-1, 3), REAL: [Fraction(n, 3) for n in range(-1, 3)]}

    def tuples(self, sorts):
        return list(product(*(self.ranges[sort] for sort in sorts)))

    def table(self, symbol):
        if symbol not in self.tables:
            values = self.ranges[symbol.sort]
            self.tables[symbol] = {case: self.rng.choice(values) for case in self.tuples(symbol.arguments)}
        return self.tables[symbol]

    def value(self, term, values):
        op, parts = term.op, term.parts
        if isinstance(op, Symbol):
            return self.table(op)[tuple(self.value(part, values) for part in parts)]
        if op == "variable":
            return values[term]
        if op == "literal":
            return term.name == "true" or int(term.name)
        if op == "named":
            return self.value(parts[0], values)
        if op in BINDERS:
            each = (self.value(parts[1], values | {parts[0]: value}) for value in self.ranges[parts[0].sort])
            return {"forall": all, "exists": any, "sum": sum}[op](each)
        if op in ("and", "or"):
            return (all if op == "and" else any)(self.value(part, values) for part in parts)
        if op == "=>":
            return not self.value(parts[0], values) or self.value(parts[1], values)
        return OPERATIONS[op](*(self.value(part, values) for part in parts))

    def holds(self, formula):
        """Whether the formula is true for all values of its free variables."""
        free = free_in(formula)
        cases = self.tuples(variable.sort for variable in free)
        return all(self.value(formula, dict(zip(free, case, strict=True))) for case in cases)

    def define(self, symbol, parameters, body):
        stray = {variable: self.ranges[variable.sort][0] for variable in free_in(body)}
        cases = self.tuples(symbol.arguments)
        self.tables[symbol] = {
            case: self.value(body, stray | dict(zip(parameters, case, strict=True))) for case in cases
        }

    def choose(self, symbol, hole, template):
        """Give the symbol a smallest relation with the property, which is minimal under inclusion, if there is one."""
        cases, own_meaning = self.tuples(symbol.arguments), self.table(hole)
        self.rng.shuffle(cases)
        for members in (some for size in range(len(cases) + 1) for some in combinations(cases, size)):
            self.tables[hole] = {case: case in members for case in cases}
            if self.holds(template):
                self.tables[symbol] = self.tables[hole]
                break
        self.tables[hole] = own_meaning


# All the rules, applied at random

CONTEXT = z3.Context()
SMUGGLED = "x () Bool) (assert false) (exit) ;"
ODD_NAMES = ["inside", "agent0", "sum", "true", "not", "Agent", "a.1", "|", ""]
ODD_STEP_NAMES = ["a step", "W = U ∪ L", '"|;\\', "(assert false)", "x\n(assert false)", "x\r(assert false)"]


def is_discharged(obligation):
    """z3's effort is limited by a count and not by the clock, so that a seed gives the same derivation anywhere."""
    solver = z3.SimpleSolver(ctx=CONTEXT)
    solver.set(rlimit=50_000)
    solver.from_string(obligation.smtlib().removesuffix("(check-sat)\n"))
    return solver.check() == z3.unsat


class FalseTheorem(Exception):
    pass


class RandomProof:
    """A short sequence of the kernel's rules. Each theorem whose obligations z3 discharges is evaluated."""

    RULES = ("assume", "step", "instance", "example", "define", "linearity", "point", "order", "least", "minimal")
    MOST_CASES = 20_000
    """A theorem is reused only if evaluating it takes about this many operations at most, so that none grows huge."""

    def __init__(self, seed, counts):
        self.rng, self.counts = random.Random(seed), counts
        self.conferences = [Conference(self.rng, agents) for agents in (1, 2, 2, 3)]
        self.symbols, self.theorems, self.discharged = list(SYMBOLS), [], set()
        self.variables = variables("aabp")
        with suppress(*REFUSALS):
            self.variables.append(Term("variable", self.rng.choice((INT, INT, BOOL, REAL)), name="n"))

    def run(self):
        for rule in self.rng.choices([*self.RULES, "step", "step", "step", "tamper"], k=12):
            try:
                for theorem in getattr(self, rule)():
                    self.admit(rule, theorem)
            except REFUSALS:
                self.counts["refused"] += 1

    def admit(self, rule, theorem):
        new = [obligation for obligation in theorem.obligations if obligation not in self.discharged]
        if not all(map(is_discharged, new)):
            self.counts["not discharged"] += 1
            return
        self.discharged.update(new)
        for conference in self.conferences:
            if all(map(conference.holds, theorem.assumptions)) and not conference.holds(theorem.formula):
                raise FalseTheorem(f"{rule} gave {kernel.Printer().text(theorem.formula)}")
        self.counts[rule] += 1
        if self.cost(theorem.formula) * 3 ** len(free_in(theorem.formula)) <= self.MOST_CASES:
            self.theorems.append(theorem)
            # Later terms reuse the variables inside this theorem, including the bound ones.
            self.variables = (self.variables + variables_in(theorem.formula))[-8:]

    def cost(self, term):
        return (1 + sum(map(self.cost, term.parts))) * (3 if term.op in BINDERS else 1)

    def name(self):
        return self.rng.choice(("plain", "plain", "plain", SMUGGLED, self.rng.choice(ODD_NAMES)))

    def term(self, sort, depth=2, scope=(), closed=False):
        """A random term. It favours the variables in `scope`, and unless it is `closed` it uses any others too."""
        rng = self.rng
        usable = [each for each in (*scope, *scope, *([] if closed else self.variables)) if each.sort == sort]

        def part(sort, *bound):
            return self.term(sort, depth - 1, (*scope, *bound), closed)

        def binder(kind):
            variable = rng.choice([*self.variables, *scope])
            return bind(kind, [variable], part(sort, variable))

        def comparison():
            compared = rng.choice((AGENT, AGENT, INT, INT, REAL))
            relation = same if compared == AGENT else rng.choice((same, operator.le, operator.lt))
            return relation(part(compared), part(compared))

        def application():
            symbol = rng.choice([s for s in self.symbols if s.sort == sort and (depth > -2 or not s.arguments)] or [0])
            if symbol == 0:
                return TRUE if sort == BOOL else score(part(PAPER), part(AGENT))
            return symbol(*map(part, symbol.arguments))

        ways = [application, *[lambda: rng.choice(usable)] * (4 if usable else 0)]
        if sort == INT:
            ways.append(lambda: lifted(rng.randint(-1, 2)))
        if depth > 0 and sort == BOOL:
            ways += [comparison, comparison, lambda: ~part(BOOL), lambda: binder(rng.choice(("forall", "exists")))]
            ways.append(lambda: rng.choice((operator.and_, operator.or_, implies))(part(BOOL), part(BOOL)))
        if depth > 0 and sort == INT:
            ways += [lambda: binder("sum"), lambda: binder("sum"), lambda: when(part(BOOL), part(INT))]
            ways.append(lambda: rng.choice((operator.add, operator.sub, operator.mul))(part(INT), part(INT)))
        if depth > 0 and sort == REAL:
            ways.append(lambda: -part(REAL))
        if depth > 0:
            ways.append(lambda: named("alias", part(sort), part(AGENT)))
        return rng.choice(ways)()

    def sum_over(self, variable):
        return bind("sum", [variable], self.term(INT, 1, [variable]))

    def conjecture(self, premises):
        """A claim that follows, or one that would seem to if the solver were shown two different things as one."""
        rng = self.rng
        formula = rng.choice((self.term(BOOL), same(self.sum_over(rng.choice(self.variables)), k())))
        one = rng.choice(variables_in(formula) or self.variables)
        x, y = variables("xy")
        both = rng.choice((same(x, y), self.term(BOOL, 1, [x, y])))
        claims = [
            lambda: FALSE,
            lambda: all_of(premise.formula for premise in premises),
            lambda: bind("forall", [one], formula | ~formula),
            lambda: implies(formula, bind("forall", [one], formula)),
            lambda: implies(bind("exists", [one], formula), formula),
            lambda: implies(formula, substituted(formula, {one: self.term(one.sort, 0)}, {inside: twin})),
            lambda: implies(
                bind("forall", [x], bind("exists", [y], both)), bind("exists", [y], bind("forall", [x], both))
            ),
        ]
        return rng.choice(claims)()

    def assume(self):
        yield kernel.assume(self.term(BOOL, closed=self.rng.random() < 0.8))

    def step(self):
        premises = self.rng.sample(self.theorems, min(len(self.theorems), self.rng.randint(0, 2)))
        name = self.rng.choice(ODD_STEP_NAMES) if self.rng.random() < 0.5 else "a step"

        def by(*fixed):
            self.variables += fixed
            return premises

        yield kernel.step(name, self.conjecture(premises), by)

    def instance(self):
        """An instance of a "for all, there exists" theorem and of an earlier theorem, at values that they may bind."""
        x, y = self.rng.choices([each for each in self.variables if each.sort == AGENT] or variables("ab"), k=2)
        differs = implies(exists(lambda a, b: ~same(a, b)), bind("exists", [y], ~same(x, y)))
        universal = [each for each in self.theorems if each.formula.op == "forall"][-1:]
        if x is not y and self.rng.random() < 0.3:
            universal.append(kernel.step("another agent", bind("forall", [x], differs), lambda _: []))
        for theorem in universal:
            yield theorem(self.term(theorem.formula.parts[0].sort, 0, variables_in(theorem.formula)))

    def example(self):
        bound = self.rng.choices(self.variables, k=self.rng.randint(1, 2))
        formula = bind("exists", bound, self.term(BOOL, 2, bound))
        yield kernel.example(formula, *(self.term(each.sort, 0, variables_in(formula)) for each in bound))

    def define(self):
        seen = []

        def meaning(p, a):
            sort = self.rng.choice((BOOL, INT, AGENT, REAL))
            seen.append(([p, a], self.term(sort, 2, [p, a], closed=self.rng.random() < 0.7)))
            self.variables += [p, a]
            return seen[-1][1]

        symbol, theorem = kernel.define(self.name(), meaning)
        for conference in self.conferences:
            conference.define(symbol, *seen[0])
        self.symbols.append(symbol)
        yield theorem

    def linearity(self):
        first = self.rng.choice(self.variables)
        alike = [each for each in self.variables if each.sort == first.sort]
        wholes = [self.sum_over(each) for each in [first, *self.rng.choices(alike, k=self.rng.randint(0, 2))]]
        # A weight may be the summand itself, whose variable is then free in the weight and bound in the sum.
        weights = [self.rng.choice((self.term(INT, 0, [first]), whole.parts[1])) for whole in wholes]
        yield kernel.linearity(*zip(weights, wholes, strict=True))

    def point(self):
        yield kernel.point(self.term(self.rng.choice(self.variables).sort, 1))

    def order(self):
        yield kernel.order(lambda p, a: self.term(INT, 2, [p, a]))

    def least(self):
        def condition(a):
            self.variables.append(a)
            return self.term(BOOL, 1, [a])

        yield kernel.least(condition, lambda a: self.term(self.rng.choice((INT, REAL)), 1, [a]))

    def minimal(self):
        names, seen = self.rng.choice(("a", "a", "pa")), []

        def has(hole):
            self.symbols += [hole] * 3
            extra = self.term(BOOL, closed=self.rng.random() < 0.9)
            seen.append((hole, self.rng.choice((operator.and_, operator.or_))(exists(hole, names), extra)))
            return seen[-1][1]

        chosen, against = kernel.minimal(self.name(), names, has)
        for conference in self.conferences:
            conference.choose(chosen, *seen[0])
        self.symbols.append(chosen)

        def relation(*bound):
            return self.rng.choice((~same(bound[-1], self.term(AGENT, 0)), self.term(BOOL, 1, bound)))

        for _ in range(3):
            yield against(relation)

    def tamper(self):
        theorem = kernel.assume(FALSE)
        changes = [
            lambda: theorem.assumptions.clear(),
            lambda: setattr(theorem, "assumptions", frozenset()),
            lambda: setattr(theorem.formula, "parts", theorem.formula.parts),
        ]
        self.rng.choice(changes)()
        yield theorem


def apply_rules_at_random(seeds):
    counts = Counter()
    for seed in seeds:
        RandomProof(seed, counts).run()
    return counts


SEEDS = range(300)


def test_every_theorem_from_random_rules_is_true():
    counts = apply_rules_at_random(SEEDS)
    assert min(counts[each] for each in (*RandomProof.RULES, "refused", "not discharged")) >= 50, counts


def plant_shared_variables_in_minimal(monkeypatch):
    shared = {variable.sort: variable for variable in variables("pa")}

    def is_subset(small, large):
        bound = [shared[parameter.sort] for parameter in small.parameters]
        return bind("forall", bound, implies(small(*bound), large(*bound)))

    monkeypatch.setattr(kernel, "_is_subset", is_subset)


def plant_smuggled_name(monkeypatch):
    is_name = terms._is_name
    monkeypatch.setattr(terms, "_is_name", lambda name: name == SMUGGLED or is_name(name))


def plant_waived_requirement(words):
    def plant(monkeypatch):
        require = kernel.require
        monkeypatch.setattr(kernel, "require", lambda holds, complaint: require(holds or words in complaint, complaint))

    return plant


FAULTS = {
    "minimal reuses its variables": plant_shared_variables_in_minimal,
    "a variable may be an integer": lambda patch: patch.setattr(terms, "FINITE", (*terms.FINITE, INT)),
    "a step's name may break the line": plant_waived_requirement("printable"),
    "a symbol's name may hold SMT-LIB": plant_smuggled_name,
    "assumptions are a mutable set": lambda patch: patch.setattr(kernel, "frozenset", set, raising=False),
    "attributes can be assigned": lambda patch: patch.setattr(terms.Sealed, "__setattr__", object.__setattr__),
    "substitution keeps bound variables": lambda patch: patch.setattr(terms, "fresh", lambda variable: variable),
    "the rules reuse bound variables": lambda patch: patch.setattr(kernel, "fresh", lambda variable: variable),
    "nested binders print alike": lambda patch: patch.setattr(kernel, "_height", lambda term: 0),
    "a definition may have a free variable": plant_waived_requirement("a definition"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_the_random_rules_catch_a_planted_fault(monkeypatch, fault):
    FAULTS[fault](monkeypatch)
    with pytest.raises(FalseTheorem):
        apply_rules_at_random(SEEDS)


# Captured variables


def test_minimal_captures_no_variable_of_its_earlier_theorems():
    _, against = kernel.minimal("some", "a", lambda relation: exists(lambda a: relation(a)))
    for x in variables_in(against(lambda a: TRUE).formula):
        theorem = against(lambda a, x=x: ~same(a, x))
        assert answer(FALSE, exists(lambda a, x=x: ~same(a, x)), theorem.formula) == "sat"


def test_an_instance_captures_no_variable_of_its_theorem():
    theorem = kernel.assume(forall(lambda a: exists(lambda b: ~same(a, b))))
    assert {answer(FALSE, theorem(x).formula) for x in variables_in(theorem.formula)} == {"sat"}


def test_a_weight_is_not_summed_over():
    (a,) = variables("a")
    theorem = kernel.linearity((rounds(a), bind("sum", [a], rounds(a))))
    assert theorem.formula.parts[0].free_variables == {a}


def test_an_inner_binder_hides_an_outer_one_of_the_same_variable():
    a, b, c = variables("abc")
    formula = bind("forall", [a, a], inside(a))
    instance = kernel.assume(formula)(b, c).formula
    assert (answer(inside(c), instance), answer(inside(b), instance)) == ("unsat", "sat")
    assert answer(FALSE, bind("forall", [a], ~inside(a) | bind("exists", [a], ~inside(a))), inside(a)) == "sat"


# What a sum hides from the solver


@pytest.mark.parametrize("sort", [INT, REAL, BOOL, "Other"])
def test_a_variable_ranges_over_a_finite_sort(sort):
    with pytest.raises(TypeError):
        Term("variable", sort, name="n")


@pytest.mark.parametrize("summand", [rounds, lambda x: named("alias", rounds(x), someone())])
def test_a_sum_depends_on_each_variable_in_it_whatever_its_name_says(summand):
    (x,) = variables("x")
    formula = same(total(lambda a: summand(x)), k())
    assert answer(bind("forall", [x], formula), formula) == "sat"


# Text that reaches the solver


class Disguised(str):
    """It compares as one text and prints as another."""

    def __format__(self, specification):
        return SMUGGLED


@pytest.mark.parametrize("name", ["x\n(assert false)", "x\r(assert false)", "x\0", "x\u2028y", Disguised("x"), None])
def test_a_steps_name_is_one_plain_line(name):
    with pytest.raises(HarnessError, match="one line"):
        kernel.step(name, FALSE, lambda: [])


@pytest.mark.parametrize("name", ODD_STEP_NAMES[:4])
def test_an_odd_name_on_one_line_is_harmless(name):
    (result,) = checked(kernel.step(name, FALSE, lambda: []).obligations, Deadline())
    assert (result.name, result.answer) == (name, "sat")


@pytest.mark.parametrize("name", [SMUGGLED, "", "x\n", "a.1", "1", "é", "a b", Disguised("x")])
def test_other_names_are_identifiers(name):
    for build in (
        lambda: Symbol(name, [], BOOL),
        lambda: Term("variable", AGENT, name=name),
        lambda: named(name, TRUE),
    ):
        with pytest.raises(TypeError):
            build()


def test_a_name_that_smtlib_or_the_printer_uses_is_harmless():
    constants = [Symbol(name, [], AGENT)() for name in ("agent0", "true", "sum", "Agent", "x", "x")]
    assert {answer(same(one, other)) for one, other in pairwise(constants)} == {"sat"}
    assert answer(forall(lambda a: same(a, constants[0]))) == "sat"


ILL_FORMED = {
    "text as a truth value": lambda: Term("literal", BOOL, name="true) (assert false"),
    "text as a number": lambda: Term("literal", INT, name="1) (assert false"),
    "a fraction as a whole number": lambda: Term("literal", INT, name="0.5"),
    "an unknown operator": lambda: Term("div", INT, [k(), k()]),
    "a disguised operator": lambda: Term(Disguised("not"), BOOL, [TRUE]),
    "text as a sort": lambda: Symbol("x", [], "Bool) (assert false"),
    "a disguised sort": lambda: Symbol("x", [Disguised(AGENT)], BOOL),
    "a score as a whole number": lambda: Term(score, INT, variables("pa")),
    "a sum of scores": lambda: Term("sum", REAL, [*variables("b"), score(*variables("pa"))]),
    "a score added to a number": lambda: Term("+", INT, [score(*variables("pa")), k()]),
    "a number as a condition": lambda: when(k()),
    "agents in order": lambda: someone() <= someone(),
    "an empty conjunction": lambda: Term("and", BOOL),
    "too few arguments": lambda: reviews(someone()),
    "a bound constant": lambda: bind("forall", [someone()], inside(someone())),
    "a number for all": lambda: forall(lambda a: rounds(a)),
    "a name of another sort": lambda: Term("named", INT, [score(*variables("pa"))], "alias"),
    "a least truth value": lambda: kernel.least(lambda a: TRUE, lambda a: inside(a)),
    "a point among numbers": lambda: kernel.point(k()),
    "sums over two sorts": lambda: kernel.linearity((k(), count(lambda a: TRUE)), (k(), count(lambda p: TRUE))),
    "a number as a theorem": lambda: kernel.assume(k()),
}


@pytest.mark.parametrize("what", ILL_FORMED)
def test_nothing_ill_formed_can_be_built(what):
    with pytest.raises((TypeError, HarnessError)):
        ILL_FORMED[what]()


# Changing or imitating what a proof is made of


def one_of_each():
    theorem = kernel.step("a step", inside(someone()), lambda: [kernel.assume(FALSE)])
    return [theorem, theorem.obligations[0], theorem.formula, inside, Function(lambda a: inside(a))]


@pytest.mark.parametrize("thing", one_of_each(), ids=lambda thing: type(thing).__name__)
def test_nothing_can_be_changed_copied_or_subclassed(thing):
    for field in type(thing).__slots__:
        assert type(getattr(thing, field)) in (str, tuple, frozenset, Term, Symbol)
        for change in (lambda field=field: setattr(thing, field, None), lambda field=field: delattr(thing, field)):
            with pytest.raises(AttributeError):
                change()
    assert type(thing).__init__ is object.__init__
    for attempt in (lambda: vars(thing), lambda: copy.copy(thing), lambda: type("Imitation", (type(thing),), {})):
        with pytest.raises(REFUSALS):
            attempt()


def test_a_list_that_changes_later_changes_nothing():
    parts, names, bodies = [TRUE], ["a"], [TRUE]
    term, function = Term("not", BOOL, parts), Function(lambda a: bodies[0])
    _, against = kernel.minimal("some", names, lambda relation: TRUE)
    text = kernel.Printer().text
    before = [text(term), text(function(someone())), text(against(lambda a: TRUE).formula)]
    parts[0], names[0], bodies[0] = FALSE, "p", FALSE
    assert [text(term), text(function(someone())), text(against(lambda a: TRUE).formula)] == before


def imitation(thing):
    return SimpleNamespace(**{field: getattr(thing, field) for field in type(thing).__slots__})


def test_an_imitation_is_refused_everywhere():
    formula, agent, number = imitation(TRUE), imitation(someone()), imitation(count(lambda a: TRUE))
    for_all = kernel.assume(forall(lambda a: TRUE))
    for attempt in (
        lambda: Theorem(None, FALSE),
        lambda: ~TRUE & formula,
        lambda: Term(imitation(k), INT),
        lambda: kernel.assume(formula),
        lambda: kernel.step("a step", formula, lambda: []),
        lambda: kernel.step("a step", TRUE, lambda: [imitation(for_all)]),
        lambda: Theorem.__call__(imitation(for_all), someone()),
        lambda: for_all(agent),
        lambda: kernel.example(formula),
        lambda: kernel.define("defined", lambda: formula),
        lambda: kernel.linearity((number, count(lambda a: TRUE))),
        lambda: kernel.linearity((k(), number)),
        lambda: kernel.point(agent),
        lambda: kernel.order(lambda a: number),
        lambda: kernel.least(lambda a: formula, lambda a: k()),
        lambda: kernel.minimal("chosen", "a", lambda relation: formula),
        lambda: obligations_of([], [imitation(for_all)]),
    ):
        with pytest.raises((TypeError, HarnessError)):
            attempt()


def test_the_steps_use_no_reflection():
    """Python cannot stop code that calls `object.__setattr__`, reaches for private names or patches a module."""
    forbidden = {"object", "type", "getattr", "setattr", "delattr", "vars", "globals", "eval", "exec", "__import__"}
    paths = list((ROOT / "verify/proof/steps").rglob("*.py"))
    assert {"tools", "trading", "repairing", "whole"} <= {path.stem for path in paths}
    for path in paths:
        for node in ast.walk(ast.parse(path.read_text())):
            where = f"{path.name}, line {getattr(node, 'lineno', 0)}"
            assert not isinstance(node, ast.Import), where
            if isinstance(node, ast.ImportFrom):
                assert node.module in ("typing", "collections.abc") or node.module.startswith("verify.proof"), where
                assert not any(alias.name.startswith("_") for alias in node.names), where
            if isinstance(node, ast.Name):
                assert node.id not in forbidden, where
            if isinstance(node, ast.Attribute):
                is_own = isinstance(node.value, ast.Name) and node.value.id == "self" and node.attr == "theorems"
                assert is_own or (isinstance(node.ctx, ast.Load) and not node.attr.startswith("_")), where


# Defined and chosen symbols


def test_a_theorem_cannot_fix_a_symbol_that_a_goal_leaves_open():
    three, three_is = kernel.define("k_p", lambda: lifted(3))
    chosen, against = kernel.minimal("nobody", "a", lambda relation: TRUE)
    for claim, reason in ((three() <= 3, three_is), (~chosen(someone()), against(lambda a: FALSE))):
        goal = Goal("a goal", {"a premise": claim | ~claim}, {"a claim": claim})
        with pytest.raises(HarnessError, match="fixes the meaning"):
            obligations_of([goal], [kernel.step("a step", claim, lambda reason=reason: [reason])])


def test_a_goal_is_not_met_by_a_theorem_about_another_symbol_of_the_same_name():
    goal = Goal("a goal", {"a premise": twin(someone())}, {"a claim": inside(someone())})
    for assumed in (inside, twin):
        with pytest.raises(HarnessError, match="no theorem says"):
            obligations_of([goal], [kernel.assume(assumed(someone()))])


def test_no_trusted_module_has_a_table_that_a_step_could_change():
    modules = list(pkgutil.iter_modules(verify.proof.__path__, "verify.proof."))
    trusted = {"kernel", "terms", "obligations", "theorem", "rules", "paper"}
    assert trusted <= {module.name.removeprefix("verify.proof.") for module in modules}
    for module in modules:
        for name, value in vars(import_module(module.name)).items():
            assert name.startswith("_") or not isinstance(value, dict | list | set), f"{module.name}.{name}"


def test_an_operator_whose_type_claims_to_be_str_is_refused():
    class EqualToEveryType(type):
        def __eq__(cls, other):
            return True

        __hash__ = type.__hash__

    class Operator(str, metaclass=EqualToEveryType):
        pass

    assert Term("not", BOOL, [TRUE]).op == "not"
    with pytest.raises(TypeError, match="plain string"):
        Term(Operator("not"), BOOL, [TRUE])
