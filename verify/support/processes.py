"""Work spread over local processes."""

import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from itertools import count, islice
from multiprocessing.connection import Connection, wait
from typing import Any, Protocol, TypeVar

import cloudpickle

from cobra import InputError
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

T = TypeVar("T")
R = TypeVar("R")

SET_PARENT_DEATH_SIGNAL = 1
_KEPT = threading.local()


class Workers(Protocol):
    def __call__(self, work: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]:
        """The results in the order of the tasks, so that the number of workers changes nothing."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def started_at() -> int:
    """When this process began, as a file's time is given, and a little early to be safe."""
    import psutil

    return int((psutil.Process().create_time() - 1) * 1e9)


def start_context() -> Any:
    """The start method that the program chose, or else the platform's own: macOS cannot safely fork."""
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or multiprocessing.get_all_start_methods()[0])


def die_with_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""
    pid, parent = os.getppid(), multiprocessing.parent_process()  # under a fork server these differ

    def watch() -> None:
        while os.getppid() == pid and (parent is None or parent.is_alive()):
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # the thread below cannot run while compiled code holds the interpreter
        ctypes.CDLL(None).prctl(SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


def kill_family(pid: int) -> None:
    """Kill a process with its descendants, and the groups that any of them lead. It spares the caller."""
    import psutil

    family: list[int] = []
    waiting = [pid]
    while waiting:
        family.append(member := waiting.pop())
        with suppress(psutil.Error):
            process = psutil.Process(member)
            if member != os.getpid():
                process.suspend()  # or it could start another meanwhile
            waiting += [child.pid for child in process.children()]
    for member in reversed(family):
        if member != os.getpid():
            with suppress(OSError, AttributeError):
                os.killpg(member, signal.SIGKILL)
            with suppress(psutil.Error):
                psutil.Process(member).kill()


def kept() -> dict[str, Any] | None:
    """Where a task may leave something with a `close` method for the later tasks of its worker, if it is in one."""
    pid, shelf = getattr(_KEPT, "shelf", (None, None))
    return shelf if pid == os.getpid() else None


@contextmanager
def keeping() -> Iterator[None]:
    before = getattr(_KEPT, "shelf", (None, None))
    shelf: dict[str, Any] = {}
    _KEPT.shelf = os.getpid(), shelf
    try:
        yield
    finally:
        _KEPT.shelf = before
        for thing in shelf.values():
            thing.close()


def _serve(pipe: Connection) -> None:
    die_with_parent()
    with keeping():
        while True:
            ticket, packed = pipe.recv()
            try:
                work, task = pickle.loads(packed)
                pipe.send((ticket, work(task), None))
            except Exception as error:
                pipe.send((ticket, None, error))


def _packed(work: Callable[[T], R], task: T) -> bytes:
    """Plain pickle cannot send a lambda, a closure or a notebook's function."""
    try:
        return bytes(cloudpickle.dumps((work, task)))
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(f"a function cannot be sent to other processes ({error}). Pass jobs=1.") from error


class _Pool:
    """Processes that can be killed at any moment.

    The standard pools run threads and share locks, and hang now and then when killed or forked again.
    """

    def __init__(self, jobs: int, deadline: Deadline, ahead: int) -> None:
        self.jobs, self.deadline, self.ahead = jobs, deadline, ahead * jobs
        self.processes: list[Any] = []
        self.idle: list[Connection] = []
        self.busy: list[Connection] = []
        self.tickets = count()

    def __call__(self, work: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]:
        waiting, sent = iter(tasks), deque[int]()
        done: dict[int, tuple[R, Exception | None]] = {}
        while True:
            for task in islice(waiting, min(self.jobs - len(self.busy), self.ahead - len(sent))):
                packed = _packed(work, task)
                sent.append(next(self.tickets))
                self.busy.append(self.idle.pop() if self.idle else self._start())
                self.busy[-1].send((sent[-1], packed))
            if sent and sent[0] in done:
                result, error = done.pop(sent.popleft())
                if error:
                    raise error
                yield result
            elif self.busy:
                self._collect(done)
            else:
                return

    def _collect(self, done: dict[int, Any]) -> None:
        self.deadline.check()
        ready: list[Any] = wait(self.busy, min(self.deadline.left(), 60))
        for pipe in ready:
            try:
                ticket, result, error = pipe.recv()
            except (EOFError, OSError):
                raise UndecidedError("a worker process died, perhaps for want of memory") from None
            done[ticket] = result, error
            self.busy.remove(pipe)
            self.idle.append(pipe)

    def _start(self) -> Connection:
        ours, theirs = multiprocessing.Pipe()
        self.processes.append(start_context().Process(target=_serve, args=(theirs,)))
        self.processes[-1].start()
        theirs.close()
        return ours

    def close(self) -> None:
        for process in filter(lambda process: process.pid, self.processes):
            kill_family(process.pid)
            process.join()


@contextmanager
def local_workers(jobs: int, deadline: Deadline | None = None, ahead: int = 4) -> Iterator[Workers]:
    """`ahead` is how many results for each job may wait on an earlier, slower one."""
    if jobs == 1:
        with keeping():
            yield lambda work, tasks: map(work, tasks)
        return
    with closing(_Pool(jobs, deadline or Deadline(), ahead)) as pool:
        yield pool
