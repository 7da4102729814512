"""A verdict as one self-contained HTML page. It has no script and fetches nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from cobra import Assignment, Instance
from verify.api.assign import Assigned
from verify.api.measure import measures_table
from verify.checks.measures import MEASURES, has_negative_scores, measure
from verify.checks.verdict import CONFIRMATIONS, NEXT_STEPS, Verdict, about_the_witness, leaving_table
from verify.formats.conference import origin_of
from verify.support.text_tables import Table
from verify.version import VERSION

TITLES = {"in-core": "In the core", "blocked": "Blocked", "invalid": "Invalid", "undecided": "Undecided"}
MEASURING_SECONDS = 20
ROW = 26  # pixels


@dataclass(frozen=True)
class Picture:
    """Members on the left, leaving papers on the right, and a line for each review."""

    height: int
    members: dict[str, float]
    papers: dict[str, float]
    reviews: list[tuple[str, str, bool]]
    """A reviewer, a paper, and whether she reviews it already."""


def picture(assignment: Assignment, coalition: Sequence[str], deviation: Assignment) -> Picture:
    rows = max(len(coalition), len(deviation))

    def spread(names: Sequence[str]) -> dict[str, float]:
        return {name: round(ROW * (1.2 + (at + 0.5) * rows / len(names)), 1) for at, name in enumerate(names)}

    members = spread(coalition)
    # Each paper sits near its reviewers, so that fewer lines cross.
    papers = spread(sorted(deviation, key=lambda p: sum(members[a] for a in deviation[p]) / len(deviation[p])))
    reviews = [(agent, paper, agent in assignment[paper]) for paper in deviation for agent in deviation[paper]]
    return Picture(int(ROW * (rows + 1.5)), members, papers, reviews)


def inputs_of(instance: Instance, assignment: object, algorithm: str | None, seed: int | None) -> Table:
    """What was judged. A file is given by its name alone, as the page is shared."""
    options = {name: value for name, value in origin_of(instance).options.items() if name != "assignment"}
    algorithm = algorithm or (assignment.algorithm if isinstance(assignment, Assigned) else None)
    if assignment is None and not algorithm:
        assignment = origin_of(instance).assignments[0]
    rows = dict(options) or {"instance": "given in Python"}
    rows |= (
        {"algorithm": algorithm}
        if algorithm
        else {"assignment": assignment if isinstance(assignment, Path) else "given in Python"}
    )
    rows |= {} if seed is None else {"seed": seed}
    titles = (name.replace("path", "instance").replace("_", " ").capitalize() for name in rows)
    return Table(["Input", "Given"], list(zip(titles, map(_shown, rows.values()), strict=True)))


def _shown(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(_shown, value))
    return value.name if isinstance(value, Path) else "yes" if value is True else str(value)


def html_page(
    instance: Instance, assignment: Assignment, verdict: Verdict, inputs: Table, time_limit: float | None
) -> str:
    from jinja2 import Environment, StrictUndefined

    negative, measures = has_negative_scores(instance), None
    if verdict.verdict != "invalid":
        names = [name for name in MEASURES if not (negative and name == "alpha")]
        seconds = MEASURING_SECONDS if time_limit is None else min(time_limit, MEASURING_SECONDS)
        measures = measures_table(measure(instance, assignment, names, seconds))
    source = files("verify.api").joinpath("page.html").read_text("utf-8")
    template = Environment(autoescape=True, undefined=StrictUndefined, trim_blocks=True).from_string(source)
    deviation = verdict.deviation
    return template.render(
        verdict=verdict.to_dict(),
        title=TITLES[verdict.verdict],
        headline=verdict._headline(),
        leaving=deviation and leaving_table(instance, assignment, deviation),
        picture=deviation and picture(assignment, verdict.coalition or (), deviation),
        about=about_the_witness(verdict),
        next_steps=NEXT_STEPS,
        confirmation=CONFIRMATIONS.get(verdict.confirmation or "", ""),
        measures=measures,
        negative=negative,
        inputs=inputs,
        notes=[*getattr(instance, "notes", ()), *verdict.notes],
        version=VERSION,
    )
