"""What would make a verdict on a real conference say less than it seems to."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from cobra import Instance
from verify.support.words import counted, listed

FEW = 0.2


def doubts(instance: Instance, assignment: Mapping[str, Sequence[str]]) -> list[str]:
    found = (_equal_scores(instance), _few_authors(instance), _coauthors(instance, assignment))
    return [doubt for doubt in found if doubt]


def _equal_scores(instance: Instance) -> str | None:
    view = instance.view
    papers = [paper for paper, authors in enumerate(view.authors) if authors] or range(len(instance.papers))
    reviewing, equal = instance.limits > 0, 0
    for seen, paper in enumerate(papers):
        if seen - equal >= len(papers) / 2:
            return None
        # Any who score 0 are among these, unless all reviewers are listed.
        scores = view.contenders(paper, reviewing, len(view.listed(paper)[0]) + 1)[1]
        equal += bool(len(scores)) and bool(scores.min() == scores.max())
    if equal <= len(papers) / 2:
        return None
    return (
        f"The scores cannot tell reviewers apart: they are all equal for {equal:,} of {counted(len(papers), 'paper')}. "
        "Such a paper cannot gain by leaving, so being in the core says little. Check the scores."
    )


def _few_authors(instance: Instance) -> str | None:
    view = instance.view
    authors = {agent for team in view.authors for agent in team}
    reviewing = {agent for agent in authors if view.limits[agent]}
    papers = sum(not reviewing.isdisjoint(team) for team in view.authors) / len(instance.papers)
    too_few_to_leave = len(reviewing) <= instance.review_counts.min()
    if not authors or not (too_few_to_leave or papers < FEW or (len(reviewing) < FEW * len(authors) and papers < 0.5)):
        return None
    if reviewing == authors:
        return (
            f"Only a few people are authors: {len(authors):,}, who wrote {papers:.0%} of the papers. "
            "So being in the core says little. Check that the authors are complete."
        )
    return (
        f"Hardly any author is a reviewer: {len(reviewing):,} of {len(authors):,}, who wrote {papers:.0%} of the "
        "papers. Only they can review for a group that leaves, so being in the core says little. Check that the "
        "authors are complete, and join a person's two ids in --aliases."
    )


def _coauthors(instance: Instance, assignment: Mapping[str, Sequence[str]]) -> str | None:
    view, pairs = instance.view, []
    for paper in instance.papers:
        elsewhere = (other for name in paper.authors for other in view.papers_of[view.agent_at[name]])
        circle = {name: other for other in elsewhere for name in instance.papers[other].authors}
        pairs += [
            f"{name} on paper {paper.id}, as an author of {instance.papers[circle[name]].id}"
            for name in assignment.get(paper.id, ())
            if name in circle and name not in paper.authors
        ]
    if not pairs:
        return None
    return (
        f"In {counted(len(pairs), 'review')}, the reviewer is an author's co-author on another submission: "
        f"{listed(pairs, 3)}. That was not taken for a conflict. --bar coauthors makes it one."
    )


def conflict_code(instance: Instance) -> str | None:
    """A number that all authors have for their own papers, and others too, may stand for a conflict."""
    view = instance.view
    own = [(p, a) for p, team in enumerate(view.authors) for a in team if view.limits[a]][:1000]
    counts = Counter(view.as_written(*pair) for pair in own)
    if len(own) < 3 or len(counts) > 1 or not (code := next(iter(counts))) or code != int(code):
        return None
    rows = sorted({paper for paper, _ in own})
    if not any(set(np.flatnonzero(view.order(p) == code).tolist()) - view.barred[p] for p in rows):
        return None
    return (
        f"Every author scores {code:g} for her own paper, and so do some others. If that is a code for a conflict, "
        f"write the word conflict there, or give the whole scale, as in --bids {code:g}=conflict,..."
    )
