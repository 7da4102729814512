"""`verify.assign`, which runs an algorithm, and its result, which can be written for other tools to read."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

import warnings
from collections.abc import Callable
from copy import deepcopy
from decimal import Decimal
from fractions import Fraction
from numbers import Rational
from typing import Any

from cobra import Assignment, CobraError, InputError, Instance
from cobra.scores import Exact, exact, split_score
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import one_of, public, require
from verify.api.judged import Judged, judged, require_authors, require_enough_agents, with_remarks
from verify.errors import CobraWarning
from verify.formats.exports import FORMATS, Format, export, not_by_address
from verify.support.deadline import silent
from verify.support.display import Block, Shown, read_only, refuse_change
from verify.support.text_tables import Table
from verify.support.words import counted, listed

MAX_PAPERS_SHOWN = 20


class _Reviewers(list[str]):
    """One paper's reviewers, as a list that refuses changes."""


read_only(_Reviewers)


class Assigned(Shown, dict[str, list[str]]):
    """A valid assignment, as `assign` returns it: a read-only dict from each paper's id to a list of its reviewers'
    ids.

    It compares and serialises as a plain dict of lists does. Any attempt to change it raises `TypeError`.

    Parameters (only `assign` calls the constructor):
        assignment: The reviewers of each paper.
        instance: The conference that the assignment is for, which `export` needs.

    Attributes:
        algorithm: The name of the algorithm that made the assignment.
        notes: Remarks on the assignment, such as whether core-optimal proved it to be the best.
        warnings: Anything about the input that could make the assignment unfit for the real conference.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> assignment = verify.assign(conference, "tpms")
        >>> assignment["auctions"], assignment.algorithm
        (['cy'], 'tpms')
    """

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

    __setattr__ = refuse_change

    def to_dict(self) -> Assignment:
        """Return a copy of the assignment as a plain dict of lists, which you can change."""
        return {paper: list(agents) for paper, agents in self.items()}

    def export(self, format: Format = "json") -> str:
        """Write the assignment in another tool's format, as `cobra-verify assign --format` does.

        Parameters:
            format: One of "json", "openreview", "hotcrp", "easychair", "cmt", "softconf" and "csv".

        Returns:
            The text of the file. Nothing is written to disk.
        """
        require("format", format, one_of(*FORMATS))
        if (tool := {"hotcrp": "HotCRP", "cmt": "CMT"}.get(format)) and (foreign := not_by_address(self)):
            message = f"{tool} knows papers by number and people by e-mail address, unlike {listed(foreign)}."
            warnings.warn(message, CobraWarning, stacklevel=2)
        return export(self._instance, self, format)

    def _blocks(self) -> list[Block]:
        rows = [[paper, ", ".join(agents)] for paper, agents in list(self.items())[:MAX_PAPERS_SHOWN]]
        headline = f"{self.algorithm}'s assignment of {counted(len(self), 'paper')}."
        more = [f"and {len(self) - MAX_PAPERS_SHOWN:,} more."] if len(self) > MAX_PAPERS_SHOWN else []
        return [headline, Table(["Paper", "Reviewers"], rows), *more, *self.notes]


class NoAssignmentError(CobraError):
    """Raised by `assign` when the algorithm gave no valid assignment, or core-optimal found none in the core.

    Attributes:
        verdict: "invalid" if the algorithm failed or its assignment is invalid, "empty-core" if no assignment is in
            the core (and meets the `floor`), or "undecided" if core-optimal ran out of time.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> try:
        ...     verify.assign(conference, lambda instance: {})
        ... except verify.NoAssignmentError as error:
        ...     print(error.verdict)
        invalid
    """

    def __init__(self, message: str, data: dict[str, Any]) -> None:
        super().__init__(message, data)
        self.verdict: str = data["verdict"]

    def __str__(self) -> str:
        return str(self.args[0])

    def to_dict(self) -> dict[str, Any]:
        """Return the failure as plain data, in the form that `cobra-verify assign --json` prints."""
        return deepcopy(dict(self.args[1]))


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
    """Run an algorithm on a conference, and return its assignment after checking that the assignment is valid.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        algorithm: The algorithm to run. It is a built-in name ("cobra", "cobra-printed", "tpms", "pr4a",
            "pr4a-first-round" or "core-optimal"), "module:function", "path.py:function", or a function from an
            instance to an assignment.
        seed: A seed from which the algorithm breaks its ties at random. By default it always takes the first option.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        time_limit: Only for "core-optimal": the seconds to search. The default is 0.4 for each paper, and at least
            45.
        floor: Only for "core-optimal": the least total score that the reviewers of each paper must have.
        gap: Only for "core-optimal": stop once the total score is within this share, such as 0.001, of its upper
            bound.
        progress: A function, such as `print`, that "core-optimal" calls with a line of text as the search advances.

    Returns:
        An `Assigned`, which is a read-only dict from each paper's id to its reviewers' ids. Use `check` to learn
        whether it is in the core.

    Raises:
        verify.NoAssignmentError: The algorithm gave no valid assignment.
        cobra.OutsideModelError: The algorithm does not take this kind of instance. For example, "cobra" takes no
            co-authors or conflicts.
        cobra.InputError: An argument is unusable, or some paper has too few eligible reviewers.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> verify.assign(conference, "tpms").to_dict()
        {'auctions': ['cy'], 'bargaining': ['di'], 'clustering': ['ann'], 'diffusion': ['bo']}
    """
    is_core_optimal = algorithm == "core-optimal"
    if not is_core_optimal and (time_limit is not None or floor is not None or gap):
        raise InputError("--time-limit, --floor and --gap are for --algorithm core-optimal. Leave them out.")
    require_enough_agents(instance)
    if not is_core_optimal:
        made = judged(instance, None, algorithm, seed, run_timeout)
        name = made.algorithm.name if made.algorithm else ""
        if made.failure:
            message = "\n  ".join([f"{name} gave no valid assignment:", *made.failure.details])
            raise NoAssignmentError(message, {"verdict": "invalid", "faults": list(made.failure.details)})
        return Assigned(made.assignment, instance, name, made.notes, made.warnings)

    from verify.algorithms.core_optimal import core_optimal, describe_optimum, optimum_dict  # OR-Tools loads slowly.

    require_authors(instance)
    least = None if floor is None else _exact(floor)
    found = core_optimal(instance, floor=least, gap=gap, time_limit=time_limit, progress=progress or silent)
    account = describe_optimum(found, floored=least is not None)
    if found.status in ("empty", "undecided") or found.assignment is None:
        raise NoAssignmentError(account, optimum_dict(found))
    made = with_remarks(instance, Judged(found.assignment, None, (account,)))
    return Assigned(made.assignment, instance, "core-optimal", made.notes, made.warnings)


def _exact(floor: Any) -> Exact:
    """Return `floor`, the least score that each paper must get, as an exact number.

    A float stands for its shortest decimal form.
    """
    if isinstance(floor, Rational):
        return Fraction(int(floor.numerator), int(floor.denominator))
    nearest, long = split_score(floor, "--floor")
    return exact(nearest) if long is None else Fraction(long)
