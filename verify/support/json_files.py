"""Reading and writing JSON without losing a digit, and checking stored files against their schemas."""

import json
from collections import Counter
from decimal import Decimal, InvalidOperation
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from cobra import InputError
from verify.support.disk import read_bytes

MAX_DEPTH = 32
"""The deepest nesting of lists and objects that a JSON file may have."""


def read_json(path: Path) -> Any:
    """Return the data in a JSON file. Raise `InputError` if the file cannot be read or parsed."""
    return parse_json(read_bytes(path), path)


def parse_json(raw: bytes, path: Path) -> Any:
    """Parse JSON, keeping numbers exact and refusing repeated keys. `path` names the source in error messages."""
    try:
        data = json.loads(raw, parse_float=_number, object_pairs_hook=_unique)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"{path}, {place}: not valid JSON ({error.msg}). Correct it there.") from error
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not Unicode text. Save the JSON as UTF-8.") from error
    except RecursionError:
        raise _too_deep(path) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    except (ValueError, InvalidOperation) as error:
        raise InputError(f"{path}: a number is far too long. Round or rescale it.") from error
    level = [data]
    for _ in range(MAX_DEPTH):
        inside = (item.values() if isinstance(item, dict) else item for item in level if isinstance(item, list | dict))
        level = [child for children in inside for child in children if type(child) in (list, dict)]
    if level:
        raise _too_deep(path)
    return data


def records_in(data: Any) -> list[dict[str, Any]] | None:
    """Return the data if it is a non-empty list of JSON objects, and otherwise None.

    The list may also be under the key "results", "edges" or "notes", as in the answers of OpenReview's API.
    """
    if isinstance(data, dict):
        data = next((data[key] for key in ("results", "edges", "notes") if key in data), None)
    return data if isinstance(data, list) and data and all(isinstance(item, dict) for item in data) else None


def _too_deep(path: Path) -> InputError:
    """Return the error for a JSON file whose lists and objects are nested too deeply."""
    return InputError(f"{path}: nested past the limit of {MAX_DEPTH} levels. Check that it is the right file.")


def _number(text: str) -> float | Decimal:
    """Parse a JSON number as a float if the float prints as the same value, and otherwise as an exact `Decimal`."""
    value = float(text)
    return value if repr(value) == text or Decimal(repr(value)) == Decimal(text) else Decimal(text)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Build a JSON object from its keys and values, raising `InputError` if a key is repeated."""
    found = dict(pairs)
    if len(found) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f"the key {repeated!r} is repeated in one object. Keep one of them.")
    return found


def dumps(value: Any, indent: str = "", width: int = 100) -> str:
    """Return the value as JSON for people to read: a list or an object that fits on one line stays on one line."""
    if isinstance(value, dict):
        items = [f"{dumps(key)}: {dumps(item, indent + '  ')}" for key, item in value.items()]
        children, (left, right) = list(value.values()), "{}"
    elif isinstance(value, list | tuple):
        items = [dumps(item, indent + "  ") for item in value]
        children, (left, right) = list(value), "[]"
    else:
        return str(value) if isinstance(value, Decimal) else json.dumps(value, ensure_ascii=False, allow_nan=False)
    flat = ", ".join(items)
    if len(flat) + len(indent) <= width or not any(isinstance(child, dict | list | tuple) for child in children):
        return left + flat + right
    return f"{left}\n{indent}  " + f",\n{indent}  ".join(items) + f"\n{indent}{right}"


@cache
def schema(name: str) -> Any:
    """Return the JSON schema that is shipped for a kind of stored file: "instance" or "counterexample"."""
    return json.loads(files("verify").joinpath("files", "schemas", f"{name}.json").read_text("utf-8"))


def require_schema(data: Any, name: str, version: int) -> None:
    """Raise `InputError` unless the data follows the named schema, in a format no newer than `version`."""
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    if isinstance(data, dict) and data.get("format", version) not in range(1, version + 1):
        raise InputError(
            f"format: {data['format']!r:.40} is unknown; this release reads up to format {version}. "
            "Upgrade cobra-verify."
        )
    if error := best_match(Draft202012Validator(schema(name)).iter_errors(data)):
        place = error.json_path.removeprefix("$").removeprefix(".") or "the top level"
        raise InputError(f"{place}: {error.message:.200}. A {name} file must follow docs/json.md.")
