"""A conference while its files are being read, and the conflicts that `--bar` adds to it.

A pair is a paper's position and an agent's position. A paper is set aside when it is not to be reviewed, for example
because it was withdrawn.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cobra import Assignment, InputError, Instance, Paper
from cobra.derived import part
from cobra.limits import require_matrix, require_size
from cobra.scores import Pair, by_paper
from verify.formats.ids import Directory, Names, People, plain
from verify.formats.scores import Scores
from verify.formats.source import Dialect
from verify.support.words import counted, listed

Row = tuple[int, str, str]
"""A table's row number, with the paper and the reviewer on that row."""

# The most pairs with no score, or score 0, that --bar may turn into conflicts, since each one is kept in memory.
MAX_BARRED = 20_000_000


@dataclass
class Builder:
    """Everything that the files have said so far about a conference.

    The readers of all the files add to one `Builder`.
    """

    dialect: Dialect
    papers: Names = field(default_factory=Names)
    agents: People = field(default_factory=lambda: People(Directory()))
    scores: Scores = field(default_factory=lambda: Scores.numbered(np.zeros((0, 0))))
    shape: tuple[int, int] = (0, 0)
    """The numbers of papers and agents in the scores. Papers and agents that later files add score 0."""
    has_authors: bool = False
    """Whether the user's files include a list of authors."""
    has_conflicts: bool = False
    """Whether the user's files include a list of conflicts."""
    authors: set[Pair] = field(default_factory=set)
    conflicts: set[Pair] = field(default_factory=set)
    forced: set[Pair] = field(default_factory=set)
    """The (paper, reviewer) pairs that a file says must be assigned."""
    named_conflicts: dict[tuple[str, str], str] = field(default_factory=dict)
    """Conflicts as (paper id, person's id), each with the name of the file that lists it.

    They move to `conflicts` once every paper and reviewer is known.
    """
    cleared_conflicts: set[tuple[str, str]] = field(default_factory=set)
    """The conflicts that a file removes, as (paper id, person's id)."""
    outsiders: set[int] = field(default_factory=set)
    """The positions of the authors who are not reviewers."""
    loads: dict[int, int] = field(default_factory=dict)
    """The load limit of each reviewer who has her own, by her position."""
    unread_limits: set[str] = field(default_factory=set)
    """The names of the reviewer lists that have a column of load limits and have not been read as `--loads`."""
    reviews: dict[int, int] = field(default_factory=dict)
    """The review count of each paper that has its own, by the paper's position."""
    reasons: dict[str, str] = field(default_factory=dict)
    """For each paper that is not to be reviewed, by its id, the reason, such as `withdrawn`."""

    @property
    def directory(self) -> Directory:
        return self.agents.directory

    def reviewer(self, name: str) -> int | None:
        """Return the position of the reviewer with this id, or None if the id is unknown or only an author's."""
        at = self.agents.find(name)
        return None if at in self.outsiders else at

    def enrol(self, names: Iterable[str], place: str) -> list[str]:
        """Make reviewers of the named people, except those such as area chairs, and return the new reviewers' ids."""
        new = []
        for name in dict.fromkeys(names):
            if self.reviewer(name) is None and not self.directory.has_other_role(name):
                self.outsiders.discard(agent := self.agents.add(name))
                new.append(self.agents.names[agent])
        if new:
            self.dialect.note(f"{place}: added {counted(len(new), 'reviewer')} with no score: {listed(new)}.")
        return new

    def add_author(self, paper: int, name: str) -> None:
        """Record an author. An author who is no reviewer becomes an agent with load 0, so she can join coalitions."""
        if (agent := self.agents.find(name)) is None:
            self.outsiders.add(agent := self.agents.add(name))
        self.authors.add((paper, agent))

    def set_aside(self, paper: str, reason: str) -> None:
        """Record that a paper is not to be reviewed. If several files give a reason, the first reason is kept."""
        self.reasons.setdefault(self.papers.spelling(paper) or plain(paper), reason)

    def staying(self) -> tuple[list[int], list[int]]:
        """Return the positions of the papers still to be reviewed, and of everyone who is a reviewer or wrote one."""
        papers = [at for at, name in enumerate(self.papers.names) if name not in self.reasons]
        writing = {agent for paper, agent in self.authors if self.papers.names[paper] not in self.reasons}
        return papers, [at for at in range(len(self.agents)) if at not in self.outsiders or at in writing]

    def finish(self, reviews: int | None, max_load: int | None, default_count: int | None) -> Instance:
        """Build the instance, without the papers that are not to be reviewed, such as withdrawn papers.

        `reviews` and `max_load` are the user's defaults. Where one is None and the files leave a paper or reviewer
        without a count, `default_count` is used or, if that is None too, `MissingCountError` is raised.
        """
        require_size(len(self.papers), len(self.agents))
        (papers, agents), names = self.staying(), self.agents.names
        reviewers = {at: names[at] for at in agents if at not in self.outsiders}
        if not papers or not reviewers:
            raise InputError(
                "no reviewer is left. Check --roles." if papers else "every paper is set aside. Check their statuses."
            )
        if reviews is None:
            titles = {at: self.papers.names[at] for at in papers}
            reviews = _default_count(self.reviews, titles, default_count, "review count", "paper", "--reviews")
        if max_load is None:
            max_load = _default_count(self.loads, reviewers, default_count, "load limit", "reviewer", "--max-load")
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
        """Return notes that count the papers, people, conflicts and scores that were read, and the papers left out."""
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
        """Group (paper, agent) positions into a list of agents' ids for each paper."""
        names = defaultdict(list)
        for paper, agent in sorted(pairs):
            names[paper].append(self.agents.names[agent])
        return names


class MissingCountError(InputError):
    """Neither the user nor the files give a review count or a load limit."""


def _default_count(
    given: dict[int, int], names: dict[int, str], default: int | None, what: str, whose: str, flag: str
) -> int:
    """Return the instance's default review count or load limit, when the user has given none.

    That is the largest count if every paper or reviewer in `names` has its own, and otherwise `default`.
    """
    if not (lacking := [name for at, name in names.items() if at not in given]):
        return max(given[at] for at in names)
    if default is not None:
        return default
    if not given:
        raise MissingCountError(f"the files hold no {what}. Give --reviews and --max-load.")
    raise MissingCountError(f"no {what} is given for {counted(len(lacking), whose)}: {listed(lacking)}. Give {flag}.")


@dataclass(frozen=True)
class ListedAssignment:
    """An assignment with ids as its file spells them, before they are matched to an instance."""

    reviewers: Assignment
    place: Callable[[str, str | None], str]
    """A function that gives the file and line on which a paper, or a paper and a reviewer, is named."""

    @classmethod
    def of(cls, rows: Iterable[Row], place: Callable[[int], str]) -> "ListedAssignment":
        """Collect a table's rows into an assignment. `place` gives the file and line of a row."""
        rows = list(rows)
        reviewers: Assignment = {}
        for _, paper, agent in rows:
            reviewers.setdefault(paper, []).append(agent)
        return cls(reviewers, lambda p, a: place(next(row for row, q, b in rows if q == p and a in (b, None))))


def add_bars(builder: Builder, bars: Collection[str]) -> None:
    """Add the conflicts that `--bar` asks for, such as between a paper and its authors' co-authors.

    Also warn of conflicts that reviewers declared in HotCRP but that do not count, because no chair confirmed them.
    """
    for bar in dict.fromkeys(bars):
        if bar == "coauthors":
            pairs = _coauthor_pairs(builder)
        elif bar == "unconfirmed":
            pairs = builder.scores.unconfirmed
        else:
            pairs = _unscored_pairs(builder, or_zero=bar == "zero") - builder.forced
        new = pairs - builder.conflicts - builder.authors
        builder.conflicts |= new
        builder.dialect.note(f"--bar {bar} made {counted(len(new), 'more conflict')}.")
    if left := sorted(builder.scores.unconfirmed - builder.conflicts - builder.authors):
        named = [f"{builder.agents.names[agent]} on {builder.papers.names[paper]}" for paper, agent in left]
        builder.dialect.warn(
            f"A preference of -100 or less declares a conflict, which HotCRP leaves to a chair to confirm. It was read "
            f"as a low score in {counted(len(left), 'pair')}: {listed(named)}. --bar unconfirmed makes them conflicts."
        )


def _coauthor_pairs(builder: Builder) -> set[Pair]:
    """Pair each paper with every reviewer who shares any submission with one of the paper's authors."""
    authors: dict[int, set[int]] = defaultdict(set)
    coauthors: dict[int, set[int]] = defaultdict(set)
    for paper, agent in builder.authors:
        authors[paper].add(agent)
    for team in authors.values():
        for agent in team:
            coauthors[agent] |= team - builder.outsiders
    return {(paper, other) for paper, agent in builder.authors for other in coauthors[agent]}


def _unscored_pairs(builder: Builder, *, or_zero: bool) -> set[Pair]:
    """Return the (paper, reviewer) pairs that have no score and, with `or_zero`, also the pairs that score 0."""
    papers, agents, values = builder.scores.listed()
    reviewers = len(builder.agents) - len(builder.outsiders)
    if (count := len(builder.papers) * reviewers - (np.count_nonzero(values) if or_zero else len(values))) > MAX_BARRED:
        raise InputError(f"--bar would make {count:,} conflicts, past the limit of {MAX_BARRED:,}. Leave it out.")
    require_matrix(len(builder.papers), len(builder.agents))
    barred = np.ones((len(builder.papers), len(builder.agents)), dtype=bool)
    barred[papers, agents] = (values == 0) & or_zero
    barred[:, list(builder.outsiders)] = False
    for pair in builder.scores.digits:
        barred[pair] = False
    return {(paper, agent) for paper, agent in np.argwhere(barred).tolist()}
