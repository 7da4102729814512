"""Running the shards of a long search: here or on Dask, with a checkpoint and a time limit."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, tee
from typing import Any

from cobra import InputError
from verify.errors import Deadline, UndecidedError
from verify.exhaustive.fingerprint import fingerprint
from verify.files.counterexample import Counterexample
from verify.files.journal import Journal, digest
from verify.processes import Workers
from verify.search.scope import Scope
from verify.search.targets import Target


@dataclass(frozen=True)
class Question:
    target: Target
    scope: Scope
    count: bool


@dataclass
class Tally:
    """What is settled so far. A search updates it as it goes, so that an unfinished one can report it."""

    profiles: int = 0
    violating: int | None = 0
    examined: int = 0
    """Representative profiles, or states of PRA-TTC."""
    counterexample: Counterexample | None = None
    position: str = "nothing was covered"


Work = Callable[[Question, Any, Deadline], Any]
"""Turns one shard into plain JSON data."""


@dataclass(frozen=True)
class Shards:
    question: Question
    code: str
    workers: Workers
    journal: Journal
    deadline: Deadline
    progress: Callable[[str], None]

    def results(self, work: Work, shards: Iterable[Any]) -> Iterator[Any]:
        named, ahead = tee((digest([repr(shard).encode()]), shard) for shard in shards)
        tasks = ((shard, self.deadline.left()) for name, shard in ahead if name not in self.journal.done)
        fresh = self.workers(partial(_work, work, self.question, self.code), tasks)
        for name, _ in named:
            if name in self.journal.done:
                yield self.journal.done[name]
                continue
            self.deadline.check()
            result = next(fresh)
            self.journal.add(name, result)
            yield result


def _work(work: Work, question: Question, code: str, task: tuple[Any, float]) -> Any:
    with question.target.open():
        if fingerprint(question.target) != code:
            raise InputError("the algorithm's code differs on a worker, or was edited midway. Make it the same.")
    return work(question, task[0], Deadline(task[1]))


def _in_order(submit: Callable[[Any], Any], tasks: Iterable[Any], ahead: int, deadline: Deadline) -> Iterator[Any]:
    waiting = iter(tasks)
    running: deque[Future[Any]] = deque(map(submit, islice(waiting, ahead)))
    while running:
        try:
            yield running.popleft().result(deadline.left() if deadline.left() < 1e9 else None)
        except TimeoutError:
            raise deadline.expired() from None
        running.extend(map(submit, islice(waiting, 1)))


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

    def workers(work: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[Any]:
        ahead = 8 * max(2, sum(client.nthreads().values()))
        return _in_order(lambda task: client.submit(work, task, pure=False), tasks, ahead, deadline)

    try:
        yield workers
    except (KilledWorker, CancelledError) as error:
        raise UndecidedError(f"the cluster lost a shard for good: {error}") from error
    finally:
        client.close()
