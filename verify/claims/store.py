"""Saving and loading counterexamples in a folder, with each file named by its content so that none is stored twice."""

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
"""Whether this is an installed package, and not a checkout of the repository."""
SHIPPED = _PACKAGE / "suite" / "counterexamples" if INSTALLED else _PACKAGE.parent / "counterexamples"
"""The folder of the counterexamples that come with the project."""


def save(counterexample: Counterexample, folder: Path) -> Path:
    """Write a counterexample to the folder, unless it is there already, and return the file's path."""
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
    """Store a counterexample, and return its path or a warning. A failure to write must not lose the finding."""
    try:
        return save(counterexample, folder), None
    except (InputError, OSError) as error:
        return None, f"It could not be stored: {error}"


def load(path: Path) -> Counterexample:
    """Read a stored counterexample, or raise `InputError` with the file's name if the file is damaged."""
    data = read_json(path)
    try:
        return Counterexample.from_dict(data)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def stored(paths: Iterable[Path]) -> list[Path]:
    """List the given files, and the JSON files anywhere under the given folders."""
    return [file for path in paths for file in (sorted(path.rglob("*.json")) if path.is_dir() else [path])]
