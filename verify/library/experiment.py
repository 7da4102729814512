"""`verify.experiment`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from cobra import Instance
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.conferences.reduction import is_reduced, reduced
from verify.experiments import plot as plotting
from verify.experiments.runs import ALGORITHMS, run_experiment
from verify.experiments.summary import Experiment
from verify.files.disk import require_writable, write_atomically
from verify.library.arguments import ALGORITHM, Kind, PathLike, public, several
from verify.library.judged import require_enough_agents
from verify.runtime.deadline import silent

PAPERS_SAMPLE = 100


def _are_algorithms(value: Any) -> bool:
    if isinstance(value, Mapping):
        return bool(value) and all(isinstance(name, str) and ALGORITHM.fits(one) for name, one in value.items())
    return several(ALGORITHM).fits(value) and bool(value)


@public(
    optional=["time_limit"],
    algorithms=Kind("a list of names and functions, or a dict from labels to them", _are_algorithms),
)
def experiment(
    instance: Instance,
    *,
    algorithms: AlgorithmLike | Sequence[AlgorithmLike] | Mapping[str, AlgorithmLike] = ALGORITHMS,
    sample: int | None = None,
    runs: int = 100,
    seed: int = 0,
    time_limit: float | None = 10,
    whole: bool = True,
    jobs: int = 1,
    checkpoint: PathLike | None = None,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    store: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Experiment:
    """Compare algorithms as the paper's Section 4 does, on samples of the conference reduced to single authors.

    `time_limit` is for measuring one assignment. `output` is a folder for CSV and LaTeX, and `plot` a picture's file.
    A failed run is counted and the rest go on. `store` is a folder for the samples of those.
    """
    folder, picture = (Path(place) if place else None for place in (output, plot))
    if picture:
        plotting.require_plottable(picture)
        require_writable(picture)
    if folder:
        require_writable(folder / "runs.csv")
    conference = reduced(instance)
    require_enough_agents(conference)
    done = run_experiment(
        conference,
        _labelled(algorithms),
        sample=min(PAPERS_SAMPLE, len(conference.papers)) if sample is None else sample,
        runs=runs,
        seed=seed,
        time_limit=time_limit,
        whole=whole,
        jobs=jobs,
        checkpoint=Path(checkpoint) if checkpoint else None,
        store=Path(store) if store else None,
        progress=progress or silent,
    )
    if folder:
        for name, text in done._files().items():
            write_atomically(folder / name, text)
    if picture:
        write_atomically(picture, plotting.plot(done.algorithms, done._title(), picture.suffix))
    return replace(done, notes=() if is_reduced(instance) else conference.notes[-1:])


def _labelled(algorithms: Any) -> dict[str, AlgorithmLike]:
    """Two lambdas have one name, and must not become one row."""
    if isinstance(algorithms, Mapping):
        return dict(algorithms)
    labelled: dict[str, AlgorithmLike] = {}
    seen = Counter[str]()
    for entry in several(ALGORITHM).plain(algorithms):
        for one in map(str.strip, entry.split(",")) if isinstance(entry, str) else [entry]:
            if one not in labelled.values():
                seen[name := resolve_algorithm(one).name] += 1
                labelled[name if seen[name] == 1 else f"{name} ({seen[name]})"] = one
    return labelled
