"""Random instances, shaped to reach the cases that uniform rankings seldom do."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

import numpy as np

from cobra import InputError, Instance
from verify.algorithms.flows import is_feasible
from verify.search.beyond import EXTRA_PAPERS, departed, departures
from verify.search.scope import Scope

TRIES = 1000

Taste = Callable[[int, int], float]
"""How much an author likes a reviewer, before each paper's own noise from 0 to 1."""


def _uniform(rng: Random, scope: Scope) -> Taste:
    return lambda author, reviewer: 0


def _communities(rng: Random, scope: Scope) -> Taste:
    count, pull = rng.randint(2, 3), rng.choice((0.5, 1))
    home = [rng.randrange(count) for _ in range(scope.agents)]
    return lambda author, reviewer: pull * (home[author] == home[reviewer])


def _popularity(rng: Random, scope: Scope) -> Taste:
    spread = rng.choice((1, 2, 10))
    fame = [spread * rng.random() for _ in range(scope.agents)]
    return lambda author, reviewer: fame[reviewer]


def _left_out(rng: Random, scope: Scope) -> Taste:
    shunned = rng.sample(range(scope.agents), rng.choice((1, 1, min(scope.reviews, 2))))
    return lambda author, reviewer: -1.0 * (reviewer in shunned)


TASTES = {"uniform": _uniform, "communities": _communities, "popular reviewers": _popularity, "left out": _left_out}


@dataclass(frozen=True)
class Space:
    """Where a hunt looks: one scope, or the paper's model up to a number of agents."""

    scope: Scope | None = None
    max_agents: int = 9
    max_papers_each: int = 3
    allow: frozenset[str] = frozenset()
    scores: bool = False
    """Also draw cardinal scores, which only a cardinal extension can tell from rankings."""
    uniform: bool = False
    """Strict uniform rankings and no steering: the baseline that the hunt is measured against."""

    def draw(self, rng: Random) -> tuple[Instance, list[str]]:
        """An instance, and the names of the features that it has. It has a valid assignment."""
        if not self.allow:
            return self._draw(rng)
        for _ in range(TRIES):
            plain, features = self._draw(rng)
            if is_feasible(instance := departed(plain, self.allow, rng, exact_loads=self.scope is not None)):
                return instance, [name for name in features if "loads" not in name] + sorted(departures(instance))
        raise InputError(f"none of {TRIES} instances drawn in this scope has a valid assignment. Raise --max-load.")

    def _draw(self, rng: Random) -> tuple[Instance, list[str]]:
        scope = self.scope or self._sizes(rng)
        names = ["uniform"] if self.uniform else rng.sample(list(TASTES), rng.choice((1, 1, 2)))
        tastes = [TASTES[name](rng, scope) for name in names]
        liking = [
            [rng.random() + sum(taste(author, agent) for taste in tastes) for agent in range(scope.agents)]
            for author in scope.authors
        ]
        matrix = np.array(liking)
        if not self.uniform and rng.random() < 0.15:
            matrix, names = np.round(matrix * 2), [*names, "ties"]
        scored = self.scores and not self.uniform and rng.random() < 0.4
        return _instance(scope, matrix, scored=scored), names + ["scores"] * scored + _features(scope)

    def _sizes(self, rng: Random) -> Scope:
        sizes = range(2, self.max_agents + 1)
        (agents,) = rng.choices(sizes, [min(n - 1, 3) ** 3 / max(n - 3, 1) for n in sizes])  # most at 4 to 6
        reviews = rng.randint(1, min(agents - 1, 4))
        most = min(rng.choice((1, 1, 2, 2, 2, 3)), self.max_papers_each)
        counts = [most] * agents
        if rng.random() < (0.9 if EXTRA_PAPERS in self.allow else 0.4):
            counts[1:] = [rng.randint(0, most) for _ in range(agents - 1)]
            rng.shuffle(counts)
        return Scope(tuple(counts), reviews, most * reviews + rng.choice((0, 0, 0, 0, 1, 1, 2)))


def _features(scope: Scope) -> list[str]:
    slack = scope.max_load > max(scope.papers_each) * scope.reviews
    present = {
        f"{scope.agents} agents": True,
        "slack loads" if slack else "tight loads": True,
        "uneven paper counts": len(set(scope.papers_each)) > 1,
        "agents without papers": 0 in scope.papers_each,
    }
    return [name for name, has in present.items() if has]


def _instance(scope: Scope, liking: np.ndarray, *, scored: bool) -> Instance:
    own = np.arange(len(liking)), scope.authors
    if scored:
        matrix = np.round(3 * (liking - liking.min()) ** 2)
        matrix[own] = 0
    else:
        liking[own] = np.inf
        matrix = (liking[:, None, :] < liking[:, :, None]).sum(axis=2).astype(float)
        matrix[own] = 0
    agents, papers = scope.names
    papers = tuple(replace(paper, ranked=False) for paper in papers) if scored else papers
    return Instance(agents, papers, matrix, scope.reviews, scope.max_load)


def swapped(instance: Instance, paper: int, one: int, other: int) -> Instance:
    """The instance in which two eligible reviewers have traded places for one paper."""
    matrix = instance.matrix.copy()
    matrix[paper, [one, other]] = matrix[paper, [other, one]]
    return replace(instance, matrix=matrix)


def shaken(instance: Instance, rng: Random) -> Instance:
    paper = rng.randrange(len(instance.papers))
    eligible = instance._eligible(paper)
    return swapped(instance, paper, *rng.sample(eligible, 2)) if len(eligible) > 1 else instance
