"""Who reviews, who wrote what, and who is in conflict with what."""

import re
from collections.abc import Iterable, Sequence

from cobra import InputError
from cobra.scores import Pair
from verify.conferences.arrays import marked_pairs, read_npy
from verify.conferences.builder import Builder
from verify.conferences.pairs import is_marked, pair_columns
from verify.report.words import counted, listed
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.headings import AUTHOR, CONSTRAINT, PAPER, REVIEWER, heading
from verify.tables.ids import is_personal, outline, plain
from verify.tables.numbers import looks_numeric
from verify.tables.table import Table, read_grid

NO_CONFLICT = ("none", "no", "noconflict", "unconflicted", "pinnedunconflicted", "pinnednonconflict")


def add_reviewers(builder: Builder, content: Content, dialect: Dialect) -> None:
    table = Table.of(read_grid(content, "reviewers", dialect), dialect, REVIEWER)
    table.require_width(1, "one reviewer a row")
    names = [name for name in table.cells(table.find(REVIEWER) or 0) if name and not name.startswith("#")]
    enrol(builder, names, str(content.path), dialect)


def enrol(builder: Builder, names: Iterable[str], place: str, dialect: Dialect) -> None:
    before = len(builder.agents)
    for name in names:
        builder.agents.add(name)
    if new := builder.agents.names[before:]:
        dialect.note(f"{place}: added {counted(len(new), 'reviewer')} with no score: {listed(new)}.")


def add_conflicts(builder: Builder, content: Content, ones: str | None, dialect: Dialect, *, has_authors: bool) -> None:
    """OpenReview's constraints and HotCRP's conflicts list reviewers only. A plain list may name anyone."""
    if content.kind == "npy":
        builder.conflicts.update(_matrix_pairs(builder, content))
        return
    table = Table.of(read_grid(content, "conflicts", dialect), dialect, PAPER, AUTHOR)
    table.require_width(3, "paper,user or paper,user,constraint")
    paper, person = _columns(builder, table, (*REVIEWER, *AUTHOR[: -len(REVIEWER)]))
    others = [at for at in range(len(table.columns)) if at not in (paper, person)]
    column = table.find(CONSTRAINT)
    if column is None and len(others) == 1 and (not table.header or all(map(looks_numeric, table.sample(others[0])))):
        column = others[0]
    kinds = _kinds(table, column, ones, has_authors=has_authors)
    papers, people = table.ids(paper, "paper"), table.ids(person, "reviewer")
    if column is not None and builder.sparse:
        enrol(builder, people, table.grid.name, dialect)
    at = _paper_positions(builder, table, papers, extend=column is not None)
    sets = {"conflict": builder.conflicts, "author": builder.authors, "forced": builder.forced}
    strangers: dict[str, None] = {}
    for row, (name, kind) in enumerate(zip(people, kinds, strict=True)):
        if (agent := builder.agents.find(name)) is None:
            _require_one_person(table, row, name)
            strangers[name] = None
        elif kind and papers[row] in at:
            sets[kind].add((at[papers[row]], agent))
    if strangers:
        dialect.note(f"{table.grid.name}: ignored {counted(len(strangers), 'non-reviewer')}: {listed(strangers)}.")
    _note_duplicates(table, papers, people)
    if "forced" in kinds:
        for clash in sorted(builder.forced & builder.conflicts)[:1]:
            pair = f"{builder.agents.names[clash[1]]!r} on paper {builder.papers.names[clash[0]]!r}"
            raise InputError(f"{table.grid.name}: {pair} is both forced and a conflict. Keep one of them.")
        dialect.warn(
            f"{table.place(kinds.index('forced'))}: {counted(len(builder.forced), 'forced pair')} (1), from "
            "here on. The model has none, so neither an algorithm nor a coalition has to keep them."
        )


def _kinds(table: Table, column: int | None, ones: str | None, *, has_authors: bool) -> list[str | None]:
    if column is None:
        return ["conflict"] * len(table)
    if table.name(column) == "conflicttype":
        types = [heading(cell) for cell in table.cells(column)]
        # HotCRP calls a submitting author a contact, and only its list of authors tells the two apart.
        authors = ("author",) if has_authors else ("author", "contact")
        if "contact" in types and not has_authors:
            table.dialect.note(f"{table.grid.name}: contacts were taken for authors. Give --authors to settle it.")
        return ["author" if kind in authors else None if kind in NO_CONFLICT else "conflict" for kind in types]
    if table.name(column) == "conflict" and not all(map(looks_numeric, table.cells(column))):
        return ["conflict" if marked else None for marked in is_marked(table, column)]
    values = table.numbers(table.columns[column], table.place)[0].tolist()
    for row, value in enumerate(values):
        if value not in (-1, 0, 1):
            raise InputError(f"{table.place(row)}: got {value:g}. Give -1 (a conflict), 0 (nothing) or 1 (forced).")
    if not ones and (-1 in values or table.name(column) == "constraint"):
        ones = "forced"
    if not ones and 1 in values and table.name(column) != "conflict":
        raise InputError(
            f"{table.place(values.index(1))}: 1 is a forced pair in OpenReview's constraints, and a conflict in "
            "other lists. Give --ones forced|conflicts."
        )
    meanings = {-1: "conflict", 0: None, 1: "forced" if ones == "forced" else "conflict"}
    return [meanings[value] for value in values]


def add_authors(builder: Builder, content: Content, dialect: Dialect) -> None:
    """An author who is no reviewer becomes an agent with load 0, so that her papers can still leave."""
    if content.kind == "npy":
        builder.authors.update(_matrix_pairs(builder, content))
        return
    table = Table.of(read_grid(content, "authors", dialect), dialect, PAPER, AUTHOR)
    table.require_width(2, "paper,author, one pair a row")
    paper, person = _columns(builder, table, AUTHOR)
    papers, people = table.ids(paper, "paper"), table.cells(person)
    named = {title for title, name in zip(papers, people, strict=True) if name}
    for row, title in enumerate(papers):
        if title not in named and title not in builder.papers and not title.isdigit():  # HotCRP may lack an address
            raise InputError(f"{table.place(row)}: {title!r:.60} has no score and no author. Delete the row.")
    at = _paper_positions(builder, table, papers, extend=True)
    for row, (name, contact) in enumerate(zip(people, table.cells(table.find(["iscontact"])), strict=True)):
        if not name or papers[row] not in at:
            continue
        agent = builder.agents.find(name)
        if heading(contact) == "nonauthor":
            if agent is not None and agent not in builder.outsiders:
                builder.conflicts.add((at[papers[row]], agent))
            continue
        if agent is None:
            _require_one_person(table, row, name)
            builder.outsiders.add(agent := builder.agents.add(name))
        builder.authors.add((at[papers[row]], agent))
    if people and not any(people):
        raise InputError(f"{table.grid.name}: it names no author. Give paper,author, one pair a row.")
    if "" in people:
        dialect.note(f"{table.place(people.index(''))}: left out {counted(people.count(''), 'author')} with no id.")
    _note_duplicates(table, papers, people)


def require_order(builder: Builder, content: Content) -> None:
    if builder.sparse:
        raise InputError(f"{content.path}: an array has no ids, and these scores have no order. Give it as a table.")


def _matrix_pairs(builder: Builder, content: Content) -> list[Pair]:
    require_order(builder, content)
    return marked_pairs(read_npy(content), builder.matrix.shape, str(content.path))


def _columns(builder: Builder, table: Table, role: Sequence[str]) -> tuple[int, int]:
    paper, person = pair_columns(table, role, builder.papers, builder.agents, assumed_order=builder.assumed_order)
    if not table.header:
        title, name = (table.columns[at][0].as_py() for at in (paper, person))
        if title not in builder.papers and name not in builder.agents and not is_personal(name):
            raise InputError(
                f"{table.place(0)}: the scores know neither {title!r:.40} nor {name!r:.40}. "
                f"Check the ids, and begin the file with the header paper,{'author' if role is AUTHOR else 'reviewer'}."
            )
    return paper, person


def _paper_positions(builder: Builder, table: Table, papers: list[str], *, extend: bool) -> dict[str, int]:
    """Sparse scores may omit a paper. Any other paper that they lack is left out."""
    distinct = dict.fromkeys(papers)
    unknown = [name for name in distinct if name not in builder.papers]
    if unknown and len(unknown) == len(distinct) and not (builder.hotcrp and table.header):
        raise InputError(
            f"{table.place(0)}: none of its papers is in the scores. It has {listed(unknown, 3)}, "
            f"and they have {listed(builder.papers.names, 3)}. Use the same ids."
        )
    known = {outline(name): name for name in builder.papers.names} if unknown else {}
    for name in unknown:
        if other := known.get(outline(name)):
            raise InputError(
                f"{table.place(papers.index(name))}: paper {name!r} is not in the scores, but {other!r} is. "
                "Ids are text: spell it alike or, if it is another paper, give it a score."
            )
    extend &= builder.sparse
    if unknown:
        done = "added" if extend else "ignored"
        place = table.place(papers.index(unknown[0]))
        table.dialect.note(f"{place}: {done} {counted(len(unknown), 'paper')} with no score: {listed(unknown)}.")
    return {name: builder.papers.add(name) for name in distinct if extend or name in builder.papers}


def _require_one_person(table: Table, row: int, name: str) -> None:
    if re.search(r"[;|\r\n]|@.*@|^~.*~", name):
        raise InputError(f"{table.place(row)}: {name!r:.60} looks like several people. Give one pair a row.")


def _note_duplicates(table: Table, papers: list[str], people: list[str]) -> None:
    pairs = [(plain(paper), plain(name)) for paper, name in zip(papers, people, strict=True) if name]
    if repeated := len(pairs) - len(set(pairs)):
        table.dialect.note(f"{table.grid.name}: {counted(repeated, 'duplicate')} of a pair.")
