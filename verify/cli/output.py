"""What the commands print, and their exit statuses. Results go to standard output, and all else to standard error."""

import os
import sys
import textwrap
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from verify.errors import CobraWarning
from verify.support.disk import write_atomically
from verify.support.display import TRACEBACK, Verbatim, as_text
from verify.support.json_files import dumps
from verify.support.words import WIDTH, printable

Result = TypeVar("Result", bound=Any)
OK, VIOLATION, BAD_INPUT, UNDECIDED, INTERNAL_ERROR, INTERRUPTED = 0, 1, 2, 3, 4, 130
EXIT_STATUS = {
    **dict.fromkeys(("in-core", "holds", "not-refuted", "proven", "conforms"), OK),
    **dict.fromkeys(("blocked", "invalid", "refuted", "breach", "empty-core"), VIOLATION),
    **dict.fromkeys(("undecided", "not-proven"), UNDECIDED),
}
"""The exit status for each verdict that a command can reach."""
CLEAR_LINE = "\r\x1b[K"
SUFFIXES = {".json": "JSON", ".html": "HTML", ".csv": "CSV", ".tsv": "TSV", ".xlsx": "Excel", ".pdf": "PDF"}
"""The kind of content that each file suffix leads a user to expect."""


def note(message: str) -> None:
    """Print a message to standard error, wrapped to 80 columns except for any traceback at its end."""
    words, heading, frames = message.partition(TRACEBACK)
    blocks = [*words.split("\n"), Verbatim(heading.lstrip() + frames)]
    print(as_text(blocks), file=sys.stderr, flush=True)


def error(message: str) -> None:
    """Print an error to standard error. It is wrapped only on a terminal, so that a search of a log finds it whole."""
    if sys.stderr.isatty():
        return note(message)
    return print(as_text([Verbatim(message)]), file=sys.stderr, flush=True)


def notes_of(result: Result) -> Result:
    """Print the result's notes to standard error, and return the result."""
    for line in result.notes:
        note(line)
    return result


def show(result: Any, *, as_json: bool) -> None:
    """Print a result to standard output, as text or as JSON."""
    print(dumps(result.to_dict()) if as_json else result, flush=True)


@contextmanager
def warnings_once(*, as_json: bool) -> Iterator[None]:
    """Keep a warning from appearing twice: once when it is issued, and again in the printed result.

    Each `CobraWarning` issued in the block is hidden if the result is text, not JSON, and standard output and standard
    error go to the same place, such as one terminal.
    """
    try:
        same_place = os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno())
    except (OSError, ValueError):
        same_place = False
    if as_json or not same_place:
        yield
        return
    caught: list[warnings.WarningMessage] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
        caught = [warning for warning in caught if warning.category is not CobraWarning]
    finally:
        for warning in caught:
            warnings.showwarning(warning.message, warning.category, warning.filename, warning.lineno)


def write(text: str, output: Path | None) -> None:
    """Write text to the output file, completely or not at all, or print the text if there is no file."""
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")


def note_misnamed(path: Path | None, kind: str, remedy: str = "") -> None:
    """Tell the user if a file's suffix suggests another kind of content than the kind that is written to it."""
    if path and SUFFIXES.get(path.suffix.lower(), kind) != kind:
        note(f"What goes to {path} is {kind}, whatever its name says. {remedy}".strip())


class Progress:
    """Shows progress messages on standard error. A terminal gets one line that is rewritten in place.

    A log gets a line every five seconds, and whenever the phase changes. The phase is a message's text before its
    colon.
    """

    def __init__(self) -> None:
        self.on_terminal = sys.stderr.isatty()
        self.shown_at, self.phase = time.monotonic(), ""

    def __call__(self, message: str) -> None:
        phase = message.partition(":")[0]
        if time.monotonic() - self.shown_at >= (0.2 if self.on_terminal else 5) or self.phase not in ("", phase):
            self.shown_at, self.phase = time.monotonic(), phase
            line = textwrap.shorten(printable(message), WIDTH - 1, placeholder=" ...")
            print(f"{CLEAR_LINE}{line}" if self.on_terminal else f"{line}\n", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self.on_terminal:
            print(CLEAR_LINE, end="", file=sys.stderr, flush=True)
