"""What "strictly gains" means: the six preference extensions, and a user's own."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cobra import Instance
from cobra.scores import Exact

Scores = Sequence[Exact]
"""The scores of one paper's reviewers, best first."""
Changes = Sequence[tuple[Scores, Scores]]
"""Old and new scores for each of a member's leaving papers, in the instance's order."""
UserRule = Callable[[Instance, str, Mapping[str, Sequence[str]], Mapping[str, Sequence[str]]], bool]


def additive(changes: Changes, behind: Exact) -> bool:
    """The total score of her leaving papers rises."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes)


def additive_total(changes: Changes, behind: Exact) -> bool:
    """Her leaving papers now score more than all her papers did, those left behind included."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes) + behind


def lexicographic(changes: Changes, behind: Exact) -> bool:
    """On the first paper that changes, the first position that changes is better."""
    return [list(new) for _, new in changes] > [list(old) for old, _ in changes]


def leximin(changes: Changes, behind: Exact) -> bool:
    """The same, reading each paper's reviewers from the worst."""
    return lexicographic([(old[::-1], new[::-1]) for old, new in changes], behind)


def possible(changes: Changes, behind: Exact) -> bool:
    """Some position of some paper is better."""
    return any(after > before for old, new in changes for before, after in zip(old, new, strict=True))


def necessary(changes: Changes, behind: Exact) -> bool:
    """Some position is better, and none is worse."""
    return possible(changes, behind) and not possible([(new, old) for old, new in changes], behind)


@dataclass(frozen=True)
class Extension:
    name: str
    rule: Callable[[Changes, Exact], bool]
    """For a user's extension this is `possible`, which bounds it if it has a mark."""
    ordinal: bool = True
    """It depends only on the order of the scores."""
    counts_papers_left_behind: bool = False
    """Papers left behind count against their author."""
    user_rule: UserRule | None = None
    mark: str | None = None
    """How a user declared that a gain under her rule is one under `possible`."""
    symmetric: bool = True

    @property
    def within_possible(self) -> bool:
        """So peeling and the solvers can search it."""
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
    return POSSIBLE if any(paper.ranked for paper in instance.papers) else ADDITIVE
