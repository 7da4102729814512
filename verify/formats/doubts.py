"""Warnings about a conference that was read without error, but may not be what the user meant.

They cover scores or authors that make a verdict say little, and ids that may be one person or several people. Such ids
are only reported, and never joined or split.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

import numpy as np

from cobra import Instance
from verify.formats.builder import Builder
from verify.formats.ids import outline
from verify.support.words import counted, listed

# A warning is considered when less than this share of the authors are reviewers, and is given when less than this share
# of the papers have an author who reviews.
FEW = 0.2


def doubts(instance: Instance, assignment: Mapping[str, Sequence[str]]) -> list[str]:
    """Return warnings about anything that makes "in the core" say little about this instance and assignment."""
    found = (_equal_scores(instance), _few_authors(instance), _coauthor_reviews(instance, assignment))
    return [doubt for doubt in found if doubt]


def _equal_scores(instance: Instance) -> str | None:
    """Return a warning if, for over half of the papers, all eligible reviewers have the same score."""
    view = instance.view
    papers = [paper for paper, authors in enumerate(view.authors) if authors] or range(len(instance.papers))
    reviewing, equal = instance.limits > 0, 0
    for seen, paper in enumerate(papers):
        if seen - equal >= len(papers) / 2:
            return None
        # Reviewers with no stored score have score 0. Asking for one more than are stored includes one, if any.
        scores = view.contenders(paper, reviewing, len(view.listed(paper)[0]) + 1)[1]
        equal += bool(len(scores)) and bool(scores.min() == scores.max())
    if equal <= len(papers) / 2:
        return None
    return (
        f"The scores cannot tell reviewers apart: they are all equal for {equal:,} of {counted(len(papers), 'paper')}. "
        "Such a paper cannot gain by leaving, so being in the core says little. Check the scores."
    )


def _few_authors(instance: Instance) -> str | None:
    """Return a warning if too few authors are reviewers for coalitions of authors to matter."""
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
        "papers. Only such authors can review for a group that leaves, so being in the core says little. Check that "
        "the authors are complete, and join a person's two ids in --aliases."
    )


def _coauthor_reviews(instance: Instance, assignment: Mapping[str, Sequence[str]]) -> str | None:
    """Return a warning if a paper's reviewer wrote another submission together with one of the paper's authors."""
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
    """Return a warning if some score seems to be a code for a conflict.

    The sign is that every author has that same whole number for her own paper, and other reviewers have it too.
    """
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


def note_lookalikes(builder: Builder) -> None:
    """Note the papers, and the agents, whose ids differ only in case, punctuation or the spelling of a number."""
    for names in (builder.papers.names, builder.agents.names):
        first: dict[str, str] = {}
        if alike := [f"{n} and {other}" for n in names if (other := first.setdefault(outline(n), n)) != n]:
            builder.dialect.note(f"These ids look alike, and were kept apart: {listed(alike)}.")


def note_authorship(builder: Builder) -> None:
    """Report the authors who match no reviewer, and warn of papers that have no known author."""
    (papers, agents), names = builder.staying(), builder.agents.names
    outsiders = [names[agent] for agent in agents if agent in builder.outsiders]
    if outsiders:
        builder.dialect.note(
            f"{counted(len(outsiders), 'author')} {'matches' if len(outsiders) == 1 else 'match'} no reviewer: "
            f"{listed(outsiders)}. They get load 0, and can still leave with their papers. A reviewer listed under "
            "a second address could get her own paper, so join the two in --aliases; one with no score belongs in "
            "--reviewers."
        )
    reviewing = [names[agent] for agent in sorted({a for _, a in builder.authors} - builder.outsiders)]
    warn_of_twins(builder, outsiders, reviewing)
    warn_of_lists(builder, outsiders)
    written = {paper for paper, _ in builder.authors}
    if written and (orphans := [builder.papers.names[paper] for paper in papers if paper not in written]):
        builder.dialect.warn(
            f"No author is known for {counted(len(orphans), 'paper')}, which cannot leave: {listed(orphans)}. "
            "Only its authors can take a paper away to have it reviewed among themselves."
        )


def pieces(name: str) -> list[str]:
    """Split a cell at commas, slashes, `&` and `and`, in case the cell lists several people."""
    return [piece for piece in re.split(r"\s*(?:[,&/]|\band\b)\s*", name) if piece]


def warn_of_lists(builder: Builder, strangers: Iterable[str]) -> None:
    """Warn of unknown ids that contain a known id, and so may list several people.

    `Lee, Ann` is one person and `Ann, Bo` is two, and only the conference's other ids can tell which is meant.
    """

    def holds_another(name: str) -> bool:
        some, words = pieces(name), name.split()
        within = [*some, *map(", ".join, pairwise(some))] if len(some) > 1 else []
        known = any(part in builder.agents and builder.agents.key(part) != name for part in within)
        return known or (len(words) > 1 and all(word in builder.agents for word in words))

    if lists := list(filter(holds_another, strangers)):
        builder.dialect.warn(
            f"These may be several people each, and were read as one: {listed(lists)}. A reviewer among them could "
            "get the paper. If so, give one pair a row."
        )


def warn_of_twins(builder: Builder, strangers: Iterable[str], reviewing: Iterable[str] = ()) -> None:
    """Warn of ids that may be a reviewer's second id.

    `strangers` are ids that match no reviewer. `reviewing` are ids that do. One of those is reported only if it and
    another reviewer's id are an e-mail address and an OpenReview profile of the same name.
    """
    full_names = builder.directory.full_names
    reviewers = defaultdict(list)
    for agent, name in enumerate(builder.agents.names):
        if agent not in builder.outsiders:
            for clue in _clues_of_reviewer(name, full_names):
                reviewers[clue].append(name)
    sought = {name: _clues_of_stranger(name, full_names) for name in strangers}
    sought |= {name: _clues_across_kinds(name) for name in reviewing}
    twins = ((name, other) for name, clues in sought.items() for clue in clues for other in reviewers.get(clue, ())[:3])
    pairs = {
        frozenset(pair): " = ".join(pair) + (" (same name)" if pair[0] in full_names else "")
        for pair in twins
        if pair[0] != pair[1]
    }
    if pairs:
        builder.dialect.warn(
            f"These may be one person each: {listed(list(pairs.values()))}. If so, put both on a row of --aliases FILE."
        )


def _kind_and_stems(name: str) -> tuple[str, list[str]]:
    """Return whether an id is an OpenReview `profile`, an e-mail `address` or `other`, and the names it suggests."""
    if name.startswith("~"):
        words = [outline(word) for word in name[1:].rstrip("0123456789").split("_") if word] or [""]
        first, last = words[0], words[-1]
        return "profile", ["".join(words), first + last, last + first, first[:1] + last, first, last]
    if "@" in name:
        return "address", [outline(re.split("[@+]", name)[0])]
    return "other", [outline(name)]


def _clues_of_reviewer(name: str, full_names: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the keys, made from a reviewer's id and name, under which she is indexed to detect a second id of hers."""
    kind, stems = _kind_and_stems(name)
    clues = [("id", outline(name)), ("whole " + kind, stems[0]), *((kind, stem) for stem in stems)]
    return clues + ([("name", outline("".join(full_names[name])))] if all(full_names.get(name, ("",))) else [])


def _clues_across_kinds(name: str) -> list[tuple[str, str]]:
    """Return the lookup keys that match an e-mail address to an OpenReview profile of the same name, or the reverse."""
    kind, stems = _kind_and_stems(name)
    other = {"profile": "address", "address": "profile"}.get(kind)
    return [(other, stem) for stem in stems if other]


def _clues_of_stranger(name: str, full_names: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    """Return the lookup keys, such as forms of a name, by which an unknown id may be matched to a reviewer.

    A profile is not matched to other profiles, because two profiles that differ only in their number are usually two
    people.
    """
    kind, stems = _kind_and_stems(name)
    # To tell whether two ids are one person, her full name is a better clue than the part of her e-mail before the @.
    if all(full_names.get(name, ("",))):
        return [("name", outline("".join(full_names[name])))]
    kinds = ["other"] if kind == "profile" else ["other", "address", "profile"]
    return [("id", outline(name)), *(("whole " + other, stems[0]) for other in kinds), *_clues_across_kinds(name)]
