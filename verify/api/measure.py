"""`verify.measure`."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any, Literal

from cobra import InputError, Instance
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import PathLike, public
from verify.api.judged import Given, judged, require_authors, require_enough_agents
from verify.checks import measures
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE
from verify.checks.measures import MEASURES, OF_COALITIONS, Bounds, Factor, plain_bounds, require_non_negative
from verify.checks.verdict import Verdict, explained, leaving_table, some_of, warning_lines, witness_blocks
from verify.claims.targets import refutation
from verify.support.display import Block, Shown
from verify.support.text_tables import Table

TITLES = {
    "usw": ("USW", "mean paper score"),
    "esw": ("ESW", "least paper score"),
    "alpha": ("α", "the most by which a whole coalition can multiply its scores"),
    "largest_coalition": ("Largest coalition", "the most members in a blocking coalition"),
}


@dataclass(frozen=True, repr=False, kw_only=True)
class Measures(Shown):
    """A measure is None if it was not asked for or is not settled, or if the assignment is invalid."""

    usw: float | None = None
    esw: float | None = None
    alpha: float | None = None
    """Infinite if it is unbounded."""
    largest_coalition: int | None = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """What is proven of each measure that time left unsettled."""
    verdict: Literal["invalid"] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    """Where a violation was stored."""
    _data: dict[str, Any]
    _shown: list[Block]

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return deepcopy(self._data) | {"warnings": list(self.warnings)}

    def _headline(self) -> str:
        figures = (f"{name}={getattr(self, name)}" for name in MEASURES if name in self._data)
        return ", ".join(figures) or super()._headline()

    def _blocks(self) -> list[Block]:
        return self._shown + warning_lines(self.warnings)


@public()
def measure(
    instance: Instance,
    assignment: Given = None,
    *,
    algorithm: AlgorithmLike | None = None,
    only: str | Collection[str] = MEASURES,
    time_limit: float | None = None,
    seed: int | None = None,
    run_timeout: float | None = None,
    store: PathLike | None = None,
) -> Measures:
    """Welfare, and how badly the core is violated under `additive` (the paper's Section 4).

    The time limit covers all the measures together. `store` is a folder for a violation.
    """
    names = _known(only)
    require_enough_agents(instance)
    if any(name in OF_COALITIONS for name in names):
        require_authors(instance)
    if "alpha" in names:
        require_non_negative(instance)
    subject = judged(instance, assignment, algorithm, seed, run_timeout)
    if subject.failure:
        verdict = explained(Verdict("invalid", "additive", "auto", faults=subject.failure.details), instance, {})
        account = subject.account(subject.failure, store, "measure")
        return Measures(verdict="invalid", _data=verdict.to_dict(), _shown=verdict._blocks(), **account)
    found = measures.measure(instance, subject.assignment, names, time_limit)
    data = _as_json(instance, found)
    shown: list[Block] = [measures_table(found)]
    if witness := data["witnesses"].get("alpha"):
        leaving = leaving_table(instance, subject.assignment, witness["deviation"])
        shown += ["The witness for α, rechecked exactly:", *witness_blocks(witness["coalition"], leaving)[1:]]
    if witness := data["witnesses"].get("largest_coalition"):
        shown.append(f"The largest coalition found: {some_of(witness['coalition'])}")
    verdicts = (Verdict("blocked", "additive", "auto", **witness) for witness in data["witnesses"].values())
    blocked = next((refutation(instance, subject.assignment, verdict) for verdict in verdicts), None)
    return Measures(
        **{name: _number(data[name]) for name in found},
        bounds={name: (_number(low), _number(high)) for name, (low, high) in data["bounds"].items()},
        _data=data,
        _shown=shown,
        **subject.account(blocked, store, "measure"),
    )


def _known(only: str | Collection[str]) -> list[str]:
    names = [
        word.strip().lower().replace("-", "_")
        for entry in ([only] if isinstance(only, str) else only)
        for word in entry.split(",")
    ]
    for unknown in (name for name in names or [""] if name not in MEASURES):
        raise InputError(f"unknown measure {unknown!r}. Use any of {', '.join(MEASURES)}.")
    return names


def _number(plain: Any) -> Any:
    return inf if plain == "unbounded" else plain


def _as_json(instance: Instance, found: Mapping[str, Bounds]) -> dict[str, Any]:
    case = Case(instance, (), ADDITIVE)
    plain = {name: plain_bounds(bounds, is_alpha=name == "alpha") for name, bounds in found.items()}
    return {name: plain[name][0] if b.settled else None for name, b in found.items()} | {
        "bounds": {name: plain[name] for name, b in found.items() if not b.settled},
        "exact": {name: str(b.low) for name, b in found.items() if b.settled and b.low != inf},
        "witnesses": {
            name: {
                "coalition": [instance.agents[a] for a in case.coalition(b.witness)],
                "deviation": case.best_first(b.witness),
            }
            for name, b in found.items()
            if b.witness
        },
    }


def measures_table(found: Mapping[str, Bounds]) -> Table:
    rows = []
    for name, bounds in found.items():
        low, high = _figure(name, bounds.low), _figure(name, bounds.high)
        rows.append([TITLES[name][0], low if bounds.settled else f"undecided: from {low} to {high}", TITLES[name][1]])
    return Table(["Measure", "Value", "Meaning"], rows)


def _figure(name: str, value: Factor) -> str:
    if value > 1e300:
        return "unbounded" if value == inf else "over 1e300"
    text = f"{float(value):.6g}"
    # Rounding must not make a blocked assignment read as in the core.
    return f"1 + {float(value - 1):.3g}" if name == "alpha" and text == "1" and value != 1 else text
