"""Work spread over local processes."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import islice
from typing import Any, Protocol, TypeVar

from verify.errors import Deadline, UndecidedError

T = TypeVar("T")
R = TypeVar("R")

SET_PARENT_DEATH_SIGNAL = 1


class Workers(Protocol):
    def __call__(self, work: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]:
        """The results in the order of the tasks, so that the number of workers changes nothing."""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def die_with_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # the thread below cannot run while compiled code holds the interpreter
        ctypes.CDLL(None).prctl(SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


def in_order(submit: Callable[[T], Any], tasks: Iterable[T], ahead: int, deadline: Deadline) -> Iterator[Any]:
    waiting = iter(tasks)
    running: deque[Future[Any]] = deque(map(submit, islice(waiting, ahead)))
    while running:
        try:
            yield running.popleft().result(deadline.left() if deadline.left() < 1e9 else None)
        except TimeoutError:
            raise deadline.expired() from None
        running.extend(map(submit, islice(waiting, 1)))


@contextmanager
def local_workers(jobs: int, deadline: Deadline | None = None, ahead: int = 4) -> Iterator[Workers]:
    if jobs == 1:
        yield lambda work, tasks: map(work, tasks)
        return
    method = "fork" if "fork" in multiprocessing.get_all_start_methods() else "spawn"
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context(method), die_with_parent, (os.getpid(),))
    try:
        yield lambda work, tasks: in_order(
            lambda task: pool.submit(work, task), tasks, ahead * jobs, deadline or Deadline()
        )
    except BrokenProcessPool as error:
        raise UndecidedError("a worker process died, perhaps for want of memory") from error
    finally:
        # Shutting down alone would wait for the tasks in hand.
        processes = list(pool._processes.values())
        pool.shutdown(wait=False, cancel_futures=True)
        for process in processes:
            process.kill()
