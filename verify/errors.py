"""The harness's own exceptions, and the clock behind time limits."""

import math
import time
from typing import Literal

from cobra import CobraError, InputError


class UndecidedError(CobraError):
    """A search stopped without an answer. The message is the reason."""


class HarnessError(CobraError):
    """The harness caught itself out: a witness failed its recheck, or back ends disagree."""


class BrokenClaimError(CobraError):
    """A step of a run broke a claim about such steps."""

    def __init__(self, claim: str, detail: str) -> None:
        super().__init__(detail)
        self.claim = claim


Shortcut = Literal["on-demand", "symmetry", "forgetting", "merging"]


class ShortcutError(CobraError):
    """What a shortcut assumes is not true of the code under test, so a plainer method must take over."""

    def __init__(self, shortcut: Shortcut, reason: str) -> None:
        super().__init__(shortcut, reason)
        self.shortcut, self.reason = shortcut, reason

    def __str__(self) -> str:
        return self.reason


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
