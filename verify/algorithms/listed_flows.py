"""Find the assignment of exactly the greatest total score from a list of scored pairs, without building a matrix.

The network flow starts with arcs for only a few pairs of paper and reviewer, called the active pairs. The flow's prices
(its dual values) then show which other pairs would raise the total, and those pairs become active in turn.
"""

import random
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import Instance
from cobra.scores import Matrix
from verify.algorithms.networks import SAFE, Counts, Network, Wholes, WholeScores, assignment_network

FIRST_PAIRS = 4  # The flow network starts with this many possible reviewers for each review that a paper needs.
ROUNDING, TINY = 2.0**-48, 1e-300  # Bounds on the relative and the absolute error in a sum of three floats.


@dataclass(frozen=True)
class Listing:
    """An assignment problem whose scored pairs are listed in parallel arrays, sorted by paper and then by agent."""

    papers: NDArray[Any]
    agents: NDArray[Any]
    scores: Matrix
    long: Mapping[int, Decimal]
    """The exact values of the scores that have more digits than a float holds, by their index in `scores`."""
    demand: Counts
    """How many reviewers each paper needs."""
    supply: Counts
    """The most papers that each agent may review."""
    barred: Sequence[Set[int]] | None = None
    """The agents who may not review each paper. If given, every other unlisted pair is allowed, and scores 0."""

    @classmethod
    def of(cls, instance: Instance) -> "Listing":
        """List the instance's non-zero scores, leaving out the pairs that no valid assignment can use."""
        view, width = instance.view, len(instance.agents)
        papers, agents, scores = view.entries()
        places = papers.astype(np.int64) * width + agents
        long = {paper * width + agent: score for (paper, agent), score in view.long_scores().items()}
        tiny = np.array(sorted(place for place, score in long.items() if not float(score)), dtype=np.int64)
        at = places.searchsorted(tiny)
        places, scores = np.insert(places, at, tiny), np.insert(scores, at, 0)
        barred = [paper * width + agent for paper, some in enumerate(view.barred) for agent in some]
        usable = instance.limits[places % width] > 0
        usable[_positions(places, barred)] = False
        places = places[usable]
        digits = {at: long[places.item(at)] for at in _positions(places, list(long)).tolist()}
        papers, agents = (side.astype(np.int32) for side in np.divmod(places, width))
        return cls(papers, agents, scores[usable], digits, instance.review_counts, instance.limits, view.barred)


def _positions(places: Counts, wanted: list[int]) -> Counts:
    """Return the positions in the sorted array `places` of the wanted values, skipping the values that it lacks."""
    sought = np.array(wanted, dtype=np.int64)
    at = places.searchsorted(sought)
    inside = at < len(places)
    return np.extract(places[at[inside]] == sought[inside], at[inside])


@dataclass(frozen=True)
class Heaviest:
    """An assignment of greatest total score, or the papers which show that no assignment is valid."""

    reviewers: list[list[int]]
    unserved: Counts
    """Papers that cannot all get enough reviewers. The array is empty if a valid assignment exists."""
    prices: Matrix
    """For each agent, roughly what raising her load limit by one would add to the total score."""


def heaviest_listed(listing: Listing, start: NDArray[np.bool_] | None = None) -> Heaviest:
    """Find the assignment of greatest total score. `start` marks the listed pairs that are worth trying first."""
    return _HeaviestAssignmentSearch(listing, start).run()


class _HeaviestAssignmentSearch:
    """A search for the assignment of greatest total score, which adds possible reviewers to a flow network as needed.

    A pair of paper and reviewer is called active once it is in the network.
    """

    def __init__(self, listing: Listing, start: NDArray[np.bool_] | None) -> None:
        self.listing, self.exact = listing, WholeScores(listing.scores, listing.long)
        self.starts: list[int] = listing.papers.searchsorted(np.arange(len(listing.demand) + 1)).tolist()
        self.active = np.zeros(len(listing.papers), dtype=bool) if start is None else start.copy()
        # For each paper, the reviewers in the flow network who have no listed score, and so score 0.
        self.unlisted: list[set[int]] = [set() for _ in listing.demand]
        self.known = np.zeros(0, dtype=np.intp)
        self.weights = self.exact.wholes(self.known)
        self.draw = random.Random(0).random
        self.count = FIRST_PAIRS * int(listing.demand.max(initial=1))
        self.nodes = len(listing.demand) + len(listing.supply) + 1
        largest = int(float(np.abs(listing.scores).max(initial=0))) * 2 + 2
        # The cost of leaving a review unassigned. It is so high that no gain in score can make up for it.
        self.fine = 8 * self.nodes * largest * self.exact.scale

    def run(self) -> Heaviest:
        """Solve the flow and add more pairs of paper and reviewer to it, until no other pair could raise the total."""
        listing, every = self.listing, np.arange(len(self.listing.demand))
        self._admit_listed(listing.scores, every, self.count)
        if not self._may_suffice():
            self._admit_unlisted(np.zeros_like(listing.supply), np.ones(len(every), dtype=np.int64))
        while True:
            papers, agents, network, costs = self._network()
            flow, distances = network.cheapest(costs) or self._with_fines(network, costs)
            if not self._admit_better(distances):
                break
        reviewers: list[list[int]] = [[] for _ in every]
        used = flow[: len(papers)] > 0
        for paper, agent in sorted(zip(papers[used].tolist(), agents[used].tolist(), strict=True)):
            reviewers[paper].append(agent)
        short = np.count_nonzero(used) < listing.demand.sum()
        prices = self.exact.floats(distances[-1] - distances[len(every) : -1])
        return Heaviest(reviewers, self._fined(distances) if short else every[:0], prices)

    def _may_suffice(self) -> bool:
        """Return whether, by a quick count, the reviewers now in the flow network might be enough for every paper."""
        listing = self.listing
        wanted = np.bincount(listing.agents[self.active], minlength=len(listing.supply))
        offered = np.bincount(listing.papers[self.active], minlength=len(listing.demand))
        usable = np.minimum(wanted, listing.supply).sum()
        return bool(usable >= listing.demand.sum() and (offered >= listing.demand).all())

    def _network(self) -> tuple[Counts, Counts, Network, Wholes]:
        """Return the paper and the agent of each pair now in use, their flow network, and its arc costs."""
        listing, at = self.listing, self.active.nonzero()[0]
        papers = np.append(listing.papers[at], np.repeat(np.arange(len(self.unlisted)), list(map(len, self.unlisted))))
        agents = np.append(listing.agents[at], np.fromiter(chain.from_iterable(map(sorted, self.unlisted)), np.int64))
        network = assignment_network(papers, agents, listing.demand, listing.supply)
        new = np.setdiff1d(at, self.known, assume_unique=True)  # Convert each score once, as that can be slow.
        weights = np.append(self.weights, self.exact.wholes(new))[np.argsort(np.append(self.known, new))]
        self.known, self.weights = at, weights
        return papers, agents, network, np.append(-weights, np.zeros(len(network.tails) - len(at), weights.dtype))

    def _with_fines(self, network: Network, costs: Wholes) -> tuple[Counts, Wholes]:
        """Solve the flow with a heavy fine for each missing review, for when the network has too few reviewers.

        The resulting dual prices show which further pairs of paper and reviewer would help.
        """
        demand = self.listing.demand
        tails = np.append(network.tails, np.arange(len(demand)))
        heads = np.append(network.heads, np.full(len(demand), self.nodes - 1))
        fines = np.full(len(demand), self.fine, dtype=object if self.fine >= SAFE else np.int64)
        found = Network(tails, heads, np.append(network.capacities, demand + 1), network.supplies)
        answer = found.cheapest(np.append(costs, fines))
        assert answer is not None
        return answer

    def _fined(self, distances: Wholes) -> Counts:
        """Return papers that cannot all get enough reviewers, given the node distances of a flow that left some short.

        Each missing review costs a heavy fine, so a paper that lacks one has a huge dual price, as do the papers that
        compete with it for reviewers. These are the papers above the widest gap in the sorted prices. That gap is wider
        than any score, so no arc with spare capacity leads from them to the nodes below it.
        """
        heights = np.clip(distances[-1] - distances, 0, self.fine)
        levels = np.unique(heights)
        beyond: Counts = (heights[: len(self.listing.demand)] > levels[np.diff(levels).argmax()]).nonzero()[0]
        return beyond

    def _admit_better(self, distances: Wholes) -> bool:
        """Add to the flow the pairs of paper and reviewer that could raise the total. Return whether there were any."""
        listing, count = self.listing, len(self.listing.demand)
        of_papers, of_agents = distances[:count], distances[count:-1]
        near = self.exact.floats(distances - distances[-1])
        paper_price, agent_price = near[:count][listing.papers], near[count:-1][listing.agents]
        gains = listing.scores - paper_price + agent_price
        doubt = ROUNDING * (np.abs(listing.scores) + np.abs(paper_price) + np.abs(agent_price)) + TINY
        gains[self.active] = -np.inf
        better = gains > doubt
        close = (np.abs(gains) <= doubt).nonzero()[0]
        better[close] = self.exact.wholes(close) > of_papers[listing.papers[close]] - of_agents[listing.agents[close]]
        if found := bool(better.any()):
            # The next flow may use the paper-reviewer pairs that could raise the total score. It also gets the pairs
            # that miss doing so by the least, since they are likely to be needed in the iteration after it.
            worth = np.where(better, np.abs(gains) + TINY, -np.abs(gains))
            self._admit_listed(worth, np.arange(count), self.count // 3)
            self._admit_listed(worth, np.unique(listing.papers[better]), self.count)
        found |= self._admit_unlisted(-of_agents, -of_papers)
        self.count += self.count // 2
        return found

    def _admit_listed(self, worth: Matrix, papers: Counts, count: int) -> None:
        """Add to the flow network, for each of the given papers, its `count` listed reviewers of greatest `worth`."""
        for paper in papers.tolist():
            start, end = self.starts[paper : paper + 2]
            if end - start <= count:
                self.active[start:end] = True
            else:
                self.active[start + np.argpartition(worth[start:end], -count)[-count:]] = True

    def _admit_unlisted(self, prices: Wholes, budgets: Wholes) -> bool:
        """Add to the flow network, for each paper, a few reviewers who have no listed score and so score 0.

        `prices` has what a review by each agent costs, and `budgets` what one is worth to each paper. An agent
        qualifies only if she costs less than that. Return whether any was added.
        """
        listing, found = self.listing, False
        if listing.barred is None:
            return False
        willing = (listing.supply > 0).nonzero()[0]
        cheapest = willing[np.argsort(prices[willing], kind="stable")]
        ends, agents, turn = prices[cheapest].searchsorted(budgets), cheapest.tolist(), 0
        for paper, end in zip(ends.nonzero()[0].tolist(), ends[ends > 0].tolist(), strict=True):
            listed = listing.agents[self.starts[paper] : self.starts[paper + 1]].tolist()
            passed = self.unlisted[paper].union(listed, listing.barred[paper])
            # Spread the new arcs over all agents, since agents with neighbouring indices would make for long, slow
            # augmenting paths.
            turn = (turn + int(listing.demand[paper])) % end
            in_turn = islice(chain(range(turn, end), range(turn)), int(listing.demand[paper]))
            scattered = (int(self.draw() * end) for _ in range(self.count))
            new: set[int] = set()
            for at in chain(in_turn, scattered, range(end)):
                if agents[at] not in passed:
                    new.add(agents[at])
                if len(new) == self.count:
                    break
            self.unlisted[paper].update(new)
            found |= bool(new)
        return found
