"""TPMS and PeerReview4All, the two algorithms with which the CoBRA paper compares CoBRA.

TPMS (Charlin and Zemel, 2013) finds a valid assignment of greatest total score. PeerReview4All, or PR4A (Stelmakh, Shah
and Singh, JMLR 2021), serves the worst-off paper first.
"""

from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import Assignment, Instance
from cobra.scores import Exact, places
from verify.algorithms.flows import (
    Market,
    Pairs,
    Shortage,
    Weights,
    bottleneck,
    feasible_pairs,
    heaviest_exactly,
    require_memory,
    reviewers_of,
    unserved,
)
from verify.algorithms.listed_flows import Listing, heaviest_listed
from verify.algorithms.networks import Counts, Network, WholeScores

SMALL_MATRIX = 250_000  # Up to this many pairs, TPMS builds the whole matrix even if the scores are sparse.


def tpms(instance: Instance) -> Assignment:
    """Return a valid assignment of greatest total score, or raise `InfeasibleError` if no assignment is valid."""
    return instance.view.named(dict(enumerate(greatest_total(instance))))


def greatest_total(instance: Instance) -> Sequence[Sequence[int]]:
    """Return the assignment of greatest total score, with each paper's reviewers as indices in the list of agents."""
    if instance.view.is_sparse and len(instance.papers) * len(instance.agents) > SMALL_MATRIX:
        found = heaviest_listed(Listing.of(instance))
        if len(found.unserved):
            raise unserved(instance, found.unserved)
        return found.reviewers
    market = Market.of(instance)
    return reviewers_of(heaviest_exactly(market, Weights.of(instance, market), feasible_pairs(instance, market)))


def pr4a(instance: Instance, *, first_round_only: bool = False) -> Assignment:
    """Return the assignment of PeerReview4All, which fixes the reviewers of the worst-off papers round by round.

    The first round already settles the worst paper's score, and `first_round_only` stops there.
    """
    require_memory(instance, "pr4a")
    market = Market.of(instance)
    feasible_pairs(instance, market)
    order, weights = _comparable(instance), Weights.of(instance, market)
    chosen, supply = np.zeros_like(market.allowed), market.supply.copy()
    papers = np.arange(len(instance.papers))
    while len(papers):
        agents = supply.nonzero()[0]
        part = np.ix_(papers, agents)
        left = Market(market.allowed[part], market.demand[papers], supply[agents])
        round_ = _Pr4aRound(left, order[part], weights.part(papers, agents))
        candidates = [round_.candidate(first) for first in range(1, int(left.demand.max()) + 1)]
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
class _Pr4aRound:
    """One round of PeerReview4All, on the papers whose reviewers are not final and the agents with capacity left."""

    market: Market
    order: NDArray[Any]
    """A float for each pair of paper and agent. The floats are ordered just as the exact scores are."""
    weights: Weights

    def candidate(self, first: int) -> Pairs | None:
        """Assign reviewers in two steps: `first` for each paper, then the rest. Return None if either step fails.

        Each step makes the lowest score of an assigned reviewer as high as possible. PeerReview4All calls `first` κ.
        """
        market = self.market
        one = self._fairest(replace(market, demand=np.minimum(market.demand, first)))
        if one is None or not (rest := market.demand - one.sum(axis=1)).any():
            return one
        supply = market.supply - one.sum(axis=0)
        two = self._fairest(Market(market.allowed & ~one & (supply > 0), rest, supply))
        return None if two is None else one | two

    def _fairest(self, market: Market) -> Pairs | None:
        """Return the valid assignment, if any, whose lowest reviewer score is highest. Ties go to the greater total."""
        rows = market.demand.nonzero()[0]
        ranked = np.where(market.allowed, self.order, -np.inf)[rows]
        ranked.partition(np.unique(-market.demand[rows]), axis=1)
        found = bottleneck(market, self.order, ranked[np.arange(len(rows)), -market.demand[rows]].min())
        if isinstance(found, Shortage):
            return None
        fair = replace(market, allowed=market.allowed & (self.order >= found[0]))
        return heaviest_exactly(fair, self.weights, found[1])

    def one_good_reviewer(self) -> Pairs:
        """Return a valid assignment that maximises the lowest score of any paper's best reviewer.

        PeerReview4All's fairness guarantee rests on first giving each paper one good reviewer, and then the others.
        This method is used where that first choice leaves no way to assign the others.
        """
        (papers, agents), allowed, demand = self.order.shape, self.market.allowed, self.market.demand
        arcs, listing = self.market.network(allowed), self.weights.listing(self.market, allowed)
        values, each, second = self.order[allowed], np.arange(papers), papers + agents + 1
        weights = WholeScores(listing.scores, listing.long).wholes(np.arange(len(values)))
        costs = np.append(-weights, np.zeros(agents + papers, dtype=weights.dtype))

        def attempt(threshold: float) -> Pairs | None:
            """Return the best assignment that gives each paper a reviewer who reaches the threshold, if one exists."""
            # In the flow network, a paper's arcs to reviewers who score below the threshold start at an extra node.
            # That node can carry all but one of the paper's reviews, so at least one reviewer must reach the threshold.
            low = np.append(values < threshold, np.zeros(agents, dtype=bool))
            network = Network(
                np.append(arcs.tails + low * second, each),
                np.append(arcs.heads, each + second),
                np.append(arcs.capacities, demand - 1),
                np.append(arcs.supplies, np.zeros_like(demand)),
            )
            if (found := network.cheapest(costs)) is None:
                return None
            chosen = np.zeros_like(allowed)
            chosen[allowed] = found[0][: len(values)] > 0
            return chosen

        levels = np.unique(values).tolist()
        best = attempt(levels[bisect_left(levels, True, key=lambda level: attempt(level) is None) - 1])
        assert best is not None
        return best


def _totals(instance: Instance, papers: Counts, agents: Counts, pairs: Pairs) -> list[Exact]:
    """Return each paper's exact total score. The rows and columns of `pairs` stand for `papers` and `agents`."""
    totals: list[Exact] = [0] * len(papers)
    rows, columns = pairs.nonzero()
    for row, paper, agent in zip(rows.tolist(), papers[rows].tolist(), agents[columns].tolist(), strict=True):
        totals[row] += instance.view.score(paper, agent)
    return totals


def _comparable(instance: Instance) -> NDArray[Any]:
    """Return a matrix of floats that compare just as the exact scores do, also between different papers."""
    if not instance.view.long_scores():
        return instance.matrix
    shape = instance.matrix.shape
    return places([instance.view.score(*pair) for pair in np.ndindex(shape)]).reshape(shape)
