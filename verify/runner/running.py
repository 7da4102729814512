"""Running an algorithm with a time-out, in this process or in a sandbox, and retrying if an optimisation is unsound.

A sandbox is a child process for a user's algorithm, so that a crash or a hang cannot take the harness with it. It
guards against accidents, not against hostile code.
"""

import faulthandler
import multiprocessing
import os
import pickle
import signal
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Self, cast

from cobra import CobraError, InputError, Instance
from verify.algorithms.registry import Algorithm, resolve_algorithm
from verify.errors import Shortcut, ShortcutError
from verify.runner.attempts import Attempt, Attempts, Plan
from verify.runner.exploring import attempt_all
from verify.runner.hangs import Alarm, Watch
from verify.support.processes import Child, ChildDiedError, divert_stdio, kept, start_context, unpacked

BASE_SECONDS, PAIRS_PER_SECOND = 10, 1000
"""By default a run may take 10 seconds, and one more for every 1,000 pairs of a paper and an agent."""
BEATS, DEPTH, SEED, CHOICES, SLOTS = 0, 1, 2, 3, 1 << 16
"""The layout of the memory that is shared with the child process in which a user's algorithm runs.

These are the indexes of a progress counter, of the number of choices made, of the run's seed and of the first choice,
and then the number of slots in all.
"""
_IN_SANDBOX: dict[str, Any] = {}
"""In the child process that runs a user's algorithm: the loaded `algorithm`, and the `watch` that reports progress."""


class Runner:
    """Runs one algorithm on instances, with a time-out on each run. Use it in a `with` block.

    A user's algorithm that is given by name, as in `path.py:function`, runs in a child process. Any other algorithm
    runs in this process, where a debugger sees it.
    """

    def __init__(self, algorithm: Algorithm, timeout: float | None = None) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the run time-out is {timeout}. Give a number of seconds above 0.")
        self.algorithm, self.timeout = algorithm, timeout
        self.unfit: dict[Shortcut, ShortcutError] = {}
        """The search optimisations found unsound for this algorithm, each with its error.

        Later runs do without them.
        """
        self.unreached: str | None = None
        """Why trying every choice may miss some of the algorithm's results, such as hidden randomness, or None.

        The first reason that any run reveals is kept until the caller sets this back to None.
        """
        self._sandbox = _Sandbox.open(algorithm.name) if algorithm.isolated else None

    def run(self, instance: Instance, plan: Plan) -> Attempts:
        """Run the algorithm under the given, random or exhaustive choices of `plan`. Return its distinct results."""
        attempts = self._falling_back(instance, plan)
        # A suspended process or a busy machine can look like a hang, so a hang counts only if it happens twice.
        if any(attempt.broken == "no-hang" for attempt in attempts.distinct):
            attempts = self._falling_back(instance, plan)
        self.unreached = self.unreached or attempts.unreached
        return attempts

    def watch(self, instance: Instance) -> Watch:
        """Return a timer that enforces the time-out in this process, or an idle `Watch` if no timer can be used."""
        timed = Alarm.is_available() and self._seconds(instance) < 1e6 and not self.algorithm.uses_solver
        return Alarm(self._seconds(instance)) if timed else Watch()

    def _seconds(self, instance: Instance) -> float:
        """Return the time-out for one run. Unless the user set it, it grows with the size of the instance."""
        return self.timeout or BASE_SECONDS + len(instance.papers) * len(instance.agents) / PAIRS_PER_SECOND

    def _falling_back(self, instance: Instance, plan: Plan) -> Attempts:
        """Make the runs that `plan` asks for.

        If an optimisation of the search proves unsound, start again without it.
        """
        while True:
            plan = replace(plan, without=plan.without.union(self.unfit)) if self.unfit else plan
            try:
                if self._sandbox:
                    return self._sandbox.attempt_all(instance, plan, self._seconds(instance))
                return attempt_all(self.algorithm, instance, plan, self.watch(instance))
            except ShortcutError as error:
                if error.shortcut in plan.without:
                    raise
                self.unfit[error.shortcut] = error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._sandbox and not self._sandbox.is_kept:
            self._sandbox.close()


class _SharedWatch(Watch):
    """Records a child process's progress, seed and choices in shared memory, where they survive a crash of the run."""

    def __init__(self, memory: Any) -> None:
        super().__init__()
        self.slots = memoryview(memory).cast("B").cast("q")

    def __enter__(self) -> None:
        self.slots[DEPTH] = 0
        self.beat()

    def beat(self) -> None:
        self.slots[BEATS] += 1

    def note(self, depth: int, position: int) -> None:
        if CHOICES + depth < SLOTS:
            self.slots[CHOICES + depth], self.slots[DEPTH] = position, depth + 1

    def note_seed(self, seed: int) -> None:
        self.slots[SEED] = seed


class _Sandbox:
    """A child process that runs one named algorithm. After a crash or a hang, the next run starts a new process."""

    def __init__(self, name: str) -> None:
        self.name, self.is_kept = name, False
        self.child: Child | None = None

    @classmethod
    def open(cls, name: str) -> "_Sandbox | None":
        """Return a `_Sandbox` to run the named algorithm in a child process, or None if this process is a daemon.

        A daemon process may not start children.
        """
        if multiprocessing.current_process().daemon:
            return None
        sandbox = cls(name)
        # Where processes are not forked, reuse one child for all the batches of a search, because starting a new
        # interpreter takes longer than a batch.
        if start_context().get_start_method() != "fork" and (shelf := kept()) is not None:
            sandbox.is_kept = True
            sandbox = shelf.setdefault(name, sandbox)
        return sandbox

    def attempt_all(self, instance: Instance, plan: Plan, seconds: float) -> Attempts:
        """Make the runs that `plan` asks for in the child process.

        A crash, or `seconds` without progress, is recorded as a failed run.
        """
        try:
            child = self.child or self._start()
            child.send(pickle.dumps((_exit_on_failure, partial(_attempt_all, instance, plan))))
            beats, since = -1, time.monotonic()
            while not child.pipe.poll(0.05):
                if beats != self.slots[BEATS]:
                    beats, since = self.slots[BEATS], time.monotonic()
                elif time.monotonic() - since > seconds:
                    self.close()
                    return self._failed_run("no-hang", Watch(seconds).complaint())
            answer = child.receive()
        except (ChildDiedError, ConnectionError):
            return self._failed_run("no-crash", f"the algorithm's process ended with {self.close()}")
        except BaseException:
            self.close()
            raise
        return cast(Attempts, unpacked(answer))

    def close(self) -> str:
        """Kill the child process, and return the signal or the exit status that it ended with, in words."""
        child, self.child = self.child, None
        code = child.close() if child else 0
        return f"signal {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"

    def _failed_run(self, broken: str, detail: str) -> Attempts:
        """Describe the run that crashed or hung, from the choices and the seed that it left in shared memory."""
        choices = tuple(("", position) for position in self.slots[CHOICES : CHOICES + self.slots[DEPTH]])
        return Attempts([Attempt(choices, broken=broken, detail=detail, seed=self.slots[SEED] or None)], runs=1)

    def _start(self) -> Child:
        """Start the child process and load the algorithm in it. Loading does not count toward a run's time-out."""
        memory = start_context().RawArray("q", SLOTS)
        self.slots = _SharedWatch(memory).slots
        self.child = Child(partial(_prepare_sandbox, memory))
        self.child.send(pickle.dumps((_exit_on_failure, partial(_load, self.name))))
        try:
            unpacked(self.child.receive())
        except ChildDiedError:
            raise InputError(f"cannot load the algorithm {self.name}: its import ended with {self.close()}.") from None
        return self.child


def _prepare_sandbox(memory: Any) -> None:
    """Set up the child process for a user's algorithm, before it is loaded. `memory` is shared with the parent."""
    # Start a new process group, so that any processes that the algorithm starts can be killed along with this one.
    if hasattr(os, "setpgid"):
        os.setpgid(0, 0)
    # Print no traceback on a fatal signal, because the parent process reports the crash.
    faulthandler.disable()
    divert_stdio()
    _IN_SANDBOX["watch"] = _SharedWatch(memory)


def _exit_on_failure(work: Callable[[], object]) -> object:
    """In the child process, return `work()`. Any error but a `CobraError` ends the process, and counts as a crash."""
    try:
        return work()
    except CobraError:
        raise
    except BaseException:
        os._exit(1)


def _load(name: str) -> None:
    """In the child process, load the named algorithm for the runs that follow."""
    _IN_SANDBOX["algorithm"] = resolve_algorithm(name)


def _attempt_all(instance: Instance, plan: Plan) -> Attempts:
    """In the child process, run the loaded algorithm on the instance, under the choices that `plan` asks for."""
    return attempt_all(_IN_SANDBOX["algorithm"], instance, plan, _IN_SANDBOX["watch"])
