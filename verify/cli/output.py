"""Results go to standard output; notes and progress go to standard error."""

import sys
import time
from typing import Any

from verify.files.jsonio import dumps
from verify.report.words import printable

OK, VIOLATION, BAD_INPUT, UNDECIDED, INTERNAL_ERROR, INTERRUPTED = 0, 1, 2, 3, 4, 130
EXIT_STATUS = {
    "in-core": OK,
    "holds": OK,
    "not-refuted": OK,
    "blocked": VIOLATION,
    "invalid": VIOLATION,
    "refuted": VIOLATION,
    "undecided": UNDECIDED,
}


def note(message: str) -> None:
    print("\n".join(map(printable, message.split("\n"))), file=sys.stderr, flush=True)


def result(data: Any, text: str, *, as_json: bool) -> None:
    print(dumps(data) if as_json else text, flush=True)


class Progress:
    """One line that is rewritten on a terminal, and a line every few seconds in a log."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.shown = time.monotonic()

    def __call__(self, message: str) -> None:
        if time.monotonic() - self.shown >= (0.2 if self.live else 5):
            self.shown = time.monotonic()
            print(f"\r\x1b[K{message}" if self.live else f"{message}\n", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
