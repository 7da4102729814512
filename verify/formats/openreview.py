"""OpenReview's edges and notes. Its matcher's files have no header, and are read as plain tables."""

from cobra import InputError
from verify.formats import assignment_tables, author_tables, conflicts, counts, lists, long_tables
from verify.formats.bids import is_bid
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.layout import Layout, having
from verify.formats.listed import Listed
from verify.formats.scores import Scores
from verify.formats.table import Table
from verify.support.words import listed

EDGES = ("head", "tail")


def _edges(grid: Grid, builder: Builder) -> Table:
    """One invitation's edges mean one thing, and a deleted edge has a date under `ddate`."""
    table = Table.named(grid, builder.dialect, *EDGES)
    if (invitation := table.column("invitation")) is not None and len(kinds := table.words(invitation)[0]) > 1:
        raise InputError(f"{grid.name}: it mixes the edges of {listed(kinds, 3)}. Save each kind as a file of its own.")
    deleted = table.column("ddate")
    return table if deleted is None else table.without(table.where(deleted, bool))


def read_scores(grid: Grid, builder: Builder) -> Scores:
    """A bid is its label, and an affinity its weight."""
    table = _edges(grid, builder)
    label, weight = table.column("label"), table.column("weight", "score")
    own = builder.dialect.bids
    labelled = label is not None and any(is_bid(word, own) and word != "Conflict" for word in table.words(label)[0])
    by_label = weight is None or (labelled and (bool(own) or "" in table.words(weight)[0]))
    if (score := label if by_label else weight) is None:
        raise InputError(f"{table.place(-1)}: these edges have no weight and no label. Export them with both.")
    return long_tables.read_long(table, builder, table.at("head"), table.at("tail"), score)


def read_conflicts(grid: Grid, builder: Builder) -> None:
    """The server drops the edges of people outside the committee."""
    conflicts.read_conflict_table(_edges(grid, builder), builder, enrols=not builder.directory.reviewing)


def read_assignment(grid: Grid, builder: Builder) -> Listed:
    table = _edges(grid, builder)
    if (label := table.column("label")) is not None and len(runs := table.words(label)[0]) > 1:
        raise InputError(f"{grid.name}: it mixes the matcher's runs {listed(runs, 3)}. Keep the edges of one label.")
    return assignment_tables.listed_pairs(table, builder, table.at("head"), table.at("tail"))


LAYOUTS = [
    Layout(
        "OpenReview's notes",
        having("id", "content"),
        advice="Write each note's id and content.authorids as paper,author rows, and give that as --authors",
        missed=True,
    ),
    Layout(
        "OpenReview's edges",
        having(*EDGES),
        {
            "scores": read_scores,
            "conflicts": read_conflicts,
            "assignment": read_assignment,
            "authors": author_tables.read_authors,
            "loads": counts.read_loads,
            "review_counts": counts.read_review_counts,
            "reviewers": lists.read_reviewers,
        },
    ),
]
