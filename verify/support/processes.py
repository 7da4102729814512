"""Child processes: the one class that starts, talks to and kills them, and a pool of workers built on it.

A task is a pickled pair of a function and its argument. An answer is a pickled pair of the function's result and the
exception that it raised, one of which is None. A process's family is the process and all its descendants.
"""

import ctypes
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from itertools import count, islice
from multiprocessing.connection import wait
from typing import IO, Any, Protocol, TypeVar

import cloudpickle

from cobra import InputError
from verify.errors import UndecidedError
from verify.support.deadline import Deadline

T = TypeVar("T")
R = TypeVar("R")

PR_SET_PDEATHSIG = 1
"""The option of Linux's `prctl` that sends a process a signal when its parent dies."""
_WORKER = threading.local()
"""Holds, for each worker thread, its process id and the objects that its tasks keep for later tasks."""


class Workers(Protocol):
    """Something that applies a function to many arguments as `map` does, possibly in other processes."""

    def __call__(self, work: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]:
        """Yield the result of `work` for each task, in the order of the tasks, however many workers there are."""


def cores() -> int:
    """Return the number of processor cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def started_at() -> int:
    """Return when this process started, in nanoseconds since the epoch, less one second to allow for rounding."""
    import psutil

    return int((psutil.Process().create_time() - 1) * 1e9)


def start_context() -> Any:
    """Return the `multiprocessing` context of the start method that the program chose, or else the platform's default.

    Forking is never forced, because it is unsafe on macOS.
    """
    chosen = multiprocessing.get_start_method(allow_none=True)
    return multiprocessing.get_context(chosen or multiprocessing.get_all_start_methods()[0])


class ChildDiedError(UndecidedError):
    """A child process ended before it had answered its task."""


class Child:
    """A child process that carries out one task at a time, and can be killed at any moment.

    The process starts when its first task is sent, so the caller can first arrange to close it even after Ctrl-C.
    The standard library's pools are not used because they run threads and share locks, and so hang now and then when
    they are killed or forked.

    Parameters:
        prepare: A function that the child calls before its first task. It may hold shared memory, which a task
            cannot. A new interpreter does not call it.
        new_interpreter: Whether to start a new Python interpreter, which imports all code afresh. Otherwise the child
            is started by the start method of `multiprocessing`.
        hash_seed: The PYTHONHASHSEED of a new interpreter. With None, the environment decides.
        quiet: Whether to discard what a new interpreter prints.
    """

    def __init__(
        self,
        prepare: Callable[[], None] | None = None,
        *,
        new_interpreter: bool = False,
        hash_seed: int | None = None,
        quiet: bool = False,
    ) -> None:
        self._start = partial(self._run_python, hash_seed, quiet) if new_interpreter else partial(self._launch, prepare)
        self._is_interpreter = new_interpreter
        self._process: Any = None
        self._exit_code: int | None = None
        self.pipe: Any = None

    def send(self, task: bytes) -> None:
        """Hand the child a task. If the child has died, the next `receive` reports that."""
        if self._process is None:
            self._start()
        with suppress(OSError, ValueError):
            self.pipe.send_bytes(task)

    def receive(self) -> bytes:
        """Wait for the child's pickled answer to its last task, and return it for `unpacked` to decode.

        Raise `ChildDiedError` if the child dies.
        """
        try:
            return bytes(self.pipe.recv_bytes())
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise ChildDiedError("a worker process died, perhaps because memory ran out") from None

    def has_ended(self) -> bool:
        """Whether the child, which must have been sent a task, has since exited or been killed."""
        return (self._process.poll() if self._is_interpreter else self._process.exitcode) is not None

    def close(self) -> int:
        """Kill the child and all its descendants. Return its exit code, which is minus the signal if one ended it."""
        process = self._process
        if self._exit_code is None and process is not None and process.pid is not None:
            kill_family(process.pid)
            if self._is_interpreter:
                self._exit_code = process.wait()
            else:
                process.join()
                self._exit_code = process.exitcode
            if self.pipe:
                self.pipe.close()
        return self._exit_code or 0

    def _launch(self, prepare: Callable[[], None] | None) -> None:
        """Start the child by the start method of `multiprocessing`."""
        self.pipe, theirs = multiprocessing.Pipe()
        self._process = start_context().Process(target=_serve, args=(theirs, prepare))
        self._process.start()
        theirs.close()

    def _run_python(self, hash_seed: int | None, quiet: bool) -> None:
        """Start the child as a new interpreter that finds the same modules as this process does."""
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve_on_stdio; _serve_on_stdio()"]
        env = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
        if hash_seed is not None:
            env["PYTHONHASHSEED"] = str(hash_seed)
        errors = subprocess.DEVNULL if quiet else None
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors, env=env)
        self.pipe = _StreamPipe(self._process.stdout, self._process.stdin)


class _StreamPipe:
    """Two byte streams that act as one end of a `multiprocessing.Pipe`, which a new interpreter cannot inherit."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self.incoming, self.outgoing = incoming, outgoing

    def send_bytes(self, message: bytes) -> None:
        pickle.dump(message, self.outgoing)
        self.outgoing.flush()

    def recv_bytes(self) -> Any:
        return pickle.load(self.incoming)

    def close(self) -> None:
        with suppress(OSError):
            self.incoming.close()
            self.outgoing.close()


def unpacked(answer: bytes) -> Any:
    """Return the result in a child's answer to a task, or raise the exception that the task raised."""
    result, error = pickle.loads(answer)
    if error:
        raise error
    return result


def _serve(pipe: Any, prepare: Callable[[], None] | None) -> None:
    """Answer each task that arrives on the pipe, until the pipe closes. This is the main loop of every `Child`."""
    if prepare:
        prepare()
    _die_with_parent()
    with _keeping(), suppress(EOFError):
        while True:
            task = pipe.recv_bytes()
            try:
                work, argument = pickle.loads(task)
                answer = pickle.dumps((work(argument), None))
            except Exception as error:
                answer = pickle.dumps((None, error))
            pipe.send_bytes(answer)


def _serve_on_stdio() -> None:
    """Serve tasks in a new interpreter, over private copies of its standard input and output."""
    _serve(_StreamPipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")), divert_stdio)


def divert_stdio() -> None:
    """Give this process an empty standard input, and send what it prints to standard error, away from any results."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr


def _die_with_parent() -> None:
    """Make this child process ignore Ctrl-C, which its parent handles, and exit when its parent ends or is killed."""
    # Watch two parents: the operating system's, and the process that asked for this child. They differ under the
    # "forkserver" start method of `multiprocessing`.
    pid, parent = os.getppid(), multiprocessing.parent_process()

    def watch() -> None:
        while os.getppid() == pid and (parent is None or parent.is_alive()):
            time.sleep(0.2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if sys.platform == "linux":  # The watching thread cannot run while compiled code holds the interpreter's lock.
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=watch, daemon=True).start()


def kill_family(pid: int) -> None:
    """Kill a process, its descendants and the process groups that they lead, but never the calling process."""
    import psutil

    family: list[int] = []
    waiting = [pid]
    while waiting:
        family.append(member := waiting.pop())
        with suppress(psutil.Error):
            process = psutil.Process(member)
            if member != os.getpid():
                process.suspend()  # A running process could start a child that this loop would miss.
            waiting += [child.pid for child in process.children()]
    for member in reversed(family):
        if member != os.getpid():
            with suppress(OSError, AttributeError):
                os.killpg(member, signal.SIGKILL)
            with suppress(psutil.Error):
                psutil.Process(member).kill()


def kept() -> dict[str, Any] | None:
    """Return a dictionary in which a task can leave objects for the same worker's later tasks, or None outside a
    worker.

    Each object must have a `close` method, which is called when the worker finishes.
    """
    pid, shelf = getattr(_WORKER, "shelf", (None, None))
    return shelf if pid == os.getpid() else None


@contextmanager
def _keeping() -> Iterator[None]:
    """Give this thread a new dictionary in which tasks keep objects for later tasks, and close them at the end."""
    before = getattr(_WORKER, "shelf", (None, None))
    shelf: dict[str, Any] = {}
    _WORKER.shelf = os.getpid(), shelf
    try:
        yield
    finally:
        _WORKER.shelf = before
        for thing in shelf.values():
            thing.close()


@contextmanager
def local_workers(jobs: int, deadline: Deadline | None = None, ahead: int = 4) -> Iterator[Workers]:
    """Provide `jobs` worker processes for a `with` block, and kill them at its end.

    If `jobs` is 1, the tasks run in this process instead. Results come back in order, and at most `ahead` tasks per
    worker are running, or finished but waiting for an earlier one. Waiting for a worker past the deadline raises
    `UndecidedError`.
    """
    if jobs == 1:
        with _keeping():
            yield lambda work, tasks: map(work, tasks)
        return
    with closing(_Pool(jobs, deadline or Deadline(), ahead)) as pool:
        yield pool


class _Pool:
    """Up to `jobs` child processes that share out tasks.

    Calling the pool works as `map` does, with results in order.
    """

    def __init__(self, jobs: int, deadline: Deadline, ahead: int) -> None:
        self.deadline, self.ahead = deadline, ahead * jobs
        self.children = [Child() for _ in range(jobs)]
        self.busy: dict[Child, int] = {}
        """The number of the task that each busy child is working on."""
        # Task numbers are never reused, so an answer to an abandoned call is not mistaken for a new one.
        self.numbers = count()

    def __call__(self, work: Callable[[T], R], tasks: Iterable[T], /) -> Iterator[R]:
        waiting, sent = iter(tasks), deque[int]()
        answers: dict[int, bytes] = {}
        while True:
            idle = [child for child in self.children if child not in self.busy]
            for child, task in zip(idle, islice(waiting, self.ahead - len(sent)), strict=False):
                child.send(_packed(work, task))
                sent.append(next(self.numbers))
                self.busy[child] = sent[-1]
            if sent and sent[0] in answers:
                yield unpacked(answers.pop(sent.popleft()))
            elif self.busy:
                self.deadline.check()
                ready = wait([child.pipe for child in self.busy], min(self.deadline.left(), 60))
                for child in [child for child in self.busy if child.pipe in ready]:
                    answers[self.busy.pop(child)] = child.receive()
            else:
                return

    def close(self) -> None:
        for child in self.children:
            child.close()


def _packed(work: Callable[[T], R], task: T) -> bytes:
    """Pickle a function and its argument as a task, with cloudpickle so that lambdas and closures can be sent too."""
    try:
        return bytes(cloudpickle.dumps((work, task)))
    except (pickle.PicklingError, TypeError, RuntimeError) as error:
        raise InputError(f"a function cannot be sent to other processes ({error}). Pass jobs=1.") from error
