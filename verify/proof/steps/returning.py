"""What is returned is valid and still in the core, and to drop the dummies is always legal."""

from collections.abc import Iterator

from verify.proof import theorem
from verify.proof.kernel import Theorem, least
from verify.proof.rules import AFTER, BEFORE, RETURN, Rules, real, score
from verify.proof.steps.tools import Given, at_most, equal, step
from verify.proof.terms import forall, implies


def result(rules: Rules) -> Iterator[Theorem]:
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
