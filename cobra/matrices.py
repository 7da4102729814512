"""Read instances and assignments from arrays, data frames and SciPy's sparse matrices, all papers by agents.

A parameter named `place` is the name of the argument that is being read, for use in error messages.
"""

from collections.abc import Callable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra.document import read_ids
from cobra.errors import InputError
from cobra.limits import read_count, require_size
from cobra.paper import Paper
from cobra.scores import MAX_SCORE, Matrix, Pair, by_paper, split_score
from cobra.storage import Stored, from_dense, from_entries

Ids = Sequence[str]


def read_matrices(
    scores: Any, authors: Any, conflicts: Any, reviews: Any, max_load: Any, papers: Any, agents: Any
) -> dict[str, Any]:
    """Check the arguments of `Instance.from_matrix`, and return the keyword arguments of `Instance`."""
    rows, columns = (scores if _is_listed(scores) else _array(scores, "scores")).shape
    require_size(rows, columns)
    paper_ids = _ids(_labels(scores, "index") if papers is None else papers, "papers", "p", rows)
    agent_ids = _ids(_labels(scores, "columns") if agents is None else agents, "agents", "r", columns)
    matrix, long = _stored(scores, paper_ids, agent_ids)
    written = marked(authors, "authors", paper_ids, agent_ids)
    barred = [[]] * rows if conflicts is None else marked(conflicts, "conflicts", paper_ids, agent_ids)
    counts, limits = _counts(reviews, "reviews", paper_ids, least=1), _counts(max_load, "max_load", agent_ids, least=0)
    entries = tuple(
        Paper(name, tuple(own), count, tuple(agent for agent in others if agent not in own))
        for name, own, count, others in zip(paper_ids, written, counts, barred, strict=True)
    )
    loads = dict(zip(agent_ids, limits, strict=True))
    numbers = {"reviews_per_paper": max(counts), "max_load": max(limits), "loads": loads}
    return {"agents": agent_ids, "papers": entries, "matrix": matrix, "_digits": by_paper(long), **numbers}


def marked(mask: Any, place: str, papers: Ids, agents: Ids) -> list[list[str]]:
    """Return, for each paper, the ids of the agents at whom a matrix of 0 and 1 has a 1."""
    found: list[list[str]] = [[] for _ in papers]
    if _is_listed(mask):
        listed = _listed(mask, place, papers, agents)
    else:
        marks = _aligned(mask, place, papers, agents)
        listed = (*(at := (marks != 0).nonzero()), marks[at])
    for paper, agent, mark in zip(*(side.tolist() for side in listed), strict=True):
        if mark != 1:
            raise InputError(f"{place}: [{paper}, {agent}] is {mark}. Give a matrix of only 0 and 1.")
        found[paper].append(agents[agent])
    return found


def exact_matrix(scores: NDArray[Any], place: str, papers: Ids, agents: Ids) -> tuple[Matrix, dict[Pair, Decimal]]:
    """Return the scores as 64-bit floats, and the exact values of the scores that those floats round.

    A given float of any width stands for its shortest decimal form, so a 32-bit 0.1 is read as 0.1.
    """
    return _exact(scores, place, papers, agents, lambda at: (at[0], at[1]))


def _stored(scores: Any, papers: Ids, agents: Ids) -> tuple[Stored, dict[Pair, Decimal]]:
    """Return the scores as a dense or sparse matrix of floats, and the exact values of any that the floats round."""
    if not _is_listed(scores):
        matrix, long = exact_matrix(_aligned(scores, "scores", papers, agents), "scores", papers, agents)
        return from_dense(matrix), long
    rows, columns, values = _listed(scores, "scores", papers, agents)
    values, long = _exact(values, "scores", papers, agents, lambda at: (rows.item(*at), columns.item(*at)))
    return from_entries((len(papers), len(agents)), rows, columns, values), long


def _exact(
    scores: NDArray[Any], place: str, papers: Ids, agents: Ids, pair_at: Callable[[tuple[int, ...]], Pair]
) -> tuple[Matrix, dict[Pair, Decimal]]:
    """Return an array of scores, of any shape, as floats, and the exact values of the scores that the floats round.

    `pair_at` gives the paper and the agent for an index into the array.
    """
    kind, width = scores.dtype.kind, scores.dtype.itemsize
    with np.errstate(all="ignore"):
        matrix = np.zeros(scores.shape) if kind == "O" else np.array(scores, dtype=float, order="C")
    for at in map(tuple, np.argwhere(~(np.abs(matrix) <= MAX_SCORE))[:1].tolist()):
        paper, agent = pair_at(at)
        raise InputError(
            f"{place}: the score of reviewer {agents[agent]} for paper {papers[paper]} is {scores[at]}. "
            f"Give a finite number of size at most {MAX_SCORE:g}."
        )
    if kind == "f" and width < 8:
        values, inverse = np.unique(scores, return_inverse=True)
        matrix[:] = values.astype(str).astype(float)[inverse].reshape(matrix.shape)
    long = {}
    if kind != "f" or width > 8:
        for at in map(tuple, np.argwhere(scores != 0 if kind in "fO" else np.abs(matrix) >= 2**53).tolist()):
            paper, agent = pair_at(at)
            matrix[at], digits = split_score(scores[at], f"{place}, reviewer {agents[agent]} for paper {papers[paper]}")
            if digits is not None:
                long[paper, agent] = digits
    return matrix, long


def _is_listed(value: Any) -> bool:
    """Return whether the value is a SciPy sparse matrix of numbers, without importing SciPy."""
    return hasattr(value, "tocsr") and len(value.shape) == 2 and all(value.shape) and value.dtype.kind in "biuf"


def _listed(value: Any, place: str, papers: Ids, agents: Ids) -> tuple[NDArray[Any], ...]:
    """Return the rows, columns and values of a sparse matrix's non-zero entries. Repeated entries are added up."""
    _require_shape(value.shape, place, papers, agents)
    rows = value.tocsr(copy=True)
    rows.sum_duplicates()
    rows.eliminate_zeros()
    return np.repeat(np.arange(len(papers)), np.diff(rows.indptr)), rows.indices, rows.data


def _require_shape(given: tuple[int, ...], place: str, papers: Ids, agents: Ids) -> None:
    if given != (shape := (len(papers), len(agents))):
        hint = " Transpose it." if given == shape[::-1] else ""
        raise InputError(f"{place}: the shape is {given}. Give {shape}, which is papers by agents.{hint}")


def _array(value: Any, place: str) -> NDArray[Any]:
    """Return an array, nested lists or a data frame as a two-dimensional array, or raise `InputError`."""
    if np.ma.is_masked(value):
        raise InputError(f"{place}: some entries are masked. Give them a value, as with .filled(0).")
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        array = np.empty(0)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biufO":
        raise InputError(f"{place}: got {value!r:.40}. Give a matrix of numbers, with a row for each paper.")
    return array


def _aligned(value: Any, place: str, papers: Ids, agents: Ids) -> NDArray[Any]:
    """Return the value as an array of papers by agents. A data frame is reordered so that its labels match the ids."""
    array = _array(value, place)
    _require_shape(array.shape, place, papers, agents)
    for axis, (side, ids) in enumerate((("index", papers), ("columns", agents))):
        if labels := _labels(value, side):
            array = array.take(_positions(labels, ids, f"{place}.{side}"), axis)
    return array


def _labels(frame: Any, side: str) -> list[str] | None:
    """Return the labels of a data frame's "index" or "columns", or None if it has no labels of its own."""
    labels: Any = getattr(frame, side, None)
    # A frame that was given no labels is numbered 0, 1, 2, ... by pandas, and those numbers are not ids.
    numbered = type(labels).__name__ == "RangeIndex" and list(labels[:2]) in ([0], [0, 1])
    return [str(label) for label in labels] if hasattr(labels, "tolist") and not numbered else None


def _positions(labels: Ids, ids: Ids, place: str) -> list[int]:
    """Return the position of each id among a data frame's labels."""
    at = {label: position for position, label in enumerate(labels)}
    if lacking := [name for name in ids if name not in at]:
        raise InputError(
            f"{place}: it has labels, and none is {lacking[0]!r}. Use the same ids, or give .to_numpy(). "
            "A data frame is matched to papers and agents by its labels, and an array by position."
        )
    return [at[name] for name in ids]


def _ids(given: Any, place: str, prefix: str, count: int) -> tuple[str, ...]:
    """Return the given ids after checking them or, if none are given, ids made of the prefix and a number."""
    if given is None:
        return tuple(f"{prefix}{at}" for at in range(count))
    ids = read_ids(given.tolist() if hasattr(given, "tolist") else given, place)
    if len(ids) != count:
        raise InputError(f"{place}: got {len(ids)} ids, and the scores have {count} {place}. Give one for each.")
    return ids


def _counts(given: Any, place: str, ids: Ids, *, least: int) -> list[int]:
    """Return a count for each id, given either one number for all of them or one number for each."""
    values = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(values, list | tuple):
        return [read_count(values, place, least=least)] * len(ids)
    if len(values) != len(ids):
        raise InputError(f"{place}: got {len(values)} counts. Give one number, or a list of {len(ids)}.")
    order = _positions(labels, ids, f"{place}.index") if (labels := _labels(given, "index")) else range(len(ids))
    return [read_count(values[at], f"{place}[{at}]", least=least) for at in order]
