"""Scores with a pair a row, as OpenReview and HotCRP export them. Wide tables are passed on."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cobra import InputError
from cobra.limits import require_size
from verify.conferences.builder import Builder
from verify.conferences.pairs import is_marked
from verify.conferences.score_cells import HEADER_HINT, ORDER_FLAG, read_scores
from verify.conferences.wide_tables import is_wide, read_wide
from verify.report.words import counted
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.headings import PAPER, REVIEWER, SCORE
from verify.tables.ids import Names
from verify.tables.numbers import looks_numeric
from verify.tables.table import Table, read_grid


def read(content: Content, dialect: Dialect) -> Builder:
    table = Table.of(read_grid(content, "scores", dialect), dialect, PAPER, REVIEWER)
    if not len(table):
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    if table.header:
        return _long(table, *_named_columns(table))
    if is_wide(table):
        return read_wide(table, dialect.first_column)
    if len(table.columns) < 3:
        raise InputError(
            f"{table.place(0)}: too few cells. Give paper,reviewer,score, separated by commas, semicolons or tabs."
        )
    table.require_width(3, "paper,reviewer,score")
    return _headless(table, dialect.first_column)


def _named_columns(table: Table) -> tuple[int, int, int]:
    table.require_width(3, "paper,reviewer,score")
    paper, agent, score = table.find(PAPER), table.find(REVIEWER), table.find(SCORE)
    others = [at for at in range(len(table.columns)) if at not in (paper, agent)]
    if score is None and len(others) == 1 and not re.match("conflict|constraint|action", table.name(others[0])):
        score = others[0]
        table.dialect.note(f"{table.grid.name}: the column {table.name(score)!r} was read as the scores.")
    if paper is None or agent is None or score is None:
        raise InputError(f"{table.place(-1)}: no column is named score, preference or bid. Rename the one to read.")
    return paper, agent, score


def _headless(table: Table, first_column: str | None) -> Builder:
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
    builder = _long(table, paper, agent, score)
    builder.assumed_order = not (first_column or shown)
    if builder.assumed_order or order != "paper,reviewer,score":
        table.dialect.note(f"{table.grid.name}: no header, so read as {order} ({ORDER_FLAG}).")
    return builder


def _long(table: Table, paper: int, agent: int, score: int) -> Builder:
    papers, agents = Names(), Names()
    hotcrp = (table.name(agent), table.name(score)) == ("email", "preference")
    cells = table.columns[score]
    if hotcrp:
        cells = pc.if_else(pc.equal(cells, ""), "0", cells)
        unused = ", and topic_score is not used" * (table.find(["topicscore"]) is not None)
        table.dialect.note(f"{table.grid.name}: HotCRP's preferences stand in for scores{unused}.")
    rows, columns = table.positions(paper, "paper", papers), table.positions(agent, "reviewer", agents)
    require_size(len(papers), len(agents))
    barred = np.zeros(len(table), dtype=bool)
    if (conflict := table.find(["conflict"])) is not None:
        barred = is_marked(table, conflict)
        cells = pc.if_else(pc.and_(pc.equal(cells, ""), pa.array(barred)), "0", cells)
    values, digits, said = read_scores(table, cells, table.place)
    barred |= said

    places = rows * np.int32(len(agents)) + columns  # the limit on pairs keeps this below 2**31
    matrix, seen = np.zeros((len(papers), len(agents))), np.zeros(len(papers) * len(agents), dtype=bool)
    matrix.ravel()[places], seen[places] = values, True
    builder = Builder(papers, agents, matrix, scored=int(np.count_nonzero(seen)), sparse=True, hotcrp=hotcrp)
    if builder.scored != len(table):
        last = np.zeros(len(table), dtype=bool)
        last[len(table) - 1 - np.unique(places[::-1], return_index=True)[1]] = True
        matrix.ravel()[places[last]] = values[last]  # numpy does not promise which of two writes stays
        digits = {row: long for row, long in digits.items() if last[row]}
        changed = np.count_nonzero(matrix.ravel()[places[~last]] != values[~last])
        table.dialect.note(
            f"{table.place(int(last.argmin()))}: this pair comes again. {counted(int((~last).sum()), 'duplicate')} "
            f"in all, {changed:,} with another score; the last one counts."
        )
    builder.digits = {(int(rows[row]), int(columns[row])): long for row, long in digits.items()}
    builder.conflicts = set(zip(rows[barred].tolist(), columns[barred].tolist(), strict=True))
    return builder
