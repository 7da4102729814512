"""Hypothesis strategies and settings for your own test files."""

from collections.abc import Sequence
from random import Random
from typing import TypeVar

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

T = TypeVar("T")
MAX_DRAWN_PAIRS = 200  # beyond this, rankings come from a seed, as Hypothesis has no room for each place

# The explicit parent keeps Hypothesis's own `ci` profile out, whatever the environment says.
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
DEEP = settings(QUICK, max_examples=5000)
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
    """Instances of the paper's model, with ids and papers in any order, and tight, slack or huge limits.

    They have rankings or, with `scores`, scores like real ones: decimals, near ties, zero, very large, missing
    and, unless `negative` is False, below zero. Raise the limits for dozens of agents.

    Under `additive-total`, where CoBRA promises nothing for negative scores, `assert_in_core` discards those
    instances unless `negative` is True.
    """
    if max_agents < 2 or max_papers_each < 1 or max_reviews < 1:
        raise InputError("instances() needs at least 2 agents, 1 paper each and 1 review. Raise the limits.")
    # Most are small, since hard cases are most frequent there.
    most_agents = max_agents if draw(st.integers(0, 3)) == 3 else min(max_agents, max(SMALL_AGENTS, max_reviews + 2))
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
        liked = (
            np.round(liked * 2) if ties and draw(st.integers(0, 3)) == 3 else liked.argsort().argsort().astype(float)
        )
    else:
        liked = _liking(draw, scope, ties=ties)
    realism = Realism(scores=float(scores), negative=negative is not False, ties=ties)
    instance, features = realistic(ranked(scope, liked), rng, realism)
    vars(instance)[UNASKED_NEGATIVE] = negative is None and "negative scores" in features
    return instance


def _liking(draw: st.DrawFn, scope: Scope, *, ties: bool) -> Matrix:
    """Rankings that Hypothesis can shrink. An order that many papers share is what gets an agent left out."""
    shared = draw(st.permutations(range(scope.agents)))
    liked = np.zeros((len(scope.authors), scope.agents))
    for paper, author in enumerate(scope.authors):
        others = [agent for agent in shared if agent != author]
        mixed = draw(st.integers(0, len(others)))
        for place, tier in enumerate(
            _tiers(draw, [*draw(st.permutations(others[:mixed])), *others[mixed:]], ties=ties)
        ):
            liked[paper, tier] = -place
    return liked


def _tiers(draw: st.DrawFn, order: Sequence[T], *, ties: bool) -> list[list[T]]:
    tied = ties and draw(st.integers(0, 3)) == 3
    tiers: list[list[T]] = []
    for agent in order:
        if tiers and tied and draw(st.booleans()):
            tiers[-1].append(agent)
        else:
            tiers.append([agent])
    return tiers


@st.composite
def assignments(draw: st.DrawFn, instance: Instance) -> Assignment:
    """Valid assignments of an instance. Any of them can be drawn."""
    wishes = [draw(st.permutations(instance.view.eligible(paper))) for paper in range(len(instance.papers))]
    reviewers: list[list[int]] = [[] for _ in wishes]

    def serve(paper: int, asked: set[int]) -> bool:
        for agent in wishes[paper]:
            if agent not in asked and agent not in reviewers[paper]:
                asked.add(agent)
                duties = [other for other, agents in enumerate(reviewers) if agent in agents]
                if len(duties) == instance.view.limits[agent]:
                    freed = next((other for other in duties if serve(other, asked)), None)
                    if freed is None:
                        continue
                    reviewers[freed].remove(agent)
                reviewers[paper].append(agent)
                return True
        return False

    assume(all(serve(at, set()) for at, paper in enumerate(instance.papers) for _ in range(paper.reviews)))
    return instance.view.named(dict(enumerate(reviewers)))


def choices() -> st.SearchStrategy[Choose]:
    """Choice hooks. They shrink toward first choices."""
    return st.integers(0, 2**32).map(lambda seed: random_choices(seed) if seed else first_choice)
