"""Exact scores as whole numbers of one unit, which is a power of ten.

Minimum-cost flows with whole costs of any length. OR-Tools takes a few digits of them at a time.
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

Wholes = NDArray[Any]
"""Of `int64` below `SAFE` in size, or else of Python's own integers."""
FLOAT_DIGITS = 17
EXACT_POWERS = 22  # of ten, as floats
WIDE = Context(prec=MAX_PREC)


def short_places(values: Matrix, limit: float = 1e15) -> int | None:
    """The fewest decimal places that make all of them whole numbers up to the limit, if any do."""
    largest = float(np.abs(values).max(initial=0))
    for places in range(EXACT_POWERS + 1):
        scale = 10.0**places
        if largest * scale > limit:
            break
        if all((np.round(part * scale) / scale == part).all() for part in (values[:100], values)):
            return places
    return None


class Units:
    def __init__(self, values: Matrix, long: Mapping[int, Decimal]) -> None:
        """`long` has, by position, the scores that these floats round."""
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
        """The scores at these positions."""
        if self._are_short:
            return np.round(self.values[at] * float(self.scale)).astype(np.int64)
        distinct, which = np.unique(self.values[at], return_inverse=True)
        found = np.array(
            [int(Decimal(repr(value)).scaleb(self._places, WIDE)) for value in distinct.tolist()], dtype=object
        )[which]
        for place in np.isin(at, list(self._long)).nonzero()[0].tolist() if self._long else ():
            found[place] = int(self._long[at.item(place)].scaleb(self._places, WIDE))
        return found

    def floats(self, wholes: Wholes) -> Matrix:
        """The nearest, or next to it."""
        return np.asarray(wholes / (self.scale if wholes.dtype == object else float(self.scale)), dtype=float)


Counts = NDArray[np.int64]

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
