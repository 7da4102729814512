"""CSV and its relatives. Python's reader defines the result, and Arrow's takes the bulk of large, regular files."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cobra import InputError
from verify.formats.grid import HEAD, Column, Grid
from verify.formats.headings import heading, is_heading
from verify.formats.ids import SPACES
from verify.formats.threads import each

SEPARATORS = "\t;,|"  # a comma may be a decimal mark, so it yields to tabs and semicolons
FIGURES = r"[-+]?[0-9][0-9.,\s]*+([eE][-+]?[0-9]+)?"
BULK = 2**18  # bytes
SHARE = 2**24  # bytes for a thread at a time
BLOCK = 2**18  # bytes at a time: few enough to stay in the processor's cache


def read_delimited(raw: bytes, name: str) -> Grid:
    if declared := re.match(rb'"?sep=([\t;,| :])"?[,;]*(?=[\r\n])', raw):
        raw = raw[declared.end() :]
    separator = declared[1].decode() if declared else _separator(raw)
    try:
        return _grid(raw, name, separator)
    except InputError:
        # CMT quotes nothing, so a title may begin with a quote. Equal rows show that no cell holds a tab.
        lines = {at: line for at, line in enumerate(_lines(raw), start=1) if "\t" in line} if separator == "\t" else {}
        rows = [[cell.strip(SPACES) for cell in line.split("\t")] for line in lines.values()]
        whole = len(rows) == sum(bool(line.strip(SPACES)) for line in _lines(raw)) if rows else False
        if not whole or len(set(map(len, rows))) != 1 or not any(heading(cell) == "papertitle" for cell in rows[0]):
            raise
        return Grid.of(name, rows, list(lines), separator)


def _grid(raw: bytes, name: str, separator: str) -> Grid:
    if b'"' in raw and b'" ' in raw:  # spaces after a closing quote
        raw = re.sub(rb'(?<=[^"%b\r\n])" +(?=[%b\r\n]|\Z)' % ((re.escape(separator).encode(),) * 2), b'"', raw)
    records = _records(raw, name, separator)
    found = list(islice(records, HEAD))
    if len(raw) > BULK and len(found) == HEAD:
        head = Grid.of(name, [cells for cells, _, _ in found], [line for _, line, _ in found], separator)
        if rest := _bulk(raw, *found[-1][::2], separator):
            blank = pa.chunked_array([pa.repeat("", len(rest[0]))])
            rest += [blank] * (len(head.columns) - len(rest))
            return replace(
                head,
                columns=[pa.chunked_array(a.chunks + b.chunks) for a, b in zip(head.columns, rest, strict=True)],
                line=lambda row: next(islice(_records(raw, name, separator), row, None))[1],
            )
    found += records
    return Grid.of(name, [cells for cells, _, _ in found], [line for _, line, _ in found], separator)


def _lines(raw: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8", newline="")


def _records(raw: bytes, name: str, separator: str) -> Iterator[tuple[list[str], int, int]]:
    """Each row that is not blank, with its first and last line."""
    reader = csv.reader(_lines(raw), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for record in reader:
            if any(cells := [cell.strip(SPACES) for cell in record]):
                yield cells, line, reader.line_num
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{name}, line {line}: a quote is not closed properly, or a cell is far too long ({error}). "
            "Correct it there."
        ) from error


def _separator(raw: bytes) -> str:
    """The one that shows a header, or else the first that splits most lines, best so that they hold numbers."""
    split, numeric = Counter[str](), Counter[str]()
    for line in islice((line for line in _lines(raw) if line.strip(SPACES + SEPARATORS)), HEAD):
        for separator in SEPARATORS:
            with suppress(csv.Error):
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))[:100]
                if sum(map(is_heading, cells)) > 1:
                    return separator
                split[separator] += len(cells) > 1
                numeric[separator] += len(cells) > 1 and any(
                    re.fullmatch(FIGURES, cell.strip(SPACES)) for cell in cells
                )
    most = max(split.values(), default=0)
    return next(
        (separator for lines in (numeric, split) for separator in SEPARATORS if lines[separator] > most / 2), ","
    )


def _bulk(raw: bytes, example: list[str], skipped: int, separator: str) -> list[Column] | None:
    """The columns below the first lines, or None where Arrow might read them otherwise than Python."""
    start = sum(len(line.encode()) for line in islice(_lines(raw), skipped))
    names = [str(at) for at in range(len(example))]
    quoted = raw.find(b'"', start) >= 0
    if quoted and (raw.find(b' "', start) >= 0 or raw.count(b'"', start) % 2):
        return None

    def on_ragged(row: Any) -> str:
        return "error" if row.text.strip(SPACES + separator) else "skip"

    def parsed(ends: tuple[int, int]) -> pa.Table:
        return pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(raw)[slice(*ends)]),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=max(BLOCK, min(8 * start, 2**28))
            ),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=quoted, invalid_row_handler=on_ragged),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )

    # Without quotes, any line break ends a row.
    breaks = () if quoted else (raw.find(b"\n", at) for at in range(start + SHARE, len(raw) - SHARE, SHARE))
    cuts = sorted({start, *(at for at in breaks if at > 0), len(raw)})
    try:
        columns: list[Column] = pa.concat_tables(each(parsed, list(pairwise(cuts)) or [(start, start)])).columns
    except pa.ArrowInvalid:
        return None
    if quoted and any(pc.any(pc.match_substring(column, end)).as_py() for column in columns for end in "\r\n"):
        return None
    if not raw.isascii() or any(raw.find(space.encode(), start) >= 0 for space in " \t\v\f" if space != separator):
        columns = [pc.utf8_trim(column, SPACES) for column in columns]
    blank = pc.equal(columns[0], "")
    if pc.any(blank).as_py():
        for column in columns[1:]:
            blank = pc.and_(blank, pc.equal(column, ""))
        columns = [column.filter(pc.invert(blank)) for column in columns]
    return columns
