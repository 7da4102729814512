"""The runs of an experiment: each algorithm on seeded samples of a conference, and on the whole conference."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from math import inf
from pathlib import Path
from random import Random
from typing import Any

from cobra import InputError, Instance
from cobra.derived import part
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.api.experiment_tables import Experiment, Result, summarise
from verify.checks.measures import MEASURES, measure, plain_bounds, require_non_negative
from verify.claims.counterexample import Counterexample
from verify.claims.store import try_to_save
from verify.claims.targets import Target, fingerprint, require_code
from verify.errors import UndecidedError
from verify.formats.conference import plain
from verify.runner.attempts import Plan
from verify.support import source_files
from verify.support.checkpoints import Checkpoint, digest
from verify.support.deadline import Progress
from verify.support.display import TRACEBACK
from verify.support.processes import local_workers
from verify.support.words import counted

ALGORITHMS = ("cobra", "tpms", "pr4a", "core-optimal")


def sampled(instance: Instance, size: int, seed: str) -> Instance:
    """Return `size` papers drawn at random from a single-author conference, with their authors as the only agents."""
    rng = Random(seed)
    papers = sorted(sorted(range(len(instance.papers)), key=lambda _: rng.random())[:size])
    return part(instance, papers, sorted(instance.view.authors[paper][0] for paper in papers))


def run_experiment(
    instance: Instance,
    algorithms: Mapping[str, AlgorithmLike],
    *,
    sample: int,
    runs: int,
    seed: int,
    time_limit: float | None,
    whole: bool,
    jobs: int,
    checkpoint: Path | None,
    store: Path | None,
    progress: Progress,
) -> Experiment:
    """Run and measure each algorithm on each sample, skipping the runs that the checkpoint already has.

    `algorithms` maps the label of each row to its algorithm. `verify.experiment` describes the other parameters.
    """
    if not instance.reviews_per_paper < sample <= len(instance.papers):
        raise InputError(
            f"--sample {sample}: give a size above the {counted(instance.reviews_per_paper, 'review')} per paper "
            f"and at most the {counted(len(instance.papers), 'paper')} that the reduction kept. "
            "An experiment first reduces the conference to one author per paper, which can drop papers."
        )
    require_non_negative(instance)
    versions = {name: _version(algorithm, checkpointed=bool(checkpoint)) for name, algorithm in algorithms.items()}
    parts = [
        *(side.tobytes() for side in instance.view.entries()),
        repr((instance.papers, instance.agents, instance.max_load, instance.view.long_scores())).encode(),
    ]
    header = {
        "command": "experiment",
        # A checkpoint reports the first entry that differs. "code" precedes "instance" because another version of
        # cobra-verify may hash the same instance differently.
        "code": source_files.IMPORTED,
        "instance": digest(parts),
        "sample": sample,
        "seed": seed,
        "time limit": time_limit,
    }
    journal = Checkpoint(checkpoint, header)
    numbers = [None, *range(runs)] if whole else [*range(runs)]  # None stands for the whole conference.
    cells = {
        f"{name} {resolve_algorithm(algorithms[name]).name} {versions[name]} {run}": (name, run)
        for run in numbers
        for name in algorithms
    }
    missing = {key: cell for key, cell in cells.items() if key not in journal.done}

    def conference(run: int | None) -> Instance:
        return instance if run is None else sampled(instance, sample, f"{seed}/{run}")

    tasks = (
        _Task(conference(run), name, Random(f"{seed}/{run}").getrandbits(32), run is None, time_limit)
        for name, run in missing.values()
    )
    done = dict(journal.done)
    # Results come back in order, and a run on the whole conference is slow. Let each worker get up to 100 tasks ahead,
    # so that the samples go on meanwhile.
    with local_workers(jobs, ahead=100) as workers:
        measured = workers(partial(_measured, dict(algorithms), versions, bool(checkpoint)), tasks)
        for at, (key, outcome) in enumerate(zip(missing, measured, strict=True), start=1):
            journal.add(key, done.setdefault(key, outcome))
            progress(f"measuring: {len(cells) - len(missing) + at:,} of {counted(len(cells), 'assignment')}")
    results, warnings = [], list(journal.notes)
    for key, (name, run) in cells.items():
        outcome, path = done[key], None
        if (failure := outcome.get("failure")) and store:
            found = Counterexample.from_dict(failure | {"instance": conference(run).to_dict()})
            path, why_not = try_to_save(replace(found, found_by=f"experiment --sample {sample} --seed {seed}"), store)
            if why_not and why_not not in warnings:
                warnings.append(why_not)
        what = failure and f"{failure['claim']}: {failure['details'][0].partition(TRACEBACK)[0]}"
        results.append(Result(name, run, outcome.get("bounds", {}), what, outcome.get("declined"), path))
    return Experiment(
        papers=len(instance.papers),
        sample=sample,
        runs=runs,
        algorithms=tuple(summarise(results)),
        warnings=tuple(warnings),
        _counts=f"k_p = {instance.reviews_per_paper}, k_a = {instance.max_load}",
        _results=tuple(results),
    )


def _version(algorithm: AlgorithmLike, *, checkpointed: bool) -> str:
    """Check that the algorithm loads, and return a fingerprint that changes when its code changes."""
    with Target(algorithm).open():
        return fingerprint(Target(algorithm), unedited=checkpointed)


@dataclass(frozen=True)
class _Task:
    """One run for a worker process: an algorithm on one sample, or on the whole conference."""

    instance: Instance
    name: str
    """The label under which the algorithm appears in the experiment's tables."""
    seed: int
    is_whole: bool
    time_limit: float | None


def _measured(
    algorithms: dict[str, AlgorithmLike], versions: dict[str, str], checkpointed: bool, task: _Task
) -> dict[str, Any]:
    """Run one algorithm on one sample of a conference, or on all of it, and measure the assignment.

    The returned dict has the measures' `bounds`, a `failure`, or why the algorithm `declined`. It is empty after a
    time-out. It goes into the checkpoint file, so it is plain data and leaves out the confidential conference.
    """
    require_code(Target(algorithms[task.name]), versions[task.name], unedited=checkpointed)
    algorithm = resolve_algorithm(algorithms[task.name])
    algorithm = replace(algorithm, function=algorithm.in_experiments or algorithm.function)
    with Target(algorithm, claim="valid").open() as judge:
        try:
            # A user's randomised algorithm may draw its seed from the tie-breaking function `choose`. Make that
            # function random, or the algorithm would get the same seed in every run.
            plan = Plan(seed=task.seed) if algorithm.built_in else Plan(seeds=(task.seed,))
            finding = judge.examine(plain(task.instance), plan)
        except UndecidedError:
            return {}
    if failure := finding.counterexample:
        return {"failure": failure.to_dict() | {"instance": None}}
    if finding.declined:
        return {"declined": finding.declined}
    measures, time_limit = (MEASURES[:2], None) if task.is_whole else (MEASURES, task.time_limit)
    found = measure(task.instance, finding.passed[0].assignment or {}, measures, time_limit)
    plain_ends = {name: plain_bounds(bounds, is_alpha=name == "alpha") for name, bounds in found.items()}
    return {"bounds": {name: [_as_float(end) for end in ends] for name, ends in plain_ends.items()}}


def _as_float(end: Any) -> float:
    """Return a bound as a float: infinity for "unbounded", and otherwise at most 1e308."""
    return inf if end == "unbounded" else float(min(end, 1e308))
