"""One conference, written as each tool exports it. A writer gives the options, and each person's id there."""

from dataclasses import dataclass
from xml.sax.saxutils import escape

import openpyxl

from tests.formats.writers import save


@dataclass
class Venue:
    reviewers: list[str]
    authors: dict[str, list[str]]
    bids: dict[tuple[str, str], int]
    """2 for yes and 1 for maybe."""
    conflicts: list[tuple[str, str]]
    withdrawn: list[str]
    assignment: dict[str, list[str]]

    @property
    def people(self):
        return list(dict.fromkeys([*self.reviewers, *(name for names in self.authors.values() for name in names)]))

    @property
    def written(self):
        return [(paper, name) for paper, names in self.authors.items() for name in names]

    @property
    def held(self):
        return [(paper, name) for paper, names in self.assignment.items() for name in names]

    def member(self, name):
        return self.reviewers.index(name) + 1

    def person(self, name):
        """The two numberings overlap, as in EasyChair."""
        return len(self.people) - self.people.index(name)


def mail(name):
    return f"{name}@uni.example"


def profile(name):
    return f"~{name.title()}_Oak1"


def xml_book(path, sheets):
    def row(cells):
        """Empty cells are skipped, as Excel does."""
        filled = [(at, cell) for at, cell in enumerate(cells, start=1) if cell != ""]
        return "".join(
            f'<Cell ss:Index="{at}"><Data ss:Type="String">{escape(str(c))}</Data></Cell>' for at, c in filled
        )

    space = "urn:schemas-microsoft-com:office:spreadsheet"
    tables = []
    for title, rows in sheets.items():
        body = "".join(f"<Row>{row(cells)}</Row>" for cells in [[title], [], *rows])
        tables.append(f'<Worksheet ss:Name="{title}"><Table>{body}</Table></Worksheet>')
    path.write_text(f'<?xml version="1.0"?>\n<Workbook xmlns="{space}" xmlns:ss="{space}">{"".join(tables)}</Workbook>')


def _counts(venue, folder):
    save(folder / "review_counts.csv", [("paper", "reviews"), *((paper, 0) for paper in venue.withdrawn)])


def openreview(venue, folder):
    save(folder / "affinity.csv", [(p, profile(a), bid) for (p, a), bid in venue.bids.items()])
    everyone = [(next(iter(venue.authors)), profile(a), 0) for a in venue.reviewers]
    save(folder / "constraints.csv", everyone + [(p, profile(a), -1) for p, a in venue.conflicts])
    save(folder / "authors.csv", [("paper", "author"), *((p, mail(a)) for p, a in venue.written)])
    save(folder / "aliases.csv", [(profile(a), mail(a)) for a in venue.people])
    save(folder / "assignment.csv", [(p, profile(a)) for p, a in venue.held])
    _counts(venue, folder)
    return {"assignment": folder / "assignment.csv", "scores": folder / "affinity.csv"}, profile


def hotcrp(venue, folder):
    bids = [(p, "A, title", mail(a), f"{bid}X") for (p, a), bid in venue.bids.items()]
    save(folder / "1.csv", [("paper", "title", "email", "preference"), *bids])
    save(folder / "2.csv", [("paper", "email", "iscontact"), *((p, mail(a).upper(), "") for p, a in venue.written)])
    save(folder / "3.csv", [("paper", "email", "conflicttype"), *((p, mail(a), "Other") for p, a in venue.conflicts)])
    save(folder / "4.csv", [("first", "last", "email", "roles"), *((a, "Oak", mail(a), "pc") for a in venue.reviewers)])
    rows = [("all", "primary", mail(venue.reviewers[0])), ("1-99", "clearreview", "all")]
    rows += [(p, "sec", mail(a)) for p, a in venue.held] + [(p, "withdraw", "") for p in venue.withdrawn]
    save(folder / "5.csv", [("paper", "action", "email"), *rows])
    return {}, mail


def _easychair_tables(venue):
    def about(name):
        return name.title(), name.title() + "son", mail(name)

    return {
        "Program committee": [
            ("#", "person #", "first name", "last name", "email", "role"),
            *((venue.member(a), venue.person(a), *about(a), "PC member") for a in venue.reviewers),
            (99, 99, *about("sam"), "senior PC member"),
        ],
        "Authors": [
            ("submission #", "first name", "last name", "email", "person #"),
            *((p, *about(a), venue.person(a)) for p, a in venue.written),
        ],
        "Submissions": [
            ("#", "title", "authors", "decision"),
            *((p, "Conflict\nof laws", "A and B", "withdrawn" * (p in venue.withdrawn)) for p in venue.authors),
        ],
    }


def easychair(venue, folder):
    for at, rows in enumerate(_easychair_tables(venue).values()):
        save(folder / f"{at}.csv", rows)
    header = "member #", "member name", "submission #"
    bids = [(venue.member(a), a, p, ("maybe", "yes")[bid - 1]) for (p, a), bid in venue.bids.items()]
    bids += [(venue.member(a), a, p, "conflict") for p, a in venue.conflicts] + [(99, "sam", "1", "yes")]
    save(folder / "3.csv", [(*header, "bid"), *bids])
    save(folder / "4.csv", [header, *((venue.member(a), a, p) for p, a in venue.held), (99, "sam", "1")])
    return {}, mail


def easychair_without_headers(venue, folder):
    book = openpyxl.Workbook()
    for title, rows in _easychair_tables(venue).items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "conference.xlsx")
    number = {name: at for at, name in enumerate(reversed(venue.reviewers), start=1)}  # not the committee's
    save(folder / "reviewer.csv", [(number[a], a.title(), mail(a), "pc") for a in venue.reviewers])
    save(folder / "bid.csv", [(number[a], p, ("maybe", "yes")[bid - 1]) for (p, a), bid in venue.bids.items()])
    save(folder / "conflict.csv", [(number[a], p) for p, a in venue.conflicts])
    save(folder / "assignment.csv", [(number[a], p) for p, a in venue.held])
    return {}, mail


def _cmt_papers(venue):
    rows = [("Paper ID", "Paper Title", "Abstract", "Author Emails", "Status")]
    for paper, names in venue.authors.items():
        status = "Desk Reject" if paper in venue.withdrawn else "Awaiting Decision"
        rows.append((paper, '"Quoted" title', "", "*; ".join(map(mail, names)), status))
    return rows


def cmt(venue, folder):
    tabs = {"separator": "\t", "line_end": "\r\n"}
    (folder / "a.txt").write_text("".join("\t".join(row) + "\n" for row in _cmt_papers(venue)))
    header = "First Name", "Last Name", "E-mail", "Organization", "Quota"
    save(folder / "b.txt", [header, *((a, "Oak", mail(a), "Uni", "-") for a in venue.reviewers)], **tabs)
    save(folder / "c.txt", [("# Paper ID", "Reviewer Email"), *((p, mail(a)) for p, a in venue.conflicts)], **tabs)
    bids = [(p, mail(a), ("In a pinch", "Willing")[bid - 1]) for (p, a), bid in venue.bids.items()]
    save(folder / "d.txt", [("Paper ID", "Reviewer Email", "Bid"), *bids], **tabs)
    held = "".join(f'<submission submissionId="{p}"><user email="{mail(a)}"/></submission>' for p, a in venue.held)
    (folder / "e.xml").write_text(f"<assignments>{held}</assignments>")
    return {}, mail


def cmt_workbook(venue, folder):
    cmt(venue, folder)
    (folder / "a.txt").unlink()
    header, first, *others = _cmt_papers(venue)
    xml_book(folder / "Papers.xls", {"Main": [(*header, "Q1"), first], "Demos": [header, *others]})
    return {}, mail


def softconf(venue, folder):
    def code(paper, name):
        return 4 if (paper, name) in venue.conflicts else 3 - venue.bids.get((paper, name), 0)

    rows = [(paper, *(code(paper, name) for name in venue.reviewers), "") for paper in venue.authors]
    save(folder / "1.csv", [("Submission ID/Username", *venue.reviewers, ""), *rows])
    save(folder / "2.csv", [("paper", "author"), *venue.written])
    (folder / "3.txt").write_text("".join(":".join([p, *names]) + "\n" for p, names in venue.assignment.items()))
    _counts(venue, folder)
    return {}, str


WRITERS = [openreview, hotcrp, easychair, easychair_without_headers, cmt, cmt_workbook, softconf]
