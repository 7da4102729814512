"""Running each algorithm on seeded samples of a conference, and on the whole of it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import inf
from pathlib import Path
from random import Random

from cobra import InputError, Instance
from cobra.derived import part
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.checks.alpha import require_non_negative
from verify.checks.measures import MEASURES, measure
from verify.claims.fingerprint import fingerprint, require_code
from verify.claims.targets import Target
from verify.conferences.conference import plain
from verify.errors import UndecidedError
from verify.experiments.summary import Experiment, Result, summarise
from verify.files.journal import Journal, digest
from verify.report.words import counted
from verify.running.attempts import Plan
from verify.runtime import own_source
from verify.runtime.deadline import Progress, silent
from verify.runtime.processes import local_workers

ALGORITHMS = ("cobra", "tpms", "pr4a", "core-optimal")


def sampled(instance: Instance, size: int, seed: str) -> Instance:
    """Some papers of a single-author conference, with just their authors."""
    rng = Random(seed)
    papers = sorted(sorted(range(len(instance.papers)), key=lambda _: rng.random())[:size])
    return part(instance, papers, sorted(instance.view.authors[paper][0] for paper in papers))


def run_experiment(
    instance: Instance,
    algorithms: Mapping[str, AlgorithmLike],
    *,
    sample: int = 100,
    runs: int = 100,
    seed: int = 0,
    time_limit: float | None = None,
    whole: bool = True,
    jobs: int = 1,
    checkpoint: Path | None = None,
    progress: Progress = silent,
) -> Experiment:
    """`algorithms` are by the labels of their rows."""
    if not instance.reviews_per_paper < sample <= len(instance.papers):
        raise InputError(
            f"--sample {sample}: give a size above the {counted(instance.reviews_per_paper, 'review')} per paper "
            f"and at most the {counted(len(instance.papers), 'paper')} that the reduction kept."
        )
    require_non_negative(instance)
    versions = {name: _version(algorithm, kept=bool(checkpoint)) for name, algorithm in algorithms.items()}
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
        "code": own_source.IMPORTED,
    }
    journal = Journal(checkpoint, header)
    numbers = [None] * whole + list(range(runs))
    cells = {
        f"{name} {resolve_algorithm(algorithms[name]).name} {versions[name]} {run}": (name, run)
        for run in numbers
        for name in algorithms
    }
    missing = {key: cell for key, cell in cells.items() if key not in journal.done}
    tasks = (
        (instance, name, MEASURES[:2], None)
        if run is None
        else (sampled(instance, sample, f"{seed}/{run}"), name, MEASURES, time_limit)
        for name, run in missing.values()
    )
    done = dict(journal.done)
    with local_workers(jobs, ahead=100) as workers:  # the whole conference takes long, and must not hold up the rest
        measured = workers(partial(_measured, dict(algorithms), versions, bool(checkpoint)), tasks)
        for at, (key, bounds) in enumerate(zip(missing, measured, strict=True), start=1):
            journal.add(key, done.setdefault(key, bounds))
            progress(f"measuring: {len(cells) - len(missing) + at:,} of {counted(len(cells), 'assignment')}")
    results = tuple(Result(name, run, done[key]) for key, (name, run) in cells.items())
    return Experiment(
        papers=len(instance.papers),
        sample=sample,
        runs=runs,
        algorithms=tuple(summarise(results)),
        warnings=tuple(journal.notes),
        _counts=f"k_p = {instance.reviews_per_paper}, k_a = {instance.max_load}",
        _results=results,
    )


def _version(algorithm: AlgorithmLike, *, kept: bool) -> str:
    with Target(algorithm).open():
        return fingerprint(Target(algorithm), unedited=kept)


def _measured(
    algorithms: dict[str, AlgorithmLike],
    versions: dict[str, str],
    kept: bool,
    task: tuple[Instance, str, Sequence[str], float | None],
) -> dict[str, list[float]]:
    instance, name, measures, time_limit = task
    require_code(Target(algorithms[name]), versions[name], unedited=kept)
    algorithm = resolve_algorithm(algorithms[name])
    algorithm = replace(algorithm, function=algorithm.in_experiments or algorithm.function)
    with Target(algorithm, claim="valid").open() as judge:
        try:
            finding = judge.examine(plain(instance), Plan())
        except UndecidedError:
            return {}
    if finding.counterexample:
        raise InputError(f"{name} gave no valid assignment, so try `hunt` on it: {finding.counterexample.details[0]}")
    found = measure(instance, finding.passed[0].assignment or {}, measures, time_limit)
    return {key: [float(min(end, 1e308) if end != inf else end) for end in (b.low, b.high)] for key, b in found.items()}
