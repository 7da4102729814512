"""A refutation as data, and its JSON form."""

import json
from dataclasses import dataclass, fields
from functools import cache
from importlib.resources import files
from typing import Any

from cobra import Assignment, InputError, Instance

FORMAT = 1


@dataclass(frozen=True)
class Counterexample:
    claim: str
    """What was broken: `core`, `valid`, `no-crash`, a lemma, and so on."""
    instance: Instance
    algorithm: str | None = None
    extension: str | None = None
    choices: tuple[tuple[str, int], ...] = ()
    assignment: Assignment | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    deviations: list[Assignment] | None = None
    """For an empty core: at least one of these blocks each valid assignment."""
    details: tuple[str, ...] = ()
    known: bool = False
    """It is expected to go on reproducing."""
    found_by: str = ""

    def to_dict(self) -> dict[str, Any]:
        head = {key: getattr(self, key) for key in ("claim", "algorithm", "extension", "known", "found_by")}
        body = {field.name: getattr(self, field.name) for field in fields(self)} | {
            "instance": self.instance.to_dict(),
            "choices": [list(choice) for choice in self.choices],
            "details": list(self.details),
        }
        return {"format": FORMAT} | head | body

    @classmethod
    def from_dict(cls, data: Any) -> "Counterexample":
        require_schema(data, "counterexample", FORMAT)
        given = {key: value for key, value in data.items() if key != "format"}
        given["instance"] = Instance.from_dict(data["instance"])
        given["choices"] = tuple((label, int(position)) for label, position in data.get("choices", ()))
        given["details"] = tuple(data.get("details", ()))
        return cls(**given)


@cache
def schema(name: str) -> Any:
    return json.loads(files("verify.files").joinpath("schemas", f"{name}.json").read_text("utf-8"))


def require_schema(data: Any, name: str, version: int) -> None:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    if isinstance(data, dict) and data.get("format", version) != version:
        raise InputError(f"format: {data['format']!r:.40} is unknown; this release reads format {version}. Upgrade.")
    if error := best_match(Draft202012Validator(schema(name)).iter_errors(data)):
        place = error.json_path.removeprefix("$").removeprefix(".") or "the top level"
        raise InputError(f"{place}: {error.message:.200}. A {name} file must follow docs/formats.md.")
