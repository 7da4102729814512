"""`Instance`, a conference in the general model: with co-authors, conflicts, and unequal loads and review counts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cobra.document import read_instance, write_instance
from cobra.errors import InputError
from cobra.limits import require_matrix
from cobra.matrices import read_matrices
from cobra.paper import Paper
from cobra.scores import MAX_SCORE, Digits, Exact, Matrix
from cobra.storage import Sparse, Stored, dense, entries
from cobra.view import Assignment as Assignment
from cobra.view import View


@dataclass(frozen=True, eq=False, repr=False)
class Instance:
    """An immutable conference. Build one with `from_dict` or `from_matrix`, which check their input.

    An agent is a person, who may write papers, review papers, or both. The methods of an instance take ids, and the
    methods of its `view` take positions in `papers` and `agents`.

    Attributes:
        agents: The ids of the agents.
        papers: The submissions.
        matrix: A read-only array, papers by agents, of the float nearest to each score. If most scores are 0, the array
            is built only when it is first asked for.
        reviews_per_paper: The default number of reviewers for a paper. `Paper.reviews` has each paper's own number.
        max_load: The default for the most papers that an agent may review.
        loads: The load limits that differ from `max_load`, by agent's id.

    Example:
        >>> import cobra
        >>> instance = cobra.Instance.from_matrix(
        ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
        ... )
        >>> instance.agents, instance.matrix.shape
        (('r0', 'r1', 'r2'), (2, 3))
    """

    agents: tuple[str, ...]
    papers: tuple[Paper, ...]
    matrix: Matrix
    reviews_per_paper: int
    max_load: int
    loads: Mapping[str, int] = field(default_factory=dict)
    _digits: Digits = field(default_factory=dict)
    """The exact values of the few scores that have more digits than a float holds, by paper and agent."""
    _scores: Stored = field(init=False)
    """The scores as floats, in the form in which they are stored: a dense array or a `Sparse`."""

    def __post_init__(self) -> None:
        own = {agent: limit for agent, limit in self.loads.items() if limit != self.max_load}
        object.__setattr__(self, "loads", MappingProxyType(own))
        digits = {paper: MappingProxyType(dict(row)) for paper, row in self._digits.items()}
        object.__setattr__(self, "_digits", MappingProxyType(digits))
        scores = cast(Stored, self.matrix)
        object.__setattr__(self, "_scores", scores)
        if isinstance(scores, Sparse):
            del vars(self)["matrix"]
        values = scores.values if isinstance(scores, Sparse) else scores
        values.flags.writeable = False
        if values.size and not -MAX_SCORE <= values.min() <= values.max() <= MAX_SCORE:
            papers, agents, values = entries(scores)
            at = np.argmin(np.abs(values) <= MAX_SCORE)
            raise InputError(
                f"the score of reviewer {self.agents[agents[at]]!r} for paper {self.papers[papers[at]].id!r} is "
                f"{values[at]}. Give a finite number of size at most {MAX_SCORE:g}."
            )

    if not TYPE_CHECKING:  # A type checker that saw `__getattr__` would accept any misspelt attribute.

        def __getattr__(self, name: str) -> Matrix:
            if name != "matrix":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            return vars(self).setdefault(name, _read_only(dense(self._scores.shape, *entries(self._scores))))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Build an instance from its JSON form, which docs/json.md describes.

        Parameters:
            data: A mapping with the keys "reviews_per_paper", "max_load", "agents" and "papers", and optionally "loads"
                and "format".

        Returns:
            The instance.

        Raises:
            InputError: A key is missing or unknown, or a value cannot be used.

        Example:
            >>> import cobra
            >>> paper = {"id": "auctions", "authors": ["ann"], "scores": {"bo": 0.5}}
            >>> data = {"reviews_per_paper": 1, "max_load": 1, "agents": ["ann", "bo"], "papers": [paper]}
            >>> cobra.Instance.from_dict(data).papers_of("ann")
            ['auctions']
        """
        return cls(**read_instance(data))

    @classmethod
    def from_matrix(
        cls,
        scores: ArrayLike,
        *,
        authors: ArrayLike,
        reviews: ArrayLike,
        max_load: ArrayLike,
        conflicts: ArrayLike | None = None,
        papers: Sequence[str] | None = None,
        agents: Sequence[str] | None = None,
    ) -> "Instance":
        """Build an instance from matrices of papers by agents.

        Each matrix may be an array, nested lists, a data frame or a SciPy sparse matrix.

        Parameters:
            scores: How well each agent suits each paper as a reviewer. Higher is better.
            authors: 1 where the agent wrote the paper, and 0 elsewhere.
            reviews: How many reviewers a paper needs, as one number or as a number for each paper.
            max_load: The most papers that an agent may review, as one number or as a number for each agent.
            conflicts: 1 where the agent has a conflict of interest with the paper, and 0 elsewhere.
            papers: The ids of the papers. The default is the index of a data frame of scores, or else p0, p1, ...
            agents: The ids of the agents. The default is the columns of such a data frame, or else r0, r1, ...

        Returns:
            The instance.

        Raises:
            InputError: The shapes or labels do not match, or a score, mark, count or id cannot be used.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.papers_of("r1")
            ['p1']
        """
        return cls(**read_matrices(scores, authors, conflicts, reviews, max_load, papers, agents))

    def to_dict(self) -> dict[str, Any]:
        """Give the instance's JSON form, which `from_dict` reads.

        Returns:
            A new dict. A score that has more digits than a float holds is a `Decimal` in it.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.to_dict()["papers"][0]
            {'id': 'p0', 'authors': ['r0'], 'scores': {'r1': 0.9, 'r2': 0.2}}
        """
        return write_instance(self.view, **self._arguments())

    def load(self, agent: str) -> int:
        """Look up an agent's load limit.

        Parameters:
            agent: The agent's id.

        Returns:
            The most papers that the agent may review.

        Raises:
            KeyError: No agent has this id.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.load("r2")
            1
        """
        return self.view.limits[self.view.agent_at[agent]]

    def score(self, paper: str, agent: str) -> Exact:
        """Look up the exact score of a reviewer for a paper.

        Parameters:
            paper: The paper's id.
            agent: The reviewer's id.

        Returns:
            The decimal that was written, as an `int` or a `Fraction`. A pair that was given no score has 0.

        Raises:
            KeyError: No paper or no agent has that id.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.score("p0", "r1")
            Fraction(9, 10)
        """
        return self.view.score(self.view.paper_at[paper], self.view.agent_at[agent])

    def ranking(self, paper: str) -> list[str]:
        """Rank the agents who may review a paper.

        Parameters:
            paper: The paper's id.

        Returns:
            The agents' ids, best first. Tied agents are in the order of `agents`.

        Raises:
            KeyError: No paper has this id.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.ranking("p0")
            ['r1', 'r2']
        """
        return [self.agents[agent] for tier in self.view.tiers(self.view.paper_at[paper]) for agent in tier]

    def papers_of(self, agent: str) -> list[str]:
        """List the papers that an agent wrote.

        Parameters:
            agent: The agent's id.

        Returns:
            The papers' ids, in the order of `papers`.

        Raises:
            KeyError: No agent has this id.

        Example:
            >>> import cobra
            >>> instance = cobra.Instance.from_matrix(
            ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
            ... )
            >>> instance.papers_of("r0")
            ['p0']
        """
        return [self.papers[paper].id for paper in self.view.papers_of[self.view.agent_at[agent]]]

    @cached_property
    def view(self) -> View:
        """The same instance, with papers and agents given by their index in `papers` and `agents` instead of by id."""
        limits = (self.loads.get(agent, self.max_load) for agent in self.agents)
        return View(self.agents, self.papers, limits, self._scores, self._digits)

    @cached_property
    def eligible(self) -> NDArray[np.bool_]:
        """A read-only array, papers by agents: True unless the agent wrote the paper or has a conflict with it."""
        return _read_only(~self._mask(self.view.barred))

    @cached_property
    def authorship(self) -> NDArray[np.bool_]:
        """A read-only array, papers by agents: True where the agent wrote the paper."""
        return _read_only(self._mask(self.view.authors))

    @cached_property
    def limits(self) -> NDArray[np.int64]:
        """A read-only array of the most papers that each agent may review."""
        return _read_only(np.array(self.view.limits, dtype=np.int64))

    @cached_property
    def review_counts(self) -> NDArray[np.int64]:
        """A read-only array of how many reviewers each paper needs."""
        return _read_only(np.array([paper.reviews for paper in self.papers], dtype=np.int64))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Instance) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.agents)

    def __repr__(self) -> str:
        if len(self.papers) * len(self.agents) > 400:
            return f"<Instance of {len(self.agents)} agents and {len(self.papers)} papers>"
        return f"Instance.from_dict({self.to_dict()!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Instance, tuple(self._arguments().values())

    def _arguments(self) -> dict[str, Any]:
        """Return the constructor's arguments by name. Sub-conferences, pickles, cache keys and JSON are built on it."""
        names = [declared.name for declared in fields(Instance) if declared.init]
        return {name: self._scores if name == "matrix" else _as_dicts(getattr(self, name)) for name in names}

    def _mask(self, agents_of_each: Iterable[Iterable[int]]) -> NDArray[np.bool_]:
        """Return a Boolean matrix, papers by agents, that is True at the agents listed for each paper."""
        require_matrix(len(self.papers), len(self.agents))
        mask = np.zeros((len(self.papers), len(self.agents)), dtype=bool)
        for row, agents in zip(mask, agents_of_each, strict=True):
            row[list(agents)] = True
        return mask


def _as_dicts(value: Any) -> Any:
    """Turn read-only mappings, which cannot be pickled, into dicts. Any other value is returned as it is."""
    return {key: _as_dicts(item) for key, item in value.items()} if isinstance(value, Mapping) else value


def _read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array
