"""Finding the rankings under which an assignment is blocked, when the rankings are only partly known.

A *profile* is one ranking of the reviewers for each paper. A *fact* says that a paper ranks one agent above another. A
paper's facts are the bits of one integer, and so is a set of its rankings or a set of agents. A *box* is a set of
rankings for each paper, and stands for every profile that takes one ranking from each set. Papers have single authors
here, so each member of a coalition can be taken to leave with just one paper, and the question splits paper by paper.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import combinations, pairwise
from math import factorial

import numpy as np
from numpy.typing import NDArray

from verify.checks.extensions import Extension
from verify.checks.recheck import is_gain
from verify.claims.scopes import Scope
from verify.errors import HarnessError
from verify.search.profiles import rankings_by
from verify.search.states import mask, members, states_of

Box = tuple[int, ...]
"""A set of rankings for each paper, as a bit mask. It stands for every way to take one ranking from each set."""
Offers = list[tuple[int, int, int]]
"""What a coalition can offer one author: a paper, its new reviewers, and the rankings under which she gains."""

MAX_PROFILES, MAX_PAPERS = 250_000_000, 32
"""The most combinations of rankings, and the most papers, that `count_profiles` can handle.

It builds an array with one byte for each combination and one axis for each paper.
"""


class Blockers:
    """Finds the rankings under which an assignment is blocked. If `extension` is None, only validity is checked."""

    def __init__(self, scope: Scope, extension: Extension | None) -> None:
        self.scope, self.extension = scope, extension
        self.real = states_of(scope).real
        authors = sorted(set(scope.authors))
        sizes = range(scope.reviews + 1, len(authors) + 1) if extension else ()
        self.coalitions = [mask(coalition) for size in sizes for coalition in combinations(authors, size)]
        self.fitting, self._gains, self._above = cache(self._fitting), cache(self._gaining), cache(self._ranked_above)

    def violations(self, facts: Sequence[int], final: Sequence[int] | None) -> Iterator[Box]:
        """Yield the rankings that agree with `facts` and under which the assignment `final` is invalid or blocked.

        `facts` holds each paper's known comparisons between reviewers. Each `Box` that is yielded has a set of rankings
        for each paper, and stands for all their combinations. Together the boxes cover exactly the violations.
        """
        box = [self.fitting(author, facts[p]) for author, p in zip(self.scope.authors, self.real, strict=True)]
        if not all(box):
            return
        if final is None or not self._is_valid(final):
            yield tuple(box)
            return
        offers: list[Offers] = [[] for _ in range(self.scope.agents)]
        if self.extension is None:
            return
        for at, author in enumerate(self.scope.authors):
            gains = self._gains(author, final[self.real[at]])
            offers[author] += [(at, new, box[at] & rankings) for new, rankings in gains if box[at] & rankings]
        for coalition in self.coalitions:
            inside: list[Offers] = []
            for member in members(coalition):
                inside.append([offer for offer in offers[member] if not offer[1] & ~coalition])
                if not inside[-1]:
                    break
            else:
                yield from self._deviations(sorted(inside, key=len), box, [0] * self.scope.agents)

    def _deviations(self, offers: list[Offers], box: list[int], load: list[int]) -> Iterator[Box]:
        """For each way in which a coalition can review its own papers, yield the rankings under which all members gain.

        Each member takes one of her `offers`, which is a paper with new reviewers, and the load limit must be kept.
        """
        if not offers:
            yield tuple(box)
            return
        for at, new, rankings in offers[0]:
            after = [count + (new >> agent & 1) for agent, count in enumerate(load)]
            if max(after) <= self.scope.max_load:
                yield from self._deviations(offers[1:], [*box[:at], rankings, *box[at + 1 :]], after)

    def _is_valid(self, final: Sequence[int]) -> bool:
        """Whether an assignment, given as a bit mask of reviewers for each paper, is valid."""
        sets = [members(final[paper]) for paper in self.real]
        duties = [agent for agents in sets for agent in agents]
        return max(map(duties.count, range(self.scope.agents))) <= self.scope.max_load and all(
            len(agents) == self.scope.reviews and author not in agents
            for agents, author in zip(sets, self.scope.authors, strict=True)
        )

    def _ranked_above(self, author: int, better: int, worse: int) -> int:
        """Return the set of an author's possible rankings that put the agent `better` above the agent `worse`."""
        rankings = enumerate(rankings_by(author, self.scope.agents))
        return mask(at for at, ranking in rankings if ranking.index(better) < ranking.index(worse))

    def _fitting(self, author: int, facts: int) -> int:
        """Return an author's possible rankings that agree with `facts`, the known comparisons of reviewers."""
        fitting = (1 << len(rankings_by(author, self.scope.agents))) - 1
        for fact in members(facts):
            fitting &= self._above(author, *divmod(fact, self.scope.agents))
        return fitting

    def _gaining(self, author: int, old: int) -> list[tuple[int, int]]:
        """List each possible set of new reviewers, with the rankings under which the author prefers it to the set
        `old`.
        """
        assert self.extension
        rankings, extension = rankings_by(author, self.scope.agents), self.extension

        def borda(ranking: tuple[int, ...], agents: int) -> list[int]:
            return [len(ranking) - 1 - place for place, agent in enumerate(ranking) if agents >> agent & 1]

        def gains(before: list[int], after: list[int]) -> bool:
            """Whether an author gains when the scores of her paper's reviewers change from `before` to `after`.

            Nothing checks this answer later, so it is computed by two separate implementations, which must agree.
            """
            answer = extension.rule([(before, after)], 0)
            if answer != is_gain(extension.name, {0: before}, {0: after}):
                raise HarnessError(f"the two definitions of {extension.name} differ on scores {before} and {after}")
            return answer

        return [
            (new, mask(at for at, r in enumerate(rankings) if gains(borda(r, old), borda(r, new))))
            for new in map(mask, combinations(rankings[0], self.scope.reviews))
        ]


def can_count(scope: Scope) -> bool:
    """Whether `count_profiles` has enough memory to mark every combination of rankings at this size of conference."""
    return scope.profiles <= MAX_PROFILES and len(scope.authors) <= MAX_PAPERS


def count_profiles(scope: Scope, boxes: Iterable[Box]) -> int:
    """Count the profiles (one ranking for each paper) that `boxes` cover, directly or after renaming agents and papers.

    A box has a set of rankings for each paper, and covers all their combinations.
    """
    marked = np.zeros((factorial(scope.agents - 1),) * len(scope.authors), dtype=bool)
    for box in boxes:
        marked[np.ix_(*map(members, box))] = True
    before = -1
    while (count := int(np.count_nonzero(marked))) > before:
        before = count
        for image in _swaps(scope, marked):
            marked |= image
    return before


def _swaps(scope: Scope, marked: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """Yield a copy of `marked` for each swap of two adjacent papers of one author, or agents with equally many papers.

    `marked` is an array with a flag for each combination of the papers' rankings. In the copy, each flag has moved to
    the combination that the swap turns it into. Every renaming of agents and papers is a sequence of these swaps.
    """
    for one, other in pairwise(range(len(scope.authors))):
        if scope.authors[one] == scope.authors[other]:
            yield marked.swapaxes(one, other).copy()
    for one, other in pairwise(sorted(range(scope.agents), key=scope.papers_each.__getitem__)):
        if scope.papers_each[one] == scope.papers_each[other]:
            new = [{one: other, other: one}.get(agent, agent) for agent in range(scope.agents)]
            image = marked.transpose(sorted(range(marked.ndim), key=lambda paper: new[scope.authors[paper]]))
            for axis, author in enumerate(scope.authors):
                at = {ranking: place for place, ranking in enumerate(rankings_by(new[author], scope.agents))}
                image = image.take([at[tuple(new[a] for a in r)] for r in rankings_by(author, scope.agents)], axis)
            yield image
