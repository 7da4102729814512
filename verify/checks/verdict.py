"""The answer to "is this assignment in the core?"."""

from collections.abc import Iterable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NoReturn

from cobra import Assignment, Instance
from verify.report.showing import Block, Shown, with_tracebacks
from verify.report.tables import Table
from verify.report.words import counted, number


class NoTruthValue:
    """Three answers do not fit in a bool, and "undecided" must never pass for either."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has no truth value: compare its `verdict` with the answer you expect")


@dataclass(frozen=True, repr=False)
class Verdict(NoTruthValue, Shown):
    verdict: Literal["in-core", "blocked", "invalid", "undecided"]
    extension: str
    backend: str
    method: str | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    faults: tuple[str, ...] = ()
    """Every reason why the assignment is invalid."""
    reason: str | None = None
    """Why it is undecided."""
    peeling_order: tuple[str, ...] = ()
    """Agents who are in no blocking coalition, rechecked in this order."""
    notes: tuple[str, ...] = field(default=(), compare=False)
    warnings: tuple[str, ...] = field(default=(), compare=False)
    """Whatever about the input could change the verdict or make it empty."""
    path: Path | None = field(default=None, compare=False)
    """Where the violation was stored."""
    _size: str = field(default="", compare=False)
    _leaving: Table | None = field(default=None, compare=False)

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        data = {key: value for key, value in vars(self).items() if key not in ("notes", "path") and key[0] != "_"}
        return {key: list(value) if isinstance(value, tuple) else deepcopy(value) for key, value in data.items()}

    def _headline(self) -> str:
        members, under = len(self.coalition or ()), f"under {self.extension}"
        return {
            "in-core": f"In the core {under}: valid, and no coalition blocks it",
            "blocked": f"Blocked {under}: valid, but a coalition of {members:,} would all gain by leaving",
            "invalid": f"Invalid, so not in the core {under}",
            "undecided": f"Undecided {under}: {self.reason}",
        }[self.verdict] + (f" ({self._size})." if self._size else ".")

    def _blocks(self) -> list[Block]:
        blocks = [self._headline(), *with_tracebacks(f"  {fault}" for fault in self.faults)]
        if self.coalition:
            blocks += [f"Coalition: {', '.join(self.coalition)}", self._leaving or ""]
        if self.method == "peeling":
            blocks.append(f"Certificate: all {len(self.peeling_order):,} agents peel, rechecked without a solver.")
        elif self.method:
            blocks.append(f"Method: {self.method}." + " The witness was rechecked exactly." * bool(self.deviation))
        return blocks + warning_lines(self.warnings)


def warning_lines(warnings: Iterable[str]) -> list[Block]:
    return [f"Warning: {warning}" for warning in warnings]


def explained(verdict: Verdict, instance: Instance, assignment: Assignment) -> Verdict:
    """The verdict with what it needs to show itself."""
    leaving = leaving_table(instance, assignment, verdict.deviation) if verdict.deviation else None
    return replace(verdict, _size=size_of(instance), _leaving=leaving)


def size_of(instance: Instance) -> str:
    return f"{counted(len(instance.papers), 'paper')}, {counted(len(instance.agents), 'agent')}"


def best_first(instance: Instance, paper: str, reviewers: Iterable[str]) -> list[str]:
    at = instance.view.agent_at
    return sorted(reviewers, key=lambda agent: -instance.score(paper, agent) if agent in at else 0)


def leaving_table(instance: Instance, assignment: Assignment, deviation: Assignment) -> Table:
    """Who leaves, with which papers, whom each had and whom each gets."""
    papers = [paper for paper in instance.papers if paper.id in deviation]
    scored = not any(paper.ranked for paper in papers)
    rows = []
    for paper in papers:
        sides = [best_first(instance, paper.id, side[paper.id]) for side in (assignment, deviation)]
        totals = [number(sum(instance.score(paper.id, agent) for agent in side)) for side in sides if scored]
        rows.append([paper.id, ", ".join(paper.authors), *(", ".join(side) for side in sides), *totals])
    return Table(["Paper", "Authors", "Had", "Gets", *["Old score", "New score"] * scored], rows)


def deviation_lines(deviations: list[Assignment]) -> list[str]:
    return ["  - " + "; ".join(f"{p} gets {', '.join(r)}" for p, r in deviation.items()) for deviation in deviations]
