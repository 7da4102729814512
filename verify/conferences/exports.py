"""An assignment in the forms that other tools take."""

import re
from collections.abc import Iterator
from typing import Literal, get_args

from cobra import Assignment, Instance
from verify.files.jsonio import dumps
from verify.report.tables import Table
from verify.report.words import WIDTH

Format = Literal["json", "openreview", "hotcrp", "csv"]
FORMATS = get_args(Format)


def export(instance: Instance, assignment: Assignment, form: Format) -> str:
    if form == "hotcrp":
        return Table(("paper", "action", "email", "round"), list(_actions(assignment))).csv()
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


def foreign_to_hotcrp(assignment: Assignment) -> list[str]:
    """The ids that are not a paper's number or an e-mail address."""
    papers = [paper for paper in assignment if not re.fullmatch("[0-9]+", paper)]
    agents = dict.fromkeys(agent for agents in assignment.values() for agent in agents)
    return papers + [agent for agent in agents if not re.fullmatch(r"\w\S*@\S+", agent)]


def _actions(assignment: Assignment) -> Iterator[tuple[str, ...]]:
    """As in HotCRP's own download, each paper is cleared first, so that the result is this assignment."""
    for paper, agents in assignment.items():
        yield paper, "clearreview", "#pc", "any"
        yield from ((paper, "primary", agent, "") for agent in agents)
