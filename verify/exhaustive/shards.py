"""Running the shards of a long search, with a checkpoint and a time limit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import tee
from typing import Any

from verify.claims.counterexample import Counterexample
from verify.claims.fingerprint import require_code
from verify.claims.scope import Scope
from verify.claims.targets import Target
from verify.errors import Shortcut
from verify.files.journal import Journal, digest
from verify.runtime.deadline import Deadline, Progress
from verify.runtime.processes import Workers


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
