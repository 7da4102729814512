"""The report of `check`: a verdict as one self-contained HTML page, which has no script and fetches nothing."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from cobra import Assignment, Instance
from verify.api.assign import Assigned
from verify.api.measure import measures_table
from verify.checks.measures import MEASURES, has_negative_scores, measure
from verify.checks.verdict import CONFIRMATIONS, Verdict, about_the_witness, leaving_table, next_steps
from verify.formats.conference import origin_of
from verify.support.text_tables import Table
from verify.version import VERSION

TITLES = {"in-core": "In the core", "blocked": "Blocked", "invalid": "Invalid", "undecided": "Undecided"}
MEASURING_SECONDS = 20
"""The most time that an HTML report spends measuring welfare and core violation. Unfinished measures show as bounds."""
ROW_PIXELS = 26


@dataclass(frozen=True)
class _Picture:
    """The layout of a drawing with a coalition's members on the left, their papers on the right, and a line for each
    review.
    """

    height: int
    members: dict[str, float]
    """The vertical position of each member of the coalition, in pixels."""
    papers: dict[str, float]
    """The vertical position of each paper that the coalition takes with it, in pixels."""
    reviews: list[tuple[str, str, bool]]
    """Each review in the coalition, as the reviewer, the paper, and whether she already reviews that paper."""


def _picture(assignment: Assignment, coalition: Sequence[str], deviation: Assignment) -> _Picture:
    """Lay out the drawing of who would review which paper if the coalition left."""
    rows = max(len(coalition), len(deviation))

    def spread(names: Sequence[str]) -> dict[str, float]:
        return {name: round(ROW_PIXELS * (1.2 + (at + 0.5) * rows / len(names)), 1) for at, name in enumerate(names)}

    members = spread(coalition)
    # Each paper sits near its reviewers, so that fewer lines cross.
    papers = spread(sorted(deviation, key=lambda p: sum(members[a] for a in deviation[p]) / len(deviation[p])))
    reviews = [(agent, paper, agent in assignment[paper]) for paper in deviation for agent in deviation[paper]]
    return _Picture(int(ROW_PIXELS * (rows + 1.5)), members, papers, reviews)


def inputs_of(instance: Instance, assignment: object, algorithm: str | None, seed: int | None) -> Table:
    """Return a table of the files and options that were judged. It omits folders, because the page may be shared."""
    options = {name: value for name, value in origin_of(instance).options.items() if name != "assignment"}
    algorithm = algorithm or (assignment.algorithm if isinstance(assignment, Assigned) else None)
    if assignment is None and not algorithm:
        assignment = origin_of(instance).assignments[0]
    rows = options or {"instance": "given in Python"}
    if algorithm:
        rows["algorithm"] = algorithm
    else:
        rows["assignment"] = assignment if isinstance(assignment, Path) else "given in Python"
    if seed is not None:
        rows["seed"] = seed
    titles = (name.replace("path", "instance").replace("_", " ").capitalize() for name in rows)
    return Table(["Input", "Given"], list(zip(titles, map(_option_text, rows.values()), strict=True)))


def _option_text(value: object) -> str:
    """Return an option's value as the report shows it. A path is shortened to the file's name."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_option_text, value))
    return value.name if isinstance(value, Path) else "yes" if value is True else str(value)


def html_page(
    instance: Instance, assignment: Assignment, verdict: Verdict, inputs: Table, time_limit: float | None
) -> str:
    """Compute the assignment's measures, and return the report's HTML from the template page.html."""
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
        picture=deviation and _picture(assignment, verdict.coalition or (), deviation),
        about=about_the_witness(verdict),
        next_steps=next_steps(verdict),
        confirmation=CONFIRMATIONS.get(verdict.confirmation or "", ""),
        measures=measures,
        negative=negative,
        inputs=inputs,
        notes=[*getattr(instance, "notes", ()), *verdict.notes],
        version=VERSION,
    )
