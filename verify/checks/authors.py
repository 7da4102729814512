"""Made-up authors on whom an extension is tried: small, with scores of every kind."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from math import nextafter
from typing import Any, NamedTuple

from cobra import Instance
from verify.checks.case import Case
from verify.checks.extensions import POSSIBLE, Extension
from verify.errors import RuleError
from verify.report.words import counted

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
