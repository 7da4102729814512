"""The sizes of conference that a search covers.

A `Scope` fixes the number of agents, each agent's papers, the reviews per paper and the load limit. `Sizes` gives a
range for any of those four. An `Extent` records the largest sizes that a search reached. A *profile* is one strict
ranking of the reviewers for each paper.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from math import comb, factorial, prod
from operator import or_
from random import Random
from string import ascii_lowercase

import numpy as np

from cobra import InputError, Instance, Paper
from verify.claims.relaxations import EXTRA_PAPERS, ROLES, UNEQUAL_LOADS
from verify.support.words import counted

MAX_AGENTS, MAX_PAPERS_EACH = 1000, 50
MAX_SCOPES = 10_000
FLAGS = ("--agents", "--papers-each", "--reviews", "--max-load")


@dataclass(frozen=True)
class Extent:
    """The largest number of agents, papers per agent, reviews per paper and load limit among some instances."""

    agents: int = 0
    papers_each: int = 0
    reviews: int = 0
    max_load: int = 0

    @classmethod
    def of(cls, instance: Instance) -> "Extent":
        """Return one instance's number of agents, and its most papers per agent, reviews per paper and load limit."""
        reviews = max(paper.reviews for paper in instance.papers)
        return cls(len(instance.agents), max(map(len, instance.view.papers_of)), reviews, max(instance.view.limits))

    @classmethod
    def among(cls, instances: Iterable[Instance]) -> "Extent":
        """Return the largest of each size among the instances."""
        return reduce(or_, map(cls.of, instances), cls())

    def __or__(self, other: "Extent") -> "Extent":
        return Extent(*map(max, vars(self).values(), vars(other).values()))

    def __str__(self) -> str:
        papers, reviews = counted(self.papers_each, "paper"), counted(self.reviews, "review")
        return f"{counted(self.agents, 'agent')}, {papers} each, {reviews} and a limit of {self.max_load:,}"


def agent_name(agent: int) -> str:
    """Return the id of the agent at this position: a, b, ..., z, aa, ab, and so on."""
    return (agent_name(agent // 26 - 1) if agent >= 26 else "") + ascii_lowercase[agent % 26]


@dataclass(frozen=True)
class Scope:
    """One exact size of conference: the number of papers of each agent, the reviews per paper and the load limit."""

    papers_each: tuple[int, ...]
    reviews: int
    max_load: int
    allow: frozenset[str] = frozenset()
    """The features beyond the CoBRA paper's assumptions, such as "conflicts", that instances of this size may have."""

    @classmethod
    def of(cls, agents: int, papers_each: int | Sequence[int], reviews: int, max_load: int) -> "Scope":
        """Make a `Scope`, which is one exact size of conference, or raise `InputError` if the sizes are unusable.

        `papers_each` may be one count for all agents.
        """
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
        """Return every size of conference in which each of this many agents has one paper.

        The load limit goes up to the number of other agents, since nobody could review more papers than that.
        """
        return [cls.of(agents, 1, reviews, load) for reviews in range(1, agents) for load in range(reviews, agents)]

    @property
    def agents(self) -> int:
        return len(self.papers_each)

    @property
    def in_papers_model(self) -> bool:
        """Whether the load limit is at least the number of reviews that any agent's papers need, as CoBRA assumes."""
        return max(self.papers_each) * self.reviews <= self.max_load

    @cached_property
    def authors(self) -> list[int]:
        """For each paper, its author's index: [0, 0, 1] if agent 0 has two papers and agent 1 has one."""
        return [agent for agent, count in enumerate(self.papers_each) for _ in range(count)]

    @property
    def profiles(self) -> int:
        """The number of instances of this size that have no ties in their rankings.

        It counts each pattern of conflicts, co-authors and load limits that `allow` permits.
        """
        others = self.agents - 1
        ways = (
            comb(others, n) * factorial(n) * len(self.roles) ** (others - n) for n in range(self.reviews, others + 1)
        )
        count: int = sum(ways) ** len(self.authors) * prod(map(len, self.limits))
        return count

    @property
    def roles(self) -> list[str]:
        """The ways in which an agent may be barred from reviewing another's paper in an instance of this size.

        They are named by the keys of a paper's JSON: "conflicts", "authors" (as a co-author), both or neither.
        """
        return [key for key, name in ROLES if name in self.allow]

    @property
    def limits(self) -> list[range]:
        """For each agent, the range of load limits that she may have in an instance of this size."""
        if UNEQUAL_LOADS not in self.allow:
            return [range(self.max_load, self.max_load + 1)] * self.agents
        least = (0 if EXTRA_PAPERS in self.allow else count * self.reviews for count in self.papers_each)
        return [range(low, self.max_load + 1) for low in least]

    @cached_property
    def names(self) -> tuple[tuple[str, ...], tuple[Paper, ...]]:
        """The agents' ids and the papers that all instances of this size share."""
        agents = tuple(map(agent_name, range(self.agents)))
        slots = [(name, slot) for name, count in zip(agents, self.papers_each, strict=True) for slot in range(count)]
        return agents, tuple(Paper(f"{a}{slot + 1}", (a,), self.reviews, ranked=True) for a, slot in slots)

    def instance(self, rankings: Sequence[Sequence[int]]) -> Instance:
        """Return the instance in which each paper has the given strict ranking of the other agents, best first."""
        matrix = np.zeros((len(rankings), self.agents))
        matrix[np.arange(len(rankings))[:, None], rankings] = np.arange(self.agents - 1)[::-1]
        return Instance(*self.names, matrix, self.reviews, self.max_load)

    def random_instance(self, rng: Random) -> Instance:
        """Return an instance of this size whose rankings are drawn uniformly at random."""
        others = ([agent for agent in range(self.agents) if agent != author] for author in self.authors)
        return self.instance([rng.sample(ranking, len(ranking)) for ranking in others])

    def __str__(self) -> str:
        counts = self.papers_each if len(set(self.papers_each)) > 1 else self.papers_each[:1]
        each = ",".join(map(str, counts))
        sizes = f"--agents {self.agents} --papers-each {each} --reviews {self.reviews} --max-load {self.max_load}"
        return f"{sizes} --allow {','.join(sorted(self.allow))}" if self.allow else sizes

    def brief(self) -> str:
        """Write the agents, papers each, reviews per paper and load limit briefly, as in "n=4 m=2 k_p=2 k_a=4"."""
        return "n={} m={} k_p={} k_a={}".format(*str(self).split()[1::2]) + "".join(f" {n}" for n in sorted(self.allow))


@dataclass(frozen=True)
class Sizes:
    """Ranges for a conference's agents, papers per agent, reviews per paper and load limit. None allows any value."""

    agents: range | None = None
    papers_each: range | tuple[int, ...] | None = None
    """The range for every agent's number of papers, or one exact number for each agent."""
    reviews: range | None = None
    max_load: range | None = None
    extra_papers: bool = False
    """Whether an author's papers may need more reviews than her load limit."""

    @classmethod
    def spanning(cls, scopes: Sequence[Scope]) -> "Sizes":
        """Return the narrowest ranges that contain all these sizes of conference."""

        def span(values: list[int]) -> range:
            return range(min(values), max(values) + 1)

        counts = {scope.papers_each for scope in scopes}
        is_one_uneven_list = len(counts) == 1 and len(set(min(counts))) > 1
        papers_each = min(counts) if is_one_uneven_list else span([n for each in counts for n in each])
        agents, reviews = span([scope.agents for scope in scopes]), span([scope.reviews for scope in scopes])
        return cls(agents, papers_each, reviews, span([scope.max_load for scope in scopes]))

    def least(self) -> Scope:
        """Return the smallest size of conference within these ranges, or raise `InputError` if none is usable."""
        reviews, counts = self.reviews[0] if self.reviews else 1, self.papers_each or range(1, 2)
        agents = max(self.agents[0] if self.agents else 0, reviews + 1)
        each = counts if isinstance(counts, tuple) else max(counts[0], min(1, counts[-1]))
        if self.agents and agents not in self.agents:
            raise InputError(f"{self}: no assignment is valid. Give more agents than reviews.")
        if not each:
            raise InputError(f"{self}: nobody would have a paper. Give a count of 1 or more.")
        scope = Scope.of(agents, each, reviews, 0)
        tight = max(scope.papers_each) * reviews
        scope = Scope(scope.papers_each, reviews, _nearest(tight, self.max_load))
        if not self.admit_scope(scope):
            raise InputError(
                f"{self}: an author would ask for more reviews than the load limit, which is outside the paper's "
                "model. Raise --max-load, or --allow extra-papers."
            )
        return scope

    def admit_scope(self, scope: Scope) -> bool:
        """Whether a size of conference is in these ranges, with papers, enough reviewers and an allowed load limit."""
        possible = scope.reviews < scope.agents and any(scope.papers_each)
        in_model = scope.in_papers_model or self.extra_papers
        return possible and in_model and self._admit(scope.papers_each, scope.reviews, scope.max_load)

    def admit(self, instance: Instance) -> bool:
        """Whether an instance lies within these ranges. A co-authored paper counts only for its first author."""
        if self == ANY:
            return True
        leads = [authors[0] for authors in instance.view.authors if authors]
        counts = tuple(leads.count(agent) for agent in range(len(instance.agents)))
        return self._admit(counts, max(paper.reviews for paper in instance.papers), max(instance.view.limits))

    def _admit(self, counts: tuple[int, ...], reviews: int, max_load: int) -> bool:
        """Whether each of the given sizes lies within its range."""
        wanted = self.papers_each
        papers = counts == wanted if isinstance(wanted, tuple) else not wanted or all(n in wanted for n in counts)
        sizes = (len(counts), self.agents), (reviews, self.reviews), (max_load, self.max_load)
        return papers and all(not span or size in span for size, span in sizes)

    def near(self, drawn: Scope, rng: Random) -> Scope | None:
        """Adjust `drawn`, a randomly drawn size of conference, so that it lies within these ranges.

        The adjustment is partly random. Return None if it gives an unusable size, as with too few reviewers.
        """
        reviews = _kept(drawn.reviews, self.reviews, rng)
        agents = _kept(min(drawn.agents + max(0, reviews - drawn.reviews), MAX_AGENTS), self.agents, rng)
        if isinstance(self.papers_each, tuple):
            counts = self.papers_each
        else:
            most = _kept(max(drawn.papers_each), self.papers_each, rng)
            fewer = (max(drawn.papers_each) - drawn.papers_each[at % drawn.agents] for at in range(agents))
            counts = tuple(_nearest(max(0, most - less), self.papers_each) for less in fewer)
        slack = drawn.max_load - max(drawn.papers_each) * drawn.reviews
        scope = Scope(counts, reviews, _kept(max(counts) * reviews + slack, self.max_load, rng))
        return scope if self.admit_scope(scope) else None

    def scopes(self) -> list[Scope]:
        """Return every usable size of conference within these ranges, smallest first.

        If no load limit was given, the limits go up to the most papers that one agent could ever review.
        """
        if not self.agents or not self.papers_each:
            raise InputError(
                "exhaust needs a scope. Give --agents and --papers-each at least, as counts or ranges. "
                "They set the sizes of conference at which every instance is tried."
            )
        found = []
        for tried, scope in enumerate(self._candidates(self.agents, self.papers_each)):
            if tried == MAX_SCOPES:
                raise InputError(
                    f"{self}: that is over {MAX_SCOPES:,} scopes. Give narrower ranges, or hunt. A scope is one exact "
                    "size of conference, and `cobra-verify hunt` tries random instances instead of all."
                )
            if self.admit_scope(scope):
                found.append(scope)
        return sorted(found, key=lambda scope: (scope.agents, len(scope.authors)))

    def _candidates(self, agents: range, each: range | tuple[int, ...]) -> Iterator[Scope]:
        """Yield every combination of sizes within the ranges, even unusable ones, as with too few reviewers."""
        for count in agents:
            for counts in [each] if isinstance(each, tuple) else product(each[::-1], repeat=count):
                for reviews in self.reviews or range(1, count):
                    least = 1 if self.extra_papers else max(counts) * reviews
                    for limit in self.max_load or range(least, (count - 1) * max(counts) + 1):
                        yield Scope(counts, reviews, limit)

    def __str__(self) -> str:
        def text(span: range | tuple[int, ...]) -> str:
            if isinstance(span, tuple):
                return ",".join(map(str, span))
            return "-".join(map(str, sorted({span[0], span[-1]})))

        spans = self.agents, self.papers_each, self.reviews, self.max_load
        return " ".join(f"{flag} {text(span)}" for flag, span in zip(FLAGS, spans, strict=True) if span)


ANY = Sizes()
"""The ranges that allow a conference of any size."""


def _nearest(size: int, span: range | None) -> int:
    """Return the number in the range that is nearest to `size`, or `size` itself if there is no range."""
    return min(max(size, span[0]), span[-1]) if span else size


def _kept(size: int, span: range | None, rng: Random) -> int:
    """Return `size` if it is in the range, or else a random number in the range.

    One time in five the number is random anyway, so that the whole range is reached.
    """
    return rng.choice(span) if span and (size not in span or rng.random() < 0.2) else size
