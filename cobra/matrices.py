"""Instances and assignments as arrays, always papers by agents."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cobra.document import Fields, read_ids
from cobra.errors import InputError
from cobra.limits import read_count, require_size
from cobra.paper import Paper
from cobra.scores import MAX_SCORE, Matrix, Pair, by_paper, split_score

Ids = Sequence[str]


def read_matrices(
    scores: Any, authors: Any, conflicts: Any, reviews: Any, max_load: Any, papers: Any, agents: Any
) -> Fields:
    rows, columns = _array(scores, "scores").shape
    require_size(rows, columns)
    paper_ids = _ids(_labels(scores, "index") if papers is None else papers, "papers", "p", rows)
    agent_ids = _ids(_labels(scores, "columns") if agents is None else agents, "agents", "r", columns)
    matrix, long = exact_matrix(_aligned(scores, "scores", paper_ids, agent_ids), "scores", paper_ids, agent_ids)
    written = marked(authors, "authors", paper_ids, agent_ids)
    barred = [[]] * rows if conflicts is None else marked(conflicts, "conflicts", paper_ids, agent_ids)
    counts, limits = _counts(reviews, "reviews", paper_ids, least=1), _counts(max_load, "max_load", agent_ids, least=0)
    entries = tuple(
        Paper(name, tuple(own), count, tuple(agent for agent in others if agent not in own))
        for name, own, count, others in zip(paper_ids, written, counts, barred, strict=True)
    )
    loads = dict(zip(agent_ids, limits, strict=True))
    return agent_ids, entries, matrix, max(counts), max(limits), loads, by_paper(long)


def marked(mask: Any, place: str, papers: Ids, agents: Ids) -> list[list[str]]:
    """For each paper, the agents at whom a matrix of 0 and 1 has 1."""
    marks = _aligned(mask, place, papers, agents)
    found: list[list[str]] = [[] for _ in papers]
    for paper, agent in np.argwhere(marks != 0).tolist():
        if marks[paper, agent] != 1:
            raise InputError(f"{place}: [{paper}, {agent}] is {marks[paper, agent]}. Give a matrix of only 0 and 1.")
        found[paper].append(agents[agent])
    return found


def exact_matrix(scores: NDArray[Any], place: str, papers: Ids, agents: Ids) -> tuple[Matrix, dict[Pair, Decimal]]:
    """A copy in floats, and the scores that it rounds. A float of any width means its shortest decimal form."""
    kind, width = scores.dtype.kind, scores.dtype.itemsize
    with np.errstate(all="ignore"):
        matrix = np.zeros(scores.shape) if kind == "O" else np.array(scores, dtype=float, order="C")
    for paper, agent in np.argwhere(~(np.abs(matrix) <= MAX_SCORE))[:1]:
        raise InputError(
            f"{place}: the score of reviewer {agents[agent]} for paper {papers[paper]} is {scores[paper, agent]}. "
            f"Give a finite number of size at most {MAX_SCORE:g}."
        )
    if kind == "f" and width < 8:
        values, at = np.unique(scores, return_inverse=True)
        matrix[:] = values.astype(str).astype(float)[at].reshape(matrix.shape)
    long = {}
    if kind != "f" or width > 8:
        for paper, agent in np.argwhere(scores != 0 if kind in "fO" else np.abs(matrix) >= 2**53).tolist():
            pair = f"{place}, reviewer {agents[agent]} for paper {papers[paper]}"
            matrix[paper, agent], digits = split_score(scores[paper, agent], pair)
            if digits is not None:
                long[paper, agent] = digits
    return matrix, long


def _array(value: Any, place: str) -> NDArray[Any]:
    """From an array, nested lists, a SciPy sparse matrix or a data frame."""
    if np.ma.is_masked(value):
        raise InputError(f"{place}: some entries are masked. Give them a value, as with .filled(0).")
    try:
        array = np.asarray(value.toarray() if hasattr(value, "toarray") else value)
    except (ValueError, TypeError):
        array = np.empty(0)
    if array.ndim != 2 or not array.size or array.dtype.kind not in "biufO":
        raise InputError(f"{place}: got {value!r:.40}. Give a matrix of numbers, with a row for each paper.")
    return array


def _aligned(value: Any, place: str, papers: Ids, agents: Ids) -> NDArray[Any]:
    array, shape = _array(value, place), (len(papers), len(agents))
    if array.shape != shape:
        hint = " Transpose it." if array.shape == shape[::-1] else ""
        raise InputError(f"{place}: the shape is {array.shape}. Give {shape}, which is papers by agents.{hint}")
    for axis, (side, ids) in enumerate((("index", papers), ("columns", agents))):
        if labels := _labels(value, side):
            array = array.take(_positions(labels, ids, f"{place}.{side}"), axis)
    return array


def _labels(frame: Any, side: str) -> list[str] | None:
    """A data frame's own ids, which count for more than its order."""
    labels: Any = getattr(frame, side, None)
    numbered = type(labels).__name__ == "RangeIndex" and list(labels[:2]) in ([0], [0, 1])  # as pandas does by default
    return [str(label) for label in labels] if hasattr(labels, "tolist") and not numbered else None


def _positions(labels: Ids, ids: Ids, place: str) -> list[int]:
    at = {label: position for position, label in enumerate(labels)}
    for lacking in (name for name in ids if name not in at):
        raise InputError(f"{place}: it has labels, and none is {lacking!r}. Use the same ids, or give .to_numpy().")
    return [at[name] for name in ids]


def _ids(given: Any, place: str, prefix: str, count: int) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{at}" for at in range(count))
    ids = read_ids(given.tolist() if hasattr(given, "tolist") else given, place)
    if len(ids) != count:
        raise InputError(f"{place}: got {len(ids)} ids, and the scores have {count} {place}. Give one for each.")
    return ids


def _counts(given: Any, place: str, ids: Ids, *, least: int) -> list[int]:
    values = given.tolist() if hasattr(given, "tolist") else given
    if not isinstance(values, list | tuple):
        return [read_count(values, place, least=least)] * len(ids)
    if len(values) != len(ids):
        raise InputError(f"{place}: got {len(values)} counts. Give one number, or a list of {len(ids)}.")
    order = _positions(labels, ids, f"{place}.index") if (labels := _labels(given, "index")) else range(len(ids))
    return [read_count(values[at], f"{place}[{at}]", least=least) for at in order]
