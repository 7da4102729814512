"""`verify.measure`, which gives an assignment's welfare and says how badly it violates the core."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

from collections.abc import Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from math import inf
from pathlib import Path
from typing import Any, Literal

from cobra import InputError, Instance
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import PathLike, public
from verify.api.judged import AssignmentLike, judged, require_authors, require_enough_agents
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
"""The title of each measure in the printed table, and what the measure means."""


@dataclass(frozen=True, repr=False, kw_only=True)
class Measures(Shown):
    """The result of `measure`: an assignment's welfare, and how badly the assignment violates the core.

    A paper's score is the sum of its reviewers' scores. A measure is None if it was not asked for, if time ran out
    before it was settled, or if the assignment is invalid.

    Attributes:
        usw: The utilitarian social welfare, which is the mean score of a paper.
        esw: The egalitarian social welfare, which is the least score of any paper.
        alpha: The largest factor by which every member of some coalition could multiply her score by leaving. It is
            1 in the core, and `math.inf` if it is unbounded.
        largest_coalition: The most members in any blocking coalition. It is 0 in the core.
        bounds: The proven lower and upper bound, by the measure's name, of each measure that is not settled.
        verdict: "invalid" if the algorithm failed or the assignment is invalid, and otherwise None.
        notes: Remarks on how the assignment was read and where a violation was stored.
        warnings: Anything about the input that could change the result or make it meaningless, and any failure to
            store a file.
        path: The file in which a violation was stored, or None.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> measures = verify.measure(conference, algorithm="tpms", only=["usw", "esw"])
        >>> measures.usw, measures.esw, measures.alpha
        (0.675, 0.4, None)
    """

    usw: float | None = None
    esw: float | None = None
    alpha: float | None = None
    largest_coalition: int | None = None
    bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    verdict: Literal["invalid"] | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    _data: dict[str, Any]
    """The result in its JSON form, without the warnings."""
    _shown: list[Block]
    """The paragraphs and tables that describe the result, without the warnings."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, in the form that `cobra-verify measure --json` prints."""
        return deepcopy(self._data) | {"warnings": list(self.warnings)}

    def _headline(self) -> str:
        figures = (f"{name}={getattr(self, name)}" for name in MEASURES if name in self._data)
        return ", ".join(figures) or super()._headline()

    def _blocks(self) -> list[Block]:
        return self._shown + warning_lines(self.warnings)


@public()
def measure(
    instance: Instance,
    assignment: AssignmentLike = None,
    *,
    algorithm: AlgorithmLike | None = None,
    only: str | Collection[str] = MEASURES,
    time_limit: float | None = None,
    seed: int | None = None,
    run_timeout: float | None = None,
    store: PathLike | None = None,
) -> Measures:
    """Measure an assignment's welfare, and how badly it violates the core, as in the paper's Section 4.

    All the measures add up scores, as the "additive" extension does. A ranking counts as Borda scores.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        assignment: A mapping from each paper's id to its reviewers' ids, a 0/1 matrix of papers by agents, or the
            path of a file. If both this and `algorithm` are left out, the assignment that `load` read is used.
        algorithm: An algorithm to run, whose result is measured in place of `assignment`. It is a built-in name
            ("cobra", "cobra-printed", "tpms", "pr4a", "pr4a-first-round" or "core-optimal"), "module:function",
            "path.py:function", or a function from an instance to an assignment.
        only: The measure or measures to compute, out of "usw", "esw", "alpha" and "largest_coalition". `Measures`
            defines them.
        time_limit: The seconds for all the measures together, after which an unsettled measure is given as bounds.
            By default there is no limit.
        seed: A seed from which the algorithm breaks its ties at random. By default it always takes the first option.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        store: A folder in which to store a violation, together with the whole instance. By default nothing is
            stored.

    Returns:
        A `Measures`, with an attribute for each measure.

    Raises:
        cobra.InputError: An argument or file is unusable, or "alpha" is asked for and some score is negative.
        cobra.OutsideModelError: The algorithm does not take this kind of instance.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> measures = verify.measure(conference, algorithm="tpms")
        >>> measures.alpha, measures.largest_coalition
        (1.2, 2)
    """
    names = _measure_names(only)
    require_enough_agents(instance)
    if any(name in OF_COALITIONS for name in names):
        require_authors(instance)
    if "alpha" in names:
        require_non_negative(instance)
    subject = judged(instance, assignment, algorithm, seed, run_timeout)
    if subject.failure:
        verdict = explained(Verdict("invalid", "additive", "auto", faults=subject.failure.details), instance, {})
        account = subject.store_and_report(subject.failure, store, "measure")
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
        **subject.store_and_report(blocked, store, "measure"),
    )


def _measure_names(only: str | Collection[str]) -> list[str]:
    """Return the names of the measures that `only` asks for, or raise `InputError` if a name is unknown."""
    text = only if isinstance(only, str) else ",".join(only)
    names = [word.strip().lower().replace("-", "_") for word in text.split(",")]
    if unknown := [name for name in names if name not in MEASURES]:
        raise InputError(f"unknown measure {unknown[0]!r}. Use any of {', '.join(MEASURES)}.")
    return names


def _number(plain: Any) -> Any:
    """Return a measure's JSON value as a Python number, in which "unbounded" is infinity."""
    return inf if plain == "unbounded" else plain


def _as_json(instance: Instance, found: Mapping[str, Bounds]) -> dict[str, Any]:
    """Return the measures in their JSON form, with their bounds and the blocking coalitions that were found."""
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
    """Return a table with each measure's value, or its bounds if the value is not known exactly, and its meaning."""
    rows = []
    for name, bounds in found.items():
        low, high = _figure(name, bounds.low), _figure(name, bounds.high)
        rows.append([TITLES[name][0], low if bounds.settled else f"undecided: from {low} to {high}", TITLES[name][1]])
    return Table(["Measure", "Value", "Meaning"], rows)


def _figure(name: str, value: Factor) -> str:
    """Format the value of a measure to six significant digits."""
    if value > 1e300:
        return "unbounded" if value == inf else "over 1e300"
    text = f"{float(value):.6g}"
    # An alpha of 1 means that the assignment is in the core, so a value just above 1 must not be shown as 1.
    return f"1 + {float(value - 1):.3g}" if name == "alpha" and text == "1" and value != 1 else text
