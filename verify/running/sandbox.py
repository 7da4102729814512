"""A child process for a user's algorithm, so that no crash or hang can take the harness with it.

It guards against accidents, not against hostile code.
"""

import faulthandler
import mmap
import os
import signal
import sys
import time
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import NoReturn

from cobra import CobraError, Instance
from verify.algorithms.registry import Algorithm
from verify.processes import die_with_parent
from verify.running.attempts import Attempt, Attempts, Plan, attempt_all
from verify.running.watch import Watch

BEATS, DEPTH, CHOICES, SLOTS = 0, 1, 2, 1 << 16


class _Shared(Watch):
    """The child's progress and choices, in memory that the parent can read after it dies."""

    def __init__(self) -> None:
        super().__init__()
        self.slots = memoryview(mmap.mmap(-1, 8 * SLOTS)).cast("q")

    def __enter__(self) -> None:
        self.slots[DEPTH] = 0
        self.beat()

    def beat(self) -> None:
        self.slots[BEATS] += 1

    def note(self, depth: int, position: int) -> None:
        if CHOICES + depth < SLOTS:
            self.slots[CHOICES + depth], self.slots[DEPTH] = position, depth + 1


class Sandbox:
    def __init__(self, algorithm: Algorithm) -> None:
        self.algorithm, self.shared = algorithm, _Shared()
        self.child: int | None = None

    def attempt_all(self, instance: Instance, plan: Plan, seconds: float) -> Attempts:
        if self.child is None:
            self._start()
        try:
            self.pipe.send((instance, plan))
            beats, since = -1, time.monotonic()
            while not self.pipe.poll(0.05):
                if beats != self.shared.slots[BEATS]:
                    beats, since = self.shared.slots[BEATS], time.monotonic()
                elif time.monotonic() - since > seconds:
                    self.close()
                    return self._lost("no-hang", Watch(seconds).complaint())
            answer: Attempts | CobraError = self.pipe.recv()
        except (EOFError, OSError):
            code = self.close()
            how = f"signal {signal.Signals(-code).name}" if code < 0 else f"exit status {code}"
            return self._lost("no-crash", f"its process ended with {how}")
        except BaseException:
            self.close()
            raise
        if isinstance(answer, CobraError):
            raise answer
        return answer

    def close(self) -> int:
        if self.child is None:
            return 0
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.child, signal.SIGKILL)  # with whatever it started
        _, status = os.waitpid(self.child, 0)
        self.pipe.close()
        self.child = None
        return os.waitstatus_to_exitcode(status)

    def _lost(self, broken: str, detail: str) -> Attempts:
        positions = self.shared.slots[CHOICES : CHOICES + self.shared.slots[DEPTH]].tolist()
        return Attempts([Attempt(tuple(("", at) for at in positions), broken=broken, detail=detail)], runs=1)

    def _start(self) -> None:
        self.pipe, theirs = Pipe()
        sys.stdout.flush()
        sys.stderr.flush()
        parent, self.child = os.getpid(), os.fork()
        if not self.child:
            self._serve(theirs, parent)
        with suppress(OSError):
            os.setpgid(self.child, self.child)
        theirs.close()

    def _serve(self, pipe: Connection, parent: int) -> NoReturn:
        try:
            os.setpgid(0, 0)
            faulthandler.disable()  # the parent reports a crash
            self.pipe.close()
            die_with_parent(parent)
            os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
            os.dup2(2, 1)  # standard output is for results
            sys.stdout = sys.stderr
            while True:
                instance, plan = pipe.recv()
                try:
                    pipe.send(attempt_all(self.algorithm, instance, plan, self.shared))
                except CobraError as refusal:
                    pipe.send(refusal)
        finally:
            os._exit(1)
