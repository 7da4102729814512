"""Conflicts that no file lists, and that the user asks for with `--bar`."""

from collections import defaultdict
from collections.abc import Collection

import numpy as np

from cobra import InputError
from cobra.limits import require_matrix
from cobra.scores import Pair
from verify.formats.builder import Builder
from verify.support.words import counted, listed

BARS = ("unscored", "zero", "coauthors", "unconfirmed")
MAX_BARRED = 20_000_000  # each is kept as a conflict


def add_bars(builder: Builder, bars: Collection[str]) -> None:
    for bar in dict.fromkeys(bars):
        if bar == "coauthors":
            pairs = _coauthors(builder)
        elif bar == "unconfirmed":
            pairs = builder.scores.unconfirmed
        else:
            pairs = _unscored(builder, or_zero=bar == "zero") - builder.forced
        new = pairs - builder.conflicts - builder.authors
        builder.conflicts |= new
        builder.dialect.note(f"--bar {bar} made {counted(len(new), 'more conflict')}.")
    if left := sorted(builder.scores.unconfirmed - builder.conflicts - builder.authors):
        named = [f"{builder.agents.names[agent]} on {builder.papers.names[paper]}" for paper, agent in left]
        builder.dialect.warn(
            f"A preference of -100 or less declares a conflict, which HotCRP leaves to a chair to confirm. It was read "
            f"as a low score in {counted(len(left), 'pair')}: {listed(named)}. --bar unconfirmed makes them conflicts."
        )


def _coauthors(builder: Builder) -> set[Pair]:
    authors: dict[int, set[int]] = defaultdict(set)
    circle: dict[int, set[int]] = defaultdict(set)
    for paper, agent in builder.authors:
        authors[paper].add(agent)
    for team in authors.values():
        for agent in team:
            circle[agent] |= team - builder.outsiders
    return {(paper, other) for paper, agent in builder.authors for other in circle[agent]}


def _unscored(builder: Builder, *, or_zero: bool) -> set[Pair]:
    papers, agents, values = builder.scores.listed()
    reviewers = len(builder.agents) - len(builder.outsiders)
    if (count := len(builder.papers) * reviewers - (np.count_nonzero(values) if or_zero else len(values))) > MAX_BARRED:
        raise InputError(f"--bar would make {count:,} conflicts, past the limit of {MAX_BARRED:,}. Leave it out.")
    require_matrix(len(builder.papers), len(builder.agents))
    barred = np.ones((len(builder.papers), len(builder.agents)), dtype=bool)
    barred[papers, agents] = (values == 0) & or_zero
    barred[:, list(builder.outsiders)] = False
    for pair in builder.scores.digits:
        barred[pair] = False
    return {(paper, agent) for paper, agent in np.argwhere(barred).tolist()}
