"""The options that name a conference."""

from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from cobra import Assignment, InputError, Instance
from cobra.derived import floored, part
from cobra.limits import MAX_COUNT
from verify.cli.output import note
from verify.conferences.generated import generated_conference
from verify.conferences.reduction import Reduction, single_author
from verify.conferences.sources import Conference, Source, read_assignment_file, read_conference
from verify.report.words import counted, listed
from verify.tables.dialect import Dialect

PAPERS_COUNT = 3  # the paper's k_p and k_a


def _option(*names: str, **settings: Any) -> Any:
    return Option(*names, rich_help_panel="The conference", **settings)


def _file(text: str) -> Any:
    return _option(metavar="FILE", help=text)


def _settling(text: str, **settings: Any) -> Any:
    return Option(help=text, rich_help_panel="Where a file is ambiguous", **settings)


@dataclass(frozen=True)
class Loaded:
    instance: Instance
    reduction: Reduction | None
    notes: list[str]
    forced: tuple[tuple[str, str], ...] = ()
    dialect: Dialect = field(default_factory=Dialect)

    def read_assignment(self, path: Path) -> Assignment:
        dialect = replace(self.dialect, notes=[])
        assignment = read_assignment_file(path, self.instance, dialect)
        for line in dialect.notes:
            self._note(line)
        return assignment

    def note_lifted(self, assignment: Assignment) -> None:
        """Say how the assignment stands with the constraints that the instance no longer has."""
        if self.reduction and self.reduction.lifted:
            note(f"The assignment uses {self.reduction.used(assignment):,} of those former conflicts.")
        if lacking := [f"{agent} on {paper}" for paper, agent in self.forced if agent not in assignment.get(paper, ())]:
            self._note(f"Warning: the assignment lacks {counted(len(lacking), 'forced pair')}: {listed(lacking)}.")

    def _note(self, line: str) -> None:
        self.notes.append(line)
        note(line)


@dataclass(frozen=True)
class Inputs:
    """Each field of `Source` is a field here, under the same name."""

    path: Annotated[
        Path | None, Argument(metavar="INSTANCE", help="A JSON instance, or scores in any format that --scores takes.")
    ] = None
    scores: Annotated[Path | None, _file("OpenReview, HotCRP, a CSV or .xlsx table, .npy, .npz or .cat.")] = None
    authors: Annotated[Path | None, _file("paper,author rows, or HotCRP's authors.csv.")] = None
    conflicts: Annotated[Path | None, _file("paper,user rows, OpenReview's constraints or HotCRP's conflicts.")] = None
    loads: Annotated[Path | None, _file("Reviewers' own limits: reviewer,limit rows, or .npy.")] = None
    review_counts: Annotated[Path | None, _file("Papers' own review counts: paper,reviews rows, or .npy.")] = None
    reviewers: Annotated[Path | None, _file("Reviewers who may have no score, one a row.")] = None
    reviews: Annotated[int | None, _option(min=1, max=MAX_COUNT, help="Reviews per paper.")] = None
    max_load: Annotated[int | None, _option(min=0, max=MAX_COUNT, help="The most papers per reviewer.")] = None
    generate: Annotated[
        int | None, _option(min=2, metavar="N", help="In place of files: an invented conference of N papers.")
    ] = None
    single_author: Annotated[bool, _option("--single-author", help="Reduce to the paper's model.")] = False
    floor_scores: Annotated[bool, _option("--floor-scores", help="Raise negative scores to 0.")] = False
    mask: Annotated[
        Literal["authors", "conflicts"] | None, _settling("What an .npz file's mask marks. The default is authors.")
    ] = None
    first_column: Annotated[
        Literal["papers", "reviewers"] | None, _settling("What comes first in a wide or headerless table of scores.")
    ] = None
    ones: Annotated[Literal["forced", "conflicts"] | None, _settling("What 1 means in --conflicts.")] = None
    decimal: Annotated[Literal["point", "comma"] | None, _settling("The decimal mark in tables.")] = None
    encoding: Annotated[str | None, _settling("The code page of text that is not Unicode.", metavar="NAME")] = None
    sheet: Annotated[str | None, _settling("The sheet to read from a workbook.", metavar="NAME")] = None

    def load(
        self, *, needs_authors: bool = False, for_experiment: bool = False, assignment: Path | None = None
    ) -> Loaded:
        """A conference that can be assigned. `assignment` is the file to be judged, if there is one."""
        loaded = self.read(for_experiment=for_experiment, assignment=assignment)
        _require_enough_agents(loaded.instance)
        if needs_authors:
            require_authors(loaded.instance)
        return loaded

    def read(self, *, for_experiment: bool = False, assignment: Path | None = None) -> Loaded:
        """An experiment always reduces, and takes the paper's counts where none are given."""
        conference = self._conference(PAPERS_COUNT if for_experiment else None, assignment)
        instance, notes, reduction = conference.instance, list(conference.notes), None
        if self.single_author or for_experiment:
            if outsiders := conference.outsiders:  # the reduction would make reviewers of them
                kept = [at for at, agent in enumerate(instance.agents) if agent not in outsiders]
                instance = part(instance, range(len(instance.papers)), kept)
                notes.append("The reduction leaves out the authors who are not reviewers.")
            reduction = single_author(instance)
            instance = reduction.instance
            notes.append(reduction.summary)
        if self.floor_scores:
            notes.append(f"Raised {int((instance.matrix < 0).sum()):,} negative scores to 0.")
            instance = floored(instance)
        for line in notes:
            note(line)
        return Loaded(instance, reduction, notes, conference.forced, self._source().dialect())

    def require_not_input(self, output: Path) -> None:
        for value in vars(self).values():
            if isinstance(value, Path) and value.is_file() and output.is_file() and value.samefile(output):
                raise InputError(f"{output} is one of the inputs, and would be lost. Name another file.")

    def _source(self) -> Source:
        return Source(**{option.name: getattr(self, option.name) for option in fields(Source)})

    def _conference(self, default_count: int | None, assignment: Path | None) -> Conference:
        if self.generate is None:
            return read_conference(self._source(), default_count, assignment)
        if self._source() != Source(reviews=self.reviews, max_load=self.max_load):
            raise InputError("--generate stands in for the files. Give one or the other.")
        counts = (PAPERS_COUNT if count is None else count for count in (self.reviews, self.max_load))
        return Conference(generated_conference(self.generate, *counts))


def require_authors(instance: Instance) -> None:
    if not any(paper.authors for paper in instance.papers):
        raise InputError(
            "no paper has a known author, so nobody could leave and any valid assignment would be in the core. "
            "Give --authors FILE, or --single-author for the paper's artificial authorship."
        )
    if any(instance.view.limits) and not any(
        instance.view.limits[a] for authors in instance.view.authors for a in authors
    ):
        raise InputError(
            "no author is a reviewer, so nobody could leave and any valid assignment would be in the core. "
            "Use the reviewers' ids in --authors FILE, or give --single-author for the paper's artificial authorship."
        )


def _require_enough_agents(instance: Instance) -> None:
    short = {
        paper.id: (paper.reviews, eligible)
        for paper, barred in zip(instance.papers, instance.view.barred, strict=True)
        if (eligible := len(instance.agents) - len(barred)) < paper.reviews
    }
    for name, (needed, eligible) in short.items():
        raise InputError(
            f"too few agents: paper {name!r} needs {needed} reviewers and only {eligible} of the "
            f"{len(instance.agents)} agents may review it. The demand is "
            f"{sum(paper.reviews for paper in instance.papers):,} reviews and the supply is {sum(instance.view.limits):,}. "
            f"These papers cannot be served: {listed(short, 20)}. Add agents, or lower the review count."
        )
