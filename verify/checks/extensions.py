"""The six built-in extensions. An extension says when an author strictly gains by a change of her reviewers.

Each rule takes the `changes` to the author's leaving papers, and `behind`, the old total score of the papers that she
leaves behind. A position is a place among a paper's reviewers when they are sorted best first.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cobra import Instance
from cobra.scores import Exact

Scores = Sequence[Exact]
"""The scores of one paper's reviewers, best first."""
Changes = Sequence[tuple[Scores, Scores]]
"""The old and the new scores of each of an author's leaving papers, in the instance's order."""
UserRule = Callable[[Instance, str, Mapping[str, Sequence[str]], Mapping[str, Sequence[str]]], bool]
"""A user's own extension. It takes the instance, an author's id, and her papers' old and new reviewers by id."""


def additive(changes: Changes, behind: Exact) -> bool:
    """Whether the total score of the author's leaving papers rises."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes)


def additive_total(changes: Changes, behind: Exact) -> bool:
    """Whether the author's leaving papers now score more than all her papers did, including those left behind."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes) + behind


def lexicographic(changes: Changes, behind: Exact) -> bool:
    """Whether the first position that changes, on the first paper that changes, has a better reviewer."""
    return [list(new) for _, new in changes] > [list(old) for old, _ in changes]


def leximin(changes: Changes, behind: Exact) -> bool:
    """Whether the worst position that changes, on the first paper that changes, has a better reviewer."""
    return lexicographic([(old[::-1], new[::-1]) for old, new in changes], behind)


def possible(changes: Changes, behind: Exact) -> bool:
    """Whether some position of some leaving paper has a better reviewer."""
    return any(after > before for old, new in changes for before, after in zip(old, new, strict=True))


def necessary(changes: Changes, behind: Exact) -> bool:
    """Whether some position of some leaving paper has a better reviewer, and no position has a worse one."""
    return possible(changes, behind) and not possible([(new, old) for old, new in changes], behind)


@dataclass(frozen=True)
class Extension:
    """A definition of when an author strictly gains, built in or a user's own, with what the searches may assume."""

    name: str
    rule: Callable[[Changes, Exact], bool]
    """The test for a gain. A user's extension has `possible` here, which covers all its gains if it is marked."""
    ordinal: bool = True
    """Whether `rule` depends only on the order of the scores, and not on their sizes."""
    counts_papers_left_behind: bool = False
    """Whether papers left behind count against their author."""
    user_rule: UserRule | None = None
    """The user's own function, or None for a built-in extension."""
    mark: str | None = None
    """The name of the decorator by which the user declared that each gain is also a gain under `possible`."""
    symmetric: bool = True
    """Whether the extension is known to answer alike when the agents are renamed."""

    @property
    def within_possible(self) -> bool:
        """Whether peeling and the solvers can search under the extension, as it is built in or marked."""
        return not self.user_rule or self.mark is not None


ADDITIVE = Extension("additive", additive, ordinal=False)
POSSIBLE = Extension("possible", possible)
EXTENSIONS = {
    extension.name: extension
    for extension in (
        ADDITIVE,
        Extension("additive-total", additive_total, ordinal=False, counts_papers_left_behind=True),
        Extension("lexicographic", lexicographic),
        Extension("leximin", leximin),
        POSSIBLE,
        Extension("necessary", necessary),
    )
}


def default_extension(instance: Instance) -> Extension:
    """Return `possible` if any paper has only a ranking, and `additive` if every paper has scores."""
    return POSSIBLE if any(paper.ranked for paper in instance.papers) else ADDITIVE
