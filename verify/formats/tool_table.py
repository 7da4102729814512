"""The table of conference tools, and what each tool's module provides.

To add a tool, write a module in this package that defines `TOOL`, and add the module's name to `ToolName`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, get_args
from xml.etree.ElementTree import Element

from cobra import Assignment, Instance
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.source import Role

if TYPE_CHECKING:  # Arrow loads slowly, and reading JSON or arrays does not need it.
    from verify.formats.grid import Grid

ToolName = Literal["easychair", "cmt", "softconf", "openreview", "hotcrp"]
"""The name of each tool's module, which is also its `--format`. The tools' layouts are tried in this order."""
Reader = Callable[["Grid", Builder], Any]
"""A function that reads a table as one kind of input, such as scores or authors.

It returns `Scores` or `ListedAssignment`, or else adds to the `Builder`.
"""


@dataclass(frozen=True)
class Layout:
    """One kind of table that a tool exports: how to recognise the table, and how to read it."""

    name: str
    """What messages call the table, such as "HotCRP's authors"."""
    fits: Callable[["Grid"], object]
    """The test of whether a table's cells are this kind of export."""
    readers: Mapping[Role, Reader] = field(default_factory=dict)
    """The function that reads the table as each kind of input, such as scores. A table with none is always refused."""
    serves_as: tuple[Role, ...] = ()
    """What the table is read as, such as scores, when the user does not say, as for a file found in a folder."""
    advice: str = ""
    """What to export instead, for a user who gives this table as a kind of input that it cannot supply."""
    missed: bool = False
    """Whether to warn when the table lies unread in a folder, because it may hold conflicts or statuses."""
    may_serve_as: tuple[Role, ...] = ()
    """What the table may be read as, such as scores or conflicts, if `serves_as` is not set. Its file name decides."""
    holds_assignment: Callable[["Grid"], bool] = lambda grid: False
    """The test of whether a table of authors in this layout also names each paper's reviewers."""


@dataclass(frozen=True)
class Tool:
    """How to read one conference tool's exports, and how to write an assignment for its upload."""

    name: str
    layouts: Sequence[Layout]
    """The tool's tables. The first layout that fits a grid is used."""
    write: Callable[[Instance, Assignment], str]
    """The function that returns an assignment as the text of a file to upload."""
    read_xml: Callable[[Element, str], ListedAssignment | None] | None = None
    """The function that reads an assignment from an XML root and a file's name, or returns None for foreign XML."""
    may_be_empty: tuple[str, ...] = ()
    """The names of the files that the tool leaves empty when there is nothing to list."""


def tool_named(name: str) -> Tool:
    """Import a tool's module and return its `TOOL`. The import waits until now because it loads Arrow."""
    tool: Tool = import_module(f"verify.formats.{name}").TOOL
    return tool


def all_tools() -> list[Tool]:
    """Return every tool, in the order in which their layouts are tried."""
    return [tool_named(name) for name in get_args(ToolName)]


def layout_of(grid: "Grid") -> Layout | None:
    """Return the first kind of export, of any conference tool, that a table's cells match, or None if none does."""
    return next((layout for tool in all_tools() for layout in tool.layouts if layout.fits(grid)), None)


def having(*names: str) -> Callable[["Grid"], bool]:
    """Return a test of whether a grid's header has all of these headings."""
    return lambda grid: grid.has(*names)
