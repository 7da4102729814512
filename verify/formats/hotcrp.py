"""HotCRP: preferences, conflicts and authors. Columns are found by name, as optional ones come and go."""

import re
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from verify.formats import author_tables, conflicts, counts, hotcrp_actions, lists, long_tables
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import AUTHOR, PAPER, REVIEWER, heading
from verify.formats.layout import Layout, having
from verify.formats.pairs import NO, companion_columns
from verify.formats.scores import Scores
from verify.formats.side_columns import screened
from verify.formats.table import Table
from verify.support.words import counted, listed

DECLARED_CONFLICT = -100
NO_CONFLICT = ("none", "no", "noconflict", "unconflicted", "pinnedunconflicted", "pinnednonconflict")
PC_ROLES = {"pc", "unlistedpc", "chair"}
EXPORT = "Under Search, download Review preferences for all of the PC, PC conflicts, Authors and PC assignments as CSV"


def read_preferences(grid: Grid, builder: Builder) -> Scores:
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    table.require_width(3, "paper,email,preference")
    paper, person, bid = table.find(PAPER) or 0, table.at("email"), table.at("preference")
    table = table.rewritten(bid, _preference)
    builder.dialect.note(f"{grid.name}: HotCRP's preferences stand in for scores.")
    if (topics := table.column("topicscore")) is not None:
        table = _with_topics(table, bid, topics)
    scores = long_tables.read_long(table, builder, paper, person, bid, may_be_blank=True)
    papers, agents, values = scores.listed()
    low = values <= DECLARED_CONFLICT
    return replace(scores, hotcrp=True, unconfirmed=set(zip(papers[low].tolist(), agents[low].tolist(), strict=True)))


def _preference(cell: str) -> str:
    """A letter for expertise may follow the number, and a row of signs counts them."""
    if cell and cell[0] in "+-" and not cell.strip(cell[0]):
        return f"{cell[0]}{len(cell)}"
    if cell.lower() in ("x", "y", "z", "none"):
        return ""
    return str(DECLARED_CONFLICT) if cell.lower() == "c" else re.sub(r"(?i)(?<=[0-9]) *[xyz]$", "", cell)


def _with_topics(table: Table, bid: int, topics: int) -> Table:
    """Where the preference is 0, HotCRP's autoassigner takes a hundredth of the topic score."""
    unbid = table.where(bid, lambda cell: re.fullmatch(r"[-+]?0*([.,]0*)?", cell)) & table.where(topics, bool)
    hundredths = table.rewritten(topics, lambda cell: f"{cell}e-2").columns[topics]
    cells = pc.if_else(pa.array(unbid), hundredths, table.columns[bid])
    if unbid.any():
        table.dialect.note(
            f"{table.grid.name}: in {counted(int(unbid.sum()), 'pair')} with no preference, topic_score / 100 stands "
            "in, as in HotCRP's autoassigner. --ignore-column topic_score leaves them at 0."
        )
    return replace(table, columns=[cells if at == bid else column for at, column in enumerate(table.columns)])


def read_marked_conflicts(grid: Grid, builder: Builder) -> None:
    """The preferences, given as conflicts."""
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    paper, person = table.find(PAPER) or 0, table.at("email")
    table, marked = screened(table, builder, "scores", paper, person, table.at("preference"))
    marked |= table.where(table.at("preference"), lambda cell: heading(cell) == "conflict")
    conflicts.add_conflicts(builder, table, paper, person, ["conflict" if mark else None for mark in marked])


def read_conflicts(grid: Grid, builder: Builder) -> None:
    table = Table.of(grid, builder.dialect, PAPER, AUTHOR)
    table.require_width(3, "paper,email,conflicttype")
    paper, person = companion_columns(table, conflicts.PERSON, builder)
    column = table.column("conflicttype")
    table, _ = screened(table, builder, "conflicts", paper, person, column)
    types = [heading(cell) for cell in table.cells(column)]
    # HotCRP calls a submitting author a contact, and only its list of authors tells the two apart.
    writing = ("author",) if builder.has_authors else ("author", "contact")
    if "contact" in types and not builder.has_authors:
        table.dialect.warn(f"{grid.name}: contacts were taken for authors. Give --authors to settle it.")
    kinds = ["author" if kind in writing else None if kind in NO_CONFLICT else "conflict" for kind in types]
    conflicts.add_conflicts(builder, table, paper, person, kinds)


def read_users(grid: Grid, builder: Builder) -> None:
    """Someone with no role is not on the PC, and the autoassigner leaves out those who are disabled."""
    table = Table.named(grid, builder.dialect, "email", "roles")
    chosen = set(map(heading, builder.dialect.roles))
    on_pc = table.where(table.at("roles"), lambda cell: (chosen or PC_ROLES) & set(map(heading, cell.split())))
    builder.dialect.used.update(["roles"] * bool(on_pc.any()))
    if (disabled := table.column("disabled")) is not None:
        on_pc &= table.where(disabled, lambda cell: cell.lower() in NO)
    builder.directory.reviewing += table.without(~on_pc).ids(table.at("email"), "address")
    if left := table.without(on_pc).cells(table.at("email")):
        builder.dialect.note(
            f"{grid.name}: did not add {counted(len(left), 'user')}, disabled or not on the PC: {listed(left)}."
        )


def _is_users(grid: Grid) -> bool:
    if (top := grid.top("email", "roles")) is None or _with_paper(grid):
        return False
    column = list(map(heading, grid.head[top])).index("roles")
    return {word for row in grid.head[top + 1 :] for word in row[column].split()} <= {*PC_ROLES, "sysadmin"}


def _with_paper(grid: Grid, *names: str) -> bool:
    return any(having(paper, *names)(grid) for paper in PAPER)


def _is_authors(grid: Grid) -> bool:
    top = grid.top("paper", "title", "email", "affiliation")
    own = {"paper", "title", "givenname", "familyname", "first", "last", "email", "affiliation", "orcid", "country", ""}
    return _with_paper(grid, "email", "iscontact") or (top is not None and set(map(heading, grid.head[top])) <= own)


def _is_own_preferences(grid: Grid) -> bool:
    return having("paper", "title", "preference")(grid) and not any(having("paper", name)(grid) for name in REVIEWER)


LAYOUTS = [
    Layout("HotCRP's users", _is_users, {"reviewers": read_users, "loads": counts.read_loads}, ("reviewers",)),
    Layout(
        "HotCRP's assignments",
        hotcrp_actions.fits,
        {
            "assignment": hotcrp_actions.read_actions,
            "conflicts": hotcrp_actions.read_conflict_actions,
            "reviewers": lists.read_reviewers,
        },
        ("assignment",),
        EXPORT,
    ),
    Layout(
        "HotCRP's preferences",
        lambda grid: _with_paper(grid, "email", "preference"),
        {"scores": read_preferences, "conflicts": read_marked_conflicts, "reviewers": lists.read_reviewers},
        ("scores",),
    ),
    Layout(
        "HotCRP's conflicts",
        lambda grid: _with_paper(grid, "conflicttype") and not any(_with_paper(grid, n) for n in ("score", "bid")),
        {"conflicts": read_conflicts, "reviewers": lists.read_reviewers},
        ("conflicts",),
        EXPORT,
    ),
    Layout(
        "HotCRP's authors",
        _is_authors,
        {
            "authors": author_tables.read_authors,
            "conflicts": conflicts.read_conflicts,
            "reviewers": lists.read_reviewers,
        },
        ("authors",),
    ),
    Layout(
        "HotCRP's preferences of one reviewer, whom it does not name", _is_own_preferences, advice=EXPORT, missed=True
    ),
    Layout(
        "HotCRP's JSON of submissions",
        lambda grid: not grid.separator and having("pid", "title", "authors")(grid),
        advice=EXPORT,
        missed=True,
    ),
]
