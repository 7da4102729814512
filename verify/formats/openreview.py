"""Reading OpenReview's edges, and writing an assignment as its matcher does.

An edge links a `head`, usually a paper, to a `tail`, a person. The matcher's own input files have no header, and are
read as plain tables.
"""

from cobra import Assignment, InputError, Instance
from verify.formats import list_tables, pair_tables, score_tables
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.grid import Grid
from verify.formats.score_tables import is_bid
from verify.formats.scores import Scores
from verify.formats.table import Table
from verify.formats.tool_table import Layout, Tool, having
from verify.support.json_files import dumps
from verify.support.words import listed

EDGES = ("head", "tail")


def _edges(grid: Grid, builder: Builder) -> Table:
    """Return a table of edges without the deleted edges, and refuse a file that mixes several invitations.

    An invitation is OpenReview's name for one kind of edge, such as bids or conflicts.
    """
    table = Table.named(grid, builder.dialect, *EDGES)
    if (invitation := table.column("invitation")) is not None and len(kinds := table.words(invitation)[0]) > 1:
        raise InputError(
            f"{grid.name}: the file mixes the edges of {listed(kinds, 3)}. Save each kind as a file of its own."
        )
    deleted = table.column("ddate")
    return table if deleted is None else table.without(table.where(deleted, bool))


def _read_scores(grid: Grid, builder: Builder) -> Scores:
    """Read scores from OpenReview's edges, which are its records that link a paper to a person.

    An edge's weight is its score. Its label is read instead if there are no weights, or if the labels are bids and
    either `--bids` is given or a weight is blank.
    """
    table = _edges(grid, builder)
    label, weight = table.column("label"), table.column("weight", "score")
    own = builder.dialect.bids
    labelled = label is not None and any(is_bid(word, own) and word != "Conflict" for word in table.words(label)[0])
    by_label = weight is None or (labelled and (bool(own) or "" in table.words(weight)[0]))
    if (score := label if by_label else weight) is None:
        raise InputError(f"{table.place(-1)}: these edges have no weight and no label. Export them with both.")
    return score_tables.read_long(table, builder, table.at("head"), table.at("tail"), score)


def _read_conflicts(grid: Grid, builder: Builder) -> None:
    """Record the conflicts in OpenReview's edges, which are its records that link a paper to a person.

    If the user gave a list of reviewers, people outside it are not made reviewers, as on OpenReview's server.
    """
    pair_tables.read_conflict_table(_edges(grid, builder), builder, enrols=not builder.directory.reviewing)


def _read_assignment(grid: Grid, builder: Builder) -> ListedAssignment:
    """Read an assignment from OpenReview's paper-reviewer records, and refuse a mix of several runs of its matcher."""
    table = _edges(grid, builder)
    if (label := table.column("label")) is not None and len(runs := table.words(label)[0]) > 1:
        raise InputError(
            f"{grid.name}: the file mixes the matcher's runs {listed(runs, 3)}. Keep the edges of one label."
        )
    return pair_tables.listed_pairs(table, builder, table.at("head"), table.at("tail"))


def _write_assignment(instance: Instance, assignment: Assignment) -> str:
    """Return an assignment as the matcher's assignments.json, with each pair's score."""
    view = instance.view
    entries = {
        paper: [{"aggregate_score": view.as_written(view.paper_at[paper], view.agent_at[a]), "user": a} for a in agents]
        for paper, agents in assignment.items()
    }
    return dumps(entries) + "\n"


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
            "scores": _read_scores,
            "conflicts": _read_conflicts,
            "assignment": _read_assignment,
            "authors": pair_tables.read_authors,
            "loads": list_tables.read_loads,
            "review_counts": list_tables.read_review_counts,
            "reviewers": list_tables.read_reviewers,
        },
        may_serve_as=("scores", "conflicts", "assignment", "loads", "review_counts"),
    ),
]
TOOL = Tool("OpenReview", LAYOUTS, _write_assignment)
