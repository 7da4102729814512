"""Ids that may be one person, or several. They are never joined or split, and only prompt a note or a warning."""

import re
from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise

from verify.formats.builder import Builder
from verify.formats.ids import outline
from verify.support.words import counted, listed


def note_lookalikes(builder: Builder) -> None:
    for names in (builder.papers.names, builder.agents.names):
        first: dict[str, str] = {}
        if alike := [f"{n} and {other}" for n in names if (other := first.setdefault(outline(n), n)) != n]:
            builder.dialect.note(f"These ids look alike, and were kept apart: {listed(alike)}.")


def note_authorship(builder: Builder) -> None:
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
            f"No author is known for {counted(len(orphans), 'paper')}, which cannot leave: {listed(orphans)}."
        )


def pieces(name: str) -> list[str]:
    """The names in a cell, if it is a list."""
    return [piece for piece in re.split(r"\s*(?:[,&/]|\band\b)\s*", name) if piece]


def warn_of_lists(builder: Builder, strangers: Iterable[str]) -> None:
    """`Lee, Ann` is one person and `Ann, Bo` is two. Only the other ids can tell which."""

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
    """Which reviewers could these people be? Two reviewers are suspect only as an address and a profile."""
    full_names = builder.directory.full_names
    reviewers = defaultdict(list)
    for agent, name in enumerate(builder.agents.names):
        if agent not in builder.outsiders:
            for mark in _marks(name, full_names):
                reviewers[mark].append(name)
    sought = {name: _sought(name, full_names) for name in strangers}
    sought |= {name: _across(name) for name in reviewing}
    twins = ((name, other) for name, marks in sought.items() for mark in marks for other in reviewers.get(mark, ())[:3])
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
    if name.startswith("~"):
        words = [outline(word) for word in name[1:].rstrip("0123456789").split("_") if word] or [""]
        first, last = words[0], words[-1]
        return "profile", ["".join(words), first + last, last + first, first[:1] + last, first, last]
    if "@" in name:
        return "address", [outline(re.split("[@+]", name)[0])]
    return "other", [outline(name)]


def _marks(name: str, full_names: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    kind, stems = _kind_and_stems(name)
    marks = [("id", outline(name)), ("whole " + kind, stems[0]), *((kind, stem) for stem in stems)]
    return marks + ([("name", outline("".join(full_names[name])))] if all(full_names.get(name, ("",))) else [])


def _across(name: str) -> list[tuple[str, str]]:
    kind, stems = _kind_and_stems(name)
    other = {"profile": "address", "address": "profile"}.get(kind)
    return [(other, stem) for stem in stems if other]


def _sought(name: str, full_names: dict[str, tuple[str, str]]) -> list[tuple[str, str]]:
    """Two profiles that differ only in their number are usually two people."""
    kind, stems = _kind_and_stems(name)
    if all(full_names.get(name, ("",))):  # a tool's names tell more than the first half of an address
        return [("name", outline("".join(full_names[name])))]
    kinds = ["other"] if kind == "profile" else ["other", "address", "profile"]
    return [("id", outline(name)), *(("whole " + other, stems[0]) for other in kinds), *_across(name)]
