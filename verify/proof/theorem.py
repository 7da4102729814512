"""The statement to prove: a run of CoBRA that obeys the rules never gets stuck, and ends valid and in the core.

The theorem is split into goals, for an induction over the steps of a run. The invariant `trading` holds while authors
trade reviews, `repairing` holds while the papers that still lack reviewers are completed, and `ended` holds once no
paper lacks any. Each step in between lowers `missing`, which is never negative. This module is trusted, and `rules.py`
defines its words.

No premise can make the theorem vacuous, because whatever one goal assumes of a run, another concludes: the rules' model
follows from the paper's, each invariant is established, and each kind of step is shown to exist.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

from verify.proof import paper
from verify.proof.kernel import require
from verify.proof.paper import leaves, member, offered
from verify.proof.rules import (
    AFTER,
    BEFORE,
    GROUP,
    REPAIR,
    RETURN,
    TRADE,
    Formulas,
    Group,
    Rules,
    State,
    Step,
    author,
    k_a,
    k_p,
    m_star,
    max_load,
    real,
    score,
)
from verify.proof.terms import (
    TRUE,
    Body,
    Function,
    Symbol,
    Term,
    all_of,
    any_of,
    count,
    exists,
    forall,
    implies,
    lifted,
    require_term,
    same,
    substituted,
    symbols,
    total,
    when,
)

Subject = State | Step | Group
"""What a formula about CoBRA describes, besides the instance: a snapshot of a run, a step, or a group of authors."""
INSTANCE = frozenset({author, real, score} | symbols(k_p, k_a, m_star, max_load))
"""The symbols that describe the instance, which any rule or invariant may use."""
EMPTY = State("empty", lambda p, a: ~TRUE, lambda a: lifted(0))
"""The snapshot of a run in which nothing is assigned. The proof uses it to show that a run can start."""
MAY_NOT_STOP = "it may not stop"
"""The name of the premise that CoBRA may not yet stop trading reviews."""


# What the theorem claims of CoBRA's result


def valid(now: State) -> Formulas:
    """Return the conditions for a valid assignment of the submitted papers, from Section 2 of the CoBRA paper."""
    return {
        "each real paper has k_p reviewers, and no other has any": forall(
            lambda p: same(now.count(p), when(real(p), k_p))
        ),
        "nobody reviews her own paper": forall(lambda p: ~now.reviews(p, author(p))),
        "nobody is over the limit": forall(lambda a: now.load(a) <= max_load),
    }


def is_better(now: State, p: Term, c: Term) -> Term:
    """Whether a coalition offers the paper more reviewers who are at least as good as agent c than it has now.

    Under `possible`, the most lenient rule for when an author gains, a paper gains exactly when this holds for some c.
    """
    return count(lambda a: offered(p, a) & (score(p, a) >= score(p, c))) > now.reaching(p, c)


def blocking(now: State) -> Formulas:
    """Return the conditions for a coalition to block under `possible`, the most lenient rule for when an author gains.

    The coalition's load limits are left out, which only makes blocking easier.
    """
    return {
        "there is a member": exists(lambda a: member(a)),
        "only real papers leave": forall(lambda p: implies(leaves(p), real(p))),
        "a leaving paper gets k_p reviewers": forall(
            lambda p: implies(leaves(p), same(count(lambda a: offered(p, a)), k_p))
        ),
        "they are other members": forall(
            lambda p, a: implies(leaves(p) & offered(p, a), member(a) & ~same(a, author(p)))
        ),
        "each member gains": forall(
            lambda a: implies(member(a), exists(lambda p, c: leaves(p) & same(author(p), a) & is_better(now, p, c)))
        ),
    }


def in_the_core(now: State) -> Formulas:
    return {"no deviation blocks": ~all_of(blocking(now).values())}


def missing(now: State) -> Term:
    """Return the number of reviews that the papers still lack."""
    return total(lambda p: k_p - now.count(p))


def nears_the_end(step: Step) -> Formulas:
    """Return the condition from which termination follows: the step leaves fewer reviews missing."""
    return {"fewer reviews are missing": (missing(step.after) < missing(step.before)) & (missing(step.after) >= 0)}


# The invariants, which hold between CoBRA's steps. A wrong one can only make the proof fail, provided that it mentions
# only the instance, the run at that point, and the authors whose papers may still change. `_Template` checks this.


def within_limits(now: State) -> Formulas:
    """Return the invariants that hold throughout a run: nobody reviews her own paper, and no limit is exceeded."""
    return {
        "nobody reviews her own paper": forall(lambda p: ~now.reviews(p, author(p))),
        "no paper is over k_p": forall(lambda p: now.count(p) <= k_p),
        "nobody is over k_a": forall(lambda a: now.load(a) <= k_a),
    }


def received(now: State, a: Term) -> Term:
    """Return the number of reviews that the agent's papers have."""
    return total(lambda p: when(same(author(p), a), now.count(p)))


def is_content(now: State, p: Term, a: Term, b: Term) -> Term:
    """Whether paper p would not gain by trading agent a for b: if a reviews it and b could instead, b is no better."""
    return implies(now.reviews(p, a) & ~now.reviews(p, b) & ~same(b, author(p)), score(p, b) <= score(p, a))


def trading(now: State) -> Formulas:
    """Return the invariants that hold during CoBRA's first part, in which authors trade reviews."""
    rounds = now.rounds
    return within_limits(now) | {
        "the unfinished gave no more than they received": forall(
            lambda a: implies(now.unfinished(a), now.load(a) <= received(now, a))
        ),
        "the unfinished have the most rounds": forall(
            lambda a, b: implies(now.unfinished(a), rounds(b) + when(~now.unfinished(b)) <= rounds(a))
        ),
        "an author passed over all who finished no earlier": forall(
            lambda p, a, b: implies(rounds(author(p)) <= rounds(b), is_content(now, p, a, b))
        ),
    }


def repairing(now: State) -> Formulas:
    """Return the invariants that hold after review trading gets stuck, while the remaining papers are completed."""
    inside, s, rounds = GROUP.inside, GROUP.s, now.rounds
    return within_limits(now) | {
        "W is s and k_p others": inside(s) & same(count(lambda a: inside(a)), k_p + 1),
        "only those others have short papers": forall(
            lambda p: implies(now.short(p), inside(author(p)) & ~same(author(p), s))
        ),
        "no outsider finished later": forall(lambda a, b: implies(inside(a) & ~inside(b), rounds(b) <= rounds(a))),
        "an outsider passed over all who finished no earlier": forall(
            lambda p, a, b: implies(~inside(author(p)) & (rounds(author(p)) <= rounds(b)), is_content(now, p, a, b))
        ),
        "s prefers her outsiders to the members she lacks": forall(
            lambda p, a, b: implies(GROUP.is_real_paper_of_s(p) & ~inside(a) & inside(b), is_content(now, p, a, b))
        ),
    }


def ended(now: State) -> Formulas:
    """Return what holds once no paper is short of reviewers, which includes being in the core."""
    return within_limits(now) | {"no paper is short": now.done()} | in_the_core(now)


# Witnesses: the example steps by which the proof shows that CoBRA can always take a step that obeys the rules.


@dataclass(frozen=True)
class Witnesses:
    """The example steps that the proof supplies, to show that CoBRA can always take a step that obeys the rules.

    They are not trusted, because the proof must also show that they obey the rules.
    """

    traded: Function
    """Whether a paper has an agent as its reviewer after the proof's example of a round of review trading."""
    inside: Function
    """Whether an agent is in the proof's example of W, the authors who got all their reviewers last or not at all."""
    repaired: Sequence[Function]
    """The proof's examples of a repair, a step that adds a review after review trading is stuck.

    Each is a function of (p, a, ...) that says whether agent a reviews paper p after the step. Its other parameters are
    the papers and agents that the step reassigns. The proof shows that some example, for some of those, is legal.
    """


def traded(reviews: Function) -> Step:
    """Return the round of review trading from an arbitrary snapshot, `BEFORE`, to the assignment `reviews`."""
    without_rounds = State("traded", reviews, BEFORE.rounds)
    return Step(BEFORE, State("traded", reviews, lambda a: BEFORE.rounds(a) + when(without_rounds.unfinished(a))))


def repaired(reviews: Function, *values: Term) -> Step:
    """Return a repair: a step that adds a review after review trading is stuck, and so counts no round of trading.

    It starts from an arbitrary snapshot, `BEFORE`. Afterwards agent a reviews paper p if `reviews(p, a, *values)`,
    where `values` are the papers and agents that the step reassigns.
    """
    return Step(BEFORE, State("repaired", lambda p, a: reviews(p, a, *values), BEFORE.rounds))


def dropped() -> Step:
    """Return a final step for CoBRA that removes the reviewers of the dummy papers, and changes nothing else."""
    return Step(BEFORE, State("dropped", lambda p, a: real(p) & BEFORE.reviews(p, a), BEFORE.rounds))


def can_choose(rules: Rules, inside: Function) -> Term:
    """Return the formula that the rules allow `inside` as W, the last authors to get all their reviewers.

    That includes that some member can be s, the first of them to get all her reviewers.
    """
    return exists(lambda s: all_of(rules.choose(BEFORE, Group(inside, s)).values()))


def can_repair(rules: Rules, reviews: Function) -> Term:
    """Return the formula that some step of the form `reviews` obeys the rules for adding a review after trading.

    `reviews(p, a, ...)` says whether agent a reviews paper p after the step. Its other parameters are the papers and
    agents that the step reassigns, and the formula says that suitable ones exist.
    """
    names = [parameter.name for parameter in reviews.parameters[2:]]
    return exists(lambda *values: all_of(rules.repair(repaired(reviews, *values), GROUP).values()), names)


# The statements to prove, and the wrapper that keeps each rule and invariant the same in all of them


class _Template:
    """Wraps a function that builds formulas, so that they say the same at every point of a run, as induction needs.

    The function, a rule or an invariant, is called just once, on placeholder symbols, and each use substitutes into
    that result. If it were called anew, it could return a strong formula to assume and a weak one to prove.

    It may mention only the instance, its arguments and the symbols in `also`. Otherwise an invariant could describe one
    fixed snapshot instead of the current one, which every step would keep true without proving anything.
    """

    def __init__(self, rule: Callable[..., Formulas], *subjects: Subject, also: Iterable[Symbol] = ()) -> None:
        self._formulas = {name: require_term(formula) for name, formula in rule(*subjects).items()}
        self._symbols = [symbol for subject in subjects for symbol in _symbols_of(subject)]
        allowed = INSTANCE.union(self._symbols, also)
        for name, formula in self._formulas.items():
            strays = ", ".join(sorted(symbol.name for symbol in symbols(formula) - allowed))
            require(not strays, f"'{name}' speaks of {strays}, which it was not given")
            require(not formula.free_variables, f"'{name}' has a free variable")

    def __call__(self, *subjects: Subject) -> Formulas:
        given = [meaning for subject in subjects for meaning in _meanings_of(subject)]
        meanings = {symbol: new for symbol, new in zip(self._symbols, given, strict=True) if new is not symbol}
        return {name: substituted(formula, {}, meanings) for name, formula in self._formulas.items()}


def _meanings_of(subject: Subject) -> list[Body]:
    """Return the functions that describe a snapshot of a run, a step or a group of authors, in a fixed order."""
    if isinstance(subject, Step):
        return _meanings_of(subject.before) + _meanings_of(subject.after)
    if isinstance(subject, State):
        return [subject.reviews, subject.rounds]
    s = subject.s
    return [subject.inside, s.op if isinstance(s.op, Symbol) and not s.parts else lambda: s]


def _symbols_of(subject: Subject) -> list[Symbol]:
    """Return the symbols that describe a snapshot of a run, a step or a group of authors.

    Raise an error that the proof is malformed if any part of the description is not a plain symbol.
    """
    meanings = _meanings_of(subject)
    found = [meaning for meaning in meanings if isinstance(meaning, Symbol)]
    require(len(found) == len(meanings), "a template must be made from symbols")
    return found


@dataclass(frozen=True)
class Goal:
    """One statement to prove about CoBRA: its conclusions follow from its assumptions, whatever the symbols mean."""

    name: str
    assumptions: Formulas
    conclusions: Formulas


def goals(rules: Rules, witnesses: Witnesses) -> list[Goal]:
    """Return the statements that together say that a run of CoBRA that obeys `rules` ends, valid and in the core."""
    named = Witnesses(witnesses.traded, witnesses.inside, tuple(witnesses.repaired))
    functions = [named.traded, named.inside, *named.repaired]
    require(all(type(function) is Function for function in functions), "a witness is no Function")
    templates = Rules(
        model=_Template(rules.model),
        start=_Template(rules.start, BEFORE),
        trade=_Template(rules.trade, TRADE),
        stop=_Template(rules.stop, BEFORE),
        choose=_Template(rules.choose, BEFORE, GROUP),
        repair=_Template(rules.repair, REPAIR, GROUP),
        result=_Template(rules.result, RETURN),
    )
    return list(_goals(templates, named))


def _goals(rules: Rules, witnesses: Witnesses) -> Iterator[Goal]:
    """Yield each statement to prove. Every rule must already be wrapped in `_Template`, which fixes its meaning."""
    deviation, group = (member, leaves, offered), symbols(GROUP.inside(GROUP.s))
    while_trading, while_repairing = _Template(trading, BEFORE), _Template(repairing, BEFORE, also=group)
    at_the_end, nearer = _Template(ended, BEFORE, also=deviation), _Template(nears_the_end, TRADE)
    claimed = _Template(lambda now: _joined(valid(now), in_the_core(now)), BEFORE, also=deviation)
    done, not_done = {"no paper is short": BEFORE.done()}, {"not done": ~BEFORE.done()}
    model, stopped = rules.model(), rules.stop(BEFORE)

    yield Goal("The model", _joined(paper.model(), paper.padding()), model)
    yield Goal("A start exists", model, rules.start(EMPTY))
    yield Goal("The start", _joined(model, rules.start(BEFORE)), while_trading(BEFORE))

    now = _joined(model, while_trading(BEFORE))
    yield Goal("A trade", _joined(now, rules.trade(TRADE)), _joined(while_trading(AFTER), nearer(TRADE)))
    yield Goal("The end of trading", _joined(now, done), at_the_end(BEFORE))
    going_on = _joined(now, not_done, {MAY_NOT_STOP: ~all_of(stopped.values())})
    yield Goal("A trade exists", going_on, rules.trade(traded(witnesses.traded)))
    yield Goal("W and s exist", _joined(now, stopped), {"some choice is legal": can_choose(rules, witnesses.inside)})
    yield Goal("Choosing W and s", _joined(now, stopped, rules.choose(BEFORE, GROUP)), while_repairing(BEFORE))

    now = _joined(model, while_repairing(BEFORE))
    kept = _joined(while_repairing(REPAIR.after), nearer(REPAIR))
    yield Goal("A repair", _joined(now, rules.repair(REPAIR, GROUP)), kept)
    yield Goal("The end of repairing", _joined(now, done), at_the_end(BEFORE))
    some_repair = any_of(can_repair(rules, reviews) for reviews in witnesses.repaired)
    yield Goal("A repair exists", _joined(now, not_done), {"some repair is legal": some_repair})

    now = _joined(model, at_the_end(BEFORE))
    yield Goal("The result", _joined(now, rules.result(RETURN)), claimed(AFTER))
    yield Goal("A result exists", now, rules.result(dropped()))

    returned = _joined(claimed(BEFORE), paper.panels(BEFORE), paper.extension())
    yield Goal("Every extension", returned, {"no deviation blocks under it": ~all_of(paper.blocking().values())})


def _joined(*parts: Formulas) -> Formulas:
    """Merge the formulas, and refuse two with one name, as an invariant could then be assumed and never proved."""
    joined: Formulas = {}
    for part in parts:
        for name, formula in part.items():
            require(name not in joined, f"two formulas of one goal are both named '{name}'")
            joined[name] = formula
    return joined
