"""Reducing a real conference to one author per paper and one paper per author, as in the CoBRA paper's Section 4."""

from dataclasses import dataclass, replace

import numpy as np

from cobra import InputError, Instance
from cobra.derived import changed, part, rescored
from cobra.scores import Pair, borda
from verify.algorithms.flows import maximum_matching
from verify.formats.conference import Conference, Pairs, conference_of, origin_of
from verify.support.words import counted


@dataclass(frozen=True)
class Reduction:
    """An instance that was reduced to single authors, with what the reduction changed."""

    instance: Instance
    lifted: Pairs
    """The (paper, agent) pairs that were co-authorships or conflicts, and now have score 0."""
    summary: str
    """A note for the user that counts what was kept and what was changed."""


def reduced(instance: Instance) -> Conference:
    """Reduce an instance to single authors, and return a conference that records what was changed.

    Every author who is kept gets the same load limit, and so must review. Authors who are not on the committee are
    therefore removed first.
    """
    origin, whole = origin_of(instance), instance
    notes, warnings = (list(instance.notes), instance.warnings) if isinstance(instance, Conference) else ([], ())
    if origin.outsiders:
        kept = [at for at, agent in enumerate(instance.agents) if agent not in origin.outsiders]
        instance = part(instance, range(len(instance.papers)), kept)
        notes.append("The reduction leaves out the authors who are not reviewers.")
    done = single_author(instance)
    dropped = tuple(paper.id for paper in whole.papers if paper.id not in done.instance.view.paper_at)
    origin = replace(
        origin,
        outsiders=frozenset(),
        lifted=origin.lifted | done.lifted,
        dropped_papers=origin.dropped_papers + dropped,
        dropped_agents=origin.dropped_agents | (set(whole.agents) - set(done.instance.agents)),
    )
    return conference_of(done.instance, [*notes, done.summary], warnings, origin)


def is_reduced(instance: Instance) -> bool:
    """Return whether reducing the instance to single authors would change nothing."""
    view = instance.view
    one_each = all(len(some) == 1 for some in (*view.barred, *view.authors, *view.papers_of))
    return one_each and not instance.loads and set(instance.review_counts.tolist()) == {instance.reviews_per_paper}


def single_author(instance: Instance) -> Reduction:
    """Reduce an instance so that each agent writes one paper and each paper has one author.

    Other co-authorships and conflicts become scores of 0, so an assignment for the result may be invalid for the
    original.
    """
    known = any(paper.authors for paper in instance.papers)
    author = maximum_matching(instance.view.authors) if known else _greedy(instance)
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
        f"kept {len(papers):,} of {counted(len(instance.papers), 'paper')} and {len(papers):,} of "
        f"{counted(len(instance.agents), 'agent')}; {counted(len(lifted), 'conflict')} became "
        f"{'an ordinary reviewer' if len(lifted) == 1 else 'ordinary reviewers'} with score 0."
    )
    if kept.loads or any(paper.reviews != kept.reviews_per_paper for paper in kept.papers):
        summary += f" Every load limit is now {kept.max_load} and every review count {kept.reviews_per_paper}."
    reduced = changed(rescored(kept, scores), papers=tuple(papers), loads={})
    return Reduction(reduced, frozenset(lifted), summary)


def _greedy(instance: Instance) -> dict[int, int]:
    """Invent authors for a conference that lists none: each paper in turn takes its best reviewer who is still free."""
    author: dict[int, int] = {}
    free = np.ones(len(instance.agents), dtype=bool)
    for paper in range(len(instance.papers)):
        for agent in instance.view.best(paper, free, 1):
            author[paper], free[agent] = agent, False
    return author
