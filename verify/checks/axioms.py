"""Tests a rule for when an author gains against the axioms of the CoBRA paper's Section 2, on small made-up authors.

Such a rule is called an extension. Each made-up author has one to three papers, with rankings or with scores of some
kind, and every way to give her papers reviewers is tried.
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
"""The reviewers of each of an author's papers, with None for a paper that she does not take into a coalition."""
FullOutcome = tuple[Reviewers, ...]
"""The reviewers of each of an author's papers, when every one of her papers has reviewers."""
Trials = Iterator[Callable[[], str | None]]
"""The test cases of an axiom, each a function that returns a complaint, or None if the rule under test passes.

The cases are called one by one, so that an error in the rule ends only one case.
"""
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
Answer = Literal["holds", "refuted", "undecided"]
OUTCOMES = {
    "holds": "meets the axioms in this scope",
    "refuted": "does not meet the axioms",
    "undecided": "meets the axioms wherever it answered, but did not always answer",
}


class Shape(NamedTuple):
    """The description of a made-up author: her kind of scores, her papers, and the reviews that each paper needs."""

    kind: str
    papers: Sequence[dict[str, Any]]
    """The preferences of each paper over the reviewers b, c and so on. The author is agent a."""
    reviews: int


def _scored(*scores: float) -> dict[str, Any]:
    """Return a made-up paper's scores for the reviewers named b, c and so on. Its author is named a."""
    return {"scores": dict(zip("bcdefgh", scores, strict=False))}


def shapes() -> Iterator[Shape]:
    """Yield a description of each made-up author to test on, plainest first so that counterexamples are readable."""
    singles = [("ranked", paper) for paper in RANKINGS] + [(kind, _scored(*s)) for kind, s in SCORES.items()]
    yield from (Shape(kind, [paper], k) for k in (1, 2, 3, 4) for kind, paper in singles)
    yield from (Shape(kind, [_scored(*scores, 0.75)], 5) for kind, scores in SCORES.items())
    pairs = [("ranked", [{"ranking": list("bcde")}, {"ranking": list("dbec")}])]
    pairs += [(kind, [_scored(*s[:4]), _scored(*s[:1:-1])]) for kind, s in SCORES.items()]
    yield from (Shape(kind, papers, k) for k in (1, 2) for kind, papers in pairs)
    yield from (Shape(kind, [_scored(*s[at : at + 2]) for at in (0, 2, 4)], 1) for kind, s in SCORES.items())
    # A user's rule may count only a rise in total score above some threshold as a gain. These authors expose that:
    # their scores can rise by powers of two, so one of them misses the threshold with one paper but passes it with two.
    for power in range(-30, 31):
        yield Shape("close" if power < 0 else "large", [_scored(1, 1 + 2.0**power)] * 2, 1)


class MadeUpAuthor:
    """The only author in a small made-up instance, on whom `extension`, a rule for when an author gains, is tested."""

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
        """Whether the author gains when her reviewers change from `old` to `new`. The answer or error is cached."""
        if (old, new) not in self._answers:
            try:
                self._answers[old, new] = self._gains_under(self.extension, old, new)
            except RuleError as error:
                self._answers[old, new] = error
        if isinstance(answer := self._answers[old, new], RuleError):
            raise answer.with_traceback(None)
        return answer

    def possibly_gains(self, old: tuple[Reviewers, ...], new: Outcome) -> bool:
        """Whether, for some paper and some j, the j-th best reviewer in `new` is better than the j-th best in `old`."""
        return self._gains_under(POSSIBLE, old, new)

    def _gains_under(self, extension: Extension, old: Sequence[Reviewers], new: Outcome) -> bool:
        return Case(self.instance, old, extension).gains(0, {p: agents for p, agents in enumerate(new) if agents})

    @cached_property
    def alone(self) -> list["MadeUpAuthor"]:
        """One made-up author for each of this author's papers, who has only that paper."""
        return [MadeUpAuthor(self.extension, self.shape._replace(papers=[paper])) for paper in self.shape.papers]

    def scores(self, reviewers: Sequence[int] | set[int]) -> list[Any]:
        """Return the scores of these reviewers for the author's first paper, worst first."""
        return sorted(self.instance.view.score(0, agent) for agent in reviewers)

    def show(self, outcome: Outcome) -> str:
        """Return the author's papers and their reviewers in `outcome` as text, with ids in place of indices."""
        return str(self.instance.view.named({paper: agents for paper, agents in enumerate(outcome) if agents}))

    def offers(self) -> Iterator[tuple[tuple[Reviewers, ...], Outcome]]:
        """Yield every combination of old reviewers for all the author's papers and new reviewers for one or more."""
        offered = (new for new in product([*self.sets, None], repeat=len(self.shape.papers)) if any(new))
        return product(self.outcomes, offered)


def _describe_scope(tried: Sequence[Shape]) -> str:
    """Describe in words the made-up test authors: their numbers of papers, reviewers and reviews, and their scores."""
    sizes = []
    for count in sorted({len(shape.papers) for shape in tried}):
        own = [MadeUpAuthor(POSSIBLE, shape).instance for shape in tried if len(shape.papers) == count]
        reviewers, reviews = max(len(i.agents) - 1 for i in own), max(i.reviews_per_paper for i in own)
        sizes.append(
            f"{counted(count, 'paper')} with up to {counted(reviewers, 'reviewer')} and {counted(reviews, 'review')}"
        )
    kinds = [kind for kind in dict.fromkeys(shape.kind for shape in tried) if kind != "ranked"]
    return f"{'; '.join(sizes)}; rankings, and scores that are {', '.join(kinds)}"


@dataclass(frozen=True)
class Axiom(NoTruthValue):
    """The result of testing one axiom. Unless the axiom holds, `explanation` and `instance` give the case at fault."""

    name: str
    verdict: Answer
    cases: int
    explanation: str | None = None
    instance: Instance | None = None
    unanswered: int = 0
    """The number of test cases, besides `cases`, in which the rule under test raised an error or returned no bool."""

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"instance": self.instance.to_dict() if self.instance else None}


class Axioms(Shown, list[Axiom]):
    """The results of testing one extension, a rule for when an author gains, against each axiom.

    `within_possible` is the result of testing that every gain needs a better reviewer, as `@verify.within_possible`
    declares. That is no axiom, and does not count toward the verdict.
    """

    def __init__(self, extension: str, axioms: Iterable[Axiom], within_possible: Axiom, scope: str) -> None:
        super().__init__(axioms)
        self.extension, self.within_possible, self.scope = extension, within_possible, scope

    @property
    def verdict(self) -> Answer:
        """`refuted` if any axiom is refuted, or else `undecided` if any axiom is undecided, or else `holds`."""
        verdicts = {axiom.verdict for axiom in self}
        return "refuted" if "refuted" in verdicts else "undecided" if "undecided" in verdicts else "holds"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the JSON object that `cobra-verify axioms --json` prints."""
        results = {"axioms": [axiom.to_dict() for axiom in self], "within_possible": self.within_possible.to_dict()}
        return {"verdict": self.verdict, "extension": self.extension, "scope": self.scope} | results

    def _blocks(self) -> list[Block]:
        results = [*self, self.within_possible]
        rows = [[axiom.name, f"{axiom.cases:,}", f"{axiom.unanswered:,}", axiom.verdict] for axiom in results]
        table = Table(["Axiom", "Cases", "No answer", "Outcome"], rows)
        blocks: list[Block] = [f"{self.extension} {OUTCOMES[self.verdict]}."]
        blocks += [table if any(axiom.unanswered for axiom in results) else table.columns(0, 1, 3)]
        blocks += [
            f"Scope: {self.scope}.",
            "The last row is not an axiom. It tests what @verify.within_possible declares.",
        ]
        for axiom in results:
            if axiom.instance:
                outcome = "fails" if axiom.verdict == "refuted" else "is undecided"
                blocks += ["", f"{axiom.name.capitalize()} {outcome}: {axiom.explanation}. Author a has these papers:"]
                blocks += [f"  {dumps(paper, width=1000)}" for paper in axiom.instance.to_dict()["papers"]]
        return blocks


def _order_separability(author: MadeUpAuthor) -> Trials:
    """Yield the cases of this axiom: a paper strictly gains when all its new reviewers beat all the replaced ones."""

    def case(better: FullOutcome, worse: FullOutcome) -> str | None:
        if author.gains(worse, better) and not author.gains(better, worse):
            return None
        text = "author a does not strictly prefer {} to {}, although each reviewer that differs is better"
        return text.format(author.show(better), author.show(worse))

    if len(author.shape.papers) > 1:
        return
    for better, worse in product(author.outcomes, repeat=2):
        ups, downs = author.scores(set(better[0]) - set(worse[0])), author.scores(set(worse[0]) - set(better[0]))
        if ups and ups[0] > downs[-1]:
            yield partial(case, better, worse)


def _consistency(author: MadeUpAuthor) -> Trials:
    """Yield the cases of this axiom: an author gains only if at least one of her papers gains when judged alone."""

    def case(old: FullOutcome, new: Outcome) -> str | None:
        sides = zip(author.alone, old, new, strict=True)
        if any(after and one.gains((before,), (after,)) for one, before, after in sides) or not author.gains(old, new):
            return None
        return f"author a gains from {author.show(old)} to {author.show(new)}, although no paper gains on its own"

    if len(author.shape.papers) > 1:
        yield from (partial(case, *offer) for offer in author.offers())


def _transitivity(author: MadeUpAuthor) -> Trials:
    """Yield the cases of this axiom: two gains in a row make a gain, and keeping the same reviewers is no gain."""

    def case(one: FullOutcome, two: FullOutcome) -> str | None:
        if one == two:  # Keeping the same reviewers must never count as a gain.
            return f"author a gains by keeping {author.show(one)}" if author.gains(one, one) else None
        if not author.gains(one, two):
            return None
        for three in author.outcomes:
            if author.gains(two, three) and not author.gains(one, three):
                text = "author a gains from {0} to {1}, and from there to {2}, but not from {0} to {2}"
                return text.format(*map(author.show, (one, two, three)))
        return None

    return (partial(case, *pair) for pair in product(author.outcomes, repeat=2))


def _ties(author: MadeUpAuthor) -> Trials:
    """Yield the cases of this axiom: replacing a reviewer by a tied reviewer changes no comparison."""

    def case(one: FullOutcome, twin: FullOutcome, other: FullOutcome) -> str | None:
        answers = author.gains(one, other), author.gains(other, one)
        if answers == (author.gains(twin, other), author.gains(other, twin)):
            return None
        text = "{} and {} differ only in tied reviewers, but compare differently with {}"
        return text.format(*map(author.show, (one, twin, other)))

    for one, twin in combinations(author.outcomes, 2):
        if len(author.shape.papers) == 1 and author.scores(one[0]) == author.scores(twin[0]):
            yield from (partial(case, one, twin, other) for other in author.outcomes)


def _within_possible(author: MadeUpAuthor) -> Trials:
    """Yield the cases of this condition: an author gains only if a paper's j-th best score rises, for some j."""

    def case(old: FullOutcome, new: Outcome) -> str | None:
        if not author.gains(old, new):
            return None
        return f"author a gains from {author.show(old)} to {author.show(new)}, where no position is better"

    return (partial(case, *offer) for offer in author.offers() if not author.possibly_gains(*offer))


AXIOMS = {
    "order separability": _order_separability,
    "consistency": _consistency,
    "transitivity": _transitivity,
    "ties are interchangeable": _ties,
}


def _check(name: str, axiom: Callable[[MadeUpAuthor], Trials], authors: Iterable[MadeUpAuthor]) -> Axiom:
    """Try the axiom's test cases for each made-up author, and stop at the first case that fails."""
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
    """Test the extension, a rule for when an author gains, against each axiom on every made-up author."""
    tried = list(shapes())
    authors = [MadeUpAuthor(extension, shape) for shape in tried]
    axioms = [_check(name, axiom, authors) for name, axiom in AXIOMS.items()]
    # The rule failed in every test case, so call it again to show the user its error.
    if not any(axiom.cases for axiom in axioms):
        authors[0].gains(*authors[0].outcomes[:2])
    return Axioms(extension.name, axioms, is_within_possible(authors), _describe_scope(tried))


def is_within_possible(authors: Sequence[MadeUpAuthor]) -> Axiom:
    """Test that these authors gain only if some paper's j-th best reviewer improves, which the fast searches assume."""
    return _check("within possible", _within_possible, authors)
