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

    def __add__(self, other: "Coverage") -> "Coverage":
        features, largest = Counter(self.features) + Counter(other.features), self.largest | other.largest
        return Coverage(
            self.instances + other.instances, self.runs + other.runs, features, largest, self.leads + other.leads
        )

    def __str__(self) -> str:
        return f"{counted(self.instances, 'instance')} and {counted(self.runs, 'run')}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Hunt(Search):
    verdict: Literal["refuted", "not-refuted"]
    coverage: Coverage
    seconds: float
    """Until the first violation, or the end."""
    minimal: bool | None = None
    """Every removal of an agent or a paper was tried under all choices."""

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
            return [f"Refuted after {effort}, then shrunk.", minimality(bool(self.minimal))]
        blocks: list[Block] = [
            f"Not refuted: the claim that {self._statement()}.",
            f"Tried {effort}. This is no proof.",
        ]
        blocks.append(f"They had up to {covered.largest}.")
        if covered.leads:
            blocks.append(
                f"In {covered.leads:,} of the runs s could gain, which the repair's proof rules out. Hunt for longer."
            )
        return [*blocks, Table(["Feature", "Instances"], [[k, f"{n:,}"] for k, n in sorted(covered.features.items())])]


def minimality(is_minimal: bool) -> str:
    return "No agent or paper can be removed." if is_minimal else "Not every smaller case could be ruled out."
