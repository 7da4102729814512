"""The one place that says when two spellings are the same id."""

import re
import unicodedata
from collections.abc import Iterable

SPACES = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
_ADDRESS = r"[^\s<>()@;,*]+@[^\s<>()@;,*]+"
ADDRESS = re.compile(
    rf"(?:[^<>@;]*[<(] ?(?:mailto:)?(?P<inside>{_ADDRESS}) ?[>)]|(?:mailto:)?(?P<bare>{_ADDRESS})) ?\*?"
)


def plain(name: str) -> str:
    """Without stray spaces, with composed accents and, for an e-mail address, in lower case."""
    name = name.strip(SPACES)
    return unicodedata.normalize("NFC", name.lower() if "@" in name else name)


def is_personal(name: str) -> bool:
    """An e-mail address or an OpenReview profile."""
    return "@" in name or name.startswith("~")


def address(name: str) -> str:
    """The address in `Ann Lee <ann@x.org>`, or without CMT's `*` for the contact author. Any other id is plain."""
    name = plain(name)
    found = ADDRESS.fullmatch(name) if "@" in name else None
    return (found["inside"] or found["bare"]) if found else name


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

    def key(self, name: str) -> str:
        """What all spellings of the id share."""
        return plain(name)

    def find(self, name: str) -> int | None:
        return self._exact[name] if name in self._exact else self._loose.get(self.key(name))

    def spelling(self, name: str) -> str | None:
        """The id as it is known here, also from behind the mark with which our CSV guards against formulas."""
        at = self.find(name)
        if at is None and name.startswith(("'=", "'+", "'-", "'@")):
            at = self.find(name[1:])
        return None if at is None else self.names[at]

    def lookalikes(self, unknown: list[str]) -> dict[str, str]:
        """For each of these ids that has the outline of a known one, that one."""
        known = {outline(name): name for name in self.names} if unknown else {}
        return {name: known[outline(name)] for name in unknown if outline(name) in known}

    def add(self, name: str) -> int:
        at = self.find(name)
        return self._append(self.key(name)) if at is None else at

    def _append(self, name: str) -> int:
        at, key = len(self.names), self.key(name)
        self.names.append(name)
        self._exact[name] = at
        self._loose[key] = None if key in self._loose else at  # JSON may hold two ids that differ only so
        return at
