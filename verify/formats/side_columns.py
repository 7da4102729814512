"""Reading a table's side columns, which are the columns beyond those that its reader needs.

A side column about conflicts, roles or statuses could change a verdict, so it is either read or refused. A senior
member is someone, such as an area chair, whose role writes no ordinary reviews.
"""

import re
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.grid import heading
from verify.formats.table import Table
from verify.support.words import counted, listed

Rows = NDArray[np.bool_]
"""One bool for each row of a table, true for the rows that are selected."""

YES = ("conflict", "coi", "yes", "y", "true", "x", "1", "-1", "1.0", "-1.0", "✓", "✔")
NO = ("", "no", "n", "false", "none", "0", "0.0", "-")

# The next patterns match a column's name, as `heading` spells it.
MARKS_A_CONFLICT = (
    r"(has|is|in|declared|reviewer|domain|personal)?"
    r"(conflict(s|ed)?(ofinterest)?|cois?|recused|barred|blocked|forbidden)"
    r"(flag|type|declared|reason|status)?|constraints?|excluded"
)
ROLE = r"roles?$|^review(er)?type$"
PROSE = (
    r"title|abstract|keyword|topic|subject|track|expertise|interest|collaborator|bio|"
    r"name|^first$|^last$|affiliation|organi[sz]ation|country|email|^authors?$"
)
"""The pattern of the headings whose cells are free text, in which a word such as "conflict" means nothing."""
MORE_PEOPLE = {
    "authors": r"coauthors?(emails?|ids?)?\d*|(author|email)\d+|(second|third|other|additional)authors?",
    "others": r"(reviewer|referee|user|email)\d+|(co|second|third|other|additional)(reviewers?|referees?)",
}
# The next two patterns match the text of a cell.
MENTION = r"(?i)\b(conflict(s|ed)?|coi|recused?|withdrawn?|desk.?reject\w*|declined|senior|meta|spc|chair)\b"
DENIAL = r"(no|not|non|un)(known)?(conflict(s|ed)?|coi)(ofinterest)?"

SENIOR = (
    r"senior(pc|program|committee|meta|area)\w*|meta(review(er)?)?|spc(member)?|s?ac|(area|associate)chair|"
    r"actioneditor|(discussion)?lead|shepherd"
)
"""The pattern of the roles that write no ordinary reviews, as `heading` spells them."""
ORDINARY = (
    r"(ordinary|regular|standard|external|emergency|junior|primary|secondary|optional|pri|sec|ext|first|second|third|"
    r"track|super|program|general)?(pc|pcmember|member|committee|committeemember|reviewers?|review|referee|chair|"
    r"pcchair|r)?[0-9]?"
)
"""The pattern of the roles that write ordinary reviews. A chair may review, as in EasyChair and HotCRP."""

REASONS = {
    "withdrawn": "withdr[ae]w|retracted|cancell?ed",
    "desk-rejected": "desk|summar(il)?yreject|rejected(without|before)review|rejectwithoutreview",
    "deleted": "deleted|removed",
    "never submitted": "^draft$|notsubmitted|unsubmitted",
}
"""Each reason not to review a paper, such as withdrawal, with the pattern of the statuses that give that reason."""
FLAG = rf"(is)?({'|'.join(REASONS.values())})(n|al|reject(ed|ion)?)?"
"""The pattern of the headings, such as `deleted?`, under which yes means that a paper is not to be reviewed."""
DATED = r"(withdrawn|withdrawal|deleted|deskrejected)(on|at|date|time)"
"""The pattern of the headings, such as `withdrawn on`, under which any date means that a paper is not reviewed."""
STATUS = rf"status$|^decision$|^{FLAG}$|^{DATED}$"
"""The pattern of the headings of a column of statuses."""
STAYS = "accept|reject|decision|decided|revis|poster|oral|spotlight|shepherd|discuss|(under|in|for)review|reviewed"
"""The pattern of the statuses with which a paper is still reviewed."""
HARMLESS = (
    "|active|assigned|accepted|confirmed|complete|completed|done|submitted|pending|inprogress|notstarted|new|open|ok|"
    "yes|student|phdstudent|postdoc|faculty|professor|researcher|staff|industry"
)
"""The statuses that change nothing, whether they describe a paper, a review or a person."""


def is_about_conflicts(title: str) -> bool:
    """Return whether a column's heading mentions conflicts of interest."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    # HotCRP's topic columns and CMT's "Domain Conflicts Entered" may have the word, but list no conflicts.
    harmless = words.startswith("topic") or heading(title) == "domainconflictsentered"
    mentions = re.search(r"conflict|recus|(^|[^a-z])cois?([^a-z]|$)", words)
    return not harmless and bool(mentions or re.fullmatch(MARKS_A_CONFLICT, heading(title)))


def is_marked(table: Table, column: int, question: str = "a conflict") -> Rows:
    """Mark the rows that say yes in a column of yes and no, and refuse a cell that says neither."""
    title = (table.header or [])[column]
    yes = table.where(column, lambda cell: cell.casefold() in YES or (cell and heading(cell) == heading(title)))
    no = table.where(column, lambda cell: cell.casefold() in NO or heading(cell) == "noconflict")
    if (unclear := ~yes & ~no).any():
        row = int(unclear.argmax())
        raise InputError(
            f"{table.place(row)}: is {table.cell(column, row)!r:.40} under {title!r} {question}? Write yes, or leave "
            f"the cell blank. --ignore-column {title!r} passes the column over."
        )
    return yes


def is_sensitive_heading(title: str) -> bool:
    """Return whether a column's heading is about conflicts, roles or statuses."""
    return is_about_conflicts(title) or bool(re.search(f"{ROLE}|{STATUS}", heading(title)))


def read_side_columns(
    table: Table, builder: Builder, role: str, paper: int | None, person: int | None, *read: int | None
) -> tuple[Table, Rows]:
    """Look for conflicts, roles and statuses in all columns but `paper`, `person` and the columns in `read`.

    Return the table without the rows that do not count, such as an area chair's, and a bool for each remaining row that
    says whether it is a conflict.
    """
    screen = _SideColumnReader(
        table, builder, role, paper, person, np.zeros(len(table), bool), np.zeros(len(table), bool)
    )
    for column, title in enumerate(table.header or ()):
        if len(table) and column not in (paper, person, *read):
            screen.read(column, title)
    if role == "assignment" and paper is not None and person is not None:
        for row in screen.conflict.nonzero()[0].tolist():
            builder.named_conflicts[table.cell(paper, row), table.cell(person, row)] = table.grid.name
    return table.without(screen.dropped), screen.conflict[~screen.dropped]


@dataclass
class _SideColumnReader:
    """Reads a table's extra columns, such as a status, collecting the rows to drop and the rows that are conflicts."""

    table: Table
    builder: Builder
    role: str
    """What the table is being read as, such as `scores` or `authors`."""
    paper: int | None
    person: int | None
    dropped: Rows
    conflict: Rows

    def read(self, column: int, title: str) -> None:
        """Read or refuse one extra column, such as a status or a role, according to its heading `title`."""
        name = heading(title)
        more_people = MORE_PEOPLE.get(self.role, MORE_PEOPLE["others"])
        if is_about_conflicts(title):
            self._read_conflicts(column, name)
        elif re.search(ROLE, name):
            self._read_roles(column)
        elif re.search(STATUS, name) or (name == "state" and self.table.where(column, reason_in).any()):
            self._read_status_column(column, name)
        elif self.paper is not None and self.person is not None and re.fullmatch(more_people, name):
            self._refuse_any(column, self.table.where(column, bool), "names one more person. Give one pair a row")
        elif name in ("assigned", "selected") and self.role == "assignment":
            self._refuse_any(column, self._among(column, NO), "says that this is no review. Delete the row")
        elif re.fullmatch(f"(is)?({SENIOR})", name) or name in ("disabled", "inactive", "declined"):
            self._refuse_any(column, self._among(column, YES), "speaks of a role or status. Delete the row")
        elif not re.search(PROSE, name):
            self._read_remarks(column, name)

    def _read_conflicts(self, column: int, name: str) -> None:
        """Read a column whose heading mentions conflicts, or refuse the column if its meaning is unclear."""
        table = self.table
        if not re.fullmatch(MARKS_A_CONFLICT, name):  # Under a name such as `conflict free`, yes means no conflict.
            if self.role != "conflicts" or self._among(column, YES + NO[1:]).any():
                self._refuse_any(column, table.where(column, bool), "speaks of conflicts. Name the column conflict")
        elif self.role == "conflicts":  # In a list of conflicts, every row is a conflict unless this column denies it.
            self.dropped |= self._among(column, NO[1:]) | table.where(column, _denies)
        elif self.paper is not None and self.person is not None:
            self.conflict |= is_marked(table, column)
        else:
            self._refuse_any(column, ~self._among(column, NO), "speaks of conflicts. List them as paper,reviewer rows")

    def _read_roles(self, column: int) -> None:
        """Read a column of committee roles, dropping area chairs and the like where only reviewers count."""
        table = self.table
        if self.role == "authors":
            others = table.where(column, lambda cell: re.search(f"review|^pc|chair|nonauthor|{SENIOR}", heading(cell)))
            self._refuse_any(column, others, "speaks of a role other than author. Delete the row")
        elif self.role == "loads":
            if table.where(column, _is_senior).any() and not self.builder.directory.other_roles:
                table.dialect.warn(f"{table.grid.name}: the file's roles were not read. Give it as --reviewers too.")
        elif self.role != "conflicts":  # A conflict holds whatever the person's role is.
            self._leave_out(column, in_other_roles(table, column))

    def _leave_out(self, column: int, others: Rows) -> None:
        """Drop the rows that `others` marks, which are of area chairs and the like, and report their number."""
        if self.person is None or not others.any():
            return
        table, first = self.table, int(others.argmax())
        self.dropped |= others
        if self.role == "reviewers":
            self.builder.directory.other_roles.update(table.cell(self.person, r) for r in others.nonzero()[0].tolist())
        (table.dialect.note if self.role == "reviewers" else table.dialect.warn)(
            f"{table.place(first)}: left out {counted(int(others.sum()), 'row')} in a role that writes no ordinary "
            f"reviews, such as {table.cell(column, first)!r:.40}. Use --roles to name the roles that do."
        )

    def _read_status_column(self, column: int, name: str) -> None:
        """Leave out the papers whose status is, say, withdrawn.

        Refuse a status, such as `deleted` on a bid, that could describe either the row or its whole paper.
        """
        table = self.table
        if self.paper is None:
            calm = NO if re.fullmatch(FLAG, name) else HARMLESS.split("|")
            self._refuse_any(
                column, table.where(column, lambda c: heading(c) not in calm), "is a status. Delete the row"
            )
            return
        if self.role in ("assignment", "conflicts", "scores"):
            removed = table.where(column, lambda cell: reason_in(cell) == "deleted")
            removed |= ~self._among(column, NO) & (reason_in(name) == "deleted")
            self._refuse_any(column, removed, "may remove the row or its paper. Delete the row, or give --submissions")
        read_statuses(table, self.builder, self.paper, column)

    def _read_remarks(self, column: int, name: str) -> None:
        """Look in a column of unknown meaning for cells that mention a conflict, a withdrawal or a senior role."""
        table = self.table
        if self.role == "conflicts" and name in ("type", "kind"):
            self.dropped |= self._among(column, ("none",))
        if not (mentioning := pc.match_substring_regex(table.columns[column], MENTION).to_numpy()).any():
            return
        if self.role in ("scores", "assignment", "reviewers") and table.where(column, _is_senior).any():
            roles = table.rewritten(column, lambda cell: cell if table.dialect.roles or _is_senior(cell) else "")
            self._leave_out(column, in_other_roles(roles, column))
        mentioning = mentioning & table.where(column, lambda c: re.search("confl|coi|recus|withd|desk|decl", c.lower()))
        understood = table.where(column, _denies)
        if self.role == "conflicts":
            self.dropped |= understood
            understood |= ~table.where(column, reason_in)
        elif self.paper is not None and self.person is not None:
            self.conflict |= (marked := self._among(column, ("conflict", "coi", "conflict of interest")))
            understood |= marked
        withdrawn = table.where(column, lambda cell: re.fullmatch(FLAG, heading(cell))) & (self.paper is not None)
        self._refuse_any(
            column,
            mentioning & ~understood & ~withdrawn,
            "speaks of a conflict or withdrawal. Put that fact in the right file",
        )
        if withdrawn.any() and self.paper is not None:
            statuses = table.rewritten(column, lambda cell: cell if reason_in(cell) else "")
            read_statuses(statuses, self.builder, self.paper, column)

    def _among(self, column: int, words: tuple[str, ...]) -> Rows:
        """Mark the rows whose cell in a column is one of `words`, in any letter case."""
        return self.table.where(column, lambda cell: cell.casefold() in words)

    def _refuse_any(self, column: int, rows: Rows, problem: str) -> None:
        """Raise `InputError` for the first of the marked rows, if any. `problem` says what is wrong and what to do."""
        if rows.any():
            row, title = int(rows.argmax()), (self.table.header or [])[column]
            raise InputError(
                f"{self.table.place(row)}: {self.table.cell(column, row)!r:.60} under {title!r} {problem}, "
                f"or give --ignore-column {title!r}."
            )


def _denies(cell: str) -> bool:
    """Return whether a cell says that there is no conflict."""
    return bool(re.fullmatch(DENIAL, heading(cell)))


def _is_senior(cell: str) -> bool:
    """Return whether a cell names a senior role, such as area chair."""
    return bool(re.fullmatch(SENIOR, heading(cell)))


def in_other_roles(table: Table, column: int) -> NDArray[np.bool_]:
    """Mark the rows whose role writes no ordinary reviews, judged by `--roles` or else by the role's name."""
    words, codes = table.words(column)
    chosen = set(map(heading, table.dialect.roles))
    if chosen:
        reviews = [heading(word) in chosen for word in words]
        if any(reviews):
            table.dialect.used.add("roles")
    else:
        reviews = [_writes_reviews(table, column, word, words) for word in words]
    marks: NDArray[np.bool_] = ~np.array(reviews, dtype=bool)[codes]
    return marks


def _writes_reviews(table: Table, column: int, word: str, words: list[str]) -> bool:
    """Return whether the role `word` writes ordinary reviews, and refuse a role that is not known."""
    if re.fullmatch(SENIOR, heading(word)):
        return False
    if not re.fullmatch(ORDINARY, heading(word)):
        row = int(table.where(column, word.__eq__).argmax())
        raise InputError(
            f"{table.place(row)}: does the role {word!r:.40} write ordinary reviews? The roles are "
            f"{listed(words, 8)}. Name those that do with --roles NAME,..."
        )
    return True


def reason_in(word: str) -> str | None:
    """Return the reason, such as `withdrawn`, that a status gives for not reviewing a paper, or else None."""
    name = heading(word)
    denied = re.match("(not|non|un)(withdr|desk|delet)", name)
    return None if denied else next((reason for reason, words in REASONS.items() if re.search(words, name)), None)


def read_statuses(table: Table, builder: Builder, paper: int, column: int) -> None:
    """Set aside the papers whose status in `column` says that they are not reviewed.

    A status that differs among one paper's rows is refused, because it may describe a single review.
    """
    title, papers = (table.header or [])[column], table.cells(paper)
    is_flag = re.fullmatch(f"{FLAG}|{DATED}", table.name(column))
    if is_flag:
        dated = re.fullmatch(DATED, table.name(column))
        marks = (table.where(column, heading) if dated else is_marked(table, column, "yes or no")).tolist()
        cells = [title.rstrip("?") if marked else "" for marked in marks]
    else:
        cells = table.cells(column)
    said: dict[str, dict[str, int]] = defaultdict(dict)
    for row, (name, cell) in enumerate(zip(papers, cells, strict=True)):
        said[name].setdefault(cell, row)
    chosen, rejected, waiting = set(map(heading, table.dialect.source.set_aside or ())), [], False
    for name, words in said.items():
        stated = {heading(word) for word in words} - (set() if is_flag else {""})
        for word, row in words.items():
            reason = word.lower() if heading(word) in chosen else reason_in(word)
            if not reason and re.fullmatch(HARMLESS, heading(word)):
                continue
            if len(stated) > 1:
                raise InputError(
                    f"{table.place(row)}: {title!r} is {word!r:.40} here, and not in every row of paper {name!r}. "
                    f"Delete the rows that do not count, or give --ignore-column {title!r}."
                )
            if reason:
                builder.set_aside(name, reason)
            elif not chosen and not re.search(STAYS, heading(word)):
                raise InputError(
                    f"{table.place(row)}: is a paper whose {title!r} is {word!r:.40} to be reviewed? Name each status "
                    f"that is not with --set-aside NAME, or give --ignore-column {title!r}."
                )
            else:
                if "reject" in heading(word):
                    rejected.append(name)
                waiting |= heading(word) == "awaitingdecision"
    if rejected and waiting and not chosen:
        table.dialect.warn(
            f"{table.grid.name}: kept {counted(len(rejected), 'rejected paper')} while others await a decision: "
            f"{listed(rejected)}. If they are not to be reviewed, name their status with --set-aside."
        )
