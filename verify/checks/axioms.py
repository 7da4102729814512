"""Made-up authors on whom an extension is tried: small, with scores of every kind.

Does an extension meet the paper's axioms (its Section 2)? Every case of some small scopes is tried.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations, product
from math import nextafter
from typing import Any, Literal, NamedTuple

from cobra import Instance
from verify.checks.case import Case
from verify.checks.extensions import POSSIBLE, Extension
from verify.checks.verdict import NoTruthValue
from verify.errors import RuleError
from verify.support.display import Block, Shown
from verify.support.json_files import dumps
from verify.support.text_tables import Table
from verify.support.words import counted

Reviewers = tuple[int, ...]
Outcome = tuple[Reviewers | None, ...]
"""The reviewers of each of the author's papers; None for one that she leaves behind."""


class Shape(NamedTuple):
    kind: str
    papers: Sequence[dict[str, Any]]
    """Their preferences over the reviewers b, c and so on. The author is a."""
    reviews: int


def _scored(*scores: float) -> dict[str, Any]:
    return {"scores": dict(zip("bcdefgh", scores, strict=False))}


RANKINGS: list[dict[str, Any]] = [
    {"ranking": list("bcdefg")},
    {"ranking": list("dfbec")},
    {"ranking": ["c", ["b", "e"], ["d", "f"]]},
]
SCORES = {
    "whole": (1, 9, 2, 0, 3, 3),
    "fractional": (0.1, 0.2, 0.3, 0.9, 0.05, 0.65),
    "close": (0.5, 0.501, 0.500001, nextafter(0.5, 1), 0.51, 0.499),
    "tiny": (1e-9, 3e-12, 2e-9, 1e-30, 5e-6, 1e-3),
    "large": (1e3, 4e6, 1e19, 3, 2e40, 1e9),
    "negative": (-2, 1, -0.5, 0, -20, 3),
}


def shapes() -> Iterator[Shape]:
    """The plainest first, so that a witness is easy to read."""
    singles = [("ranked", paper) for paper in RANKINGS] + [(kind, _scored(*s)) for kind, s in SCORES.items()]
    yield from (Shape(kind, [paper], k) for k in (1, 2, 3, 4) for kind, paper in singles)
    yield from (Shape(kind, [_scored(*scores, 0.75)], 5) for kind, scores in SCORES.items())
    pairs = [("ranked", [{"ranking": list("bcde")}, {"ranking": list("dbec")}])]
    pairs += [(kind, [_scored(*s[:4]), _scored(*s[:1:-1])]) for kind, s in SCORES.items()]
    yield from (Shape(kind, papers, k) for k in (1, 2) for kind, papers in pairs)
    yield from (Shape(kind, [_scored(*s[at : at + 2]) for at in (0, 2, 4)], 1) for kind, s in SCORES.items())
    # For any threshold there is a step here that falls short of it once, and passes it twice.
    for power in range(-30, 31):
        yield Shape("close" if power < 0 else "large", [_scored(1, 1 + 2.0**power)] * 2, 1)


class Author:
    """Agent a, with the papers of a shape."""

    def __init__(self, extension: Extension, shape: Shape) -> None:
        self.extension, self.shape, papers = extension, shape, shape.papers
        listed = papers[0].get("scores") or [agent for tier in papers[0]["ranking"] for agent in tier]
        entries = [{"id": f"a{at}", "authors": ["a"], **paper} for at, paper in enumerate(papers, start=1)]
        data = {"reviews_per_paper": shape.reviews, "max_load": 6, "agents": ["a", *sorted(listed)], "papers": entries}
        self.instance = Instance.from_dict(data)
        self.sets = list(combinations(range(1, len(listed) + 1), shape.reviews))
        self.outcomes = list(product(self.sets, repeat=len(papers)))
        self._answers: dict[tuple[Outcome, Outcome], bool | RuleError] = {}

    def gains(self, old: tuple[Reviewers, ...], new: Outcome) -> bool:
        if (old, new) not in self._answers:
            try:
                self._answers[old, new] = self._gains_under(self.extension, old, new)
            except RuleError as error:
                self._answers[old, new] = error
        if isinstance(answer := self._answers[old, new], RuleError):
            raise answer.with_traceback(None)
        return answer

    def possibly_gains(self, old: tuple[Reviewers, ...], new: Outcome) -> bool:
        return self._gains_under(POSSIBLE, old, new)

    def _gains_under(self, extension: Extension, old: Sequence[Reviewers], new: Outcome) -> bool:
        return Case(self.instance, old, extension).gains(0, {p: agents for p, agents in enumerate(new) if agents})

    @cached_property
    def alone(self) -> list["Author"]:
        """The same author with each of her papers alone."""
        return [Author(self.extension, self.shape._replace(papers=[paper])) for paper in self.shape.papers]

    def scores(self, reviewers: Sequence[int] | set[int]) -> list[Any]:
        return sorted(self.instance.view.score(0, agent) for agent in reviewers)

    def show(self, outcome: Outcome) -> str:
        return str(self.instance.view.named({paper: agents for paper, agents in enumerate(outcome) if agents}))

    def offers(self) -> Iterator[tuple[tuple[Reviewers, ...], Outcome]]:
        partial = (new for new in product([*self.sets, None], repeat=len(self.shape.papers)) if any(new))
        return product(self.outcomes, partial)


def described(tried: Sequence[Shape]) -> str:
    """For each number of papers, the most reviewers and reviews, and then the kinds of score."""
    sizes = []
    for count in sorted({len(shape.papers) for shape in tried}):
        own = [Author(POSSIBLE, shape).instance for shape in tried if len(shape.papers) == count]
        reviewers, reviews = max(len(i.agents) - 1 for i in own), max(i.reviews_per_paper for i in own)
        sizes.append(
            f"{counted(count, 'paper')} with up to {counted(reviewers, 'reviewer')} and {counted(reviews, 'review')}"
        )
    kinds = [kind for kind in dict.fromkeys(shape.kind for shape in tried) if kind != "ranked"]
    return f"{'; '.join(sizes)}; rankings, and scores that are {', '.join(kinds)}"


Answer = Literal["holds", "refuted", "undecided"]
OUTCOMES = {
    "holds": "meets the axioms in this scope",
    "refuted": "does not meet the axioms",
    "undecided": "meets the axioms wherever it answered, but did not always answer",
}


@dataclass(frozen=True)
class Axiom(NoTruthValue):
    name: str
    verdict: Answer
    cases: int
    explanation: str | None = None
    instance: Instance | None = None
    unanswered: int = 0
    """Further cases, in which the extension raised or returned no bool."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"instance": self.instance.to_dict() if self.instance else None}


class Axioms(Shown, list[Axiom]):
    """Each axiom's result. `within_possible` is that of the weaker mark, which does not count toward the verdict."""

    def __init__(self, extension: str, axioms: Iterable[Axiom], within_possible: Axiom, scope: str) -> None:
        super().__init__(axioms)
        self.extension, self.within_possible, self.scope = extension, within_possible, scope

    @property
    def verdict(self) -> Answer:
        verdicts = {axiom.verdict for axiom in self}
        return "refuted" if "refuted" in verdicts else "undecided" if "undecided" in verdicts else "holds"

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        results = {"axioms": [axiom.to_dict() for axiom in self], "within_possible": self.within_possible.to_dict()}
        return {"verdict": self.verdict, "extension": self.extension, "scope": self.scope} | results

    def _blocks(self) -> list[Block]:
        results = [*self, self.within_possible]
        rows = [[axiom.name, f"{axiom.cases:,}", f"{axiom.unanswered:,}", axiom.verdict] for axiom in results]
        table = Table(["Axiom", "Cases", "No answer", "Outcome"], rows)
        blocks: list[Block] = [f"{self.extension} {OUTCOMES[self.verdict]}."]
        blocks += [table if any(axiom.unanswered for axiom in results) else table.columns(0, 1, 3)]
        blocks += [f"Scope: {self.scope}.", "The last row is no axiom: it is what @verify.within_possible declares."]
        for axiom in results:
            if axiom.instance:
                outcome = "fails" if axiom.verdict == "refuted" else "is undecided"
                blocks += ["", f"{axiom.name.capitalize()} {outcome}: {axiom.explanation}. Her papers:"]
                blocks += [f"  {dumps(paper, width=1000)}" for paper in axiom.instance.to_dict()["papers"]]
        return blocks


Whole = tuple[Reviewers, ...]
Cases = Iterator[Callable[[], str | None]]
"""Each case says what is wrong with it. They are called one by one, so that a rule that raises ends only one."""


def _order_separability(author: Author) -> Cases:
    def case(better: Whole, worse: Whole) -> str | None:
        if author.gains(worse, better) and not author.gains(better, worse):
            return None
        text = "a must strictly prefer {} to {}, as each reviewer that differs is better, and does not"
        return text.format(author.show(better), author.show(worse))

    for better, worse in product(author.outcomes, repeat=2) if len(author.shape.papers) == 1 else ():
        ups, downs = author.scores(set(better[0]) - set(worse[0])), author.scores(set(worse[0]) - set(better[0]))
        if ups and ups[0] > downs[-1]:
            yield partial(case, better, worse)


def _consistency(author: Author) -> Cases:
    def case(old: Whole, new: Outcome) -> str | None:
        sides = zip(author.alone, old, new, strict=True)
        if any(after and one.gains((before,), (after,)) for one, before, after in sides) or not author.gains(old, new):
            return None
        return f"a gains by going from {author.show(old)} to {author.show(new)}, although no paper gains on its own"

    return (partial(case, *offer) for offer in (author.offers() if len(author.shape.papers) > 1 else ()))


def _transitivity(author: Author) -> Cases:
    def case(one: Whole, two: Whole) -> str | None:
        if one == two:  # a strict order cannot go round in a circle
            return f"a gains by keeping {author.show(one)}" if author.gains(one, one) else None
        for three in author.outcomes if author.gains(one, two) else ():
            if author.gains(two, three) and not author.gains(one, three):
                text = "a gains from {0} to {1}, and from there to {2}, but not from {0} to {2}"
                return text.format(*map(author.show, (one, two, three)))
        return None

    return (partial(case, *pair) for pair in product(author.outcomes, repeat=2))


def _ties(author: Author) -> Cases:
    def case(one: Whole, twin: Whole, other: Whole) -> str | None:
        if (author.gains(one, other), author.gains(other, one)) == (
            author.gains(twin, other),
            author.gains(other, twin),
        ):
            return None
        text = "{} and {} differ only in tied reviewers, but compare differently with {}"
        return text.format(*map(author.show, (one, twin, other)))

    for one, twin in product(author.outcomes, repeat=2) if len(author.shape.papers) == 1 else ():
        if one < twin and author.scores(one[0]) == author.scores(twin[0]):
            yield from (partial(case, one, twin, other) for other in author.outcomes)


def _within_possible(author: Author) -> Cases:
    def case(old: Whole, new: Outcome) -> str | None:
        if not author.gains(old, new):
            return None
        return f"a gains from {author.show(old)} to {author.show(new)}, where no position is better"

    return (partial(case, *offer) for offer in author.offers() if not author.possibly_gains(*offer))


AXIOMS = {
    "order separability": _order_separability,
    "consistency": _consistency,
    "transitivity": _transitivity,
    "ties are interchangeable": _ties,
}


def _check(name: str, axiom: Callable[[Author], Cases], authors: Iterable[Author]) -> Axiom:
    cases, unanswered, first = 0, 0, None
    for author in authors:
        for case in axiom(author):
            try:
                complaint = case()
            except RuleError as error:
                unanswered, first = unanswered + 1, first or (f"it {error.problem}", author.instance)
                continue
            cases += 1
            if complaint:
                return Axiom(name, "refuted", cases, complaint, author.instance, unanswered)
    return Axiom(name, "undecided", cases, *first, unanswered) if first else Axiom(name, "holds", cases)


def axioms_of(extension: Extension) -> Axioms:
    tried = list(shapes())
    authors = [Author(extension, shape) for shape in tried]
    axioms = [_check(name, axiom, authors) for name, axiom in AXIOMS.items()]
    if not any(axiom.cases for axiom in axioms):  # it never answered, so let it raise
        authors[0].gains(*authors[0].outcomes[:2])
    return Axioms(extension.name, axioms, is_within_possible(authors), described(tried))


def is_within_possible(authors: Sequence[Author]) -> Axiom:
    """The consequence of the axioms that peeling and the solvers rely on."""
    return _check("within possible", _within_possible, authors)
