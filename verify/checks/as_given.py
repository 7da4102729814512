"""A second reader of an instance, which uses only its raw fields, for the code that double-checks the searches.

The searches read an instance through `instance.view`. Nothing here calls that, so a bug in either reader shows up as a
disagreement between a search and its double-check, and never as a wrong verdict.
"""

from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra import Instance
from cobra.derived import fields_of
from cobra.storage import Sparse


class AsGiven:
    """The authors, conflicts, load limits and scores of an instance. Papers and agents are named by their indices."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.agent_at = {agent: position for position, agent in enumerate(instance.agents)}
        self.paper_at = {paper.id: position for position, paper in enumerate(instance.papers)}
        self.limits = [instance.loads.get(agent, instance.max_load) for agent in instance.agents]
        self.reviews = [paper.reviews for paper in instance.papers]
        self.authors = [[self.agent_at[agent] for agent in paper.authors] for paper in instance.papers]
        self.barred = [[self.agent_at[agent] for agent in paper.authors + paper.conflicts] for paper in instance.papers]
        self.papers_of: list[list[int]] = [[] for _ in instance.agents]
        for paper, authors in enumerate(self.authors):
            for author in authors:
                self.papers_of[author].append(paper)

    @cached_property
    def _stored(self) -> tuple[Any, Any]:
        """The instance's scores as floats, dense or sparse, and the few scores that have more digits than a float."""
        _, _, floats, _, _, _, long_scores = fields_of(self._instance)
        return floats, long_scores

    def score(self, paper: int, agent: int) -> Decimal:
        """Return the reviewer's score for the paper, as the exact decimal that the user wrote."""
        floats, long_scores = self._stored
        if agent in long_scores.get(paper, ()):
            return Decimal(long_scores[paper][agent])
        if not isinstance(floats, Sparse):
            return _shortest_decimal(floats[paper, agent])
        start, end = floats.starts[paper : paper + 2].tolist()
        at = start + int(floats.agents[start:end].searchsorted(agent))
        return _shortest_decimal(floats.values[at] if at < end and floats.agents[at] == agent else 0)

    def scores(self, paper: int, reviewers: Iterable[int]) -> list[Decimal]:
        """Return the scores of these reviewers for the paper, best first."""
        return sorted((self.score(paper, agent) for agent in reviewers), reverse=True)

    def best_scores(self, paper: int, available: NDArray[np.bool_], count: int) -> list[Decimal]:
        """Return the best `count` scores among the available agents who may review the paper, best first.

        The list is shorter if there are fewer such agents.
        """
        floats, long_scores = self._stored
        eligible = available.copy()
        eligible[self.barred[paper]] = False
        found = []
        for agent, score in long_scores.get(paper, {}).items():
            if eligible[agent]:
                found.append(score)
                eligible[agent] = False
        if isinstance(floats, Sparse):
            listed = slice(floats.starts[paper], floats.starts[paper + 1])
            row = floats.values[listed][eligible[floats.agents[listed]]]
            unlisted = int(np.count_nonzero(eligible)) - len(row)
            found += [Decimal(0)] * min(unlisted, count)
        else:
            row = floats[paper][eligible]
        # Converting a float to its exact decimal score keeps the order, so sort the floats and convert only the best
        # few.
        found += map(_shortest_decimal, np.sort(row)[-count:])
        return sorted(found, reverse=True)[:count]


def as_given(instance: Instance) -> AsGiven:
    """Return the instance's data as read independently of the searches. It is cached on the instance."""
    kept = vars(instance)
    if "_as_given" not in kept:
        kept["_as_given"] = AsGiven(instance)
    reading: AsGiven = kept["_as_given"]
    return reading


def _shortest_decimal(score: float) -> Decimal:
    return Decimal(repr(float(score)))
