"""Checkpoint files, which let an interrupted search or experiment resume.

A checkpoint has a header line, and then one line for each finished shard, which is a part of the work. Each line is
JSON after a checksum. Lines are only appended, so killing the process can damage only the last line.
"""

import hashlib
import json
import os
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cobra import InputError
from verify.support.disk import read_bytes, write_atomically

FORMAT = 1


class Checkpoint:
    """The checkpoint of one run, resumed if its file exists. With no path, nothing is read or written.

    `header` describes the run. A file with a different header is refused with an `InputError`.
    """

    def __init__(self, path: Path | None, header: dict[str, Any]) -> None:
        self.path = path
        self.done: dict[str, Any] = {}
        """The result of each piece of work, by name, that the checkpoint file already held when it was opened."""
        self.notes: list[str] = []
        """Messages for the user about failures to write the checkpoint."""
        header = {"format": FORMAT, "kind": "cobra-verify checkpoint"} | header
        if path and path.exists() and path.stat().st_size:
            self._resume(path, header)
        elif path:
            write_atomically(path, _line(header))

    def add(self, shard: str, result: Any) -> None:
        """Append the result of one piece of work to the file. If writing fails, note that for the user and carry on."""
        try:
            if self.path:
                with self.path.open("ab") as file:
                    file.write(_line([shard, result]))
        except OSError as error:
            self.notes.append(f"{self.path} could not be written ({error.strerror}), so it lacks the later results.")
            self.path = None

    def _resume(self, path: Path, header: dict[str, Any]) -> None:
        """Read the finished work from an existing checkpoint file, and cut off its last line if that is incomplete."""
        raw = read_bytes(path)
        *lines, torn = raw.split(b"\n")
        stored = _parse(lines[0]) if lines else None
        if not isinstance(stored, dict) or stored.get("kind") != header["kind"]:
            raise InputError(f"{path} is not a checkpoint, and is left as it is. Name another file.")
        for key, value in header.items():
            if stored.get(key) != value:
                raise InputError(
                    f"{path} belongs to another run: its {key} is {stored.get(key, 'not recorded')}, but this run's "
                    f"is {value}. The file is left as it is. Restore the earlier {key}, or name a new checkpoint."
                )
        for number, line in enumerate(lines[1:], start=2):
            entry = _parse(line)
            if not isinstance(entry, list) or len(entry) != 2:
                raise InputError(f"{path}, line {number}: damaged. Delete that line, and its work will be redone.")
            self.done[entry[0]] = entry[1]
        os.truncate(path, len(raw) - len(torn))


def _line(value: Any) -> bytes:
    """Encode a value as one line of a checkpoint: a checksum, a space, and the value as JSON."""
    text = json.dumps(value, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _parse(line: bytes) -> Any:
    """Return the value on one line of a checkpoint, or None if the line's checksum is wrong."""
    checksum, _, text = line.rstrip(b"\r").partition(b" ")
    return json.loads(text) if text and checksum == b"%08x" % zlib.crc32(text) else None


def digest(parts: Iterable[bytes]) -> str:
    """Return a hash of the parts, as 16 hexadecimal digits."""
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
