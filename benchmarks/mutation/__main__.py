"""Which changes to `cobra/` do the claims notice, and which only the tests? See docs/mutation.md."""

import argparse
import gc
import json
import os
import sys
import tempfile
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from multiprocessing import Queue, get_context
from pathlib import Path
from typing import Any

from benchmarks.mutation.mutants import Mutant, mutants
from benchmarks.mutation.trial import Copy, git

EXPLANATIONS = Path(__file__).with_name("survivors.toml")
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
TESTS = tuple(
    f"tests/cobra/test_{name}.py"
    for name in ("exact_model", "fields", "matrices", "pinned_runs", "view", "worked_example")
)
PRELOADED = (
    *("numpy", "numpy.random", "hypothesis.strategies", "hypothesis.extra.numpy"),
    *("jinja2", "jsonschema", "rich.console", "rich.table", "typer", "unittest.mock", "pdb", "pandas", "scipy.sparse"),
)


def fate(tree: Copy, mutant: Mutant, *, whole: bool) -> str:
    """Return what catches the mutant, or "survived". Claims run before tests, to show what the claims catch alone."""
    suites: list[tuple[str, ...]] = [QUICK_CLAIMS]
    if Path(mutant.file).name in ALGORITHM:
        suites += [HUNTS, WHOLE] if whole else [HUNTS]
    for suite in suites:
        if ending := tree.fails(mutant, suite):
            return f"{ending} a claim"
    return f"{ending} a test" if (ending := tree.fails(mutant, TESTS)) else "survived"


_judge: dict[str, Any] = {}  # The arguments of `fate` in this worker process.


def _settle(places: "Queue[tuple[int, Copy]]", whole: bool) -> None:
    """Set up a worker process with a processor core and a copy of the project of its own."""
    core, tree = places.get()
    os.sched_setaffinity(0, {core})
    _judge.update(tree=tree, whole=whole)


def _fate(mutant: Mutant) -> str:
    return fate(mutant=mutant, **_judge)


def fates_of(some: Sequence[Mutant], tree: Copy, *, whole: bool) -> Iterator[str]:
    """Yield the fate of each mutant, using every processor core."""
    forking, cores = get_context("fork"), os.sched_getaffinity(0)
    places = forking.Queue()
    for core in cores:
        places.put((core, tree.twin(str(core))))
    with ProcessPoolExecutor(len(cores), forking, _settle, (places, whole)) as pool:
        yield from pool.map(_fate, some)


def report(every: Sequence[Mutant], fates: dict[str, str]) -> int:
    """Print how many mutants met each fate, and return 1 if survivors.toml fails to explain a survivor."""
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

    commit, version = git("rev-parse", "HEAD", "HEAD:cobra").decode().split()
    cache = json.loads(options.cache.read_text()) if options.cache and options.cache.exists() else {}
    fates: dict[str, str] = cache.get(version, {})
    with tempfile.TemporaryDirectory() as folder:
        tree = Copy(Path(folder).resolve(), commit)
        every = [mutant for file, source in tree.sources.items() for mutant in mutants(file, source)]
        print(f"{len(every)} mutants of {commit[:7]}")
        for module in PRELOADED:
            import_module(module)
        gc.freeze()  # Otherwise each child would copy every page of memory that a garbage collection visits.
        for suite in [QUICK_CLAIMS, HUNTS, TESTS, *([WHOLE] if options.whole else [])]:
            tree.calibrate(suite)
        kills = ("a claim",) if options.whole else ("a claim", "a test")
        untried = [mutant for mutant in every if not fates.get(mutant.name, "").endswith(kills)]
        for mutant, ending in zip(untried, fates_of(untried, tree, whole=options.whole), strict=True):
            fates[mutant.name] = ending
            if options.cache:
                options.cache.write_text(json.dumps({version: fates}, indent=1))
    return report(every, fates)


if __name__ == "__main__":
    sys.exit(main())
