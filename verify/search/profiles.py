"""Listing the instances of one size: all of them, or only one of any that differ by renaming agents and papers.

A *profile* is one strict ranking of the reviewers for each paper. An agent's *hand* is the rankings of her own papers.
So a profile is one hand for each agent, and these are read as the digits of a number. When renamed copies are skipped,
a profile is listed only if no renaming gives a smaller number. That can often be ruled out from the first digits, so
whole ranges of profiles are skipped at once.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from itertools import combinations_with_replacement, permutations, product
from math import comb, factorial, prod
from typing import Any

import numpy as np

from cobra import Instance
from verify.claims.scopes import Scope

Ranking = tuple[int, ...]
Profile = tuple[Ranking, ...]

MAX_TABLE = 5_000_000
"""The most entries in the precomputed table of how each renaming of agents changes each author's rankings.

With more, skipping renamed copies of instances costs more to set up than it saves.
"""


@cache
def rankings_by(author: int, agents: int) -> list[Ranking]:
    """List every strict ranking of the agents other than the author."""
    return list(permutations(agent for agent in range(agents) if agent != author))


def rankings_in_words(instance: Instance) -> str:
    """Write each paper's ranking of its possible reviewers on one line, as in "a1: b c, b1: c a"."""
    return ", ".join(f"{paper.id}: {' '.join(instance.ranking(paper.id))}" for paper in instance.papers)


def renaming_count(scope: Scope) -> int:
    """Count the permutations of the agents that keep everyone's number of papers."""
    return prod(map(factorial, Counter(scope.papers_each).values()))


def renamings(scope: Scope) -> list[tuple[int, ...]]:
    """List the permutations of the agents that keep everyone's number of papers."""
    groups = [[a for a, count in enumerate(scope.papers_each) if count == size] for size in set(scope.papers_each)]
    agents = [agent for group in groups for agent in group]
    images = ([agent for group in parts for agent in group] for parts in product(*map(permutations, groups)))
    return [tuple(new for _, new in sorted(zip(agents, image, strict=True))) for image in images]


def can_reduce(scope: Scope) -> bool:
    """Whether these sizes allow skipping renamed copies of instances, which needs a table of all renamed rankings."""
    hands = sum(comb(factorial(scope.agents - 1) + count - 1, count) for count in scope.papers_each)
    return renaming_count(scope) * hands <= MAX_TABLE


def estimated_states(scope: Scope) -> int:
    """Estimate how many states CoBRA's trading stage can reach, by counting partial assignments up to renaming.

    The estimate is high.
    """
    most = max(scope.papers_each)
    sets = sum(comb(scope.agents - 1, size) for size in range(scope.reviews + 1))
    hands = prod(comb(sets + n - 1, n) * comb(sets + most - n - 1, most - n) for n in scope.papers_each)
    return hands // renaming_count(scope)


def least_kinds(scope: Scope) -> int:
    """Return a lower bound on the number of instances of this size that differ by more than the names in them."""
    return scope.profiles // (renaming_count(scope) * prod(map(factorial, scope.papers_each)))


class Profiles:
    """All the profiles (one ranking for each paper) at one size of conference, numbered.

    With `reduced`, only one is listed of any profiles that differ by renaming agents and papers.
    """

    def __init__(self, scope: Scope, *, reduced: bool) -> None:
        self.reduced = reduced
        self.hands: list[list[Profile]] = []
        for agent, count in enumerate(scope.papers_each):
            rankings = rankings_by(agent, scope.agents) if count else []
            every = combinations_with_replacement(rankings, count) if reduced else product(rankings, repeat=count)
            self.hands.append(list(every))
        self.size = prod(map(len, self.hands))
        """How many numbers are used to index the instances.

        With `reduced`, many of them are skipped, because their instance is an earlier one with the agents renamed.
        """
        group = renamings(scope) if reduced else [tuple(range(scope.agents))]
        # For each renaming and each agent, the agent who is renamed to her.
        self._source = np.argsort(np.array(group), axis=1)
        number = [{hand: at for at, hand in enumerate(hands)} for hands in self.hands]
        self._renamed = np.zeros((len(group), scope.agents, max(map(len, self.hands))), dtype=np.int32)
        for at, new in enumerate(group):
            for agent, hands in enumerate(self.hands):
                images = (sorted(tuple(new[a] for a in r) for r in hand) if reduced else hand for hand in hands)
                self._renamed[at, agent, : len(hands)] = [number[new[agent]][tuple(image)] for image in images]

    def between(self, low: int, high: int) -> Iterator[tuple[Profile, int]]:
        """Yield the papers' rankings in each instance numbered from `low` to below `high`, with a count.

        The count is 1 or, with `reduced`, also includes the renamed copies of the instance, which are skipped.
        """
        return self._extend([], 0, self.size, low, high)

    def _extend(self, prefix: list[int], start: int, span: int, low: int, high: int) -> Iterator[tuple[Profile, int]]:
        """Yield what `between(low, high)` yields, but only for instances in which the first agents' rankings are fixed.

        `prefix` has an index for each of those agents, into the list of ways in which her papers can rank reviewers.
        The instances with this prefix take up `span` numbers, beginning at `start`.
        """
        fixing = self._fixing(prefix) if self.reduced and prefix else 1
        if fixing is None:
            return
        if len(prefix) == len(self.hands):
            hands = [self.hands[agent][hand] for agent, hand in enumerate(prefix)]
            orders = prod(map(_orders, hands)) if self.reduced else 1
            yield tuple(ranking for hand in hands for ranking in hand), orders * len(self._source) // fixing
            return
        count = len(self.hands[len(prefix)])
        span //= count
        for hand in range(max(0, (low - start) // span), min(count, -((start - high) // span))):
            yield from self._extend([*prefix, hand], start + hand * span, span, low, high)

    def _fixing(self, prefix: list[int]) -> int | None:
        """Count the renamings of agents that leave unchanged the first agents' rankings, which `prefix` gives by index.

        Return None if a renaming turns `prefix` into a smaller one, so that its instances are copies of earlier ones.
        """
        digits, source = np.array(prefix), self._source[:, : len(prefix)]
        known = source < len(prefix)
        hands = digits[np.where(known, source, 0)] * known
        rows = np.arange(len(source))
        # Compare each renamed prefix with `prefix`, agent by agent. An entry that would come from an agent whose
        # rankings are not chosen yet counts as larger, so that it never causes the prefix to be skipped.
        change = np.where(known, self._renamed[rows[:, None], source, hands] - digits, 1)
        first = change[rows, (change != 0).argmax(axis=1)]
        return None if (first < 0).any() else int((first == 0).sum())


def _orders(hand: Profile) -> int:
    """Count the distinct ways to match an agent's rankings, `hand`, to her papers. Equal rankings are alike."""
    return factorial(len(hand)) // prod(map(factorial, Counter(hand).values()))


class Variants:
    """The instances of one size, with every ranking and any conflicts, co-authors or unequal loads that are allowed."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def instances(self, low: int, high: int) -> Iterator[Instance]:
        """Yield the instances numbered from `low` to below `high`, including those that have no valid assignment."""
        agents, papers = self.scope.names
        digits: list[Any] = [*(list(self._forms(paper.id, paper.authors[0])) for paper in papers), *self.scope.limits]
        counts = {"reviews_per_paper": self.scope.reviews, "max_load": self.scope.max_load, "agents": agents}
        for number in range(low, min(high, self.scope.profiles)):
            picked = []
            for options in digits:
                number, at = divmod(number, len(options))
                picked.append(options[at])
            loads = dict(zip(agents, picked[len(papers) :], strict=True))
            yield Instance.from_dict(counts | {"papers": picked[: len(papers)], "loads": loads})

    def _forms(self, paper: str, author: str) -> Iterator[dict[str, Any]]:
        """Yield the JSON of a paper under every allowed choice of its co-authors, conflicts and ranking."""
        others = [agent for agent in self.scope.names[0] if agent != author]
        for roles in product(["ranking", *self.scope.roles], repeat=len(others)):
            having: dict[str, list[str]] = {"ranking": [], "authors": [author], "conflicts": []}
            for agent, role in zip(others, roles, strict=True):
                having[role].append(agent)
            if len(having["ranking"]) >= self.scope.reviews:
                for ranking in permutations(having["ranking"]):
                    yield having | {"id": paper, "ranking": ranking}
