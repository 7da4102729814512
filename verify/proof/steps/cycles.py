"""Until PRA-TTC may stop, a trade exists.

Take the pairs of a short paper and a best free reviewer. Among the sets of them in which each unfinished giver also
receives, a minimal one is a cycle of the preference graph.
"""

from verify.proof.kernel import Theorem, define, least, minimal, order
from verify.proof.rules import BEFORE, Rules, author, score
from verify.proof.steps.tools import Given, at_most, by_author, step
from verify.proof.terms import (
    Body,
    Function,
    Term,
    all_of,
    count,
    exists,
    forall,
    implies,
    same,
    total,
    when,
)
from verify.proof.theorem import MAY_NOT_STOP, traded


def a_trade_exists(rules: Rules) -> tuple[Function, list[Theorem]]:
    now = BEFORE
    given = Given({"not done": ~now.done(), MAY_NOT_STOP: ~all_of(rules.stop(now).values())})
    best, best_is = define(
        "best",
        lambda p, a: (
            now.short(p) & now.free(p, a) & forall(lambda b: implies(now.free(p, b), score(p, b) <= score(p, a)))
        ),
    )
    waits, waits_is = define("waits", now.unfinished)

    def is_stuck(p: Term) -> Term:
        return now.short(p) & forall(lambda a: ~now.free(p, a))

    may_stop = [
        step(f"A stop exists: {name}", forall(lambda p, rule=rule: implies(is_stuck(p), rule), ["p"]))
        for name, rule in rules.stop(now).items()
    ]
    has_best = step(
        "A trade exists: each short paper has a best free reviewer",
        lambda p: implies(now.short(p), exists(lambda a: best(p, a))),
        best_is,
        given(MAY_NOT_STOP),
        lambda p: [each(p) for each in may_stop],
        lambda p: least(lambda a: now.free(p, a), lambda a: -score(p, a)),
    )

    def is_closed(pairs: Body) -> Term:
        onward = forall(
            lambda p, a: implies(pairs(p, a) & waits(a), exists(lambda q, b: pairs(q, b) & same(author(q), a)))
        )
        return exists(lambda p, a: pairs(p, a)) & forall(lambda p, a: implies(pairs(p, a), best(p, a))) & onward

    cycle, against = minimal("cycle", "pa", is_closed)
    all_best = step(
        "A trade exists: all those pairs are closed", is_closed(best), has_best, waits_is, given("not done")
    )
    closed = step("A trade exists: so is a minimal set of them", is_closed(cycle), all_best, against(best))

    def without(p: Term, a: Term) -> Theorem:
        return against(lambda q, b: cycle(q, b) & ~(same(q, p) & same(b, a)))

    one_each = step(
        "A trade exists: an author has one pair at most",
        lambda p, a, q, b: implies(cycle(p, a) & cycle(q, b) & same(author(p), author(q)), same(p, q) & same(a, b)),
        closed,
        lambda p, a, q, b: without(p, a),
    )
    gives = step(
        "A trade exists: with two pairs, each author is a giver",
        lambda p, a, q, b: implies(cycle(p, a) & cycle(q, b) & ~same(p, q), exists(lambda p2: cycle(p2, author(p)))),
        closed,
        lambda p, a, q, b: without(p, a),
    )
    reviews = Function(lambda p, a: now.reviews(p, a) | cycle(p, a))
    lemmas = [closed, one_each, _nobody_gives_two(cycle, one_each, gives)]
    needs = {"an unfinished giver receives": [waits_is], "rounds are counted": []}
    is_new = step(
        "A trade exists: its pairs are new", lambda p, a: implies(cycle(p, a), ~now.reviews(p, a)), closed, best_is
    )
    return reviews, [
        step(f"A trade exists: {name}", formula, lemmas, is_new, needs.get(name, [best_is]))
        for name, formula in rules.trade(traded(reviews)).items()
    ]


def _nobody_gives_two(cycle: Body, one_each: Theorem, gives: Theorem) -> Theorem:
    """As many reviews are given as received, and each who receives one gives at least one."""
    served, served_is = define("served", lambda p: exists(lambda a: cycle(p, a)))

    def gave(a: Term) -> Term:
        return count(lambda p: cycle(p, a))

    def got(a: Term) -> Term:
        return count(lambda p: same(author(p), a) & served(p))

    def pairs(p: Term) -> Term:
        return count(lambda a: cycle(p, a))

    one = step(
        "A trade exists: a served paper is in one pair",
        lambda p, a: implies(cycle(p, a), pairs(p) <= 1),
        one_each,
        lambda p, a: at_most([pairs(p)], [a]),
    )
    per_paper = step(
        "A trade exists: any other is in none",
        lambda p: pairs(p) <= when(served(p)),
        one,
        lambda p: [served_is(p), at_most([pairs(p)], [])],
    )
    balance = step(
        "A trade exists: no more is given than received",
        total(gave) <= total(got),
        per_paper,
        order(lambda p, a: when(cycle(p, a))),
        at_most([total(pairs)], [count(lambda p: served(p))]),
        by_author("A trade exists: the served papers", served),
    )
    got_one = step(
        "A trade exists: an author receives one at most",
        lambda p: implies(served(p), got(author(p)) <= 1),
        one_each,
        served_is,
        lambda p: at_most([got(author(p))], [p]),
    )
    gave_one = step(
        "A trade exists: a giver gives one at least",
        lambda p, a: implies(cycle(p, a), gave(a) >= 1),
        lambda p, a: at_most([p], [gave(a)]),
    )

    def twice(p: Term, q: Term, a: Term) -> Term:
        return cycle(p, a) & cycle(q, a) & ~same(p, q)

    surplus = step(
        "A trade exists: whoever gave two would leave a surplus",
        lambda p, q, a, b: implies(twice(p, q, a), got(b) + when(same(b, a)) <= gave(b)),
        [gives, got_one, gave_one, served_is],
        lambda p, q, a, b: at_most([got(b)], []) + at_most([], [gave(b)]) + at_most([p, q], [gave(a)]),
    )
    return step(
        "A trade exists: so nobody gives two",
        lambda p, q, a: ~twice(p, q, a),
        balance,
        lambda p, q, a: [surplus(p, q, a), at_most([total(got), a], [total(gave)])],
    )
