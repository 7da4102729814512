"""Shards on a Dask cluster.

A Dask worker outlives edits to the code, and runs tasks in threads. So it only relays them: each of its
threads hands its shards to an interpreter that was started for this search, and has imported the code afresh.
"""

import os
import pickle
import subprocess
import sys
import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from itertools import islice
from typing import Any

import cloudpickle

from cobra import InputError
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline
from verify.runtime.processes import Workers, die_with_parent, keeping, kill_family

_INTERPRETERS: dict[int, tuple[str, Any]] = {}
"""On a worker: for each thread, the search that it serves and that search's process."""
_ENDED: set[str] = set()


@contextmanager
def dask_workers(address: str, deadline: Deadline) -> Iterator[Workers]:
    """Dask gives a lost worker's shards to another."""
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError('--scheduler needs Dask. In the checkout, run: pip install ".[dask]"') from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers ({error}). Check the address.") from error
    search = uuid.uuid4().hex

    def workers(work: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        def submit(task: Any) -> Any:
            return client.submit(_relay, search, cloudpickle.dumps((work, task)), pure=False)

        for answer in _in_order(submit, tasks, 8 * max(2, sum(client.nthreads().values())), deadline):
            result, error = pickle.loads(answer)
            if error:
                raise error
            yield result

    try:
        yield workers
    except (KilledWorker, CancelledError) as error:
        raise UndecidedError(f"the cluster lost a shard for good: {error}") from error
    finally:
        with suppress(Exception):  # a worker that is missed ends its interpreters at its next search
            client.run(_dismiss, search, on_error="ignore", callback_timeout=5)
        client.close()


def _in_order(submit: Callable[[Any], Any], tasks: Iterable[Any], ahead: int, deadline: Deadline) -> Iterator[Any]:
    waiting = iter(tasks)
    running: deque[Future[Any]] = deque(map(submit, islice(waiting, ahead)))
    while running:
        try:
            yield running.popleft().result(deadline.left() if deadline.left() < 1e9 else None)
        except TimeoutError:
            raise deadline.expired() from None
        running.extend(map(submit, islice(waiting, 1)))


def _relay(search: str, task: bytes) -> bytes:
    if search in _ENDED:  # a shard that was still queued
        raise UndecidedError("the search has ended")
    process: Any
    served, process = _INTERPRETERS.get(threading.get_ident(), (None, None))
    if served != search:
        if process:
            _end(process)
        command = [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"]
        path = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=os.environ | path)
        _INTERPRETERS[threading.get_ident()] = search, process
    try:
        pickle.dump(task, process.stdin)
        process.stdin.flush()
        answer: bytes = pickle.load(process.stdout)
    except (EOFError, OSError, ValueError):
        raise UndecidedError("a worker's process died, perhaps for want of memory") from None
    return answer


def _dismiss(search: str) -> None:
    _ENDED.add(search)
    for served, process in list(_INTERPRETERS.values()):
        if served == search:
            _end(process)


def _end(process: Any) -> None:
    if process.poll() is None:
        kill_family(process.pid)
        process.wait()


def serve() -> None:
    die_with_parent()
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what the code under test prints must not reach the relay
    with keeping(), suppress(EOFError):
        while True:
            task = pickle.load(tasks)
            try:
                work, shard = pickle.loads(task)
                answer = pickle.dumps((work(shard), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            pickle.dump(answer, answers)
            answers.flush()
