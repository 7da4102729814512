"""Instances made from others. Papers and agents are positions here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from cobra.model import Instance
from cobra.scores import Pair, borda, by_paper
from cobra.storage import Sparse, Stored, from_entries


def changed(instance: Instance, scores: Stored | None = None, **fields: Any) -> Instance:
    """As `dataclasses.replace`, which would build the whole matrix of a sparse instance."""
    matrix: Any = instance._scores if scores is None else scores
    return replace(instance, matrix=matrix, **fields)


def part(instance: Instance, papers: Sequence[int], agents: Sequence[int]) -> Instance:
    """The conference of just these papers and agents."""
    kept = {instance.agents[agent] for agent in agents}
    at = {agent: new for new, agent in enumerate(agents)}
    matrix: Any = _scores_of(instance, papers, agents)
    remaining, digits = [], {}
    for row, old in enumerate(papers):
        paper = instance.papers[old]
        authors, conflicts = (tuple(a for a in ids if a in kept) for ids in (paper.authors, paper.conflicts))
        remaining.append(replace(paper, authors=authors, conflicts=conflicts))
        if paper.ranked:
            tiers = [[at[a] for a in tier if a in at] for tier in instance.view.tiers(old)]
            matrix[row] = borda(tiers, [a for tier in tiers for a in tier], len(agents))
        elif old in instance._digits:
            digits[row] = {at[a]: score for a, score in instance._digits[old].items() if a in at}
    names = tuple(instance.agents[agent] for agent in agents)
    loads = {agent: limit for agent, limit in instance.loads.items() if agent in kept}
    return Instance(names, tuple(remaining), matrix, instance.reviews_per_paper, instance.max_load, loads, digits)


def _scores_of(instance: Instance, papers: Sequence[int], agents: Sequence[int]) -> Stored:
    if not isinstance(scores := instance._scores, Sparse):
        return scores[np.ix_(papers, agents)]
    at = np.full(len(instance.agents), -1, dtype=np.int32)
    at[list(agents)] = range(len(agents))
    listed = [scores.listed(paper) for paper in papers]
    if not listed or any(instance.papers[paper].ranked for paper in papers):  # their rows are rewritten
        return np.array([scores[paper][list(agents)] for paper in papers]).reshape(len(papers), len(agents))
    columns, values = (np.concatenate(side) for side in zip(*listed, strict=True))
    rows, columns = np.repeat(np.arange(len(papers), dtype=np.int32), [len(some) for some, _ in listed]), at[columns]
    kept = columns >= 0
    return from_entries((len(papers), len(agents)), rows[kept], columns[kept], values[kept])


def rescored(instance: Instance, scores: Mapping[Pair, float | Decimal]) -> Instance:
    """The same but for these scores, given as `view.as_written` gives them."""
    pairs = np.array(list(scores), dtype=np.int64).reshape(-1, 2)
    new: tuple[Any, ...] = pairs[:, 0], pairs[:, 1], np.array([float(score) for score in scores.values()])
    matrix: Any = instance._scores
    if isinstance(matrix, Sparse):
        old, width = instance.view.entries(), len(instance.agents)
        kept = ~np.isin(old[0].astype(np.int64) * width + old[1], new[0] * width + new[1])
        matrix = from_entries(matrix.shape, *(np.append(old[side][kept], new[side]) for side in range(3)))
    else:
        matrix = matrix.copy()
        matrix[new[:2]] = new[2]
    long = {
        pair: score for pair, score in (instance.view.long_scores() | dict(scores)).items() if type(score) is Decimal
    }
    return changed(instance, matrix, _digits=by_paper(long))


def floored(instance: Instance) -> Instance:
    """Negative scores become 0."""
    long = {pair: score for pair, score in instance.view.long_scores().items() if score > 0}
    if isinstance(matrix := instance._scores, Sparse):
        papers, agents, values = instance.view.entries()
        matrix = Sparse.of(matrix.shape, papers, agents, np.maximum(values, 0))
    else:
        matrix = np.maximum(matrix, 0)
    return changed(instance, matrix, _digits=by_paper(long))


def fields_of(instance: Instance) -> tuple[Any, ...]:
    """The arguments that would build it again."""
    return instance._fields()
