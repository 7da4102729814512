"""Running the shards of a long search, with a checkpoint and a time limit.

Shards on a Dask cluster.

A Dask worker outlives edits to the code, and runs tasks in threads. So it only relays them: each of its
threads hands its shards to an interpreter that was started for this search, and has imported the code afresh.
"""

import threading
import uuid
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee
from typing import Any

import cloudpickle

from cobra import InputError
from verify.claims.counterexample import Counterexample
from verify.claims.scopes import Scope
from verify.claims.targets import Target, require_code
from verify.errors import Shortcut, UndecidedError
from verify.support.checkpoints import Journal, digest
from verify.support.deadline import Deadline, Progress
from verify.support.interpreters import Interpreter, unpacked
from verify.support.processes import Workers


@dataclass(frozen=True)
class Question:
    target: Target
    scope: Scope
    count: bool
    code: str
    outlasts: bool
    """The results are kept, or come from a cluster."""
    without: frozenset[Shortcut] = frozenset()


@dataclass
class Tally:
    """What is settled so far. A search updates it as it goes, so that an unfinished one can report it."""

    profiles: int = 0
    declined: int = 0
    partly_declined: int = 0
    judged: bool = False
    """Some result was put to the claim. A profile without a valid assignment is settled without that."""
    violating: int | None = 0
    examined: int = 0
    """Representative profiles, or states of PRA-TTC."""
    counterexample: Counterexample | None = None
    unsettled: str | None = None
    """Why some profile was neither settled nor declined."""
    position: str = "nothing was covered"


Work = Callable[[Question, Any, Deadline], Any]
"""Turns one shard into plain JSON data."""


@dataclass(frozen=True)
class Shards:
    question: Question
    workers: Workers
    journal: Journal
    deadline: Deadline
    progress: Progress

    def results(self, work: Work, shards: Iterable[Any]) -> Iterator[Any]:
        method = repr((work.__name__, str(self.question.scope), sorted(self.question.without))).encode()
        named, ahead = tee((digest([method, repr(shard).encode()]), shard) for shard in shards)
        tasks = ((shard, self.deadline.left()) for name, shard in ahead if name not in self.journal.done)
        fresh = self.workers(partial(_work, work, self.question), tasks)
        for name, _ in named:
            if name in self.journal.done:
                yield self.journal.done[name]
                continue
            self.deadline.check()
            result = next(fresh)
            self.journal.add(name, result)
            yield result


def _work(work: Work, question: Question, task: tuple[Any, float]) -> Any:
    require_code(question.target, question.code, unedited=question.outlasts)
    return work(question, task[0], Deadline(task[1]))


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
