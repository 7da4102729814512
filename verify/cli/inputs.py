"""The options that name a conference."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument

import verify
from verify.cli.options import in_panel
from verify.cli.output import notes_of
from verify.conferences.bars import BARS
from verify.conferences.conference import origin_of
from verify.conferences.reading import PAPERS_COUNT, read_conference
from verify.conferences.source import Source
from verify.files.disk import require_not_input, require_writable
from verify.library.arguments import KINDS, require

_given, _settling = in_panel("The conference (each FILE may be repeated)"), in_panel("Where a file is ambiguous")
Files = list[Path] | None
Words = list[str] | None


@dataclass(frozen=True)
class Inputs:
    """Each field is a keyword of `verify.load`."""

    path: Annotated[
        Path | None, Argument(metavar="INSTANCE", help="A folder of exports, a JSON instance, or a file of scores.")
    ] = None
    scores: Annotated[Files, _given("FILE", "Scores or bids: a tool's export, a table, .npy, .npz or .cat.")] = None
    weights: Annotated[Words, _given("W,...", "A weight for each file of scores. The default is 1.")] = None
    authors: Annotated[Files, _given("FILE", "paper,author rows, or a tool's list of authors or papers.")] = None
    conflicts: Annotated[Files, _given("FILE", "paper,user rows, or a tool's conflicts or constraints.")] = None
    loads: Annotated[Files, _given("FILE", "Reviewers' own limits: reviewer,limit rows, or .npy.")] = None
    review_counts: Annotated[Files, _given("FILE", "Papers' own counts: paper,reviews rows, or .npy.")] = None
    reviewers: Annotated[Files, _given("FILE", "The committee, or reviewers who may have no score.")] = None
    submissions: Annotated[Files, _given("FILE", "Papers with their status. Withdrawn ones are set aside.")] = None
    aliases: Annotated[Files, _given("FILE", "All of one person's ids on each row.")] = None
    reviews: Annotated[int | None, _given("K", "Reviews per paper.")] = None
    reviews_as_assigned: Annotated[
        bool, _given(None, "Take each paper's count from the assignment.", "--reviews-as-assigned")
    ] = False
    max_load: Annotated[int | None, _given("L", "The most papers per reviewer.")] = None
    bar: Annotated[Words, _given("WHAT,...", f"Make conflicts of more pairs: {', '.join(BARS)}.")] = None
    generate: Annotated[int | None, _given("N", "In place of files: an invented conference of N papers.")] = None
    venue: Annotated[
        bool, _given(None, "With --generate: labs, co-authors, conflicts and 200 scores a paper.", "--venue")
    ] = False
    single_author: Annotated[bool, _given(None, "Reduce to the paper's model.", "--single-author")] = False
    floor_scores: Annotated[bool, _given(None, "Raise negative scores to 0.", "--floor-scores")] = False
    bids: Annotated[Words, _settling("SCALE", "Your own scale, such as yes=2,maybe=1,coi=conflict.")] = None
    roles: Annotated[Words, _settling("NAME,...", "The roles that write ordinary reviews.")] = None
    set_aside: Annotated[Words, _settling("STATUS", "Papers with this status are not reviewed. Repeatable.")] = None
    ignore_column: Annotated[Words, _settling("NAME", "Pass over this column in every table. Repeatable.")] = None
    mask: Annotated[
        Literal["authors", "conflicts"] | None,
        _settling("WHAT", "An .npz file's mask marks authors (the default) or conflicts."),
    ] = None
    first_column: Annotated[
        Literal["papers", "reviewers"] | None,
        _settling("WHAT", "A wide table, or one with no header, has papers or reviewers first."),
    ] = None
    ones: Annotated[
        Literal["forced", "conflicts"] | None,
        _settling("WHAT", "In --conflicts, 1 marks forced pairs or conflicts: give forced or conflicts."),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _settling("MARK", "The decimal mark in tables: point or comma.")
    ] = None
    encoding: Annotated[str | None, _settling("NAME", "The code page of text that is not Unicode.")] = None
    sheet: Annotated[str | None, _settling("NAME", "The sheet to read from a workbook.")] = None

    def load(self, *, assignment: Path | None = None, output: Path | None = None) -> verify.Conference:
        """`assignment` is the file to be judged, and `output` the file to be written."""
        if output:
            require_writable(output)
        conference = verify.load(**vars(self), assignment=assignment)
        if output:
            require_not_input(output, origin_of(conference).files)
        return notes_of(conference)

    def load_for_experiment(self) -> verify.Conference:
        """It takes the paper's counts where none are given."""
        for name in ("reviews", "max_load", "generate"):
            if (count := getattr(self, name)) is not None:
                require(name, count, KINDS[name])
        conference = read_conference(replace(Source(**vars(self)), single_author=True), PAPERS_COUNT)
        for warning in conference.warnings:
            warnings.warn(warning, verify.CobraWarning, stacklevel=1)
        return notes_of(conference)
