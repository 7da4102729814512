"""Instances made from others. Papers and agents are positions here."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal

import numpy as np

from cobra.model import Instance
from cobra.scores import Pair, borda, by_paper


def part(instance: Instance, papers: Sequence[int], agents: Sequence[int]) -> Instance:
    """The conference of just these papers and agents."""
    kept = {instance.agents[agent] for agent in agents}
    at = {agent: new for new, agent in enumerate(agents)}
    matrix = instance.matrix[np.ix_(papers, agents)]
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


def rescored(instance: Instance, scores: Mapping[Pair, float | Decimal]) -> Instance:
    """The same but for these scores, given as `view.as_written` gives them."""
    matrix = instance.matrix.copy()
    for pair, score in scores.items():
        matrix[pair] = float(score)
    long = {
        pair: score for pair, score in (instance.view.long_scores() | dict(scores)).items() if type(score) is Decimal
    }
    return replace(instance, matrix=matrix, _digits=by_paper(long))


def floored(instance: Instance) -> Instance:
    """Negative scores become 0."""
    long = {pair: score for pair, score in instance.view.long_scores().items() if score > 0}
    return replace(instance, matrix=np.maximum(instance.matrix, 0), _digits=by_paper(long))
