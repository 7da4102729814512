"""The clock behind time limits, and reports of progress.

Calling a solver so that Ctrl-C stays Ctrl-C.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from cobra import InputError
from verify.errors import UndecidedError

Progress = Callable[[str], None]
"""Hears of a long task now and then, as "phase: how far it is"."""


def silent(message: str) -> None:
    pass


class Deadline:
    """The moment at which a search gives up. Without a number of seconds it never comes."""

    def __init__(self, seconds: float | None = None) -> None:
        if seconds is not None and not seconds >= 0:
            raise InputError(f"the time limit is {seconds}. Give a number of seconds, 0 or more.")
        self.seconds = seconds
        self._end = math.inf if seconds is None else time.monotonic() + seconds

    def left(self) -> float:
        return max(0.0, self._end - time.monotonic())

    def within(self, seconds: float) -> "Deadline":
        return Deadline(min(seconds, self.left()))

    def expired(self) -> UndecidedError:
        return UndecidedError(f"the time limit of {self.seconds or 0:g} s ran out")

    def check(self) -> None:
        if not self.left():
            raise self.expired()


T = TypeVar("T")


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    with ThreadPoolExecutor(1) as thread:  # the main thread stays free to hear Ctrl-C
        answer = thread.submit(solve)
        try:
            return answer.result()
        finally:
            while not answer.done():  # a stop that comes before the solve has begun is lost
                stop()
