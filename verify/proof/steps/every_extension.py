"""Proves that an assignment is in the core under every rule for when an author gains, if under the most lenient.

Such a rule is called an extension. The most lenient is `possible`: an author gains if, for some k, the k-th best
reviewer of one of her papers improves. A panel is a set of reviewers, and its k-th position is its k-th best member.
Suppose that no position of a panel T is better than that of a panel S. A newcomer is a member of T who is not on S.
Replace the best newcomer by a member of S who is no worse. The author is no worse off, still no position is better than
that of S, and there is one newcomer fewer. So by induction on the number of newcomers, the author weakly prefers S to
T.
"""

from verify.proof import paper, theorem
from verify.proof.kernel import Theorem, define, least
from verify.proof.paper import fits, leaves, new_panel, offered, old_panel, on, prefers, size, swapped
from verify.proof.rules import BEFORE, score
from verify.proof.steps.tools import Given, at_most, equal, step
from verify.proof.terms import Term, all_of, count, exists, forall, implies, same

PART = "Every extension"
SWAP = "a swap puts b in the place of a"


def _reaching(p: Term, S: Term, c: Term) -> Term:
    """Return the number of reviewers in the set S who are at least as good for paper p as agent c."""
    return count(lambda a: on(S, a) & (score(p, a) >= score(p, c)))


def _is_nowhere_better(p: Term, T: Term, S: Term) -> Term:
    return forall(lambda c: _reaching(p, T, c) <= _reaching(p, S, c))


def _is_newcomer(a: Term, T: Term, S: Term) -> Term:
    return on(T, a) & ~on(S, a)


def _newcomers(T: Term, S: Term) -> Term:
    return count(lambda a: _is_newcomer(a, T, S))


def _is_best_newcomer(p: Term, a: Term, T: Term, S: Term) -> Term:
    return _is_newcomer(a, T, S) & forall(lambda b: implies(_is_newcomer(b, T, S), score(p, b) <= score(p, a)))


def every_extension() -> Theorem:
    """Prove that if no coalition blocks under the most lenient rule for when an author gains, none does under any."""
    now = BEFORE
    given = Given(theorem.valid(now) | theorem.in_the_core(now) | paper.panels(now) | paper.extension())
    old_is, new_is = given("the old panel is the assigned one"), given("the new panel is the offered one")
    blocks, weakly_prefers = all_of(paper.blocking().values()), _nowhere_better_is_not_preferred(given)
    old_fits = step(
        f"{PART}: the old panel of a leaving paper fits it",
        lambda p: implies(blocks & leaves(p), fits(p, old_panel(p))),
        old_is,
        given("each real paper has k_p reviewers, and no other has any", "nobody reviews her own paper"),
        lambda p: equal([size(old_panel(p))], [now.count(p)]),
    )
    new_fits = step(
        f"{PART}: the new panel of a leaving paper fits it",
        lambda p: implies(blocks & leaves(p), fits(p, new_panel(p))),
        new_is,
        lambda p: equal([size(new_panel(p))], [count(lambda a: offered(p, a))]),
    )
    same_counts = step(
        f"{PART}: a position of the new panel is better only if the paper gains under possible",
        lambda p, c: theorem.is_better(now, p, c) | (_reaching(p, new_panel(p), c) <= _reaching(p, old_panel(p), c)),
        old_is,
        new_is,
        lambda p, c: at_most([now.reaching(p, c)], [_reaching(p, old_panel(p), c)]),
        lambda p, c: at_most(
            [_reaching(p, new_panel(p), c)], [count(lambda a: offered(p, a) & (score(p, a) >= score(p, c)))]
        ),
    )
    each_paper = step(
        f"{PART}: a leaving paper gains under possible, or its old panel is weakly preferred",
        lambda p: implies(
            blocks & leaves(p), exists(lambda c: theorem.is_better(now, p, c)) | prefers(p, old_panel(p), new_panel(p))
        ),
        lambda p: [old_fits(p), new_fits(p), same_counts(p), weakly_prefers(p, old_panel(p), new_panel(p))],
    )
    return step(
        f"{PART}: whatever blocks under it blocks under possible",
        ~blocks,
        each_paper,
        given("consistency", "no deviation blocks"),
    )


def _nowhere_better_is_not_preferred(given: Given) -> Theorem:
    """Prove that an author weakly prefers reviewers S to reviewers T if, for every k, T's k-th best is no better.

    The proof takes a counterexample with the fewest members of T outside S, and makes a counterexample with fewer.
    """

    def claim(p: Term, S: Term, T: Term) -> Term:
        return implies(fits(p, S) & fits(p, T) & _is_nowhere_better(p, T, S), prefers(p, S, T))

    fails, fails_is = define("fails", lambda p, S, T: ~claim(p, S, T))

    def may_replace(p: Term, S: Term, T: Term, a: Term, b: Term) -> Term:
        return _is_best_newcomer(p, a, T, S) & _is_newcomer(b, S, T) & (score(p, a) <= score(p, b))

    def swap_is(T: Term, a: Term, b: Term) -> list[Theorem]:
        return [each(T, a, b) for each in given(SWAP)]

    no_newcomer = step(
        f"{PART}: a panel of the same size with no newcomer is the same panel",
        lambda S, T, b: implies(same(size(S), size(T)) & on(S, b), on(T, b) | exists(lambda a: _is_newcomer(a, T, S))),
        lambda S, T, b: at_most([size(T), b], [size(S)]),
    )
    has_newcomer = step(
        f"{PART}: a counterexample has a newcomer",
        lambda p, S, T: implies(fails(p, S, T), exists(lambda a: _is_newcomer(a, T, S))),
        lambda p, S, T: [fails_is(p, S, T), no_newcomer(S, T), [each(p, S, T) for each in given("reflexivity")]],
    )
    has_replacement = step(
        f"{PART}: someone who is no worse can replace a newcomer",
        lambda p, S, T, a: implies(
            fails(p, S, T) & _is_newcomer(a, T, S),
            exists(lambda b: _is_newcomer(b, S, T) & (score(p, a) <= score(p, b))),
        ),
        lambda p, S, T, a: [fails_is(p, S, T), at_most([_reaching(p, S, a), a], [_reaching(p, T, a)])],
    )
    still_fits = step(
        f"{PART}: the panel still fits after that replacement",
        lambda p, S, T, a, b: implies(fits(p, S) & fits(p, T) & may_replace(p, S, T, a, b), fits(p, swapped(T, a, b))),
        lambda p, S, T, a, b: [swap_is(T, a, b), equal([size(swapped(T, a, b)), a], [size(T), b])],
    )
    still_no_better = step(
        f"{PART}: still no position is better after that replacement",
        lambda p, S, T, a, b, c: implies(
            _is_nowhere_better(p, T, S) & may_replace(p, S, T, a, b),
            _reaching(p, swapped(T, a, b), c) <= _reaching(p, S, c),
        ),
        # Agent b replaces a, the best reviewer in T but not S. Count the reviewers as good as c after that: if a is as
        # good as c, there are no more than in T, and otherwise no more than in S.
        lambda p, S, T, a, b, c: [
            swap_is(T, a, b),
            at_most([_reaching(p, swapped(T, a, b), c), a], [_reaching(p, T, c), b]),
            at_most([_reaching(p, swapped(T, a, b), c)], [_reaching(p, S, c)]),
        ],
    )
    fewer = step(
        f"{PART}: that replacement leaves fewer newcomers",
        lambda p, S, T, a, b: implies(may_replace(p, S, T, a, b), _newcomers(swapped(T, a, b), S) < _newcomers(T, S)),
        lambda p, S, T, a, b: [swap_is(T, a, b), at_most([_newcomers(swapped(T, a, b), S), a], [_newcomers(T, S)])],
    )
    still_fails = step(
        f"{PART}: that replacement turns a counterexample into another",
        lambda p, S, T, a, b: implies(fails(p, S, T) & may_replace(p, S, T, a, b), fails(p, S, swapped(T, a, b))),
        lambda p, S, T, a, b: [
            [fails_is(p, S, T), fails_is(p, S, swapped(T, a, b))],
            [still_fits(p, S, T, a, b), still_no_better(p, S, T, a, b)],
            [each(p, T, a, b) for each in given("order separability", "tied reviewers are interchangeable")],
            [each(p, S, swapped(T, a, b), T) for each in given("transitivity")],
        ],
    )

    def has_fewest(p: Term, S: Term, T: Term) -> Term:
        return fails(p, S, T) & forall(lambda U: implies(fails(p, S, U), _newcomers(T, S) <= _newcomers(U, S)))

    not_replaceable = step(
        f"{PART}: a counterexample with the fewest newcomers allows no such replacement",
        lambda p, S, T, a, b: ~(has_fewest(p, S, T) & may_replace(p, S, T, a, b)),
        lambda p, S, T, a, b: [still_fails(p, S, T, a, b), fewer(p, S, T, a, b)],
    )
    none_fewest = step(
        f"{PART}: no counterexample has the fewest newcomers",
        lambda p, S, T: ~has_fewest(p, S, T),
        lambda p, S, T: [has_newcomer(p, S, T), has_replacement(p, S, T), not_replaceable(p, S, T)],
        lambda p, S, T: least(lambda a: _is_newcomer(a, T, S), lambda a: -score(p, a)),
    )
    return step(
        f"{PART}: a panel is weakly preferred to one that is nowhere better",
        claim,
        lambda p, S, T: [fails_is(p, S, T), none_fewest(p, S)],
        lambda p, S, T: least(lambda U: fails(p, S, U), lambda U: _newcomers(U, S)),
    )
