"""Proves that after review trading is stuck, CoBRA can always add a review while some paper lacks reviewers.

This replaces the CoBRA paper's Lemma 4, as in docs/gap.md. Such a step, a repair, follows a path: a paper that lacks
reviewers takes one, who gives up another paper, which takes a reviewer, and so on. A path through three papers is
always enough, so the proof can name the path. An agent is reached if some path leads to her, and is full if she is at
her load limit. Z is the set of agents who are not reached. `rules.py` defines W and s.
"""

from collections.abc import Callable, Sequence

from verify.proof.kernel import Theorem, define, example, order
from verify.proof.rules import BEFORE, GROUP, REPAIR, Rules, State, author, k_a, k_p, m_star
from verify.proof.steps.tools import Amount, Given, at_most, equal, m_star_papers_each, step
from verify.proof.terms import (
    TRUE,
    Body,
    Function,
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
from verify.proof.theorem import can_repair, repaired, repairing

NAMES = ("p1", "a1", "p2", "a2", "p3", "a3")
"""Variables for a chain of reassignments: paper p1 takes reviewer a1, who gives up p2, which takes a2, and so on."""
SHORT = "only those others have short papers"
now, inside, s = BEFORE, GROUP.inside, GROUP.s


def _may_take(p: Term, a: Term) -> Term:
    """Whether the agent may become a reviewer of the paper after review trading is stuck, if her load is ignored."""
    return ~same(a, author(p)) & ~now.reviews(p, a) & implies(same(author(p), s), inside(a))


def _may_give_up(a: Term, p: Term) -> Term:
    """Whether the agent reviews the paper, and may be taken off it after review trading is stuck."""
    return inside(author(p)) & now.reviews(p, a) & implies(same(author(p), s), ~inside(a))


def _is_other_member(a: Term) -> Term:
    """Whether the agent is among the last authors to get all their reviewers (W), and is not the first of them (s)."""
    return inside(a) & ~same(a, s)


def _taken(path: Sequence[Term]) -> list[tuple[Term, Term]]:
    """Return the (paper, reviewer) pairs added by a chain of reassignments, given as paper, agent, paper, ...."""
    return list(zip(path[::2], path[1::2], strict=True))


def _given_up(path: Sequence[Term]) -> list[tuple[Term, Term]]:
    """Return the (paper, reviewer) pairs removed by a chain of reassignments, given as paper, agent, paper, ...."""
    return list(zip(path[2::2], path[1::2], strict=False))


def _is_path(*path: Term) -> Term:
    """Whether these alternating papers and agents form an allowed chain of reassignments that adds one review.

    The first paper lacks reviewers, each paper takes the next agent, who gives up the next paper, and the last agent is
    below her load limit. A third paper, if any, must belong to the protected author s.
    """
    links = [*(_may_take(p, a) for p, a in _taken(path)), *(_may_give_up(a, p) for p, a in _given_up(path))]
    return all_of([now.short(path[0]), *links, *(same(author(p), s) for p in path[4::2]), now.load(path[-1]) < k_a])


def _along(p: Term, a: Term, *path: Term) -> Term:
    """Whether agent a reviews paper p after the chain of reassignments `path` is carried out."""
    taken, given_up = (any_of(same(p, q) & same(a, b) for q, b in pairs(path)) for pairs in (_taken, _given_up))
    return taken | (now.reviews(p, a) & ~given_up)


def a_repair_exists(rules: Rules) -> tuple[list[Function], Theorem]:
    """Return the chains of reassignments through one, two and three papers, and a proof that one of them is legal.

    The proof assumes that review trading is stuck, and that some paper still lacks reviewers.
    """
    given = Given(rules.model() | repairing(now) | {"not done": ~now.done()})
    witnesses = [Function(_along, ["p", "a", *NAMES[: 2 * length]]) for length in (1, 2, 3)]
    goal = any_of(can_repair(rules, reviews) for reviews in witnesses)
    movable, movable_is = define("movable", lambda: goal)
    legal = [_a_path_is_legal(rules, given, reviews, movable(), movable_is) for reviews in witnesses]

    first, first_is = define("first", lambda a: exists(lambda p: now.short(p) & _may_take(p, a)))
    second, second_is = define("second", lambda a: exists(lambda b, p: first(b) & _may_give_up(b, p) & _may_take(p, a)))
    third, third_is = define(
        "third", lambda a: exists(lambda b, p: second(b) & same(author(p), s) & _may_give_up(b, p) & _may_take(p, a))
    )
    unreached, unreached_is = define("unreached", lambda a: ~(first(a) | second(a) | third(a)))
    meanings = [first_is, second_is, third_is]
    full = [
        step(
            f"A path exists: or all who are reached in {at + 1} are full",
            forall(lambda a, reached=reached: implies(reached(a) & (now.load(a) < k_a), movable()), ["a"]),
            legal[at],
            meanings[:at],
            lambda a, at=at: meanings[at](a),
        )
        for at, reached in enumerate((first, second, third))
    ]
    few = step(
        "A path exists: a short paper reaches all but k_p agents",
        lambda p: implies(now.short(p), count(lambda a: ~first(a)) <= k_p),
        first_is,
        given(SHORT),
        lambda p: at_most([count(lambda a: ~first(a))], [now.count(p), author(p)]),
    )
    on_others = step(
        "A path exists: whoever is not reached in 2 reviews each paper of W without s",
        lambda p, a: implies(
            _is_other_member(author(p)) & ~first(a) & ~second(a) & ~same(a, author(p)), now.reviews(p, a)
        ),
        [few, given("not done")],
        lambda p, a: [first_is(a), second_is(a), at_most([now.count(p), a], [count(lambda b: ~first(b))])],
    )
    outsiders = step(
        "A path exists: no outsider is reached only in 3",
        lambda a: implies(third(a), inside(a)),
        lambda a: third_is(a),
    )
    on_s = step(
        "A path exists: a paper of s with a reached outsider has each unreached member",
        lambda p, a, b: implies(
            same(author(p), s) & now.reviews(p, b) & ~inside(b) & ~unreached(b) & unreached(a) & _is_other_member(a),
            now.reviews(p, a),
        ),
        given("W is s and k_p others"),
        lambda p, a, b: [unreached_is(a), unreached_is(b), outsiders(b), second_is(a), third_is(a)],
    )
    supply = _the_unreached_give_enough(given, unreached, [on_others, unreached_is], on_s)
    found = _so_nothing_is_short(given, unreached, movable(), [*full, unreached_is], supply)
    return witnesses, step("A path exists: so some repair is legal", goal, found, movable_is)


def _a_path_is_legal(rules: Rules, given: Given, reviews: Function, movable: Term, movable_is: Theorem) -> Theorem:
    """Prove that a chain of reassignments that meets `_is_path` obeys CoBRA's rules for adding a review.

    In a chain, a paper takes a reviewer, who gives up another paper, which takes a reviewer, and so on. `reviews` gives
    the assignment after a chain through a fixed number of papers, and only chains of that length are covered. `movable`
    is the formula that CoBRA has some legal way to add a review.
    """
    names = [parameter.name for parameter in reviews.parameters[2:]]
    title = f"A path is a repair: with {len(names) // 2} of 3 papers"

    def changes(place: Term, side: int, path: Sequence[Term]) -> tuple[list[Amount], list[Amount]]:
        """Return what a paper (`side` 0) or an agent (`side` 1) loses and gains in a chain of reassignments."""
        lost, won = (
            [(when(same(place, pair[side])), pair[1 - side]) for pair in pairs(path)] for pairs in (_given_up, _taken)
        )
        return [*lost], [*won]

    def balance(name: str, side: int, amount: Callable[[State, Term], Term], end: int) -> Theorem:
        """Prove that a chain of reassignments (paper, agent, paper, ...) changes review counts only at its ends.

        With `side` 0, the first paper gains one reviewer and other papers keep their number. With `side` 1, the last
        agent's load rises by one and other loads stay. `end` is the index of that paper or agent in the chain.
        """

        def sums(place: Term, path: Sequence[Term]) -> list[Term]:
            return [amount(state, place) for state in (now, repaired(reviews, *path).after)]

        def claim(*bound: Term) -> Term:
            *path, place = bound
            old, new = sums(place, path)
            return implies(_is_path(*path), same(new, old + when(same(place, path[end]))))

        def by(*bound: Term) -> list[Theorem]:
            *path, place = bound
            (old, new), (lost, won) = sums(place, path), changes(place, side, path)
            return equal([new, *lost], [old, *won])

        return step(f"{title}, {name}", forall(claim, [*names, "pa"[side]]), given(SHORT), by)

    counts = balance("its first paper has one more", 0, State.count, 0)
    loads = balance("its last agent has one more", 1, State.load, -1)

    def rule(name: str, *path: Term) -> Term:
        return rules.repair(repaired(reviews, *path), GROUP)[name]

    each = [
        step(
            f"{title}, {name}",
            forall(lambda *path, name=name: implies(_is_path(*path), rule(name, *path)), names),
            given(SHORT, "no paper is over k_p", "nobody is over k_a"),
            lambda *fixed: [counts(*fixed), counts(*fixed, fixed[0]), loads(*fixed)],
        )
        for name in rules.repair(REPAIR, GROUP)
    ]
    return step(
        title,
        forall(lambda *path: implies(_is_path(*path), movable), names),
        movable_is,
        lambda *path: [example(can_repair(rules, reviews), *path), *(theorem(*path) for theorem in each)],
    )


def _the_unreached_give_enough(given: Given, unreached: Body, on_others: list[Theorem], on_s: Theorem) -> Theorem:
    """Prove that the agents whom no chain of reassignments reaches give enough reviews on average.

    Enough is what one author needs: k_p reviews for each of her m* papers. Z is the set of unreached agents, and z
    counts those of them who are in W, the last authors to get all their reviewers, other than its first to do so, s.
    """
    big_z, z = count(lambda a: unreached(a)), count(lambda a: _is_other_member(a) & unreached(a))
    others, size = count(_is_other_member), given("W is s and k_p others")
    k_p_others = step(
        "A path exists: W without s has k_p members",
        same(others, k_p),
        size,
        equal([others, s], [count(lambda a: inside(a))]),
    )

    def from_z(p: Term) -> Term:
        return count(lambda a: unreached(a) & now.reviews(p, a))

    of_others = step(
        "A path exists: a paper of W without s has all of Z but its author",
        lambda p: implies(_is_other_member(author(p)), big_z <= from_z(p) + when(unreached(author(p)))),
        on_others,
        lambda p: at_most([big_z], [from_z(p), author(p)]) + at_most([big_z], [from_z(p)]),
    )
    of_s = step(
        "A path exists: a paper of s has z reviewers from Z",
        lambda p: implies(same(author(p), s), z <= from_z(p)),
        [on_s, k_p_others, given(SHORT, "nobody reviews her own paper")],
        lambda p: at_most([z], [from_z(p)]) + at_most([z, now.count(p)], [from_z(p), others]),
    )
    some = step(
        "A path exists: no paper has fewer than none", lambda p: from_z(p) >= 0, lambda p: at_most([], [from_z(p)])
    )
    papers_of_others = count(lambda p: _is_other_member(author(p)))
    papers_of_z = count(lambda p: _is_other_member(author(p)) & unreached(author(p)))
    papers_of_s = count(lambda p: same(author(p), s))
    summed = step(
        "A path exists: sum those over the papers",
        big_z * papers_of_others + z * papers_of_s <= total(from_z) + papers_of_z,
        [of_others, of_s, some],
        at_most([(big_z, papers_of_others), (z, papers_of_s)], [total(from_z), papers_of_z]),
    )
    return step(
        "A path exists: Z gives m* k_p reviews for each of its agents",
        m_star * k_p * big_z <= total(from_z),
        [summed, k_p_others, [each(s) for each in given("each agent has m* papers")]],
        m_star_papers_each("A path exists: the papers of W without s", given, _is_other_member),
        m_star_papers_each(
            "A path exists: the papers of its part in Z", given, lambda a: _is_other_member(a) & unreached(a)
        ),
    )


def _so_nothing_is_short(given: Given, unreached: Body, movable: Term, full: list[Theorem], supply: Theorem) -> Theorem:
    """Prove by contradiction that CoBRA can legally add a review while some paper lacks reviewers.

    If it could not, a count of the reviews that agents already give would show that every paper has all its reviewers.
    """
    agents, papers, big_z = count(lambda a: TRUE), count(lambda p: TRUE), count(lambda a: unreached(a))

    def by_z(a: Term) -> Term:
        return count(lambda p: unreached(a) & now.reviews(p, a))

    each = step(
        "A path exists: or each reached agent gives m* k_p reviews",
        lambda a: movable | (by_z(a) + when(~unreached(a), m_star * k_p) <= now.load(a)),
        [full, given("the limit covers an agent's own papers")],
        lambda a: at_most([by_z(a)], [now.load(a)]) + at_most([by_z(a)], []),
    )
    loads = step(
        "A path exists: or all agents do, on average",
        movable | (m_star * k_p * agents <= total(now.load)),
        [each, supply, order(lambda p, a: when(unreached(a) & now.reviews(p, a)))],
        at_most([total(by_z), (m_star * k_p, agents)], [total(now.load), (m_star * k_p, big_z)]),
    )
    counts = step(
        "A path exists: with a short paper, fewer reviews are given than that",
        lambda p: implies(now.short(p), total(now.count) < m_star * k_p * agents),
        [given("no paper is over k_p"), m_star_papers_each("A path exists: all papers", given, lambda a: TRUE)],
        lambda p: at_most([total(now.count), p], [(k_p, papers)]),
    )
    return step(
        "A path exists: so not all are full",
        movable,
        loads,
        counts,
        given("not done"),
        order(lambda p, a: when(now.reviews(p, a))),
    )
