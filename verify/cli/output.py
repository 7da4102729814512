"""Results go to standard output; notes and progress go to standard error."""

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
    "in-core": OK,
    "holds": OK,
    "not-refuted": OK,
    "proven": OK,
    "conforms": OK,
    "breach": VIOLATION,
    "not-proven": UNDECIDED,
    "blocked": VIOLATION,
    "invalid": VIOLATION,
    "refuted": VIOLATION,
    "empty-core": VIOLATION,
    "undecided": UNDECIDED,
}
SUFFIXES = {".json": "JSON", ".html": "HTML", ".csv": "CSV", ".tsv": "TSV", ".xlsx": "Excel", ".pdf": "PDF"}


def note(message: str) -> None:
    words, heading, frames = message.partition(TRACEBACK)
    blocks = [*words.split("\n"), Verbatim(heading.lstrip() + frames)]
    print(as_text(blocks), file=sys.stderr, flush=True)


def error(message: str) -> None:
    """In a log it stays on one line, where a search finds it."""
    if sys.stderr.isatty():
        return note(message)
    return print(as_text([Verbatim(message)]), file=sys.stderr, flush=True)


def notes_of(result: Result) -> Result:
    """Print them, and hand the result on."""
    for line in result.notes:
        note(line)
    return result


def show(result: Any, *, as_json: bool) -> None:
    print(dumps(result.to_dict()) if as_json else result, flush=True)


@contextmanager
def warnings_once(*, as_json: bool) -> Iterator[None]:
    """For a result that shows its warnings itself. Where both streams go to one place, that is enough."""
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
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")


def note_misnamed(path: Path | None, kind: str, remedy: str = "") -> None:
    """A file's name never decides what is written to it."""
    if path and SUFFIXES.get(path.suffix.lower(), kind) != kind:
        note(f"What goes to {path} is {kind}, whatever its name says. {remedy}".strip())


class Progress:
    """One line that is rewritten on a terminal. A log gets a line every few seconds, and for each later phase."""

    def __init__(self) -> None:
        self.live = sys.stderr.isatty()
        self.shown, self.phase = time.monotonic(), ""

    def __call__(self, message: str) -> None:
        phase = message.partition(":")[0]
        if time.monotonic() - self.shown >= (0.2 if self.live else 5) or self.phase not in ("", phase):
            self.shown, self.phase = time.monotonic(), phase
            line = textwrap.shorten(printable(message), WIDTH - 1, placeholder=" ...")
            print(f"\r\x1b[K{line}" if self.live else f"{line}\n", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Progress":
        return self

    def __exit__(self, *error: object) -> None:
        if self.live:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
