"""A checkpoint: a header, then one line for each finished shard. A kill can only tear the last line."""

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


class Journal:
    """Without a path it remembers nothing."""

    def __init__(self, path: Path | None, header: dict[str, Any]) -> None:
        self.path = path
        self.done: dict[str, Any] = {}
        self.notes: list[str] = []
        header = {"format": FORMAT, "kind": "cobra-verify checkpoint"} | header
        if path and path.exists() and path.stat().st_size:
            self._resume(path, header)
        elif path:
            write_atomically(path, _line(header))

    def add(self, shard: str, result: Any) -> None:
        """A full disk must not cost the result in hand, so the search goes on without a checkpoint."""
        try:
            if self.path:
                with self.path.open("ab") as file:
                    file.write(_line([shard, result]))
        except OSError as error:
            self.notes.append(f"{self.path} could not be written ({error.strerror}), and lacks the later shards.")
            self.path = None

    def _resume(self, path: Path, header: dict[str, Any]) -> None:
        raw = read_bytes(path)
        *lines, torn = raw.split(b"\n")
        stored = _parse(lines[0]) if lines else None
        if not isinstance(stored, dict) or stored.get("kind") != header["kind"]:
            raise InputError(f"{path} is not a checkpoint, and is left as it is. Name another file.")
        for key, value in header.items():
            if stored.get(key) != value:
                raise InputError(
                    f"{path} belongs to another run: its {key} is {stored.get(key, 'not recorded')}, and ours is "
                    f"{value}. It is left as it is. Restore that, or name a new checkpoint."
                )
        for number, line in enumerate(lines[1:], start=2):
            entry = _parse(line)
            if not isinstance(entry, list) or len(entry) != 2:
                raise InputError(f"{path}, line {number}: damaged. Delete that line, and its shard will be redone.")
            self.done[entry[0]] = entry[1]
        os.truncate(path, len(raw) - len(torn))


def _line(value: Any) -> bytes:
    text = json.dumps(value, separators=(",", ":")).encode()
    return b"%08x %s\n" % (zlib.crc32(text), text)


def _parse(line: bytes) -> Any:
    checksum, _, text = line.rstrip(b"\r").partition(b" ")
    return json.loads(text) if text and checksum == b"%08x" % zlib.crc32(text) else None


def digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:16]
