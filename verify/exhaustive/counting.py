"""How many labelled profiles lie in some boxes, or in a renaming of one."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import factorial

import numpy as np
from numpy.typing import NDArray

from verify.claims.scope import Scope
from verify.exhaustive.blockers import Box
from verify.exhaustive.profiles import rankings_by
from verify.exhaustive.states import members

MAX_PROFILES, MAX_PAPERS = 250_000_000, 32  # one byte for each profile, and one axis for each paper


def can_count(scope: Scope) -> bool:
    return scope.profiles <= MAX_PROFILES and len(scope.authors) <= MAX_PAPERS


def count_profiles(scope: Scope, boxes: Iterable[Box]) -> int:
    marked = np.zeros((factorial(scope.agents - 1),) * len(scope.authors), dtype=bool)
    for box in boxes:
        marked[np.ix_(*map(members, box))] = True
    before = -1
    while before < (before := int(np.count_nonzero(marked))):
        for image in _swaps(scope, marked):
            marked |= image
    return before


def _swaps(scope: Scope, marked: NDArray[np.bool_]) -> Iterator[NDArray[np.bool_]]:
    """The marks with two papers of one author, or two like agents, exchanged. These make every renaming."""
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
