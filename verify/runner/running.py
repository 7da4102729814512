"""A child process for a user's algorithm, so that no crash or hang can take the harness with it.

It guards against accidents, not against hostile code.

Where an algorithm runs, how long it may take, and which shortcuts it has proved unfit for.
"""

import faulthandler
import multiprocessing
import os
import signal
import sys
import time
from dataclasses import replace
from multiprocessing.connection import Connection
from typing import Any, NoReturn, Self

from cobra import CobraError, InputError, Instance
from verify.algorithms.registry import Algorithm, resolve_algorithm
from verify.errors import Shortcut, ShortcutError
from verify.runner.attempts import Attempt, Attempts, Plan
from verify.runner.exploring import attempt_all
from verify.runner.hangs import Alarm, Watch
from verify.support.processes import die_with_parent, kept, kill_family, start_context

BEATS, DEPTH, SEED, CHOICES, SLOTS = 0, 1, 2, 3, 1 << 16


class _Shared(Watch):
    """The child's progress and choices, in memory that the parent can read after it dies."""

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


class Sandbox:
    def __init__(self, name: str) -> None:
        self.name, self.is_kept = name, False
        self.child: Any = None

    @classmethod
    def open(cls, name: str) -> "Sandbox | None":
        """None in a process that may have no children."""
        if multiprocessing.current_process().daemon:
            return None
        sandbox = cls(name)
        # A fork is cheap, but a new interpreter for each batch of a search would take longer than the batch.
        if start_context().get_start_method() != "fork" and (shelf := kept()) is not None:
            sandbox.is_kept = True
            sandbox = shelf.setdefault(name, sandbox)
        return sandbox

    def attempt_all(self, instance: Instance, plan: Plan, seconds: float) -> Attempts:
        try:
            if self.child is None:
                self._start()
            self.pipe.send((instance, plan))
            beats, since = -1, time.monotonic()
            while not self.pipe.poll(0.05):
                if beats != self.shared.slots[BEATS]:
                    beats, since = self.shared.slots[BEATS], time.monotonic()
                elif time.monotonic() - since > seconds:
                    self.close()
                    return self._lost("no-hang", Watch(seconds).complaint())
            answer: Attempts | CobraError = self.pipe.recv()
        except (EOFError, ConnectionError):
            return self._lost("no-crash", f"its process ended with {_ending(self.close())}")
        except BaseException:
            self.close()
            raise
        if isinstance(answer, CobraError):
            raise answer
        return answer

    def release(self) -> None:
        if not self.is_kept:
            self.close()

    def close(self) -> int:
        child, self.child = self.child, None
        if child is None or child.pid is None:
            return 0
        kill_family(child.pid)
        child.join()
        self.pipe.close()
        return int(child.exitcode)

    def _lost(self, broken: str, detail: str) -> Attempts:
        positions = self.shared.slots[CHOICES : CHOICES + self.shared.slots[DEPTH]].tolist()
        choices, seed = tuple(("", at) for at in positions), self.shared.slots[SEED] or None
        return Attempts([Attempt(choices, broken=broken, detail=detail, seed=seed)], runs=1)

    def _start(self) -> None:
        """Loading the algorithm is no part of a run, so it is not timed."""
        context = start_context()
        memory = context.RawArray("q", SLOTS)
        self.shared = _Shared(memory)
        self.pipe, theirs = context.Pipe()
        self.child = context.Process(target=_serve, args=(self.name, theirs, memory))
        self.child.start()
        theirs.close()
        try:
            refusal = self.pipe.recv()
        except (EOFError, ConnectionError):
            refusal = InputError(f"cannot load the algorithm {self.name}: that ended with {_ending(self.close())}.")
        if refusal:
            raise refusal


def _ending(code: int) -> str:
    return f"signal {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"


def _serve(name: str, pipe: Connection, memory: Any) -> NoReturn:
    try:
        if hasattr(os, "setpgid"):  # a group of its own holds even the orphans of what it starts
            os.setpgid(0, 0)
        faulthandler.disable()  # the parent reports a crash
        die_with_parent()
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        os.dup2(2, 1)  # standard output is for results
        sys.stdout = sys.stderr
        try:
            algorithm, shared = resolve_algorithm(name), _Shared(memory)
        except InputError as refusal:
            pipe.send(refusal)
            raise
        pipe.send(None)
        while True:
            instance, plan = pipe.recv()
            try:
                pipe.send(attempt_all(algorithm, instance, plan, shared))
            except CobraError as refusal:
                pipe.send(refusal)
    finally:
        os._exit(1)


BASE_SECONDS, PAIRS_PER_SECOND = 10, 1000


class Runner:
    """A plug-in named by text gets a process of its own. Anything else runs here, where a debugger sees it."""

    def __init__(self, algorithm: Algorithm, timeout: float | None = None) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the run time-out is {timeout}. Give a number of seconds above 0.")
        self.algorithm, self.timeout = algorithm, timeout
        self.unfit: dict[Shortcut, ShortcutError] = {}
        self.unreached: str | None = None
        """That of any run since this was last cleared."""
        self._sandbox = Sandbox.open(algorithm.name) if algorithm.isolated else None

    def run(self, instance: Instance, plan: Plan) -> Attempts:
        attempts = self._falling_back(instance, plan)
        # A suspended process or a busy machine looks like a hang, but not twice.
        hung = any(attempt.broken == "no-hang" for attempt in attempts.distinct)
        attempts = self._falling_back(instance, plan) if hung else attempts
        self.unreached = self.unreached or attempts.unreached
        return attempts

    def watch(self, instance: Instance) -> Watch:
        """What guards a run in this process."""
        timed = Alarm.is_available() and self._seconds(instance) < 1e6 and not self.algorithm.uses_solver
        return Alarm(self._seconds(instance)) if timed else Watch()

    def _seconds(self, instance: Instance) -> float:
        return self.timeout or BASE_SECONDS + len(instance.papers) * len(instance.agents) / PAIRS_PER_SECOND

    def _falling_back(self, instance: Instance, plan: Plan) -> Attempts:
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
        if self._sandbox:
            self._sandbox.release()
