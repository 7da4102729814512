"""The paper's reduction of a real conference to its model (its Section 4)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cobra import InputError, Instance
from cobra.derived import part, rescored
from cobra.scores import Pair, borda


@dataclass(frozen=True)
class Reduction:
    instance: Instance
    lifted: frozenset[tuple[str, str]]
    """Papers' former co-authors and conflicts, who are now ordinary reviewers with score 0."""
    summary: str

    def used(self, assignment: Mapping[str, Sequence[str]]) -> int:
        return sum((paper, agent) in self.lifted for paper, agents in assignment.items() for agent in agents)


def single_author(instance: Instance) -> Reduction:
    """One paper per agent and one agent per paper. The result need not be valid for the original."""
    known = any(paper.authors for paper in instance.papers)
    author = _matched(instance) if known else _greedy(instance)
    if not author:
        raise InputError("--single-author found no reviewer free of conflict for any paper. Check the conflicts.")
    kept = part(instance, sorted(author), sorted(author.values()))
    scores: dict[Pair, float] = {}
    papers, lifted = [], set()
    for row, (paper, old) in enumerate(zip(kept.papers, sorted(author), strict=True)):
        name = instance.agents[author[old]]
        for other in kept.view.barred[row] - {kept.view.agent_at[name]}:
            lifted.add((paper.id, kept.agents[other]))
            scores[row, other] = 0
        if paper.ranked:
            others = [agent for agent in range(len(kept.agents)) if kept.agents[agent] != name]
            counts = borda(kept.view.tiers(row), others, len(kept.agents))
            scores |= {(row, agent): count for agent, count in enumerate(counts.tolist())}
        papers.append(replace(paper, authors=(name,), conflicts=(), reviews=instance.reviews_per_paper))
    summary = (
        f"Reduced to single authors by {'a maximum matching' if known else 'best free reviewer'}: "
        f"kept {len(papers):,} of {len(instance.papers):,} papers and {len(papers):,} of {len(instance.agents):,} "
        f"agents; {len(lifted):,} conflicts became ordinary reviewers with score 0."
    )
    if kept.loads or any(paper.reviews != kept.reviews_per_paper for paper in kept.papers):
        summary += f" Every load limit is now {kept.max_load} and every review count {kept.reviews_per_paper}."
    reduced = replace(rescored(kept, scores), papers=tuple(papers), loads={})
    return Reduction(reduced, frozenset(lifted), summary)


def _matched(instance: Instance) -> dict[int, int]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    pairs = np.array([(p, a) for p, authors in enumerate(instance.view.authors) for a in authors], dtype=np.int32)
    graph = csr_array((np.ones(len(pairs)), tuple(pairs.T)), shape=instance.matrix.shape)
    partners = maximum_bipartite_matching(graph, perm_type="column").tolist()
    return {paper: agent for paper, agent in enumerate(partners) if agent >= 0}


def _greedy(instance: Instance) -> dict[int, int]:
    author: dict[int, int] = {}
    for paper in range(len(instance.papers)):
        row = instance.view.order(paper).copy()
        row[[*author.values(), *instance.view.barred[paper]]] = -np.inf
        if row.max() > -np.inf:
            author[paper] = int(row.argmax())
    return author
