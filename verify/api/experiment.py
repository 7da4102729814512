"""Welfare against core violation.

`verify.experiment`.
"""

import io
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path
from typing import Any

from cobra import InputError, Instance
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.api.arguments import ALGORITHM, Kind, PathLike, public, several
from verify.api.experiment_runs import ALGORITHMS, run_experiment
from verify.api.experiment_tables import Experiment, Summary
from verify.api.judged import require_enough_agents
from verify.formats.reduction import is_reduced, reduced
from verify.support.deadline import silent
from verify.support.disk import require_writable, write_atomically

FORMATS = (".png", ".svg", ".pdf")
STYLES = (  # hollow and of several sizes, so that none hides another
    ("#0072B2", "o", 12),
    ("#D55E00", "s", 8),
    ("#009E73", "^", 9),
    ("#CC79A7", "D", 5),
    ("#E69F00", "v", 9),
    ("#000000", "P", 7),
)


def require_plottable(path: Path) -> None:
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"--plot {path}: give a name that ends in one of {', '.join(FORMATS)}.")
    if find_spec("matplotlib") is None:
        raise InputError('--plot needs matplotlib. In the checkout, run: pip install ".[plot]"')


def draw_plot(summaries: Sequence[Summary], title: str, suffix: str) -> bytes:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.9), dpi=110, layout="constrained")
    panels = figure.subplots(1, 2)
    for axes, name, label in zip(
        panels, ("usw", "esw"), ("USW: mean paper score", "ESW: least paper score"), strict=True
    ):
        for summary, (colour, marker, size) in zip(summaries, cycle(STYLES)):
            blocked, welfare = summary.cv_pr, getattr(summary, name)
            if blocked.low is not None and blocked.high is not None:
                middle, spread = 50 * (blocked.low + blocked.high), 50 * (blocked.high - blocked.low)
                errors = {"xerr": spread + 100 * (blocked.error or 0), "yerr": welfare.error}
                style = {"fmt": marker, "color": colour, "ms": size, "capsize": 3, "mfc": "none", "mew": 1.8}
                axes.errorbar(middle, welfare.mean, **errors, **style, label=summary.algorithm.replace("$", r"\$"))
        axes.set(xlim=(-5, 105), xlabel="CV-Pr: runs with a blocking coalition (%)", ylabel=label)
        axes.margins(y=0.12)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"{title}. Upper left is best; bars: standard error, and undecided runs.", fontsize=11)
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix.lower().lstrip("."))
    return picture.getvalue()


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
        require_plottable(picture)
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
        write_atomically(picture, draw_plot(done.algorithms, done._title(), picture.suffix))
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
