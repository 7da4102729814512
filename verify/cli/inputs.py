"""The options that name a conference."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

from cobra import Assignment, InputError, Instance
from cobra.document import MAX_COUNT
from verify.algorithms.reduction import Reduction, floored, single_author
from verify.cli.output import note
from verify.experiments.generated import generated_conference
from verify.files.conference import Conference, Source, read_conference

PAPERS_COUNT = 3  # the paper's k_p and k_a


def _option(*names: str, **settings: Any) -> Any:
    return Option(*names, rich_help_panel="The conference", **settings)


@dataclass(frozen=True)
class Loaded:
    instance: Instance
    reduction: Reduction | None
    notes: list[str]

    def note_lifted(self, assignment: Assignment) -> None:
        if self.reduction and self.reduction.lifted:
            note(f"The assignment uses {self.reduction.used(assignment):,} of those former conflicts.")


@dataclass(frozen=True)
class Inputs:
    """Each field of `Source` is a field here, under the same name."""

    path: Annotated[Path | None, Argument(metavar="INSTANCE", help="A JSON or .npz file.")] = None
    scores: Annotated[Path | None, _option(metavar="FILE", help="Scores, in place of INSTANCE.")] = None
    loads: Annotated[Path | None, _option(metavar="FILE", help="Each reviewer's load limit.")] = None
    review_counts: Annotated[Path | None, _option(metavar="FILE", help="Each paper's review count.")] = None
    reviews: Annotated[int | None, _option(min=1, max=MAX_COUNT, help="Reviews per paper.")] = None
    max_load: Annotated[int | None, _option(min=0, max=MAX_COUNT, help="The most papers per reviewer.")] = None
    mask: Annotated[
        Literal["authors", "conflicts"] | None,
        _option(help="What an .npz file's mask marks. The default is authors."),
    ] = None
    generate: Annotated[
        int | None, _option(min=2, metavar="N", help="In place of files: an invented conference of N papers.")
    ] = None
    single_author: Annotated[bool, _option("--single-author", help="Reduce to the paper's model.")] = False
    floor_scores: Annotated[bool, _option("--floor-scores", help="Raise negative scores to 0.")] = False

    def load(self, *, needs_authors: bool = False, for_experiment: bool = False) -> Loaded:
        """An experiment always reduces, and takes the paper's counts where none are given."""
        conference = self._read(PAPERS_COUNT if for_experiment else None)
        instance, notes = conference.instance, list(conference.notes)
        reduction = single_author(instance) if self.single_author or for_experiment else None
        if reduction:
            instance = reduction.instance
            notes.append(reduction.summary)
        if self.floor_scores:
            notes.append(f"Raised {int((instance.matrix < 0).sum()):,} negative scores to 0.")
            instance = floored(instance)
        for line in notes:
            note(line)
        _require_enough_agents(instance)
        if needs_authors:
            require_authors(instance)
        return Loaded(instance, reduction, notes)

    def _read(self, default_count: int | None) -> Conference:
        source = Source(**{field.name: getattr(self, field.name) for field in fields(Source)})
        if self.generate is None:
            return read_conference(source, default_count)
        if source != Source(reviews=self.reviews, max_load=self.max_load):
            raise InputError("--generate stands in for the files. Give one or the other.")
        counts = (PAPERS_COUNT if count is None else count for count in (self.reviews, self.max_load))
        return Conference(generated_conference(self.generate, *counts))


def require_authors(instance: Instance) -> None:
    if not any(paper.authors for paper in instance.papers):
        raise InputError(
            "no paper has a known author, so nobody could leave and any valid assignment would be in the core. "
            "Give --authors FILE, or --single-author for the paper's artificial authorship."
        )


def _require_enough_agents(instance: Instance) -> None:
    for paper, barred in zip(instance.papers, instance._barred, strict=True):
        if (eligible := len(instance.agents) - len(barred)) < paper.reviews:
            raise InputError(
                f"too few agents: paper {paper.id!r} needs {paper.reviews} reviewers and only {eligible} of the "
                f"{len(instance.agents)} agents may review it. Add agents, or lower the review count."
            )
