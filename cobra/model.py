"""The general model: co-authors, conflicts, unequal loads and review counts."""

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
    """An immutable conference. Build one with `from_dict` or `from_matrix`.

    Its methods take ids, and those of `view` take positions in `papers` and `agents`.
    """

    agents: tuple[str, ...]
    papers: tuple[Paper, ...]
    matrix: Matrix
    """Read-only, papers by agents: the float nearest to each score. Where most are 0, it is built when asked for."""
    reviews_per_paper: int
    max_load: int
    loads: Mapping[str, int] = field(default_factory=dict)
    """The limits that differ from `max_load`."""
    _digits: Digits = field(default_factory=dict)
    """The few scores that have more digits than a float."""
    _scores: Stored = field(init=False)
    """The floats as they are stored, dense or sparse."""

    def __post_init__(self) -> None:
        own = {agent: limit for agent, limit in self.loads.items() if limit != self.max_load}
        object.__setattr__(self, "loads", MappingProxyType(own))
        digits = {paper: MappingProxyType(dict(row)) for paper, row in self._digits.items()}
        object.__setattr__(self, "_digits", MappingProxyType(digits))
        scores = cast(Stored, self.matrix)
        object.__setattr__(self, "_scores", scores)
        if isinstance(scores, Sparse):
            del vars(self)["matrix"]
        values = _read_only(scores.values if isinstance(scores, Sparse) else scores)
        if values.size and not -MAX_SCORE <= values.min() <= values.max() <= MAX_SCORE:
            papers, agents, values = entries(scores)
            at = np.argmin(np.abs(values) <= MAX_SCORE)
            raise InputError(
                f"the score of reviewer {self.agents[agents[at]]!r} for paper {self.papers[papers[at]].id!r} is "
                f"{values[at]}. Give a finite number of size at most {MAX_SCORE:g}."
            )

    if not TYPE_CHECKING:  # which would then let any attribute pass

        def __getattr__(self, name: str) -> Matrix:
            if name != "matrix":
                raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}", name=name, obj=self)
            return vars(self).setdefault(name, _read_only(dense(self._scores.shape, *entries(self._scores))))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Instance":
        """Read the JSON form, or raise `InputError`."""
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
        """From scores and 0/1 masks, each papers by agents. A count is one number, or one for each paper or agent.

        The ids are `papers` and `agents`, or a data frame's labels, or else p0, p1, ... and r0, r1, ...
        """
        return cls(**read_matrices(scores, authors, conflicts, reviews, max_load, papers, agents))

    def to_dict(self) -> dict[str, Any]:
        """The JSON form. A score that no float can carry comes as a `Decimal`."""
        return write_instance(self.view, **self._arguments())

    def load(self, agent: str) -> int:
        """The most papers that this agent may review."""
        return self.view.limits[self.view.agent_at[agent]]

    def score(self, paper: str, agent: str) -> Exact:
        """The exact score of a reviewer for a paper."""
        return self.view.score(self.view.paper_at[paper], self.view.agent_at[agent])

    def ranking(self, paper: str) -> list[str]:
        """The agents who may review this paper, best first. Ties are in the order of `agents`."""
        return [self.agents[agent] for tier in self.view.tiers(self.view.paper_at[paper]) for agent in tier]

    def papers_of(self, agent: str) -> list[str]:
        """The ids of the papers that this agent wrote."""
        return [self.papers[paper].id for paper in self.view.papers_of[self.view.agent_at[agent]]]

    @cached_property
    def view(self) -> View:
        """The same instance, by position."""
        limits = (self.loads.get(agent, self.max_load) for agent in self.agents)
        return View(self.agents, self.papers, limits, self._scores, self._digits)

    @cached_property
    def eligible(self) -> NDArray[np.bool_]:
        """Read-only, papers by agents: True unless she is an author of the paper or has a conflict with it."""
        return _read_only(~self._mask(self.view.barred))

    @cached_property
    def authorship(self) -> NDArray[np.bool_]:
        """Read-only, papers by agents: True if she is an author of the paper."""
        return _read_only(self._mask(self.view.authors))

    @cached_property
    def limits(self) -> NDArray[np.int64]:
        """Read-only: the most papers that each agent may review."""
        return _read_only(np.array(self.view.limits, dtype=np.int64))

    @cached_property
    def review_counts(self) -> NDArray[np.int64]:
        """Read-only: how many reviewers each paper needs."""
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
        """Return the constructor's arguments by name. Parts, pickles, cache keys and JSON all start from these."""
        names = [declared.name for declared in fields(Instance) if declared.init]
        return {name: self._scores if name == "matrix" else _as_dicts(getattr(self, name)) for name in names}

    def _mask(self, agents_of_each: Iterable[Iterable[int]]) -> NDArray[np.bool_]:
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
