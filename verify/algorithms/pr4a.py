"""PeerReview4All (Stelmakh, Shah and Singh, JMLR 2021), which serves the worst-off paper first."""

from bisect import bisect_left
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import Assignment, Instance
from cobra.scores import Exact, places
from verify.algorithms.flows import (
    Counts,
    Market,
    Pairs,
    Shortage,
    bottleneck,
    feasible_pairs,
    heaviest,
    reviewers_of,
    whole_weights,
)


def pr4a(instance: Instance, *, first_round_only: bool = False) -> Assignment:
    """The first round already settles the worst paper's score. The others improve the next worst in turn."""
    market = Market.of(instance)
    feasible_pairs(instance, market)
    order, weights = _comparable(instance), whole_weights(instance)[0]
    chosen, supply = np.zeros_like(market.allowed), market.supply.copy()
    papers = np.arange(len(instance.papers))
    while len(papers):
        agents = supply.nonzero()[0]
        part = np.ix_(papers, agents)
        round_ = _Round(Market(market.allowed[part], market.demand[papers], supply[agents]), order[part], weights[part])
        candidates = [round_.candidate(first) for first in range(1, int(round_.market.demand.max()) + 1)]
        if chosen.any():
            candidates.append(chosen[part])
        elif candidates[0] is None:
            candidates.append(round_.one_good_reviewer())
        totals = [(_totals(instance, papers, agents, pairs), pairs) for pairs in candidates if pairs is not None]
        scores, chosen[part] = max(totals, key=lambda candidate: min(candidate[0]))
        least = min(scores)
        fixed = np.array([first_round_only or score == least for score in scores])
        supply -= chosen[papers[fixed]].sum(axis=0)
        papers = papers[~fixed]
    return instance.view.named(dict(enumerate(reviewers_of(chosen))))


@dataclass(frozen=True)
class _Round:
    """The papers that are still open, and the agents who still have room."""

    market: Market
    order: NDArray[Any]
    weights: Counts

    def candidate(self, first: int) -> Pairs | None:
        """Give each paper κ reviewers, then the rest from what is left. That can turn out impossible."""
        market = self.market
        one = self._fairest(replace(market, demand=np.minimum(market.demand, first)))
        if one is None or not (rest := market.demand - one.sum(axis=1)).any():
            return one
        supply = market.supply - one.sum(axis=0)
        two = self._fairest(Market(market.allowed & ~one & (supply > 0), rest, supply))
        return None if two is None else one | two

    def _fairest(self, market: Market) -> Pairs | None:
        """The least score of a pair used is greatest, and then the total."""
        rows = market.demand.nonzero()[0]
        ranked = np.where(market.allowed, self.order, -np.inf)[rows]
        ranked.partition(np.unique(-market.demand[rows]), axis=1)
        found = bottleneck(market, self.order, ranked[np.arange(len(rows)), -market.demand[rows]].min())
        if isinstance(found, Shortage):
            return None
        return heaviest(replace(market, allowed=market.allowed & (self.order >= found[0])), self.weights, found[1])

    def one_good_reviewer(self) -> Pairs:
        """The 1/k_p guarantee rests on κ = 1. Where that cannot be completed, choose both parts together."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        papers, agents = self.order.shape
        tails, heads, capacity = self.market.arcs(self.market.allowed)
        values, demand, sink = self.order[self.market.allowed], self.market.demand, papers + agents

        def attempt(threshold: float) -> Pairs | None:
            # Pairs below the threshold leave from a second node, which takes all but one of a paper's reviews.
            network, low = SimpleMinCostFlow(), np.append(values < threshold, np.zeros(agents, dtype=bool))
            costs = np.append(-self.weights[self.market.allowed], np.zeros(agents, dtype=np.int64)) // 4
            network.add_arcs_with_capacity_and_unit_cost(tails + low * (sink + 1), heads, capacity, costs)
            each = np.arange(papers)
            network.add_arcs_with_capacity_and_unit_cost(each, each + sink + 1, demand - 1, 0 * demand)
            network.set_nodes_supplies(np.append(each, sink), np.append(demand, -demand.sum()))
            if network.solve() != network.OPTIMAL:
                return None
            chosen = np.zeros_like(self.market.allowed)
            chosen[self.market.allowed] = network.flows(np.arange(len(values))) > 0
            return chosen

        levels = np.unique(values).tolist()
        best = attempt(levels[bisect_left(levels, True, key=lambda level: attempt(level) is None) - 1])
        assert best is not None
        return best


def _totals(instance: Instance, papers: Counts, agents: Counts, pairs: Pairs) -> list[Exact]:
    totals: list[Exact] = [0] * len(papers)
    rows, columns = pairs.nonzero()
    for row, paper, agent in zip(rows.tolist(), papers[rows].tolist(), agents[columns].tolist(), strict=True):
        totals[row] += instance.view.score(paper, agent)
    return totals


def _comparable(instance: Instance) -> NDArray[Any]:
    """Floats that compare, across papers too, just as the exact scores do."""
    if not instance.view.long_scores():
        return instance.matrix
    return places([instance.view.score(*pair) for pair in np.ndindex(instance.matrix.shape)]).reshape(
        instance.matrix.shape
    )
