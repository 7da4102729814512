"""Scores with a pair a row, as OpenReview's matcher takes them. Wide tables are passed on."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import require_size
from verify.formats.bids import HEADER_HINT, ORDER_FLAG, SCALE_HINT, is_bid, read_cells
from verify.formats.builder import Builder
from verify.formats.cell_numbers import looks_numeric
from verify.formats.grid import Grid
from verify.formats.headings import PAPER, REVIEWER, SCORE
from verify.formats.ids import Names
from verify.formats.scores import Scores
from verify.formats.side_columns import screened, speaks
from verify.formats.table import Table
from verify.formats.wide_tables import is_wide, read_wide
from verify.support.words import counted, listed

LIKE_A_SCORE = "score|similar|affinit|relevan|match|bid|pref|expertise"
LOWER_IS_BETTER = "rank|cost|distance|priority|order|penalty|choice|position"


def read_scores(grid: Grid, builder: Builder) -> Scores:
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    if table.header:
        return read_long(table, builder, *_named_columns(table))
    if is_wide(table):
        return read_wide(table)
    if len(table.columns) < 3:
        raise InputError(
            f"{table.place(0)}: too few cells. Give paper,reviewer,score, separated by commas, semicolons or tabs."
        )
    table.require_width(3, "paper,reviewer,score")
    return _headless(table, builder)


def _named_columns(table: Table) -> tuple[int, int, int]:
    table.require_width(3, "paper,reviewer,score")
    header, paper, agent = table.header or [], table.find(PAPER), table.find(REVIEWER)
    others = [at for at in range(len(table.columns)) if at not in (paper, agent)]
    named = [at for at in others if table.name(at) in SCORE]
    score = table.find(SCORE) if len({table.name(at) for at in named}) < len(named) else None  # refuses two alike
    filled = [at for at in named if pc.any(pc.not_equal(table.columns[at], "")).as_py()] or named
    if any(not table.columns[at].equals(table.columns[filled[0]]) for at in filled[1:]):
        raise InputError(
            f"{table.place(-1)}: any of {listed([header[at] for at in filled])} could be the scores. Give "
            "--ignore-column NAME for the others or, to add them up, save each as a file of its own."
        )
    if filled:
        score = filled[0]
    elif len(others) == 1 and not speaks(header[others[0]]) and (name := table.name(others[0])) != "action":
        score = others[0]
        if re.search(LOWER_IS_BETTER, name) and not table.dialect.bids:
            raise InputError(
                f"{table.place(-1)}: under {header[score]!r} lower may be better, and higher scores are. Name the "
                "column score if it is one, and give --weights=-1 to turn it round."
            )
        tell = table.dialect.note if re.search(LIKE_A_SCORE, name) else table.dialect.warn
        tell(f"{table.grid.name}: the column {name!r} was read as the scores, with higher as better.")
    if paper is None or agent is None or score is None:
        raise InputError(f"{table.place(-1)}: no column is named score, preference or bid. Rename the one to read.")
    return paper, agent, score


def _headless(table: Table, builder: Builder) -> Scores:
    score, flag = _score_column(table), table.dialect.first_column
    first, second = (at for at in range(3) if at != score)
    shown = table.is_personal(first) != table.is_personal(second)
    numbers = all(cell.isdigit() for at in (first, second) for cell in table.sample(at))
    if flag:
        swapped = flag == "reviewers"
    elif numbers and builder.directory.keys:
        swapped = True  # EasyChair's order
    elif numbers and not any(map(looks_numeric, table.sample(score))):
        raise InputError(
            f"{table.place(0)}: either number could be the paper. EasyChair's bid.csv has the reviewer first. "
            f"Give {ORDER_FLAG}, or EasyChair's reviewer.csv as --reviewers."
        )
    else:
        swapped = shown and table.is_personal(first)
    paper, agent = (second, first) if swapped else (first, second)
    order = ",".join(role for _, role in sorted([(paper, "paper"), (agent, "reviewer"), (score, "score")]))
    scores = read_long(table, builder, paper, agent, score)
    scores.assumed_order = not (flag or shown or swapped)
    if scores.assumed_order or order != "paper,reviewer,score":
        tell = table.dialect.warn if scores.assumed_order and numbers else table.dialect.note
        tell(f"{table.grid.name}: no header, so read as {order} ({ORDER_FLAG}).")
    return scores


def _score_column(table: Table) -> int:
    samples = [table.sample(at) for at in range(3)]
    own = table.dialect.bids
    worded = [at for at, cells in enumerate(samples) if sum(is_bid(cell, own) for cell in cells) > len(cells) / 2]
    if worded:
        return worded[-1]
    numeric = [at for at, cells in enumerate(samples) if sum(map(looks_numeric, cells)) > len(cells) / 2]
    fractional = [at for at in numeric if any(re.search("[.,-]", cell) for cell in samples[at])]
    score = numeric[0] if len(numeric) == 1 else 2
    # Whole numbers before a column of words may be papers before bids.
    last_is_id = table.is_personal(2) or all(re.search(r"\d", cell) for cell in samples[2])
    words = any(not table.is_personal(at) and not re.search(r"\d", "".join(samples[at])) for at in {0, 1, 2} - {score})
    doubtful = score != 2 and not fractional and (words or not last_is_id)
    if doubtful or (len(numeric) > 1 and (score not in numeric or (fractional and score not in fractional))):
        raise InputError(f"{table.place(0)}: it is unclear which column holds the scores.{HEADER_HINT}{SCALE_HINT}")
    return score


def read_long(
    table: Table, builder: Builder, paper: int, agent: int, score: int, *read: int | None, may_be_blank: bool = False
) -> Scores:
    """`read` are the other columns that the caller has dealt with."""
    table, conflict = screened(table, builder, "scores", paper, agent, score, *read)
    if not len(table):
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    papers, agents = Names(), Names()
    rows, columns = table.positions(paper, "paper", papers), table.positions(agent, "reviewer", agents)
    require_size(len(papers), len(agents))
    blank = np.zeros(len(table), dtype=bool)
    if may_be_blank or conflict.any():
        blank = pc.equal(table.columns[score], "").to_numpy() & (conflict | may_be_blank)
    cells = read_cells(table, table.columns[score], table.place, blank)
    conflict |= cells.conflict
    scores = Scores(papers, agents, cells.values, (rows, columns), long=True)
    scores.conflicts = set(zip(rows[conflict].tolist(), columns[conflict].tolist(), strict=True))
    places = rows.astype(np.int64) * len(agents) + columns
    kept = cells.given & _last_of_each(table, places, len(papers) * len(agents), cells.values)
    if not kept.all():
        scores.values, scores.pairs = cells.values[kept], (rows[kept], columns[kept])
    scores.digits = {(int(rows[row]), int(columns[row])): long for row, long in cells.digits.items() if kept[row]}
    return scores


def _last_of_each(table: Table, places: NDArray[np.int64], size: int, values: NDArray[np.float64]) -> NDArray[np.bool_]:
    """As in OpenReview's matcher, a pair's last row counts."""
    if size <= 16 * len(places):
        seen = np.zeros(size, dtype=bool)
        seen[places] = True
        distinct = np.count_nonzero(seen) == len(places)
    else:
        distinct = bool(np.diff(np.sort(places)).all())
    if distinct:
        return np.ones(len(places), dtype=bool)
    _, from_the_end, pair_of = np.unique(places[::-1], return_index=True, return_inverse=True)
    final = (len(places) - 1 - from_the_end)[pair_of[::-1]]
    last: NDArray[np.bool_] = final == np.arange(len(places))
    changed = np.count_nonzero(values[final] != values)
    (table.dialect.warn if changed else table.dialect.note)(
        f"{table.place(int(last.argmin()))}: this pair comes again. {counted(int((~last).sum()), 'duplicate')} "
        f"in all, {changed:,} with another score; the last one counts."
    )
    return last
