"""The project's own source as this process found it on starting, which later edits on disk do not change.

The files that a plug-in is made of.
"""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import cobra


def python_files(package_file: str) -> list[Path]:
    return sorted(Path(package_file).parent.rglob("*.py"))


def digest_of(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()[:16]


def on_disk() -> str:
    return digest_of(python_files(cobra.__file__) + python_files(str(Path(__file__).parent)))


IMPORTED = on_disk()


def source_files(name: str) -> list[Path]:
    """A loaded plug-in's package, or its file and whatever that imports from beside it."""
    source = name.rpartition(":")[0]
    file = source if source.endswith(".py") else getattr(sys.modules.get(source.partition(".")[0]), "__file__", None)
    file = file or getattr(sys.modules.get(source), "__file__", None)
    if file is None:
        return []
    if file.endswith("__init__.py"):
        return python_files(file)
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
