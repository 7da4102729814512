"""Opening a file: its bytes, its format as told from those bytes, and its text encoding."""

import codecs
import io
import re
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from lzma import LZMAError
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, ParseError

from cobra import InputError
from verify.formats.source import Dialect
from verify.support.disk import MAX_BYTES, read_bytes

Kind = Literal["json", "jsonl", "npy", "npz", "xlsx", "xls", "xml", "cat", "text"]
"""A file's format. `xls` means Excel 2003's XML workbook, which CMT exports under that suffix."""

MAX_EXPANSION = 200  # An archive may expand to this many times its own size.
FREE_EXPANSION = 256 * 2**20  # An archive may always expand to this many bytes.
ZIP_DAMAGE = (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, LZMAError)
UNREAD = {
    b"\xd0\xcf\x11\xe0": "a binary .xls or password-protected workbook. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF document. Export the table as CSV",
} | {bytes([0x80, protocol]): "a pickle, and pickles are never loaded. Save plain numbers" for protocol in range(2, 6)}
"""The first bytes of formats that are refused, each with the words of the refusal."""

BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # This byte order mark begins with UTF-16's, so it must be tried first.
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WESTERN = "cp1252"
CODE_PAGES = [WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]


@dataclass(frozen=True)
class Content:
    """A file's path, bytes and format. The bytes are read only once, so that the file may be a pipe."""

    path: Path
    raw: bytes
    kind: Kind

    @classmethod
    def of(cls, path: Path) -> "Content":
        """Read a file and detect its format."""
        raw = read_bytes(path)
        return cls(path, raw, _kind(path, raw))

    def require(self, *kinds: Kind, wanted: str) -> None:
        """Refuse the file unless its format is among `kinds`. `wanted` tells the user what to give instead."""
        if self.kind not in kinds:
            raise InputError(f"{self.path}: this looks like a .{self.kind} file. Give {wanted}.")

    def require_modest(self, members: Iterable[zipfile.ZipInfo], most: int = MAX_BYTES) -> None:
        """Refuse an archive whose `members` would expand past the limits.

        The declared sizes can be trusted, because `zipfile` never returns more bytes than a member declares.
        """
        size = sum(member.file_size for member in members)
        if size > most or size > max(FREE_EXPANSION, MAX_EXPANSION * len(self.raw)):
            raise InputError(
                f"{self.path}: the file would expand to {size:,} bytes, past the limit of {most // 2**30} GiB or "
                f"{MAX_EXPANSION} times its size. If it is genuine, save it as .npy or CSV."
            )


def read_xml(content: Content) -> Element:
    """Parse a file as XML and return the root element. No entity is expanded, and nothing is fetched."""
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    raw = content.raw if b"\0" in content.raw[:4] else content.raw.lstrip()
    try:
        root: Element = fromstring(raw)
    except (ParseError, DefusedXmlException, LookupError, ValueError) as error:
        raise InputError(f"{content.path}: this is not readable XML ({error!s:.200}). Export it again.") from error
    return root


def _kind(path: Path, raw: bytes) -> Kind:
    """Detect a file's format from its first bytes and its suffix, and refuse a format that cannot be read."""
    if raw.startswith(b"\x93NUMPY"):
        return "npy"
    if raw.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _archive_kind(path, raw)
    for magic, problem in UNREAD.items():
        if raw.startswith(magic):
            raise InputError(f"{path}: this is {problem}.")
    # Without byte order marks and zero bytes, ASCII text looks the same in every Unicode encoding.
    opening, suffix = raw[:8192].translate(None, b"\0\xef\xbb\xbf\xfe\xff").lstrip(), path.suffix.lower()
    if not opening and len(raw) <= 8192:
        raise InputError(f"{path}: the file is empty. Export it again.")
    if suffix in (".npy", ".npz", ".xlsx"):
        raise InputError(f"{path}: this is not a readable {suffix} file, as it does not begin like one. Save it again.")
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
    """Return whether a zip archive is an `xlsx` or an `npz` file, and refuse any other archive."""
    try:
        names = zipfile.ZipFile(io.BytesIO(raw)).namelist()
    except ZIP_DAMAGE as error:
        raise InputError(f"{path}: this is not a readable .npz or .xlsx file ({error}). Save it again.") from error
    if "[Content_Types].xml" in names:
        return "xlsx"
    if path.suffix.lower() == ".npz" or any(name.endswith(".npy") for name in names):
        return "npz"
    if "mimetype" in names:
        raise InputError(f"{path}: this is an OpenDocument file. Save it as .xlsx or CSV.")
    raise InputError(f"{path}: this archive is neither .npz nor .xlsx. Unpack it, and give the folder or its files.")


def as_utf8(content: Content, dialect: Dialect) -> bytes:
    """Return a text file's bytes in UTF-8. `--encoding` applies only to files that are not Unicode, so that one set of
    files may mix Unicode with a code page.
    """
    raw = content.raw
    if encoding := _unicode_encoding(raw):
        raw = _recode(content, encoding)
    elif not raw.isascii():
        try:
            raw.decode()
        except UnicodeDecodeError as error:
            raw = _recode(content, dialect.source.encoding or _code_page(content, error.start, dialect))
    if (at := raw.find(b"\0")) >= 0:
        raise InputError(
            f"{content.path}, line {_line(raw, at)}: there is a zero byte, so this is not text. Export it again."
        )
    return raw


def _unicode_encoding(raw: bytes) -> str | None:
    """Return the Unicode encoding that a byte order mark or a pattern of zero bytes reveals, or None."""
    for mark, encoding in BYTE_ORDER_MARKS.items():
        if raw.startswith(mark):
            return encoding
    opening = raw[:4096]
    for encoding, high in (("utf-16-le", opening[1::2]), ("utf-16-be", opening[::2])):
        if high.count(0) > len(high) / 2:
            return encoding
    return None


def _recode(content: Content, encoding: str) -> bytes:
    """Convert a file's bytes from `encoding` to UTF-8."""
    try:
        return content.raw.decode(encoding).encode()
    except UnicodeDecodeError as error:
        place = f"{content.path}, line {_line(error.object, error.start)}"
        raise InputError(f"{place}: this is not valid {encoding} text. Save the file as UTF-8.") from error
    except (LookupError, UnicodeError) as error:
        raise InputError(f"--encoding: {encoding!r} cannot decode {content.path}. Name one such as cp1250.") from error


def _code_page(content: Content, at: int, dialect: Dialect) -> str:
    """Return the Western code page, with a note, if it gives plausible text, and otherwise ask for `--encoding`.

    `at` is the position of the first byte that is not UTF-8.
    """
    from charset_normalizer import from_bytes

    raw = content.raw
    place = f"{content.path}, line {_line(raw, at)}"
    nearby = raw[max(0, at - 40) : at + 2**20]
    words = [word for word in dict.fromkeys(re.findall(rb"[\w\x80-\xff@.~-]+", nearby)) if not word.isascii()]
    sample = b" ".join(words[:200])
    # Western words are mostly ASCII letters, while other scripts fill whole words with high bytes.
    western = not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]|[a-z][\xb3\xb9\xbf]", sample)
    if western and raw.decode(errors="ignore").isascii():
        example = f"{words[0].decode(WESTERN)!r:.60}"
        dialect.note(
            f"{place}: the text is not UTF-8, so read as {WESTERN}, giving {example}. "
            "If that is wrong, give --encoding."
        )
        return WESTERN
    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    raise InputError(
        f"{place}: not UTF-8, and the code page is unclear or mixed. Save the file as UTF-8, "
        f"or name its code page, perhaps --encoding {best.encoding if best else WESTERN}."
    )


def _line(raw: bytes, at: int) -> int:
    """Return the number of the line that holds the byte at position `at`."""
    return max(raw.count(b"\n", 0, at), raw.count(b"\r", 0, at)) + 1
