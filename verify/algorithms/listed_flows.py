"""The assignment of exactly the greatest total, from a list of scored pairs.

The flow gets a few pairs for each paper, and then those that its prices show to be worth more than they cost.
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
from verify.algorithms.networks import SAFE, Counts, Network, Units, Wholes, assignments

FIRST_PAIRS = 4  # for each review that a paper needs
ROUNDING, TINY = 2.0**-48, 1e-300  # more than floats lose in a sum of three: relatively, and near 0


@dataclass(frozen=True)
class Listing:
    """Pairs that may be used, paper by paper and in the agents' order."""

    papers: NDArray[Any]
    agents: NDArray[Any]
    scores: Matrix
    long: Mapping[int, Decimal]
    """By position, the scores that the floats round."""
    demand: Counts
    supply: Counts
    barred: Sequence[Set[int]] | None = None
    """If this is given, any other pair may be used too, and scores 0."""

    @classmethod
    def of(cls, instance: Instance) -> "Listing":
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
    """Of those that are there."""
    sought = np.array(wanted, dtype=np.int64)
    at = places.searchsorted(sought)
    inside = at < len(places)
    return np.extract(places[at[inside]] == sought[inside], at[inside])


@dataclass(frozen=True)
class Heaviest:
    reviewers: list[list[int]]
    unserved: Counts
    """If no assignment is valid: papers that cannot all be served."""
    prices: Matrix
    """Roughly, what one more review by each agent would add to the total."""


def heaviest_listed(listing: Listing, start: NDArray[np.bool_] | None = None) -> Heaviest:
    """`start` marks some listed pairs that are worth trying first."""
    return _Search(listing, start).run()


class _Search:
    def __init__(self, listing: Listing, start: NDArray[np.bool_] | None) -> None:
        self.listing, self.units = listing, Units(listing.scores, listing.long)
        self.starts: list[int] = listing.papers.searchsorted(np.arange(len(listing.demand) + 1)).tolist()
        self.active = np.zeros(len(listing.papers), dtype=bool) if start is None else start.copy()
        self.unlisted: list[set[int]] = [set() for _ in listing.demand]  # the active pairs that score 0
        self.known = np.zeros(0, dtype=np.intp)
        self.weights = self.units.wholes(self.known)
        self.draw = random.Random(0).random
        self.count = FIRST_PAIRS * int(listing.demand.max(initial=1))
        self.nodes = len(listing.demand) + len(listing.supply) + 1
        largest = int(float(np.abs(listing.scores).max(initial=0))) * 2 + 2
        self.fine = 8 * self.nodes * largest * self.units.scale  # for a missing review: more than any path gains

    def run(self) -> Heaviest:
        listing, every = self.listing, np.arange(len(self.listing.demand))
        self._admit_listed(listing.scores, every, self.count)
        if not self._may_suffice():
            self._admit_unlisted(0 * listing.supply, np.ones(len(every), dtype=np.int64))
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
        prices = self.units.floats(distances[-1] - distances[len(every) : -1])
        return Heaviest(reviewers, self._fined(distances) if short else every[:0], prices)

    def _may_suffice(self) -> bool:
        """Can the active pairs serve nearly every paper? Fines are a slow way to learn that they cannot."""
        listing = self.listing
        wanted = np.bincount(listing.agents[self.active], minlength=len(listing.supply))
        offered = np.bincount(listing.papers[self.active], minlength=len(listing.demand))
        return bool(
            np.minimum(wanted, listing.supply).sum() >= listing.demand.sum() and (offered >= listing.demand).all()
        )

    def _network(self) -> tuple[Counts, Counts, Network, Wholes]:
        listing, at = self.listing, self.active.nonzero()[0]
        papers = np.append(listing.papers[at], np.repeat(np.arange(len(self.unlisted)), list(map(len, self.unlisted))))
        agents = np.append(listing.agents[at], np.fromiter(chain.from_iterable(map(sorted, self.unlisted)), np.int64))
        network = assignments(papers, agents, listing.demand, listing.supply)
        new = np.setdiff1d(at, self.known, assume_unique=True)  # long scores are slow to convert
        weights = np.append(self.weights, self.units.wholes(new))[np.argsort(np.append(self.known, new))]
        self.known, self.weights = at, weights
        return papers, agents, network, np.append(-weights, np.zeros(len(network.tails) - len(at), weights.dtype))

    def _with_fines(self, network: Network, costs: Wholes) -> tuple[Counts, Wholes]:
        """Where these pairs cannot serve every paper, a review may be missing at a fine. The prices then show why."""
        demand = self.listing.demand
        tails = np.append(network.tails, np.arange(len(demand)))
        heads = np.append(network.heads, np.full(len(demand), self.nodes - 1))
        fines = np.full(len(demand), self.fine, dtype=object if self.fine >= SAFE else np.int64)
        found = Network(tails, heads, np.append(network.capacities, demand + 1), network.supplies)
        answer = found.cheapest(np.append(costs, fines))
        assert answer is not None
        return answer

    def _fined(self, distances: Wholes) -> Counts:
        """The papers beyond the widest gap in prices. No arc with room crosses it, as it is wider than any score."""
        heights = np.clip(distances[-1] - distances, 0, self.fine)
        levels = np.unique(heights)
        beyond: Counts = (heights[: len(self.listing.demand)] > levels[np.diff(levels).argmax()]).nonzero()[0]
        return beyond

    def _admit_better(self, distances: Wholes) -> bool:
        """A pair would raise the total only if its score is above its agent's price less its paper's."""
        listing, count = self.listing, len(self.listing.demand)
        of_papers, of_agents = distances[:count], distances[count:-1]
        near = self.units.floats(distances - distances[-1])
        paper_price, agent_price = near[:count][listing.papers], near[count:-1][listing.agents]
        gains = listing.scores - paper_price + agent_price
        doubt = ROUNDING * (np.abs(listing.scores) + np.abs(paper_price) + np.abs(agent_price)) + TINY
        gains[self.active] = -np.inf
        better = gains > doubt
        close = (np.abs(gains) <= doubt).nonzero()[0]
        better[close] = self.units.wholes(close) > of_papers[listing.papers[close]] - of_agents[listing.agents[close]]
        if found := bool(better.any()):
            # The nearly good enough come too, or the next prices would ask for them.
            worth = np.where(better, np.abs(gains) + TINY, -np.abs(gains))
            self._admit_listed(worth, np.arange(count), self.count // 3)
            self._admit_listed(worth, np.unique(listing.papers[better]), self.count)
        found |= self._admit_unlisted(-of_agents, -of_papers)
        self.count += self.count // 2
        return found

    def _admit_listed(self, worth: Matrix, papers: Counts, count: int) -> None:
        for paper in papers.tolist():
            start, end = self.starts[paper : paper + 2]
            if end - start <= count:
                self.active[start:end] = True
            else:
                self.active[start + np.argpartition(worth[start:end], -count)[-count:]] = True

    def _admit_unlisted(self, prices: Wholes, budgets: Wholes) -> bool:
        """Give each paper a few agents whose price is below its budget. Neighbours would make for long, slow paths."""
        listing, found = self.listing, False
        if listing.barred is None:
            return False
        willing = (listing.supply > 0).nonzero()[0]
        cheapest = willing[np.argsort(prices[willing], kind="stable")]
        ends, agents, turn = prices[cheapest].searchsorted(budgets), cheapest.tolist(), 0
        for paper, end in zip(ends.nonzero()[0].tolist(), ends[ends > 0].tolist(), strict=True):
            listed = listing.agents[self.starts[paper] : self.starts[paper + 1]].tolist()
            passed = self.unlisted[paper].union(listed, listing.barred[paper])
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
