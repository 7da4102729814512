"""Means over runs, of which some may be known only within bounds.

The paper's three tables. A run that time left undecided counts with the bounds that it proved.
"""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from math import ceil, floor, inf, nextafter, sqrt
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

from verify.checks.measures import MEASURES
from verify.support.display import Block, Shown
from verify.support.text_tables import Table
from verify.support.words import counted
from verify.version import VERSION

Span = Sequence[float]
"""The least and the most that one run's figure can be."""
NO, YES, EITHER = (0, 0), (1, 1), (0, 1)


@dataclass(frozen=True)
class Mean:
    mean: float | None
    """Over the runs whose figure is settled, unless the bounds of the others rule that mean out."""
    error: float | None
    """The standard error."""
    runs: int
    low: float | None = None
    high: float | None = None
    """Proven bounds on the mean over all runs. None if there is no such bound."""

    @classmethod
    def of(cls, spans: Sequence[Span]) -> "Mean":
        known = [float(low) for low, high in spans if low == high]
        error = stdev(known) / sqrt(len(known)) if len(known) > 1 else None
        low, high = (_mean([span[end] for span in spans]) for end in (0, 1))
        mean = _mean(known)
        if mean is not None and low is not None and high is not None and not low <= mean <= high:
            mean = error = None
        return cls(mean, error, len(known), low, high)

    def text(self, places: int = 3, *, percent: bool = False, special: Sequence[float] = ()) -> str:
        """The mean if every run is settled, and otherwise its bounds. Nothing is rounded to a `special` value."""
        scale, unit = (100, "%") if percent else (1, "")

        def shown(value: float, toward: int = 0) -> str:
            steps = round(value * scale * 10**places, 6)
            rounded = (floor, round, ceil)[toward + 1](steps) / 10**places if abs(steps) < 1e15 else value * scale
            for near in (near for near in special if rounded == near * scale and value != near):
                gap = f"{abs(value - near) * scale:.2g}"
                return f"{near * scale:g} {'+' if value > near else '-'} {gap}" if near else gap
            return f"{rounded:.{places}f}"

        if self.low is None:
            return "none"
        if self.low == self.high:
            return shown(self.low) + (f" ± {self.error * scale:.{places}f}" if self.error is not None else "") + unit
        if self.high is None:
            return f"{shown(self.low, -1)}{unit} or more"
        return f"{shown(self.low, -1)} to {shown(self.high, 1)}{unit}"


def _mean(values: Sequence[float]) -> float | None:
    if not values or inf in values:
        return None
    mean = fmean(values) if max(map(abs, values)) < 1e300 else sum(value / len(values) for value in values)
    return max(mean, nextafter(1, 2)) if min(values) == 1 < max(values) else mean  # an α of 1 means in the core


def mean_where_bounded(alphas: Sequence[Span]) -> Mean:
    """α*. A run that may or may not be bounded can raise it without limit, or lower it."""
    bounded = [span for span in alphas if span[1] < inf]
    found, lows = Mean.of(bounded), [low for low, _ in bounded]
    open_ended = sorted(low for low, high in alphas if low < high == inf)
    for low in open_ended:
        lows += [low] if not lows or low < (_mean(lows) or 0) else []
    return replace(found, low=_mean(lows), high=None) if open_ended else found


@dataclass(frozen=True)
class Result:
    algorithm: str
    run: int | None
    """None for the whole conference."""
    bounds: dict[str, list[float]]
    """Low and high for each measure. It is empty if the algorithm did not finish."""
    failure: str | None = None
    """How it crashed, hung or gave no valid assignment."""
    declined: str | None = None
    path: Path | None = None
    """Where the sample of a failure was stored."""

    def value(self, name: str) -> float | None:
        low, high = self.bounds.get(name, (0, inf))
        return low if low == high else None

    @property
    def blocked(self) -> Span:
        (low, high), (fewest, most) = (self.bounds[name] for name in MEASURES[2:])
        return YES if low > 1 or fewest else NO if high == 1 or not most else EITHER

    @property
    def unbounded(self) -> Span:
        low, high = self.bounds["alpha"]
        return YES if low == inf else NO if high < inf else EITHER


@dataclass(frozen=True)
class Summary:
    algorithm: str
    runs: int
    usw: Mean
    esw: Mean
    unbounded: Mean
    alpha_star: Mean
    cv_pr: Mean
    largest_coalition: Mean
    coalition_bounds: list[float]
    """The mean of the proven bounds, which holds the mean over all runs, decided or not."""
    whole: dict[str, float | None]
    failed: int = 0
    declined: int = 0
    timed_out: int = 0
    """Of the samples. No figure includes these, the declined or the failed ones."""
    alpha_undecided: int = 0

    @property
    def assigned(self) -> int:
        return self.runs - self.failed - self.declined - self.timed_out

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def summarise(results: Sequence[Result]) -> list[Summary]:
    summaries = []
    for name in dict.fromkeys(result.algorithm for result in results):
        own = [result for result in results if result.algorithm == name]
        runs = [result for result in own if result.run is not None]
        done = [run for run in runs if run.bounds]
        usw, esw, alphas, sizes = ([run.bounds[measure] for run in done] for measure in MEASURES)
        summaries.append(
            Summary(
                name,
                len(runs),
                usw=Mean.of(usw),
                esw=Mean.of(esw),
                unbounded=Mean.of([run.unbounded for run in done]),
                alpha_star=mean_where_bounded(alphas),
                cv_pr=Mean.of([run.blocked for run in done]),
                largest_coalition=Mean.of(sizes),
                coalition_bounds=[fmean(ends) for ends in zip(*sizes, strict=True)],
                whole={key: result.value(key) for result in own if result.run is None for key in MEASURES[:2]},
                failed=sum(run.failure is not None for run in runs),
                declined=sum(run.declined is not None for run in runs),
                timed_out=sum(not run.bounds and run.failure is None and run.declined is None for run in runs),
                alpha_undecided=sum(low != high for low, high in alphas),
            )
        )
    return summaries


TITLES = {
    "core": "Welfare and core violation on samples (mean ± standard error, or bounds)",
    "welfare": "Welfare without subsampling",
    "coalitions": "Largest blocking coalition on samples",
    "failures": "Samples without an assignment, which no figure includes",
}


def tables(summaries: Sequence[Summary]) -> dict[str, Table]:
    core, welfare, coalitions = [], [], []
    for s in summaries:
        unbounded, blocked = (share.text(0, percent=True, special=(0, 1)) for share in (s.unbounded, s.cv_pr))
        violation = unbounded, s.alpha_star.text(special=(1,)), blocked, str(s.alpha_undecided)
        core.append([s.algorithm, s.usw.text(), s.esw.text(), *violation])
        if s.whole:
            welfare.append([s.algorithm, *("none" if v is None else f"{v:.3f}" for v in s.whole.values())])
        size = s.largest_coalition
        decided = "biased" if size.runs and size.mean is None else replace(size, low=size.mean, high=size.mean).text(2)
        span = replace(size, error=None).text(2)
        coalitions.append([s.algorithm, decided, str(s.assigned - size.runs), span])
    failures = [
        [s.algorithm, *map(str, (s.runs, s.failed, s.declined, s.timed_out))] for s in summaries if s.assigned < s.runs
    ]
    found = {
        "core": Table(["Algorithm", "USW", "ESW", "Unbounded α", "α*", "CV-Pr", "α undecided"], core),
        "welfare": Table(["Algorithm", "USW", "ESW"], welfare),
        "coalitions": Table(["Algorithm", "Decided runs", "Undecided", "All runs, proven"], coalitions),
        "failures": Table(["Algorithm", "Samples", "Failed", "Declined", "Timed out"], failures),
    }
    return {name: table for name, table in found.items() if table.rows}


def runs_table(results: Sequence[Result]) -> Table:
    """Every figure behind the means. Low and high are equal where a measure is settled."""
    header = ["algorithm", "run", *(f"{name}_{end}" for name in MEASURES for end in ("low", "high"))]
    rows = [
        [
            r.algorithm,
            "whole" if r.run is None else str(r.run),
            *(str(e) for n in MEASURES for e in r.bounds.get(n, ("", ""))),
        ]
        for r in results
    ]
    return Table(header, rows)


@dataclass(frozen=True, repr=False, kw_only=True)
class Experiment(Shown):
    papers: int
    sample: int
    runs: int
    algorithms: tuple[Summary, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _counts: str
    _results: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        algorithms = [summary.to_dict() for summary in self.algorithms]
        sizes = {"papers": self.papers, "sample": self.sample, "runs": self.runs}
        return sizes | {"algorithms": algorithms, "failures": list(self.failures)}

    @property
    def failures(self) -> tuple[dict[str, Any], ...]:
        """Each with its `algorithm`, `run` (None for the whole conference), `reason` and any stored `path`."""
        return tuple(
            {"algorithm": r.algorithm, "run": r.run, "reason": r.failure, "path": r.path and str(r.path)}
            for r in self._results
            if r.failure
        )

    def _title(self) -> str:
        return f"{counted(self.runs, 'sample')} of {self.sample} from {counted(self.papers, 'paper')}"

    def _files(self) -> dict[str, str]:
        made = tables(self.algorithms)
        latex = [f"% Made by cobra-verify {VERSION}\n", *(f"% {TITLES[n]}\n{t.latex()}\n" for n, t in made.items())]
        sheets = made | {"runs": runs_table(self._results)}
        return {f"{name}.csv": table.csv() for name, table in sheets.items()} | {"tables.tex": "\n".join(latex)}

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [f"{self._title()}, {self._counts}", *self.notes, ""]
        for name, table in tables(self.algorithms).items():
            # The paper's first table is too wide for a terminal.
            blocks += [
                TITLES[name],
                *([table.columns(0, 1, 2), table.columns(0, 3, 4, 5, 6)] if name == "core" else [table]),
            ]
        firsts = {
            (result.algorithm, bool(result.failure)): result
            for result in reversed(self._results)
            if result.failure or result.declined
        }
        for result in reversed(firsts.values()):
            place = "the whole conference" if result.run is None else f"sample {result.run}"
            what = (
                f"failed on {place}. It broke {result.failure}"
                if result.failure
                else f"declined {place}: {result.declined}"
            )
            blocks.append(f"{result.algorithm} {what.rstrip('.')}.")
        if failures := self.failures:
            kept = f"Each failure is stored, as is {failures[0]['path']}, and `replay --algorithm` runs it again."
            blocks.append(kept if failures[0]["path"] else "Give --store DIR to keep the samples that failed.")
        return blocks
