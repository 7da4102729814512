"""Putting the obligations to z3."""

from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Literal

from verify.checks.smt_tools import Solver
from verify.errors import UndecidedError
from verify.proof.kernel import Obligation
from verify.runtime.deadline import Deadline

SECONDS = 10  # for one obligation. Those that hold take milliseconds


@dataclass(frozen=True)
class Checked:
    name: str
    answer: Literal["unsat", "sat", "unknown"]
    """Only `unsat` discharges it. `sat` means that this step fails, and not that the theorem is false."""


def checked(
    obligations: Iterable[Obligation], deadline: Deadline, seed: int = 0, each: float = SECONDS
) -> Iterator[Checked]:
    for obligation in obligations:
        question = obligation.smtlib().removesuffix("(check-sat)\n")
        try:
            with closing(Solver(deadline.within(each), seed)) as solver:
                answer: Literal["unsat", "sat", "unknown"] = "unsat" if solver.solve([question]) is None else "sat"
        except UndecidedError:
            answer = "unknown"
        yield Checked(obligation.name, answer)
