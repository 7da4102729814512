"""Noticing that an algorithm, or other Python code, runs for too long in this process."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from verify.errors import UndecidedError
from verify.support.deadline import Deadline


class Hang(BaseException):
    """Raised inside code that has run for too long. It is not an `Exception`, so the code is unlikely to catch it."""


class Watch:
    """A context manager around one run of an algorithm, which is told of the run's progress.

    This base class ignores what it is told. Subclasses use it to detect a hang, or to keep a record that survives a
    crash.
    """

    def __init__(self, seconds: float | None = None) -> None:
        self.seconds = seconds

    def __enter__(self) -> None:
        """Start watching a run."""

    def __exit__(self, *error: object) -> None:
        """Stop watching the run."""

    def beat(self) -> None:
        """Note that the search has made progress, so that the time-out starts again."""

    def note(self, depth: int, position: int) -> None:
        """Note that the run took the option with index `position`, after `depth` earlier choices."""

    def note_seed(self, seed: int) -> None:
        """Note the seed that the global random generators have for the next run."""

    def complaint(self) -> str:
        """Return the message for a run that went past the time-out."""
        return f"the algorithm was still running after {self.seconds:.3g} s"


class Alarm(Watch):
    """A timer that raises `Hang` in Python code that runs past the time-out. It cannot interrupt compiled code."""

    _armed = False

    @staticmethod
    def is_available() -> bool:
        """Whether an alarm can be set here: in the main thread, on a platform with timers, with no timer running."""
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
        """Handle the timer's signal by interrupting the running code."""
        raise Hang


class Clock:
    """A time limit on Python code that does not check a deadline itself, such as a user's claim.

    `what` names that code in the message of the `UndecidedError` that is raised when the time is up.
    """

    def __init__(self, what: str, seconds: float | None) -> None:
        self.what, self.deadline = what, Deadline(seconds)
        self._alarm: Alarm | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Enforce the time limit on the code in the `with` block."""
        try:
            try:
                self._arm()
                yield
            finally:
                self._disarm()
        except Hang:
            raise self._expired() from None

    @contextmanager
    def without_alarm(self) -> Iterator[None]:
        """Keep this clock from interrupting the `with` block, in which the timed code runs the algorithm under test.

        An interruption there would be reported as a hang of the algorithm, which has a time-out of its own. The time
        spent in the block still counts toward this clock's limit.
        """
        self._disarm()
        if not self.deadline.left():
            raise self._expired()
        try:
            yield
        finally:
            self._arm()

    def _arm(self) -> None:
        """Set an alarm for the time that is left, if an alarm can be set here."""
        if Alarm.is_available() and self.deadline.left() < 1e6:
            self._alarm = Alarm(max(self.deadline.left(), 0.01))
            self._alarm.__enter__()

    def _disarm(self) -> None:
        if alarm := self._alarm:
            self._alarm = None
            alarm.__exit__()

    def _expired(self) -> UndecidedError:
        return UndecidedError(f"{self.what} took over {self.deadline.seconds:.3g} s on one instance")
