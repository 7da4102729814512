"""Reading a text file into a grid: CSV and its relatives, or JSON that is a list of records.

Python's CSV reader defines the result. Arrow's faster reader takes over for large files on which the two agree.
"""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from cobra import InputError
from verify.formats.content import Content, as_utf8
from verify.formats.grid import HEAD, Column, Grid, heading, is_heading, map_in_threads
from verify.formats.ids import SPACES
from verify.formats.source import Dialect
from verify.support.json_files import dumps, parse_json, records_in

SEPARATORS = "\t;,|"  # Tabs and semicolons are preferred to a comma, which may be a decimal mark.
FIGURES = r"[-+]?[0-9][0-9.,\s]*+([eE][-+]?[0-9]+)?"
BULK = 2**18  # Arrow reads a file that has more bytes than this.
SHARE = 2**24  # One thread parses this many bytes at a time.
BLOCK = 2**18  # Arrow parses blocks of this many bytes, which fit in the processor's cache.


def read_delimited(raw: bytes, name: str) -> Grid:
    """Split UTF-8 text into a grid, at the separator that a `sep=` line declares or that the first lines suggest."""
    if declared := re.match(rb'"?sep=([\t;,| :])"?[,;]*(?=[\r\n])', raw):
        raw = raw[declared.end() :]
    separator = declared[1].decode() if declared else _detect_separator(raw)
    try:
        return _split_into_grid(raw, name, separator)
    except InputError:
        # CMT quotes nothing, so a title may begin with a quote. Rows of equal width show that no cell holds a tab.
        lines = {at: line for at, line in enumerate(_lines(raw), start=1) if "\t" in line} if separator == "\t" else {}
        rows = [[cell.strip(SPACES) for cell in line.split("\t")] for line in lines.values()]
        whole = len(rows) == sum(bool(line.strip(SPACES)) for line in _lines(raw)) if rows else False
        if not whole or len(set(map(len, rows))) != 1 or not any(heading(cell) == "papertitle" for cell in rows[0]):
            raise
        return Grid.of(name, rows, list(lines), separator)


def _split_into_grid(raw: bytes, name: str, separator: str) -> Grid:
    """Split text at `separator`. Python reads the first rows, and Arrow reads the rest of a large, regular file."""
    if b'"' in raw and b'" ' in raw:  # Python's strict reader refuses spaces after a closing quote.
        raw = re.sub(rb'(?<=[^"%b\r\n])" +(?=[%b\r\n]|\Z)' % ((re.escape(separator).encode(),) * 2), b'"', raw)
    records = _csv_rows(raw, name, separator)
    found = list(islice(records, HEAD))
    if len(raw) > BULK and len(found) == HEAD:
        head = Grid.of(name, [cells for cells, _, _ in found], [line for _, line, _ in found], separator)
        if rest := _bulk(raw, *found[-1][::2], separator):
            blank = pa.chunked_array([pa.repeat("", len(rest[0]))])
            rest += [blank] * (len(head.columns) - len(rest))
            return replace(
                head,
                columns=[pa.chunked_array(a.chunks + b.chunks) for a, b in zip(head.columns, rest, strict=True)],
                line=lambda row: next(islice(_csv_rows(raw, name, separator), row, None))[1],
            )
    found += records
    return Grid.of(name, [cells for cells, _, _ in found], [line for _, line, _ in found], separator)


def _lines(raw: bytes) -> Iterator[str]:
    """Yield the lines of UTF-8 text, with their line ends unchanged."""
    return io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8", newline="")


def _csv_rows(raw: bytes, name: str, separator: str) -> Iterator[tuple[list[str], int, int]]:
    """Yield the trimmed cells of each row that is not blank, with the numbers of the row's first and last line."""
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


def _detect_separator(raw: bytes) -> str:
    """Return the separator that reveals a known header, or else the first separator that splits most lines.

    A separator that leaves numbers in the cells is preferred, and the default is a comma.
    """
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
    """Read the columns after the first `skipped` lines with Arrow, expecting rows as wide as the row `example`.

    Return None if Arrow might read the text differently from Python's reader.
    """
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
        columns: list[Column] = pa.concat_tables(
            map_in_threads(parsed, list(pairwise(cuts)) or [(start, start)])
        ).columns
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


def read_records(content: Content, role: str, dialect: Dialect) -> Grid:
    """Read JSON lines, or a JSON list of objects, into a grid whose header is the objects' keys."""
    name = str(content.path)
    if content.kind == "jsonl":
        numbered = enumerate(as_utf8(content, dialect).splitlines(), start=1)
        return _records_grid(
            name, ((at, _parse_record(line, f"{name}, line {at}")) for at, line in numbered if line.strip())
        )
    if (records := records_in(parse_json(content.raw, content.path))) is None:
        raise InputError(f"{name}: this JSON is not a list of records. Give the {role} as a table, in CSV or .xlsx.")
    return _records_grid(name, ((f"with record {at}", record) for at, record in enumerate(records, start=1)))


def _parse_record(line: bytes, place: str) -> dict[str, Any]:
    """Parse one line of a JSON lines file, which must be an object."""
    try:
        # Numbers are kept as text, because converting them to floats could lose digits.
        record = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: this is not valid JSON ({error!s:.80}). Give one whole object a line.") from error
    if not isinstance(record, dict):
        raise InputError(f"{place}: got {record!r:.40}. Give one object a line.")
    return record


def _records_grid(name: str, numbered: Iterable[tuple[int | str, dict[str, Any]]]) -> Grid:
    """Build a grid from JSON objects, each given with its place in the file."""
    records = dict(numbered)
    keys = list(dict.fromkeys(key for record in records.values() for key in record))
    if not keys:
        raise InputError(f"{name}: there are no rows. Export the table again.")
    rows = [[_json_text(record.get(key)) for key in keys] for record in records.values()]
    return Grid.of(name, [list(map(_json_text, keys)), *rows], [next(iter(records)), *records])


def _json_text(value: Any) -> str:
    """Return a JSON value as the text of a cell. A null becomes an empty cell."""
    text = "" if value is None else value.strip(SPACES) if isinstance(value, str) else dumps(value)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
