"""A partial scope: any of its four sizes may be a range, or be left out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from random import Random

from cobra import InputError, Instance
from verify.claims.scope import MAX_AGENTS, Scope

FLAGS = ("--agents", "--papers-each", "--reviews", "--max-load")
MAX_SCOPES = 10_000


@dataclass(frozen=True)
class Sizes:
    agents: range | None = None
    papers_each: range | tuple[int, ...] | None = None
    """The range that each agent's count is in, or one count for each agent."""
    reviews: range | None = None
    max_load: range | None = None
    extra_papers: bool = False
    """An author may ask for more reviews than her limit."""

    @classmethod
    def spanning(cls, scopes: Sequence[Scope]) -> "Sizes":
        def span(values: list[int]) -> range:
            return range(min(values), max(values) + 1)

        counts = {scope.papers_each for scope in scopes}
        return cls(
            span([scope.agents for scope in scopes]),
            min(counts)
            if len(counts) == 1 and len(set(min(counts))) > 1
            else span([n for each in counts for n in each]),
            span([scope.reviews for scope in scopes]),
            span([scope.max_load for scope in scopes]),
        )

    def least(self) -> Scope:
        """The smallest scope of these sizes. Raises `InputError` if there is none."""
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
        possible = scope.reviews < scope.agents and any(scope.papers_each)
        in_model = scope.in_papers_model or self.extra_papers
        return possible and in_model and self._admit(scope.papers_each, scope.reviews, scope.max_load)

    def admit(self, instance: Instance) -> bool:
        """A paper counts for its first author."""
        if self == ANY:
            return True
        leads = [authors[0] for authors in instance.view.authors if authors]
        counts = tuple(leads.count(agent) for agent in range(len(instance.agents)))
        return self._admit(counts, max(paper.reviews for paper in instance.papers), max(instance.view.limits))

    def _admit(self, counts: tuple[int, ...], reviews: int, max_load: int) -> bool:
        wanted = self.papers_each
        papers = counts == wanted if isinstance(wanted, tuple) else not wanted or all(n in wanted for n in counts)
        sizes = (len(counts), self.agents), (reviews, self.reviews), (max_load, self.max_load)
        return papers and all(not span or size in span for size, span in sizes)

    def near(self, drawn: Scope, rng: Random) -> Scope | None:
        """A scope of these sizes that keeps what it can of the one drawn, if that works out."""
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
        """All of them, the smallest first. Without a limit, they go up to one that can never bind."""
        if not self.agents or not self.papers_each:
            raise InputError("exhaust needs a scope. Give --agents and --papers-each at least, as counts or ranges.")
        found = []
        for tried, scope in enumerate(self._candidates(self.agents, self.papers_each)):
            if tried == MAX_SCOPES:
                raise InputError(f"{self}: that is over {MAX_SCOPES:,} scopes. Give narrower ranges, or hunt.")
            found += [scope] if self.admit_scope(scope) else []
        return sorted(found, key=lambda scope: (scope.agents, len(scope.authors)))

    def _candidates(self, agents: range, each: range | tuple[int, ...]) -> Iterator[Scope]:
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


def _nearest(size: int, span: range | None) -> int:
    return min(max(size, span[0]), span[-1]) if span else size


def _kept(size: int, span: range | None, rng: Random) -> int:
    """Now and then it is drawn afresh, so that all of a range is reached."""
    return rng.choice(span) if span and (size not in span or rng.random() < 0.2) else size
