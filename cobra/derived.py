"""Makes changed copies, sub-conferences and cache keys of an instance. Papers and agents are indices, not ids.

Everything here follows the fields that `Instance` and `Paper` declare, so a new field cannot be lost in silence.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from cobra.model import Instance
from cobra.paper import Paper
from cobra.scores import Pair, borda, by_paper
from cobra.storage import Sparse, Stored, from_entries


def changed(instance: Instance, scores: Stored | None = None, **fields: Any) -> Instance:
    """Return a copy of the instance with other scores or fields.

    Use this instead of `dataclasses.replace`, which would build the whole matrix of a sparse instance.
    """
    matrix: Any = instance._scores if scores is None else scores
    return replace(instance, matrix=matrix, **fields)


def part(instance: Instance, papers: Sequence[int], agents: Sequence[int]) -> Instance:
    """Return the conference that has only the given papers and agents, in the given order."""
    at = {agent: new for new, agent in enumerate(agents)}
    stays = {name: agent in at for agent, name in enumerate(instance.agents)}
    matrix: Any = _scores_of(instance, papers, agents)
    kept_papers, digits = [], {}
    for row, old in enumerate(papers):
        paper = instance.papers[old]
        kept_papers.append(Paper(**_restricted(vars(paper), stays)))
        if paper.ranked:
            tiers = [[at[a] for a in tier if a in at] for tier in instance.view.tiers(old)]
            matrix[row] = borda(tiers, [a for tier in tiers for a in tier], len(agents))
        elif old in instance._digits:
            digits[row] = {at[a]: score for a, score in instance._digits[old].items() if a in at}
    names = tuple(instance.agents[agent] for agent in agents)
    rebuilt: dict[str, Any] = {"agents": names, "papers": tuple(kept_papers), "matrix": matrix, "_digits": digits}
    others = {name: value for name, value in instance._arguments().items() if name not in rebuilt}
    return Instance(**rebuilt, **_restricted(others, stays))


def _restricted(fields: Mapping[str, Any], stays: Mapping[str, bool]) -> dict[str, Any]:
    """Return the fields of an instance or a paper for a smaller conference, which has only some of the agents.

    `stays` says for each agent's id whether she is kept. A field that is a collection must hold agents' ids, as its
    items or its keys. Any other raises an error, so that whoever adds such a field has to say how to cut it down.
    """
    kept = dict(fields)
    for name, value in fields.items():
        if isinstance(value, int | float | str | np.number | None):
            continue
        if not isinstance(value, tuple | list | dict) or not all(agent in stays for agent in value):
            raise NotImplementedError(
                f"The field {name!r} holds something other than agents. Handle it in `part`. "
                "That function builds a conference from some of the papers and agents."
            )
        agents = tuple(agent for agent in value if stays[agent])
        kept[name] = {agent: value[agent] for agent in agents} if isinstance(value, dict) else agents
    return kept


def _scores_of(instance: Instance, papers: Sequence[int], agents: Sequence[int]) -> Stored:
    """Return a new copy of the scores between the given papers and agents."""
    if not isinstance(scores := instance._scores, Sparse):
        return scores[np.ix_(papers, agents)]
    at = np.full(len(instance.agents), -1, dtype=np.int32)
    at[list(agents)] = range(len(agents))
    listed = [scores.listed(paper) for paper in papers]
    if not listed or any(instance.papers[paper].ranked for paper in papers):
        # If a paper's scores come from a ranking, the caller recomputes them in place, which needs a dense matrix.
        return np.array([scores[paper][list(agents)] for paper in papers]).reshape(len(papers), len(agents))
    columns, values = (np.concatenate(side) for side in zip(*listed, strict=True))
    rows, columns = np.repeat(np.arange(len(papers), dtype=np.int32), [len(some) for some, _ in listed]), at[columns]
    kept = columns >= 0
    return from_entries((len(papers), len(agents)), rows[kept], columns[kept], values[kept])


def rescored(instance: Instance, scores: Mapping[Pair, float | Decimal]) -> Instance:
    """Return a copy of the instance with some scores replaced. Only a score too long for a float is a `Decimal`."""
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
    """Return a copy of the instance in which every negative score is 0."""
    long = {pair: score for pair, score in instance.view.long_scores().items() if score > 0}
    if isinstance(matrix := instance._scores, Sparse):
        papers, agents, values = instance.view.entries()
        matrix = Sparse.of(matrix.shape, papers, agents, np.maximum(values, 0))
    else:
        matrix = np.maximum(matrix, 0)
    return changed(instance, matrix, _digits=by_paper(long))


def fields_of(instance: Instance) -> tuple[Any, ...]:
    """Return the positional arguments with which `Instance` would build this instance again."""
    return tuple(instance._arguments().values())


def identity_of(instance: Instance) -> Hashable:
    """Return a cache key that covers every field of the instance. Dense and sparse scores give the same key."""
    scores = tuple(side.tobytes() for side in instance.view.entries())
    return _hashable(instance._arguments() | {"matrix": scores})


def _hashable(value: object) -> Hashable:
    """Turn dicts, nested or not, into frozen sets of their items. Any other value is returned as it is."""
    return frozenset((key, _hashable(item)) for key, item in value.items()) if isinstance(value, dict) else value
