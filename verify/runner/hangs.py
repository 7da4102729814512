"""Noticing that an algorithm hangs, within this process."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from verify.errors import UndecidedError
from verify.support.deadline import Deadline


class Hang(BaseException):
    """Not an `Exception`, which the algorithm might catch."""


class Watch:
    """Surrounds one run. This one does nothing."""

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = seconds

    def __enter__(self) -> None:
        pass

    def __exit__(self, *error: object) -> None:
        pass

    def beat(self) -> None:
        """The search has moved on, so the clock starts again."""

    def note(self, depth: int, position: int) -> None:
        """The run has made a choice."""

    def note_seed(self, seed: int) -> None:
        """A run is about to start from this seed."""

    def complaint(self) -> str:
        return f"it was still running after {self.seconds:.3g} s"


class Alarm(Watch):
    """Interrupts Python code that overstays. A hang in compiled code takes the sandbox."""

    _armed = False

    @staticmethod
    def is_available() -> bool:
        main = threading.current_thread() is threading.main_thread()
        # A timer that is already running belongs to someone else, such as pytest-timeout.
        return main and hasattr(signal, "setitimer") and not signal.getitimer(signal.ITIMER_REAL)[0]

    def __enter__(self) -> None:
        self._before = signal.signal(signal.SIGALRM, self._ring)
        self._armed = True
        self.beat()

    def __exit__(self, *error: object) -> None:
        self._armed = False
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, self._before)

    def beat(self) -> None:
        if self._armed:
            signal.setitimer(signal.ITIMER_REAL, self.seconds or 0)

    def _ring(self, *frame: Any) -> None:
        raise Hang


class Clock:
    """A time limit on Python code that does not look at one, such as a claim. It raises `UndecidedError`."""

    def __init__(self, what: str, seconds: float | None) -> None:
        self.what, self.deadline = what, Deadline(seconds)
        self._alarm: Alarm | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            try:
                self._arm()
                yield
            finally:
                self._disarm()
        except Hang:
            raise self._expired() from None

    @contextmanager
    def unalarmed(self) -> Iterator[None]:
        """For a run of the algorithm, which has an alarm of its own and must not be blamed for this one."""
        self._disarm()
        if not self.deadline.left():
            raise self._expired()
        try:
            yield
        finally:
            self._arm()

    def _arm(self) -> None:
        if Alarm.is_available() and self.deadline.left() < 1e6:
            self._alarm = Alarm(max(self.deadline.left(), 0.01))
            self._alarm.__enter__()

    def _disarm(self) -> None:
        if alarm := self._alarm:
            self._alarm = None
            alarm.__exit__()

    def _expired(self) -> UndecidedError:
        return UndecidedError(f"{self.what} took over {self.deadline.seconds:.3g} s on one instance")
