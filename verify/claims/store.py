"""The project's own counterexamples, in the checkout or in the installed package.

A folder of counterexamples, each named by its content so that none is stored twice.
"""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

from cobra import InputError
from verify.claims.counterexample import Counterexample
from verify.support.disk import write_atomically
from verify.support.json_files import dumps, read_json

_PACKAGE = Path(__file__).parents[1]
INSTALLED = (_PACKAGE / "suite" / "counterexamples").is_dir()
SHIPPED = _PACKAGE / "suite" / "counterexamples" if INSTALLED else _PACKAGE.parent / "counterexamples"


def save(counterexample: Counterexample, folder: Path) -> Path:
    data = counterexample.to_dict()
    data["assignment"] = {paper: sorted(r) for paper, r in sorted((counterexample.assignment or {}).items())}
    keys = ("claim", "algorithm", "extension", "instance", "assignment", "hash_seed", "earlier")
    identity = dumps([data[key] for key in keys if key in data])
    words = [(counterexample.algorithm or "").rpartition("/")[2], counterexample.claim]
    stem = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(words))[-80:].strip("-")
    path = folder / f"{stem}-{hashlib.sha256(identity.encode(errors='replace')).hexdigest()[:10]}.json"
    if not path.exists():
        write_atomically(path, dumps(counterexample.to_dict()) + "\n")
    return path


def try_to_save(counterexample: Counterexample, folder: Path) -> tuple[Path | None, str | None]:
    """Where it went, or why it could not be stored. That must never cost the finding itself."""
    try:
        return save(counterexample, folder), None
    except (InputError, OSError) as error:
        return None, f"It could not be stored: {error}"


def load(path: Path) -> Counterexample:
    data = read_json(path)
    try:
        return Counterexample.from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def stored(paths: Iterable[Path]) -> list[Path]:
    """The files named, and the JSON files in the folders named."""
    return [file for path in paths for file in (sorted(path.rglob("*.json")) if path.is_dir() else [path])]
