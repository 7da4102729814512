"""Reading Microsoft CMT's tables and XML assignments, and writing the XML that CMT imports."""

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cobra import Assignment, InputError, Instance
from verify.formats import list_tables, pair_tables, score_tables
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.grid import Grid, heading
from verify.formats.ids import SPACES
from verify.formats.pair_tables import add_authors
from verify.formats.scores import Scores
from verify.formats.side_columns import read_statuses
from verify.formats.table import Table
from verify.formats.tool_table import Layout, Tool, having
from verify.support.words import counted

PAPERS = ("paperid", "authoremails")
EXPORT_BIDS = "Export the bids to Excel, with the columns Paper ID, Reviewer Email and Bid"


def _papers_table(grid: Grid, builder: Builder, *more: str) -> tuple[Table, int]:
    """Return CMT's table of papers and its column of ids, after noting which papers are withdrawn or desk-rejected.

    The other columns are not read, because they hold counts and answers to the submission form.
    """
    table = Table.named(grid, builder.dialect, "paperid", *more)
    if (status := table.column("status")) is not None:
        read_statuses(table, builder, table.at("paperid"), status)
    return table, table.at("paperid")


def _addresses(cell: str) -> list[str]:
    """Split a cell that lists e-mail addresses, separated by semicolons or line breaks."""
    return [name for part in re.split("[;\r\n]", cell) if (name := part.strip(SPACES))]


def _read_submissions(grid: Grid, builder: Builder) -> None:
    """Record the papers in CMT's table of papers, and warn if it counts conflicts that no file lists."""
    table, paper = _papers_table(grid, builder)
    list_tables.add_submissions(builder, table, paper)
    stated = sum(int(cell) for cell in table.cells(table.column("conflicts")) if re.fullmatch("[0-9]{1,9}", cell))
    if stated and not builder.has_conflicts:
        builder.dialect.warn(
            f"{grid.name}: the file counts {counted(stated, 'conflict')}, and no file lists them. "
            "Export ReviewerConflicts.txt, and give it as --conflicts."
        )


def _read_authors(grid: Grid, builder: Builder) -> None:
    """Record the papers in CMT's table of papers, and their authors from the column Author Emails."""
    _read_submissions(grid, builder)
    table, paper = _papers_table(grid, builder, "authoremails")
    cells = enumerate(table.cells(table.at("authoremails")))
    add_authors(builder, table, paper, ((row, name) for row, cell in cells for name in _addresses(cell) or [""]))


def _names_reviewers(grid: Grid) -> bool:
    """Return whether a grid is CMT's table of papers with at least one address under Reviewer Emails."""
    if (top := grid.top(*PAPERS, "revieweremails")) is None:
        return False
    return any(grid.columns[list(map(heading, grid.head[top])).index("revieweremails")][top + 1 :].to_pylist())


def _read_assignment(grid: Grid, builder: Builder) -> ListedAssignment:
    """Read the assignment from the column Reviewer Emails of CMT's table of papers."""
    table, paper = _papers_table(grid, builder)
    cells = table.cells(table.column("revieweremails"))
    if not any(cells):
        raise InputError(
            f"{grid.name}: the file names no reviewer under Reviewer Emails. Export the assignments as XML."
        )
    papers = table.ids(paper, "paper")
    return ListedAssignment.of(
        ((row, papers[row], name) for row, cell in enumerate(cells) for name in _addresses(cell)), table.place
    )


def _read_old_bids(grid: Grid, builder: Builder) -> Scores:
    """Read the old CMT's bids from 0 to 3 as scores, with a warning unless the user gave a scale."""
    scores = score_tables.read_scores(grid, builder)
    if "bids" not in builder.dialect.used:
        builder.dialect.warn(
            f"{grid.name}: CMT's bids from 0 to 3 were read as scores, so no bid counts the same as Not Willing. "
            "--bids 0=-1,1=1,2=2,3=3 tells them apart. "
            "Without it, a missing bid and Not Willing both score 0."
        )
    return scores


def _write_assignment(instance: Instance, assignment: Assignment) -> str:
    """Return an assignment as the XML that CMT's Import Assignments takes."""
    root = Element("assignments")
    for paper, agents in assignment.items():
        submission = SubElement(root, "submission", submissionId=paper)
        for agent in agents:
            SubElement(submission, "user", email=agent)
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _read_xml_assignment(root: Element, name: str) -> ListedAssignment | None:
    """Read CMT's XML assignment, or return None for other XML. A submission may be repeated for each reviewer, and the
    old CMT writes `<reviewer>` for `<user>`.
    """
    if "bid" in _tag(root):
        raise InputError(f"{name}: this is CMT's bids as XML, whose layout is not published. {EXPORT_BIDS}.")
    if _tag(root) != "assignments":
        return None
    reviewers: Assignment = {}
    for submission in root:
        held = reviewers.setdefault(paper := _attribute(submission, ("submission",), "submissionid", name), [])
        for user in submission:
            held.append(_attribute(user, ("user", "reviewer"), "email", f"{name}, submission {paper}"))
    return ListedAssignment(reviewers, lambda paper, agent: f"{name}, submission {paper}")


def _tag(element: Element) -> str:
    """Return an element's tag in lower case, without its namespace."""
    return element.tag.rpartition("}")[2].lower()


def _attribute(element: Element, tags: tuple[str, ...], key: str, place: str) -> str:
    """Return the attribute `key` of an element whose tag is among `tags`.

    An element that also states a role, conflict, status, type or bid is refused, since that would go unread.
    """
    given = {name.lower(): value.strip(SPACES) for name, value in element.attrib.items()}
    unread = [name for name in given if re.search("role|conflict|status|type|bid", name)] + [
        _tag(child) for child in element if key == "email"
    ]
    if _tag(element) not in tags or not given.get(key) or unread:
        raise InputError(
            f"{place}: <{_tag(element)}> with {', '.join([*given, *unread][:5]) or 'nothing'} is not CMT's layout, "
            'which is <submission submissionId="1"> around <user email="..."/>.'
        )
    return given[key]


def _is_conflicts(grid: Grid) -> bool:
    """Return whether a grid has exactly the header of CMT's ReviewerConflicts.txt."""
    return [cell for cell in grid.head[0] if cell] == ["# Paper ID", "Reviewer Email"]


def _is_reviewers(grid: Grid) -> bool:
    """Return whether a grid has the header of CMT's Reviewers.txt."""
    is_roster = any(grid.has("firstname", "lastname", "email", more) for more in ("quota", "assigned", "organization"))
    return is_roster and not grid.has("paperid")


LAYOUTS = [
    Layout(
        "CMT's papers",
        having(*PAPERS),
        {"authors": _read_authors, "submissions": _read_submissions, "assignment": _read_assignment},
        ("authors",),
        f"Its Conflicts and Bids are only counts. Export ReviewerConflicts.txt for the conflicts. {EXPORT_BIDS}",
        holds_assignment=_names_reviewers,
    ),
    Layout(
        "CMT's users",
        having("email", "domainconflicts"),
        advice="It lists authors too, and conflicts only by domain. Export Reviewers.txt and ReviewerConflicts.txt",
        missed=True,
    ),
    Layout(
        "CMT's reviewer suggestions",
        having("paperid", "metarevieweremail", "revieweremail", "rank"),
        advice=f"Ranks are not scores. {EXPORT_BIDS}, or export the TPMS scores",
    ),
    Layout(
        "CMT's conflicts",
        _is_conflicts,
        {"conflicts": pair_tables.read_conflicts, "assignment": pair_tables.read_assignment},
        ("conflicts",),
    ),
    Layout("CMT's old bids", having("paperid", "email", "bidvalue"), {"scores": _read_old_bids}, ("scores",)),
    Layout(
        "CMT's reviewers",
        _is_reviewers,
        {"reviewers": list_tables.read_reviewers, "loads": list_tables.read_loads},
        ("reviewers",),
    ),
]
TOOL = Tool("CMT", LAYOUTS, _write_assignment, read_xml=_read_xml_assignment)
