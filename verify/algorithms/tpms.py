"""TPMS (Charlin and Zemel, 2013): a valid assignment of greatest total score."""

import math

from cobra import Assignment, Instance
from verify.algorithms.flows import Market, Pairs, feasible_pairs, heaviest, reviewers_of, whole_weights

MAX_POLISHED = 100_000  # pairs


def tpms(instance: Instance) -> Assignment:
    return instance.view.named(dict(enumerate(reviewers_of(greatest_total(instance)))))


def greatest_total(instance: Instance, *, polished: bool = True) -> Pairs:
    market = Market.of(instance)
    weights, error = whole_weights(instance)
    chosen = heaviest(market, weights, feasible_pairs(instance, market))
    if polished and error and chosen.size <= MAX_POLISHED:
        _polish(instance, market, chosen)
    return chosen


def _polish(instance: Instance, market: Market, chosen: Pairs) -> None:
    """Win back what rounding lost: swap along cycles that raise the exact total, until there is none."""
    papers, sink = len(chosen), sum(chosen.shape)
    scores = {
        (p, a): instance.view.score(p, a)
        for p, a in zip(*(at.tolist() for at in market.allowed.nonzero()), strict=True)
    }
    scale = math.lcm(*{score.denominator for score in scores.values()})
    weights = {pair: int(score * scale) for pair, score in scores.items()}
    while True:
        arcs = [(papers + a, p, w) if chosen[p, a] else (p, papers + a, -w) for (p, a), w in weights.items()]
        for agent, load in enumerate(chosen.sum(axis=0).tolist()):
            arcs += [(papers + agent, sink, 0)] * int(load < market.supply[agent]) + [(sink, papers + agent, 0)] * (
                load > 0
            )
        if not (cycle := _negative_cycle(sink + 1, arcs)):
            return
        for ends in cycle:
            if sink not in ends:
                chosen[min(ends), max(ends) - papers] ^= True


def _negative_cycle(nodes: int, arcs: list[tuple[int, int, int]]) -> list[tuple[int, int]]:
    """Bellman-Ford. Any cycle among its parent links is negative."""
    distance, parent = [0] * nodes, dict[int, int]()
    while True:
        last = None
        for tail, head, cost in arcs:
            if distance[tail] + cost < distance[head]:
                distance[head], parent[head], last = distance[tail] + cost, tail, head
        if last is None:
            return []
        walk = [last]
        while walk[-1] in parent and parent[walk[-1]] not in walk:
            walk.append(parent[walk[-1]])
        if walk[-1] in parent:
            return [(parent[node], node) for node in walk[walk.index(parent[walk[-1]]) :]]
