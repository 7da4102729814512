"""A file's bytes, read once so that pipes work, and its format, told from its content."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from lzma import LZMAError
from pathlib import Path
from typing import Literal

from cobra import InputError
from verify.support.disk import MAX_BYTES, read_bytes

Kind = Literal["json", "jsonl", "npy", "npz", "xlsx", "xls", "xml", "cat", "text"]
"""`xls` is Excel's XML workbook, which CMT names so."""

MAX_EXPANSION = 200  # times an archive's own size
FREE_EXPANSION = 256 * 2**20  # bytes, up to which any ratio is accepted
ZIP_DAMAGE = (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, LZMAError)
UNREAD = {
    b"\xd0\xcf\x11\xe0": "a binary .xls or password-protected workbook. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF document. Export the table as CSV",
} | {bytes([0x80, protocol]): "a pickle, and pickles are never loaded. Save plain numbers" for protocol in range(2, 6)}


@dataclass(frozen=True)
class Content:
    path: Path
    raw: bytes
    kind: Kind

    @classmethod
    def of(cls, path: Path) -> "Content":
        raw = read_bytes(path)
        return cls(path, raw, _kind(path, raw))

    def require(self, *kinds: Kind, wanted: str) -> None:
        if self.kind not in kinds:
            raise InputError(f"{self.path}: this looks like a .{self.kind} file. Give {wanted}.")

    def require_modest(self, members: Iterable[zipfile.ZipInfo], most: int = MAX_BYTES) -> None:
        """The declared sizes can be trusted, as `zipfile` never gives more."""
        size = sum(member.file_size for member in members)
        if size > most or size > max(FREE_EXPANSION, MAX_EXPANSION * len(self.raw)):
            raise InputError(
                f"{self.path}: it would expand to {size:,} bytes, past the limit of {most // 2**30} GiB or "
                f"{MAX_EXPANSION} times its size. If it is genuine, save it as .npy or CSV."
            )


def _kind(path: Path, raw: bytes) -> Kind:
    if raw.startswith(b"\x93NUMPY"):
        return "npy"
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_kind(path, raw)
    for magic, problem in UNREAD.items():
        if raw.startswith(magic):
            raise InputError(f"{path}: this is {problem}.")
    # Dropping marks and zero bytes shows the ASCII in any Unicode encoding.
    opening, suffix = raw[:8192].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip(), path.suffix.lower()
    if not opening and len(raw) <= 8192:
        raise InputError(f"{path}: the file is empty. Export it again.")
    if suffix in (".npy", ".npz", ".xlsx"):
        raise InputError(f"{path}: not a readable {suffix} file, as it does not begin like one. Save it again.")
    if suffix == ".cat" or (opening.startswith(b"#") and b"# NUMBER ALTERNATIVES" in opening):
        return "cat"
    if re.match(rb"<(!doctype html|html|table)\b", opening, re.IGNORECASE):
        raise InputError(f"{path}: this is a web page. Export the table, or paste it into a spreadsheet and save that.")
    if re.match(rb"<(\?xml|!--|!DOCTYPE|(\w+:)?Workbook\b|(assignments|bids)\b)", opening):
        return "xls" if b"urn:schemas-microsoft-com:office:spreadsheet" in opening else "xml"
    if suffix in (".jsonl", ".ndjson") or re.match(rb"\{[^\r\n]*\}[ \t]*[\r\n]\s*\{", opening):
        return "jsonl"
    is_json = suffix == ".json" or opening.startswith(b"{") or (opening.startswith(b"[") and suffix != ".csv")
    return "json" if is_json else "text"


def _archive_kind(path: Path, raw: bytes) -> Kind:
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except ZIP_DAMAGE as error:
        raise InputError(f"{path}: not a readable .npz or .xlsx file ({error}). Save it again.") from error
    if "[Content_Types].xml" in names:
        return "xlsx"
    if path.suffix.lower() == ".npz" or any(name.endswith(".npy") for name in names):
        return "npz"
    if "mimetype" in names:
        raise InputError(f"{path}: this is an OpenDocument file. Save it as .xlsx or CSV.")
    raise InputError(f"{path}: this archive is neither .npz nor .xlsx. Unpack it, and give the folder or its files.")
