"""The measures in words."""

from math import inf

from cobra import Assignment
from verify.checks.alpha import Bounds, Factor
from verify.checks.measures import Measures
from verify.report.tables import Table
from verify.report.verdicts import leaving_table
from verify.report.words import printable

TITLES = {
    "usw": ("USW", "mean paper score"),
    "esw": ("ESW", "least paper score"),
    "alpha": ("α", "the most by which a whole coalition can multiply its scores"),
    "largest_coalition": ("Largest coalition", "the most members in a blocking coalition"),
}


def _figure(name: str, value: Factor) -> str:
    if value > 1e300:
        return "unbounded" if value == inf else "over 1e300"
    text = f"{float(value):.6g}"
    # Rounding must not make a blocked assignment read as in the core.
    return f"1 + {float(value - 1):.3g}" if name == "alpha" and text == "1" and value != 1 else text


def _value(name: str, bounds: Bounds) -> str:
    low, high = _figure(name, bounds.low), _figure(name, bounds.high)
    return low if bounds.settled else f"undecided: from {low} to {high}"


def measures_table(measures: Measures) -> Table:
    rows = [[TITLES[name][0], _value(name, bounds), TITLES[name][1]] for name, bounds in measures.bounds.items()]
    return Table(["Measure", "Value", "Meaning"], rows)


def describe_measures(measures: Measures, assignment: Assignment) -> str:
    parts, witnesses = [measures_table(measures).text()], measures.to_dict()["witnesses"]
    if "alpha" in witnesses:
        table = leaving_table(measures.case.instance, assignment, witnesses["alpha"]["deviation"])
        parts.append(f"The witness for α, rechecked exactly:\n\n{table.text()}")
    if "largest_coalition" in witnesses:
        parts.append(
            printable(f"The largest coalition found: {', '.join(witnesses['largest_coalition']['coalition'])}")
        )
    return "\n\n".join(parts)
