"""Random instances: small ones shaped to reach the hard cases, and larger ones shaped like real conferences.

Instances of several hundred agents in which the papers compete for the same reviewers.

Competition is what makes size matter: a paper that comes late finds its favourites taken, and must look far down its
list. With independent scores it would seldom look past the first few.
"""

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
SMALL_AGENTS, SMALL_PAPERS_EACH, SMALL_REVIEWS = 9, 3, 4
SHAPES = {"small": 0.3, "varied": 0.47, "slack": 0.1, "busy": 0.09, "crowded": 0.03, "starry": 0.01}
"""Their shares of the draws. Only a small one is followed by a climb."""


@dataclass(frozen=True)
class Drawn:
    instance: Instance
    features: list[str]
    shape: str = "small"


@dataclass(frozen=True)
class Space:
    """Where a hunt looks: one scope, or the paper's model up to some sizes."""

    scope: Scope | None = None
    sizes: Sizes = ANY
    """Those that the user asked for. They come before the maxima below."""
    max_agents: int = 48
    max_papers_each: int = 5
    max_reviews: int = 6
    allow: frozenset[str] = frozenset()
    realism: Realism = Realism()  # noqa: RUF009
    shapes: tuple[str, ...] = tuple(SHAPES)
    strict: bool = False
    """Just the instances that `exhaust` covers: strict rankings, and plain ids in order."""
    uniform: bool = False
    """Strict uniform rankings and no steering: the baseline that the hunt is measured against."""

    def draw(self, rng: Random) -> Drawn:
        """An instance that has a valid assignment."""
        if not self.allow:
            return self._draw(rng)
        for _ in range(TRIES):
            plain = self._draw(rng)
            instance = relaxed(plain.instance, self.allow, rng, exact_loads=bool(self.scope or self.sizes.max_load))
            if is_feasible(instance):
                return Drawn(
                    instance,
                    [n for n in plain.features if "loads" not in n] + sorted(relaxations(instance)),
                    plain.shape,
                )
        raise InputError(f"none of {TRIES} instances drawn in this scope has a valid assignment. Raise --max-load.")

    def _draw(self, rng: Random) -> Drawn:
        scope, shape = (self.scope, "small") if self.scope else self._sized(rng)
        if self.uniform:
            return Drawn(ranked(scope, liking(rng, scope, [])), _features(scope))
        tastes = rng.sample([name for name in TASTES if name not in ("labs", "stars")], rng.choice((1, 1, 2)))
        if shape == "starry":
            tastes = ["stars"]
        elif shape == "slack":
            tastes = ["popular reviewers"]
        elif (
            shape in ("busy", "crowded") and rng.random() < 0.6
        ):  # only these get a large run stuck with a coalition near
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
        sizes = range(2, min(self.max_agents, SMALL_AGENTS) + 1)
        (agents,) = rng.choices(sizes, [min(n - 1, 3) ** 3 / max(n - 3, 1) for n in sizes])  # most at 4 to 6
        reviews = rng.randint(1, min(agents - 1, SMALL_REVIEWS, self.max_reviews))
        most = min(rng.choice((1, 1, 2, 2, 2, SMALL_PAPERS_EACH)), self.max_papers_each)
        return self._scope(
            rng, agents, most, reviews, uneven=0.9 if self.allow & {EXTRA_PAPERS, UNEQUAL_LOADS} else 0.4
        )

    def _varied(self, rng: Random) -> Scope:
        """Small too. A climb keeps one instance's scores and form for many runs, and some faults need rare ones."""
        return self._small(rng)

    def _slack(self, rng: Random) -> Scope:
        """A limit just above what is needed. Popular reviewers then fill up while others have room."""
        reviews = min(rng.choice((2, 3, 3, 4)), self.max_reviews, self.max_agents - 1)
        agents = min(reviews + rng.randint(2, 4), self.max_agents)
        most = min(rng.choice((1, 2, 3, 3)), self.max_papers_each)
        return Scope((most,) * agents, reviews, most * reviews + rng.choice((1, 1, 2)))

    def _busy(self, rng: Random) -> Scope:
        """Many reviews and papers, among hardly more agents than those need."""
        reviews = rng.randint(1, min(self.max_reviews, self.max_agents - 1))
        agents = min(reviews + rng.choice((1, 2, 2, 2, 2, 3, 4)), self.max_agents)
        return self._scope(rng, agents, rng.randint(1, self.max_papers_each), reviews, uneven=0.25)

    def _crowded(self, rng: Random) -> Scope:
        """Dozens of agents."""
        reviews = rng.randint(1, min(self.max_reviews, self.max_agents - 1, rng.choice((3, self.max_reviews))))
        agents = rng.randint(min(SMALL_AGENTS + 1, self.max_agents), self.max_agents)
        if rng.random() < 0.7:  # whole labs, and one newcomer
            agents = max(agents - (agents - 1) % (reviews + 1), reviews + 1)
        scope = self._scope(rng, agents, rng.randint(1, self.max_papers_each), reviews, uneven=0.2)
        if rng.random() < 0.2:  # a committee, of whom few have submitted
            counts = [max(scope.papers_each), *(int(rng.random() < 0.15) for _ in range(agents - 1))]
            return replace(scope, papers_each=tuple(rng.sample(counts, agents)))
        return scope

    def _starry(self, rng: Random) -> Scope:
        """So many papers want the same few reviewers that even a limit in the hundreds binds."""
        agents, most = rng.randint(max(2, self.max_agents * 2 // 3), self.max_agents), self.max_papers_each
        reviews = rng.randint(1, min(2, self.max_reviews, agents - 1))
        limit = rng.randint(most * reviews, max(most * reviews, (agents - 1) * most))
        return Scope((most,) * agents, reviews, limit)

    def _scope(self, rng: Random, agents: int, most: int, reviews: int, *, uneven: float) -> Scope:
        counts = [most] * agents
        if rng.random() < uneven:
            counts[1:] = [rng.randint(0, most) for _ in range(agents - 1)]
            rng.shuffle(counts)
        slack = rng.choice((0, 0, 0, 0, 0, 0, 1, 1, 2, rng.choice((most * reviews, 100, 1000, 100_000))))
        return Scope(tuple(counts), reviews, most * reviews + (min(slack, 2) if self.allow else slack))


def _features(scope: Scope) -> list[str]:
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
    """The scope's instance in which each paper ranks the others by how much it likes them."""
    own = np.arange(len(liked)), scope.authors
    liked[own] = np.inf
    matrix = np.array([np.searchsorted(np.sort(row), row) for row in liked], dtype=float)
    matrix[own] = 0
    return Instance(*scope.names, matrix, scope.reviews, scope.max_load)


def swapped(instance: Instance, paper: int, one: int, other: int) -> Instance:
    """The instance in which two eligible reviewers have traded places for one paper."""
    score = instance.view.as_written
    return rescored(instance, {(paper, one): score(paper, other), (paper, other): score(paper, one)})


def shaken(instance: Instance, rng: Random) -> Instance:
    paper = rng.randrange(len(instance.papers))
    eligible = instance.view.eligible(paper)
    return swapped(instance, paper, *rng.sample(eligible, 2)) if len(eligible) > 1 else instance


KEPT_SHARE = 0.3  # Of each paper's scores, in a sparse instance. The model stores up to a third as sparse.


def large_instances(rng: Random) -> Iterator[Instance]:
    """Two dense instances and two sparse ones, all in the paper's model."""
    numbers = np.random.default_rng(rng.getrandbits(64))

    scope = Scope.of(rng.randint(280, 320), 1, 3, 3)
    yield _instance(scope, _contested(scope, numbers))

    counts = [2, *(rng.randint(0, 2) for _ in range(rng.randint(200, 220)))]
    scope = Scope.of(len(counts), counts, 2, 5)
    yield _instance(scope, np.round(_contested(scope, numbers) - 1, 2))  # These have ties and negative scores.

    scope = Scope.of(rng.randint(380, 420), 1, 2, 2)
    yield _instance(scope, _best_only(_contested(scope, numbers)))

    scope = Scope.of(rng.randint(260, 300), 1, 2, 2)
    signs = np.where(numbers.random((len(scope.authors), scope.agents)) < 0.2, -1, 1)
    yield _instance(scope, signs * np.ceil(20 * _best_only(_contested(scope, numbers))))  # These are like bids.


def _contested(scope: Scope, numbers: np.random.Generator) -> Matrix:
    """Each score is mostly the reviewer's standing, which all papers agree on, and partly the paper's own taste."""
    return 2 * numbers.random(scope.agents) + 0.4 * numbers.random((len(scope.authors), scope.agents))


def _best_only(scores: Matrix) -> Matrix:
    """Each paper keeps its best scores and the rest become 0, as at a large venue."""
    return np.where(scores > np.quantile(scores, 1 - KEPT_SHARE, axis=1, keepdims=True), scores, 0)


def _instance(scope: Scope, scores: Matrix) -> Instance:
    agents, ranked_papers = scope.names
    papers = tuple(replace(paper, ranked=False) for paper in ranked_papers)
    stored: Any = from_dense(np.round(scores, 6) + 0.0)
    return Instance(agents, papers, stored, scope.reviews, scope.max_load)
