"""No column that speaks of conflicts, roles, status or withdrawal is passed over: it is read, or it stops the run."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from verify.conferences.builder import Builder
from verify.conferences.plain.pairs import NO, is_marked
from verify.conferences.plain.roles import in_other_roles
from verify.conferences.plain.statuses import FLAG, HARMLESS, read_statuses, reason_in
from verify.report.words import counted
from verify.tables.headings import heading
from verify.tables.table import Table

CONFLICT = (
    r"conflict|^(has|is)?cois?(type|flag|reason)?$|^constraints?$|recus|^(is)?(barred|blocked|forbidden|excluded)$"
)
ROLE = r"roles?$|^review(er)?type$|^usertype$"
STATUS = rf"status$|^state$|^decision$|^{FLAG}$"
AUTHORSHIP = r"(co|first|last|primary|lead|corresponding|contact|submitting|presenting|senior|student)*(author)?"
PROSE = (
    r"title|abstract|keyword|topic|subject|track|"
    r"name|^first$|^last$|affiliation|organi[sz]ation|country|email|^authors?$"
)
MENTION = r"(?i)\b(conflict(s|ed)?|coi|recused?|withdrawn?|desk.?reject\w*)\b"
DENIAL = r"(no|not|non|un)(known)?(conflict(s|ed)?|coi)(ofinterest)?|none"


def speaks(name: str) -> bool:
    return bool(re.search(f"{CONFLICT}|{ROLE}|{STATUS}", name))


def screened(
    table: Table, builder: Builder, role: str, paper: int | None, person: int | None, *read: int | None
) -> tuple[Table, NDArray[np.bool_]]:
    """The rows that count, and which of them a side column marks as a conflict."""
    dropped, conflict = np.zeros(len(table), dtype=bool), np.zeros(len(table), dtype=bool)
    paired = paper is not None and person is not None
    for column in _others(table, (paper, person, *read)):
        name = table.name(column)
        if re.search(CONFLICT, name):
            if role == "conflicts":  # every row is one, unless it says otherwise
                dropped |= table.where(column, lambda cell: cell and (cell.casefold() in NO or _denies(cell)))
            elif paired:
                conflict |= is_marked(table, column)
            else:
                _stop_at(table, column, table.where(column, lambda cell: cell.casefold() not in NO), "conflicts")
        elif re.search(ROLE, name) or (name == "type" and role == "assignment"):
            if role == "authors":
                known = table.where(
                    column, lambda cell: re.fullmatch(f"{AUTHORSHIP}|submitter|presenter", heading(cell))
                )
                _stop_at(table, column, ~known, "a role other than author")
            elif role != "conflicts" and person is not None:  # a conflict holds in any role
                dropped |= _other_roles(table, builder, role, person, column)
        elif re.search(STATUS, name) and not (name == "state" and table.column("country", "city") is not None):
            if paper is not None:
                read_statuses(table, builder, paper, column)
            else:
                _stop_at(table, column, _is_inactive(table, column), "a status")
        elif not re.search(PROSE, name):
            marked, denied = _mentions(table, builder, role, paper, column)
            conflict |= marked
            dropped |= denied
    if paired and role == "assignment" and paper is not None and person is not None:
        for row in conflict.nonzero()[0].tolist():
            builder.named_conflicts[table.cell(paper, row), table.cell(person, row)] = table.grid.name
    return table.without(dropped), conflict[~dropped]


def _others(table: Table, read: Collection[int | None]) -> list[int]:
    return [at for at in range(len(table.header or ())) if at not in read] if len(table) else []


def _denies(cell: str) -> bool:
    return bool(re.fullmatch(DENIAL, heading(cell)))


def _is_inactive(table: Table, column: int) -> NDArray[np.bool_]:
    calm = NO if re.fullmatch(FLAG, table.name(column)) else HARMLESS.split("|")
    return table.where(column, lambda cell: heading(cell) not in calm)


def _other_roles(table: Table, builder: Builder, role: str, person: int, column: int) -> NDArray[np.bool_]:
    others = in_other_roles(table, column)
    if role == "reviewers":
        builder.directory.other_roles.update(table.cell(person, row) for row in others.nonzero()[0].tolist())
    if others.any():
        tell = table.dialect.note if role == "reviewers" else table.dialect.warn
        tell(
            f"{table.place(int(others.argmax()))}: left out {counted(int(others.sum()), 'row')} in a role that writes "
            f"no ordinary reviews, such as {table.cell(column, int(others.argmax()))!r:.40}. "
            "--roles names those that do."
        )
    return others


def _mentions(
    table: Table, builder: Builder, role: str, paper: int | None, column: int
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """A column of remarks: the rows that it calls a conflict, and those that it takes off a list of conflicts."""
    nowhere = np.zeros(len(table), dtype=bool)
    mentioning = pc.match_substring_regex(table.columns[column], MENTION).to_numpy()
    denied = table.where(column, _denies) if role == "conflicts" and table.name(column) in ("type", "kind") else nowhere
    if not mentioning.any():
        return nowhere, denied
    calm = table.where(column, lambda cell: _denies(cell) and heading(cell) != "none")
    marked = table.where(column, lambda cell: heading(cell) in ("conflict", "coi", "conflictofinterest"))
    withdrawn = table.where(column, lambda cell: re.fullmatch(FLAG, heading(cell)))
    if role == "conflicts":
        marked = table.where(column, lambda cell: not reason_in(cell)) & ~calm
    elif role not in ("scores", "assignment", "authors"):
        marked = nowhere
    _stop_at(
        table, column, mentioning & ~calm & ~marked & ~(withdrawn & (paper is not None)), "a conflict or withdrawal"
    )
    if withdrawn.any() and paper is not None:
        read_statuses(table.rewritten(column, lambda cell: cell if reason_in(cell) else ""), builder, paper, column)
    return (nowhere, denied | calm) if role == "conflicts" else (marked, nowhere)


def _stop_at(table: Table, column: int, rows: NDArray[np.bool_], subject: str) -> None:
    if rows.any():
        row, title = int(rows.argmax()), (table.header or [])[column]
        raise InputError(
            f"{table.place(row)}: {table.cell(column, row)!r:.60} under {title!r} speaks of {subject}, and cannot be "
            f"read there. Act on it in the files and delete it, or give --ignore-column {title!r}."
        )
