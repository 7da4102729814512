"""Exact minimum-cost flows.

Scores become whole numbers of any length, and OR-Tools, which takes 64-bit costs, is given a few digits at a time.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import MAX_PREC, Context, Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra.scores import Matrix
from verify.errors import HarnessError

Counts = NDArray[np.int64]
Wholes = NDArray[Any]
"""An array of whole numbers: `int64` if all are smaller than `SAFE`, and Python's own integers otherwise."""

SAFE = 2**60  # Whole numbers below this can be added a few times without overflowing 64 bits.
FLOAT_DIGITS = 17
EXACT_POWERS = 22  # The highest power of ten that a float holds exactly.
WIDE = Context(prec=MAX_PREC)


def short_places(values: Matrix, limit: float = 1e15) -> int | None:
    """Return the fewest decimal places that make every value a whole number up to `limit`, or None if none do."""
    largest = float(np.abs(values).max(initial=0))
    for places in range(EXACT_POWERS + 1):
        scale = 10.0**places
        if largest * scale > limit:
            break
        if all((np.round(part * scale) / scale == part).all() for part in (values[:100], values)):
            return places
    return None


class WholeScores:
    """Converts scores exactly to whole numbers, by multiplying them all by `scale`, a power of ten.

    `values` has the scores as floats, and `long` has, by position, the exact values of the scores that the floats
    round.
    """

    def __init__(self, values: Matrix, long: Mapping[int, Decimal]) -> None:
        self.values, self._long = values, long
        places = None if long else short_places(values)
        self._are_short = places is not None
        if places is None:
            least = float(np.abs(values[values != 0]).min(initial=1))
            written = (-int(score.as_tuple().exponent) for score in long.values())
            places = max([FLOAT_DIGITS - math.floor(math.log10(least)), *written])
        self._places = places
        self.scale: int = 10**places

    def wholes(self, at: NDArray[np.intp]) -> Wholes:
        """Return the scores at the given indices, each multiplied by `scale` to make it a whole number."""
        if self._are_short:
            return np.round(self.values[at] * float(self.scale)).astype(np.int64)
        distinct, which = np.unique(self.values[at], return_inverse=True)
        found = np.array(
            [int(Decimal(repr(value)).scaleb(self._places, WIDE)) for value in distinct.tolist()], dtype=object
        )[which]
        for place in np.isin(at, list(self._long)).nonzero()[0].tolist():
            found[place] = int(self._long[at.item(place)].scaleb(self._places, WIDE))
        return found

    def floats(self, wholes: Wholes) -> Matrix:
        """Convert whole numbers back to the scale of the scores, as floats that may be off in the last digit."""
        return np.asarray(wholes / (self.scale if wholes.dtype == object else float(self.scale)), dtype=float)


def cost_limit(nodes: int) -> int:
    """Return the largest arc cost that OR-Tools can take without overflow, in a network of this many nodes.

    Its internal numbers can reach an arc's cost times `nodes` squared.
    """
    return max(min(10**15, 2**59 // (nodes + 2) ** 2), 64 * nodes)


@dataclass(frozen=True)
class Network:
    """A flow network, in which arc i goes from node `tails[i]` to node `heads[i]`."""

    tails: Counts
    heads: Counts
    capacities: Counts
    supplies: Counts
    """For each node, how much more must flow out of it than into it."""

    def cheapest(self, costs: Wholes) -> tuple[Counts, Wholes] | None:
        """Return a flow of least cost and the node distances that prove it cheapest, or None if there is no flow.

        The proof is that `cost + distance[tail] - distance[head]` is never negative on an arc of the residual network.
        Each round solves with rounded costs, tests that condition exactly, and shrinks the worst violation. An arc
        whose cost is far above that violation keeps its flow (Goldberg and Tarjan, 1989), which leaves room for more
        digits of the other costs.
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
        """Return OR-Tools' flow of least cost, or None if there is no flow. The costs must be within `cost_limit`."""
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
        """Return the least cost of a path to each node in a cheapest flow's residual network, by Bellman-Ford."""
        forward, back = flow < self.capacities, flow > 0
        tails = np.append(self.tails[forward], self.heads[back])
        heads = np.append(self.heads[forward], self.tails[back])
        costs = np.append(costs[forward], -costs[back])
        distance, moved = np.zeros(len(self.supplies), dtype=np.int64), np.ones(len(self.supplies), dtype=bool)
        for _ in range(len(distance) + 1):
            arcs, before = moved[tails].nonzero()[0], distance.copy()
            np.minimum.at(distance, heads[arcs], before[tails[arcs]] + costs[arcs])
            if not (moved := distance < before).any():
                return distance
        raise HarnessError("the solver's flow is not of least cost")

    def _only(self, free: NDArray[np.bool_], flow: Counts) -> "Network":
        """Return the network of the arcs that `free` marks, given that every other arc keeps its flow."""
        supplies = self.supplies.copy()
        np.subtract.at(supplies, self.tails[~free], flow[~free])
        np.add.at(supplies, self.heads[~free], flow[~free])
        return Network(self.tails[free], self.heads[free], self.capacities[free], supplies)


def assignment_network(papers: NDArray[Any], agents: NDArray[Any], demand: Counts, supply: Counts) -> Network:
    """Return the flow network for assigning the given pairs of paper and agent.

    The nodes are the papers, the agents and a sink. The arcs are the pairs, followed by each agent's arc to the sink.
    """
    sink = len(demand) + len(supply)
    return Network(
        np.append(papers, np.arange(len(demand), sink)),
        np.append(len(demand) + agents.astype(np.int64), np.full(len(supply), sink)),
        np.append(np.ones(len(papers), dtype=np.int64), supply),
        np.concatenate([demand, np.zeros_like(supply), [-demand.sum()]]),
    )
