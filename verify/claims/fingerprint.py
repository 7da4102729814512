"""A digest of the code under test, so that results from other code are never mixed in."""

import ast
import sys
from collections.abc import Iterator
from pathlib import Path

from cobra import InputError
from verify.algorithms.registry import BUILT_IN
from verify.checks.extensions import EXTENSIONS
from verify.claims.targets import Target
from verify.files.journal import digest
from verify.runtime import sources
from verify.runtime.plugins import name_of


def fingerprint(target: Target, *, unedited: bool = False) -> str:
    """The project as this process imported it, and the plug-ins. Ask for `unedited` if results will outlast it."""
    if unedited and sources.on_disk() != sources.IMPORTED:
        raise InputError("cobra or verify was edited after this process imported it. Run the command again.")
    files = []
    for plugin in (target.algorithm, target.extension):
        if plugin not in (None, *BUILT_IN, *EXTENSIONS):
            files += _sources(plugin if isinstance(plugin, str) else name_of(plugin))  # type: ignore[arg-type]
    return digest(part.encode() for part in (sources.IMPORTED, sources.digest_of(files)))


def require_code(target: Target, code: str, *, unedited: bool) -> None:
    """For a worker, before it does any work."""
    with target.open():  # which loads the plug-ins
        if fingerprint(target, unedited=unedited) != code:
            raise InputError("the algorithm's code differs on a worker, or was edited midway. Make it the same.")


def _sources(name: str) -> list[Path]:
    """A loaded plug-in's package, or its file and whatever that imports from beside it."""
    source = name.rpartition(":")[0]
    file = source if source.endswith(".py") else getattr(sys.modules.get(source.partition(".")[0]), "__file__", None)
    file = file or getattr(sys.modules.get(source), "__file__", None)
    if file is None:
        return []
    if file.endswith("__init__.py"):
        return sources.python_files(file)
    files = [Path(file).resolve()]
    root = files[0].parents[0 if source.endswith(".py") else source.count(".")]
    for path in files:
        for words in (words for words in _imports(path, root) if words[0] not in ("cobra", "verify")):
            # Importing a.b runs a/__init__.py too, if there is one.
            places = [root.joinpath(*words[:length]) for length in range(1, len(words) + 1)]
            options = (option for place in places for option in (place.with_suffix(".py"), place / "__init__.py"))
            files += [option for option in options if option.is_file() and option not in files]
    return files


def _imports(path: Path, root: Path) -> Iterator[list[str]]:
    """The dotted names that a file imports anywhere, inside functions too."""
    try:
        tree = ast.parse(path.read_bytes())
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = list(path.relative_to(root).parts[: -node.level]) if node.level else []
            yield from ([*package, *filter(None, (node.module or "").split(".")), alias.name] for alias in node.names)
