"""What the user settled about ambiguous files, and the account of what was read."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Dialect:
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    mask: str | None = None
    first_column: str | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def warn(self, line: str) -> None:
        """Of something that could change a verdict."""
        if line not in self.warnings:
            self.warnings.append(line)

    def note(self, line: str) -> None:
        if line not in self.notes:  # one file may serve two options
            self.notes.append(line)
