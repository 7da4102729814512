"""The project's own source as this process found it on starting, which later edits on disk do not change."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

import cobra


def python_files(package_file: str) -> list[Path]:
    return sorted(Path(package_file).parent.rglob("*.py"))


def digest_of(files: Iterable[Path]) -> str:
    return hashlib.sha256(b"\0".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)).hexdigest()[:16]


def on_disk() -> str:
    return digest_of(python_files(cobra.__file__) + python_files(str(Path(__file__).parent)))


IMPORTED = on_disk()
