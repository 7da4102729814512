"""An assignment from a file of any format, in the instance's own ids."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cobra import Assignment, InputError, Instance
from verify.checks.validity import read_assignment
from verify.files.jsonio import parse_json
from verify.tables.content import Content
from verify.tables.dialect import Dialect
from verify.tables.ids import Names


@dataclass(frozen=True)
class Listed:
    """An assignment as its file spells it."""

    reviewers: Assignment
    place: Callable[[str, str | None], str]
    """Where a paper, or one of its reviewers, is named."""


def read_assignment_file(path: Path, instance: Instance, dialect: Dialect | None = None) -> Assignment:
    content, dialect = Content.of(path), dialect or Dialect()
    if content.kind == "npy":
        return _from_matrix(content, instance)
    papers, agents = Names(paper.id for paper in instance.papers), Names(instance.agents)
    given = listed_in(content, papers, agents, dialect)
    assignment: Assignment = {}
    for paper, reviewers in given.reviewers.items():
        if (known := _spelling(paper, papers)) is None:
            raise InputError(
                f"{given.place(paper, None)}: paper {paper!r} is not in the instance. "
                "Correct the id, or name the instance that this assignment is for."
            )
        held = assignment.setdefault(known, [])
        for agent in reviewers:
            if (name := _spelling(agent, agents)) is None:
                raise InputError(
                    f"{given.place(paper, agent)}: reviewer {agent!r} of paper {paper!r} is not in the instance. "
                    "Correct the id or, if she has no score, list her in --reviewers FILE."
                )
            held.append(name)
    return assignment


def listed_in(content: Content, papers: Names, agents: Names, dialect: Dialect) -> Listed:
    if content.kind == "json":
        data = parse_json(content.raw, content.path)
        try:
            return Listed(read_assignment(_users(data)), lambda paper, agent: str(content.path))
        except InputError as error:
            raise InputError(f"{content.path}: {error}") from error
    from verify.conferences.assignment_tables import read_assignment_table

    table, rows = read_assignment_table(content, papers, agents, dialect)
    reviewers: Assignment = {}
    for _, paper, agent in rows:
        reviewers.setdefault(paper, []).append(agent)
    return Listed(reviewers, lambda p, a: table.place(next(r for r, q, b in rows if q == p and a in (b, None))))


def _users(data: Any) -> Any:
    """OpenReview lists an object for each reviewer, where we list her id."""
    if not isinstance(data, dict):
        return data
    return {
        paper: [e.get("user", e) if isinstance(e, dict) else e for e in entries]
        if isinstance(entries, list)
        else entries
        for paper, entries in data.items()
    }


def _spelling(name: str, names: Names) -> str | None:
    at = names.find(name)
    if at is None and name.startswith(("'=", "'+", "'-", "'@")):  # as our CSV guards against formulas
        at = names.find(name[1:])
    return None if at is None else names.names[at]


def _from_matrix(content: Content, instance: Instance) -> Assignment:
    from verify.conferences.arrays import marked_pairs, read_npy

    marks, (papers, agents) = read_npy(content), instance.matrix.shape
    if len(marks) < agents and not np.any(instance.view.limits[len(marks) :]):
        agents = len(marks)  # authors who are not reviewers come last, and have no row
    reviewers: dict[int, list[int]] = {paper: [] for paper in range(papers)}
    for paper, agent in marked_pairs(marks, (papers, agents), str(content.path)):
        reviewers[paper].append(agent)
    return instance.view.named(reviewers)
