"""The theorem: a run that follows the rules ends, is valid and is in the core, and until it ends it can go on.

It is split into goals, for an induction over the steps of a run. `trading` holds until PRA-TTC stops, `repairing`
from then on, and `ended` once no paper is short. Each trade or repair lowers `missing`, which is never negative.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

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
    max_load,
    real,
    score,
)
from verify.proof.terms import (
    AGENT,
    BOOL,
    PAPER,
    Function,
    Symbol,
    Term,
    all_of,
    any_of,
    count,
    exists,
    forall,
    implies,
    same,
    total,
    when,
)

# What is claimed

member, leaves = Symbol("member", (AGENT,), BOOL), Symbol("leaves", (PAPER,), BOOL)
offered = Symbol("offered", (PAPER, AGENT), BOOL)
"""Any deviation at all: its coalition, the papers that leave, and their new reviewers."""


def valid(now: State) -> Formulas:
    """As in the paper's Section 2, for the instance without its dummies."""
    return {
        "each real paper has k_p reviewers, and no other has any": forall(
            lambda p: same(now.count(p), when(real(p), k_p))
        ),
        "nobody reviews her own paper": forall(lambda p: ~now.reviews(p, author(p))),
        "nobody is over the limit": forall(lambda a: now.load(a) <= max_load),
    }


def is_better(now: State, p: Term, c: Term) -> Term:
    """More of the new reviewers than of the old are at least as good as c. For some c, that is `possible`."""
    return count(lambda a: offered(p, a) & (score(p, a) >= score(p, c))) > now.reaching(p, c)


def blocking(now: State) -> Formulas:
    """The paper's Definition 3. The coalition's load limits are left out, which only makes blocking easier."""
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
    return total(lambda p: k_p - now.count(p))


def nears_the_end(step: Step) -> Formulas:
    return {"fewer reviews are missing": (missing(step.after) < missing(step.before)) & (missing(step.after) >= 0)}


# The invariants. Any would do, so long as each speaks only of the instance, its own state, W and s. That is checked.


def within_limits(now: State) -> Formulas:
    return {
        "nobody reviews her own paper": forall(lambda p: ~now.reviews(p, author(p))),
        "no paper is over k_p": forall(lambda p: now.count(p) <= k_p),
        "nobody is over k_a": forall(lambda a: now.load(a) <= k_a),
    }


def received(now: State, a: Term) -> Term:
    return total(lambda p: when(same(author(p), a), now.count(p)))


def is_content(now: State, p: Term, a: Term, b: Term) -> Term:
    """If a reviews the paper and b might have, then b is no better."""
    return implies(now.reviews(p, a) & ~now.reviews(p, b) & ~same(b, author(p)), score(p, b) <= score(p, a))


def trading(now: State) -> Formulas:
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
            lambda p, a, b: implies(GROUP.shields(p) & ~inside(a) & inside(b), is_content(now, p, a, b))
        ),
    }


def ended(now: State) -> Formulas:
    return within_limits(now) | {"no paper is short": now.done()} | in_the_core(now)


# That a step exists is shown by naming one


@dataclass(frozen=True)
class Witnesses:
    traded: Function
    """Of a paper and an agent: she reviews it after a trade."""
    inside: Function
    repaired: Sequence[Function]
    """The same as `traded`, for some values of the further parameters, in one of these."""


def traded(reviews: Function) -> Step:
    without_rounds = State("traded", reviews, BEFORE.rounds)
    return Step(BEFORE, State("traded", reviews, lambda a: BEFORE.rounds(a) + when(without_rounds.unfinished(a))))


def repaired(reviews: Function, *values: Term) -> Step:
    return Step(BEFORE, State("repaired", lambda p, a: reviews(p, a, *values), BEFORE.rounds))


def dropped() -> Step:
    return Step(BEFORE, State("dropped", lambda p, a: real(p) & BEFORE.reviews(p, a), BEFORE.rounds))


def can_choose(rules: Rules, inside: Function) -> Term:
    return exists(lambda s: all_of(rules.choose(BEFORE, Group(inside, s)).values()))


def can_repair(rules: Rules, reviews: Function) -> Term:
    names = [parameter.name for parameter in reviews.parameters[2:]]
    return exists(lambda *values: all_of(rules.repair(repaired(reviews, *values), GROUP).values()), names)


@dataclass(frozen=True)
class Goal:
    name: str
    assumptions: Formulas
    conclusions: Formulas


def goals(rules: Rules, witnesses: Witnesses) -> Iterator[Goal]:
    done, not_done = {"no paper is short": BEFORE.done()}, {"not done": ~BEFORE.done()}

    yield Goal("The start", rules.model() | rules.start(BEFORE), trading(BEFORE))

    now, stopped = rules.model() | trading(BEFORE), rules.stop(BEFORE)
    yield Goal("A trade", now | rules.trade(TRADE), trading(AFTER) | nears_the_end(TRADE))
    yield Goal("The end of trading", now | done, ended(BEFORE))
    going_on = not_done | {"it may not stop": ~all_of(stopped.values())}
    yield Goal("A trade exists", now | going_on, rules.trade(traded(witnesses.traded)))
    yield Goal("W and s exist", now | stopped, {"some choice is legal": can_choose(rules, witnesses.inside)})
    yield Goal("Choosing W and s", now | stopped | rules.choose(BEFORE, GROUP), repairing(BEFORE))

    now = rules.model() | repairing(BEFORE)
    yield Goal("A repair", now | rules.repair(REPAIR, GROUP), repairing(REPAIR.after) | nears_the_end(REPAIR))
    yield Goal("The end of repairing", now | done, ended(BEFORE))
    some_repair = any_of(can_repair(rules, reviews) for reviews in witnesses.repaired)
    yield Goal("A repair exists", now | not_done, {"some repair is legal": some_repair})

    now = rules.model() | ended(BEFORE)
    yield Goal("The result", now | rules.result(RETURN), valid(AFTER) | in_the_core(AFTER))
    yield Goal("A result exists", now, rules.result(dropped()))
