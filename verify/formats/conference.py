"""`Conference`, an instance that was read from files, and `Origin`, the record of where it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from cobra import Instance
from cobra.derived import fields_of
from verify.checks.verdict import size_of
from verify.formats.ids import Directory
from verify.formats.source import Dialect
from verify.support.display import Block, Shown
from verify.support.words import counted, listed

Pairs = frozenset[tuple[str, str]]
"""A set of (paper id, agent id) pairs."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Conference(Shown, Instance):
    """An `Instance` that `verify.load` returns, with a report on how its files were read.

    Pass a conference to any function that takes an instance. It also has every attribute and method of `Instance`.

    Attributes:
        notes: Sentences that say what was read, and which file was taken for what.
        warnings: Sentences about anything in the files that could change a verdict or make it meaningless.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/easychair", reviews=1, max_load=1)
        >>> "Set aside 1 paper (1 withdrawn): '5'." in conference.notes
        True
    """

    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _origin: "Origin"

    def _blocks(self) -> list[Block]:
        return [f"{size_of(self)}.", *self.notes, *(f"Warning: {warning}" for warning in self.warnings)]

    def __reduce__(self) -> tuple[Any, ...]:
        return _restored, (plain(self), {"notes": self.notes, "warnings": self.warnings, "_origin": self._origin})


@dataclass(frozen=True)
class Origin:
    """Where a conference came from, and what its files said that an `Instance` cannot hold."""

    options: Mapping[str, Any] = field(default_factory=dict)
    """The loading options that the user gave, by keyword."""
    dialect: Dialect = field(default_factory=Dialect)
    """The settings with which the files were read, for reading an assignment file in the same way."""
    files: tuple[Path, ...] = ()
    """Every file that was read."""
    assignments: tuple[Path, ...] = ()
    """The assignment files that the user named or that were found in the conference's folder."""
    directory: Directory = field(default_factory=Directory)
    """The aliases, roles and tool-specific numbers of the conference's people."""
    set_aside: Mapping[str, int | None] = field(default_factory=dict)
    """The ids of the papers that are not reviewed, such as withdrawn papers, each with its former position."""
    outsiders: frozenset[str] = frozenset()
    """The ids of the authors who are not reviewers."""
    forced: Pairs = frozenset()
    """The (paper, reviewer) pairs that a file says must be assigned. An `Instance` cannot express that constraint."""
    lifted: Pairs = frozenset()
    """The (paper, agent) pairs that were co-authorships or conflicts until `--single-author` gave them score 0."""
    dropped_papers: tuple[str, ...] = ()
    """The ids of the papers that `--single-author` removed."""
    dropped_agents: frozenset[str] = frozenset()
    """The ids of the agents that `--single-author` removed."""

    def remarks(self, assignment: Mapping[str, Sequence[str]]) -> tuple[list[str], list[str]]:
        """Return notes and warnings on required reviews that an assignment lacks, and on `--single-author`."""
        pairs = {(paper, agent) for paper, agents in assignment.items() for agent in agents}
        lacking = [f"{agent} on {paper}" for paper, agent in sorted(self.forced - pairs)]
        notes, warnings, changes = [], [], []
        if lacking:
            warnings.append(f"The assignment lacks {counted(len(lacking), 'forced pair')}: {listed(lacking)}.")
        if self.dropped_papers:
            changes.append(f"drops {counted(len(self.dropped_papers), 'paper')} ({listed(self.dropped_papers, 3)})")
        if self.lifted:
            notes.append(f"The assignment uses {len(pairs & self.lifted):,} of those former conflicts.")
            changes.append("lifts conflicts")
        if changes:
            warnings.append(
                f"--single-author {' and '.join(changes)}, so this is no assignment or verdict for the real "
                "conference. For that, leave it out; --algorithm core-optimal takes any conference."
            )
        return notes, warnings


def conference_of(instance: Instance, notes: Sequence[str], warnings: Sequence[str], origin: Origin) -> Conference:
    """Return `instance` as a `Conference` with these notes, warnings and origin."""
    return _restored(instance, {"notes": tuple(notes), "warnings": tuple(warnings), "_origin": origin})


def origin_of(instance: Instance) -> Origin:
    """Return where a conference came from, or an empty `Origin` for an instance that was not read from files."""
    return instance._origin if isinstance(instance, Conference) else Origin()  # noqa: SLF001


def plain(instance: Instance) -> Instance:
    """Return a conference as a plain `Instance`, without its notes, warnings and origin."""
    return Instance(*fields_of(instance))


def _restored(instance: Instance, account: dict[str, Any]) -> Conference:
    """Build a `Conference` from an instance and the remaining fields. Unpickling a conference calls this function."""
    return Conference(*fields_of(instance), **account)
