"""From the files and numbers that a user names to an instance, with an account of what was read."""

from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from cobra import InputError, Instance
from cobra.derived import floored
from verify.conferences.assignments import listed_in
from verify.conferences.builder import Builder
from verify.conferences.conference import Conference, Origin, conference_of, origin_of
from verify.conferences.generated import generated_conference
from verify.conferences.reduction import reduced
from verify.files.jsonio import parse_json
from verify.report.words import counted
from verify.tables.content import Content
from verify.tables.dialect import Dialect

READERS = {"npy": "arrays", "npz": "arrays", "cat": "preflib", "text": "score_tables", "xlsx": "score_tables"}
"""For each kind of file, the module whose `read` takes its scores. They load slow libraries, so each waits its turn."""
PAPERS_COUNT = 3  # the paper's k_p and k_a


@dataclass(frozen=True)
class Source:
    """The fields are the command line's options."""

    path: Path | None = None
    reviews: int | None = None
    max_load: int | None = None
    mask: str | None = None
    scores: Path | None = None
    authors: Path | None = None
    conflicts: Path | None = None
    loads: Path | None = None
    review_counts: Path | None = None
    reviewers: Path | None = None
    first_column: str | None = None
    ones: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    generate: int | None = None
    single_author: bool = False
    floor_scores: bool = False
    assignment: Path | None = None
    """HotCRP's preferences omit a reviewer who made no bid. She is then known from this."""

    def given(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if value is not None and value is not False}

    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal, self.sheet, self.mask, self.first_column)

    @property
    def has_companions(self) -> bool:
        return any((self.authors, self.conflicts, self.loads, self.review_counts, self.reviewers))


def read_conference(source: Source, default_count: int | None = None) -> Conference:
    """`default_count` stands in for a review count or load limit that neither the user nor a file gives."""
    conference = _from_files(source, default_count) if source.generate is None else _generated(source, source.generate)
    if source.single_author:
        conference = reduced(conference)
    if source.floor_scores:
        note = f"Raised {counted(int((conference.matrix < 0).sum()), 'negative score')} to 0."
        conference = conference_of(
            floored(conference), [*conference.notes, note], conference.warnings, origin_of(conference)
        )
    return conference


def _generated(source: Source, papers: int) -> Conference:
    if set(source.given()) - {"generate", "reviews", "max_load", "single_author", "floor_scores", "assignment"}:
        raise InputError("--generate stands in for the files. Give one or the other.")
    counts = (PAPERS_COUNT if count is None else count for count in (source.reviews, source.max_load))
    return conference_of(generated_conference(papers, *counts), (), (), Origin(source.given()))


def _from_files(source: Source, default_count: int | None) -> Conference:
    path = source.path or source.scores
    if path is None or (source.path and source.scores):
        raise InputError("name one instance: give either a file as INSTANCE, or --scores FILE.")
    content, dialect = Content.of(path), source.dialect()
    reviews, max_load, origin = source.reviews, source.max_load, Origin(source.given(), source.dialect())
    if source.mask and content.kind not in ("npy", "npz"):
        raise InputError(f"--mask applies to an .npz file, and {path} is none. Give --{source.mask} FILE.")
    if content.kind == "json":
        instance = _read_json(content, source)
        if not source.has_companions:
            return conference_of(instance, (), (), origin)
        if any(paper.ranked for paper in instance.papers):
            raise InputError(f"{path} has rankings, which other files cannot be added to. Edit the JSON itself.")
        builder, reviews, max_load = Builder.of(instance), instance.reviews_per_paper, instance.max_load
    else:
        builder = import_module(f"verify.conferences.{READERS[content.kind]}").read(content, dialect)
    del content  # its bytes may be as large as the matrix
    if source.has_companions or (builder.hotcrp and source.assignment):
        _add_companions(builder, source, source.assignment, dialect)
    builder.note_lookalikes(dialect)
    builder.note_authorship(dialect)
    instance, names = builder.finish(reviews, max_load, default_count), builder.agents.names
    forced = frozenset((builder.papers.names[paper], names[agent]) for paper, agent in builder.forced)
    origin = replace(origin, forced=forced, outsiders=frozenset(names[agent] for agent in builder.outsiders))
    return conference_of(instance, [builder.summary(), *dialect.notes], dialect.warnings, origin)


def _read_json(content: Content, source: Source) -> Instance:
    data = parse_json(content.raw, content.path)
    if isinstance(data, dict):
        counts = {"reviews_per_paper": source.reviews, "max_load": source.max_load}
        data |= {key: count for key, count in counts.items() if count is not None}
    try:
        return Instance.from_dict(data)
    except InputError as error:
        raise InputError(f"{content.path}: {error}") from error


def _add_companions(builder: Builder, source: Source, assignment: Path | None, dialect: Dialect) -> None:
    """Every reviewer is known before the authors are matched to them."""
    from verify.conferences import counts, people

    if source.reviewers:
        people.add_reviewers(builder, Content.of(source.reviewers), dialect)
    if builder.hotcrp and assignment and assignment.is_file() and (given := Content.of(assignment)).kind != "npy":
        reviewers = listed_in(given, builder.papers, builder.agents, source.dialect()).reviewers
        people.enrol(builder, (name for names in reviewers.values() for name in names), str(assignment), dialect)
    if source.conflicts:
        people.add_conflicts(
            builder, Content.of(source.conflicts), source.ones, dialect, has_authors=bool(source.authors)
        )
    if source.loads:
        counts.add_loads(builder, Content.of(source.loads), dialect)
    if source.authors:
        people.add_authors(builder, Content.of(source.authors), dialect)
    if source.review_counts:
        counts.add_review_counts(builder, Content.of(source.review_counts), dialect)
