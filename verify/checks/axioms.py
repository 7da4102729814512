"""Does an extension meet the paper's axioms (its Section 2)? Every case of a few small scopes is tried."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, product
from typing import Any, Literal

from cobra import Instance
from verify.checks.case import Case
from verify.checks.extensions import POSSIBLE, Extension
from verify.checks.verdict import NoTruthValue
from verify.files.jsonio import dumps
from verify.report.showing import Block, Shown
from verify.report.tables import Table

Reviewers = tuple[int, ...]
Outcome = tuple[Reviewers | None, ...]
"""The reviewers of each of the author's papers; None for one that she leaves behind."""

# A paper's preferences over the reviewers b, c, ...; the author is a.
SINGLES: list[dict[str, Any]] = [
    {"ranking": list("bcdefg")},
    {"ranking": list("dfbec")},
    {"ranking": ["c", ["b", "e"], ["d", "f"]]},
    {"scores": {"b": 0.1, "c": 0.2, "d": 0.3, "e": 9, "f": 0}},
]
PAIRS: list[list[dict[str, Any]]] = [
    [{"ranking": list("bcde")}, {"ranking": list("dbec")}],
    [{"scores": {"b": 1, "c": 9, "d": 2, "e": 0}}, {"scores": {"b": 3, "c": 0, "d": 3, "e": 0.5}}],
]
SCOPE = "one paper with up to 6 reviewers and 3 reviews; two papers with 4 reviewers and 2 reviews"


@dataclass(frozen=True)
class Axiom(NoTruthValue):
    name: str
    verdict: Literal["holds", "refuted"]
    cases: int
    explanation: str | None = None
    instance: Instance | None = None

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"instance": self.instance.to_dict() if self.instance else None}


class Axioms(Shown, list[Axiom]):
    """Each axiom's result."""

    def __init__(self, extension: str, axioms: Iterable[Axiom]) -> None:
        super().__init__(axioms)
        self.extension = extension

    @property
    def verdict(self) -> Literal["holds", "refuted"]:
        return "refuted" if any(axiom.verdict == "refuted" for axiom in self) else "holds"

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        axioms = [axiom.to_dict() for axiom in self]
        return {"verdict": self.verdict, "extension": self.extension, "scope": SCOPE, "axioms": axioms}

    def _blocks(self) -> list[Block]:
        outcome = "meets the axioms in this scope" if self.verdict == "holds" else "does not meet the axioms"
        rows = [[axiom.name, f"{axiom.cases:,}", axiom.verdict] for axiom in self]
        blocks: list[Block] = [
            f"{self.extension} {outcome}.",
            Table(["Axiom", "Cases", "Outcome"], rows),
            f"Scope: {SCOPE}.",
        ]
        for axiom in self:
            if axiom.instance:
                blocks += ["", f"{axiom.name.capitalize()} fails: {axiom.explanation}. Her papers:"]
                blocks += [f"  {dumps(paper, width=1000)}" for paper in axiom.instance.to_dict()["papers"]]
        return blocks


class _Author:
    """Agent a, with the given papers."""

    def __init__(self, extension: Extension, papers: Sequence[dict[str, Any]], reviews: int) -> None:
        listed = papers[0].get("scores") or [agent for tier in papers[0]["ranking"] for agent in tier]
        entries = [{"id": f"a{at}", "authors": ["a"], **paper} for at, paper in enumerate(papers, start=1)]
        data = {"reviews_per_paper": reviews, "max_load": 6, "agents": ["a", *sorted(listed)], "papers": entries}
        self.instance, self.extension, self.papers = Instance.from_dict(data), extension, papers
        self.sets = list(combinations(range(1, len(listed) + 1), reviews))
        self.outcomes = list(product(self.sets, repeat=len(papers)))
        self.gains = cache(lambda old, new: self.gains_under(extension, old, new))

    def gains_under(self, extension: Extension, old: Sequence[Reviewers], new: Outcome) -> bool:
        return Case(self.instance, old, extension).gains(0, {p: agents for p, agents in enumerate(new) if agents})

    def scores(self, reviewers: Sequence[int] | set[int]) -> list[Any]:
        return sorted(self.instance.view.score(0, agent) for agent in reviewers)

    def show(self, outcome: Outcome) -> str:
        return str(self.instance.view.named({paper: agents for paper, agents in enumerate(outcome) if agents}))

    def offers(self) -> Iterator[tuple[tuple[Reviewers, ...], Outcome]]:
        partial = (new for new in product([*self.sets, None], repeat=len(self.papers)) if any(new))
        return product(self.outcomes, partial)


Cases = Iterator[str | None]
"""For each case tried, what is wrong with it."""


def _order_separability(author: _Author) -> Cases:
    for better, worse in product(author.outcomes, repeat=2) if len(author.papers) == 1 else ():
        ups, downs = author.scores(set(better[0]) - set(worse[0])), author.scores(set(worse[0]) - set(better[0]))
        if ups and ups[0] > downs[-1]:
            fine = author.gains(worse, better) and not author.gains(better, worse)
            text = "a must strictly prefer {} to {}, as each reviewer that differs is better, and does not"
            yield None if fine else text.format(author.show(better), author.show(worse))


def _consistency(author: _Author) -> Cases:
    alone = [_Author(author.extension, [paper], author.instance.reviews_per_paper) for paper in author.papers]
    for old, new in author.offers() if len(author.papers) > 1 else ():
        if not any(
            after and one.gains((before,), (after,)) for one, before, after in zip(alone, old, new, strict=True)
        ):
            text = "a gains by going from {} to {}, although no paper gains on its own"
            yield text.format(author.show(old), author.show(new)) if author.gains(old, new) else None


def _transitivity(author: _Author) -> Cases:
    for one, two, three in product(author.outcomes, repeat=3):
        if author.gains(one, two) and author.gains(two, three):
            text = "a gains from {0} to {1}, and from there to {2}, but not from {0} to {2}"
            yield None if author.gains(one, three) else text.format(*map(author.show, (one, two, three)))
    for one in author.outcomes:  # a strict order cannot go round in a circle
        yield f"a gains by keeping {author.show(one)}" if author.gains(one, one) else None


def _ties(author: _Author) -> Cases:
    for one, twin, other in product(author.outcomes, repeat=3) if len(author.papers) == 1 else ():
        if one < twin and author.scores(one[0]) == author.scores(twin[0]):
            same = all(
                author.gains(*pair) == author.gains(*echo)
                for pair, echo in (((one, other), (twin, other)), ((other, one), (other, twin)))
            )
            text = "{} and {} differ only in tied reviewers, but compare differently with {}"
            yield None if same else text.format(*map(author.show, (one, twin, other)))


def _within_possible(author: _Author) -> Cases:
    for old, new in author.offers():
        wrong = author.gains(old, new) and not author.gains_under(POSSIBLE, old, new)
        yield f"a gains from {author.show(old)} to {author.show(new)}, where no position is better" if wrong else None


AXIOMS = {
    "order separability": _order_separability,
    "consistency": _consistency,
    "transitivity": _transitivity,
    "ties are interchangeable": _ties,
}


def _check(name: str, axiom: Callable[[_Author], Cases], extension: Extension) -> Axiom:
    scopes = [([paper], k) for k in (1, 2, 3) for paper in SINGLES] + [(pair, k) for k in (1, 2) for pair in PAIRS]
    cases = 0
    for papers, reviews in scopes:
        author = _Author(extension, papers, reviews)
        for complaint in axiom(author):
            cases += 1
            if complaint:
                return Axiom(name, "refuted", cases, complaint, author.instance)
    return Axiom(name, "holds", cases)


def axioms_of(extension: Extension) -> Axioms:
    return Axioms(extension.name, (_check(name, axiom, extension) for name, axiom in AXIOMS.items()))


def within_possible(extension: Extension) -> Axiom:
    """The consequence of the axioms that peeling and the solvers rely on."""
    return _check("within possible", _within_possible, extension)
