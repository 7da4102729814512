"""Reading an assignment from a file of any format, and matching its ids to an instance."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from cobra import Assignment, InputError, Instance
from verify.checks.validity import read_assignment
from verify.formats.builder import Builder, ListedAssignment
from verify.formats.conference import Origin, origin_of
from verify.formats.content import Content
from verify.formats.ids import Names, People
from verify.formats.parts import Part
from verify.formats.source import Dialect
from verify.support.json_files import parse_json, records_in
from verify.support.words import counted, listed

DROPPED = "--single-author drops that id. Leave it out to judge an assignment of the whole conference."


def read_assignment_file(path: Path, instance: Instance, dialect: Dialect | None = None) -> Assignment:
    """Read an assignment from a file of any format, and return it with the ids that `instance` uses.

    Reviews of papers that were set aside, and reviews by senior members, are left out with a warning to `dialect`. Any
    other paper or reviewer that the instance lacks raises `InputError`.
    """
    origin = origin_of(instance)
    content, dialect = Content.of(path), dialect or origin.dialect.afresh()
    if content.kind == "npy":
        return _from_matrix(content, instance, origin)
    papers = Names([*(paper.id for paper in instance.papers), *origin.set_aside])
    builder = Builder(dialect, papers, People(origin.directory, instance.agents))
    builder.outsiders = {at for at, name in enumerate(instance.agents) if name in origin.outsiders}
    given = read_listed_assignment(Part(content), builder)
    _require_in_instance(builder, instance, origin, path)
    assignment: Assignment = {}
    aside, in_other_roles = [], 0
    for paper, reviewers in given.reviewers.items():
        if (known := papers.spelling(paper)) is None:
            remedy = "Correct the id, or name the instance that this assignment is for."
            remedy = DROPPED if paper in Names(origin.dropped_papers) else remedy
            raise InputError(f"{given.place(paper, None)}: paper {paper!r} is not in the instance. {remedy}")
        if known in origin.set_aside:
            if reviewers:
                aside.append(known)
            continue
        held = assignment.setdefault(known, [])
        for agent in reviewers:
            if origin.directory.has_other_role(agent):
                in_other_roles += 1
            elif (name := builder.agents.spelling(agent)) is None:
                remedy = "Correct the id or, if this reviewer has no score, list her in --reviewers FILE."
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
            "Those reviews count towards nobody's load."
        )
    if in_other_roles:
        dialect.warn(
            f"{path}: left out {counted(in_other_roles, 'pair')} with a senior member, who writes no ordinary reviews. "
            "Use --roles to name the roles that write ordinary reviews."
        )
    return assignment


def read_listed_assignment(part: Part, builder: Builder) -> ListedAssignment:
    """Return the assignment in a file, with ids as the file spells them.

    Any conflicts or withdrawals that the file also states are recorded in `builder`.
    """
    content = part.content
    if content.kind == "json" and records_in(data := parse_json(content.raw, content.path)) is None:
        try:
            return ListedAssignment(read_assignment(_with_plain_ids(data)), lambda paper, agent: str(content.path))
        except InputError as error:
            raise InputError(f"{content.path}: {error}") from error
    given: ListedAssignment = (
        part.read_xml_assignment()[1] if content.kind == "xml" else part.read_table("assignment", builder)
    )
    return given


def _require_in_instance(builder: Builder, instance: Instance, origin: Origin, path: Path) -> None:
    """Refuse an assignment file that states a withdrawal or a conflict on which the instance disagrees.

    That can happen when the instance was read without this file.
    """
    view = instance.view

    def is_barred(paper: str, name: str) -> bool | None:
        """Return whether a reviewer has a conflict with a paper, or None for an author or an unknown id."""
        at, agent = view.paper_at.get(builder.papers.spelling(paper) or ""), builder.reviewer(name)
        return None if at is None or agent is None or agent in view.authors[at] else agent in view.barred[at]

    lacking = [f"paper {paper!r} is {reason}" for paper, reason in builder.reasons.items() if paper in view.paper_at]
    lacking += [
        f"{n!r} has a conflict with paper {p!r}" for p, n in builder.named_conflicts if is_barred(p, n) is False
    ]
    lacking += [f"{n!r} has no conflict with paper {p!r}" for p, n in builder.cleared_conflicts if is_barred(p, n)]
    if lacking and not origin.lifted:
        raise InputError(
            f"{path}: the file says that {lacking[0]}, unlike the instance. Put that into the instance, or read the "
            "conference from its tables together with this --assignment."
        )


def _with_plain_ids(data: Any) -> Any:
    """Replace each object such as `{"user": "ann"}` in a JSON assignment, as OpenReview writes it, by the id."""
    if not isinstance(data, dict):
        return data
    objects = (entry for entries in data.values() if isinstance(entries, list) for entry in entries)
    for key in {key for entry in objects if isinstance(entry, dict) for key in entry}:
        if re.search("role|status|conflict|withdraw", key, re.IGNORECASE):
            raise InputError(
                f"the key {key!r} is not read here. Give the pairs as a table with that column. "
                "In a JSON assignment only each reviewer's id is read, so a role, status or conflict would be lost."
            )
    return {
        paper: [e.get("user", e) if isinstance(e, dict) else e for e in entries]
        if isinstance(entries, list)
        else entries
        for paper, entries in data.items()
    }


def _from_matrix(content: Content, instance: Instance, origin: Origin) -> Assignment:
    """Read an assignment from a 0/1 matrix of reviewers by papers in an .npy file."""
    from verify.formats.arrays import marked_pairs, read_npy

    marks, papers, agents = read_npy(content), len(instance.papers), len(instance.agents)
    aside = [at for at in origin.set_aside.values() if at is not None]
    if aside and marks.shape[1] == papers + len(aside):
        marks = np.delete(marks, aside, axis=1)
    if len(marks) < agents and not np.any(instance.view.limits[len(marks) :]):
        agents = len(marks)  # Authors who are not reviewers come last, and have no row in the matrix.
    reviewers: dict[int, list[int]] = {paper: [] for paper in range(papers)}
    for paper, agent in marked_pairs(marks, (papers, agents), str(content.path)):
        reviewers[paper].append(agent)
    return instance.view.named(reviewers)
