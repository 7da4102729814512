"""Reading files within a size limit, and writing files so that a failure leaves no partial file."""

import os
import shutil
import uuid
from collections.abc import Iterable
from pathlib import Path

from cobra import InputError

MAX_BYTES = 8 * 2**30


def require_readable(path: Path) -> None:
    """Raise `InputError` if the file cannot be opened or is larger than `MAX_BYTES`."""
    try:
        with path.open("rb"):
            size = path.stat().st_size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    if size > MAX_BYTES:
        raise InputError(f"{path}: {size:,} bytes is past the limit of {MAX_BYTES // 2**30} GiB. Split the file.")


def read_bytes(path: Path) -> bytes:
    """Return the content of a file or a named pipe. Raise `InputError` if the file is unreadable or too large."""
    # `require_readable` opens the file as a test, and opening a pipe twice would lose its content.
    if not path.is_fifo():
        require_readable(path)
    return path.read_bytes()


def require_writable(path: Path) -> None:
    """Raise `InputError` if the file could not be written. Call this before a long computation, to fail early."""
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if path.is_dir() or not folder.is_dir() or not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"{path}: cannot be written. Name a file in a folder that you can write to.")


def require_not_input(output: Path, inputs: Iterable[object]) -> None:
    """Raise `InputError` if the output path names the same file as one of the inputs."""
    for value in inputs:
        if isinstance(value, Path) and value.is_file() and output.is_file() and value.samefile(output):
            raise InputError(f"{output} is one of the inputs, and would be overwritten. Name another file.")


def write_atomically(path: Path, content: str | bytes) -> None:
    """Write the content to a temporary file and rename that to `path`, so the file is either complete or unchanged."""
    raw = content.encode(errors="backslashreplace") if isinstance(content, str) else content
    target = path.resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        if path.exists() and not path.is_file():  # A device or a pipe must be written to, and not replaced.
            path.write_bytes(raw)
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        with scratch.open("xb") as file:
            file.write(raw)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, scratch)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Name another place.") from error
    finally:
        if scratch.exists():
            scratch.unlink()
