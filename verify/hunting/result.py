"""What a hunt found and covered."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from verify.claims.extent import Extent
from verify.claims.search import Search
from verify.report.showing import Block
from verify.report.tables import Table
from verify.report.words import counted


@dataclass(frozen=True)
class Coverage:
    instances: int = 0
    runs: int = 0
    features: Mapping[str, int] = field(default_factory=dict)
    """How many instances had each."""
    largest: Extent = field(default_factory=Extent)
    leads: int = 0
    """Runs that were not blocked, but that the repair's proof does not cover."""
    declined: int = 0
    undecided: int = 0
    """Neither these nor the declined ones are among `instances`."""
    why_declined: str = ""
    why_undecided: str = ""
    partly_declined: int = 0

    @property
    def drawn(self) -> int:
        return self.instances + self.declined + self.undecided

    def __add__(self, other: "Coverage") -> "Coverage":
        return Coverage(
            self.instances + other.instances,
            self.runs + other.runs,
            Counter(self.features) + Counter(other.features),
            self.largest | other.largest,
            self.leads + other.leads,
            self.declined + other.declined,
            self.undecided + other.undecided,
            self.why_declined or other.why_declined,
            self.why_undecided or other.why_undecided,
            self.partly_declined + other.partly_declined,
        )

    def skipped(self) -> list[str]:
        kinds = (self.declined, "declined", self.why_declined), (self.undecided, "undecided", self.why_undecided)
        return [f"Skipped {counted(n, f'{kind} instance')}, such as: {why.rstrip('.')}." for n, kind, why in kinds if n]

    def __str__(self) -> str:
        return f"{counted(self.instances, 'instance')} and {counted(self.runs, 'run')}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Hunt(Search):
    verdict: Literal["refuted", "not-refuted", "undecided"]
    """It is undecided if no instance could be judged."""
    scope: str | None = None
    """The partial scope that it kept to, in shrinking too."""
    coverage: Coverage
    seconds: float
    """Until the first violation, or the end."""
    minimal: bool | None = None
    """Every removal of an agent or a paper was tried under all choices, within any partial scope."""

    def to_dict(self) -> dict[str, Any]:
        covered = self.coverage
        plain = vars(covered) | {
            "features": dict(sorted(covered.features.items())),
            "largest": dict(vars(covered.largest)),
        }
        return super().to_dict() | {"coverage": plain, "seconds": round(self.seconds, 2)}

    def _summary(self) -> list[Block]:
        covered, effort = self.coverage, f"{self.coverage} in {self.seconds:.1f} s"
        if self.counterexample:
            return [f"Refuted after {effort}, then shrunk.", minimality(bool(self.minimal), self.scope)]
        if self.verdict == "undecided":
            return [f"Undecided: the claim that {self._statement()}. No instance was judged.", *covered.skipped()]
        blocks: list[Block] = [
            f"Not refuted: the claim that {self._statement()}.",
            f"Tried {effort}. This is no proof.",
        ]
        blocks += [f"They had up to {covered.largest}.", *covered.skipped(), *self._partly("instance"), *self.notes]
        if covered.leads:
            blocks.append(
                f"In {covered.leads:,} of the runs s could gain, which the repair's proof rules out. Hunt for longer."
            )
        return [*blocks, Table(["Feature", "Instances"], [[k, f"{n:,}"] for k, n in sorted(covered.features.items())])]


def minimality(is_minimal: bool, scope: str | None = None) -> str:
    if not is_minimal:
        return "Not every smaller case could be ruled out."
    return f"No agent or paper can be removed{f' within {scope}' if scope else ''}."
