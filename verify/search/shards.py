"""Running an exhaustive search in shards, on local workers or a Dask cluster, with a checkpoint and a time limit.

A shard is a part of the search that one worker can do alone. A profile is one ranking of the reviewers for each paper.

A Dask worker outlives edits to the code, and runs tasks in threads. So each of its threads only relays shards to an
interpreter that was started for this search, and has imported the code afresh.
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
from verify.support.checkpoints import Checkpoint, digest
from verify.support.deadline import Deadline, Progress
from verify.support.processes import Child, Workers, unpacked

_INTERPRETERS: dict[int, tuple[str, Child]] = {}
"""On a Dask worker: for each thread, the id of its current search, and the child interpreter that does its work."""
_ENDED: set[str] = set()
"""On a Dask worker: the ids of the searches that have ended."""


@dataclass(frozen=True)
class Question:
    """What an exhaustive search is asked to decide. Every worker receives a copy."""

    target: Target
    scope: Scope
    count: bool
    """Whether to count all the instances that violate the claim, instead of stopping at the first."""
    code: str
    """A fingerprint of the code under test, which each worker compares with its own."""
    outlasts: bool
    """Whether to refuse to search if the source files were edited after this process imported them.

    This is needed with a checkpoint file or a cluster, where results from different processes are combined.
    """
    without: frozenset[Shortcut] = frozenset()
    """The optimisations, such as skipping renamed copies of instances, that the search must not use."""


@dataclass
class Tally:
    """An exhaustive search's counts and findings so far.

    They are kept up to date, so a stopped search can report them.
    """

    profiles: int = 0
    """The number of instances that the search has decided, by running them or through an optimisation."""
    declined: int = 0
    """The number of instances that the algorithm or the claim declined as unsupported."""
    partly_declined: int = 0
    """The number of instances that were declined as unsupported under some of the algorithm's choices only."""
    judged: bool = False
    """Whether the claim was tested on any result. An instance with no valid assignment passes without a test."""
    violating: int | None = 0
    """The number of instances that violate the claim, or None if they were not counted."""
    examined: int = 0
    """The number of instances actually run or, under the on-demand method, of CoBRA's partial assignments explored."""
    counterexample: Counterexample | None = None
    unsettled: str | None = None
    """Why the claim could not be decided on some instance, if there was such an instance."""
    position: str = "nothing was covered"
    """How far the search has come, in words, for the report of a search that stops early."""


Work = Callable[[Question, Any, Deadline], Any]
"""A function that carries out one worker's batch of a search, and returns its result as plain JSON data."""


@dataclass(frozen=True)
class Shards:
    """Hands the batches ("shards") of one search to workers, and records each finished batch in the checkpoint file."""

    question: Question
    workers: Workers
    journal: Checkpoint
    deadline: Deadline
    progress: Progress

    def results(self, work: Work, shards: Iterable[Any]) -> Iterator[Any]:
        """Yield the result of `work` on each batch in `shards`, in order. Results in the checkpoint file are reused."""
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
    """Carry out one batch of a search on a worker, after checking that the worker has the same code as the search."""
    require_code(question.target, question.code, unedited=question.outlasts)
    return work(question, task[0], Deadline(task[1]))


@contextmanager
def dask_workers(address: str, deadline: Deadline) -> Iterator[Workers]:
    """Provide the workers of the Dask cluster at `address`. If a worker is lost, Dask gives its tasks to another."""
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
        raise UndecidedError(f"the Dask cluster gave up on a part of the search: {error}") from error
    finally:
        # Tell the workers to kill the child processes that they started for this search. A worker that misses this call
        # kills them at its next search.
        with suppress(Exception):
            client.run(_dismiss, search, on_error="ignore", callback_timeout=5)
        client.close()


def _in_order(submit: Callable[[Any], Any], tasks: Iterable[Any], ahead: int, deadline: Deadline) -> Iterator[Any]:
    """Submit the tasks, at most `ahead` at a time, and yield their results in the order of the tasks."""
    waiting = iter(tasks)
    running: deque[Future[Any]] = deque(map(submit, islice(waiting, ahead)))
    while running:
        try:
            yield running.popleft().result(deadline.left() if deadline.left() < 1e9 else None)
        except TimeoutError:
            raise deadline.expired() from None
        running.extend(map(submit, islice(waiting, 1)))


def _relay(search: str, task: bytes) -> bytes:
    """On a Dask worker, run a task in this thread's child interpreter for the search, and return the answer."""
    if search in _ENDED:  # Dask may still run tasks that were queued when the search ended.
        raise UndecidedError("the search has ended")
    served, interpreter = _INTERPRETERS.get(threading.get_ident(), (None, None))
    if interpreter is None or served != search:
        if interpreter:
            interpreter.close()
        interpreter = Child(new_interpreter=True)
        _INTERPRETERS[threading.get_ident()] = search, interpreter
    interpreter.send(task)
    return interpreter.receive()


def _dismiss(search: str) -> None:
    """On a Dask worker, mark a search as ended and kill the interpreters that served it."""
    _ENDED.add(search)
    for served, interpreter in list(_INTERPRETERS.values()):
        if served == search:
            interpreter.close()
