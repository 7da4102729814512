"""`verify.experiment`, which compares algorithms by their welfare and core violation, and plots the comparison."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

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

DEFAULT_SAMPLE = 100
"""The number of papers in each random sample of a conference, as in the CoBRA paper's experiments."""
PLOT_SUFFIXES = (".png", ".svg", ".pdf")
MARKERS = (
    ("#0072B2", "o", 12),
    ("#D55E00", "s", 8),
    ("#009E73", "^", 9),
    ("#CC79A7", "D", 5),
    ("#E69F00", "v", 9),
    ("#000000", "P", 7),
)
"""The colour, shape and size of each algorithm's marker in the plot. Sizes differ so that no marker hides another."""


def _are_algorithms(value: Any) -> bool:
    """Return whether the value is an algorithm, or a non-empty list or labelled dict of algorithms."""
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
    """Compare algorithms by welfare and core violation on random samples of a conference, as the paper's Section 4
    does.

    The conference is first reduced to the paper's model, in which each paper has a single author. A run in which an
    algorithm fails is counted, and the other runs go on.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        algorithms: The algorithms to compare, each a name or a function, as for `assign`. Give a list, or a dict
            from the label of each row to its algorithm.
        sample: The number of papers in each sample. The default is 100, or all the papers if there are fewer.
        runs: The number of samples.
        seed: The seed from which the samples are drawn.
        time_limit: The seconds for measuring one assignment, or None for no limit. A measure that is not settled in
            time counts with its proven bounds.
        whole: Whether also to give each algorithm's welfare on the whole conference.
        jobs: The number of processes to use.
        checkpoint: A file in which progress is kept, and from which an interrupted experiment resumes.
        output: A folder to which the tables are written as CSV and LaTeX.
        plot: A .png, .svg or .pdf file for a plot of welfare against core violation. This needs matplotlib.
        store: A folder in which to store each sample on which an algorithm fails.
        progress: A function, such as `print`, that is called with a line of text as the work advances.

    Returns:
        An `Experiment`, whose `algorithms` has a summary for each algorithm. Print it to see the paper's tables.

    Raises:
        cobra.InputError: An argument is unusable, the sample size does not fit the conference, or a score is
            negative.

    Example:
        >>> import verify
        >>> result = verify.experiment(verify.load(generate=12), algorithms=["cobra", "tpms"], sample=6, runs=2)
        >>> cobra_row = result.algorithms[0]
        >>> cobra_row.algorithm, cobra_row.cv_pr.mean  # the share of samples that a coalition blocks
        ('cobra', 0.0)
    """
    folder, picture = (Path(place) if place else None for place in (output, plot))
    if picture:
        _require_plottable(picture)
        require_writable(picture)
    if folder:
        require_writable(folder / "runs.csv")
    conference = reduced(instance)
    require_enough_agents(conference)
    done = run_experiment(
        conference,
        _labelled(algorithms),
        sample=min(DEFAULT_SAMPLE, len(conference.papers)) if sample is None else sample,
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
        write_atomically(picture, _draw_plot(done.algorithms, done._title(), picture.suffix))
    return replace(done, notes=() if is_reduced(instance) else conference.notes[-1:])


def _labelled(algorithms: Any) -> dict[str, AlgorithmLike]:
    """Give each algorithm a distinct label for its row, numbering those that share a name, as two lambdas do."""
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


def _require_plottable(path: Path) -> None:
    """Raise `InputError` if the plot's file type is not supported, or matplotlib is not installed."""
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise InputError(f"--plot {path}: give a name that ends in one of {', '.join(PLOT_SUFFIXES)}.")
    if find_spec("matplotlib") is None:
        raise InputError('--plot needs matplotlib. In the checkout, run: pip install ".[plot]"')


def _draw_plot(summaries: Sequence[Summary], title: str, suffix: str) -> bytes:
    """Plot each algorithm's welfare against its share of blocked runs, and return the bytes of the image file."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 3.9), dpi=110, layout="constrained")
    panels, labels = figure.subplots(1, 2), {"usw": "USW: mean paper score", "esw": "ESW: least paper score"}
    for axes, (name, label) in zip(panels, labels.items(), strict=True):
        for summary, (colour, marker, size) in zip(summaries, cycle(MARKERS)):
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
