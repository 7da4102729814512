"""The JSON schemas of what is stored."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from cobra import InputError


@cache
def schema(name: str) -> Any:
    return json.loads(files("verify.files").joinpath("schemas", f"{name}.json").read_text("utf-8"))


def require_schema(data: Any, name: str, version: int) -> None:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    if isinstance(data, dict) and data.get("format", version) not in range(1, version + 1):
        raise InputError(
            f"format: {data['format']!r:.40} is unknown; this release reads up to format {version}. Upgrade."
        )
    if error := best_match(Draft202012Validator(schema(name)).iter_errors(data)):
        place = error.json_path.removeprefix("$").removeprefix(".") or "the top level"
        raise InputError(f"{place}: {error.message:.200}. A {name} file must follow docs/json.md.")
