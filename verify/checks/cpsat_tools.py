"""Helpers for using CP-SAT safely: large weights give no false INFEASIBLE, and Ctrl-C still interrupts the program.

A row is one linear constraint of a model, and its terms are pairs of a weight and a 0/1 variable.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from itertools import count
from typing import Any

from ortools.sat.python import cp_model

from cobra.scores import Exact
from verify.errors import HarnessError
from verify.support.deadline import Deadline, interruptibly

Variable = Any
Terms = Sequence[tuple[Exact, Variable]]

ROW_LIMIT = 2**29
"""The largest safe sum of one constraint's weights. CP-SAT has wrongly said INFEASIBLE with weights from 2**32."""


def solve(
    model: Any, deadline: Deadline, on_bound: Callable[[float], None] | None = None, **parameters: Any
) -> tuple[Any, Any]:
    """Solve the model, and return the solver and its status. Read values only after OPTIMAL or FEASIBLE."""
    solver = cp_model.CpSolver()
    solver.best_bound_callback = on_bound
    safe = {"num_workers": 1, "presolve_inclusion_work_limit": 0, "catch_sigint_signal": False}
    for name, value in (safe | {"max_time_in_seconds": deadline.left()} | parameters).items():
        setattr(solver.parameters, name, value)
    status = interruptibly(lambda: solver.solve(model), solver.stop_search)
    if status == cp_model.MODEL_INVALID:
        raise HarnessError(f"CP-SAT refused the model: {model.validate()}")
    return solver, status


def portfolio() -> Iterator[dict[str, Any]]:
    """Yield CP-SAT settings to try in turn, each with twice the effort of the last.

    The settings alternate between pure SAT and full linear programming, as each stalls where the other is quick.
    """
    for attempt in count():
        effort = 0.5 * 2 ** min(attempt, 40)
        yield {"linearization_level": 2 * (attempt % 2), "max_deterministic_time": effort, "random_seed": attempt}


def weighted(terms: Sequence[tuple[int, Variable]]) -> Any:
    """Return CP-SAT's expression for the sum of each weight times its variable."""
    return cp_model.LinearExpr.weighted_sum([variable for _, variable in terms], [weight for weight, _ in terms])


def total(variables: Sequence[Variable]) -> Any:
    """Return CP-SAT's expression for the sum of the variables."""
    return cp_model.LinearExpr.sum(list(variables))


def fitting_scale(terms: Terms, grain: int) -> Exact:
    """Return the factor by which to scale a constraint's weights for CP-SAT.

    It is `grain`, their common denominator, unless their sizes would then sum to more than the safe `ROW_LIMIT`.
    """
    size = sum(max(weight, -weight) for weight, _ in terms)
    return grain if size * grain <= ROW_LIMIT else Fraction(ROW_LIMIT) / size


def rounded_up(terms: Terms, grain: int) -> list[tuple[int, Variable]]:
    """Scale a constraint's weights to a size safe for CP-SAT, and round them up so that no sum is underestimated."""
    scale = fitting_scale(terms, grain)
    return [(math.ceil(weight * scale), variable) for weight, variable in terms]


def common_denominator(terms: Terms) -> int:
    return math.lcm(*(weight.denominator for weight, _ in terms))


def add_exact(model: Any, terms: Terms, when: Variable, *, strict: bool) -> None:
    """Require, if `when` is true, that the weighted sum is above 0 (if `strict`) or at least 0, with no rounding.

    The weights are split into digits and added with carries, so that each constraint has small weights however many
    digits they had.
    """
    scale = common_denominator(terms)
    rest = [(int(weight * scale), variable) for weight, variable in terms] + [(-int(strict), when)]
    base = max(2, ROW_LIMIT // (2 * len(rest)))
    carry: Variable = 0
    while any(abs(weight) > base for weight, _ in rest):
        onward = model.new_int_var(0, len(rest), "")
        model.add(base * onward <= weighted([(weight % base, x) for weight, x in rest]) + carry)
        rest, carry = [(weight // base, x) for weight, x in rest], onward
    model.add(weighted(rest) + carry >= 0).only_enforce_if(when)


def add_implied(model: Any, terms: Sequence[tuple[int, Variable]], size: int, need: int, when: Variable) -> None:
    """Add redundant constraints that speed up CP-SAT, and that follow from a count and a weighted sum together.

    They hold if, whenever `when` is true, exactly `size` of the variables are true and weigh at least `need` in all.
    The terms must come heaviest first. CP-SAT does not combine the count and the weight by itself. With these
    constraints it settles in a tenth of a second cases that it could not settle in fifteen seconds.
    """
    weights, variables = [weight for weight, _ in terms], [variable for _, variable in terms]
    for j in range(1, min(size, len(terms))):
        # At least j of the true variables must come before index `end`. Otherwise even the heaviest choice of `size`
        # variables would weigh less than `need`.
        places = range(j - 1, len(terms) - size + j)
        end = next((at for at in places if sum(weights[: j - 1] + weights[at : at + size - j + 1]) < need), len(terms))
        if end < len(terms):
            model.add(total(variables[:end]) >= j * when)
    floors = sorted({weight for weight in weights if size * weight < need}, reverse=True)
    for floor in {floors[at] for at in (0, 1, 3, 7, 15, len(floors) - 1) if 0 <= at < len(floors)}:
        rest = need - size * floor
        excess = [(min(weight - floor, rest), variable) for weight, variable in terms if weight > floor]
        if rest + sum(weight for weight, _ in excess) <= ROW_LIMIT:
            model.add(weighted(excess) >= rest * when)
