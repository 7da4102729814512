"""Probing a user's mark on her extension. A false one would let peeling hide a blocking coalition.

From a name or a function to an extension.
"""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, product
from random import Random
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from cobra import InputError, Instance
from verify.checks.axioms import Author, Axiom, is_within_possible, shapes
from verify.checks.case import Case, Deviation
from verify.checks.extensions import EXTENSIONS, Extension, UserRule, default_extension, possible
from verify.errors import CobraWarning, RuleError
from verify.support.deadline import Deadline
from verify.support.plugins import accepts, load_function, name_of, their_traceback
from verify.support.words import counted

PROBES, LEAST_PROBES = 50_000, 30  # for one assignment; for each of its authors
GROUPS = {"negative": "negative", "tiny": "extreme", "large": "extreme"}


@lru_cache(maxsize=64)
def _on_made_up_authors(extension: Extension) -> dict[str, Axiom]:
    """For ordinary scores, and for the kinds that a rule may not be meant for."""
    groups: dict[str, list[Author]] = {}
    for shape in shapes():
        groups.setdefault(GROUPS.get(shape.kind, "ordinary"), []).append(Author(extension, shape))
    results = {group: is_within_possible(authors) for group, authors in groups.items()}
    if extension.mark and (ordinary := results["ordinary"]).verdict == "undecided":
        warnings.warn(
            f"the mark on {extension.name} could not be tried in {ordinary.unanswered:,} of "
            f"{counted(ordinary.unanswered + ordinary.cases, 'made-up case')}, where {ordinary.explanation}.",
            CobraWarning,
            stacklevel=2,
        )
    return results


def require_plausible_mark(extension: Extension) -> None:
    if (result := _on_made_up_authors(extension)["ordinary"]).verdict == "refuted":
        raise refusal(extension, str(result.explanation))


def refusal(extension: Extension, flaw: str) -> InputError:
    return InputError(
        f"the extension {extension.name} is marked @verify.{extension.mark}, but {flaw}. "
        "Remove the mark; `cobra-verify axioms` shows which axiom fails."
    )


def unfit_scores(extension: Extension) -> dict[str, str]:
    """The kinds of score on which a user's rule raises or its mark is false, and why."""
    results = _on_made_up_authors(extension) if extension.user_rule else {}
    unfit = {}
    for group in ("negative", "extreme") if results else ():
        if results[group].verdict == "undecided":
            unfit[group] = f"{extension.name} gives no answer"
        elif results[group].verdict == "refuted" and extension.mark:
            unfit[group] = f"the mark on {extension.name} is false"
    return unfit


@dataclass
class Probe:
    """Of a mark, on one assignment."""

    offers: int = 0
    whole: bool = True
    """Every offer that peeling and the solvers pass over was tried, so nothing rests on the mark."""
    flaw: str | None = None
    unanswered: int = 0
    error: RuleError | None = None


def probe_mark(case: Case, deadline: Deadline, each: int | None = None) -> Probe:
    """Offer each author reviewers of whom none is better, with the instance's own scores. She must never gain."""
    view, probe = case.instance.view, Probe()
    authors = [agent for agent, own in enumerate(view.papers_of) if own]
    each = each or max(LEAST_PROBES, PROBES // max(1, len(authors)))
    willing = np.array([agent for agent in authors if view.limits[agent]], dtype=int)
    for agent in authors:
        papers = [_NoBetter(case, paper, willing) for paper in view.papers_of[agent]]
        offers = list(islice(_all_offers(papers, each), each + 1))
        if len(offers) > each:
            probe.whole, offers = False, list(islice(_some_offers(papers, Random(agent)), each))
        for offer in offers:
            deadline.check()
            try:
                if case.gains(agent, offer):
                    old = case.best_first({paper: case.held[paper] for paper in view.papers_of[agent]})
                    change = f"from {old} to {case.best_first(offer)}"
                    probe.flaw = f"{case.instance.agents[agent]} gains {change}, where no position is better"
                    return probe
                probe.offers += 1
            except RuleError as error:
                probe.whole, probe.unanswered, probe.error = False, probe.unanswered + 1, probe.error or error
    if probe.error and not probe.offers:
        raise probe.error
    return probe


class _NoBetter:
    """The sets of reviewers that a coalition could give a paper, and that are better in no position."""

    def __init__(self, case: Case, paper: int, willing: NDArray[np.int_]) -> None:
        self.paper, order = paper, case.instance.view.order(paper)
        ranked = willing[np.argsort(-order[willing], kind="stable")]
        self.ranked = ranked[~np.isin(ranked, list(case.instance.view.barred[paper]))]
        old = np.sort(-order[list(case.held[paper])])
        self.starts: list[int] = np.searchsorted(-order[self.ranked], old).tolist()
        """For each position, the first place in `ranked` that is not better."""
        self.exists = next(self.every(), None) is not None

    def every(self, chosen: tuple[int, ...] = ()) -> Iterator[list[int]]:
        position, count = len(chosen), len(self.starts)
        if position == count:
            yield self.ranked[list(chosen)].tolist()
        elif all(start + count - at <= len(self.ranked) for at, start in enumerate(self.starts)):
            for place in range(self._first(chosen), len(self.ranked) - (count - position) + 1):
                yield from self.every((*chosen, place))

    def drawn(self, rng: Random) -> list[int]:
        """Each position is as good as it can be, nearly so, the very worst, or anywhere between."""
        chosen: tuple[int, ...] = ()
        for later in reversed(range(len(self.starts))):
            first, last = self._first(chosen), len(self.ranked) - 1 - later
            chosen += (
                rng.choice((first, first, min(first + rng.randint(1, 3), last), last, rng.randint(first, last))),
            )
        reviewers: list[int] = self.ranked[list(chosen)].tolist()
        return reviewers

    def _first(self, chosen: tuple[int, ...]) -> int:
        return max(self.starts[len(chosen)], chosen[-1] + 1 if chosen else 0)


def _all_offers(papers: list[_NoBetter], most: int) -> Iterator[Deviation]:
    options = [[None, *islice(paper.every(), most + 1)] for paper in papers]
    for picked in islice(product(*options), 1, None):
        yield {paper.paper: reviewers for paper, reviewers in zip(papers, picked, strict=True) if reviewers}


def _some_offers(papers: list[_NoBetter], rng: Random) -> Iterator[Deviation]:
    papers = [paper for paper in papers if paper.exists]
    nearest = {paper.paper: next(paper.every()) for paper in papers}
    worst = {paper.paper: paper.ranked[-len(paper.starts) :].tolist() for paper in papers}
    for offer in (nearest, worst):
        yield offer
        yield from ({paper: reviewers} for paper, reviewers in offer.items() if len(offer) > 1)
    while True:
        yield {paper.paper: paper.drawn(rng) for paper in rng.sample(papers, rng.randint(1, len(papers)))}


Rule = TypeVar("Rule", bound=UserRule)
MARKS = ("meets_axioms", "within_possible")


def meets_axioms(rule: Rule) -> Rule:
    """Declare that an extension is transitive, order separable and consistent, and treats ties as equal.

    That implies `within_possible`.
    """
    rule.__dict__["meets_axioms"] = True
    return rule


def within_possible(rule: Rule) -> Rule:
    """Declare that she gains only if some position of some leaving paper is better, as under `possible`.

    Peeling and the solvers can then search the extension at any size.
    """
    rule.__dict__["within_possible"] = True
    return rule


def resolve_extension(
    extension: str | UserRule | Extension | None, instance: Instance | None = None, *, test_declaration: bool = True
) -> Extension:
    if isinstance(extension, Extension):
        return extension
    if extension is None:
        return EXTENSIONS["possible"] if instance is None else default_extension(instance)
    if isinstance(extension, str):
        if extension in EXTENSIONS:
            return EXTENSIONS[extension]
        name, rule = extension, load_function(extension, "extension", EXTENSIONS)
    else:
        name, rule = name_of(extension), extension
    if not accepts(rule, 4):
        raise InputError(f"cannot use the extension {name}: it must take (instance, agent, old, new).")
    resolved = Extension(
        name,
        possible,
        user_rule=_Guarded(name, rule),
        mark=next((mark for mark in MARKS if getattr(rule, mark, False)), None),
        symmetric=getattr(rule, "symmetric", False),
    )
    if resolved.mark and test_declaration:
        require_plausible_mark(resolved)
    return resolved


@dataclass(frozen=True)
class _Guarded:
    """A forgotten `return` would read as "never gains", and put everything in the core."""

    name: str
    rule: UserRule

    def __call__(
        self,
        instance: Instance,
        agent: str,
        old: Mapping[str, Sequence[str]],
        new: Mapping[str, Sequence[str]],
    ) -> bool:
        try:
            answer: Any = self.rule(instance, agent, old, new)
        except (Exception, SystemExit) as error:
            problem, frames = f"raised {type(error).__name__}: {error}", their_traceback(error)
        else:
            if isinstance(answer, bool | np.bool_):
                return bool(answer)
            problem, frames = f"returned {answer!r:.40}", ""
        raise RuleError(
            f"the extension {self.name} {problem} for agent {agent!r}, old={old} and new={new}. "
            f"It must return True or False.{frames}",
            problem,
        )
