"""Running each algorithm on seeded samples of a conference, and on the whole of it."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from pathlib import Path
from random import Random

from cobra import InputError, Instance
from cobra.derived import part
from verify.algorithms.registry import core_optimal_within, resolve_algorithm
from verify.checks.alpha import require_non_negative
from verify.checks.measures import MEASURES, measure
from verify.claims.fingerprint import fingerprint, require_code
from verify.claims.targets import Target
from verify.errors import UndecidedError
from verify.files.journal import Journal, digest
from verify.running.attempts import Plan
from verify.runtime import sources
from verify.runtime.deadline import Progress, silent
from verify.runtime.processes import local_workers

ALGORITHMS = ("cobra", "tpms", "pr4a", "core-optimal")
OPTIMALITY_GAP = 0.001  # proving the last digits of core-optimal would take most of an experiment's time


@dataclass(frozen=True)
class Result:
    algorithm: str
    run: int | None
    """None for the whole conference."""
    bounds: dict[str, list[float]]
    """Low and high for each measure. It is empty if the algorithm did not finish."""

    def value(self, name: str) -> float | None:
        low, high = self.bounds.get(name, (0, inf))
        return low if low == high else None

    @property
    def blocked(self) -> bool | None:
        (low, high), (fewest, most) = (self.bounds.get(name, (0, inf)) for name in MEASURES[2:])
        return True if low > 1 or fewest else False if high == 1 or not most else None


def sampled(instance: Instance, size: int, seed: str) -> Instance:
    """Some papers of a single-author conference, with just their authors."""
    rng = Random(seed)
    papers = sorted(sorted(range(len(instance.papers)), key=lambda _: rng.random())[:size])
    return part(instance, papers, sorted(instance.view.authors[paper][0] for paper in papers))


def run_experiment(
    instance: Instance,
    algorithms: Sequence[str] = ALGORITHMS,
    *,
    sample: int = 100,
    runs: int = 100,
    seed: int = 0,
    time_limit: float | None = None,
    whole: bool = True,
    jobs: int = 1,
    checkpoint: Path | None = None,
    progress: Progress = silent,
) -> list[Result]:
    if not instance.reviews_per_paper < sample <= len(instance.papers):
        raise InputError(
            f"--sample {sample}: give a size above the {instance.reviews_per_paper} reviews per paper and at most "
            f"the {len(instance.papers)} papers that the reduction kept."
        )
    require_non_negative(instance)
    versions = {name: _version(name, kept=bool(checkpoint)) for name in algorithms}
    parts = [
        instance.matrix.tobytes(),
        repr((instance.papers, instance.agents, instance.max_load, instance.view.long_scores())).encode(),
    ]
    header = {
        "command": "experiment",
        "instance": digest(parts),
        "sample": sample,
        "seed": seed,
        "time limit": time_limit,
        "code": sources.IMPORTED,
    }
    journal = Journal(checkpoint, header)
    numbers = [None] * whole + list(range(runs))
    cells = {f"{name} {versions[name]} {run}": (name, run) for run in numbers for name in algorithms}
    missing = {key: cell for key, cell in cells.items() if key not in journal.done}
    tasks = (
        (instance, name, MEASURES[:2], None)
        if run is None
        else (sampled(instance, sample, f"{seed}/{run}"), name, MEASURES, time_limit)
        for name, run in missing.values()
    )
    done = dict(journal.done)
    with local_workers(jobs, ahead=100) as workers:  # the whole conference takes long, and must not hold up the rest
        measured = workers(partial(_measured, versions, bool(checkpoint)), tasks)
        for at, (key, bounds) in enumerate(zip(missing, measured, strict=True), start=1):
            journal.add(key, done.setdefault(key, bounds))
            progress(f"{len(cells) - len(missing) + at} of {len(cells)} assignments measured")
    for note in journal.notes:
        warnings.warn(note, stacklevel=2)
    return [Result(name, run, done[key]) for key, (name, run) in cells.items()]


def _version(name: str, *, kept: bool) -> str:
    with Target(name).open():
        return fingerprint(Target(name), unedited=kept)


def _measured(
    versions: dict[str, str], kept: bool, task: tuple[Instance, str, Sequence[str], float | None]
) -> dict[str, list[float]]:
    instance, name, measures, time_limit = task
    require_code(Target(name), versions[name], unedited=kept)
    algorithm = resolve_algorithm(name)
    if name == "core-optimal":
        algorithm = replace(algorithm, function=core_optimal_within(OPTIMALITY_GAP))
    with Target(algorithm, claim="valid").open() as judge:
        try:
            finding = judge.examine(instance, Plan())
        except UndecidedError:
            return {}
    if finding.counterexample:
        raise InputError(f"{name} gave no valid assignment: {finding.counterexample.details[0]}. Try `hunt` on it.")
    found = measure(instance, finding.passed[0].assignment or {}, measures, time_limit).bounds
    return {key: [float(min(end, 1e308) if end != inf else end) for end in (b.low, b.high)] for key, b in found.items()}
