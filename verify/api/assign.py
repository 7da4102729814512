"""An algorithm's assignment. It compares and serialises as a dict of lists does, and cannot be changed.

`verify.assign`.
"""

import warnings
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any, NoReturn

from cobra import Assignment, CobraError, InputError, Instance
from cobra.scores import Exact, exact, split_score
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import one_of, public, require
from verify.api.judged import Judged, judged, remarked, require_authors, require_enough_agents
from verify.errors import CobraWarning
from verify.formats.exports import FORMATS, Format, export, not_by_address
from verify.support.deadline import silent
from verify.support.display import Block, Shown
from verify.support.text_tables import Table
from verify.support.words import counted, listed

MAX_SHOWN = 20  # papers


def _refuse(self: object, *arguments: object, **keywords: object) -> NoReturn:
    raise TypeError("a result cannot be changed. Call to_dict() for a copy that can.")


class _Reviewers(list[str]):
    append = clear = extend = insert = pop = remove = reverse = sort = _refuse
    __setitem__ = __delitem__ = __iadd__ = __imul__ = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return _Reviewers, (list(self),)


class Assigned(Shown, dict[str, list[str]]):
    """Each paper's reviewers."""

    algorithm: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    _instance: Instance

    def __init__(
        self,
        assignment: Assignment,
        instance: Instance,
        algorithm: str,
        notes: tuple[str, ...],
        warnings: tuple[str, ...],
    ) -> None:
        super().__init__({paper: _Reviewers(agents) for paper, agents in assignment.items()})
        vars(self).update(_instance=instance, algorithm=algorithm, notes=notes, warnings=warnings)

    clear = pop = popitem = setdefault = update = _refuse
    __setitem__ = __delitem__ = __ior__ = __setattr__ = __delattr__ = _refuse

    def to_dict(self) -> Assignment:
        """The command's JSON."""
        return {paper: list(agents) for paper, agents in self.items()}

    def export(self, format: Format = "json") -> str:
        """The text of a file for another tool, as `assign --format` writes it."""
        require("format", format, one_of(*FORMATS))
        if (tool := {"hotcrp": "HotCRP", "cmt": "CMT"}.get(format)) and (foreign := not_by_address(self)):
            message = f"{tool} knows papers by number and people by e-mail address, unlike {listed(foreign)}."
            warnings.warn(message, CobraWarning, stacklevel=2)
        return export(self._instance, self, format)

    def __reduce__(self) -> tuple[Any, ...]:
        return Assigned, (self.to_dict(), self._instance, self.algorithm, self.notes, self.warnings)

    def _blocks(self) -> list[Block]:
        rows = [[paper, ", ".join(agents)] for paper, agents in list(self.items())[:MAX_SHOWN]]
        more = [f"and {len(self) - MAX_SHOWN:,} more."] * (len(self) > MAX_SHOWN)
        return [
            f"{self.algorithm}'s assignment of {counted(len(self), 'paper')}.",
            Table(["Paper", "Reviewers"], rows),
            *more,
            *self.notes,
        ]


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

    from verify.algorithms.core_optimal import core_optimal, describe_optimum, optimum_dict  # OR-Tools loads slowly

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
