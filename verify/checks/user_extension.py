"""Turns a name or a user's function into an extension, which is a rule for when an author gains, and tests its mark.

A mark is one of the decorators `meets_axioms` and `within_possible`. Either declares that an author gains only if, for
some paper and some j, her j-th best reviewer gets better. A false mark would let the fast searches miss a blocking
coalition, so a mark is tried on made-up authors when it is loaded, and on each instance before the verdict "in the
core".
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
"""Testing a user's rule for gains on one assignment tries about `PROBES` sets of reviewers in all, and allows at least
`LEAST_PROBES` for each author.
"""
SCORE_GROUPS = {"negative": "negative", "tiny": "extreme", "large": "extreme"}
"""A user's rule for when an author gains is tried on made-up scores: negative ones, tiny ones, large ones and others.

This table groups the unusual kinds, which her rule may not be meant for. All other kinds count as "ordinary".
"""
Rule = TypeVar("Rule", bound=UserRule)
MARKS = ("meets_axioms", "within_possible")


def meets_axioms(rule: Rule) -> Rule:
    """Mark your own extension, a rule for when an author gains, as meeting the CoBRA paper's axioms.

    Assignments of any size can then be checked under it.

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
    """Mark your own extension, a rule for when an author gains, as needing a better reviewer for any gain.

    The mark declares that an author gains only if, for some paper and some j, her j-th best reviewer gets better, as
    under `possible`. The solvers can then check assignments of any size under the extension. Without a mark, only brute
    force can search.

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
    """Return the extension, or rule for when an author gains, that a built-in name, a plug-in or a function stands for.

    None stands for the instance's default extension. Unless `test_declaration` is false, what a function declares with
    `@meets_axioms` or `@within_possible` is tested on made-up authors, and `InputError` is raised if it is false.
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
    """A user's rule for when an author gains, wrapped to raise `RuleError` if it fails or returns anything but a bool.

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
    """Test on made-up authors that a rule for gains needs a better reviewer for each gain.

    Return one result each for ordinary, negative and extreme scores.
    """
    groups: dict[str, list[MadeUpAuthor]] = {}
    for shape in shapes():
        groups.setdefault(SCORE_GROUPS.get(shape.kind, "ordinary"), []).append(MadeUpAuthor(extension, shape))
    results = {group: is_within_possible(authors) for group, authors in groups.items()}
    if extension.mark and (ordinary := results["ordinary"]).verdict == "undecided":
        warnings.warn(
            f"the mark on {extension.name} could not be tried in {ordinary.unanswered:,} of "
            f"{counted(ordinary.unanswered + ordinary.cases, 'made-up case')}, where {ordinary.explanation}. "
            "The mark is the decorator by which you declared that an author gains only with some better reviewer.",
            CobraWarning,
            stacklevel=2,
        )
    return results


def _require_plausible_mark(extension: Extension) -> None:
    """Raise `InputError` if a user's rule, despite its decorator, lets an author gain without a better reviewer.

    Only made-up authors with ordinary scores count.
    """
    if (result := _on_made_up_authors(extension)["ordinary"]).verdict == "refuted":
        raise false_mark_error(extension, str(result.explanation))


def false_mark_error(extension: Extension, flaw: str) -> InputError:
    """Return the error that refuses a user's rule for when an author gains, because its decorator is untrue of it.

    `@verify.within_possible` and `@verify.meets_axioms` both declare that an author gains only with some better
    reviewer. `flaw` describes a case in which the rule lets her gain without one.
    """
    return InputError(
        f"the extension {extension.name} is marked @verify.{extension.mark}, but {flaw}. "
        "Remove the mark; `cobra-verify axioms` shows which axiom fails."
    )


def unfit_scores(extension: Extension) -> dict[str, str]:
    """Return the kinds of score ("negative", "extreme") that a user's rule for gains cannot handle, with the reason.

    On such scores the rule gives no answer, or breaks what its decorator declares.
    """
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
    """The result of testing, on one assignment, that a user's rule sees no gain in reviewers who are no better."""

    offers: int = 0
    """How many sets of reviewers, each no better than an author has now, the user's rule rightly called no gain."""
    whole: bool = True
    """Whether the user's rule was tried on every set of reviewers no better than an author has, not just a sample."""
    flaw: str | None = None
    """A description of reviewers who are no better, but whom the user's rule called a gain, if any were found."""
    unanswered: int = 0
    """The number of sets of reviewers on which the user's rule failed. `error` holds the first such failure."""
    error: RuleError | None = None


def probe_mark(case: Case, deadline: Deadline, each: int | None = None) -> Probe:
    """Try a user's rule for gains on reviewers no better than each author has, and report whether it calls any a gain.

    Reviewers are no better if, for every j, the j-th best does not beat the present j-th best. `each` is the most sets
    of reviewers to try for one author. If she has more, a sample of them is tried.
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
    """The sets of new reviewers for one paper that are no improvement on its present reviewers.

    With both sets sorted best first, no new reviewer beats the present one in the same place. A user's rule is asked
    about these sets, to test her declaration that they are never a gain.
    """

    def __init__(self, case: Case, paper: int, willing: NDArray[np.int_]) -> None:
        self.paper, order = paper, case.instance.view.order(paper)
        ranked = willing[np.argsort(-order[willing], kind="stable")]
        self.ranked = ranked[~np.isin(ranked, list(case.instance.view.barred[paper]))]
        old = np.sort(-order[list(case.held[paper])])
        self.starts: list[int] = np.searchsorted(-order[self.ranked], old).tolist()
        """For each j, the first index in `ranked` whose reviewer is no better than the paper's present j-th best."""
        self.exists = next(self.every(), None) is not None

    def every(self, chosen: tuple[int, ...] = ()) -> Iterator[list[int]]:
        """Yield each set of reviewers that is no better than the paper's present set, the best first.

        Every set begins with the reviewers at the indices `chosen` in `ranked`.
        """
        position, count = len(chosen), len(self.starts)
        if position == count:
            yield self.ranked[list(chosen)].tolist()
        elif all(start + count - at <= len(self.ranked) for at, start in enumerate(self.starts)):
            for place in range(self._first(chosen), len(self.ranked) - (count - position) + 1):
                yield from self.every((*chosen, place))

    def drawn(self, rng: Random) -> list[int]:
        """Draw a random set of reviewers that is no better than the paper's present set.

        Each reviewer in turn is the best one allowed, one of the next three, the worst, or any one allowed.
        """
        chosen: tuple[int, ...] = ()
        for later in reversed(range(len(self.starts))):
            first, last = self._first(chosen), len(self.ranked) - 1 - later
            near = min(first + rng.randint(1, 3), last)
            chosen += (rng.choice((first, first, near, last, rng.randint(first, last))),)
        reviewers: list[int] = self.ranked[list(chosen)].tolist()
        return reviewers

    def _first(self, chosen: tuple[int, ...]) -> int:
        """Return the first index in `ranked` that can follow `chosen` without beating the paper's old reviewers."""
        return max(self.starts[len(chosen)], chosen[-1] + 1 if chosen else 0)


def _all_offers(papers: list[_NoBetterOffers], most: int) -> Iterator[Deviation]:
    """Yield each way to give one or more of an author's papers reviewers who are no better than they have.

    At most `most` + 1 sets of reviewers are used for each paper.
    """
    options = [[None, *islice(paper.every(), most + 1)] for paper in papers]
    for picked in islice(product(*options), 1, None):
        yield {paper.paper: reviewers for paper, reviewers in zip(papers, picked, strict=True) if reviewers}


def _some_offers(papers: list[_NoBetterOffers], rng: Random) -> Iterator[Deviation]:
    """Yield ways to give an author's papers no better reviewers: the best, the worst, then random ones without end."""
    papers = [paper for paper in papers if paper.exists]
    nearest = {paper.paper: next(paper.every()) for paper in papers}
    worst = {paper.paper: paper.ranked[-len(paper.starts) :].tolist() for paper in papers}
    for offer in (nearest, worst):
        yield offer
        yield from ({paper: reviewers} for paper, reviewers in offer.items() if len(offer) > 1)
    while True:
        yield {paper.paper: paper.drawn(rng) for paper in rng.sample(papers, rng.randint(1, len(papers)))}
