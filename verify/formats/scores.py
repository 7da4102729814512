"""The scores that one file gives. Pairs are a paper's position and an agent's."""

from dataclasses import dataclass, field
from decimal import Decimal

import numpy as np
from numpy.typing import NDArray

from cobra import Instance
from cobra.scores import Matrix, Pair
from cobra.storage import Positions, Stored, from_dense, from_entries
from verify.formats.ids import Names


@dataclass
class Scores:
    papers: Names
    agents: Names
    values: Matrix
    """Papers by agents, or one for each of `pairs`."""
    pairs: tuple[Positions, Positions] | None = None
    """The papers and agents that have a score, unless all do. No pair comes twice."""
    digits: dict[Pair, Decimal] = field(default_factory=dict)
    authors: set[Pair] = field(default_factory=set)
    conflicts: set[Pair] = field(default_factory=set)
    unconfirmed: set[Pair] = field(default_factory=set)
    """Conflicts that a reviewer has declared, and no chair has confirmed."""
    long: bool = False
    """They come a pair a row, so they may omit a paper or a reviewer, and their order means nothing."""
    verbatim: bool = False
    """The ids come from JSON, and are compared exactly."""
    hotcrp: bool = False
    assumed_order: bool = False
    """Nothing but custom said which column holds the papers."""

    @classmethod
    def numbered(cls, matrix: Matrix) -> "Scores":
        papers, agents = matrix.shape
        return cls(Names(f"p{at}" for at in range(papers)), Names(f"r{at}" for at in range(agents)), matrix)

    @classmethod
    def of(cls, instance: Instance) -> "Scores":
        """For an instance without rankings, whose scores would change with its conflicts."""
        at, long = instance.view.agent_at, instance.view.long_scores()
        papers, agents, values = instance.view.entries()
        tiny = np.array([pair for pair, score in long.items() if not float(score)], dtype=np.int32).reshape(-1, 2)
        return cls(
            Names(paper.id for paper in instance.papers),
            Names(instance.agents),
            np.append(values, np.zeros(len(tiny))),
            (np.append(papers, tiny[:, 0]), np.append(agents, tiny[:, 1])),
            digits=long,
            authors={(p, a) for p, authors in enumerate(instance.view.authors) for a in authors},
            conflicts={(p, at[a]) for p, paper in enumerate(instance.papers) for a in paper.conflicts},
            verbatim=True,
        )

    def keep(self, given: NDArray[np.bool_]) -> None:
        """Only these cells of the matrix were given."""
        if not given.all():
            papers, agents = given.nonzero()
            self.values, self.pairs = self.values[given], (papers.astype(np.int32), agents.astype(np.int32))

    def listed(self) -> tuple[Positions, Positions, Matrix]:
        if self.pairs is not None:
            return *self.pairs, self.values
        papers, agents = np.indices(self.values.shape, dtype=np.int32)
        return papers.ravel(), agents.ravel(), self.values.ravel()

    def stored(self, papers: int, agents: int) -> Stored:
        """Whatever has no score here, later papers and agents included, scores 0."""
        if self.pairs is None and self.values.shape == (papers, agents):
            return from_dense(self.values)
        return from_entries((papers, agents), *self.listed())
