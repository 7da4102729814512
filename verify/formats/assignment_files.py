"""An assignment from a file of any format, in the instance's own ids."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cobra import Assignment, InputError, Instance
from verify.checks.validity import read_assignment
from verify.formats.builder import Builder
from verify.formats.conference import Origin, origin_of
from verify.formats.content import Content
from verify.formats.dialect import Dialect
from verify.formats.ids import Names
from verify.formats.listed import Listed
from verify.formats.parts import Part
from verify.formats.people import People
from verify.support.json_files import parse_json, records_in
from verify.support.words import counted, listed

DROPPED = "--single-author drops that id. Leave it out to judge an assignment of the whole conference."


def read_assignment_file(path: Path, instance: Instance, dialect: Dialect | None = None) -> Assignment:
    origin = origin_of(instance)
    content, dialect = Content.of(path), dialect or origin.dialect.afresh()
    if content.kind == "npy":
        return _from_matrix(content, instance, origin)
    papers = Names([*(paper.id for paper in instance.papers), *origin.set_aside])
    builder = Builder(dialect, papers, People(origin.directory, instance.agents))
    builder.outsiders = {at for at, name in enumerate(instance.agents) if name in origin.outsiders}
    given = listed_in(Part(content), builder)
    _require_in_instance(builder, instance, origin, path)
    assignment: Assignment = {}
    aside, in_other_roles = [], 0
    for paper, reviewers in given.reviewers.items():
        if (known := papers.spelling(paper)) is None:
            remedy = "Correct the id, or name the instance that this assignment is for."
            remedy = DROPPED if paper in Names(origin.dropped_papers) else remedy
            raise InputError(f"{given.place(paper, None)}: paper {paper!r} is not in the instance. {remedy}")
        if known in origin.set_aside:
            aside += [known] * bool(reviewers)
            continue
        held = assignment.setdefault(known, [])
        for agent in reviewers:
            if origin.directory.has_other_role(agent):
                in_other_roles += 1
            elif (name := builder.agents.spelling(agent)) is None:
                remedy = "Correct the id or, if she has no score, list her in --reviewers FILE."
                remedy = DROPPED if builder.agents.key(agent) in origin.dropped_agents else remedy
                raise InputError(
                    f"{given.place(paper, agent)}: reviewer {agent!r} of paper {paper!r} is not in the instance. "
                    + remedy
                )
            else:
                held.append(name)
    if aside:
        dialect.warn(
            f"{path}: left out the reviews of {counted(len(aside), 'paper')} set aside: {listed(aside)}. "
            "They count towards nobody's load."
        )
    if in_other_roles:
        dialect.warn(
            f"{path}: left out {counted(in_other_roles, 'pair')} with a senior member, who writes no ordinary reviews. "
            "--roles names the roles that do."
        )
    return assignment


def listed_in(part: Part, builder: Builder) -> Listed:
    """Whatever else the file says, of conflicts or withdrawals, goes to the builder."""
    content = part.content
    if content.kind == "json" and records_in(data := parse_json(content.raw, content.path)) is None:
        try:
            return Listed(read_assignment(_users(data)), lambda paper, agent: str(content.path))
        except InputError as error:
            raise InputError(f"{content.path}: {error}") from error
    given: Listed = part.listed_in_xml() if content.kind == "xml" else part.read_table("assignment", builder)
    return given


def _require_in_instance(builder: Builder, instance: Instance, origin: Origin, path: Path) -> None:
    """An instance that was read without this file may lack what the file says about it."""
    view = instance.view

    def is_barred(paper: str, name: str) -> bool | None:
        at, agent = view.paper_at.get(builder.papers.spelling(paper) or ""), builder.reviewer(name)
        return None if at is None or agent is None or agent in view.authors[at] else agent in view.barred[at]

    lacking = [f"paper {paper!r} is {reason}" for paper, reason in builder.reasons.items() if paper in view.paper_at]
    lacking += [
        f"{n!r} has a conflict with paper {p!r}" for p, n in builder.named_conflicts if is_barred(p, n) is False
    ]
    lacking += [f"{n!r} has no conflict with paper {p!r}" for p, n in builder.cleared_conflicts if is_barred(p, n)]
    if lacking and not origin.lifted:
        raise InputError(
            f"{path}: it says that {lacking[0]}, unlike the instance. Put that into the instance, or read the "
            "conference from its tables together with this --assignment."
        )


def _users(data: Any) -> Any:
    """OpenReview lists an object for each reviewer, where we list her id."""
    if not isinstance(data, dict):
        return data
    objects = (entry for entries in data.values() if isinstance(entries, list) for entry in entries)
    for key in {key for entry in objects if isinstance(entry, dict) for key in entry}:
        if re.search("role|status|conflict|withdraw", key, re.IGNORECASE):
            raise InputError(f"its key {key!r} is not read here. Give the pairs as a table with that column.")
    return {
        paper: [e.get("user", e) if isinstance(e, dict) else e for e in entries]
        if isinstance(entries, list)
        else entries
        for paper, entries in data.items()
    }


def _from_matrix(content: Content, instance: Instance, origin: Origin) -> Assignment:
    from verify.formats.arrays import marked_pairs, read_npy

    marks, papers, agents = read_npy(content), len(instance.papers), len(instance.agents)
    aside = [at for at in origin.set_aside.values() if at is not None]
    if aside and marks.shape[1] == papers + len(aside):
        marks = np.delete(marks, aside, axis=1)
    if len(marks) < agents and not np.any(instance.view.limits[len(marks) :]):
        agents = len(marks)  # authors who are not reviewers come last, and have no row
    reviewers: dict[int, list[int]] = {paper: [] for paper in range(papers)}
    for paper, agent in marked_pairs(marks, (papers, agents), str(content.path)):
        reviewers[paper].append(agent)
    return instance.view.named(reviewers)
