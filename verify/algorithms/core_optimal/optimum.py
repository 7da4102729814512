"""The result of `core-optimal`, in words and as JSON."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from cobra import Assignment
from cobra.scores import Exact
from verify.checks.alpha import Bounds
from verify.checks.measures import plain_bounds
from verify.checks.verdict import deviation_lines
from verify.report.words import number


@dataclass(frozen=True)
class CoreOptimum:
    status: Literal["optimal", "in-core", "empty", "undecided"]
    assignment: Assignment | None
    """Certified in the core under the first two statuses. Otherwise the one of least α, as an offer."""
    total: Exact | None
    bound: Exact
    """No assignment in the core has a greater total."""
    rounds: int
    alpha: Bounds | None = None
    least_alpha: bool = False
    """No valid assignment has a smaller α."""
    deviations: list[Assignment] = field(default_factory=list)
    """If the core is empty: deviations of which at least one blocks each valid assignment."""


def describe_optimum(found: CoreOptimum, *, floored: bool) -> str:
    among = " that meets the floor" if floored else ""
    if found.status == "optimal":
        return (
            f"In the core under additive, with a total of {number(found.total or 0)}. None in the core{among} has more."
        )
    if found.status == "in-core":
        gap = Fraction(found.bound - (found.total or 0)) / (abs(Fraction(found.bound)) or 1)
        return (
            f"In the core under additive, with a total of {number(found.total or 0)}. It is not proven best: "
            f"the bound is {float(found.bound):.10g}, a gap of {100 * float(gap):.3g}%."
        )
    lines = ["Undecided: time ran out before any assignment was certified in the core, or ruled out."]
    if found.status == "empty":
        lines = [f"No valid assignment{among} is in the core under additive. As z3 confirms, one of these blocks each:"]
        lines += deviation_lines(found.deviations)
    if found.assignment and found.alpha:
        low, high = plain_bounds(found.alpha)
        size = f"{low}" if found.alpha.settled else f"from {low} to {high}"
        lines.append(
            f"Offered instead: the assignment of least α{'' if found.least_alpha else ' seen'}, which is {size}."
        )
    elif found.assignment:
        lines.append("Offered instead: the first assignment seen. With negative scores α is undefined.")
    return "\n".join(lines)


def optimum_dict(found: CoreOptimum) -> dict[str, Any]:
    """For when nothing is certified. The offer has its own key, so that it cannot pass for a result."""
    alpha = found.alpha
    return {
        "verdict": "empty-core" if found.status == "empty" else "undecided",
        "deviations": found.deviations,
        "offered": found.assignment,
        "alpha": plain_bounds(alpha)[0] if alpha and alpha.settled else None,
        "alpha_bounds": plain_bounds(alpha) if alpha else None,
        "least_alpha": found.least_alpha,
    }
