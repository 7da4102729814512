"""Who may not review what: a plain list, or OpenReview's constraints."""

import re
from collections import defaultdict
from collections.abc import Sequence

from cobra import InputError
from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.grid import Grid
from verify.formats.headings import AUTHOR, CONSTRAINT, PAPER, REVIEWER
from verify.formats.ids import is_personal, plain
from verify.formats.lookalikes import warn_of_lists, warn_of_twins
from verify.formats.pairs import add_papers, companion_columns, is_marked, note_duplicates, require_one_person
from verify.formats.side_columns import MARKS_A_CONFLICT, screened
from verify.formats.table import Table
from verify.formats.wide_tables import is_wide
from verify.support.words import counted, listed

PERSON = (*REVIEWER, *AUTHOR[: -len(REVIEWER)])


def read_conflicts(grid: Grid, builder: Builder) -> None:
    read_conflict_table(Table.of(grid, builder.dialect, PAPER, AUTHOR), builder)


def read_conflict_table(table: Table, builder: Builder, *, enrols: bool = True) -> None:
    if not table.header and len(table.columns) > 3 and is_wide(table):
        raise InputError(f"{table.grid.name}: conflicts are not read from a wide table. Give paper,reviewer rows.")
    table.require_width(3, "paper,user or paper,user,constraint")
    paper, person = companion_columns(table, PERSON, builder)
    others = [at for at in range(len(table.columns)) if at not in (paper, person)]
    column = table.find([name for name in CONSTRAINT if name != "conflicttype"])
    if column is None and len(others) == 1 and (not table.header or all(map(looks_numeric, table.sample(others[0])))):
        column = others[0] if table.sample(others[0]) else None
    if column is not None and table.header and re.search("conflict|coi", table.name(column)):
        column = column if re.fullmatch(MARKS_A_CONFLICT, table.name(column)) else None
    table, _ = screened(table, builder, "conflicts", paper, person, column)
    add_conflicts(builder, table, paper, person, None if column is None else _kinds(table, column), enrols=enrols)


def add_conflicts(
    builder: Builder, table: Table, paper: int, person: int, kinds: Sequence[str | None] | None, *, enrols: bool = True
) -> None:
    """A table with kinds lists reviewers only, as OpenReview's and HotCRP's do. A plain list may name anyone."""
    papers, people = table.ids(paper, "paper"), table.ids(person, "reviewer")
    for row, name in enumerate(people):
        if name not in builder.agents:
            require_one_person(table, row, name, builder)
            builder.directory.require_member(name, table.grid.name)
    if enrols and kinds is not None and builder.scores.long:
        builder.enrol(people, table.grid.name)
    at = add_papers(builder, table, papers, extend=kinds is not None)
    said = defaultdict(list)
    for row, pair in enumerate(zip(map(plain, papers), map(builder.agents.key, people), strict=True)):
        said[pair].append(row)
    lifted = []
    for rows in said.values():
        title, name = papers[rows[-1]], people[rows[-1]]
        all_kinds = [kinds[row] if kinds else "conflict" for row in rows]
        if "forced" in all_kinds and "conflict" in all_kinds:
            raise InputError(f"{table.grid.name}: {name!r} on paper {title!r} is both forced and a conflict. Keep one.")
        # As in OpenReview's matcher the last row counts, but a row under another of her ids lifts nothing.
        last = {plain(people[row]): kind for row, kind in zip(rows, all_kinds, strict=True)}.values()
        if "conflict" in last:
            builder.named_conflicts[title, name] = table.grid.name
        elif "conflict" in all_kinds:
            lifted.append(f"{name} on {title}")
        if title in at and "author" in all_kinds:
            builder.add_author(at[title], name)
        if title in at and "forced" in last and (agent := builder.agents.find(name)) is not None:
            builder.forced.add((at[title], agent))
    note_duplicates(table, papers, people)
    if lifted:
        table.dialect.warn(
            f"{table.grid.name}: a later row lifts {counted(len(lifted), 'conflict')}, as it does in OpenReview's "
            f"matcher: {listed(lifted)}."
        )
    if kinds and "forced" in kinds:
        table.dialect.warn(
            f"{table.place(kinds.index('forced'))}: {counted(kinds.count('forced'), 'forced pair')} (1), from "
            "here on. The model has none, so neither an algorithm nor a coalition has to keep them."
        )


def _kinds(table: Table, column: int) -> list[str | None]:
    name, ones = table.name(column), table.dialect.ones
    says_conflict = bool(re.fullmatch(MARKS_A_CONFLICT, name)) and "constraint" not in name
    if says_conflict and not all(map(looks_numeric, table.cells(column))):
        return ["conflict" if marked else None for marked in is_marked(table, column)]
    if not table.header and all(cell.casefold() in ("conflict", "coi") for cell in table.words(column)[0]):
        return ["conflict"] * len(table)
    values = table.numbers(table.columns[column], table.place)[0].tolist()
    for row, value in enumerate(values):
        if value not in (-1, 0, 1):
            raise InputError(f"{table.place(row)}: got {value:g}. Give -1 (a conflict), 0 (nothing) or 1 (forced).")
    if not ones and (-1 in values or name == "constraint"):
        ones = "forced"
    if not ones and 1 in values and not says_conflict:
        raise InputError(
            f"{table.place(values.index(1))}: 1 is a forced pair in OpenReview's constraints, and a conflict in "
            "other lists. Give --ones forced|conflicts."
        )
    meanings = {-1: "conflict", 0: None, 1: "forced" if ones == "forced" else "conflict"}
    return [meanings[value] for value in values]


def settle_conflicts(builder: Builder) -> None:
    """Once every paper and reviewer is known, so that the order of the files makes no difference."""
    strangers: dict[str, dict[str, None]] = defaultdict(dict)
    unknown: dict[str, dict[str, None]] = defaultdict(dict)
    for (title, name), place in builder.named_conflicts.items():
        paper, agent = builder.papers.find(title), builder.reviewer(name)
        if agent is None and not builder.directory.has_other_role(name):
            strangers[place][builder.agents.key(name)] = None
        if paper is None and plain(title) not in builder.reasons:
            unknown[place][title] = None
        if paper is not None and agent is not None:
            builder.conflicts.add((paper, agent))
    for title, name in builder.cleared_conflicts:
        builder.conflicts.discard((builder.papers.find(title), builder.agents.find(name)))
    naming_reviewers = {place for (_, name), place in builder.named_conflicts.items() if name in builder.agents}
    for place, names in strangers.items():
        unmatched = place not in naming_reviewers
        if unmatched and any(map(is_personal, names)) != any(map(is_personal, builder.agents.names)):
            raise InputError(
                f"{place}: none of its people is a reviewer. It has {listed(names, 3)}, and the scores have "
                f"{listed(builder.agents.names, 3)}. Use the same ids, or give --aliases."
            )
        tell = builder.dialect.warn if unmatched or any(" " in name for name in names) else builder.dialect.note
        tell(f"{place}: ignored {counted(len(names), 'non-reviewer')}: {listed(names)}.")
        nobody = [name for name in names if name not in builder.agents]
        warn_of_twins(builder, nobody)
        warn_of_lists(builder, nobody)
    matching = {place for (title, _), place in builder.named_conflicts.items() if title not in unknown.get(place, ())}
    for place, titles in unknown.items():
        if place not in matching and not builder.scores.hotcrp:
            raise InputError(
                f"{place}: none of its papers is in the scores. It has {listed(titles, 3)}, "
                f"and they have {listed(builder.papers.names, 3)}. Use the same ids."
            )
        builder.dialect.note(f"{place}: ignored {counted(len(titles), 'paper')} with no score: {listed(titles)}.")
    for paper, agent in sorted(builder.forced & builder.conflicts)[:1]:
        pair = f"{builder.agents.names[agent]!r} on paper {builder.papers.names[paper]!r}"
        raise InputError(f"--conflicts: {pair} is both forced and a conflict. Keep one of them.")
