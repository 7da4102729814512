"""PRA-TTC keeps its invariants, and nears its end."""

from collections.abc import Iterator

from verify.proof.kernel import Theorem
from verify.proof.rules import AFTER, BEFORE, TRADE, Rules, Step, author, k_a, k_p, m_star
from verify.proof.steps.tools import Given, at_most, equal, step
from verify.proof.terms import count, exists, implies, same
from verify.proof.theorem import missing, nears_the_end, received, trading

LEMMA_2 = "the unfinished gave no more than they received"
ROUNDS = "the unfinished have the most rounds"
CONTENT = "an author passed over all who finished no earlier"


def start(rules: Rules) -> Iterator[Theorem]:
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
    before, after = change.before, change.after
    falls = step(
        f"Termination: a {kind} that gives a paper more leaves fewer missing",
        lambda p: implies(before.count(p) < after.count(p), missing(after) < missing(before)),
        grows,
        lambda p: at_most([missing(after), p], [missing(before)]),
    )
    (formula,) = nears_the_end(change).values()
    return step(f"Termination: a {kind} nears the end", formula, falls, rises, within, at_most([], [missing(after)]))
