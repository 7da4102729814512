"""Controlling a long task: its time limit, its reports of progress, and stopping a solver on Ctrl-C."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from cobra import InputError
from verify.errors import UndecidedError

T = TypeVar("T")
Progress = Callable[[str], None]
"""A function that a long task calls now and then with a message of the form "phase: how far it has come"."""


def silent(message: str) -> None:
    """Ignore a report of progress."""


class Deadline:
    """The moment at which a search gives up, `seconds` from now. With None, there is no time limit."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"the time limit is {seconds}. Give a number of seconds, 0 or more.")
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        """Return the seconds that remain: 0 once the deadline has passed, and infinity if there is no limit."""
        return max(0.0, self._end - time.monotonic())

    def within(self, seconds: float) -> "Deadline":
        """Return a deadline that is `seconds` from now, or this deadline's moment if that comes sooner."""
        return Deadline(min(seconds, self.left()))

    def expired(self) -> UndecidedError:
        """Return, without raising it, the error which says that the time limit ran out."""
        return UndecidedError(f"the time limit of {self.seconds or 0:g} s ran out")

    def check(self) -> None:
        """Raise `UndecidedError` if the deadline has passed."""
        if not self.left():
            raise self.expired()


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    """Return `solve()`, computed in another thread so that Ctrl-C is noticed. On Ctrl-C, `stop` halts the solver."""
    with ThreadPoolExecutor(1) as thread:
        answer = thread.submit(solve)
        try:
            return answer.result()
        finally:
            while not answer.done():  # A solver ignores a stop that arrives before it has started, so repeat it.
                stop()
