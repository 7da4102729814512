"""Every strict profile of a scope, or one of each kind up to renaming.

An agent's *hand* is the rankings of her papers, and a profile is one hand for each agent, read as the
digits of a number. A profile represents its kind if no renaming gives a smaller number. That can be
seen from a prefix, so whole branches are skipped unlisted.

The instances of a scope that leaves the paper's model.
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

MAX_TABLE = 5_000_000  # renamed hands; past this, symmetry costs more to set up than it can save


@cache
def rankings_by(author: int, agents: int) -> list[Ranking]:
    return list(permutations(agent for agent in range(agents) if agent != author))


def renaming_count(scope: Scope) -> int:
    return prod(map(factorial, Counter(scope.papers_each).values()))


def renamings(scope: Scope) -> list[tuple[int, ...]]:
    """The permutations of the agents that keep everyone's number of papers."""
    groups = [[a for a, count in enumerate(scope.papers_each) if count == size] for size in set(scope.papers_each)]
    agents = [agent for group in groups for agent in group]
    images = ([agent for group in parts for agent in group] for parts in product(*map(permutations, groups)))
    return [tuple(new for _, new in sorted(zip(agents, image, strict=True))) for image in images]


def can_reduce(scope: Scope) -> bool:
    hands = sum(comb(factorial(scope.agents - 1) + count - 1, count) for count in scope.papers_each)
    return renaming_count(scope) * hands <= MAX_TABLE


def estimated_states(scope: Scope) -> int:
    """Partial assignments up to renaming. It runs high, as PRA-TTC reaches only balanced ones."""
    most = max(scope.papers_each)
    sets = sum(comb(scope.agents - 1, size) for size in range(scope.reviews + 1))
    hands = prod(comb(sets + n - 1, n) * comb(sets + most - n - 1, most - n) for n in scope.papers_each)
    return hands // renaming_count(scope)


def least_kinds(scope: Scope) -> int:
    """A lower bound on the number of profiles up to renaming."""
    return scope.profiles // (renaming_count(scope) * prod(map(factorial, scope.papers_each)))


class Profiles:
    def __init__(self, scope: Scope, *, reduced: bool) -> None:
        self.reduced = reduced
        self.hands: list[list[Profile]] = []
        for agent, count in enumerate(scope.papers_each):
            rankings = rankings_by(agent, scope.agents) if count else []
            every = combinations_with_replacement(rankings, count) if reduced else product(rankings, repeat=count)
            self.hands.append(list(every))
        self.size = prod(map(len, self.hands))
        """Profiles are numbered below this. A shard is a range of these numbers."""
        group = renamings(scope) if reduced else [tuple(range(scope.agents))]
        self._source = np.argsort(np.array(group), axis=1)  # whose hand each renaming puts in each place
        number = [{hand: at for at, hand in enumerate(hands)} for hands in self.hands]
        self._renamed = np.zeros((len(group), scope.agents, max(map(len, self.hands))), dtype=np.int32)
        for at, new in enumerate(group):
            for agent, hands in enumerate(self.hands):
                images = (sorted(tuple(new[a] for a in r) for r in hand) if reduced else hand for hand in hands)
                self._renamed[at, agent, : len(hands)] = [number[new[agent]][tuple(image)] for image in images]

    def between(self, low: int, high: int) -> Iterator[tuple[Profile, int]]:
        """The representatives numbered from `low` to below `high`, each with how many profiles it stands for."""
        return self._extend([], 0, self.size, low, high)

    def __iter__(self) -> Iterator[tuple[Profile, int]]:
        return self.between(0, self.size)

    def _extend(self, prefix: list[int], start: int, span: int, low: int, high: int) -> Iterator[tuple[Profile, int]]:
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
        """How many renamings keep the prefix as it is; None if one is sure to make it smaller."""
        digits, source = np.array(prefix), self._source[:, : len(prefix)]
        known = source < len(prefix)
        hands = digits[np.where(known, source, 0)] * known
        rows = np.arange(len(source))
        # A place filled from beyond the prefix could hold anything, so the comparison stops there.
        change = np.where(known, self._renamed[rows[:, None], source, hands] - digits, 1)
        first = change[rows, (change != 0).argmax(axis=1)]
        return None if (first < 0).any() else int((first == 0).sum())


def _orders(hand: Profile) -> int:
    return factorial(len(hand)) // prod(map(factorial, Counter(hand).values()))


class Variants:
    """Every instance of a scope with what it allows: any conflicts, any co-authors, any limits up to its own."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    def instances(self, low: int, high: int) -> Iterator[Instance]:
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
        others = [agent for agent in self.scope.names[0] if agent != author]
        for roles in product(["ranking", *self.scope.roles], repeat=len(others)):
            having = {
                key: [a for a, role in zip(others, roles, strict=True) if role == key]
                for key in ("ranking", "authors", "conflicts")
            }
            for ranking in permutations(having["ranking"]) if len(having["ranking"]) >= self.scope.reviews else ():
                yield having | {"id": paper, "authors": [author, *having["authors"]], "ranking": ranking}
