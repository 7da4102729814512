"""The six built-in extensions. An extension says when an author strictly gains by a change of her reviewers.

Each rule takes the `changes` to the scores of the papers that an author brings into a coalition, and `behind`, the old
total score of her other papers. A position is a place among a paper's reviewers when they are sorted best first.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from cobra import Instance
from cobra.scores import Exact

Scores = Sequence[Exact]
"""The scores of one paper's reviewers, best first."""
Changes = Sequence[tuple[Scores, Scores]]
"""The old and the new scores of each paper that an author brings into a coalition, in the instance's order."""
UserRule = Callable[[Instance, str, Mapping[str, Sequence[str]], Mapping[str, Sequence[str]]], bool]
"""A user's own rule for when an author gains.

It takes the instance, an author's id, and her papers' old and new reviewers by id.
"""


def additive(changes: Changes, behind: Exact) -> bool:
    """Whether the total score rises on the papers that the author brings into a coalition."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes)


def additive_total(changes: Changes, behind: Exact) -> bool:
    """Whether the papers that the author brings into a coalition score more there than all her papers did before."""
    return sum(sum(new) for _, new in changes) > sum(sum(old) for old, _ in changes) + behind


def lexicographic(changes: Changes, behind: Exact) -> bool:
    """Whether the first score that changes goes up, reading the author's papers in order, each from best to worst."""
    return [list(new) for _, new in changes] > [list(old) for old, _ in changes]


def leximin(changes: Changes, behind: Exact) -> bool:
    """Whether the first score that changes goes up, reading the author's papers in order, each from worst to best."""
    return lexicographic([(old[::-1], new[::-1]) for old, new in changes], behind)


def possible(changes: Changes, behind: Exact) -> bool:
    """Whether, for some paper of the author and some j, the j-th best new reviewer beats the j-th best old one."""
    return any(after > before for old, new in changes for before, after in zip(old, new, strict=True))


def necessary(changes: Changes, behind: Exact) -> bool:
    """Whether the author's j-th best reviewer gets better for some paper and some j, and gets worse for none."""
    return possible(changes, behind) and not possible([(new, old) for old, new in changes], behind)


@dataclass(frozen=True)
class Extension:
    """A definition of when an author strictly gains, built in or a user's own, with what the searches may assume."""

    name: str
    rule: Callable[[Changes, Exact], bool]
    """The function that says whether an author gains.

    If the user gave her own rule, this is the built-in rule `possible`, under which any better reviewer is a gain. The
    searches use it as a first filter, if she has declared that her rule sees no gain where `possible` sees none.
    """
    ordinal: bool = True
    """Whether `rule` depends only on the order of the scores, and not on their sizes."""
    counts_papers_left_behind: bool = False
    """Whether an author loses the score of each paper that she does not bring into a coalition."""
    user_rule: UserRule | None = None
    """The user's own function for whether an author gains, or None for a built-in rule."""
    mark: str | None = None
    """The name of the decorator, if any, by which the user declared that every gain needs a better reviewer."""
    symmetric: bool = True
    """Whether this rule for gains is known to give the same answers when the agents are renamed."""

    @property
    def within_possible(self) -> bool:
        """Whether the solvers can search under this rule for when an author gains, so that brute force is not needed.

        They can if the rule is built in, or if the user has declared that every gain needs a better reviewer.
        """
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
    """Return the default rule for when an author gains: `additive` if every paper has scores, or else `possible`."""
    return POSSIBLE if any(paper.ranked for paper in instance.papers) else ADDITIVE
