"""Assignments as network flows. Matrices are papers by agents.

A conference has millions of pairs and uses a few for each paper. So each search starts from a few
pairs and adds only those that a minimum cut, or the flow's prices, show to be needed.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import starmap
from typing import Any

import numpy as np
import psutil
from numpy.typing import NDArray

from cobra import InputError, Instance
from cobra.scores import Matrix, Pair, exact
from verify.algorithms.listed_flows import Listing, heaviest_listed
from verify.algorithms.networks import Counts, Network, assignments, cost_limit, short_places
from verify.errors import HarnessError
from verify.support.words import counted

Pairs = NDArray[np.bool_]

FEW = 6  # pairs added for a paper or an agent at a time
DENSE = 3000  # pairs, below which choosing among them costs more than it saves
BYTES_A_PAIR = 50
SMALLEST_PRECISE = 1e-280  # floats much smaller have fewer digits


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

    def network(self, pairs: Pairs) -> Network:
        papers, agents = pairs.nonzero()
        return assignments(papers, agents, self.demand, self.supply)


@dataclass(frozen=True)
class Shortage:
    """These papers together lack this many reviews."""

    papers: Counts
    missing: int


def require_memory(instance: Instance, algorithm: str) -> None:
    """Better to say so now than to be killed by the system later."""
    needed, there = BYTES_A_PAIR * len(instance.papers) * len(instance.agents), psutil.virtual_memory().total
    if needed > there:
        raise InputError(
            f"{algorithm} works on every pair of paper and agent here, which takes about {needed / 1e9:.0f} GB, and "
            f"this machine has {there / 1e9:.0f} GB. Use tpms, or core-optimal without --floor."
        )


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
        network, arcs = SimpleMaxFlow(), market.network(active)
        network.add_arcs_with_capacity(arcs.tails, arcs.heads, arcs.capacities)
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
    raise unserved(instance, found.papers)


def unserved(instance: Instance, papers: Counts) -> InfeasibleError:
    names = [instance.papers[paper].id for paper in papers]
    listed = ", ".join(names[:20]) + f" and {len(names) - 20:,} more" * (len(names) > 20)
    barred = [agent for paper in papers for agent in instance.view.barred[paper]]
    eligible = len(papers) - np.bincount(np.array(barred, dtype=int), minlength=len(instance.agents))
    needed, offered = int(instance.review_counts[papers].sum()), int(np.minimum(eligible, instance.limits).sum())
    return InfeasibleError(
        f"no valid assignment exists. The demand is {counted(int(instance.review_counts.sum()), 'review')} and the "
        f"supply is {instance.limits.sum():,}. These papers cannot all be served, as they need "
        f"{counted(needed, 'review')} and their eligible reviewers can give {offered:,}: {listed}. "
        "Raise the load limits, add reviewers, or ask for fewer reviews."
    )


def is_feasible(instance: Instance) -> bool:
    return not isinstance(bottleneck(Market.of(instance), instance.matrix, -np.inf), Shortage)


def heaviest(market: Market, weights: Counts, active: Pairs) -> tuple[Pairs, Counts]:
    """The assignment of greatest whole weight, and the net gains at its prices. `active` must hold some assignment."""
    active = market.allowed.copy() if np.count_nonzero(market.allowed) <= DENSE else active.copy()
    while True:
        chosen = _cheapest_flow(market, weights, active)
        gains = net_gains(market, weights, active, chosen)
        if not (better := market.allowed & ~active & (gains > 0)).any():
            return chosen, gains
        active |= best_few(gains, better)


def _cheapest_flow(market: Market, weights: Counts, active: Pairs) -> Pairs:
    if (flow := market.network(active).solved(np.append(-weights[active], 0 * market.supply))) is None:
        raise HarnessError("the pairs that were to hold an assignment hold none")
    chosen = np.zeros_like(active)
    chosen[active] = flow[: -len(market.supply)] > 0
    return chosen


def net_gains(market: Market, weights: Counts, active: Pairs, chosen: Pairs) -> Counts:
    """Each pair's weight less the prices of its two ends. The prices are distances in the residual network."""
    costs, flow = np.append(-weights[active], 0 * market.supply), np.append(chosen[active], chosen.sum(axis=0))
    distance = market.network(active).distances(costs, flow)
    return weights - distance[: len(active), None] + distance[None, len(active) : -1]


@dataclass(frozen=True)
class Weights:
    """The scores of a market's pairs, and whole numbers near them that the flow solver can take."""

    scores: Matrix
    long: Mapping[Pair, Decimal]
    wholes: Counts
    are_rounded: bool
    """A whole number may be off by up to 1."""

    @classmethod
    def of(cls, instance: Instance, market: Market) -> "Weights":
        """A score that cannot be used must not set the unit."""
        scores, limit = np.where(market.allowed, instance.matrix, 0), cost_limit(sum(market.allowed.shape))
        long = {pair: score for pair, score in instance.view.long_scores().items() if market.allowed[pair]}
        if not long and (places := short_places(scores.ravel(), limit)) is not None:
            return cls(scores, long, np.round(scores * 10.0**places).astype(np.int64), False)
        if (largest := float(np.abs(scores).max())) > SMALLEST_PRECISE:
            wholes = np.round(scores / largest * limit).astype(np.int64)
            return cls(scores, long, wholes, True)
        pairs = [(p, a) for p, a in np.argwhere(scores).tolist()] + list(long)
        unit = Fraction(max(max(score, -score) for score in starmap(instance.view.score, pairs))) / limit
        wholes = np.zeros(scores.shape, dtype=np.int64)
        for pair in pairs:
            wholes[pair] = round(instance.view.score(*pair) / unit)
        return cls(scores, long, wholes, True)

    def part(self, papers: Counts, agents: Counts) -> "Weights":
        rows, columns = ({old: new for new, old in enumerate(side.tolist())} for side in (papers, agents))
        long = {(rows[p], columns[a]): score for (p, a), score in self.long.items() if p in rows and a in columns}
        cells = np.ix_(papers, agents)
        return replace(self, scores=self.scores[cells], long=long, wholes=self.wholes[cells])

    def listing(self, market: Market, pairs: Pairs) -> Listing:
        papers, agents = pairs.nonzero()
        at = np.cumsum(pairs).reshape(pairs.shape) - 1 if self.long else pairs
        long = {int(at[pair]): score for pair, score in self.long.items() if pairs[pair]}
        return Listing(papers, agents, self.scores[pairs], long, market.demand, market.supply)


def heaviest_exactly(market: Market, weights: Weights, active: Pairs) -> Pairs:
    """The assignment of greatest total score. `active` must hold some assignment."""
    chosen, gains = heaviest(market, weights.wholes, active)
    if not weights.are_rounded:
        return chosen
    # A better one differs by cycles, and rounding hides at most a unit for each pair on a cycle.
    near = chosen | (market.allowed & (gains >= -2 * min(chosen.shape) - 2))
    best = np.zeros_like(chosen)
    for paper, agents in enumerate(heaviest_listed(weights.listing(market, near), chosen[near]).reviewers):
        best[paper, agents] = True
    gained, lost = (
        sum(Fraction(weights.long.get((p, a), 0)) or exact(weights.scores.item(p, a)) for p, a in np.argwhere(pairs))
        for pairs in (best & ~chosen, chosen & ~best)
    )
    return best if gained > lost else chosen


def reviewers_of(chosen: Pairs) -> list[tuple[int, ...]]:
    return [tuple(row.nonzero()[0].tolist()) for row in chosen]
