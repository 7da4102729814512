"""Helpers with which the steps of the proof are written: named assumptions, steps, and ways to compare counts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from verify.proof import kernel
from verify.proof.kernel import Theorem, assume, linearity, order, point
from verify.proof.rules import Formulas, author, m_star
from verify.proof.terms import FINITE, Body, Term, count, forall, lifted, same, total, when

Amount = Term | tuple[Term, Term]
"""One item in a total that `at_most` or `equal` compares.

It is a sum, or a single agent or paper, which counts as 1. A pair (weight, item) stands for the item times the weight.
"""


class Given:
    """Assumes some formulas, and returns them by name as theorems.

    An unknown name is skipped. So if a rule for CoBRA is removed, the solver reports each step of the proof that needed
    it.
    """

    def __init__(self, formulas: Formulas) -> None:
        self.theorems = {name: assume(formula) for name, formula in formulas.items()}

    def __call__(self, *names: str) -> list[Theorem]:
        return [self.theorems[name] for name in names if name in self.theorems]


def step(name: str, claim: Term | Body, *by: Any) -> Theorem:
    """Return the claim as a theorem, on condition that the solver z3 derives it from the premises in `by`.

    A claim that is a lambda is claimed for all values of its parameters. A premise is a theorem, a list of premises, or
    a lambda that takes the claim's parameters and returns a premise.
    """
    formula = claim if isinstance(claim, Term) else forall(claim)
    return kernel.step(name, formula, lambda *fixed: _premises(by, fixed))


def _premises(by: Iterable[Any], fixed: Sequence[Term]) -> Iterator[Theorem]:
    """Flatten nested lists of theorems. A lambda among them is first called with the variables in `fixed`."""
    for entry in by:
        if isinstance(entry, Theorem):
            yield entry
        else:
            yield from _premises([entry(*fixed)] if callable(entry) else entry, fixed)


def at_most(small: Sequence[Amount], large: Sequence[Amount]) -> list[Theorem]:
    """Return theorems that let the solver bound a total: the sums in `small` add up to at most those in `large`.

    They apply if the inequality holds term by term, at each agent or paper that is summed over.
    """
    weighted, points = [], []
    for sign, side in ((-1, small), (1, large)):
        for amount in side:
            weight, whole = (amount[0] * sign, amount[1]) if isinstance(amount, tuple) else (lifted(sign), amount)
            if whole.sort in FINITE:
                points.append(point(whole))
                whole = points[-1].formula.parts[0]
            weighted.append((weight, whole))
    return [linearity(*weighted), *points]


def equal(one: Sequence[Amount], other: Sequence[Amount]) -> list[Theorem]:
    """Return theorems that show the solver that two lists of sums have the same total, if they agree term by term."""
    return at_most(one, other) + at_most(other, one)


def by_author(name: str, condition: Body) -> Theorem:
    """Prove that the papers that meet the condition can be counted author by author."""

    def own(p: Term, a: Term) -> Term:
        return when(same(author(p), a) & condition(p))

    each = step(
        f"{name}, each has one author",
        lambda p: same(total(lambda a: own(p, a)), when(condition(p))),
        lambda p: equal([total(lambda a: own(p, a))], [(when(condition(p)), author(p))]),
    )
    papers, grouped = count(lambda p: condition(p)), total(lambda a, p: own(p, a))
    return step(f"{name}, count them by author", same(papers, grouped), each, order(own), equal([papers], [total(own)]))


def m_star_papers_each(name: str, given: Given, has: Body) -> Theorem:
    """Prove that the agents who meet the condition `has` own m* papers each in total, counting dummy papers.

    m* is the number of papers that dummies bring every agent up to.
    """

    def own(a: Term) -> Term:
        return count(lambda p: same(author(p), a) & has(author(p)))

    each = step(
        f"{name}, each of its agents has m*",
        lambda a: same(own(a), when(has(a), m_star)),
        given("each agent has m* papers"),
        lambda a: equal([own(a)], [count(lambda p: same(author(p), a))]) + equal([own(a)], []),
    )
    agents = count(lambda a: has(a))
    return step(
        f"{name}, m* times as many as its agents",
        same(count(lambda p: has(author(p))), m_star * agents),
        each,
        by_author(name, lambda p: has(author(p))),
        equal([total(own)], [(m_star, agents)]),
    )
