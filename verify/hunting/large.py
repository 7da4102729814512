"""Instances of several hundred agents in which the papers compete for the same reviewers.

Competition is what makes size matter: a paper that comes late finds its favourites taken, and must look far down its
list. With independent scores it would seldom look past the first few.
"""

from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import Any

import numpy as np

from cobra import Instance
from cobra.scores import Matrix
from cobra.storage import from_dense
from verify.claims.scope import Scope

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
