"""Proves that CoBRA's first part, in which authors trade reviews, keeps its invariants and makes progress.

It also proves that a legal trade, which is one round of that part, exists until the rules let trading stop.
"""

from collections.abc import Iterator

from verify.proof.kernel import Theorem, define, least, minimal, order
from verify.proof.rules import AFTER, BEFORE, TRADE, Rules, Step, author, k_a, k_p, m_star, score
from verify.proof.steps.tools import Given, at_most, by_author, equal, step
from verify.proof.terms import Body, Function, Term, all_of, count, exists, forall, implies, same, total, when
from verify.proof.theorem import MAY_NOT_STOP, missing, nears_the_end, received, traded, trading

LEMMA_2 = "the unfinished gave no more than they received"
ROUNDS = "the unfinished have the most rounds"
CONTENT = "an author passed over all who finished no earlier"


def start(rules: Rules) -> Iterator[Theorem]:
    """Yield the theorems that the invariants of CoBRA's review trading hold at the start, when nothing is assigned."""
    now, given = BEFORE, Given(rules.model() | rules.start(BEFORE))
    empty, sizes = given("nothing is assigned"), given("papers need reviews", "there are papers")
    no_count = step(
        "Start: no paper has a reviewer", lambda p: same(now.count(p), 0), empty, lambda p: equal([now.count(p)], [])
    )
    no_load = step(
        "Start: nobody has a load", lambda a: same(now.load(a), 0), empty, lambda a: equal([now.load(a)], [])
    )
    everyone = step(
        "Start: everyone is unfinished",
        now.unfinished,
        no_count,
        sizes,
        given("each agent has m* papers"),
        lambda a: at_most([count(lambda p: same(author(p), a))], []),
    )
    reasons = {
        "nobody reviews her own paper": empty,
        "no paper is over k_p": [no_count, sizes],
        "nobody is over k_a": [no_load, sizes, given("the limit covers an agent's own papers")],
        LEMMA_2: [no_load, no_count, lambda a: at_most([], [received(now, a)])],
        ROUNDS: [lambda a, b: everyone(b), given("no round has passed")],
        CONTENT: empty,
    }
    for name, formula in trading(now).items():
        yield step(f"Start: {name}", formula, reasons.get(name, []))


def room(rules: Rules) -> Theorem:
    """Prove that an author who still lacks reviewers is below her load limit, from the CoBRA paper's Lemma 2."""
    now, given = BEFORE, Given(rules.model() | trading(BEFORE))
    lacking = step(
        "Lemma 2: the author of a short paper has received under m* k_p",
        lambda p: implies(now.short(p), received(now, author(p)) < m_star * k_p),
        given("no paper is over k_p", "each agent has m* papers"),
        lambda p: at_most([received(now, author(p)), p], [(k_p, count(lambda q: same(author(q), author(p))))]),
    )
    return step(
        "Lemma 2: an unfinished agent has room",
        lambda a: implies(now.unfinished(a), now.load(a) < k_a),
        lacking,
        given(LEMMA_2, "the limit covers an agent's own papers"),
    )


def trade(rules: Rules, has_room: Theorem) -> Iterator[Theorem]:
    """Yield the theorems that a legal round of review trading keeps each invariant and adds a review."""
    before, after, gains = BEFORE, AFTER, TRADE.gains
    given = Given(trading(before) | rules.trade(TRADE))
    kept = given("no paper loses a reviewer")
    one_more = step(
        "Trade: a paper that gains has one more",
        lambda p, a: implies(gains(p, a), same(after.count(p), before.count(p) + 1)),
        kept,
        given("no paper gains two"),
        lambda p, a: equal([after.count(p)], [before.count(p), a]),
    )
    no_more = step(
        "Trade: any other has as many",
        lambda p: exists(lambda a: gains(p, a)) | same(after.count(p), before.count(p)),
        kept,
        lambda p: equal([after.count(p)], [before.count(p)]),
    )
    grows = step(
        "Trade: no paper has fewer", lambda p: before.count(p) <= after.count(p), one_more, lambda p: no_more(p)
    )
    one_given = step(
        "Trade: a giver's load rises by one at most",
        lambda p, a: implies(gains(p, a), after.load(a) <= before.load(a) + 1),
        given("nobody gives two"),
        lambda p, a: at_most([after.load(a)], [before.load(a), p]),
    )
    none_given = step(
        "Trade: no other load rises",
        lambda a: exists(lambda p: gains(p, a)) | (after.load(a) <= before.load(a)),
        lambda a: at_most([after.load(a)], [before.load(a)]),
    )
    stays = step(
        "Trade: the finished stay finished", lambda a: implies(after.unfinished(a), before.unfinished(a)), grows
    )
    receives = step(
        "Trade: the author of a paper that gains has received more",
        lambda p, a: implies(gains(p, a), received(before, author(p)) < received(after, author(p))),
        grows,
        lambda p, a: [one_more(p, a), at_most([received(before, author(p)), p], [received(after, author(p))])],
    )
    within = step(
        "Lemma 1: after a trade no paper is over k_p",
        trading(after)["no paper is over k_p"],
        one_more,
        given("no paper is over k_p", "only a short paper gains"),
        lambda p: no_more(p),
    )
    yield within
    free = given("a new reviewer is free")
    reasons = {
        "nobody reviews her own paper": ("Lemma 1", free),
        "nobody is over k_a": ("Lemma 1", free, one_given, lambda a: none_given(a)),
        LEMMA_2: (
            "Lemma 2",
            [grows, one_given, receives, given("an unfinished giver receives")],
            lambda a: [stays(a), none_given(a), at_most([received(before, a)], [received(after, a)])],
        ),
        ROUNDS: ("Trade", given("rounds are counted"), lambda a, b: [stays(a), stays(b)]),
        CONTENT: (
            "Theorem 1, Case I",
            kept,
            given("only a short paper gains", "no free reviewer is better", "rounds are counted", ROUNDS),
            lambda p, a, b: [has_room(b), stays(b)],
        ),
    }
    for name, formula in trading(after).items():
        if name != "no paper is over k_p":
            source, *by = reasons.get(name, ("Trade",))
            yield step(f"{source}: after a trade {name}", formula, given(name), by)
    rises = step(
        "Trade: some paper has more",
        exists(lambda p: before.count(p) < after.count(p)),
        one_more,
        given("some paper gains one"),
    )
    yield nearer("trade", TRADE, [grows], [rises], [within])


def nearer(kind: str, change: Step, grows: list[Theorem], rises: list[Theorem], within: list[Theorem]) -> Theorem:
    """Prove that a step of CoBRA leaves fewer reviews missing, which is why a run ends.

    The premises say that no paper has fewer reviewers (`grows`), that some paper has more (`rises`), and that no paper
    has more than it needs (`within`).
    """
    before, after = change.before, change.after
    falls = step(
        f"Termination: a {kind} that gives a paper more leaves fewer missing",
        lambda p: implies(before.count(p) < after.count(p), missing(after) < missing(before)),
        grows,
        lambda p: at_most([missing(after), p], [missing(before)]),
    )
    (formula,) = nears_the_end(change).values()
    return step(f"Termination: a {kind} nears the end", formula, falls, rises, within, at_most([], [missing(after)]))


def a_trade_exists(rules: Rules) -> tuple[Function, list[Theorem]]:
    """Return an example of a round of review trading, and theorems that it is legal whenever CoBRA must trade on.

    It must if reviews are missing and the rule for stopping does not apply. To build the round, pair each paper that
    lacks reviewers with each of its best available reviewers. Call a non-empty set of such pairs closed if, whenever a
    reviewer in it has a paper that lacks reviewers, one of her papers is in it too. A minimal closed set is the round.
    """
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
    """Prove that no agent takes on two reviews in `cycle`, the (paper, reviewer) pairs of one round of review trading.

    As many reviews are given as are received, and each agent who receives a review gives at least one.
    """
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
