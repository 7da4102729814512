"""Does `pytest verify/` go red on each wrong edit, and stay green on each right one? See docs/mutation.md."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from benchmarks.edits import EDITS, Edit
from benchmarks.timing import Targets, timed

SCOPE = "--agents 4 --papers-each 2 --reviews 2 --max-load 4"
EXHAUST_SECONDS = 20
COMMAND = ["-c", "from verify.cli.start import start; start()"]


def _python(folder: Path, *arguments: str) -> subprocess.CompletedProcess[str]:
    """Run Python on the edited copy of the project in the folder."""
    env = os.environ | {"PYTHONPATH": str(folder)}
    return subprocess.run([sys.executable, *arguments], cwd=folder, env=env, capture_output=True, text=True)


def _claims(edit: Edit, folder: Path, options: list[str]) -> tuple[str, list[str]]:
    """Run `pytest verify/` on the edited copy. Return a summary, and each way in which the outcome was wrong."""
    seconds, ran = timed(lambda: _python(folder, "-m", "pytest", "verify/", "--store=new", "--table=t.json", *options))
    table: Any = json.loads((folder / "t.json").read_text()) if (folder / "t.json").exists() else {"rows": []}
    files = list(folder.glob("new/*"))
    misses = [] if ran.returncode == edit.is_wrong else [f"pytest exited with {ran.returncode}"]
    if len(files) != edit.is_wrong:
        misses.append(f"{len(files)} counterexamples were stored")
    if not files:
        unproven = ", some not proven" if any(row["outcome"] == "not proven" for row in table["rows"]) else ""
        return f"{'red' if ran.returncode else 'green'} in {seconds:.0f} s{unproven}", misses
    replayed = json.loads(_python(folder, *COMMAND, "replay", "new", "--json").stdout)["results"]
    if any(result["status"] != "reproduces" for result in replayed):
        misses.append("the counterexample does not replay")
    found = table["counterexample"]
    size = f"{len(found['instance']['agents'])} agents, {len(found['instance']['papers'])} papers"
    minimal = ", proven minimal" if "No agent or paper can be removed" in ran.stdout else ""
    return f"red in {seconds:.0f} s: {found['claim']}, {size}{minimal}", misses


def _exhaust(edit: Edit, folder: Path) -> tuple[str, list[str]]:
    """Run `exhaust` on the edited copy. Return a summary, and each way in which the outcome was wrong."""
    options = [*SCOPE.split(), "--store=exhausted", f"--time-limit={EXHAUST_SECONDS}", "--json"]
    ran = _python(folder, *COMMAND, "exhaust", *options)
    if ran.returncode not in (0, 1, 3):
        return "exhaust failed", [f"exhaust exited with {ran.returncode}"]
    verdict = json.loads(ran.stdout)["verdict"]
    false = "holds" if edit.is_wrong else "refuted"
    return f"exhaust: {verdict}", [f"a false '{false}'"] if verdict == false else []


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.edits", description=__doc__)
    parser.add_argument("names", nargs="*", default=["*"], help="which edits, with * for anything")
    parser.add_argument("--seed", default="0", help="for --hypothesis-seed")
    parser.add_argument("--quick", action="store_true", help="stop pytest at its first failure")
    options = parser.parse_args()
    chosen = [edit for name, edit in EDITS.items() if any(fnmatch(name, pattern) for pattern in options.names)]
    if not chosen:
        parser.error(f"no edit has such a name. They are: {', '.join(EDITS)}")
    missed = []
    for edit in chosen:
        with tempfile.TemporaryDirectory() as folder:
            edit.checkout(Path(folder))
            flags = [f"--hypothesis-seed={options.seed}", *(["-x"] if options.quick else [])]
            results = [_claims(edit, Path(folder), flags)]
            if not edit.holds_in_scope:
                results.append(_exhaust(edit, Path(folder)))
        misses = [miss for _, some in results for miss in some]
        missed += [edit] if misses else []
        words = [text for text, _ in results] + misses
        print(f"{'MISS' if misses else 'ok  '} {edit.name} ({edit.origin}): {'; '.join(words)}", flush=True)
    targets = Targets()
    for kind, is_wrong in (("wrong", True), ("right", False)):
        tried = sum(edit.is_wrong == is_wrong for edit in chosen)
        targets.expect(f"misses among {tried} {kind} edits", sum(e.is_wrong == is_wrong for e in missed), most=0)
    return targets.status


if __name__ == "__main__":
    sys.exit(main())
