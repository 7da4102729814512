"""Does `pytest verify/` notice when `cobra/` is changed? docs/mutation.md has the method and the results."""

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
QUICK = ("verify/claims/test_model.py", "verify/claims/test_counts.py")
WHOLE = ("verify/",)
PRELOADED = ("numpy", "hypothesis.strategies", "jsonschema", "rich.console", "rich.table", "unittest.mock", "pdb")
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

    def touches(self, other: "Mutant") -> bool:
        return self.file == other.file and self.start <= other.end and other.start <= self.end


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

    def pytest_collection_modifyitems(self, items: list[pytest.Item]) -> None:
        if items and all(item.nodeid.startswith(QUICK) for item in items):  # the others share lazy imports
            items.sort(key=lambda item: self.usual.get(item.nodeid, 0))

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
        if self._run((), claims):
            sys.exit(f"{(self.scratch / 'log').read_text()}\nThe committed claims fail with no mutant. Fix that first.")
        self.usual[claims] = times = json.loads((self.scratch / "times").read_text())
        print(f"{' '.join(claims)}: {len(times)} claims pass in {sum(times.values()):.1f} s of CPU time")

    def fate(self, applied: Sequence[Mutant], claims: tuple[str, ...]) -> str:
        """Whether these mutants, applied together, are "killed", "timed out" or "survived"."""
        return {0: "survived", -signal.SIGPROF: "timed out"}.get(self._run(applied, claims), "killed")

    def _run(self, applied: Sequence[Mutant], claims: tuple[str, ...]) -> int:
        shutil.rmtree(self.scratch, ignore_errors=True)  # with the counterexamples of the last mutant
        self.scratch.mkdir()
        for file, source in self.sources.items():
            for mutant in sorted(applied, key=lambda mutant: -mutant.start):
                if mutant.file == file:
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
            sys.exit(f"pytest did not run to its end on the copy, with {[mutant.name for mutant in applied]}.")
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
        if claims == WHOLE:
            os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})  # so that a hunt starts no workers
        resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
        signal.setitimer(signal.ITIMER_PROF, START_SECONDS)
        clock = _Clock(self.usual.get(claims, {}))
        options = ["-xqs", "--tb=no", "--assert=plain", "-pno:cacheprovider", f"--store={self.scratch / 'store'}"]
        status = pytest.main([*claims, *options], plugins=[clock])
        (self.scratch / "times").write_text(json.dumps(clock.taken))
        return int(status)


def _git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


def batches(tree: Copy, survivors: Sequence[Mutant]) -> list[list[Mutant]]:
    """A few groups whose members change different text, and pass the quick claims together."""
    groups: list[list[Mutant]] = []
    for mutant in survivors:
        apart = (group for group in groups if not any(map(mutant.touches, group)))
        if group := next((group for group in apart if tree.fate([*group, mutant], QUICK) == "survived"), None):
            group.append(mutant)
        else:
            groups.append([mutant])
    return groups


def whole_suite(tree: Copy, group: list[Mutant]) -> Iterator[tuple[Mutant, str]]:
    """A group that fails is halved, so only a mutant that fails alone counts as killed."""
    fate = tree.fate(group, WHOLE)
    print(f"all claims, with {len(group)} applied: {fate}")
    if fate == "survived" or len(group) == 1:
        yield from ((mutant, fate) for mutant in group)
    else:
        yield from whole_suite(tree, group[: len(group) // 2])
        yield from whole_suite(tree, group[len(group) // 2 :])


def report(fates: dict[str, str]) -> int:
    groups = tomllib.loads(EXPLANATIONS.read_text(encoding="utf-8"))
    explained = {name for group in groups.values() for name in group["mutants"] if group["why"]}
    survivors = {name for name, fate in fates.items() if fate == "survived"}
    print(f"{len(fates)} mutants:", ", ".join(f"{n} {fate}" for fate, n in Counter(fates.values()).most_common()))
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
    depth = parser.add_mutually_exclusive_group()
    depth.add_argument("--quick", action="store_true", help="run only the quick claims")
    depth.add_argument("--each", action="store_true", help="run all claims on each survivor alone, not in batches")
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
        for claims in [QUICK] if options.quick else [QUICK, WHOLE]:
            tree.calibrate(claims)
        try:
            for mutant in every:
                if fates.get(mutant.name, "survived") == "survived":
                    fates[mutant.name] = tree.fate([mutant], QUICK)
            survivors = [mutant for mutant in every if fates[mutant.name] == "survived"]
            print(f"{len(survivors)} survived the quick claims")
            if not options.quick:
                for group in [[mutant] for mutant in survivors] if options.each else batches(tree, survivors):
                    fates.update((mutant.name, fate) for mutant, fate in whole_suite(tree, group))
        finally:
            if options.cache:
                options.cache.write_text(json.dumps({version: fates}, indent=1))
    return report({mutant.name: fates[mutant.name] for mutant in every})


if __name__ == "__main__":
    sys.exit(main())
