"""When two spellings are the same id, and when two ids are the same person."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

from cobra import InputError

SPACES = " \t\r\n\v\f\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u2060\u3000\ufeff"
"""The white space and invisible characters that are trimmed from every cell and id."""
_ADDRESS = r"[^\s<>()@;,*]+@[^\s<>()@;,*]+"
ADDRESS = re.compile(
    rf"(?:[^<>@;]*[<(] ?(?:mailto:)?(?P<inside>{_ADDRESS}) ?[>)]|(?:mailto:)?(?P<bare>{_ADDRESS})) ?\*?"
)


def plain(name: str) -> str:
    """Normalise an id: trim spaces, compose accents, and put an e-mail address in lower case."""
    name = name.strip(SPACES)
    return unicodedata.normalize("NFC", name.lower() if "@" in name else name)


def is_personal(name: str) -> bool:
    """Return whether an id is an e-mail address or an OpenReview profile, and so names a person."""
    return "@" in name or name.startswith("~")


def address(name: str) -> str:
    """Return the bare address in `Ann Lee <ann@x.org>` or `ann@x.org*`. Any other id is only normalised."""
    name = plain(name)
    found = ADDRESS.fullmatch(name) if "@" in name else None
    return (found["inside"] or found["bare"]) if found else name


def outline(name: str) -> str:
    """Return what survives of an id when it is retyped or passes through a spreadsheet.

    Case and punctuation are dropped, and a number keeps only its value. Ids with equal outlines prompt a warning, and
    are never joined.
    """
    name = unicodedata.normalize("NFKD", name).casefold()
    if re.fullmatch(r"[0-9]{1,30}(\.[0-9]{0,30})?(e\+?[0-9]{1,2})?", name):
        return repr(float(name))
    return re.sub(r"[\W_]", "", name) or name


class Names:
    """An ordered list of ids, in which an id can be found by any of its spellings."""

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
        """Return the normalised form that all spellings of an id share."""
        return plain(name)

    def find(self, name: str) -> int | None:
        """Return the position of an id, or None if the id is unknown."""
        return self._exact[name] if name in self._exact else self._loose.get(self.key(name))

    def spelling(self, name: str) -> str | None:
        """Return an id as this list spells it, or None.

        The `'` that our CSV puts before a formula-like id is ignored.
        """
        at = self.find(name)
        if at is None and name.startswith(("'=", "'+", "'-", "'@")):
            at = self.find(name[1:])
        return None if at is None else self.names[at]

    def lookalikes(self, unknown: list[str]) -> dict[str, str]:
        """Map each id in `unknown` to any known id that differs only in case, punctuation or number format."""
        known = {outline(name): name for name in self.names} if unknown else {}
        return {name: known[outline(name)] for name in unknown if outline(name) in known}

    def add(self, name: str) -> int:
        """Return the position of an id, appending the id if it is new."""
        at = self.find(name)
        return self._append(self.key(name)) if at is None else at

    def _append(self, name: str) -> int:
        at, key = len(self.names), self.key(name)
        self.names.append(name)
        self._exact[name] = at
        # If two ids of a JSON instance normalise alike, as A@x.org and a@x.org do, only exact spellings find them.
        self._loose[key] = None if key in self._loose else at
        return at


@dataclass
class Directory:
    """What the files say about people beyond their ids: aliases, names, roles and a tool's own numbers."""

    keys: dict[str, str] = field(default_factory=dict)
    """The id for each key that a tool uses for a person, such as `3` or `person #21` in EasyChair."""
    upload_keys: list[str] = field(default_factory=list)
    """The tool's own ids for people that are tried first when writing an upload, as from EasyChair's reviewer.csv."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """For each id of a person who has several, the list of all her ids. The first is the agent's id."""
    full_names: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The first and last name for each id, where a tool gives names."""
    reviewing: list[str] = field(default_factory=list)
    """The ids or keys of the people whom a list of reviewers names."""
    other_roles: set[str] = field(default_factory=set)
    """The ids, and a tool's own numbers, of members such as area chairs, who write no ordinary reviews."""
    guests: set[str] = field(default_factory=set)
    """The ids of the reviewers who appear in the assignment file, but in no file of scores or of reviewers."""
    person_first: bool | None = False
    """Whether a table of number pairs with no header puts the person before the paper. None means unknown."""

    def id_of(self, name: str) -> str:
        """Return the agent's id for any spelling, key or alias of a person."""
        name = address(name)
        name = self.keys.get(name, name)
        return self.aliases[name][0] if name in self.aliases else name

    def join(self, names: Iterable[str]) -> None:
        """Record that all of these ids, and their known aliases, are one person."""
        ids = dict.fromkeys(map(self.id_of, names))
        group = [other for name in ids for other in self.aliases.get(name, [name])]
        self.aliases |= dict.fromkeys(group, group)

    def settle_roles(self) -> None:
        """Count someone who is listed both as a reviewer and as, say, an area chair as a reviewer.

        If the tool gave her a separate member number as a chair, that number still stands for a chair.
        """
        persons = set(map(self.id_of, self.other_roles)) - set(map(self.id_of, self.reviewing))
        self.other_roles = persons | (self.other_roles & self.keys.keys())

    def has_other_role(self, name: str) -> bool:
        """Return whether an id or member number belongs to someone who writes no reviews, such as an area chair."""
        return bool(self.other_roles) and not self.other_roles.isdisjoint((name, self.id_of(name)))

    def require_member(self, name: str, place: str) -> None:
        """Refuse a member number that the given committee lacks, because it cannot be linked to any author."""
        if self.keys and re.fullmatch("member #.*|[0-9]+", name) and name not in self.keys:
            raise InputError(
                f"{place}: {name!r} is no member's number in the committee. Give the whole committee, from the same "
                "download, and check which column holds the reviewers."
            )


class People(Names):
    """An ordered list of agents, in which an agent can be found by any of her ids."""

    def __init__(self, directory: Directory, names: Iterable[str] = ()) -> None:
        self.directory = directory
        super().__init__(names)

    def key(self, name: str) -> str:
        return self.directory.id_of(name)

    def adopt(self, name: str) -> int:
        """Add an id from a JSON instance exactly as it is written, unless it is an alias, and return its position."""
        joined = self.key(name) != address(name) or address(name) in self.directory.aliases
        return self.add(name) if joined else self._append(name)
