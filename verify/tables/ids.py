"""The one place that says when two spellings are the same id."""

import re
import unicodedata
from collections.abc import Iterable

SPACES = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"


def plain(name: str) -> str:
    """Without stray spaces, with composed accents and, for an e-mail address, in lower case."""
    name = name.strip(SPACES)
    return unicodedata.normalize("NFC", name.lower() if "@" in name else name)


def is_personal(name: str) -> bool:
    """An e-mail address or an OpenReview profile."""
    return "@" in name or name.startswith("~")


def likeness(name: str) -> str:
    """What `ann.lee@a.org`, `ann.lee@b.org` and `~Ann_Lee1` share. It only ever prompts a warning."""
    stem = name.rstrip("0123456789") if name.startswith("~") else name.partition("@")[0]
    return outline(stem)


def outline(name: str) -> str:
    """What survives retyping or a spreadsheet: neither case nor punctuation, and of a number only its value."""
    name = unicodedata.normalize("NFKD", name).casefold()
    if re.fullmatch(r"[0-9]{1,30}(\.[0-9]{0,30})?(e\+?[0-9]{1,2})?", name):
        return repr(float(name))
    return re.sub(r"[\W_]", "", name) or name


class Names:
    """Ids in order, each found by any of its spellings."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        self.names: list[str] = []
        self._exact: dict[str, int] = {}
        self._loose: dict[str, int | None] = {}
        for name in names:
            self._append(name)

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, name: str) -> bool:
        return self.find(name) is not None

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(plain(name))

    def add(self, name: str) -> int:
        at = self.find(name)
        return self._append(plain(name)) if at is None else at

    def _append(self, name: str) -> int:
        at, key = len(self.names), plain(name)
        self.names.append(name)
        self._exact[name] = at
        self._loose[key] = None if key in self._loose else at  # JSON may hold two ids that differ only so
        return at
