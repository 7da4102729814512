"""Hypothesis strategies and settings for testing an algorithm from your own test files."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

from random import Random

import numpy as np
from hypothesis import HealthCheck, Phase, assume, settings
from hypothesis import strategies as st

from cobra import Assignment, Choose, InputError, Instance, first_choice, random_choices
from cobra.scores import Matrix
from verify.api.assertions import UNASKED_NEGATIVE
from verify.claims.scopes import Scope
from verify.search.generators import SMALL_AGENTS, ranked
from verify.search.realistic import Realism, realistic
from verify.search.tastes import MODELS, TASTES, liking

__all__ = ["DEEP", "QUICK", "assignments", "choices", "instances"]

MAX_DRAWN_PAIRS = 200
"""The largest instance, in papers times agents, whose rankings Hypothesis draws one by one and so can shrink.

For a larger instance, Hypothesis draws only a seed, from which the rankings are generated.
"""

# Base these settings on "default" explicitly, so that Hypothesis does not use its `ci` profile on a CI server.
QUICK = settings(
    settings.get_profile("default"),
    max_examples=100,
    deadline=None,
    database=None,
    derandomize=True,
    phases=[Phase.explicit, Phase.generate, Phase.target, Phase.shrink],
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
    report_multiple_bugs=False,
)
"""Hypothesis settings for an everyday run: 100 examples, the same ones each time, with no deadline."""
DEEP = settings(QUICK, max_examples=5000)
"""Hypothesis settings for a thorough run: 5,000 examples, and otherwise the same as `QUICK`."""
settings.register_profile("cobra-quick", QUICK)
settings.register_profile("cobra-deep", DEEP)


@st.composite
def instances(
    draw: st.DrawFn,
    *,
    max_agents: int = 7,
    max_papers_each: int = 3,
    max_reviews: int = 3,
    ties: bool = True,
    scores: bool = False,
    negative: bool | None = None,
) -> Instance:
    """Generate instances of the paper's model, in which each paper has one author and there are no conflicts.

    Ids and papers come in any order. The limit on each agent's reviews may be just enough, more than enough, or huge.

    Parameters:
        max_agents: The most agents in an instance, at least 2. Most instances are small even if this is large.
        max_papers_each: The most papers that one agent submits, at least 1.
        max_reviews: The most reviewers that a paper needs, at least 1.
        ties: Whether a paper may like two reviewers equally.
        scores: Whether papers have scores in place of rankings. The scores resemble real ones: decimals, near ties,
            zeros, very large scores and missing scores.
        negative: Whether scores may be negative. With None they may, but `assert_in_core` discards such instances
            under "additive-total", where CoBRA promises nothing for them. With True it checks them too.

    Returns:
        A Hypothesis strategy for `cobra.Instance`.

    Raises:
        cobra.InputError: One of the three limits is too small. This is raised when an instance is drawn.

    Example:
        >>> from hypothesis import given, settings
        >>> import verify
        >>> from verify.strategies import QUICK, instances
        >>> @settings(QUICK, max_examples=3)
        ... @given(instances(max_agents=4))
        ... def test_cobra(instance):
        ...     verify.assert_in_core("cobra", instance)
        >>> test_cobra()
    """
    if max_agents < 2 or max_papers_each < 1 or max_reviews < 1:
        raise InputError("instances() needs at least 2 agents, 1 paper each and 1 review. Raise the limits.")
    # Most instances are kept small, because hard cases are most frequent among small instances.
    most_agents = max_agents if _rarely(draw) else min(max_agents, max(SMALL_AGENTS, max_reviews + 2))
    agents = draw(st.integers(2, most_agents))
    reviews = draw(st.integers(1, min(max_reviews, agents - 1)))
    most = draw(st.integers(1, max_papers_each))
    fewer = (draw(st.integers(0, most)) if at and draw(st.booleans()) else 0 for at in range(agents))
    slack = draw(st.sampled_from((0, 0, 0, 0, 1, 2, most * reviews, 1000)))
    scope = Scope(tuple(most - less for less in fewer), reviews, most * reviews + slack)
    rng = Random(draw(st.integers(0, 2**32)))
    model = draw(st.sampled_from((None,) * 2 * len(MODELS) + tuple(MODELS)))
    if model or len(scope.authors) * agents > MAX_DRAWN_PAIRS:
        liked = liking(rng, scope, [draw(st.sampled_from(list(TASTES)))], model)
        liked = np.round(liked * 2) if ties and _rarely(draw) else liked.argsort().argsort().astype(float)
    else:
        liked = _shrinkable_preferences(draw, scope, ties=ties)
    realism = Realism(scores=float(scores), negative=negative is not False, ties=ties)
    instance, features = realistic(ranked(scope, liked), rng, realism)
    vars(instance)[UNASKED_NEGATIVE] = negative is None and "negative scores" in features
    return instance


def _rarely(draw: st.DrawFn) -> bool:
    """Draw True about one time in four. The draw shrinks to False."""
    return draw(st.integers(0, 3)) == 3


def _shrinkable_preferences(draw: st.DrawFn, scope: Scope, *, ties: bool) -> Matrix:
    """Draw a matrix of how much each paper likes each agent, in a way that Hypothesis can shrink.

    All rankings start from one shared order. The hard cases arise when papers compete for the same reviewers, which
    can leave some author's paper short of them.
    """
    shared = draw(st.permutations(range(scope.agents)))
    liked = np.zeros((len(scope.authors), scope.agents))
    for paper, author in enumerate(scope.authors):
        others = [agent for agent in shared if agent != author]
        mixed = draw(st.integers(0, len(others)))
        order = [*draw(st.permutations(others[:mixed])), *others[mixed:]]
        has_ties, place = ties and _rarely(draw), 0
        for agent in order[1:]:
            if not (has_ties and draw(st.booleans())):
                place += 1
            liked[paper, agent] = -place
    return liked


@st.composite
def assignments(draw: st.DrawFn, instance: Instance) -> Assignment:
    """Generate valid assignments for an instance. Every valid assignment can be drawn.

    Parameters:
        instance: The instance whose papers are assigned. If it has no valid assignment, every example is discarded.

    Returns:
        A Hypothesis strategy for dicts from each paper's id to a list of its reviewers' ids.

    Example:
        >>> from hypothesis import given, settings
        >>> from verify.strategies import QUICK, assignments
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> @settings(QUICK, max_examples=3)
        ... @given(assignments(conference))
        ... def test_valid(assignment):
        ...     assert verify.check(conference, assignment).verdict != "invalid"
        >>> test_valid()
    """
    wishes = [draw(st.permutations(instance.view.eligible(paper))) for paper in range(len(instance.papers))]
    reviewers: list[list[int]] = [[] for _ in wishes]

    def add_reviewer(paper: int, asked: set[int]) -> bool:
        """Give the paper one more reviewer, moving others along an augmenting path. Return whether that worked."""
        for agent in wishes[paper]:
            if agent not in asked and agent not in reviewers[paper]:
                asked.add(agent)
                duties = [other for other, agents in enumerate(reviewers) if agent in agents]
                if len(duties) == instance.view.limits[agent]:
                    freed = next((other for other in duties if add_reviewer(other, asked)), None)
                    if freed is None:
                        continue
                    reviewers[freed].remove(agent)
                reviewers[paper].append(agent)
                return True
        return False

    assume(all(add_reviewer(at, set()) for at, paper in enumerate(instance.papers) for _ in range(paper.reviews)))
    return instance.view.named(dict(enumerate(reviewers)))


def choices() -> st.SearchStrategy[Choose]:
    """Generate choice hooks, the functions through which an algorithm breaks its ties.

    Returns:
        A Hypothesis strategy for seeded random hooks, which shrinks to `cobra.first_choice`.

    Example:
        >>> from hypothesis import given, settings
        >>> from verify.strategies import QUICK, choices
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> @settings(QUICK, max_examples=3)
        ... @given(choices())
        ... def test_any_tie_break(choose):
        ...     verify.assert_in_core("cobra", conference, choose=choose)
        >>> test_any_tie_break()
    """
    return st.integers(0, 2**32).map(lambda seed: random_choices(seed) if seed else first_choice)
