"""Reading scores from a plain table, whose cells may hold numbers, bids in words, or the word `conflict`.

A long table has one pair of a paper and a reviewer on each row. A wide table has a row for each paper and a column for
each reviewer, or the other way round.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cobra import InputError
from cobra.limits import require_matrix, require_size
from cobra.scores import Matrix
from verify.formats.builder import Builder
from verify.formats.grid import PAPER, REVIEWER, SCORE, Column, Grid, heading
from verify.formats.ids import Names, is_personal
from verify.formats.scores import Scores
from verify.formats.side_columns import FLAG, is_sensitive_heading, read_side_columns
from verify.formats.table import Place, Table, looks_numeric, read_numbers
from verify.support.words import counted, listed

LIKE_A_SCORE = "score|similar|affinit|relevan|match|bid|pref|expertise"
LOWER_IS_BETTER = "rank|cost|distance|priority|order|penalty|choice|position"

TOTALS = ("total", "totals", "grandtotal", "sum", "average", "mean")
NO_ID = rf"(has|is)?(conflicts?|coi)|roles?|status|decision|{FLAG}"

Scale = Mapping[str, str]
"""A scale of bids. It maps each label, such as `yes`, to a number written as text or to the word `conflict`."""

SCALES: tuple[Scale, ...] = (
    {"yes": "2", "maybe": "1", "no": "0"},  # EasyChair and Softconf
    {"Very High": "1", "High": "0.5", "Neutral": "0", "Low": "-0.5", "Very Low": "-1"},  # OpenReview
    {"Eager": "3", "Willing": "2", "In a pinch": "1", "Not Willing": "-1"},  # CMT
)
CONFLICT = ("conflict", "coi", "conflictofinterest")
"""The words that mark a conflict in a cell of scores, as `heading` spells them."""
NO_BID = ("n/a", "nobid", "notentered")
MAX_LABELS = 200
"""A column with more distinct cells than this holds scores and not bids."""
ORDER_FLAG = "--first-column papers|reviewers"
HEADER_HINT = " A table with a pair a row takes the header paper,reviewer,score."
SCALE_HINT = ' If these are bids, give their scale, as in --bids "yes=2,maybe=1,no=0,coi=conflict".'


@dataclass(frozen=True)
class _ScoreCells:
    """The scores and conflicts that were read from a list of cells. Each array has one entry for each cell."""

    values: Matrix
    """The nearest float to each score, or 0 where a cell gives no score."""
    digits: dict[int, Decimal]
    """The exact scores that no float can hold, by the cell's position."""
    conflict: NDArray[np.bool_]
    """True where a cell marks a conflict."""
    given: NDArray[np.bool_]
    """True where a cell gives a score."""


def read_scores(grid: Grid, builder: Builder) -> Scores:
    """Read the scores in a plain table, whether it is long or wide and whether or not it has a header."""
    table = Table.of(grid, builder.dialect, PAPER, REVIEWER)
    if table.header:
        return read_long(table, builder, *_named_columns(table))
    if is_wide(table):
        return read_wide(table)
    if len(table.columns) < 3:
        raise InputError(
            f"{table.place(0)}: the row has too few cells. "
            "Give paper,reviewer,score, separated by commas, semicolons or tabs."
        )
    table.require_width(3, "paper,reviewer,score")
    return _read_without_header(table, builder)


def _named_columns(table: Table) -> tuple[int, int, int]:
    """Return the columns of papers, reviewers and scores, by their headings, in a table with one score on each row."""
    table.require_width(3, "paper,reviewer,score")
    header, paper, agent = table.header or [], table.find(PAPER), table.find(REVIEWER)
    others = [at for at in range(len(table.columns)) if at not in (paper, agent)]
    named = [at for at in others if table.name(at) in SCORE]
    # If two columns of scores have the same heading, `find` is called so that it can refuse them.
    score = table.find(SCORE) if len({table.name(at) for at in named}) < len(named) else None
    filled = [at for at in named if pc.any(pc.not_equal(table.columns[at], "")).as_py()] or named
    if any(not table.columns[at].equals(table.columns[filled[0]]) for at in filled[1:]):
        raise InputError(
            f"{table.place(-1)}: any of {listed([header[at] for at in filled])} could be the scores. Give "
            "--ignore-column NAME for the others or, to add them up, save each as a file of its own."
        )
    if filled:
        score = filled[0]
    elif (
        len(others) == 1 and not is_sensitive_heading(header[others[0]]) and (name := table.name(others[0])) != "action"
    ):
        score = others[0]
        if re.search(LOWER_IS_BETTER, name) and not table.dialect.bids:
            raise InputError(
                f"{table.place(-1)}: under {header[score]!r} lower may be better, and higher scores are. Name the "
                "column score if it is one, and give --weights=-1 to turn it round. "
                "Without that, a higher number counts as a better match."
            )
        tell = table.dialect.note if re.search(LIKE_A_SCORE, name) else table.dialect.warn
        tell(f"{table.grid.name}: the column {name!r} was read as the scores, with higher as better.")
    if paper is None or agent is None or score is None:
        raise InputError(f"{table.place(-1)}: no column is named score, preference or bid. Rename the one to read.")
    return paper, agent, score


def _read_without_header(table: Table, builder: Builder) -> Scores:
    """Read rows of a paper, a reviewer and a score with no header, telling papers from reviewers by their ids."""
    score, flag = _score_column(table), table.dialect.source.first_column
    first, second = (at for at in range(3) if at != score)
    shown = table.is_personal(first) != table.is_personal(second)
    numbers = all(cell.isdigit() for at in (first, second) for cell in table.sample(at))
    if flag:
        swapped = flag == "reviewers"
    elif numbers and builder.directory.keys:
        swapped = True  # EasyChair's numbered files put the reviewer first.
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
        tell(f"{table.grid.name}: there is no header, so read as {order} ({ORDER_FLAG}).")
    return scores


def _score_column(table: Table) -> int:
    """Return which of three columns with no header holds the scores, and refuse the table if that is unclear."""
    samples = [table.sample(at) for at in range(3)]
    own = table.dialect.bids
    worded = [at for at, cells in enumerate(samples) if sum(is_bid(cell, own) for cell in cells) > len(cells) / 2]
    if worded:
        return worded[-1]
    numeric = [at for at, cells in enumerate(samples) if sum(map(looks_numeric, cells)) > len(cells) / 2]
    fractional = [at for at in numeric if any(re.search("[.,-]", cell) for cell in samples[at])]
    score = numeric[0] if len(numeric) == 1 else 2
    # In a row such as `ann,7,keen`, 7 may be the paper and `keen` a bid, or 7 a score and `keen` an id.
    last_is_id = table.is_personal(2) or all(re.search(r"\d", cell) for cell in samples[2])
    words = any(not table.is_personal(at) and not re.search(r"\d", "".join(samples[at])) for at in {0, 1, 2} - {score})
    doubtful = score != 2 and not fractional and (words or not last_is_id)
    if doubtful or (len(numeric) > 1 and (score not in numeric or (fractional and score not in fractional))):
        raise InputError(f"{table.place(0)}: it is unclear which column holds the scores.{HEADER_HINT}{SCALE_HINT}")
    return score


def read_long(
    table: Table, builder: Builder, paper: int, agent: int, score: int, *, may_be_blank: bool = False
) -> Scores:
    """Read a long table, which has one score on each row, from its columns `paper`, `agent` and `score`.

    A blank score is refused, unless `may_be_blank` is set or the row marks a conflict.
    """
    table, conflict = read_side_columns(table, builder, "scores", paper, agent, score)
    if not len(table):
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    papers, agents = Names(), Names()
    rows, columns = table.positions(paper, "paper", papers), table.positions(agent, "reviewer", agents)
    require_size(len(papers), len(agents))
    blank = np.zeros(len(table), dtype=bool)
    if may_be_blank or conflict.any():
        blank = pc.equal(table.columns[score], "").to_numpy() & (conflict | may_be_blank)
    cells = _read_cells(table, table.columns[score], table.place, blank)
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
    """Mark the last row of each paper-reviewer pair, which counts as in OpenReview's matcher, and report duplicates.

    `places` gives each row a number below `size`, which is the same for rows with the same paper and reviewer.
    """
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


def is_wide(table: Table) -> bool:
    """Return whether a table with no header such as `paper,reviewer,score` is a matrix of papers and reviewers.

    Such a wide table has a blank or labelled corner cell, or over three columns whose top cells after the first are all
    ids or all numbers.
    """
    top = [column[0].as_py() for column in table.columns]
    uniform = len(set(map(looks_numeric, filter(None, top[1:])))) == 1
    return not top[0] or _corner_position(table) is not None or (len(top) > 3 and uniform)


def _corner_position(table: Table) -> tuple[int, int] | None:
    """Find the cell, such as `paper`, that heads the column of row ids in a matrix of scores.

    Return its row and column, or None if there is no such cell.
    """
    for row, cells in enumerate(table.grid.head[table.start :], start=table.start):
        numeric = any(map(looks_numeric, cells))
        for column, cell in enumerate(filter(None, cells)):
            if _rows_named_by(cell) and (not numeric or column == 0):
                return row, cells.index(cell)
        if numeric:
            break
    return None


def read_wide(table: Table, codes: Scale | None = None) -> Scores:
    """Read a wide table: a matrix of scores with papers along one side and reviewers along the other.

    `codes` says what each number means, for a tool that writes bids as codes, such as 1 for yes.
    """
    first_column = table.dialect.source.first_column
    row, label = _corner_position(table) or (table.start, None)
    bare = label is None and looks_numeric(table.columns[0][0].as_py())
    table = Table.below(table.grid, row, table.dialect, header=not bare)
    top = table.header or [""]
    if label is not None and (at := top.index(table.grid.head[row][label])):
        order = [at, *range(at), *range(at + 1, len(top))]
        top = [top[column] for column in order]
        table = replace(table, header=top, columns=[table.columns[column] for column in order])
    if not len(table) or len(table.columns) < 2:
        raise InputError(f"{table.place(-1)}: there are no scores below the header. Export the table again.")
    body = table.columns if bare else table.columns[1:]
    require_matrix(len(table), len(body))
    down, across = ([], []) if bare else (table.ids(0, "id"), top[1:])
    rows = _distinct_ids(down, table.place)
    columns = _distinct_ids(across, lambda at: f"{table.place(-1)}, column {at + 2}")

    def place(at: int) -> str:
        column = at // len(table)
        return f"{table.place(at % len(table))}, column {column + 1 if bare else repr(across[column])}"

    cells = pa.chunked_array([chunk for column in body for chunk in column.chunks], pa.string())
    blank = pc.equal(cells, "")
    read = _read_cells(table, cells, place, blank.to_numpy(), codes)
    empty = blank.to_numpy().reshape(len(body), len(table)).all(axis=0)
    if down and empty[-1]:
        table.dialect.note(f"{table.place(len(table) - 1)}: {down[-1]!r:.60} has no score, and was kept as an id.")
    personal = [sum(map(is_personal, names)) > len(names) / 2 for names in (down, across)]
    shown = None if personal[0] == personal[1] else "reviewers" if personal[0] else "papers"
    if not (kind := first_column or _rows_named_by(top[0]) or shown):
        raise InputError(
            f"{table.place(0 if bare else -1)}: nothing says whether the rows are papers or reviewers. "
            f"Write one of those words in the corner cell, or give {ORDER_FLAG}."
        )
    table.dialect.note(f"{table.grid.name}: this is a wide table whose rows are {kind} ({ORDER_FLAG}).")

    def by_paper(flat: NDArray[Any]) -> NDArray[Any]:
        matrix = flat.reshape(len(body), len(table))
        return np.array(matrix.T if kind == "papers" else matrix, order="C")

    def pair(at: int) -> tuple[int, int]:
        column, row = divmod(at, len(table))
        return (row, column) if kind == "papers" else (column, row)

    papers, agents = (rows, columns) if kind == "papers" else (columns, rows)
    scores = Scores.numbered(by_paper(read.values)) if bare else Scores(papers, agents, by_paper(read.values))
    scores.keep(by_paper(read.given))
    scores.digits = {pair(at): long for at, long in read.digits.items()}
    scores.conflicts = set(map(pair, read.conflict.nonzero()[0].tolist()))
    return scores


def _rows_named_by(cell: str) -> str | None:
    """Return `papers` or `reviewers` if a corner cell such as `reviewer / paper` says what the rows are, or None."""
    word = heading(re.split(r"[\\/]", cell)[0])
    return "papers" if word in PAPER else "reviewers" if word in REVIEWER else None


def _distinct_ids(ids: list[str], place: Place) -> Names:
    """Collect the row or column ids of a score matrix, and refuse a blank, a repeat, a status heading or a total."""
    names = Names()
    for at, name in enumerate(ids):
        if not name:
            raise InputError(f"{place(at)}: the id is missing. Fill it in, or delete the cells below it.")
        if not is_personal(name) and re.fullmatch(NO_ID, heading(name)):
            raise InputError(
                f"{place(at)}: {name!r:.60} is no id, and a wide table holds only scores. Move it to a file of its "
                "own, or give --ignore-column if it is a column that does not matter. "
                "A wide table is a matrix of papers and reviewers."
            )
        if names.add(name) != at:
            raise InputError(f"{place(at)}: {name!r:.60} is repeated. List each id once.{HEADER_HINT}")
    if ids and heading(ids[-1]) in TOTALS:
        raise InputError(f"{place(len(ids) - 1)}: {ids[-1]!r} looks like a total. Delete it, or rename the id.")
    return names


def _label(cell: str) -> str:
    """Normalise a bid, so that `Not Willing`, `not_willing` and `1 - Not Willing` are equal.

    Signs, as in `++`, stay.
    """
    if looks_numeric(cell):
        return repr(float(cell[:500].replace(",", ".").replace("\u2212", "-")) + 0)
    return re.sub(r"^\d+ ?[-:.] ?(?=[a-z])|\s|(?<=\w)[_-](?=\w)", "", cell.casefold())


def is_bid(cell: str, own: Scale) -> bool:
    """Return whether a cell is a bid in words, on a known tool's scale or on the user's `own` scale."""
    return not looks_numeric(cell) and _label(cell) in _known_labels(*own)


@lru_cache(maxsize=8)
def _known_labels(*own: str) -> frozenset[str]:
    """Return the normalised labels of every known scale, together with the user's `own` labels."""
    return frozenset([*CONFLICT, *NO_BID, *(_label(word) for scale in (own, *SCALES) for word in scale)])


def _read_cells(
    table: Table, cells: Column, place: Place, blank: NDArray[np.bool_], codes: Scale | None = None
) -> _ScoreCells:
    """Read cells that hold numbers, bids in words, or the word `conflict`.

    `blank` marks the cells that are empty and allowed to be. `codes` says what each number means, for a tool that
    writes bids as codes, such as 1 for yes.
    """
    conflict, given = np.zeros(len(cells), dtype=bool), ~blank
    if not given.all():
        cells = pc.if_else(pa.array(given), cells, "0")
    hint = "" if table.find(SCORE) is not None else HEADER_HINT
    if not (codes or table.dialect.bids) and not pc.any(pc.match_substring_regex(cells[:1000], "[^-+.,0-9eE]")).as_py():
        try:
            return _ScoreCells(*table.numbers(cells, place, hint), conflict, given)
        except InputError:
            pass  # Only the first cells were looked at, and later cells may hold bids in words.
    encoded = pc.dictionary_encode(cells).combine_chunks()
    words, at = encoded.dictionary.to_pylist(), encoded.indices.to_numpy()
    present = [words[code] for code in np.unique(at[given]).tolist()]
    scale = _choose_scale(table, present, codes)
    meanings = [_meaning(word, scale) for word in words] if scale else [_plain_meaning(word) for word in words]
    if scale:
        unknown = np.array([meaning is None for meaning in meanings])[at] & given
        if unknown.any():
            row = int(unknown.argmax())
            raise InputError(
                f"{place(row)}: {words[at[row]]!r:.40} is not among the bids {listed(scale, 8)}.{SCALE_HINT}"
            )
    conflict = np.array([meaning == "conflict" for meaning in meanings], dtype=bool)[at] & given
    given &= np.array([meaning not in ("conflict", "n/a") for meaning in meanings], dtype=bool)[at]
    numbers = pa.array(["0" if meaning in (None, "conflict", "n/a") else meaning for meaning in meanings], pa.string())
    cells = pc.if_else(pa.array(given), pa.chunked_array([numbers.take(at)]), "0")
    if scale:
        return _ScoreCells(*read_numbers(cells, place, separator="", decimal=None), conflict, given)
    only_words = not any(map(looks_numeric, present[:MAX_LABELS]))
    return _ScoreCells(*table.numbers(cells, place, SCALE_HINT + hint if only_words else hint), conflict, given)


def _choose_scale(table: Table, words: Collection[str], codes: Scale | None) -> Scale | None:
    """Return the mapping from bids such as `yes` to scores that fits the distinct cells `words`, or None for numbers.

    A built-in mapping applies only if the cells hold no number but 0, since words and numbers have no common scale.
    """
    own = table.dialect.bids
    if len(words) > MAX_LABELS and not codes:
        return None
    labels = {_label(word) for word in words} - {*CONFLICT, *NO_BID}
    worded = {_label(word) for word in words if not looks_numeric(word)} & labels
    own_labels = set(map(_label, own))
    if own and (codes or worded & own_labels or (labels and labels <= own_labels)):
        table.dialect.used.add("bids")
        scale = own
    elif codes:
        scale = codes
    elif worded and labels - worded <= {_label("0")}:
        scale = max(SCALES, key=lambda known: len(worded & set(map(_label, known))))
        if worded.isdisjoint(map(_label, scale)):
            return None
    else:
        return None
    meanings = ", ".join(f"{word} = {value}" for word, value in scale.items())
    table.dialect.note(f"{table.grid.name}: bids stand in for scores: {meanings}; no bid is 0 (--bids).")
    return scale


def _meaning(word: str, scale: Scale) -> str | None:
    """Return what a cell means on a scale: a number as text, `conflict`, `n/a`, or None if the cell is unknown."""
    for other, value in scale.items():
        if _label(other) == _label(word):
            return value
    meaning = _plain_meaning(word)
    return meaning if meaning in ("conflict", "n/a", "0") else None


def _plain_meaning(word: str) -> str:
    """Return `conflict` or `n/a` for a cell that says so in any known spelling, and otherwise the cell itself."""
    if not word[:1].isalpha():
        return word
    return "conflict" if heading(word) in CONFLICT else "n/a" if _label(word) in NO_BID else word
