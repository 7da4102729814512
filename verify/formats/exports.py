"""Writing an assignment as our JSON, as CSV, or in the form that a conference tool takes for upload."""

import re
from typing import Literal, get_args

from cobra import Assignment, Instance
from verify.formats.tool_table import ToolName, tool_named
from verify.support.json_files import dumps
from verify.support.text_tables import Table
from verify.support.words import WIDTH

Format = Literal["json", ToolName, "csv"]
FORMATS = get_args(Format)


def export(instance: Instance, assignment: Assignment, form: Format) -> str:
    """Return an assignment as the text of a file in the format `form`."""
    if form == "json":
        return dumps(assignment, width=WIDTH) + "\n"
    if form == "csv":
        return Table(("paper", "reviewer"), [(p, a) for p, agents in assignment.items() for a in agents]).csv()
    return tool_named(form).write(instance, assignment)


def not_by_address(assignment: Assignment) -> list[str]:
    """Return the paper ids in an assignment that are not numbers, and the reviewer ids that are not addresses."""
    papers = [paper for paper in assignment if not re.fullmatch("[0-9]+", paper)]
    agents = dict.fromkeys(agent for agents in assignment.values() for agent in agents)
    return papers + [agent for agent in agents if not re.fullmatch(r"\w\S*@\S+", agent)]
