"""A table as some tool writes it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from verify.formats.builder import Builder

if TYPE_CHECKING:  # Arrow loads slowly
    from verify.formats.grid import Grid

Role = Literal[
    "reviewers", "aliases", "scores", "submissions", "conflicts", "authors", "assignment", "loads", "review_counts"
]
"""What a file can serve as. Each is an option, and files are read in this order."""
Reader = Callable[["Grid", Builder], Any]
"""Scores come back as `Scores`, and an assignment as `Listed`. The others add to the builder."""


@dataclass(frozen=True)
class Layout:
    name: str
    fits: Callable[["Grid"], object]
    readers: Mapping[Role, Reader] = field(default_factory=dict)
    serves_as: tuple[Role, ...] = ()
    """Where nothing but its content tells, as in a folder."""
    advice: str = ""
    """What to export instead, when it is given as something that it cannot be read as."""
    missed: bool = False
    """It cannot be read, though it may hold conflicts or statuses."""


def having(*names: str) -> Callable[["Grid"], bool]:
    return lambda grid: grid.top(*names) is not None


def words_for(role: Role) -> str:
    return role.replace("_", " ")


def flag_for(role: Role) -> str:
    return "--" + role.replace("_", "-")
