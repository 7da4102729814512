"""How close an assignment is to being blocked. This only steers a hunt, and decides nothing."""

from dataclasses import dataclass
from itertools import combinations
from math import comb, inf
from random import Random

from cobra import Assignment, Instance
from verify.checks.validity import held

SAMPLED = 20  # coalitions
CONTENT = 2.5  # the distance of a member who already has just what the coalition could offer


@dataclass(frozen=True)
class NearMiss:
    distance: float = inf
    swaps: tuple[tuple[int, int, int], ...] = ()
    """For each reluctant member: a paper, and two reviewers whose places keep her from gaining."""


def nearest_miss(instance: Instance, assignment: Assignment, rng: Random) -> NearMiss:
    """Among the smallest coalitions, the one whose members are nearest to all preferring it."""
    authors = [agent for agent, papers in enumerate(instance.view.papers_of) if papers]
    size = instance.papers[0].reviews + 1
    few = comb(len(authors), size) <= SAMPLED
    coalitions = combinations(authors, size) if few else (rng.sample(authors, size) for _ in range(SAMPLED))
    reviewers = [set(agents) for agents in held(instance, assignment)]
    rows = [instance.view.order(paper).tolist() for paper in range(len(instance.papers))]
    rows = [list(map(sorted(row).index, row)) for row in rows]  # places, as scores come in any size
    best = NearMiss()
    for coalition in map(set, coalitions):
        distance, swaps = 0.0, []
        for member in sorted(coalition):
            options: list[tuple[float, list[tuple[int, int, int]]]] = [(CONTENT, [])]
            for paper in instance.view.papers_of[member]:
                score = rows[paper].__getitem__
                lost, won = reviewers[paper] - coalition, coalition - reviewers[paper] - instance.view.barred[paper]
                for old, new in zip(sorted(lost, key=score), sorted(won, key=score), strict=False):
                    gap = score(old) - score(new)
                    options.append((0, []) if gap < 0 else (2 - 1 / (1 + gap), [(paper, old, new)]))
            own, swap = min(options)
            distance += own
            swaps += swap
            if distance >= best.distance:
                break
        else:
            best = NearMiss(distance, tuple(swaps))
    return best
