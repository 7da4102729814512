"""Assignments as network flows, on dense matrices of papers by agents.

A conference has millions of pairs of paper and reviewer, and uses a few for each paper. So each search starts from a
few active pairs, and adds only the pairs that a minimum cut or the flow's prices show to be needed. The prices are the
flow's dual values, and a pair's net gain is its weight less the prices of its paper and its reviewer.
"""

from collections.abc import Mapping, Sequence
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
from verify.algorithms.networks import Counts, Network, assignment_network, cost_limit, short_places
from verify.errors import HarnessError
from verify.support.words import counted

Pairs = NDArray[np.bool_]
"""A set of pairs of paper and reviewer, as a Boolean matrix of papers by agents."""

FEW = 6  # How many pairs of paper and reviewer join the flow network at a time, for each paper and each agent.
DENSE = 3000  # Up to this many pairs of paper and reviewer, using all is quicker than choosing among them.
BYTES_A_PAIR = 50  # The memory that a dense algorithm needs for each pair of paper and agent.
SMALLEST_PRECISE = 1e-280  # Floats that are much smaller than this have fewer digits.


class InfeasibleError(InputError):
    """The instance has no valid assignment."""


@dataclass(frozen=True)
class Market:
    """The constraints on an assignment: the allowed pairs, each paper's review count and each agent's load limit."""

    allowed: Pairs
    demand: Counts
    supply: Counts

    @classmethod
    def of(cls, instance: Instance) -> "Market":
        return cls(instance.eligible & (instance.limits > 0), instance.review_counts, instance.limits)

    def network(self, pairs: Pairs) -> Network:
        """Return the flow network in which only the given pairs can be assigned."""
        papers, agents = pairs.nonzero()
        return assignment_network(papers, agents, self.demand, self.supply)


@dataclass(frozen=True)
class Shortage:
    """Papers that cannot all get enough reviewers, and how many reviews they lack together."""

    papers: Counts
    missing: int


def require_memory(instance: Instance, algorithm: str) -> None:
    """Raise `InputError` if dense matrices would not fit in memory, before the system kills the process for it."""
    needed, there = BYTES_A_PAIR * len(instance.papers) * len(instance.agents), psutil.virtual_memory().total
    if needed > there:
        raise InputError(
            f"{algorithm} works on every pair of paper and agent here, which takes about {needed / 1e9:.0f} GB, and "
            f"this machine has {there / 1e9:.0f} GB. Use tpms, or core-optimal without --floor."
        )


def best_few(values: NDArray[Any], among: Pairs, count: int = FEW) -> Pairs:
    """Return the `count` pairs of greatest value in each row and column of `among`, or all pairs if they are few."""
    if min(among.shape) <= count or np.count_nonzero(among) <= DENSE:
        return among.copy()
    keys, chosen = np.where(among, -values, np.inf), np.zeros_like(among)
    for axis in (0, 1):
        top = np.argpartition(keys, count, axis).take(range(count), axis)
        np.put_along_axis(chosen, top, True, axis)
    return chosen & among


def bottleneck(market: Market, scores: NDArray[Any], threshold: float) -> tuple[float, Pairs] | Shortage:
    """Find the greatest score, up to `threshold`, such that some valid assignment uses no reviewer who scores less.

    Return that score and a set of pairs of paper and reviewer that contains such an assignment. Return a `Shortage` if
    no assignment is valid.
    """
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
        # Each missing review needs one more pair of paper and reviewer that crosses the minimum cut. So the lowest
        # score of a valid assignment is at most that of the `missing`-th best such pair.
        threshold = min(threshold, np.partition(values[crossing], -missing)[-missing])
        active[cut] |= best_few(values, crossing & (values >= threshold), count)
        count *= 2


def feasible_pairs(instance: Instance, market: Market) -> Pairs:
    """Return a set of pairs of paper and reviewer that contains a valid assignment, or raise `InfeasibleError`."""
    found = bottleneck(market, instance.matrix, -np.inf)
    if not isinstance(found, Shortage):
        return found[1]
    raise unserved(instance, found.papers)


def unserved(instance: Instance, papers: Counts) -> InfeasibleError:
    """Return the error that these papers cannot all get enough reviewers, with their demand and supply of reviews."""
    names = [instance.papers[paper].id for paper in papers]
    listed = ", ".join(names[:20]) + (f" and {len(names) - 20:,} more" if len(names) > 20 else "")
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
    """Return whether the instance has a valid assignment."""
    return not isinstance(bottleneck(Market.of(instance), instance.matrix, -np.inf), Shortage)


def heaviest(market: Market, weights: Counts, active: Pairs) -> tuple[Pairs, Counts]:
    """Return the assignment of greatest total weight, and each pair's weight less its paper's and agent's dual prices.

    The weights are whole numbers. The search starts from the pairs `active`, which must hold a valid assignment.
    """
    active = market.allowed.copy() if np.count_nonzero(market.allowed) <= DENSE else active.copy()
    while True:
        chosen = _cheapest_flow(market, weights, active)
        gains = _net_gains(market, weights, active, chosen)
        if not (better := market.allowed & ~active & (gains > 0)).any():
            return chosen, gains
        active |= best_few(gains, better)


def _cheapest_flow(market: Market, weights: Counts, active: Pairs) -> Pairs:
    """Return the assignment of greatest total weight that uses only the pairs of paper and reviewer in `active`."""
    if (flow := market.network(active).solved(np.append(-weights[active], np.zeros_like(market.supply)))) is None:
        raise HarnessError("the paper-reviewer pairs that were chosen to contain a valid assignment contain none")
    chosen = np.zeros_like(active)
    chosen[active] = flow[: -len(market.supply)] > 0
    return chosen


def _net_gains(market: Market, weights: Counts, active: Pairs, chosen: Pairs) -> Counts:
    """Return, for each pair of paper and agent, its weight less the dual prices of the paper and the agent.

    The prices are distances in the residual network of the assignment `chosen`. If no pair outside `active` has a
    positive result, then adding such pairs cannot raise the total weight.
    """
    costs, flow = (
        np.append(-weights[active], np.zeros_like(market.supply)),
        np.append(chosen[active], chosen.sum(axis=0)),
    )
    distance = market.network(active).distances(costs, flow)
    return weights - distance[: len(active), None] + distance[None, len(active) : -1]


@dataclass(frozen=True)
class Weights:
    """The scores of the allowed pairs, and whole numbers in proportion to them that the flow solver can take."""

    scores: Matrix
    long: Mapping[Pair, Decimal]
    """The exact values of the scores that have more digits than a float holds."""
    wholes: Counts
    are_rounded: bool
    """Whether the whole numbers were rounded, so that each may be off by up to 1."""

    @classmethod
    def of(cls, instance: Instance, market: Market) -> "Weights":
        """Scale the instance's scores to whole numbers. Pairs that are not allowed have no effect on the scale."""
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
        """Return the weights between the given papers and agents."""
        rows, columns = ({old: new for new, old in enumerate(side.tolist())} for side in (papers, agents))
        long = {(rows[p], columns[a]): score for (p, a), score in self.long.items() if p in rows and a in columns}
        cells = np.ix_(papers, agents)
        return replace(self, scores=self.scores[cells], long=long, wholes=self.wholes[cells])

    def listing(self, market: Market, pairs: Pairs) -> Listing:
        """Return the given pairs of paper and reviewer, with their exact scores, as parallel arrays."""
        papers, agents = pairs.nonzero()
        at = np.cumsum(pairs).reshape(pairs.shape) - 1 if self.long else pairs
        long = {int(at[pair]): score for pair, score in self.long.items() if pairs[pair]}
        return Listing(papers, agents, self.scores[pairs], long, market.demand, market.supply)


def heaviest_exactly(market: Market, weights: Weights, active: Pairs) -> Pairs:
    """Return the assignment of exactly the greatest total score. The pairs `active` must hold a valid assignment."""
    chosen, gains = heaviest(market, weights.wholes, active)
    if not weights.are_rounded:
        return chosen
    # `chosen` is best for the rounded scores. A truly better assignment differs from it by cycles of swapped reviewers,
    # and rounding errs by at most 1 for each pair on a cycle. So only pairs that lose little can be in it.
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
    """Turn a Boolean matrix of papers by agents into the indices of each paper's reviewers."""
    return [tuple(row.nonzero()[0].tolist()) for row in chosen]


def maximum_matching(authors: Sequence[Sequence[int]]) -> dict[int, int]:
    """Match as many papers as possible with distinct authors of theirs, and return each matched paper's author.

    This is the method of Hopcroft and Karp. The result decides which papers `--single-author` keeps, so it must not
    depend on which of several maximum matchings a solver's release happens to find.
    """
    author_of: dict[int, int] = {}
    paper_of: dict[int, int] = {}
    while True:
        layer = unmatched = [paper for paper in range(len(authors)) if paper not in author_of]
        depth = dict.fromkeys(layer, 0)
        while layer and all(agent in paper_of for paper in layer for agent in authors[paper]):
            further = {paper_of[agent] for paper in layer for agent in authors[paper]} - depth.keys()
            depth |= dict.fromkeys(further, depth[layer[0]] + 1)
            layer = list(further)
        if not layer:
            return dict(sorted(author_of.items()))
        for start in unmatched:
            # Each entry is a paper that needs an author, and the (paper, author) matches to make if it finds one.
            stack: list[tuple[int, list[tuple[int, int]]]] = [(start, [])]
            while stack:
                paper, path = stack.pop()
                if (level := depth.pop(paper, None)) is None:
                    continue
                if free := [agent for agent in authors[paper] if agent not in paper_of]:
                    for moved, agent in [*path, (paper, min(free))]:
                        author_of[moved], paper_of[agent] = agent, moved
                    break
                onward = (agent for agent in sorted(authors[paper]) if depth.get(paper_of[agent]) == level + 1)
                stack += [(paper_of[agent], [*path, (paper, agent)]) for agent in onward]
