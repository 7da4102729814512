"""Instances for the random search: small ones that reach the hard cases, and larger ones like real conferences."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from random import Random
from typing import Any

import numpy as np

from cobra import InputError, Instance
from cobra.derived import rescored
from cobra.scores import Matrix
from cobra.storage import from_dense
from verify.algorithms.flows import is_feasible
from verify.claims.relaxations import EXTRA_PAPERS, UNEQUAL_LOADS, relaxations, relaxed
from verify.claims.scopes import ANY, Scope, Sizes
from verify.search.realistic import Realism, realistic
from verify.search.tastes import MODELS, TASTES, liking

TRIES = 1000
"""How many draws are made before giving up on finding a feasible instance, or one of the wanted sizes."""
SMALL_AGENTS, SMALL_PAPERS_EACH, SMALL_REVIEWS = 9, 3, 4
SHAPES = {"small": 0.3, "varied": 0.47, "slack": 0.1, "busy": 0.09, "crowded": 0.03, "starry": 0.01}
"""How often each family of instance sizes, or "shape", is drawn. The method of `Space` with that name draws it."""

KEPT_SHARE = 0.3
"""The share of each paper's scores that stay non-zero in a sparse instance.

It is below a third, because a matrix is stored in sparse form only if at most a third of it is non-zero.
"""


@dataclass(frozen=True)
class Drawn:
    """A random instance, with its features for the search's report, such as "ties", and its `shape`.

    The shape is the kind of size that was drawn, such as "small" or "crowded".
    """

    instance: Instance
    features: list[str]
    shape: str = "small"


@dataclass(frozen=True)
class Space:
    """The instances from which a random search draws: those of one exact size, or of any size up to some maxima."""

    scope: Scope | None = None
    sizes: Sizes = ANY
    """The ranges of sizes that the user asked for, which override `max_agents` and the other maxima."""
    max_agents: int = 48
    max_papers_each: int = 5
    max_reviews: int = 6
    allow: frozenset[str] = frozenset()
    realism: Realism = Realism()  # noqa: RUF009
    shapes: tuple[str, ...] = tuple(SHAPES)
    strict: bool = False
    """Whether to draw only instances that `exhaust` covers, which have strict rankings and plain ids in order."""
    uniform: bool = False
    """Whether to draw uniform strict rankings, and never adjust them toward a blocking coalition.

    Benchmarks compare the usual search with this baseline.
    """

    def draw(self, rng: Random) -> Drawn:
        """Draw a random instance that has a valid assignment."""
        if not self.allow:
            return self._draw(rng)
        for _ in range(TRIES):
            plain = self._draw(rng)
            instance = relaxed(plain.instance, self.allow, rng, exact_loads=bool(self.scope or self.sizes.max_load))
            if is_feasible(instance):
                features = [name for name in plain.features if "loads" not in name] + sorted(relaxations(instance))
                return Drawn(instance, features, plain.shape)
        raise InputError(f"none of {TRIES} instances drawn in this scope has a valid assignment. Raise --max-load.")

    def _draw(self, rng: Random) -> Drawn:
        """Draw an instance that meets CoBRA's assumptions: its sizes, its preferences, then its ids and scores."""
        scope, shape = (self.scope, "small") if self.scope else self._sized(rng)
        if self.uniform:
            return Drawn(ranked(scope, liking(rng, scope, [])), _features(scope))
        tastes = rng.sample([name for name in TASTES if name not in ("labs", "stars")], rng.choice((1, 1, 2)))
        if shape == "starry":
            tastes = ["stars"]
        elif shape == "slack":
            tastes = ["popular reviewers"]
        elif shape in ("busy", "crowded") and rng.random() < 0.6:
            # The "labs" pattern forms small groups of authors who prefer each other as reviewers. On a large instance,
            # only such groups leave papers short of reviewers after CoBRA's trading while a coalition nearly blocks.
            tastes = ["labs"]
        model = rng.choice(list(MODELS)) if rng.random() < 0.2 else None
        matrix, features = liking(rng, scope, tastes, model), tastes + _features(scope)
        if model:
            features.append(f"{model} model")
        if self.strict:
            return Drawn(ranked(scope, matrix.argsort(axis=1).argsort(axis=1).astype(float)), features)
        if rng.random() < 0.15:
            matrix, features = np.round(matrix * 2), [*features, "ties"]
        instance, more = realistic(ranked(scope, matrix), rng, self.realism)
        return Drawn(instance, features + more, shape)

    def _sized(self, rng: Random) -> tuple[Scope, str]:
        """Draw the sizes of an instance within the user's ranges, and return them with the name of their family."""
        small = self.allow or self.uniform
        for _ in range(TRIES):
            (shape,) = ["small"] if small else rng.choices(self.shapes, [SHAPES[name] for name in self.shapes])
            scope: Scope = getattr(self, f"_{shape}")(rng)
            if self.sizes == ANY:
                return scope, shape
            if near := self.sizes.near(scope, rng):
                grown = near.agents > SMALL_AGENTS or max(near.papers_each) > SMALL_PAPERS_EACH
                return near, "busy" if grown and shape == "small" else shape
        return self.sizes.least(), "busy"

    def _small(self, rng: Random) -> Scope:
        """Draw the sizes of an instance with at most nine agents.

        The search then adjusts the rankings of such an instance step by step, toward a blocking coalition.
        """
        sizes = range(2, min(self.max_agents, SMALL_AGENTS) + 1)
        (agents,) = rng.choices(sizes, [min(n - 1, 3) ** 3 / max(n - 3, 1) for n in sizes])  # Most have 4 to 6 agents.
        reviews = rng.randint(1, min(agents - 1, SMALL_REVIEWS, self.max_reviews))
        most = min(rng.choice((1, 1, 2, 2, 2, SMALL_PAPERS_EACH)), self.max_papers_each)
        uneven = 0.9 if self.allow & {EXTRA_PAPERS, UNEQUAL_LOADS} else 0.4
        return self._scope(rng, agents, most, reviews, uneven=uneven)

    def _varied(self, rng: Random) -> Scope:
        """Draw the same sizes as `_small`, for an instance whose rankings the search will not go on to adjust.

        Each such instance is checked only once, which leaves time to try many kinds of score.
        """
        return self._small(rng)

    def _slack(self, rng: Random) -> Scope:
        """Draw sizes whose load limit is just above what is needed, so that only popular reviewers fill up."""
        reviews = min(rng.choice((2, 3, 3, 4)), self.max_reviews, self.max_agents - 1)
        agents = min(reviews + rng.randint(2, 4), self.max_agents)
        most = min(rng.choice((1, 2, 3, 3)), self.max_papers_each)
        return Scope((most,) * agents, reviews, most * reviews + rng.choice((1, 1, 2)))

    def _busy(self, rng: Random) -> Scope:
        """Draw sizes with many reviews and papers, and hardly more agents than one paper needs as reviewers."""
        reviews = rng.randint(1, min(self.max_reviews, self.max_agents - 1))
        agents = min(reviews + rng.choice((1, 2, 2, 2, 2, 3, 4)), self.max_agents)
        return self._scope(rng, agents, rng.randint(1, self.max_papers_each), reviews, uneven=0.25)

    def _crowded(self, rng: Random) -> Scope:
        """Draw the sizes of an instance with dozens of agents."""
        reviews = rng.randint(1, min(self.max_reviews, self.max_agents - 1, rng.choice((3, self.max_reviews))))
        agents = rng.randint(min(SMALL_AGENTS + 1, self.max_agents), self.max_agents)
        if rng.random() < 0.7:  # Make the agents divide into groups that can review themselves, and one left over.
            agents = max(agents - (agents - 1) % (reviews + 1), reviews + 1)
        scope = self._scope(rng, agents, rng.randint(1, self.max_papers_each), reviews, uneven=0.2)
        if rng.random() < 0.2:  # Imitate a programme committee in which few members have submitted a paper.
            counts = [max(scope.papers_each), *(int(rng.random() < 0.15) for _ in range(agents - 1))]
            return replace(scope, papers_each=tuple(rng.sample(counts, agents)))
        return scope

    def _starry(self, rng: Random) -> Scope:
        """Draw sizes with hundreds of papers, so that a few star reviewers can reach even a very high load limit."""
        agents, most = rng.randint(max(2, self.max_agents * 2 // 3), self.max_agents), self.max_papers_each
        reviews = rng.randint(1, min(2, self.max_reviews, agents - 1))
        limit = rng.randint(most * reviews, max(most * reviews, (agents - 1) * most))
        return Scope((most,) * agents, reviews, limit)

    def _scope(self, rng: Random, agents: int, most: int, reviews: int, *, uneven: float) -> Scope:
        """Draw the paper counts and the load limit.

        `uneven` is the chance that some agents have fewer than `most` papers.
        """
        counts = [most] * agents
        if rng.random() < uneven:
            counts[1:] = [rng.randint(0, most) for _ in range(agents - 1)]
            rng.shuffle(counts)
        slack = rng.choice((0, 0, 0, 0, 0, 0, 1, 1, 2, rng.choice((most * reviews, 100, 1000, 100_000))))
        return Scope(tuple(counts), reviews, most * reviews + (min(slack, 2) if self.allow else slack))


def _features(scope: Scope) -> list[str]:
    """Name the features of an instance's sizes, such as "tight loads", that the random search counts in its report."""
    most = max(scope.papers_each)
    slack = scope.max_load - most * scope.reviews
    present = {
        f"{scope.agents} agents" if scope.agents <= SMALL_AGENTS else f"over {SMALL_AGENTS} agents": True,
        "slack loads" if slack > 0 else "tight loads": True,
        "loads that never bind": scope.max_load >= len(scope.authors),
        "uneven paper counts": len(set(scope.papers_each)) > 1,
        "agents without papers": 0 in scope.papers_each,
        f"over {SMALL_PAPERS_EACH} papers each": most > SMALL_PAPERS_EACH,
        f"over {SMALL_REVIEWS} reviews": scope.reviews > SMALL_REVIEWS,
    }
    return [name for name, has in present.items() if has]


def ranked(scope: Scope, liked: Matrix) -> Instance:
    """Return the instance of these sizes in which each paper ranks reviewers by its row of `liked`, highest first."""
    own = np.arange(len(liked)), scope.authors
    liked[own] = np.inf
    matrix = np.array([np.searchsorted(np.sort(row), row) for row in liked], dtype=float)
    matrix[own] = 0
    return Instance(*scope.names, matrix, scope.reviews, scope.max_load)


def swapped(instance: Instance, paper: int, one: int, other: int) -> Instance:
    """Return the instance in which two eligible reviewers have exchanged their scores for one paper."""
    score = instance.view.as_written
    return rescored(instance, {(paper, one): score(paper, other), (paper, other): score(paper, one)})


def shaken(instance: Instance, rng: Random) -> Instance:
    """Return the instance in which two random reviewers have exchanged their scores for one random paper."""
    paper = rng.randrange(len(instance.papers))
    eligible = instance.view.eligible(paper)
    return swapped(instance, paper, *rng.sample(eligible, 2)) if len(eligible) > 1 else instance


def large_instances(rng: Random) -> Iterator[Instance]:
    """Yield two dense and two sparse instances of several hundred agents, all of which meet CoBRA's assumptions.

    The papers compete for the same reviewers, so a paper that comes late must look far down its ranking. With
    independent scores a paper would seldom look past its first few reviewers, and size would test nothing new.
    """
    numbers = np.random.default_rng(rng.getrandbits(64))

    scope = Scope.of(rng.randint(280, 320), 1, 3, 3)
    yield _instance(scope, _contested(scope, numbers))

    counts = [2, *(rng.randint(0, 2) for _ in range(rng.randint(200, 220)))]
    scope = Scope.of(len(counts), counts, 2, 5)
    # These scores include ties and negative numbers.
    yield _instance(scope, np.round(_contested(scope, numbers) - 1, 2))

    scope = Scope.of(rng.randint(380, 420), 1, 2, 2)
    yield _instance(scope, _best_only(_contested(scope, numbers)))

    scope = Scope.of(rng.randint(260, 300), 1, 2, 2)
    signs = np.where(numbers.random((len(scope.authors), scope.agents)) < 0.2, -1, 1)
    yield _instance(scope, signs * np.ceil(20 * _best_only(_contested(scope, numbers))))  # These scores resemble bids.


def _contested(scope: Scope, numbers: np.random.Generator) -> Matrix:
    """Draw scores that mostly reflect each reviewer's standing, on which all papers agree, plus a little noise."""
    return 2 * numbers.random(scope.agents) + 0.4 * numbers.random((len(scope.authors), scope.agents))


def _best_only(scores: Matrix) -> Matrix:
    """Keep each paper's best scores and set the others to 0, as large venues do."""
    return np.where(scores > np.quantile(scores, 1 - KEPT_SHARE, axis=1, keepdims=True), scores, 0)


def _instance(scope: Scope, scores: Matrix) -> Instance:
    """Return the instance of these sizes with these scores, rounded to six decimals and stored sparse if most are 0."""
    agents, ranked_papers = scope.names
    papers = tuple(replace(paper, ranked=False) for paper in ranked_papers)
    stored: Any = from_dense(np.round(scores, 6) + 0.0)
    return Instance(agents, papers, stored, scope.reviews, scope.max_load)
