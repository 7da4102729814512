"""`verify.assign`."""

from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

from cobra import CobraError, InputError, Instance
from cobra.scores import Exact, exact, split_score
from verify.algorithms.core_optimal.optimum import describe_optimum, optimum_dict
from verify.algorithms.registry import AlgorithmLike
from verify.library.arguments import public
from verify.library.assigned import Assigned
from verify.library.judged import Judged, judged, remarked, require_authors, require_enough_agents
from verify.runtime.deadline import silent


class NoAssignmentError(CobraError):
    """The algorithm gave no valid assignment, or core-optimal certified none."""

    def __init__(self, message: str, data: dict[str, Any]) -> None:
        super().__init__(message, data)
        self.verdict: str = data["verdict"]
        """`invalid`, `empty-core` or `undecided`."""

    def __str__(self) -> str:
        return str(self.args[0])

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return dict(self.args[1])


@public()
def assign(
    instance: Instance,
    algorithm: AlgorithmLike = "cobra",
    *,
    seed: int | None = None,
    run_timeout: float | None = None,
    time_limit: float | None = None,
    floor: float | Decimal | Fraction | None = None,
    gap: float = 0,
    progress: Callable[[str], None] | None = None,
) -> Assigned:
    """Run an algorithm, with first choices or from a `seed`. The result is valid, or `NoAssignmentError` is raised.

    `time_limit`, `floor` and `gap` are for core-optimal.
    """
    optimal = algorithm == "core-optimal"
    if not optimal and (time_limit is not None or floor is not None or gap):
        raise InputError("--time-limit, --floor and --gap are for --algorithm core-optimal. Leave them out.")
    require_enough_agents(instance)
    if not optimal:
        made = judged(instance, None, algorithm, seed, run_timeout)
        name = made.algorithm.name if made.algorithm else ""
        if made.failure:
            message = "\n  ".join([f"{name} gave no valid assignment:", *made.failure.details])
            raise NoAssignmentError(message, {"verdict": "invalid", "faults": list(made.failure.details)})
        return Assigned(made.assignment, instance, name, made.notes, made.warnings)

    from verify.algorithms.core_optimal.search import core_optimal  # OR-Tools loads slowly

    require_authors(instance)
    least = None if floor is None else _exact(floor)
    found = core_optimal(instance, floor=least, gap=gap, time_limit=time_limit, progress=progress or silent)
    account = describe_optimum(found, floored=least is not None)
    if found.status in ("empty", "undecided") or found.assignment is None:
        raise NoAssignmentError(account, optimum_dict(found))
    made = remarked(instance, Judged(found.assignment, None, (account,)))
    return Assigned(made.assignment, instance, "core-optimal", made.notes, made.warnings)


def _exact(floor: Any) -> Exact:
    if isinstance(floor, Rational):
        return Fraction(int(floor.numerator), int(floor.denominator))
    nearest, long = split_score(floor, "--floor")
    return exact(nearest) if long is None else Fraction(long)
