"""Noticing that an algorithm hangs, within this process."""

import signal
import threading
from typing import Any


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
