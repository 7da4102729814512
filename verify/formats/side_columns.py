"""No column that speaks of conflicts, roles, status or withdrawal is passed over: it is read, or it stops the run."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.headings import heading
from verify.formats.pairs import NO, YES, is_marked
from verify.formats.roles import SENIOR, in_other_roles
from verify.formats.statuses import DATED, FLAG, HARMLESS, read_statuses, reason_in
from verify.formats.table import Table
from verify.support.words import counted

Rows = NDArray[np.bool_]

# These are about a column's name, as `heading` spells it.
MARKS_A_CONFLICT = (
    r"(has|is|in|declared|reviewer|domain|personal)?"
    r"(conflict(s|ed)?(ofinterest)?|cois?|recused|barred|blocked|forbidden)"
    r"(flag|type|declared|reason|status)?|constraints?|excluded"
)
ROLE = r"roles?$|^review(er)?type$"
STATUS = rf"status$|^decision$|^{FLAG}$|^{DATED}$"
PROSE = (
    r"title|abstract|keyword|topic|subject|track|expertise|interest|collaborator|bio|"
    r"name|^first$|^last$|affiliation|organi[sz]ation|country|email|^authors?$"
)
MORE_PEOPLE = {
    "authors": r"coauthors?(emails?|ids?)?\d*|(author|email)\d+|(second|third|other|additional)authors?",
    "others": r"(reviewer|referee|user|email)\d+|(co|second|third|other|additional)(reviewers?|referees?)",
}
# These are about a cell.
MENTION = r"(?i)\b(conflict(s|ed)?|coi|recused?|withdrawn?|desk.?reject\w*|declined|senior|meta|spc|chair)\b"
DENIAL = r"(no|not|non|un)(known)?(conflict(s|ed)?|coi)(ofinterest)?"


def is_about_conflicts(title: str) -> bool:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", title).lower()
    harmless = words.startswith("topic") or heading(title) == "domainconflictsentered"  # HotCRP's and CMT's
    mentions = re.search(r"conflict|recus|(^|[^a-z])cois?([^a-z]|$)", words)
    return not harmless and bool(mentions or re.fullmatch(MARKS_A_CONFLICT, heading(title)))


def speaks(title: str) -> bool:
    return is_about_conflicts(title) or bool(re.search(f"{ROLE}|{STATUS}", heading(title)))


def screened(
    table: Table, builder: Builder, role: str, paper: int | None, person: int | None, *read: int | None
) -> tuple[Table, Rows]:
    """The rows that count, and which of them a side column marks as a conflict."""
    screen = _Screen(table, builder, role, paper, person, np.zeros(len(table), bool), np.zeros(len(table), bool))
    for column, title in enumerate(table.header or () if len(table) else ()):
        if column not in (paper, person, *read):
            screen.read(column, title)
    if role == "assignment" and paper is not None and person is not None:
        for row in screen.conflict.nonzero()[0].tolist():
            builder.named_conflicts[table.cell(paper, row), table.cell(person, row)] = table.grid.name
    return table.without(screen.dropped), screen.conflict[~screen.dropped]


@dataclass
class _Screen:
    table: Table
    builder: Builder
    role: str
    """What the table serves as."""
    paper: int | None
    person: int | None
    dropped: Rows
    conflict: Rows

    def read(self, column: int, title: str) -> None:
        name = heading(title)
        more_people = MORE_PEOPLE.get(self.role, MORE_PEOPLE["others"])
        if is_about_conflicts(title):
            self._conflicts(column, name)
        elif re.search(ROLE, name):
            self._roles(column)
        elif re.search(STATUS, name) or (name == "state" and self.table.where(column, reason_in).any()):
            self._statuses(column, name)
        elif self.paper is not None and self.person is not None and re.fullmatch(more_people, name):
            self._stop(column, self.table.where(column, bool), "names one more person. Give one pair a row")
        elif name in ("assigned", "selected") and self.role == "assignment":
            self._stop(column, self._among(column, NO), "says that this is no review. Delete the row")
        elif re.fullmatch(f"(is)?({SENIOR})", name) or name in ("disabled", "inactive", "declined"):
            self._stop(column, self._among(column, YES), "speaks of a role or status. Delete the row")
        elif not re.search(PROSE, name):
            self._remarks(column, name)

    def _conflicts(self, column: int, name: str) -> None:
        table = self.table
        if not re.fullmatch(MARKS_A_CONFLICT, name):  # such as `conflict free`, where yes means no
            silent = self.role == "conflicts" and not self._among(column, YES + NO[1:]).any()
            self._stop(
                column, table.where(column, bool) & (not silent), "speaks of conflicts. Name the column conflict"
            )
        elif self.role == "conflicts":  # every row is one, unless it says otherwise
            self.dropped |= self._among(column, NO[1:]) | table.where(column, _denies)
        elif self.paper is not None and self.person is not None:
            self.conflict |= is_marked(table, column)
        else:
            self._stop(column, ~self._among(column, NO), "speaks of conflicts. List them as paper,reviewer rows")

    def _roles(self, column: int) -> None:
        table = self.table
        if self.role == "authors":
            others = table.where(column, lambda cell: re.search(f"review|^pc|chair|nonauthor|{SENIOR}", heading(cell)))
            self._stop(column, others, "speaks of a role other than author. Delete the row")
        elif self.role == "loads":
            if table.where(column, _is_senior).any() and not self.builder.directory.other_roles:
                table.dialect.warn(f"{table.grid.name}: its roles were not read. Give it as --reviewers too.")
        elif self.role != "conflicts":  # a conflict holds in any role
            self._leave_out(column, in_other_roles(table, column))

    def _leave_out(self, column: int, others: Rows) -> None:
        if self.person is None or not others.any():
            return
        table, first = self.table, int(others.argmax())
        self.dropped |= others
        if self.role == "reviewers":
            self.builder.directory.other_roles.update(table.cell(self.person, r) for r in others.nonzero()[0].tolist())
        (table.dialect.note if self.role == "reviewers" else table.dialect.warn)(
            f"{table.place(first)}: left out {counted(int(others.sum()), 'row')} in a role that writes no ordinary "
            f"reviews, such as {table.cell(column, first)!r:.40}. --roles names those that do."
        )

    def _statuses(self, column: int, name: str) -> None:
        table = self.table
        if self.paper is None:
            calm = NO if re.fullmatch(FLAG, name) else HARMLESS.split("|")
            self._stop(column, table.where(column, lambda c: heading(c) not in calm), "is a status. Delete the row")
            return
        if self.role in ("assignment", "conflicts", "scores"):
            removed = table.where(column, lambda cell: reason_in(cell) == "deleted")
            removed |= ~self._among(column, NO) & (reason_in(name) == "deleted")
            self._stop(column, removed, "may remove the row or its paper. Delete the row, or give --submissions")
        read_statuses(table, self.builder, self.paper, column)

    def _remarks(self, column: int, name: str) -> None:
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
        self._stop(column, mentioning & ~understood & ~withdrawn, "speaks of a conflict or withdrawal. Act on it")
        if withdrawn.any() and self.paper is not None:
            statuses = table.rewritten(column, lambda cell: cell if reason_in(cell) else "")
            read_statuses(statuses, self.builder, self.paper, column)

    def _among(self, column: int, words: tuple[str, ...]) -> Rows:
        return self.table.where(column, lambda cell: cell.casefold() in words)

    def _stop(self, column: int, rows: Rows, problem: str) -> None:
        if rows.any():
            row, title = int(rows.argmax()), (self.table.header or [])[column]
            raise InputError(
                f"{self.table.place(row)}: {self.table.cell(column, row)!r:.60} under {title!r} {problem}, "
                f"or give --ignore-column {title!r}."
            )


def _denies(cell: str) -> bool:
    return bool(re.fullmatch(DENIAL, heading(cell)))


def _is_senior(cell: str) -> bool:
    return bool(re.fullmatch(SENIOR, heading(cell)))
