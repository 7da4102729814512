"""What the user settled about ambiguous files, and the account of what was read."""

from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import islice


@dataclass(frozen=True)
class Reading:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)

    def note(self, line: str) -> None:
        if line not in self.notes:  # one file may serve two options
            self.notes.append(line)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def listed(names: Collection[str], most: int = 5) -> str:
    shown = ", ".join(f"{name!r:.80}" for name in islice(names, most))
    return shown + f" and {len(names) - most:,} more" * (len(names) > most)
