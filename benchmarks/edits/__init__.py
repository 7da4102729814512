"""Edits to `cobra/` of the kinds that maintainers make, some wrong and some right.

An edit names no file and no line. It quotes the text that it replaces, which is found wherever it has moved
to and however it is wrapped or indented. tests/suite/test_suite.py fails when a quotation needs updating.
"""

import re
import shutil
import textwrap
import tomllib
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).parents[2]


@dataclass(frozen=True)
class Edit:
    """One edit to `cobra/`. Its changes are pairs of the old text and the new text."""

    name: str
    why: str
    changes: list[tuple[str, str]]
    origin: str
    """The stem of the file that holds the edit. The edits in `blind` were written without sight of the harness."""
    holds_in_scope: bool = False
    """Whether the edit, though wrong, does no harm within the benchmark's scope, so that `exhaust` is not run."""

    @property
    def is_wrong(self) -> bool:
        return self.name.startswith("wrong-")

    def applied(self, sources: dict[str, str]) -> dict[str, str]:
        """Return the sources of `cobra/`, by file name, with this edit made. An outdated quotation raises an error."""
        sources = dict(sources)
        for old, new in self.changes:
            pattern = re.compile(r"\s+".join(map(re.escape, old.split())))
            places = [(name, match) for name, source in sources.items() for match in pattern.finditer(source)]
            if len(places) != 1:
                raise LookupError(f"{self.name}: cobra/ has {old!r} {len(places)} times. Update the quotation.")
            ((name, match),) = places
            before, after = sources[name][: match.start()], sources[name][match.end() :]
            line = before.rpartition("\n")[2]
            first, newline, rest = new.partition("\n")
            indent = line[: len(line) - len(line.lstrip())]
            sources[name] = before + first + newline + textwrap.indent(rest, indent) + after
        return sources

    def checkout(self, folder: Path) -> None:
        """Copy what `pytest verify/` needs into the folder, and make this edit there."""
        for name in ("cobra", "verify", "counterexamples"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
        for name in ("pyproject.toml", "pytest_cobra_verify.py"):
            shutil.copy(ROOT / name, folder)
        for name, source in self.applied(cobra_sources()).items():
            (folder / "cobra" / name).write_text(source, encoding="utf-8")


def cobra_sources() -> dict[str, str]:
    return {path.name: path.read_text(encoding="utf-8") for path in sorted(ROOT.glob("cobra/*.py"))}


EDITS = {
    name: Edit(name, origin=path.stem, **entry)
    for path in sorted(Path(__file__).parent.glob("*.toml"))
    for name, entry in tomllib.loads(path.read_text(encoding="utf-8")).items()
}
