"""Helpers with which the steps of the proof are written: named assumptions, steps, and ways to compare counts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from verify.proof import kernel
from verify.proof.kernel import Theorem, assume, linearity, order, point
from verify.proof.rules import Formulas, author, m_star
from verify.proof.terms import FINITE, Body, Term, count, forall, lifted, same, total, when

Amount = Term | tuple[Term, Term]
"""One term of a comparison of counts: a sum, or an agent or paper that counts as 1, or a weight paired with either."""


class Given:
    """Assumes some formulas, and returns them by name as theorems.

    An unknown name is skipped, so that when a rule is removed, the steps that needed the rule fail under their own
    names.
    """

    def __init__(self, formulas: Formulas) -> None:
        self.theorems = {name: assume(formula) for name, formula in formulas.items()}

    def __call__(self, *names: str) -> list[Theorem]:
        return [self.theorems[name] for name in names if name in self.theorems]


def step(name: str, claim: Term | Body, *by: Any) -> Theorem:
    """Return the claim as a theorem, with an obligation for z3 to derive it from the premises in `by`.

    A claim that is a lambda is claimed for all values of its parameters. A premise is a theorem, a list of premises, or
    a lambda that takes the claim's parameters and returns a premise.
    """
    formula = claim if isinstance(claim, Term) else forall(claim)
    return kernel.step(name, formula, lambda *fixed: _premises(by, fixed))


def _premises(by: Iterable[Any], fixed: Sequence[Term]) -> Iterator[Theorem]:
    """Yield the theorems in nested premises, calling each lambda among them with the variables in `fixed`."""
    for entry in by:
        if isinstance(entry, Theorem):
            yield entry
        else:
            yield from _premises([entry(*fixed)] if callable(entry) else entry, fixed)


def at_most(small: Sequence[Amount], large: Sequence[Amount]) -> list[Theorem]:
    """Return theorems by which `small` totals at most `large`, if that holds at each single agent or paper."""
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
    """Return theorems by which the two sides have the same total, if they are equal at each single agent or paper."""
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
    """Prove that the agents who meet the condition `has` have m* times as many papers as there are such agents."""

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
