"""Minimum-cost flows with whole costs of any length. OR-Tools takes a few digits of them at a time."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from verify.errors import HarnessError

Counts = NDArray[np.int64]
Wholes = NDArray[Any]
"""Of `int64` below `SAFE` in size, or else of Python's own integers."""

SAFE = 2**60


def cost_limit(nodes: int) -> int:
    """The solver's prices can reach a cost times the square of the number of nodes."""
    return max(min(10**15, 2**59 // (nodes + 2) ** 2), 64 * nodes)


@dataclass(frozen=True)
class Network:
    tails: Counts
    heads: Counts
    capacities: Counts
    supplies: Counts
    """For each node, what flows out less what flows in."""

    def cheapest(self, costs: Wholes) -> tuple[Counts, Wholes] | None:
        """A flow of least cost, if there is any flow, and the distances that prove it so.

        With them, `cost + distance[tail] - distance[head]` is never negative along an arc of the residual network.
        That is tested exactly, and each round shrinks what is left of it. An arc whose cost is far above that
        keeps its flow (Goldberg and Tarjan, 1989), which makes room for more digits of the others.
        """
        nodes = len(self.supplies)
        limit, largest = cost_limit(nodes), int(np.abs(costs).max(initial=0))
        costs = costs.astype(object) if 4 * nodes * largest >= SAFE else costs
        flow, distances = np.zeros(len(costs), dtype=np.int64), np.zeros(nodes, dtype=costs.dtype)
        free = np.ones(len(costs), dtype=bool)
        while True:
            unit = max(1, -(-int(np.abs(costs[free]).max(initial=0)) // limit))
            rounded = (costs[free] // unit).astype(np.int64)
            part = self._only(free, flow)
            if (found := part.solved(rounded)) is None:
                return None
            flow[free] = found
            step = part.distances(rounded, found).astype(costs.dtype) * unit
            distances, costs = distances + step, costs + step[self.tails] - step[self.heads]
            worst = int(max(-costs[flow < self.capacities].min(initial=0), costs[flow > 0].max(initial=0)))
            if not worst:
                return flow, distances
            free = np.abs(costs) <= min(4 * nodes * worst, int(np.abs(costs).max()))

    def solved(self, costs: Counts) -> Counts | None:
        """For costs within `cost_limit`."""
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        solver = SimpleMinCostFlow()
        solver.add_arcs_with_capacity_and_unit_cost(self.tails, self.heads, self.capacities, costs)
        solver.set_nodes_supplies(np.arange(len(self.supplies)), self.supplies)
        if (status := solver.solve()) == solver.INFEASIBLE:
            return None
        if status != solver.OPTIMAL:
            raise HarnessError(f"the minimum-cost flow ended with {status}")
        return np.asarray(solver.flows(np.arange(len(costs))), dtype=np.int64)

    def distances(self, costs: Counts, flow: Counts) -> Counts:
        """From anywhere to each node, in the residual network of a cheapest flow. This is Bellman-Ford."""
        forward, back = flow < self.capacities, flow > 0
        tails, heads = (
            np.append(self.tails[forward], self.heads[back]),
            np.append(self.heads[forward], self.tails[back]),
        )
        costs = np.append(costs[forward], -costs[back])
        distance, moved = np.zeros(len(self.supplies), dtype=np.int64), np.ones(len(self.supplies), dtype=bool)
        for _ in range(len(distance) + 1):
            arcs, before = moved[tails].nonzero()[0], distance.copy()
            np.minimum.at(distance, heads[arcs], before[tails[arcs]] + costs[arcs])
            if not (moved := distance < before).any():
                return distance
        raise HarnessError("the solver's flow is not of least cost")

    def _only(self, free: NDArray[np.bool_], flow: Counts) -> "Network":
        """What is left to decide when the other arcs keep their flow."""
        supplies = self.supplies.copy()
        np.subtract.at(supplies, self.tails[~free], flow[~free])
        np.add.at(supplies, self.heads[~free], flow[~free])
        return Network(self.tails[free], self.heads[free], self.capacities[free], supplies)


def assignments(papers: NDArray[Any], agents: NDArray[Any], demand: Counts, supply: Counts) -> Network:
    """The nodes are the papers, the agents and a sink. The arcs are these pairs, and then each agent's to the sink."""
    sink = len(demand) + len(supply)
    return Network(
        np.append(papers, np.arange(len(demand), sink)),
        np.append(len(demand) + agents.astype(np.int64), np.full(len(supply), sink)),
        np.append(np.ones(len(papers), dtype=np.int64), supply),
        np.concatenate([demand, 0 * supply, [-demand.sum()]]),
    )
