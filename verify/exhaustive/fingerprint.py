"""A digest of the code under test, so that results from other code are never mixed in."""

import sys
from contextlib import suppress
from modulefinder import ModuleFinder
from pathlib import Path

import cobra
from verify import algorithms
from verify.algorithms.registry import BUILT_IN
from verify.checks.extensions import EXTENSIONS
from verify.files.journal import digest
from verify.plugins import name_of
from verify.search.targets import Target


def fingerprint(target: Target) -> str:
    files = _python_files(cobra.__file__)
    if target.algorithm not in ("cobra", "cobra-printed"):
        files += _python_files(algorithms.__file__) * (target.algorithm in BUILT_IN)
    for plugin in (target.algorithm, target.extension):
        if plugin not in (None, *BUILT_IN, *EXTENSIONS):
            files += _sources(plugin if isinstance(plugin, str) else name_of(plugin))  # type: ignore[arg-type]
    return digest(file.read_bytes().replace(b"\r\n", b"\n") for file in files)


def _python_files(package: str) -> list[Path]:
    return sorted(Path(package).parent.rglob("*.py"))


def _sources(name: str) -> list[Path]:
    """A loaded plug-in's package, or its file and whatever that imports from beside it."""
    source = name.rpartition(":")[0]
    file = source if source.endswith(".py") else getattr(sys.modules.get(source.partition(".")[0]), "__file__", None)
    file = file or getattr(sys.modules.get(source), "__file__", None)
    if file is None:
        return []
    if file.endswith("__init__.py"):
        return _python_files(file)
    finder = ModuleFinder([str(Path(file).resolve().parent)], excludes=["cobra", "verify"])
    with suppress(Exception):  # it cannot follow every kind of import
        finder.run_script(file)
    found = {getattr(module, "__file__", None) for module in finder.modules.values()} | {file}
    return sorted({Path(path).resolve() for path in found if path})
