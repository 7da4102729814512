"""Which tool wrote a table, and so how it is read. A new tool adds its layouts here."""

from collections.abc import Mapping
from typing import Any

from cobra import InputError
from verify.formats import (
    assignment_tables,
    author_tables,
    cmt,
    conflicts,
    counts,
    easychair,
    hotcrp,
    lists,
    long_tables,
    openreview,
    softconf,
)
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.layout import Layout, Reader, Role, flag_for, words_for

LAYOUTS = [layout for tool in (easychair, cmt, softconf, openreview, hotcrp) for layout in tool.LAYOUTS]
PLAIN: Mapping[Role, Reader] = {
    "reviewers": lists.read_reviewers,
    "aliases": lists.read_aliases,
    "scores": long_tables.read_scores,
    "submissions": lists.read_submissions,
    "conflicts": conflicts.read_conflicts,
    "authors": author_tables.read_authors,
    "assignment": assignment_tables.read_assignment,
    "loads": counts.read_loads,
    "review_counts": counts.read_review_counts,
}


def layout_of(grid: Grid) -> Layout | None:
    return next((layout for layout in LAYOUTS if layout.fits(grid)), None)


def read_table(grid: Grid, role: Role, builder: Builder) -> Any:
    if role == "aliases" or (layout := layout_of(grid)) is None:
        return PLAIN[role](grid, builder)
    if role not in layout.readers:
        uses = [f"Give it as {flag_for(use)}" for use in layout.serves_as[:1]]
        advice = ". ".join(filter(None, [*uses, layout.advice]))
        raise InputError(
            f"{grid.name}: this is {layout.name}, which cannot be read as the {words_for(role)}. {advice}."
        )
    return layout.readers[role](grid, builder)
