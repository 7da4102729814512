"""Microsoft CMT: its tab-separated files, its workbooks, and the XML of an assignment."""

import re
from xml.etree.ElementTree import Element

from cobra import Assignment, InputError
from verify.formats import assignment_tables, conflicts, counts, lists, long_tables
from verify.formats.author_tables import add_authors
from verify.formats.builder import Builder
from verify.formats.grid import Grid
from verify.formats.headings import heading
from verify.formats.ids import SPACES
from verify.formats.layout import Layout, having
from verify.formats.listed import Listed
from verify.formats.scores import Scores
from verify.formats.statuses import read_statuses
from verify.formats.table import Table
from verify.support.words import counted

PAPERS = ("paperid", "authoremails")
EXPORT_BIDS = "Export the bids to Excel, with the columns Paper ID, Reviewer Email and Bid"


def _papers(grid: Grid, builder: Builder, *more: str) -> tuple[Table, int]:
    """Its other columns are counts, and the submission form's own questions."""
    table = Table.named(grid, builder.dialect, "paperid", *more)
    if (status := table.column("status")) is not None:
        read_statuses(table, builder, table.at("paperid"), status)
    return table, table.at("paperid")


def _addresses(cell: str) -> list[str]:
    return [name for part in re.split("[;\r\n]", cell) if (name := part.strip(SPACES))]


def read_submissions(grid: Grid, builder: Builder) -> None:
    table, paper = _papers(grid, builder)
    lists.add_submissions(builder, table, paper)
    stated = sum(int(cell) for cell in table.cells(table.column("conflicts")) if re.fullmatch("[0-9]{1,9}", cell))
    if stated and not builder.has_conflicts:
        builder.dialect.warn(
            f"{grid.name}: it counts {counted(stated, 'conflict')}, and no file lists them. "
            "Export ReviewerConflicts.txt, and give it as --conflicts."
        )


def read_authors(grid: Grid, builder: Builder) -> None:
    read_submissions(grid, builder)
    table, paper = _papers(grid, builder, "authoremails")
    cells = enumerate(table.cells(table.at("authoremails")))
    add_authors(builder, table, paper, ((row, name) for row, cell in cells for name in _addresses(cell) or [""]))


def names_reviewers(grid: Grid) -> bool:
    if (top := grid.top(*PAPERS, "revieweremails")) is None:
        return False
    return any(grid.columns[list(map(heading, grid.head[top])).index("revieweremails")][top + 1 :].to_pylist())


def read_assignment(grid: Grid, builder: Builder) -> Listed:
    table, paper = _papers(grid, builder)
    cells = table.cells(table.column("revieweremails"))
    if not any(cells):
        raise InputError(f"{grid.name}: it names no reviewer under Reviewer Emails. Export the assignments as XML.")
    papers = table.ids(paper, "paper")
    return Listed.of(
        ((row, papers[row], name) for row, cell in enumerate(cells) for name in _addresses(cell)), table.place
    )


def read_old_bids(grid: Grid, builder: Builder) -> Scores:
    scores = long_tables.read_scores(grid, builder)
    if "bids" not in builder.dialect.used:
        builder.dialect.warn(
            f"{grid.name}: CMT's bids from 0 to 3 were read as scores, so no bid counts the same as Not Willing. "
            "--bids 0=-1,1=1,2=2,3=3 tells them apart."
        )
    return scores


def listed_in_xml(root: Element, name: str) -> Listed:
    """A submission may come once for each reviewer, and the old CMT says `reviewer` for `user`."""
    if _tag(root) != "assignments":
        what = "CMT's bids as XML, whose layout is not published" if "bid" in _tag(root) else f"XML of <{_tag(root)}>"
        raise InputError(
            f"{name}: this is {what}. Of XML, only CMT's assignments and workbooks are read. {EXPORT_BIDS}."
        )
    reviewers: Assignment = {}
    for submission in root:
        held = reviewers.setdefault(paper := _attribute(submission, ("submission",), "submissionid", name), [])
        for user in submission:
            held.append(_attribute(user, ("user", "reviewer"), "email", f"{name}, submission {paper}"))
    return Listed(reviewers, lambda paper, agent: f"{name}, submission {paper}")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2].lower()


def _attribute(element: Element, tags: tuple[str, ...], key: str, place: str) -> str:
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
    return [cell for cell in grid.head[0] if cell] == ["# Paper ID", "Reviewer Email"]


def _is_reviewers(grid: Grid) -> bool:
    names = ("firstname", "lastname", "email")
    return any(having(*names, more)(grid) for more in ("quota", "assigned", "organization")) and not having("paperid")(
        grid
    )


LAYOUTS = [
    Layout(
        "CMT's papers",
        having(*PAPERS),
        {"authors": read_authors, "submissions": read_submissions, "assignment": read_assignment},
        ("authors",),
        f"Its Conflicts and Bids are only counts. Export ReviewerConflicts.txt for the conflicts. {EXPORT_BIDS}",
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
        advice=f"Ranks are no scores. {EXPORT_BIDS}, or export the TPMS scores",
    ),
    Layout(
        "CMT's conflicts",
        _is_conflicts,
        {"conflicts": conflicts.read_conflicts, "assignment": assignment_tables.read_assignment},
        ("conflicts",),
    ),
    Layout("CMT's old bids", having("paperid", "email", "bidvalue"), {"scores": read_old_bids}, ("scores",)),
    Layout(
        "CMT's reviewers",
        _is_reviewers,
        {"reviewers": lists.read_reviewers, "loads": counts.read_loads},
        ("reviewers",),
    ),
]
