"""One person is one agent, whatever each file calls her."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from cobra import InputError
from verify.formats.ids import Names, address


@dataclass
class Directory:
    """What is known of people beside their ids."""

    keys: dict[str, str] = field(default_factory=dict)
    """From a tool's own keys, such as `3` and `person #21` in EasyChair, to ids."""
    upload_keys: list[str] = field(default_factory=list)
    """The numbers on EasyChair's assignment page, which its upload takes before the committee's."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """For each id that has others, all of them. The first is the agent's."""
    full_names: dict[str, tuple[str, str]] = field(default_factory=dict)
    """First and last, where a tool gives them."""
    reviewing: list[str] = field(default_factory=list)
    """Those whom a list of reviewers names."""
    other_roles: set[str] = field(default_factory=set)
    """The ids and keys of senior members, who write no ordinary reviews."""
    guests: set[str] = field(default_factory=set)
    """Reviewers whom only the assignment names."""
    person_first: bool | None = False
    """Whether a pair of numbers with no header has the person first. None if that is in doubt."""

    def id_of(self, name: str) -> str:
        name = address(name)
        name = self.keys.get(name, name)
        return self.aliases[name][0] if name in self.aliases else name

    def join(self, names: Iterable[str]) -> None:
        ids = dict.fromkeys(map(self.id_of, names))
        group = [other for name in ids for other in self.aliases.get(name, [name])]
        self.aliases |= dict.fromkeys(group, group)

    def settle_roles(self) -> None:
        """Someone who also holds an ordinary role is a reviewer, but not under the key of her other one."""
        persons = set(map(self.id_of, self.other_roles)) - set(map(self.id_of, self.reviewing))
        self.other_roles = persons | (self.other_roles & self.keys.keys())

    def has_other_role(self, name: str) -> bool:
        return bool(self.other_roles) and not self.other_roles.isdisjoint((name, self.id_of(name)))

    def require_member(self, name: str, place: str) -> None:
        """Beside EasyChair's committee, a number that it lacks cannot be linked to any author."""
        if self.keys and re.fullmatch("member #.*|[0-9]+", name) and name not in self.keys:
            raise InputError(
                f"{place}: {name!r} is no member's number in the committee. Give the whole committee, from the same "
                "download, and check which column holds the reviewers."
            )

    def numbers(self) -> dict[str, str]:
        """Each reviewer's number in EasyChair. Of several, the first."""
        keys = [key for key in (*self.upload_keys, *self.keys) if key.isdigit() and key not in self.other_roles]
        return {self.id_of(key): key for key in reversed(keys)}


class People(Names):
    """Agents in order, each found by any of her ids."""

    def __init__(self, directory: Directory, names: Iterable[str] = ()) -> None:
        self.directory = directory
        super().__init__(names)

    def key(self, name: str) -> str:
        return self.directory.id_of(name)

    def adopt(self, name: str) -> int:
        """An id from JSON stays just as it is written, unless it is someone's alias."""
        joined = self.key(name) != address(name) or address(name) in self.directory.aliases
        return self.add(name) if joined else self._append(name)
