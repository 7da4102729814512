"""What the user settled about ambiguous files, and the account of what was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    mask: str | None = None
    first_column: str | None = None
    ones: str | None = None
    bids: Mapping[str, str] = field(default_factory=dict)
    """The user's own scale: for each label, a number or `conflict`."""
    roles: tuple[str, ...] = ()
    set_aside: tuple[str, ...] = ()
    ignore_column: tuple[str, ...] = ()
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    used: set[str] = field(default_factory=set)
    """The flags that some file has had use for."""

    def afresh(self) -> "Dialect":
        """The same settings, with an account of its own."""
        return replace(self, notes=[], warnings=[])

    def warn(self, line: str) -> None:
        """Of something that could change a verdict."""
        if line not in self.warnings:
            self.warnings.append(line)

    def note(self, line: str) -> None:
        if line not in self.notes:  # one file may serve two options
            self.notes.append(line)
