"""The answer to "is this assignment in the core?"."""

from dataclasses import dataclass
from typing import Any, Literal, NoReturn

from cobra import Assignment


class NoTruthValue:
    """Three answers do not fit in a bool, and "undecided" must never pass for either."""

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has no truth value: compare its `verdict` with the answer you expect")


@dataclass(frozen=True)
class Verdict(NoTruthValue):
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

    def to_dict(self) -> dict[str, Any]:
        return {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
