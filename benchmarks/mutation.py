"""Which changes to `cobra/` do the claims notice, and which only the tests? See docs/mutation.md."""

import argparse
import ast
import compileall
import copy
import gc
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import tomllib
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from py_compile import PycInvalidationMode
from typing import Any

import pytest

ROOT = Path(__file__).parents[1]
EXPLANATIONS = Path(__file__).with_name("mutation_survivors.toml")
ALGORITHM = ("algorithm.py", "filling_gaps.py", "pra_ttc.py", "preferences.py", "repair.py", "run.py")
QUICK_CLAIMS = (
    "verify/suite/test_scores.py",
    "verify/suite/test_sampled.py::test_it_is_in_the_core[possible]",
    "verify/suite/test_printed.py::test_it_is_valid",
)
HUNTS = (
    "verify/suite/test_hunted.py::test_a_hunt_finds_nothing[small]",
    "verify/suite/test_printed.py::test_a_hunt_finds_it_blocked",
    "verify/suite/test_lemmas.py",
)
WHOLE = ("verify/",)
TESTS = tuple(f"tests/test_{name}.py" for name in ("exact_model", "matrices", "pinned_runs", "view", "worked_example"))
PRELOADED = (
    *("numpy", "numpy.random", "hypothesis.strategies", "hypothesis.extra.numpy", "prefsampling.ordinal"),
    *("jinja2", "jsonschema", "rich.console", "rich.table", "typer", "unittest.mock", "pdb", "pandas", "scipy.sparse"),
)
MEMORY = 4 << 30  # bytes
START_SECONDS = 20  # of CPU time, to import and collect
SPARE_SECONDS, SLOWDOWN = 0.5, 5  # a claim's CPU time may reach SPARE_SECONDS + SLOWDOWN * its usual time
BROKEN = 99  # the exit status of a child that says nothing about its mutant


@dataclass(frozen=True)
class Mutant:
    name: str
    """The file, the function and the line as changed. It has no line number, so it outlasts other edits."""
    file: str
    start: int
    end: int
    text: str


def _is_skipped(node: Any) -> bool:
    """Annotations, what is formatted into a message, and the size of a cache."""
    while parent := node.parent:
        after = node.get_previous_sibling()
        if (
            parent.type == "fstring"
            or (after == "->" or (after == ":" and parent.type in ("tfpdef", "annassign")))
            or (parent.type == "argument" and parent.children[0].get_code() == "maxsize")
        ):
            return True
        node = parent
    return False


def _function(node: Any) -> str:
    home = node.parent.children[-1] if node.type == "decorator" else node.search_ancestor("funcdef", "classdef")
    return f" {home.name.value}" if home else ""


def _shared(one: str, other: str) -> int:
    """The length of the common prefix."""
    return next((at for at, (a, b) in enumerate(zip(one, other, strict=False)) if a != b), min(len(one), len(other)))


def mutants(file: str, source: str) -> Iterator[Mutant]:
    """What cosmic-ray's operators make of a module. The two that must be told a variable's name are left out."""
    plugins, trees = import_module("cosmic_ray.plugins"), import_module("cosmic_ray.ast")
    operators = [kind() for kind in map(plugins.get_operator, plugins.operator_names()) if not kind.arguments()]
    lines, names = source.splitlines(keepends=True), Counter[str]()
    for node in trees.ast_nodes(trees.get_ast(source)):
        changes = [(operator, at) for operator in operators for at, _ in enumerate(operator.mutation_positions(node))]
        if not changes or _is_skipped(node):
            continue
        old, (line, column) = node.get_code(), node.end_pos
        offset = sum(map(len, lines[: line - 1])) + column - len(old)
        for operator, index in changes:
            changed = operator.mutate(copy.deepcopy(node, {id(node.parent): node.parent}), index)
            new = "" if changed is None else changed.get_code()
            head = _shared(old, new)
            tail = _shared(old[head:][::-1], new[head:][::-1])
            start, end, text = offset + head, offset + len(old) - tail, new[head : len(new) - tail]
            try:
                ast.parse(source[:start] + text + source[end:])
            except SyntaxError:  # such a kill would say nothing about the claims
                continue
            shown = source[:start].rpartition("\n")[2] + (text + source[end:]).partition("\n")[0]
            shown = f"without {old}" if changed is None else shown.partition("  # ")[0]
            name = f"{Path(file).name}{_function(node)}: {' '.join(shown.split())}"
            names[name] += 1
            yield Mutant(name if names[name] == 1 else f"{name} ({names[name]})", file, start, end, text)


class _Clock:
    """A pytest plug-in: the quickest claims go first, and one that overstays ends the process."""

    def __init__(self, usual: dict[str, float]) -> None:
        self.usual = usual
        self.taken: dict[str, float] = {}

    def pytest_collection_finish(self, session: pytest.Session) -> None:
        session.config.pluginmanager.unregister(name="cobra-verify summary")  # shrinking would take most of the time
        session.items.sort(key=lambda item: self.usual.get(item.nodeid, 0))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Generator[None, None, None]:
        usual, start = self.usual.get(item.nodeid), time.process_time()
        # CPU time, so that a busy machine kills no mutant.
        signal.setitimer(signal.ITIMER_PROF, 0 if usual is None else SPARE_SECONDS + SLOWDOWN * usual)
        try:
            return (yield)
        finally:
            signal.setitimer(signal.ITIMER_PROF, START_SECONDS)
            self.taken[item.nodeid] = time.process_time() - start


class Copy:
    """The committed tree, in a folder of its own."""

    def __init__(self, folder: Path, commit: str) -> None:
        self.tree, self.scratch = folder / "tree", folder / "scratch"
        self.tree.mkdir()
        subprocess.run(["tar", "-x", "-C", self.tree], input=_git("archive", commit), check=True)
        # A mutant can have the size and the time stamp of its original.
        compileall.compile_dir(self.tree, quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
        paths = sorted(self.tree.glob("cobra/*.py"))
        self.sources = {f"cobra/{path.name}": path.read_text(encoding="utf-8") for path in paths}
        self.usual: dict[tuple[str, ...], dict[str, float]] = {}

    def calibrate(self, claims: tuple[str, ...]) -> None:
        """Time each claim with no mutant."""
        if self._run(None, claims):
            sys.exit(f"{(self.scratch / 'log').read_text()}\nThe committed claims fail with no mutant. Fix that first.")
        self.usual[claims] = times = json.loads((self.scratch / "times").read_text())
        print(f"{' '.join(claims)}: {len(times)} pass in {sum(times.values()):.1f} s of CPU time")

    def fails(self, mutant: Mutant, claims: tuple[str, ...]) -> str | None:
        return {0: None, -signal.SIGPROF: "timed out in"}.get(self._run(mutant, claims), "failed")

    def _run(self, mutant: Mutant | None, claims: tuple[str, ...]) -> int:
        shutil.rmtree(self.scratch, ignore_errors=True)
        self.scratch.mkdir()
        for file, source in self.sources.items():
            if mutant and mutant.file == file:
                source = source[: mutant.start] + mutant.text + source[mutant.end :]
            (self.tree / file).write_text(source, encoding="utf-8")
        sys.stdout.flush()
        if not (child := os.fork()):
            status = BROKEN
            try:
                status = self._pytest(claims)
                sys.stdout.flush()
            finally:
                os._exit(status)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        if status in (BROKEN, -signal.SIGKILL):
            sys.exit(f"pytest did not run to its end on the copy, with {mutant and mutant.name}.")
        return status

    def _pytest(self, claims: tuple[str, ...]) -> int:
        log = os.open(self.scratch / "log", os.O_WRONLY | os.O_CREAT)
        os.dup2(log, 1)
        os.dup2(log, 2)
        os.chdir(self.tree)
        sys.path.insert(0, str(self.tree))
        sys.dont_write_bytecode = True
        os.environ["PYTHONPATH"] = str(self.tree)
        os.environ["PYTEST_DISABLE_PLUGIN_AUTOLOAD"] = "1"
        os.environ["HYPOTHESIS_STORAGE_DIRECTORY"] = str(self.scratch / "hypothesis")
        for package in ("cobra", "verify"):
            if not (spec := find_spec(package)) or not Path(spec.origin or "").is_relative_to(self.tree):
                return BROKEN
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # so that a hunt starts no workers
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        signal.setitimer(signal.ITIMER_PROF, START_SECONDS)
        clock = _Clock(self.usual.get(claims, {}))
        options = ["-xqs", "--tb=no", "--assert=plain", "-pno:cacheprovider"]
        status = pytest.main([*claims, *options], plugins=[clock])
        (self.scratch / "times").write_text(json.dumps(clock.taken))
        return int(status)


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


def fate(tree: Copy, mutant: Mutant, *, whole: bool) -> str:
    """The claims go first, so that their share is what they catch by themselves."""
    suites = [QUICK_CLAIMS, *([HUNTS, *[WHOLE] * whole] if Path(mutant.file).name in ALGORITHM else [])]
    for suite in suites:
        if ending := tree.fails(mutant, suite):
            return f"{ending} a claim"
    return f"{ending} a test" if (ending := tree.fails(mutant, TESTS)) else "survived"


def report(every: Sequence[Mutant], fates: dict[str, str]) -> int:
    for part, in_algorithm in (("the algorithm", True), ("the model", False)):
        own = Counter(fates[m.name] for m in every if (Path(m.file).name in ALGORITHM) == in_algorithm)
        print(f"{own.total()} mutants of {part}:", ", ".join(f"{n} {fate}" for fate, n in sorted(own.items())))
    groups = tomllib.loads(EXPLANATIONS.read_text(encoding="utf-8"))
    explained = {name for group in groups.values() for name in group["mutants"] if group["why"]}
    survivors = {mutant.name for mutant in every if fates[mutant.name] == "survived"}
    for title, group in groups.items():
        print(f"{len(survivors.intersection(group['mutants'])):4} {title}")
    for name in sorted(explained - survivors):
        print(f"note: explained, but no survivor: {name}")
    for name in sorted(survivors - explained):
        print(f"MISS unexplained: {name}")
    return bool(survivors - explained)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("--cache", type=Path, help="keep kills in this file; sound while no claim is weakened")
    parser.add_argument("--whole", action="store_true", help="also run all claims on each survivor in the algorithm")
    options = parser.parse_args()
    if not find_spec("cosmic_ray"):
        sys.exit("cosmic-ray is missing. Install it with: pip install cosmic-ray")

    commit, version = _git("rev-parse", "HEAD", "HEAD:cobra").decode().split()
    cache = json.loads(options.cache.read_text()) if options.cache and options.cache.exists() else {}
    fates: dict[str, str] = cache.get(version, {})
    with tempfile.TemporaryDirectory() as folder:
        tree = Copy(Path(folder).resolve(), commit)
        every = [mutant for file, source in tree.sources.items() for mutant in mutants(file, source)]
        print(f"{len(every)} mutants of {commit[:7]}")
        for module in PRELOADED:
            import_module(module)
        gc.freeze()  # or each child would copy the pages that a collection visits
        for suite in [QUICK_CLAIMS, HUNTS, TESTS, *[WHOLE] * options.whole]:
            tree.calibrate(suite)
        for mutant in every:
            known = fates.get(mutant.name, "survived")
            if known == "survived" or (options.whole and known.endswith("a test")):
                fates[mutant.name] = fate(tree, mutant, whole=options.whole)
                if options.cache:
                    options.cache.write_text(json.dumps({version: fates}, indent=1))
    return report(every, fates)


if __name__ == "__main__":
    sys.exit(main())
