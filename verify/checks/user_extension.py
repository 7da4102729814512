"""Turns a name or a user's function into an extension, and tests any mark that the user has put on the function.

A mark is one of the decorators `meets_axioms` and `within_possible`. Either declares that an author gains only if some
position of some paper gets a better reviewer. A false mark would let peeling hide a blocking coalition, so a mark is
tried on made-up authors when it is loaded, and is probed on each instance before the verdict "in the core".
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
from verify.checks.axioms import Axiom, MadeUpAuthor, is_within_possible, shapes
from verify.checks.case import Case, Deviation
from verify.checks.extensions import EXTENSIONS, Extension, UserRule, default_extension, possible
from verify.errors import CobraWarning, RuleError
from verify.support.deadline import Deadline
from verify.support.plugins import accepts, load_function, name_of, users_traceback
from verify.support.words import counted

PROBES, LEAST_PROBES = 50_000, 30
"""A probe of one assignment makes about `PROBES` offers in all, and allows each author at least `LEAST_PROBES`."""
SCORE_GROUPS = {"negative": "negative", "tiny": "extreme", "large": "extreme"}
"""The kinds of made-up score that a user's extension may not be meant for. All other kinds are "ordinary"."""
Rule = TypeVar("Rule", bound=UserRule)
MARKS = ("meets_axioms", "within_possible")


def meets_axioms(rule: Rule) -> Rule:
    """Mark your own extension as meeting the paper's axioms, so that it can be checked on instances of any size.

    The mark declares that the extension is order separable, consistent and transitive, and treats tied reviewers as
    interchangeable. That implies what `within_possible` declares, which is the part that checks rely on and test.
    `check_axioms` tests the axioms themselves.

    Parameters:
        rule: A function `(instance, agent, old, new)` that returns whether the agent strictly gains. `old` maps each of
            her papers to its reviewers, best first, and `new` does the same for her leaving papers.

    Returns:
        The same function, marked.

    Raises:
        AttributeError: The function cannot take attributes, as a built-in function cannot. A false mark raises nothing
            here: `InputError` is raised when the extension is used.

    Example:
        >>> import verify
        >>> @verify.meets_axioms
        ... def higher_total(instance, agent, old, new):
        ...     def total(reviewers):
        ...         return sum(instance.score(paper, r) for paper in new for r in reviewers[paper])
        ...
        ...     return total(new) > total(old)
        >>> higher_total.meets_axioms
        True
    """
    rule.__dict__["meets_axioms"] = True
    return rule


def within_possible(rule: Rule) -> Rule:
    """Mark your own extension as needing a better reviewer for any gain, so that it can be checked at any size.

    The mark declares that an author gains only if some position of some leaving paper is better, as under `possible`.
    Peeling and the solvers can then search under the extension. Without a mark, only brute force can.

    Parameters:
        rule: A function `(instance, agent, old, new)` that returns whether the agent strictly gains. `old` maps each of
            her papers to its reviewers, best first, and `new` does the same for her leaving papers.

    Returns:
        The same function, marked.

    Raises:
        AttributeError: The function cannot take attributes, as a built-in function cannot. A false mark raises nothing
            here: `InputError` is raised when the extension is used.

    Example:
        >>> import verify
        >>> @verify.within_possible
        ... def better_best_reviewer(instance, agent, old, new):
        ...     return any(instance.score(p, new[p][0]) > instance.score(p, old[p][0]) for p in new)
        >>> better_best_reviewer.within_possible
        True
    """
    rule.__dict__["within_possible"] = True
    return rule


def resolve_extension(
    extension: str | UserRule | Extension | None, instance: Instance | None = None, *, test_declaration: bool = True
) -> Extension:
    """Return the extension that a built-in name, a plug-in's name or a function stands for.

    None stands for the instance's default extension. Unless `test_declaration` is false, a function's mark is tried on
    made-up authors, and a false mark raises `InputError`.
    """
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
        user_rule=_GuardedRule(name, rule),
        mark=next((mark for mark in MARKS if getattr(rule, mark, False)), None),
        symmetric=getattr(rule, "symmetric", False),
    )
    if resolved.mark and test_declaration:
        _require_plausible_mark(resolved)
    return resolved


@dataclass(frozen=True)
class _GuardedRule:
    """A user's extension, wrapped to raise `RuleError` if the extension fails or returns anything but a bool.

    Otherwise a forgotten `return` would read as "never gains", and would put every assignment in the core.
    """

    name: str
    rule: UserRule

    def __call__(
        self, instance: Instance, agent: str, old: Mapping[str, Sequence[str]], new: Mapping[str, Sequence[str]]
    ) -> bool:
        try:
            answer: Any = self.rule(instance, agent, old, new)
        except (Exception, SystemExit) as error:
            problem, frames = f"raised {type(error).__name__}: {error}", users_traceback(error)
        else:
            if isinstance(answer, bool | np.bool_):
                return bool(answer)
            problem, frames = f"returned {answer!r:.40}", ""
        raise RuleError(
            f"the extension {self.name} {problem} for agent {agent!r}, old={old} and new={new}. "
            f"It must return True or False.{frames}",
            problem,
        )


@lru_cache(maxsize=64)
def _on_made_up_authors(extension: Extension) -> dict[str, Axiom]:
    """Test on made-up authors that each gain needs a better reviewer, and return a result for each group of scores."""
    groups: dict[str, list[MadeUpAuthor]] = {}
    for shape in shapes():
        groups.setdefault(SCORE_GROUPS.get(shape.kind, "ordinary"), []).append(MadeUpAuthor(extension, shape))
    results = {group: is_within_possible(authors) for group, authors in groups.items()}
    if extension.mark and (ordinary := results["ordinary"]).verdict == "undecided":
        warnings.warn(
            f"the mark on {extension.name} could not be tried in {ordinary.unanswered:,} of "
            f"{counted(ordinary.unanswered + ordinary.cases, 'made-up case')}, where {ordinary.explanation}.",
            CobraWarning,
            stacklevel=2,
        )
    return results


def _require_plausible_mark(extension: Extension) -> None:
    """Raise `InputError` if the extension's mark is false for a made-up author with ordinary scores."""
    if (result := _on_made_up_authors(extension)["ordinary"]).verdict == "refuted":
        raise false_mark_error(extension, str(result.explanation))


def false_mark_error(extension: Extension, flaw: str) -> InputError:
    """Return the error that refuses an extension because its mark is false. `flaw` describes the offer at fault."""
    return InputError(
        f"the extension {extension.name} is marked @verify.{extension.mark}, but {flaw}. "
        "Remove the mark; `cobra-verify axioms` shows which axiom fails."
    )


def unfit_scores(extension: Extension) -> dict[str, str]:
    """Return each group of scores on which a user's extension fails or its mark is false, with the reason."""
    if not extension.user_rule:
        return {}
    results, unfit = _on_made_up_authors(extension), {}
    for group in ("negative", "extreme"):
        if results[group].verdict == "undecided":
            unfit[group] = f"{extension.name} gives no answer"
        elif results[group].verdict == "refuted" and extension.mark:
            unfit[group] = f"the mark on {extension.name} is false"
    return unfit


@dataclass
class Probe:
    """The result of testing an extension's mark on one assignment, by making offers that must not be gains."""

    offers: int = 0
    """The number of offers that the extension answered, rightly, as no gain."""
    whole: bool = True
    """Whether every offer that peeling and the solvers pass over was tried, so that nothing rests on the mark."""
    flaw: str | None = None
    """A description of an offer that shows the mark to be false, if one was found."""
    unanswered: int = 0
    """The number of offers on which the extension failed. `error` holds the first such failure."""
    error: RuleError | None = None


def probe_mark(case: Case, deadline: Deadline, each: int | None = None) -> Probe:
    """Offer each author reviewers who are better in no position, and report whether the extension calls any a gain.

    `each` is the most offers that one author gets. If she has more possible offers, a sample of them is tried.
    """
    view, probe = case.instance.view, Probe()
    authors = [agent for agent, own in enumerate(view.papers_of) if own]
    each = each or max(LEAST_PROBES, PROBES // max(1, len(authors)))
    willing = np.array([agent for agent in authors if view.limits[agent]], dtype=int)
    for agent in authors:
        papers = [_NoBetterOffers(case, paper, willing) for paper in view.papers_of[agent]]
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


class _NoBetterOffers:
    """The sets of reviewers that a coalition could give one paper, and that are better in no position."""

    def __init__(self, case: Case, paper: int, willing: NDArray[np.int_]) -> None:
        self.paper, order = paper, case.instance.view.order(paper)
        ranked = willing[np.argsort(-order[willing], kind="stable")]
        self.ranked = ranked[~np.isin(ranked, list(case.instance.view.barred[paper]))]
        old = np.sort(-order[list(case.held[paper])])
        self.starts: list[int] = np.searchsorted(-order[self.ranked], old).tolist()
        """For each position, the first place in `ranked` whose reviewer is no better than the assigned reviewer."""
        self.exists = next(self.every(), None) is not None

    def every(self, chosen: tuple[int, ...] = ()) -> Iterator[list[int]]:
        """Yield every such set of reviewers that starts with the places in `chosen`, beginning with the best set."""
        position, count = len(chosen), len(self.starts)
        if position == count:
            yield self.ranked[list(chosen)].tolist()
        elif all(start + count - at <= len(self.ranked) for at, start in enumerate(self.starts)):
            for place in range(self._first(chosen), len(self.ranked) - (count - position) + 1):
                yield from self.every((*chosen, place))

    def drawn(self, rng: Random) -> list[int]:
        """Draw a set at random, in which each position is as good as allowed, nearly so, the worst, or in between."""
        chosen: tuple[int, ...] = ()
        for later in reversed(range(len(self.starts))):
            first, last = self._first(chosen), len(self.ranked) - 1 - later
            near = min(first + rng.randint(1, 3), last)
            chosen += (rng.choice((first, first, near, last, rng.randint(first, last))),)
        reviewers: list[int] = self.ranked[list(chosen)].tolist()
        return reviewers

    def _first(self, chosen: tuple[int, ...]) -> int:
        """Return the best place in `ranked` that the next position may take, after the places already chosen."""
        return max(self.starts[len(chosen)], chosen[-1] + 1 if chosen else 0)


def _all_offers(papers: list[_NoBetterOffers], most: int) -> Iterator[Deviation]:
    """Yield each offer for one or more of an author's papers, using at most `most` + 1 sets of reviewers a paper."""
    options = [[None, *islice(paper.every(), most + 1)] for paper in papers]
    for picked in islice(product(*options), 1, None):
        yield {paper.paper: reviewers for paper, reviewers in zip(papers, picked, strict=True) if reviewers}


def _some_offers(papers: list[_NoBetterOffers], rng: Random) -> Iterator[Deviation]:
    """Yield the best and the worst offers for an author's papers, and then random offers without end."""
    papers = [paper for paper in papers if paper.exists]
    nearest = {paper.paper: next(paper.every()) for paper in papers}
    worst = {paper.paper: paper.ranked[-len(paper.starts) :].tolist() for paper in papers}
    for offer in (nearest, worst):
        yield offer
        yield from ({paper: reviewers} for paper, reviewers in offer.items() if len(offer) > 1)
    while True:
        yield {paper.paper: paper.drawn(rng) for paper in rng.sample(papers, rng.randint(1, len(papers)))}
