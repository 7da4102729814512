"""An assignment in the forms that other tools take."""

import re
from collections.abc import Iterator
from typing import Literal, get_args
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from cobra import Assignment, InputError, Instance
from verify.formats.conference import origin_of
from verify.support.json_files import dumps
from verify.support.text_tables import Table
from verify.support.words import WIDTH, listed

Format = Literal["json", "openreview", "hotcrp", "easychair", "cmt", "softconf", "csv"]
FORMATS = get_args(Format)


def export(instance: Instance, assignment: Assignment, form: Format) -> str:
    if form == "hotcrp":
        return Table(("paper", "action", "email", "round"), list(_actions(assignment))).csv()
    if form == "easychair":
        numbers = _member_numbers(instance, assignment)
        return "".join(f"{numbers[agent]},{paper}\n" for paper, agents in assignment.items() for agent in agents)
    if form == "cmt":
        return _cmt(assignment)
    if form == "softconf":
        if odd := [
            name for paper, agents in assignment.items() for name in (paper, *agents) if re.search("[:\r\n]", name)
        ]:
            raise InputError(f"Softconf's upload cannot hold {listed(odd, 3)}, as a colon parts its ids. Rename them.")
        return "".join(":".join([paper, *agents]) + "\n" for paper, agents in assignment.items())
    if form == "csv":
        return Table(("paper", "reviewer"), [(p, a) for p, agents in assignment.items() for a in agents]).csv()
    if form == "json":
        return dumps(assignment, width=WIDTH) + "\n"
    view = instance.view
    entries = {
        paper: [
            {"aggregate_score": view.as_written(view.paper_at[paper], view.agent_at[agent]), "user": agent}
            for agent in agents
        ]
        for paper, agents in assignment.items()
    }
    return dumps(entries) + "\n"


def _member_numbers(instance: Instance, assignment: Assignment) -> dict[str, str]:
    known = origin_of(instance).directory.numbers()
    numbers = {agent: known.get(agent, agent) for agents in assignment.values() for agent in agents}
    if odd := [name for name in (*assignment, *numbers.values()) if not re.fullmatch("[0-9]+", name)]:
        raise InputError(
            f"EasyChair knows papers and reviewers by number, and there is none for {listed(odd, 3)}. Read the "
            "conference from its own files, with committee.csv or reviewer.csv as --reviewers."
        )
    return numbers


def _cmt(assignment: Assignment) -> str:
    root = Element("assignments")
    for paper, agents in assignment.items():
        submission = SubElement(root, "submission", submissionId=paper)
        for agent in agents:
            SubElement(submission, "user", email=agent)
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def not_by_address(assignment: Assignment) -> list[str]:
    """The ids that are not a paper's number or an e-mail address."""
    papers = [paper for paper in assignment if not re.fullmatch("[0-9]+", paper)]
    agents = dict.fromkeys(agent for agents in assignment.values() for agent in agents)
    return papers + [agent for agent in agents if not re.fullmatch(r"\w\S*@\S+", agent)]


def _actions(assignment: Assignment) -> Iterator[tuple[str, ...]]:
    """As in HotCRP's own download, each paper is cleared first, so that the result is this assignment."""
    for paper, agents in assignment.items():
        yield paper, "clearreview", "#pc", "any"
        yield from ((paper, "primary", agent, "") for agent in agents)
