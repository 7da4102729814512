"""Welfare against core violation."""

import io
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path

from cobra import InputError
from verify.experiments.summary import Summary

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


def plot(summaries: Sequence[Summary], title: str, suffix: str) -> bytes:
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
