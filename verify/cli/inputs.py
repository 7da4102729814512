"""The options that name a conference."""

import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument

import verify
from verify.cli.options import in_panel
from verify.cli.output import notes_of
from verify.conferences.sources import PAPERS_COUNT, Source, read_conference
from verify.files.disk import require_not_input, require_writable
from verify.library.arguments import KINDS, require

_given, _settling = in_panel("The conference"), in_panel("Where a file is ambiguous")


@dataclass(frozen=True)
class Inputs:
    """Each field is a keyword of `verify.load`."""

    path: Annotated[
        Path | None, Argument(metavar="INSTANCE", help="A JSON instance, or scores in any format that --scores takes.")
    ] = None
    scores: Annotated[Path | None, _given("FILE", "OpenReview, HotCRP, a CSV or .xlsx table, .npy, .npz or .cat.")] = (
        None
    )
    authors: Annotated[Path | None, _given("FILE", "paper,author rows, or HotCRP's authors.csv.")] = None
    conflicts: Annotated[
        Path | None, _given("FILE", "paper,user rows, OpenReview's constraints or HotCRP's conflicts.")
    ] = None
    loads: Annotated[Path | None, _given("FILE", "Reviewers' own limits: reviewer,limit rows, or .npy.")] = None
    review_counts: Annotated[Path | None, _given("FILE", "Papers' own review counts: paper,reviews rows, or .npy.")] = (
        None
    )
    reviewers: Annotated[Path | None, _given("FILE", "Reviewers who may have no score, one a row.")] = None
    reviews: Annotated[int | None, _given("K", "Reviews per paper.")] = None
    max_load: Annotated[int | None, _given("L", "The most papers per reviewer.")] = None
    generate: Annotated[int | None, _given("N", "In place of files: an invented conference of N papers.")] = None
    single_author: Annotated[bool, _given(None, "Reduce to the paper's model.", "--single-author")] = False
    floor_scores: Annotated[bool, _given(None, "Raise negative scores to 0.", "--floor-scores")] = False
    mask: Annotated[
        Literal["authors", "conflicts"] | None,
        _settling("WHAT", "An .npz file's mask marks authors (the default) or conflicts."),
    ] = None
    first_column: Annotated[
        Literal["papers", "reviewers"] | None,
        _settling("WHAT", "A wide or headerless table of scores has papers or reviewers first."),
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
            require_not_input(output, vars(self).values())
        return notes_of(verify.load(**vars(self), assignment=assignment))

    def load_for_experiment(self) -> verify.Conference:
        """It takes the paper's counts where none are given."""
        for name in ("reviews", "max_load", "generate"):
            if (count := getattr(self, name)) is not None:
                require(name, count, KINDS[name])
        conference = read_conference(replace(Source(**vars(self)), single_author=True), PAPERS_COUNT)
        for warning in conference.warnings:
            warnings.warn(warning, verify.CobraWarning, stacklevel=1)
        return notes_of(conference)
