"""The one place where a text file's encoding is settled."""

import codecs
import re

from cobra import InputError
from verify.formats.content import Content
from verify.formats.dialect import Dialect

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # it begins like UTF-16's, so it comes first
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
WESTERN = "cp1252"
CODE_PAGES = [WESTERN, "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]


def as_utf8(content: Content, dialect: Dialect) -> bytes:
    """`--encoding` applies only to files that are not Unicode, so that a set of files may mix both."""
    raw = content.raw
    if encoding := _unicode_encoding(raw):
        raw = _recode(content, encoding)
    elif not raw.isascii():
        try:
            raw.decode()
        except UnicodeDecodeError as error:
            raw = _recode(content, dialect.encoding or _code_page(content, error.start, dialect))
    if (at := raw.find(b"\0")) >= 0:
        raise InputError(f"{content.path}, line {_line(raw, at)}: a zero byte, so this is not text. Export it again.")
    return raw


def _unicode_encoding(raw: bytes) -> str | None:
    for mark, encoding in MARKS.items():
        if raw.startswith(mark):
            return encoding
    opening = raw[:4096]
    for encoding, high in (("utf-16-le", opening[1::2]), ("utf-16-be", opening[::2])):
        if high.count(0) > len(high) / 2:
            return encoding
    return None


def _recode(content: Content, encoding: str) -> bytes:
    try:
        return content.raw.decode(encoding).encode()
    except UnicodeDecodeError as error:
        place = f"{content.path}, line {_line(error.object, error.start)}"
        raise InputError(f"{place}: not valid {encoding} text. Save the file as UTF-8.") from error
    except (LookupError, UnicodeError) as error:
        raise InputError(f"--encoding: {encoding!r} cannot decode {content.path}. Name one such as cp1250.") from error


def _code_page(content: Content, at: int, dialect: Dialect) -> str:
    """No file names its code page. The Western one is taken, aloud, if its text is plausible."""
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
        dialect.note(f"{place}: not UTF-8, so read as {WESTERN}, giving {example}. If that is wrong, give --encoding.")
        return WESTERN
    best = from_bytes(sample, cp_isolation=CODE_PAGES).best()
    raise InputError(
        f"{place}: not UTF-8, and the code page is unclear or mixed. Save the file as UTF-8, "
        f"or name its code page, perhaps --encoding {best.encoding if best else WESTERN}."
    )


def _line(raw: bytes, at: int) -> int:
    return max(raw.count(b"\n", 0, at), raw.count(b"\r", 0, at)) + 1
