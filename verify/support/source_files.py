"""Finding and hashing the source files of this project and of a plug-in, so that an edit to the code is noticed."""

import ast
import hashlib
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import cobra


def _python_files(package_file: str) -> list[Path]:
    """Return all Python files in the folder that contains `package_file` and in its subfolders, in sorted order."""
    return sorted(Path(package_file).parent.rglob("*.py"))


def digest_of(files: Iterable[Path]) -> str:
    """Return a short hash of the files' contents, which is the same for Windows and Unix line endings."""
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()[:16]


def on_disk() -> str:
    """Return a hash of the source of `cobra` and `verify` as it is on disk now."""
    return digest_of(_python_files(cobra.__file__) + _python_files(str(Path(__file__).parent)))


IMPORTED = on_disk()
"""The hash of the source of `cobra` and `verify` when this process imported it. Later edits do not change it."""


def source_files(name: str) -> list[Path]:
    """Return the files of a loaded plug-in: its whole package, or its file and the files that it imports from beside
    it.
    """
    source = name.rpartition(":")[0]
    file = source if source.endswith(".py") else getattr(sys.modules.get(source.partition(".")[0]), "__file__", None)
    file = file or getattr(sys.modules.get(source), "__file__", None)
    if file is None:
        return []
    if file.endswith("__init__.py"):
        return _python_files(file)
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
    """Yield each dotted name that the file imports, even inside a function, as a list of its parts."""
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
