"""Assignments as network flows. Matrices are papers by agents.

A conference has millions of pairs and uses a few for each paper. So each search starts from a few
pairs and adds only those that a minimum cut, or the flow's prices, show to be needed.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import InputError, Instance
from verify.errors import HarnessError
from verify.report.words import counted

Pairs = NDArray[np.bool_]
Counts = NDArray[np.int64]

FEW = 6  # pairs added for a paper or an agent at a time
DENSE = 3000  # pairs, below which choosing among them costs more than it saves


class InfeasibleError(InputError):
    """No assignment is valid."""


@dataclass(frozen=True)
class Market:
    allowed: Pairs
    demand: Counts
    supply: Counts

    @classmethod
    def of(cls, instance: Instance) -> "Market":
        return cls(instance.eligible & (instance.limits > 0), instance.review_counts, instance.limits)

    def arcs(self, pairs: Pairs) -> tuple[Any, Any, Any]:
        """Tails, heads and capacities: the pairs, then agents to the sink. Papers come first among the nodes."""
        papers, agents = pairs.shape
        rows, columns = pairs.nonzero()
        tails = np.concatenate([rows, papers + np.arange(agents)])
        heads = np.concatenate([papers + columns, np.full(agents, papers + agents)])
        return tails, heads, np.concatenate([np.ones(len(rows), dtype=np.int64), self.supply])


@dataclass(frozen=True)
class Shortage:
    """These papers together lack this many reviews."""

    papers: Counts
    missing: int


def best_few(values: NDArray[Any], among: Pairs, count: int = FEW) -> Pairs:
    """The best pairs of each row and of each column."""
    if min(among.shape) <= count or np.count_nonzero(among) <= DENSE:
        return among.copy()
    keys, chosen = np.where(among, -values, np.inf), np.zeros_like(among)
    for axis in (0, 1):
        top = np.argpartition(keys, count, axis).take(range(count), axis)
        np.put_along_axis(chosen, top, True, axis)
    return chosen & among


def bottleneck(market: Market, scores: NDArray[Any], threshold: float) -> tuple[float, Pairs] | Shortage:
    """The greatest score, up to `threshold`, whose pairs can serve every paper, and some pairs that do."""
    from ortools.graph.python.max_flow import SimpleMaxFlow

    papers, agents = scores.shape
    sink, source = papers + agents, papers + agents + 1
    active, count = best_few(scores, market.allowed & (scores >= threshold), FEW + int(market.demand.max())), FEW
    while True:
        network = SimpleMaxFlow()
        network.add_arcs_with_capacity(*market.arcs(active))
        network.add_arcs_with_capacity(np.full(papers, source), np.arange(papers), market.demand)
        if network.solve(source, sink) != network.OPTIMAL:
            raise HarnessError("the maximum flow was not found")
        if not (missing := int(market.demand.sum()) - network.optimal_flow()):
            return threshold, active
        near = np.zeros(source + 1, dtype=bool)
        near[network.get_source_side_min_cut()] = True
        cut = np.ix_(near[:papers], ~near[papers:sink])
        crossing, values = market.allowed[cut] & ~active[cut], scores[cut]
        if (spare := np.count_nonzero(crossing)) < missing:
            return Shortage(near[:papers].nonzero()[0], missing - int(spare))
        # That many new pairs must cross the cut.
        threshold = min(threshold, np.partition(values[crossing], -missing)[-missing])
        active[cut] |= best_few(values, crossing & (values >= threshold), count)
        count *= 2


def feasible_pairs(instance: Instance, market: Market) -> Pairs:
    """Pairs that hold a valid assignment, or an `InfeasibleError` with the numbers."""
    found = bottleneck(market, instance.matrix, -np.inf)
    if not isinstance(found, Shortage):
        return found[1]
    names = [instance.papers[paper].id for paper in found.papers]
    listed = ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)
    needed = int(market.demand[found.papers].sum())
    offered = int(np.minimum(market.allowed[found.papers].sum(axis=0), market.supply).sum())
    raise InfeasibleError(
        f"no valid assignment exists. The demand is {counted(int(market.demand.sum()), 'review')} and the supply is "
        f"{market.supply.sum():,}. These papers cannot all be served, as they need {counted(needed, 'review')} and "
        f"their eligible reviewers can give {offered:,}: {listed}. "
        "Raise the load limits, add reviewers, or ask for fewer reviews."
    )


def is_feasible(instance: Instance) -> bool:
    return not isinstance(bottleneck(Market.of(instance), instance.matrix, -np.inf), Shortage)


def heaviest(market: Market, weights: Counts, active: Pairs) -> Pairs:
    """The assignment of greatest whole weight. `active` must hold some assignment."""
    active = market.allowed.copy() if np.count_nonzero(market.allowed) <= DENSE else active.copy()
    while True:
        chosen = _cheapest_flow(market, weights, active)
        if not (unseen := market.allowed & ~active).any():
            return chosen
        gain = net_gains(market, weights, active, chosen)
        if not (better := unseen & (gain > 0)).any():
            return chosen
        active |= best_few(gain, better)


def _cheapest_flow(market: Market, weights: Counts, active: Pairs) -> Pairs:
    from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

    papers, agents = active.shape
    network, costs = SimpleMinCostFlow(), -weights[active]
    network.add_arcs_with_capacity_and_unit_cost(*market.arcs(active), np.concatenate([costs, 0 * market.supply]))
    network.set_nodes_supplies(
        np.append(np.arange(papers), papers + agents), np.append(market.demand, -market.demand.sum())
    )
    if (status := network.solve()) != network.OPTIMAL:
        raise HarnessError(f"the minimum-cost flow ended with {status}")
    chosen = np.zeros_like(active)
    chosen[active] = network.flows(np.arange(len(costs))) > 0
    return chosen


def net_gains(market: Market, weights: Counts, active: Pairs, chosen: Pairs) -> Counts:
    """Each pair's weight less the prices of its two ends. The prices are distances in the residual network."""
    papers, agents = active.shape
    tails, heads, capacity = market.arcs(active)
    costs = np.concatenate([-weights[active], 0 * market.supply])
    flow = np.concatenate([chosen[active], chosen.sum(axis=0)])
    forward, back = flow < capacity, flow > 0
    tails, heads = np.concatenate([tails[forward], heads[back]]), np.concatenate([heads[forward], tails[back]])
    costs = np.concatenate([costs[forward], -costs[back]])
    distance = np.zeros(papers + agents + 1, dtype=np.int64)
    while (shorter := (through := distance[tails] + costs) < distance[heads]).any():
        np.minimum.at(distance, heads[shorter], through[shorter])
    return weights - distance[:papers, None] + distance[None, papers:-1]


def whole_weights(instance: Instance) -> tuple[Counts, float]:
    """The scores as whole numbers that the flow solver can take, and the most that rounding changed one."""
    matrix = instance.matrix
    limit, largest = min(1e15, 2.0**59 / (sum(matrix.shape) + 2) ** 2), float(np.abs(matrix).max()) or 1.0
    for places in range(0 if instance.view.long_scores() else 23):
        scale = 10.0**places
        if largest * scale > limit:
            break
        if all((np.round(part * scale) / scale == part).all() for part in (matrix[0], matrix)):
            return np.round(matrix * scale).astype(np.int64), 0
    return np.round(matrix / largest * limit).astype(np.int64), largest / limit


def reviewers_of(chosen: Pairs) -> list[tuple[int, ...]]:
    return [tuple(row.nonzero()[0].tolist()) for row in chosen]
