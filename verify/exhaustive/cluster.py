"""Shards on a Dask cluster.

A Dask worker outlives edits to the code, and runs tasks in threads. So it only relays them: each of its
threads hands its shards to an interpreter that was started for this search, and has imported the code afresh.
"""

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
from verify.runtime.interpreters import Interpreter, unpacked
from verify.runtime.processes import Workers

_INTERPRETERS: dict[int, tuple[str, Interpreter]] = {}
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
            yield unpacked(answer)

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
    served, interpreter = _INTERPRETERS.get(threading.get_ident(), (None, None))
    if interpreter is None or served != search:
        if interpreter:
            interpreter.close()
        interpreter = Interpreter()
        _INTERPRETERS[threading.get_ident()] = search, interpreter
    interpreter.send(task)
    return interpreter.receive()


def _dismiss(search: str) -> None:
    _ENDED.add(search)
    for served, interpreter in list(_INTERPRETERS.values()):
        if served == search:
            interpreter.close()
