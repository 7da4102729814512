"""Running work in fresh processes, which have imported the code anew, have run no algorithm, and have a given hash
seed.

This shows whether a result depends on the hash seed, or on state that earlier calls left in memory.
"""

import atexit
import os
import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

import cloudpickle

from cobra import CobraError
from verify.support import source_files
from verify.support.deadline import Deadline
from verify.support.processes import Child, cores, local_workers, unpacked

T = TypeVar("T")
R = TypeVar("R")

HASH_SEEDS = tuple(range(1, 9))
"""The values of PYTHONHASHSEED under which an algorithm is tried. The seed decides the order of a set of strings."""


class NotPortableError(CobraError):
    """Work cannot be repeated in another interpreter, for example because its function exists only in this one."""


class Packed:
    """A pickled copy of a value, with any functions and their current state, to be sent to a fresh process."""

    def __init__(self, value: object) -> None:
        self._bytes: bytes | None = None
        with suppress(Exception):  # A user's objects may raise anything when they are pickled.
            self._bytes = cloudpickle.dumps(value)

    def unpack(self) -> Any:
        """Return a new copy of the packed value. Raise `NotPortableError` if it could not be pickled or unpickled."""
        if self._bytes is None:
            raise NotPortableError("the function cannot be sent to another process")
        try:
            return pickle.loads(self._bytes)
        except Exception as error:
            raise NotPortableError(
                f"another process cannot load the function ({type(error).__name__}: {error})"
            ) from None


def in_fresh_processes(work: Callable[[T], R], tasks: Sequence[tuple[int, T]], deadline: Deadline) -> list[R]:
    """For each pair of a hash seed and an argument, return `work(argument)` as computed in a fresh process.

    The seed becomes that process's PYTHONHASHSEED. `work` and the arguments are sent with the standard `pickle`, which
    cannot send a lambda, for example, so wrap any of the user's objects in a `Packed`.
    """
    results: list[R] = []
    waiting = list(tasks)
    with _kept.lock:
        while waiting:
            wave: dict[int, T] = {}  # The tasks that run at once: at most one for each hash seed and each core.
            while waiting and waiting[0][0] not in wave and len(wave) < cores():
                wave.update([waiting.pop(0)])
            setting = source_files.IMPORTED, os.getcwd(), list(sys.path), dict(os.environ), deadline.left()
            try:
                for seed, argument in wave.items():
                    _kept.interpreter(seed).send(pickle.dumps((partial(_in_a_child, work, *setting), argument)))
                answers = [_kept.by_seed[seed].receive() for seed in wave]
            except BaseException:
                _kept.close()
                raise
            _kept.close(sparing=HASH_SEEDS)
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
    """Take on the caller's folder, import path and environment, and run `work(task)` in a child of this interpreter.

    Each task gets a new child, so that no task sees what another left in memory. `source` is the digest of the
    project's code as the caller imported it.
    """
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
    """One idle interpreter for each hash seed, kept because starting an interpreter takes longer than most tasks do."""

    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        """Drop all interpreters without killing them. A forked process must, since they belong to its parent."""
        self.lock = threading.RLock()
        self.by_seed: dict[int, Child] = {}

    def interpreter(self, seed: int) -> Child:
        """Return the interpreter with this hash seed, replacing it if it has died."""
        if seed in self.by_seed and self.by_seed[seed].has_ended():
            self.by_seed.pop(seed).close()
        return self.by_seed.setdefault(seed, Child(new_interpreter=True, hash_seed=seed, quiet=True))

    def close(self, sparing: Sequence[int] = ()) -> None:
        """Kill all interpreters except those whose hash seeds are in `sparing`."""
        for seed in set(self.by_seed).difference(sparing):
            self.by_seed.pop(seed).close()


_kept = _KeptInterpreters()
atexit.register(_kept.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_kept.forget)
