"""Run claims or tests on one mutant, in a forked process."""

import compileall
import copy
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import Generator
from importlib.util import find_spec
from pathlib import Path
from py_compile import PycInvalidationMode

import pytest

from benchmarks.mutation.mutants import Mutant

ROOT = Path(__file__).parents[2]
MEMORY = 4 << 30  # bytes
START_SECONDS = 20  # of CPU time, to import and collect
SPARE_SECONDS, SLOWDOWN = 0.5, 5  # a claim's CPU time may reach SPARE_SECONDS + SLOWDOWN * its usual time
BROKEN = 99  # the exit status of a child that says nothing about its mutant


class _Clock:
    """A pytest plug-in that runs the quickest claims first, and ends the process when a claim takes far too long."""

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
    """A copy of the committed project in a folder of its own, in which mutants are tried."""

    def __init__(self, folder: Path, commit: str) -> None:
        self.tree, self.scratch = folder / "tree", folder / "scratch"
        self.tree.mkdir()
        subprocess.run(["tar", "-x", "-C", self.tree], input=git("archive", commit), check=True)
        # A mutant can have the size and the time stamp of its original.
        compileall.compile_dir(self.tree, quiet=1, invalidation_mode=PycInvalidationMode.CHECKED_HASH)
        paths = sorted(self.tree.glob("cobra/*.py"))
        self.sources = {f"cobra/{path.name}": path.read_text(encoding="utf-8") for path in paths}
        self.usual: dict[tuple[str, ...], dict[str, float]] = {}

    def twin(self, name: str) -> "Copy":
        """Return another copy of the project, which shares this copy's usual times."""
        other, folder = copy.copy(self), self.tree.parent / name
        other.tree, other.scratch = shutil.copytree(self.tree, folder / "tree"), folder / "scratch"
        return other

    def calibrate(self, claims: tuple[str, ...]) -> None:
        """Record each claim's usual time, by running the claims on the unmutated code."""
        if self._run(None, claims):
            sys.exit(f"{(self.scratch / 'log').read_text()}\nThe committed claims fail with no mutant. Fix that first.")
        self.usual[claims] = times = json.loads((self.scratch / "times").read_text())
        print(f"{' '.join(claims)}: {len(times)} pass in {sum(times.values()):.1f} s of CPU time")

    def fails(self, mutant: Mutant, claims: tuple[str, ...]) -> str | None:
        """Run the claims on the mutant. Return None if they pass, and otherwise "failed" or "timed out in"."""
        return {0: None, -signal.SIGPROF: "timed out in"}.get(self._run(mutant, claims), "failed")

    def _run(self, mutant: Mutant | None, claims: tuple[str, ...]) -> int:
        """Write the mutant into the copy, run the claims in a forked process, and return its exit status."""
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
        """Run pytest on the copy in this forked process, with limits on memory and time, and return its status."""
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


def git(*arguments: str) -> bytes:
    return subprocess.run(["git", *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
