"""The result of an experiment: the mean of each measure over the runs, and the paper's three tables.

A run is one algorithm on one sample. A run's measure is settled if its proven lower and upper bounds are equal. If
time ran out before that, the run counts with its bounds. `verify.Measures` defines USW, ESW and α.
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
"""The proven lower and upper bound on one measure of one run."""
NO, YES, EITHER = (0, 0), (1, 1), (0, 1)
"""The answers to a yes-or-no question about one run, such as whether its assignment violates the core.

Each is a lower and an upper bound on a figure that is 1 for yes and 0 for no, so `EITHER` means unknown.
"""
TITLES = {
    "core": "Welfare and core violation on samples (mean ± standard error, or bounds)",
    "welfare": "Welfare without subsampling",
    "coalitions": "Largest blocking coalition on samples",
    "failures": "Samples without an assignment, which no figure includes",
}


@dataclass(frozen=True)
class Mean:
    """The mean of one measure over the runs, some of which may be known only within bounds."""

    mean: float | None
    """The mean over the runs whose value is known exactly.

    It is None if there are no such runs, or if it lies outside `low` to `high`, the bounds on the mean of all runs.
    """
    error: float | None
    """The standard error of `mean`, or None if there is no mean or only one run's value is known exactly."""
    runs: int
    """The number of runs in which the measure is known exactly, and not only within bounds."""
    low: float | None = None
    """A proven lower bound on the mean over all runs, or None if there is no finite bound."""
    high: float | None = None
    """A proven upper bound on the mean over all runs, or None if there is no finite bound."""

    @classmethod
    def of(cls, spans: Sequence[Span]) -> "Mean":
        """Compute the mean from each run's lower and upper bound."""
        known = [float(low) for low, high in spans if low == high]
        error = stdev(known) / sqrt(len(known)) if len(known) > 1 else None
        low, high = (_mean([span[end] for span in spans]) for end in (0, 1))
        mean = _mean(known)
        if mean is not None and low is not None and high is not None and not low <= mean <= high:
            mean = error = None
        return cls(mean, error, len(known), low, high)

    def text(self, places: int = 3, *, percent: bool = False, special: Sequence[float] = ()) -> str:
        """Format the mean if every run's value is known exactly, and otherwise the mean's lower and upper bound.

        A figure is never rounded to one of the `special` values, such as 0% blocked, which would change its meaning.
        """
        scale, unit = (100, "%") if percent else (1, "")

        def shown(value: float, toward: int = 0) -> str:
            """Format one figure, rounded down if `toward` is -1, up if it is 1, and to the nearest if it is 0."""
            steps = round(value * scale * 10**places, 6)
            rounded = (floor, round, ceil)[toward + 1](steps) / 10**places if abs(steps) < 1e15 else value * scale
            for near in special:
                if rounded == near * scale and value != near:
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
    """Return the mean of the values, or None if there are no values or one of them is infinite."""
    if not values or inf in values:
        return None
    mean = fmean(values) if max(map(abs, values)) < 1e300 else sum(value / len(values) for value in values)
    # The factor α by which a coalition can multiply its scores is 1 for an assignment in the core. If any run's α is
    # above 1, the mean must not round to 1, which would say that all are in the core.
    return max(mean, nextafter(1, 2)) if min(values) == 1 < max(values) else mean


def _mean_where_bounded(alphas: Sequence[Span]) -> Mean:
    """Return α*, the mean of α over the runs in which α is finite.

    α is the largest factor by which all members of some coalition can multiply their scores by leaving. A run whose α
    may or may not be finite could lower the mean, or raise it without limit.
    """
    bounded = [span for span in alphas if span[1] < inf]
    found, lows = Mean.of(bounded), [low for low, _ in bounded]
    open_ended = sorted(low for low, high in alphas if low < high == inf)
    for low in open_ended:
        if not lows or low < (_mean(lows) or 0):
            lows.append(low)
    return replace(found, low=_mean(lows), high=None) if open_ended else found


@dataclass(frozen=True)
class Result:
    """The outcome of one algorithm on one sample, or on the whole conference."""

    algorithm: str
    run: int | None
    """The number of the sample, or None for the whole conference."""
    bounds: dict[str, list[float]]
    """The lower and upper bound of each measure, by name. It is empty if the algorithm gave no valid assignment."""
    failure: str | None = None
    """How the algorithm crashed, hung or gave an invalid assignment, if it did."""
    declined: str | None = None
    """Why the algorithm declined the instance, if it did."""
    path: Path | None = None
    """The file in which the sample was stored after a failure, if it was stored."""

    def value(self, name: str) -> float | None:
        """Return a measure of the assignment, such as "usw", its mean paper score.

        Return None if the measure was not taken, or if only bounds on it were found.
        """
        low, high = self.bounds.get(name, (0, inf))
        return low if low == high else None

    @property
    def blocked(self) -> Span:
        """Whether a coalition blocks the assignment: `YES`, `NO`, or `EITHER` if time ran out before that was known."""
        (low, high), (fewest, most) = (self.bounds[name] for name in MEASURES[2:])
        return YES if low > 1 or fewest else NO if high == 1 or not most else EITHER

    @property
    def unbounded(self) -> Span:
        """Whether some authors who all score 0 could all gain by leaving, which makes their gain factor α infinite.

        The answer is `YES`, `NO`, or `EITHER` if it is unknown.
        """
        low, high = self.bounds["alpha"]
        return YES if low == inf else NO if high < inf else EITHER


@dataclass(frozen=True)
class Summary:
    """One algorithm's figures over all the samples. The means leave out failed, declined and timed-out runs."""

    algorithm: str
    runs: int
    """The number of samples."""
    usw: Mean
    esw: Mean
    unbounded: Mean
    """The share of samples in which a coalition can multiply its scores by an infinite factor α, from a score of 0."""
    alpha_star: Mean
    """The mean of α, the largest factor by which a coalition can multiply its scores, where α is finite."""
    cv_pr: Mean
    """The probability of a core violation: the share of samples in which a coalition blocks the assignment."""
    largest_coalition: Mean
    coalition_bounds: list[float]
    """A proven lower and upper bound on the mean size of the largest blocking coalition, over all samples."""
    whole: dict[str, float | None]
    """The mean (`usw`) and least (`esw`) paper score on the whole conference, or nothing if that was not run."""
    failed: int = 0
    """The number of samples on which the algorithm crashed, hung or gave an invalid assignment."""
    declined: int = 0
    """The number of samples that the algorithm refused as input that it does not support."""
    timed_out: int = 0
    """The number of samples on which the algorithm ran out of time."""
    alpha_undecided: int = 0
    """The number of samples for which α, the factor by which a coalition can gain, is known only within bounds."""

    @property
    def assigned(self) -> int:
        """The number of samples for which the algorithm gave a valid assignment."""
        return self.runs - self.failed - self.declined - self.timed_out

    def to_dict(self) -> dict[str, Any]:
        """Return the summary as plain data for JSON."""
        return asdict(self)


def summarise(results: Sequence[Result]) -> list[Summary]:
    """Return a summary of each algorithm's runs, in the order in which the algorithms first appear."""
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
                alpha_star=_mean_where_bounded(alphas),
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


def tables(summaries: Sequence[Summary]) -> dict[str, Table]:
    """Return the experiment's tables under the keys of `TITLES`, leaving out any table that has no rows."""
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


def _runs_table(results: Sequence[Result]) -> Table:
    """Return a table with the lower and upper bound of every measure in every run."""
    header = ["algorithm", "run", *(f"{name}_{end}" for name in MEASURES for end in ("low", "high"))]
    rows = []
    for result in results:
        ends = [str(end) for name in MEASURES for end in result.bounds.get(name, ("", ""))]
        rows.append([result.algorithm, "whole" if result.run is None else str(result.run), *ends])
    return Table(header, rows)


@dataclass(frozen=True, repr=False, kw_only=True)
class Experiment(Shown):
    """The result of `experiment`: each algorithm's welfare and core violation on samples of a conference.

    Attributes:
        papers: The number of papers in the conference after its reduction to single authors.
        sample: The number of papers in each sample.
        runs: The number of samples.
        algorithms: A summary for each algorithm. It has the label as `algorithm`, and the figures `usw`, `esw`,
            `largest_coalition`, `cv_pr` (the share of samples that are blocked), `unbounded` (the share with an
            unbounded α) and `alpha_star` (the mean α where it is bounded). Each figure has a `mean`, its standard
            `error`, and proven bounds `low` and `high`.
        notes: What the reduction to single authors changed, if the conference needed it.
        warnings: Messages about the checkpoint, and about samples that could not be stored.

    Example:
        >>> import verify
        >>> result = verify.experiment(verify.load(generate=12), algorithms=["cobra", "tpms"], sample=6, runs=2)
        >>> [summary.algorithm for summary in result.algorithms], result.failures
        (['cobra', 'tpms'], ())
    """

    papers: int
    sample: int
    runs: int
    algorithms: tuple[Summary, ...]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    _counts: str
    """The reviews per paper and the most reviews per reviewer, in the CoBRA paper's notation: "k_p = 3, k_a = 3"."""
    _results: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, in the form that `cobra-verify experiment --json` prints."""
        algorithms = [summary.to_dict() for summary in self.algorithms]
        sizes = {"papers": self.papers, "sample": self.sample, "runs": self.runs}
        return sizes | {"algorithms": algorithms, "failures": list(self.failures)}

    @property
    def failures(self) -> tuple[dict[str, Any], ...]:
        """The failed runs, each a dict of `algorithm`, `run` (None for the whole conference), `reason` and `path`."""
        return tuple(
            {"algorithm": r.algorithm, "run": r.run, "reason": r.failure, "path": r.path and str(r.path)}
            for r in self._results
            if r.failure
        )

    def _title(self) -> str:
        return f"{counted(self.runs, 'sample')} of {self.sample} from {counted(self.papers, 'paper')}"

    def _files(self) -> dict[str, str]:
        """Return the text of each CSV and LaTeX file that the experiment writes, by the file's name."""
        made = tables(self.algorithms)
        latex = [f"% Made by cobra-verify {VERSION}\n", *(f"% {TITLES[n]}\n{t.latex()}\n" for n, t in made.items())]
        sheets = made | {"runs": _runs_table(self._results)}
        return {f"{name}.csv": table.csv() for name, table in sheets.items()} | {"tables.tex": "\n".join(latex)}

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [f"{self._title()}, {self._counts}", *self.notes, ""]
        for name, table in tables(self.algorithms).items():
            # The table of welfare and core violation is too wide for a terminal, so it is shown in two parts.
            parts = [table.columns(0, 1, 2), table.columns(0, 3, 4, 5, 6)] if name == "core" else [table]
            blocks += [TITLES[name], *parts]
        # For each algorithm, describe only the first run in which it failed and the first whose input it refused.
        firsts = {(r.algorithm, bool(r.failure)): r for r in reversed(self._results) if r.failure or r.declined}
        for result in reversed(firsts.values()):
            place = "the whole conference" if result.run is None else f"sample {result.run}"
            if result.failure:
                what = f"failed on {place}. It broke {result.failure}"
            else:
                what = f"declined {place}: {result.declined}"
            blocks.append(f"{result.algorithm} {what.rstrip('.')}.")
        if failures := self.failures:
            kept = f"Each failure is stored, the first as {failures[0]['path']}. `replay --algorithm` runs it again."
            blocks.append(kept if failures[0]["path"] else "Give --store DIR to keep the samples that failed.")
        return blocks
