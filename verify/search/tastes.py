"""Who likes whom: the field's standard models of preferences, and structures that strain an assignment."""

from collections.abc import Callable
from random import Random
from typing import Any

import numpy as np

from cobra.scores import Matrix
from verify.claims.scopes import Scope

Taste = Callable[[Random, Scope], Any]
"""Authors by reviewers, or one row for all: what is added to each paper's own liking, which runs from 0 to 1."""


def _uniform(rng: Random, scope: Scope) -> Any:
    return 0


def _communities(rng: Random, scope: Scope) -> Any:
    count, pull = rng.randint(2, 3), rng.choice((0.5, 1))
    home = np.array([rng.randrange(count) for _ in range(scope.agents)])
    return pull * (home[:, None] == home)


def _popularity(rng: Random, scope: Scope) -> Any:
    spread = rng.choice((1, 2, 10))
    return [spread * rng.random() for _ in range(scope.agents)]


def _stars(rng: Random, scope: Scope) -> Any:
    """Everyone wants the same few."""
    stars = rng.sample(range(scope.agents), scope.reviews)
    return [1.0 * (agent in stars) for agent in range(scope.agents)]


def _left_out(rng: Random, scope: Scope) -> Any:
    shunned = rng.sample(range(scope.agents), rng.choice((1, 1, min(scope.reviews, 2))))
    return [-1.0 * (agent in shunned) for agent in range(scope.agents)]


def _labs(rng: Random, scope: Scope) -> Any:
    """Groups just large enough to review their own papers. Those left over are newcomers, whom nobody asks for."""
    size = scope.reviews + 1
    order = list(range(scope.agents))
    if rng.random() < 0.3:
        rng.shuffle(order)
    lab = np.array(order) // size
    is_newcomer = lab == scope.agents // size
    return 2 * (np.minimum(lab, scope.agents // size - 1)[:, None] == lab) - 1.0 * is_newcomer


TASTES: dict[str, Taste] = {
    "uniform": _uniform,
    "communities": _communities,
    "popular reviewers": _popularity,
    "left out": _left_out,
    "labs": _labs,
    "stars": _stars,
}

MODELS: dict[str, Callable[[Random, int], tuple[str, dict[str, Any]]]] = {
    "Mallows": lambda rng, agents: ("norm_mallows", {"norm_phi": rng.uniform(0.1, 0.9)}),
    "urn": lambda rng, agents: ("urn", {"alpha": rng.choice((0.1, 0.5, 2))}),
    "Plackett-Luce": lambda rng, agents: ("plackett_luce", {"alphas": [rng.paretovariate(1) for _ in range(agents)]}),
    "single-peaked": lambda rng, agents: (rng.choice(("single_peaked_walsh", "single_peaked_conitzer")), {}),
    "single-crossing": lambda rng, agents: ("single_crossing", {}),
    "Euclidean": lambda rng, agents: (
        "euclidean",
        {"num_dimensions": rng.randint(1, 3)}
        | dict.fromkeys(("voters_positions", "candidates_positions"), "uniform_cube"),
    ),
}
"""Each gives a sampler of `prefsampling.ordinal` and its parameters. The papers are its voters."""


def liking(rng: Random, scope: Scope, tastes: list[str], model: str | None = None) -> Matrix:
    """Papers by agents. More is better."""
    if model is None:
        own = np.array([[rng.random() for _ in range(scope.agents)] for _ in scope.authors])
    else:
        own = 1 - np.argsort(_votes(rng, scope, model), axis=1) / scope.agents
    shared = sum((np.array(TASTES[name](rng, scope)) for name in tastes), np.zeros((scope.agents, scope.agents)))
    total: Matrix = own + shared[scope.authors]
    return total


def _votes(rng: Random, scope: Scope, model: str) -> Any:
    from prefsampling import ordinal

    name, parameters = MODELS[model](rng, scope.agents)
    votes = getattr(ordinal, name)(len(scope.authors), scope.agents, **parameters, seed=rng.getrandbits(31) + 1)
    # Most models favour the low numbers, which would always be the same agents.
    return np.array(rng.sample(range(scope.agents), scope.agents))[np.array(votes)]
