"""A size of conference in the paper's model, and its instances."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import comb, factorial, prod
from random import Random
from string import ascii_lowercase

import numpy as np

from cobra import InputError, Instance, Paper
from verify.claims.departures import EXTRA_PAPERS, ROLES, UNEQUAL_LOADS
from verify.report.words import counted

MAX_AGENTS, MAX_PAPERS_EACH = 1000, 50


def agent_name(agent: int) -> str:
    """a, b, ..., z, aa, ab, ..."""
    return (agent_name(agent // 26 - 1) if agent >= 26 else "") + ascii_lowercase[agent % 26]


@dataclass(frozen=True)
class Scope:
    """Exactly these counts: `papers_each` has one entry for each agent."""

    papers_each: tuple[int, ...]
    reviews: int
    max_load: int
    allow: frozenset[str] = frozenset()
    """Departures from the paper's model."""

    @classmethod
    def of(cls, agents: int, papers_each: int | Sequence[int], reviews: int, max_load: int) -> "Scope":
        if not 1 <= reviews < agents <= MAX_AGENTS:
            raise InputError(
                f"a scope of {counted(agents, 'agent')} and {counted(reviews, 'review')} has no valid assignment or "
                f"is too large. Give at least 1 review, more agents than reviews, and at most {MAX_AGENTS} agents."
            )
        counts = (papers_each,) * agents if isinstance(papers_each, int) else tuple(papers_each)
        if len(counts) != agents or min(counts) < 0 or not 1 <= max(counts) <= MAX_PAPERS_EACH:
            raise InputError(
                f"--papers-each: give one count, or one for each of the {agents} agents, "
                f"from 0 to {MAX_PAPERS_EACH} and not all 0."
            )
        return cls(counts, reviews, max_load)

    @classmethod
    def all_with_one_paper(cls, agents: int) -> list["Scope"]:
        """With one paper each a limit of n - 1 never binds, so these are all the limits that can matter."""
        return [cls.of(agents, 1, reviews, load) for reviews in range(1, agents) for load in range(reviews, agents)]

    @property
    def agents(self) -> int:
        return len(self.papers_each)

    @property
    def in_papers_model(self) -> bool:
        return max(self.papers_each) * self.reviews <= self.max_load

    @cached_property
    def authors(self) -> list[int]:
        """The author of each paper."""
        return [agent for agent, count in enumerate(self.papers_each) for _ in range(count)]

    @property
    def profiles(self) -> int:
        """How many ways there are to give each paper a strict ranking, and to make the allowed departures."""
        others = self.agents - 1
        ways = (
            comb(others, n) * factorial(n) * len(self.roles) ** (others - n) for n in range(self.reviews, others + 1)
        )
        count: int = sum(ways) ** len(self.authors) * prod(map(len, self.limits))
        return count

    @property
    def roles(self) -> list[str]:
        """What bars an agent from a paper besides being its first author, as keys of the JSON form."""
        return [key for key, name in ROLES if name in self.allow]

    @property
    def limits(self) -> list[range]:
        """The limits that each agent may have."""
        if UNEQUAL_LOADS not in self.allow:
            return [range(self.max_load, self.max_load + 1)] * self.agents
        least = (0 if EXTRA_PAPERS in self.allow else count * self.reviews for count in self.papers_each)
        return [range(low, self.max_load + 1) for low in least]

    @cached_property
    def names(self) -> tuple[tuple[str, ...], tuple[Paper, ...]]:
        agents = tuple(map(agent_name, range(self.agents)))
        slots = [(name, slot) for name, count in zip(agents, self.papers_each, strict=True) for slot in range(count)]
        return agents, tuple(Paper(f"{a}{slot + 1}", (a,), self.reviews, ranked=True) for a, slot in slots)

    def instance(self, rankings: Sequence[Sequence[int]]) -> Instance:
        """The instance in which each paper ranks the other agents strictly, best first."""
        matrix = np.zeros((len(rankings), self.agents))
        matrix[np.arange(len(rankings))[:, None], rankings] = np.arange(self.agents - 1)[::-1]
        return Instance(*self.names, matrix, self.reviews, self.max_load)

    def random_instance(self, rng: Random) -> Instance:
        """The instance of a profile that is drawn uniformly."""
        others = ([agent for agent in range(self.agents) if agent != author] for author in self.authors)
        return self.instance([rng.sample(ranking, len(ranking)) for ranking in others])

    def __str__(self) -> str:
        counts = self.papers_each if len(set(self.papers_each)) > 1 else self.papers_each[:1]
        each = ",".join(map(str, counts))
        sizes = f"--agents {self.agents} --papers-each {each} --reviews {self.reviews} --max-load {self.max_load}"
        return sizes + f" --allow {','.join(sorted(self.allow))}" * bool(self.allow)

    def brief(self) -> str:
        return "n={} m={} k_p={} k_a={}".format(*str(self).split()[1::2]) + "".join(f" {n}" for n in sorted(self.allow))
