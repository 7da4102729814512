"""An instance that was read from files, with the account of that reading."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cobra import Instance
from cobra.derived import fields_of
from verify.checks.verdict import size_of
from verify.formats.dialect import Dialect
from verify.formats.people import Directory
from verify.support.display import Block, Shown
from verify.support.words import counted, listed

Pairs = frozenset[tuple[str, str]]
"""Papers and agents, by id."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conference(Shown, Instance):
    """An `Instance` with notes on how it was read."""

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    """Whatever about the files could change a verdict or make it empty."""
    _origin: "Origin"

    def _blocks(self) -> list[Block]:
        return [f"{size_of(self)}.", *self.notes, *(f"Warning: {warning}" for warning in self.warnings)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (plain(self), {"notes": self.notes, "warnings": self.warnings, "_origin": self._origin})


@dataclass(frozen=True)
class Origin:
    """What the files said beyond the instance."""

    options: Mapping[str, Any] = field(default_factory=dict)
    """Those that the user gave."""
    dialect: Dialect = field(default_factory=Dialect)
    files: tuple[Path, ...] = ()
    """Every one that was read."""
    assignments: tuple[Path, ...] = ()
    """Those that came with the conference."""
    directory: Directory = field(default_factory=Directory)
    set_aside: Mapping[str, int | None] = field(default_factory=dict)
    """Withdrawn papers and the like, each with the position that it had."""
    outsiders: frozenset[str] = frozenset()
    """Authors who are not reviewers."""
    forced: Pairs = frozenset()
    """Those that a file ties together, which the model cannot."""
    lifted: Pairs = frozenset()
    """Former co-authors and conflicts, who are ordinary reviewers with score 0 since the reduction."""
    dropped_papers: tuple[str, ...] = ()
    dropped_agents: frozenset[str] = frozenset()
    """These, and the papers, did not survive the reduction."""

    def remarks(self, assignment: Mapping[str, Sequence[str]]) -> tuple[list[str], list[str]]:
        """Notes and warnings on how an assignment stands with the constraints that the instance lacks."""
        pairs = {(paper, agent) for paper, agents in assignment.items() for agent in agents}
        lacking = [f"{agent} on {paper}" for paper, agent in sorted(self.forced - pairs)]
        notes = [f"The assignment uses {len(pairs & self.lifted):,} of those former conflicts."] * bool(self.lifted)
        warnings = [f"The assignment lacks {counted(len(lacking), 'forced pair')}: {listed(lacking)}."] * bool(lacking)
        changes = []
        if self.dropped_papers:
            changes.append(f"drops {counted(len(self.dropped_papers), 'paper')} ({listed(self.dropped_papers, 3)})")
        if self.lifted:
            changes.append("lifts conflicts")
        if changes:
            warnings.append(
                f"--single-author {' and '.join(changes)}, so this is no assignment or verdict for the real "
                "conference. For that, leave it out; --algorithm core-optimal takes any conference."
            )
        return notes, warnings


def conference_of(instance: Instance, notes: Sequence[str], warnings: Sequence[str], origin: Origin) -> Conference:
    return _restored(instance, {"notes": tuple(notes), "warnings": tuple(warnings), "_origin": origin})


def origin_of(instance: Instance) -> Origin:
    return instance._origin if isinstance(instance, Conference) else Origin()  # noqa: SLF001


def plain(instance: Instance) -> Instance:
    return Instance(*fields_of(instance))


def _restored(instance: Instance, account: dict[str, Any]) -> Conference:
    return Conference(*fields_of(instance), **account)
