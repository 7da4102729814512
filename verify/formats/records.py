"""JSON that is a table: an object a line, or a list of objects. The keys are the header."""

import json
from collections.abc import Iterable
from typing import Any

from cobra import InputError
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.grid import Grid
from verify.formats.ids import SPACES
from verify.formats.text import as_utf8
from verify.support.json_files import dumps, parse_json, records_in


def read_records(content: Content, role: str, dialect: Dialect) -> Grid:
    name = str(content.path)
    if content.kind == "jsonl":
        numbered = enumerate(as_utf8(content, dialect).splitlines(), start=1)
        return _grid(name, ((at, _record(line, f"{name}, line {at}")) for at, line in numbered if line.strip()))
    if (records := records_in(parse_json(content.raw, content.path))) is None:
        raise InputError(f"{name}: this JSON is no list of records. Give the {role} as a table, in CSV or .xlsx.")
    return _grid(name, ((f"with record {at}", record) for at, record in enumerate(records, start=1)))


def _record(line: bytes, place: str) -> dict[str, Any]:
    try:
        record = json.loads(line, parse_float=str, parse_int=str, parse_constant=str)  # with every digit
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: not valid JSON ({error!s:.80}). Give one whole object a line.") from error
    if not isinstance(record, dict):
        raise InputError(f"{place}: got {record!r:.40}. Give one object a line.")
    return record


def _grid(name: str, numbered: Iterable[tuple[int | str, dict[str, Any]]]) -> Grid:
    records = dict(numbered)
    keys = list(dict.fromkeys(key for record in records.values() for key in record))
    if not keys:
        raise InputError(f"{name}: there are no rows. Export the table again.")
    rows = [[_text(record.get(key)) for key in keys] for record in records.values()]
    return Grid.of(name, [list(map(_text, keys)), *rows], [next(iter(records)), *records])


def _text(value: Any) -> str:
    text = "" if value is None else value.strip(SPACES) if isinstance(value, str) else dumps(value)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
