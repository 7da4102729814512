"""Scores as a table: a pair a row (OpenReview, HotCRP or plain), or papers against reviewers."""

import re
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.model import require_size
from cobra.scores import Matrix
from verify.files.content import Content
from verify.files.draft import Draft
from verify.files.grid import Column
from verify.files.headings import PAPER, REVIEWER, SCORE, heading
from verify.files.ids import Names, is_personal
from verify.files.numbers import Place, looks_numeric, read_numbers
from verify.files.pairs import is_marked
from verify.files.reading import Reading, counted
from verify.files.table import Table, read_grid

WORDS = {"yes": "2", "maybe": "1", "no": "0", "conflict": "0", "coi": "0"}
TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")
ORDER_FLAG = "--first-column papers|reviewers"
HEADER_HINT = " A table with a pair a row takes the header paper,reviewer,score."


def read_score_table(content: Content, first_column: str | None, reading: Reading) -> Draft:
    table = Table.of(read_grid(content, "scores", reading), reading, PAPER, REVIEWER)
    if not len(table):
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    if table.header:
        return _long(table, *_named_columns(table))
    top = [column[0].as_py() for column in table.columns]
    labelled = not top[0] or _corner(top[0])
    if len(top) < 3 and not labelled:
        raise InputError(
            f"{table.place(0)}: too few cells. Give paper,reviewer,score, separated by commas, semicolons or tabs."
        )
    # Only a row of data has both a name and a number after its first cell.
    if labelled or (len(top) > 3 and len(set(map(looks_numeric, filter(None, top[1:])))) == 1):
        return _wide(table, first_column)
    table.require_width(3, "paper,reviewer,score")
    return _headless(table, first_column)


def _named_columns(table: Table) -> tuple[int, int, int]:
    table.require_width(3, "paper,reviewer,score")
    paper, agent, score = table.find(PAPER), table.find(REVIEWER), table.find(SCORE)
    others = [at for at in range(len(table.columns)) if at not in (paper, agent)]
    if score is None and len(others) == 1 and not re.match("conflict|constraint|action", table.name(others[0])):
        score = others[0]
        table.reading.note(f"{table.grid.name}: the column {table.name(score)!r} was read as the scores.")
    if paper is None or agent is None or score is None:
        raise InputError(f"{table.place(-1)}: no column is named score, preference or bid. Rename the one to read.")
    return paper, agent, score


def _headless(table: Table, first_column: str | None) -> Draft:
    samples = [table.sample(at) for at in range(3)]
    numeric = [at for at, cells in enumerate(samples) if sum(map(looks_numeric, cells)) > len(cells) / 2]
    fractional = [at for at in numeric if any(re.search("[.,-]", cell) for cell in samples[at])]
    score = numeric[0] if len(numeric) == 1 else 2
    if len(numeric) > 1 and (score not in numeric or (fractional and score not in fractional)):
        raise InputError(f"{table.place(0)}: it is unclear which column holds the scores.{HEADER_HINT}")
    first, second = (at for at in range(3) if at != score)
    shown = table.is_personal(first) != table.is_personal(second)
    swapped = first_column == "reviewers" if first_column else shown and table.is_personal(first)
    paper, agent = (second, first) if swapped else (first, second)
    order = ",".join(role for _, role in sorted([(paper, "paper"), (agent, "reviewer"), (score, "score")]))
    draft = _long(table, paper, agent, score)
    draft.assumed_order = not (first_column or shown)
    if draft.assumed_order or order != "paper,reviewer,score":
        table.reading.note(f"{table.grid.name}: no header, so read as {order} ({ORDER_FLAG}).")
    return draft


def _long(table: Table, paper: int, agent: int, score: int) -> Draft:
    papers, agents = Names(), Names()
    hotcrp = (table.name(agent), table.name(score)) == ("email", "preference")
    cells = table.columns[score]
    if hotcrp:
        cells = pc.if_else(pc.equal(cells, ""), "0", cells)
        unused = ", and topic_score is not used" * (table.find(["topicscore"]) is not None)
        table.reading.note(f"{table.grid.name}: HotCRP's preferences stand in for scores{unused}.")
    rows, columns = table.positions(paper, "paper", papers), table.positions(agent, "reviewer", agents)
    require_size(len(papers), len(agents))
    barred = np.zeros(len(table), dtype=bool)
    if (conflict := table.find(["conflict"])) is not None:
        barred = is_marked(table, conflict)
        cells = pc.if_else(pc.and_(pc.equal(cells, ""), pa.array(barred)), "0", cells)
    values, digits, said = _scores(table, cells, table.place)
    barred |= said

    places = rows.astype(np.int64) * len(agents) + columns
    matrix, seen = np.zeros((len(papers), len(agents))), np.zeros(len(papers) * len(agents), dtype=bool)
    matrix.ravel()[places], seen[places] = values, True
    draft = Draft(papers, agents, matrix, scored=int(np.count_nonzero(seen)), sparse=True, hotcrp=hotcrp)
    if draft.scored != len(table):
        last = np.zeros(len(table), dtype=bool)
        last[len(table) - 1 - np.unique(places[::-1], return_index=True)[1]] = True
        matrix.ravel()[places[last]] = values[last]  # numpy does not promise which of two writes stays
        digits = {row: long for row, long in digits.items() if last[row]}
        changed = np.count_nonzero(matrix.ravel()[places[~last]] != values[~last])
        table.reading.note(
            f"{table.place(int(last.argmin()))}: this pair comes again. {counted(int((~last).sum()), 'duplicate')} "
            f"in all, {changed:,} with another score; the last one counts."
        )
    draft.digits = {(int(rows[row]), int(columns[row])): long for row, long in digits.items()}
    draft.conflicts = set(zip(rows[barred].tolist(), columns[barred].tolist(), strict=True))
    return draft


def _wide(table: Table, first_column: str | None) -> Draft:
    top = [column[0].as_py() for column in table.columns]
    bare = looks_numeric(top[0])
    if not bare:
        table = Table.below(table.grid, table.start, table.reading, header=True)
        if not len(table) or len(table.columns) < 2:
            raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    body = table.columns if bare else table.columns[1:]
    require_size(len(table), len(body))
    down, across = ([], []) if bare else (table.ids(0, "id"), top[1:])
    rows = _distinct(down, table.place)
    columns = _distinct(across, lambda at: f"{table.place(-1)}, column {at + 2}")

    def place(at: int) -> str:
        column = at // len(table)
        return f"{table.place(at % len(table))}, column {column + 1 if bare else repr(across[column])}"

    cells = pa.chunked_array([chunk for column in body for chunk in column.chunks], pa.string())
    blank = pc.equal(cells, "")
    values, digits, barred = _scores(table, pc.if_else(blank, "0", cells), place)
    personal = [sum(map(is_personal, names)) > len(names) / 2 for names in (down, across)]
    shown = None if personal[0] == personal[1] else "reviewers" if personal[0] else "papers"
    if not (kind := first_column or _corner(top[0]) or shown):
        raise InputError(
            f"{table.place(0 if bare else -1)}: nothing says whether the rows are papers or reviewers. "
            f"Write one of those words in the corner cell, or give {ORDER_FLAG}."
        )
    table.reading.note(f"{table.grid.name}: a wide table whose rows are {kind} ({ORDER_FLAG}).")
    matrix = values.reshape(len(body), len(table))
    matrix = np.array(matrix.T if kind == "papers" else matrix, order="C")

    def pair(at: int) -> tuple[int, int]:
        column, row = divmod(at, len(table))
        return (row, column) if kind == "papers" else (column, row)

    papers, agents = (rows, columns) if kind == "papers" else (columns, rows)
    draft = Draft.numbered(matrix) if bare else Draft(papers, agents, matrix)
    draft.scored = matrix.size - pc.sum(blank).as_py()
    draft.digits = {pair(at): long for at, long in digits.items()}
    draft.conflicts = set(map(pair, barred.nonzero()[0].tolist()))
    return draft


def _corner(cell: str) -> str | None:
    """What the rows are, by a corner such as `paper` or `reviewer / paper`."""
    word = heading(re.split(r"[\\/]", cell)[0])
    return "papers" if word in PAPER else "reviewers" if word in REVIEWER else None


def _distinct(ids: list[str], place: Place) -> Names:
    names = Names()
    for at, name in enumerate(ids):
        if not name:
            raise InputError(f"{place(at)}: the id is missing. Fill it in, or delete the cells below it.")
        if names.add(name) != at:
            raise InputError(f"{place(at)}: {name!r:.60} is repeated. List each id once.{HEADER_HINT}")
    if ids and heading(ids[-1]) in TOTALS:
        raise InputError(f"{place(len(ids) - 1)}: {ids[-1]!r} looks like a total. Delete it, or rename the id.")
    return names


def _scores(table: Table, cells: Column, place: Place) -> tuple[Matrix, dict[int, Decimal], NDArray[np.bool_]]:
    """The scores, their long digits, and which cells say `conflict`. No number ever means a conflict."""
    barred = np.zeros(len(cells), dtype=bool)
    if pc.any(pc.ascii_is_alpha(cells)).as_py():
        words = pc.index_in(pc.ascii_lower(cells), pa.array(WORDS))
        barred = pc.fill_null(words, 0).to_numpy() >= list(WORDS).index("conflict")
        # Bids in words have no common scale with numbers, so they count only where there is nothing else.
        if pc.all(pc.or_(pc.is_valid(words), pc.equal(cells, "0"))).as_py():
            table.reading.note(f"{table.grid.name}: bids stand in for scores: yes = 2, maybe = 1, no = 0.")
            cells = pc.fill_null(pc.take(pa.array(WORDS.values()), words), "0")
        else:
            cells = pc.if_else(pa.array(barred), "0", cells)
    hint = "" if table.find(SCORE) is not None else HEADER_HINT
    settings = table.grid.separator, table.reading.decimal
    return *read_numbers(cells, place, separator=settings[0], decimal=settings[1], hint=hint), barred
