"""A conference while its files are being read. Pairs are a paper's position and an agent's."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cobra import InputError, Instance, Paper
from cobra.derived import part
from cobra.limits import require_size
from cobra.scores import Pair, by_paper
from verify.formats.dialect import Dialect
from verify.formats.ids import Names, plain
from verify.formats.people import Directory, People
from verify.formats.scores import Scores
from verify.support.words import counted, listed


@dataclass
class Builder:
    dialect: Dialect
    papers: Names = field(default_factory=Names)
    agents: People = field(default_factory=lambda: People(Directory()))
    scores: Scores = field(default_factory=lambda: Scores.numbered(np.zeros((0, 0))))
    shape: tuple[int, int] = (0, 0)
    """The papers and agents of the scores. Those that later files add score 0."""
    has_authors: bool = False
    """A list of authors is among the files."""
    has_conflicts: bool = False
    authors: set[Pair] = field(default_factory=set)
    conflicts: set[Pair] = field(default_factory=set)
    forced: set[Pair] = field(default_factory=set)
    named_conflicts: dict[tuple[str, str], str] = field(default_factory=dict)
    """By id, with the file that names each. They wait until every paper and reviewer is known."""
    cleared_conflicts: set[tuple[str, str]] = field(default_factory=set)
    outsiders: set[int] = field(default_factory=set)
    """Authors who are not reviewers."""
    loads: dict[int, int] = field(default_factory=dict)
    unread_limits: set[str] = field(default_factory=set)
    """Lists of reviewers with a column of limits, until they are read as loads too."""
    reviews: dict[int, int] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    """For each paper that is set aside, why."""

    @property
    def directory(self) -> Directory:
        return self.agents.directory

    def reviewer(self, name: str) -> int | None:
        at = self.agents.find(name)
        return None if at in self.outsiders else at

    def enrol(self, names: Iterable[str], place: str) -> list[str]:
        """Make reviewers of those who are none yet, and give their ids."""
        new = []
        for name in dict.fromkeys(names):
            if self.reviewer(name) is None and not self.directory.has_other_role(name):
                self.outsiders.discard(agent := self.agents.add(name))
                new.append(self.agents.names[agent])
        if new:
            self.dialect.note(f"{place}: added {counted(len(new), 'reviewer')} with no score: {listed(new)}.")
        return new

    def add_author(self, paper: int, name: str) -> None:
        """One who is no reviewer becomes an agent with load 0, so that her papers can still leave."""
        if (agent := self.agents.find(name)) is None:
            self.outsiders.add(agent := self.agents.add(name))
        self.authors.add((paper, agent))

    def set_aside(self, paper: str, reason: str) -> None:
        self.reasons.setdefault(self.papers.spelling(paper) or plain(paper), reason)

    def staying(self) -> tuple[list[int], list[int]]:
        """The papers that are not set aside, and the agents who review or wrote one of those."""
        papers = [at for at, name in enumerate(self.papers.names) if name not in self.reasons]
        writing = {agent for paper, agent in self.authors if self.papers.names[paper] not in self.reasons}
        return papers, [at for at in range(len(self.agents)) if at not in self.outsiders or at in writing]

    def finish(self, reviews: int | None, max_load: int | None, default_count: int | None) -> Instance:
        require_size(len(self.papers), len(self.agents))
        (papers, agents), names = self.staying(), self.agents.names
        reviewers = {at: names[at] for at in agents if at not in self.outsiders}
        if not papers or not reviewers:
            raise InputError(
                "no reviewer is left. Check --roles." if papers else "every paper is set aside. Check their statuses."
            )
        if reviews is None:
            titles = {at: self.papers.names[at] for at in papers}
            reviews = _usual(self.reviews, titles, default_count, "review count", "paper", "--reviews")
        if max_load is None:
            max_load = _usual(self.loads, reviewers, default_count, "load limit", "reviewer", "--max-load")
        authors, conflicts = self._by_paper(self.authors), self._by_paper(self.conflicts - self.authors)
        entries = tuple(
            Paper(name, tuple(authors[at]), self.reviews.get(at, reviews), tuple(conflicts[at]))
            for at, name in enumerate(self.papers.names)
        )
        matrix: Any = self.scores.stored(len(entries), len(names))
        loads = {names[at]: limit for at, limit in (self.loads | dict.fromkeys(self.outsiders, 0)).items()}
        whole = Instance(tuple(names), entries, matrix, reviews, max_load, loads, by_paper(self.scores.digits))
        return whole if (len(papers), len(agents)) == matrix.shape else part(whole, papers, agents)

    def summary(self) -> list[str]:
        papers, _ = self.staying()
        stays = np.zeros(len(self.papers), dtype=bool)
        stays[papers] = True
        reviewers, pairs = len(self.agents) - len(self.outsiders), self.scores.pairs
        if pairs is None:
            scored = int(stays[: self.shape[0]].sum()) * self.shape[1]
        else:
            scored = len(pairs[0]) if stays.all() else int(stays[pairs[0]].sum())
        authors = {agent for paper, agent in self.authors if stays[paper]}
        conflicts = sum(int(stays[paper]) for paper, _ in self.conflicts - self.authors)
        lines = [
            f"Read {counted(len(papers), 'paper')}, {counted(reviewers, 'reviewer')}, "
            f"{counted(len(authors), 'author')} and {counted(conflicts, 'conflict')}. "
            f"Pairs with a score: {scored:,}; defaulted to 0: {len(papers) * reviewers - scored:,}."
        ]
        if self.reasons:
            reasons = ", ".join(f"{count:,} {reason}" for reason, count in Counter(self.reasons.values()).items())
            lines.append(f"Set aside {counted(len(self.reasons), 'paper')} ({reasons}): {listed(self.reasons)}.")
        return lines

    def _by_paper(self, pairs: Iterable[Pair]) -> dict[int, list[str]]:
        names = defaultdict(list)
        for paper, agent in sorted(pairs):
            names[paper].append(self.agents.names[agent])
        return names


class MissingCountError(InputError):
    """Neither the user nor the files give a review count or a load limit."""


def _usual(given: dict[int, int], names: dict[int, str], default: int | None, what: str, whose: str, flag: str) -> int:
    """The count for those who have none of their own."""
    if not (lacking := [name for at, name in names.items() if at not in given]):
        return max(given[at] for at in names)
    if default is not None:
        return default
    if not given:
        raise MissingCountError(f"the files hold no {what}. Give --reviews and --max-load.")
    raise MissingCountError(f"no {what} is given for {counted(len(lacking), whose)}: {listed(lacking)}. Give {flag}.")
