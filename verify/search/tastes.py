"""Random preferences of papers among reviewers.

A model is one of the standard distributions of rankings in social choice. A taste is a pattern that makes a fair
assignment hard to find, such as a few reviewers whom every author wants.
"""

from collections.abc import Callable
from functools import partial
from itertools import product
from math import dist
from random import Random
from typing import Any

import numpy as np

from cobra.scores import Matrix
from verify.claims.scopes import Scope

Taste = Callable[[Random, Scope], Any]
"""A function that draws a pattern of preference, such as a few popular reviewers, to add to random scores.

It returns a matrix of authors by reviewers, or one row for all authors.
"""
Rankings = list[list[int]]
"""For each voter, all the agents from best to worst. The voters are the papers."""
Sampler = Callable[[Random, int, int], Rankings]
"""A function that draws rankings, given a source of randomness and the numbers of voters and of agents."""


def _communities(rng: Random, scope: Scope) -> Any:
    """Split the agents into two or three communities, in which authors prefer their own community's reviewers."""
    count, pull = rng.randint(2, 3), rng.choice((0.5, 1))
    home = np.array([rng.randrange(count) for _ in range(scope.agents)])
    return pull * (home[:, None] == home)


def _popularity(rng: Random, scope: Scope) -> Any:
    """Give each reviewer a random popularity, on which all authors agree."""
    spread = rng.choice((1, 2, 10))
    return [spread * rng.random() for _ in range(scope.agents)]


def _stars(rng: Random, scope: Scope) -> Any:
    """Make every author prefer the same reviewers, who are just enough for one paper."""
    stars = rng.sample(range(scope.agents), scope.reviews)
    return [1.0 * (agent in stars) for agent in range(scope.agents)]


def _left_out(rng: Random, scope: Scope) -> Any:
    """Make every author rank the same one or two reviewers low."""
    shunned = rng.sample(range(scope.agents), rng.choice((1, 1, min(scope.reviews, 2))))
    return [-1.0 * (agent in shunned) for agent in range(scope.agents)]


def _labs(rng: Random, scope: Scope) -> Any:
    """Split the agents into labs that are just large enough to review their own papers, and that prefer to.

    The agents who are left over are newcomers: they prefer the last lab's reviewers, and nobody asks for them.
    """
    size = scope.reviews + 1
    order = list(range(scope.agents))
    if rng.random() < 0.3:
        rng.shuffle(order)
    lab = np.array(order) // size
    is_newcomer = lab == scope.agents // size
    return 2 * (np.minimum(lab, scope.agents // size - 1)[:, None] == lab) - 1.0 * is_newcomer


TASTES: dict[str, Taste] = {
    "uniform": lambda rng, scope: 0,
    "communities": _communities,
    "popular reviewers": _popularity,
    "left out": _left_out,
    "labs": _labs,
    "stars": _stars,
}


def _mallows(rng: Random, voters: int, agents: int, *, spread: float) -> Rankings:
    """Sample the normalised Mallows model (Boehmer, Bredereck, Faliszewski, Niedermeier and Szufa, 2021).

    A ranking that is k swaps away from 0, 1, 2, ... has a probability proportional to phi ** k. Phi is set so that the
    mean number of swaps is `spread` times that of a uniformly random ranking.
    """
    jumps, low, high = np.arange(agents), 0.0, 1.0
    for _ in range(30):
        phi = (low + high) / 2
        mean_swaps = (np.cumsum(jumps * phi**jumps) / np.cumsum(phi**jumps)).sum()
        low, high = (phi, high) if mean_swaps < spread * agents * (agents - 1) / 4 else (low, phi)
    weights = (phi**jumps).tolist()
    rankings: Rankings = [[] for _ in range(voters)]
    for ranking, agent in product(rankings, range(agents)):
        (jump,) = rng.choices(range(agent + 1), weights[: agent + 1])
        ranking.insert(agent - jump, agent)
    return rankings


def _urn(rng: Random, voters: int, agents: int, *, contagion: float) -> Rankings:
    """Sample the Pólya-Eggenberger urn model (Berg, 1985).

    The urn starts with every ranking once. A drawn ranking goes back with `contagion` times that many copies of itself.
    """
    rankings: Rankings = []
    for drawn in range(voters):
        is_fresh = rng.random() < 1 / (1 + drawn * contagion)
        rankings.append(rng.sample(range(agents), agents) if is_fresh else rng.choice(rankings))
    return rankings


def _plackett_luce(rng: Random, voters: int, agents: int, *, weights: list[float]) -> Rankings:
    """Sample the Plackett-Luce model: each next place goes to an unranked agent in proportion to her weight."""
    # Give each agent an exponential waiting time, with her weight as its rate. Her chance of having the shortest time
    # is proportional to her weight, so sorting by these times samples the model.
    return [sorted(range(agents), key=lambda agent: rng.expovariate(weights[agent])) for _ in range(voters)]


def _walsh(rng: Random, voters: int, agents: int) -> Rankings:
    """Sample uniformly from the rankings that are single-peaked on the axis 0, 1, 2, ... (Walsh, 2015)."""
    # Build each ranking from worst to best, by taking the lowest or the highest remaining agent with equal chance.
    axes = (list(range(agents)) for _ in range(voters))
    return [[axis.pop(rng.choice((0, -1))) for _ in range(agents)][::-1] for axis in axes]


def _conitzer(rng: Random, voters: int, agents: int) -> Rankings:
    """Sample single-peaked rankings that start at a uniform peak and grow left or right at random (Conitzer, 2009)."""
    rankings = [[rng.randrange(agents)] for _ in range(voters)]
    for ranking in rankings:
        sides = list(range(ranking[0])), list(range(agents - 1, ranking[0], -1))
        while open_sides := [side for side in sides if side]:
            ranking.append(rng.choice(open_sides).pop())
    return rankings


def _single_crossing(rng: Random, voters: int, agents: int) -> Rankings:
    """Sample rankings along which any two agents change order at most once (Szufa and others, 2020).

    Random swaps of neighbours lead from 0, 1, 2, ... to its reverse, and each voter takes a uniform point on that way.
    """
    ranking, swaps, rankings = list(range(agents)), 0, []
    for stop in sorted(rng.randint(0, agents * (agents - 1) // 2) for _ in range(voters)):
        while swaps < stop:
            at = rng.randrange(agents - 1)
            if ranking[at] < ranking[at + 1]:
                ranking[at], ranking[at + 1] = ranking[at + 1], ranking[at]
                swaps += 1
        rankings.append(ranking.copy())
    return rankings


def _euclidean(rng: Random, voters: int, agents: int, *, dimensions: int) -> Rankings:
    """Place voters and agents uniformly in a cube, and let each voter rank the agents nearest first."""
    points = [[rng.random() for _ in range(dimensions)] for _ in range(agents + voters)]
    return [sorted(range(agents), key=lambda agent: dist(points[agent], voter)) for voter in points[agents:]]


MODELS: dict[str, Callable[[Random, int], Sampler]] = {
    "Mallows": lambda rng, agents: partial(_mallows, spread=rng.uniform(0.1, 0.9)),
    "urn": lambda rng, agents: partial(_urn, contagion=rng.choice((0.1, 0.5, 2))),
    "Plackett-Luce": lambda rng, agents: partial(_plackett_luce, weights=[rng.paretovariate(1) for _ in range(agents)]),
    "single-peaked": lambda rng, agents: rng.choice((_walsh, _conitzer)),
    "single-crossing": lambda rng, agents: _single_crossing,
    "Euclidean": lambda rng, agents: partial(_euclidean, dimensions=rng.randint(1, 3)),
}
"""For each model of rankings, a function that draws the model's parameters and returns a sampler."""


def liking(rng: Random, scope: Scope, tastes: list[str], model: str | None = None) -> Matrix:
    """Draw a matrix, papers by agents, of how much each paper likes each agent as a reviewer. More is better.

    Each paper's own values run from 0 to 1, and follow the named model of rankings or else are uniform. Each of
    `tastes` names a pattern, such as a few popular reviewers, that is added to them.
    """
    if model is None:
        own = np.array([[rng.random() for _ in range(scope.agents)] for _ in scope.authors])
    else:
        sampler = MODELS[model](rng, scope.agents)
        rankings = sampler(Random(rng.getrandbits(31)), len(scope.authors), scope.agents)
        # Most models of rankings favour the agents with low indexes. Shuffle the agents, so that the same ones are not
        # always the favourites.
        shuffled = np.array(rng.sample(range(scope.agents), scope.agents))
        own = 1 - np.argsort(shuffled[np.array(rankings)], axis=1) / scope.agents
    shared = sum((np.array(TASTES[name](rng, scope)) for name in tastes), np.zeros((scope.agents, scope.agents)))
    total: Matrix = own + shared[scope.authors]
    return total
