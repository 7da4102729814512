"""Work in a newly started Python interpreter, which has imported the code afresh and has its own hash seed."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from cobra import CobraError
from verify.errors import UndecidedError
from verify.support import source_files
from verify.support.deadline import Deadline
from verify.support.processes import cores, die_with_parent, keeping, kill_family, local_workers

T = TypeVar("T")
R = TypeVar("R")

HASH_SEEDS = tuple(range(1, 9))
"""The values of PYTHONHASHSEED under which an algorithm is tried. The seed decides the order of a set of strings."""


class NotPortableError(CobraError):
    """The work cannot be repeated in another interpreter, as when a function exists only in this one."""


class Interpreter:
    """A child interpreter that carries out one task at a time. A task is a pickled function and its argument."""

    def __init__(self, hash_seed: int | None = None, *, quiet: bool = False) -> None:
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        settings = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        if hash_seed is not None:
            settings["PYTHONHASHSEED"] = str(hash_seed)
        errors = subprocess.DEVNULL if quiet else None
        self.process: Any = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=os.environ | settings
        )

    def send(self, task: bytes) -> None:
        with suppress(OSError, ValueError):  # If the interpreter has died, `receive` reports that.
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()

    def receive(self) -> bytes:
        """The answer to the last task, for `unpacked`."""
        try:
            answer: bytes = pickle.load(self.process.stdout)
        except (EOFError, OSError, ValueError):
            raise UndecidedError("a worker's process died, perhaps for want of memory") from None
        return answer

    def close(self) -> None:
        if self.process.poll() is None:
            kill_family(self.process.pid)
            self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with suppress(OSError):
                pipe.close()


def unpacked(answer: bytes) -> Any:
    """The result of a task. If the task raised an error, this raises it."""
    result, error = pickle.loads(answer)
    if error:
        raise error
    return result


def serve() -> None:
    """The main loop of an `Interpreter`."""
    die_with_parent()
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # What the code under test prints must not be taken for an answer.
    with keeping(), suppress(EOFError):
        while True:
            task = pickle.load(tasks)
            try:
                work, argument = pickle.loads(task)
                answer = pickle.dumps((work(argument), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            pickle.dump(answer, answers)
            answers.flush()


class Packed:
    """A value as it is now, with any functions and the state that they hold, ready to go to a fresh process."""

    def __init__(self, value: object) -> None:
        self._bytes: bytes | None = None
        with suppress(Exception):  # A user's objects may raise anything when they are pickled.
            self._bytes = cloudpickle.dumps(value)

    def unpack(self) -> Any:
        if self._bytes is None:
            raise NotPortableError("it cannot be sent to another process")
        try:
            return pickle.loads(self._bytes)
        except Exception as error:
            raise NotPortableError(f"another process cannot load it ({type(error).__name__}: {error})") from None


def in_fresh_processes(work: Callable[[T], R], tasks: Sequence[tuple[int, T]], deadline: Deadline) -> list[R]:
    """For each hash seed and argument, the result of `work` in a process that has run no algorithm before.

    `work` and the arguments are the harness's own. Anything of the user's travels inside a `Packed`.
    """
    results: list[R] = []
    waiting = list(tasks)
    with _kept.lock:
        while waiting:
            wave: dict[int, T] = {}
            while waiting and waiting[0][0] not in wave and len(wave) < cores():
                wave.update([waiting.pop(0)])
            setting = source_files.IMPORTED, os.getcwd(), list(sys.path), dict(os.environ), deadline.left()
            try:
                for seed, argument in wave.items():
                    _kept.interpreter(seed).send(pickle.dumps((partial(_in_a_child, work, *setting), argument)))
                answers = [_kept.interpreters[seed].receive() for seed in wave]
            except BaseException:
                _kept.close()
                raise
            _kept.close(set(wave).difference(HASH_SEEDS))
            results += map(unpacked, answers)
    return results


def _in_a_child(
    work: Callable[[T], R],
    source: str,
    folder: str,
    path: list[str],
    variables: dict[str, str],
    seconds: float,
    task: T,
) -> R:
    """The interpreter hands each task to a child of its own, so that no task sees what another left behind."""
    if source != source_files.IMPORTED:
        raise NotPortableError("cobra or verify was edited after this process imported it")
    os.chdir(folder)
    sys.path[:] = path
    variables["PYTHONHASHSEED"] = os.environ["PYTHONHASHSEED"]
    os.environ.clear()
    os.environ.update(variables)
    with local_workers(2, Deadline(seconds)) as workers:
        return next(workers(work, [task]))


class _KeptInterpreters:
    """One idle interpreter for each hash seed, because starting one takes longer than most tasks do."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self.lock = threading.RLock()
        self.interpreters: dict[int, Interpreter] = {}

    def interpreter(self, seed: int) -> Interpreter:
        if seed in self.interpreters and self.interpreters[seed].process.poll() is not None:
            self.close({seed})
        if seed not in self.interpreters:
            self.interpreters[seed] = Interpreter(seed, quiet=True)
        return self.interpreters[seed]

    def close(self, seeds: set[int] | None = None) -> None:
        for seed in list(self.interpreters):
            if seeds is None or seed in seeds:
                self.interpreters.pop(seed).close()


_kept = _KeptInterpreters()
atexit.register(_kept.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_kept.forget)  # They belong to the parent.
