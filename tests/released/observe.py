"""How the public surface is observed, both when a release is recorded and when the tests hold today's code to it."""

import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Mapping, Sequence, Set
from numbers import Number
from pathlib import Path

import numpy as np

import cobra
import verify

NOT_LITERAL = object()

# The keys of these JSON objects are data, such as the ids of papers, so `*` stands for all of them in a path.
KEYED_BY_DATA = (".assignment", ".deviation", ".deviations[]", ".offered", ".scores", ".loads", ".features")

# Programs compare the values at these JSON paths with fixed words.
OUTCOME_PATHS = (".verdict", ".confirmation", ".results[].status")

# The first match names a value's kind. A kind is wider than a class, as a list may become a tuple.
KINDS = {
    "null": type(None),
    "boolean": bool,
    "number": Number,
    "string": str,
    "object": Mapping,
    "array": Sequence,
    "set": Set,
    "path": os.PathLike,
    "numpy array": np.ndarray,
}


def kind_of(value):
    """Return the JSON type of a value, or the like for a Python value that JSON lacks."""
    return next((name for name, kind in KINDS.items() if isinstance(value, kind)), "other")


def literal(default):
    """Return a parameter's default as JSON can hold it, or NOT_LITERAL."""
    if default is cobra.first_choice:
        return "<cobra.first_choice>"
    if isinstance(default, tuple | list) and all(isinstance(item, str) for item in default):
        return list(default)
    return default if isinstance(default, str | int | float | None) else NOT_LITERAL


def parameters_of(function):
    """Return each public parameter as its name, its kind, whether it has a default, and that default if literal."""
    described = []
    for parameter in inspect.signature(function).parameters.values():
        if not parameter.name.startswith("_"):
            entry = [parameter.name, parameter.kind.name, parameter.default is not parameter.empty]
            default = literal(parameter.default)
            described.append(entry if default is NOT_LITERAL else [*entry, default])
    return described


def flags_in(help_text):
    """Return each flag that a help page lists, with whether it takes a value."""
    flag = re.compile(r"(?<![\w-])--?[a-z][\w-]*")
    flags = {}
    for line in help_text.splitlines():
        if line.startswith("  -"):
            heading = line.strip().split("  ")[
                0
            ]  # Two spaces part a heading such as "--output, -o FILE" from its text.
            takes_value = bool(flag.sub("", heading).strip(", /"))
            flags |= dict.fromkeys(flag.findall(heading), takes_value)
    return flags


def values_in(value, path=""):
    """Yield every value inside a JSON document with its path, such as `.results[].status`."""
    if isinstance(value, list):
        children = [(f"{path}[]", item) for item in value]
    elif isinstance(value, dict):
        children = [(f"{path}.{'*' if path.endswith(KEYED_BY_DATA) else key}", item) for key, item in value.items()]
    else:
        children = []
    for child_path, child in children:
        yield child_path, child
        yield from values_in(child, child_path)


def keys_of(document):
    """Return every path in a JSON document, with the JSON types found there."""
    types = {}
    for path, value in values_in(document):
        types.setdefault(path, set()).add(kind_of(value))
    return {path: sorted(types[path]) for path in sorted(types)}


def outcomes_of(document):
    """Return the words, such as `in-core`, in which a command's JSON gives its outcome."""
    return sorted({f"{path}={value}" for path, value in values_in(document) if path in OUTCOME_PATHS and value})


def lay_out(release, folder):
    """Copy a release's inputs and stored counterexamples to the folder in which its commands will run."""
    shutil.copytree(release / "inputs", folder, dirs_exist_ok=True)
    shutil.copytree(release / "counterexamples", folder / "stored")


def run_python(arguments, folder):
    """Run another Python process in the folder, on the same `verify` as this process has."""
    environment = os.environ | {"PYTHONPATH": str(Path(verify.__file__).parents[1])}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)


def run_claims(line, folder):
    """Run `pytest verify/` with the options in the line, as the user of an installed package does."""
    return run_python(["-m", "pytest", "--pyargs", "verify", *shlex.split(line)], folder)
