"""Welfare against core violation."""

import io
from collections.abc import Sequence
from importlib.util import find_spec
from itertools import cycle
from pathlib import Path

from cobra import InputError
from verify.experiments.summary import Summary

FORMATS = (".png", ".svg", ".pdf")
STYLES = (("#0072B2", "o"), ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "D"), ("#E69F00", "v"), ("#000000", "P"))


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
        for summary, (colour, marker) in zip(summaries, cycle(STYLES)):
            blocked, welfare = summary.cv_pr, getattr(summary, name)
            if blocked.mean is not None:
                errors = {"xerr": 100 * (blocked.error or 0), "yerr": welfare.error}
                text = summary.algorithm.replace("$", r"\$")
                axes.errorbar(
                    100 * blocked.mean, welfare.mean, **errors, fmt=marker, color=colour, ms=8, capsize=3, label=text
                )
        axes.set(xlim=(-5, 105), xlabel="CV-Pr: runs with a blocking coalition (%)", ylabel=label)
        axes.margins(y=0.12)
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    figure.suptitle(f"{title}. Up and to the left is better; bars are standard errors.", fontsize=11)
    picture = io.BytesIO()
    figure.savefig(picture, format=suffix.lower().lstrip("."))
    return picture.getvalue()
