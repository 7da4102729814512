"""Proves that a finished run is in the core (the paper's Theorem 1), and that its result is valid and in the core."""

from collections.abc import Iterator

from verify.proof import theorem
from verify.proof.kernel import Theorem, least
from verify.proof.paper import leaves, member, offered
from verify.proof.rules import AFTER, BEFORE, GROUP, RETURN, Rules, author, k_p, real, score
from verify.proof.steps.repairing import S_IS_CONTENT
from verify.proof.steps.tools import Given, at_most, equal, step
from verify.proof.steps.trading import CONTENT
from verify.proof.terms import TRUE, Body, Term, all_of, count, exists, forall, implies, same

now, inside, s = BEFORE, GROUP.inside, GROUP.s


def endings() -> Iterator[Theorem]:
    """Yield the theorems that a run is in the core once every paper has its reviewers.

    One is for a run that only traded reviews, and one is for a run in which trading got stuck.
    """
    given = Given(theorem.trading(now) | theorem.repairing(now) | {"no paper is short": now.done()})
    yield from given(*theorem.within_limits(now), "no paper is short")
    complete = step(
        "Lemma 1: at the end each paper has k_p reviewers",
        lambda p: same(now.count(p), k_p),
        given("no paper is short", "no paper is over k_p"),
    )
    deviation = theorem.blocking(now)
    blocks, (goal,) = all_of(deviation.values()), theorem.in_the_core(now).values()
    no_gain = _no_gain(complete)

    def case_1(title: str, outside: Body, reasons: list[Theorem]) -> Theorem:
        """Prove that an author who meets the condition `outside` is in no coalition whose members all gain by leaving.

        Of a coalition's members who meet it, the one whom CoBRA gave all her reviewers earliest cannot gain. This is
        Case I in the CoBRA paper's proof of Theorem 1.
        """

        def has(a: Term) -> Term:
            return member(a) & outside(a)

        first = step(
            f"Theorem 1, Case I: {title}, the first to finish cannot gain",
            lambda a: ~(blocks & has(a) & forall(lambda b: implies(has(b), now.rounds(a) <= now.rounds(b)))),
            no_gain,
            reasons,
        )
        claim = ~(blocks & exists(has))
        return step(
            f"Theorem 1, Case I: {title}, no coalition blocks", claim, first, least(has, lambda a: now.rounds(a))
        )

    without_repair = case_1("with no repair", lambda a: TRUE, given(CONTENT))
    yield step("Theorem 1: with no repair, the result is in the core", goal, without_repair)

    reasons = given("an outsider passed over all who finished no earlier", "no outsider finished later")
    outsider = case_1("with a member outside W", lambda a: ~inside(a), reasons)
    within = blocks & forall(lambda a: implies(member(a), inside(a)))
    whole = step(
        "Theorem 1, Case II: a paper that leaves within W gets all its other members",
        lambda p, a: implies(within & leaves(p) & inside(author(p)) & inside(a) & ~same(a, author(p)), offered(p, a)),
        given("W is s and k_p others"),
        lambda p, a: at_most([count(lambda b: offered(p, b)), author(p), a], [count(lambda b: inside(b))]),
    )
    with_s = step(
        "Theorem 1, Case II: so s is a member", implies(within, member(s)), whole, given("W is s and k_p others")
    )
    content = step(
        "Theorem 1, Case II: s cannot gain",
        lambda p, c: ~(within & leaves(p) & same(author(p), s) & theorem.is_better(now, p, c)),
        [whole, given(S_IS_CONTENT, "W is s and k_p others", "nobody reviews her own paper")],
        lambda p, c: no_gain(p, c),
    )
    yield step("Theorem 1: after a repair, the result is in the core", goal, outsider, with_s, content)


def _no_gain(complete: Theorem) -> Theorem:
    """Prove that a paper can gain only if one of its new reviewers is better than a reviewer whom it loses."""

    def reaching(reviews: Body, p: Term, c: Term) -> Term:
        return count(lambda a: reviews(p, a) & (score(p, a) >= score(p, c)))

    def by(p: Term, c: Term) -> list[Theorem]:
        old, new, size = reaching(now.reviews, p, c), reaching(offered, p, c), count(lambda a: offered(p, a))
        # Either no reviewer whom the paper gains is as good as agent c, or every reviewer whom it loses is.
        return [complete(p), *at_most([new], [old]), *at_most([new, now.count(p)], [old, size])]

    def swaps_up(p: Term, a: Term, b: Term) -> Term:
        goes, comes = now.reviews(p, a) & ~offered(p, a), offered(p, b) & ~now.reviews(p, b)
        return goes & comes & (score(p, a) < score(p, b))

    return step(
        "Theorem 1: a better paper has a newcomer who beats someone who goes",
        lambda p, c: implies(
            same(count(lambda a: offered(p, a)), k_p) & theorem.is_better(now, p, c),
            exists(lambda a, b: swaps_up(p, a, b)),
        ),
        by,
    )


def result(rules: Rules) -> Iterator[Theorem]:
    """Yield the theorems that any output that the rules allow is valid and in the core, and that there is one.

    The example of an allowed output is the run's assignment without its dummy papers.
    """
    given, rule = Given(rules.model() | theorem.ended(BEFORE)), Given(rules.result(RETURN))
    for name, formula in theorem.valid(AFTER).items():
        yield step(
            f"Lemma 1: in the result {name}", formula, given("nobody reviews her own paper"), rule(*rule.theorems)
        )
    at_old = step(
        "The result: a paper is as good at the worst old reviewer who reaches c",
        lambda p, c, d: implies(
            real(p)
            & BEFORE.reviews(p, d)
            & (score(p, c) <= score(p, d))
            & (BEFORE.reaching(p, c) <= BEFORE.reaching(p, d)),
            BEFORE.reaching(p, c) <= AFTER.reaching(p, c),
        ),
        rule("no position gets worse"),
        lambda p, c, d: at_most([AFTER.reaching(p, d)], [AFTER.reaching(p, c)]),
    )
    worst = step(
        "The result: all who reach c reach that reviewer",
        lambda p, c, d: implies(
            forall(lambda a: implies(BEFORE.reviews(p, a) & (score(p, c) <= score(p, a)), score(p, d) <= score(p, a))),
            BEFORE.reaching(p, c) <= BEFORE.reaching(p, d),
        ),
        lambda p, c, d: at_most([BEFORE.reaching(p, c)], [BEFORE.reaching(p, d)]),
    )
    as_good = step(
        "The result: so it is as good at every threshold",
        lambda p, c: implies(real(p), BEFORE.reaching(p, c) <= AFTER.reaching(p, c)),
        lambda p, c: [
            at_old(p, c),
            worst(p, c),
            at_most([BEFORE.reaching(p, c)], []),
            at_most([], [AFTER.reaching(p, c)]),
        ],
        lambda p, c: least(lambda a: BEFORE.reviews(p, a) & (score(p, c) <= score(p, a)), lambda a: score(p, a)),
    )
    ((name, goal),) = theorem.in_the_core(AFTER).items()
    yield step("Theorem 1: whatever blocks the result blocked before", goal, as_good, given(name))

    after = theorem.dropped().after
    reasons = {
        "real papers stay complete, and dummies go": lambda p: (
            equal([after.count(p)], [BEFORE.count(p)]) + equal([after.count(p)], [])
        ),
        "nobody is put over the instance's limit": lambda a: at_most([after.load(a)], [BEFORE.load(a)]),
        "no position gets worse": lambda p, c: at_most([BEFORE.reaching(p, c)], [after.reaching(p, c)]),
    }
    limits = given(*theorem.within_limits(BEFORE), "no paper is short", "it is no higher than the instance's")
    for name, formula in rules.result(theorem.dropped()).items():
        yield step(f"A result exists: {name}", formula, limits, reasons.get(name, []))
