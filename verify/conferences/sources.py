"""From the files and numbers that a user names to an instance, with an account of what was read."""

from dataclasses import dataclass, field
from pathlib import Path

from cobra import Assignment, InputError, Instance
from verify.conferences.assignments import assignment_of, listed_in
from verify.conferences.builder import Builder
from verify.files.jsonio import parse_json
from verify.tables.content import Content
from verify.tables.dialect import Dialect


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

    def dialect(self) -> Dialect:
        return Dialect(self.encoding, self.decimal, self.sheet)

    @property
    def has_companions(self) -> bool:
        return any((self.authors, self.conflicts, self.loads, self.review_counts, self.reviewers))


@dataclass(frozen=True)
class Conference:
    instance: Instance
    notes: list[str] = field(default_factory=list)
    outsiders: frozenset[str] = frozenset()
    """Authors who are not reviewers."""
    forced: tuple[tuple[str, str], ...] = ()
    """Papers and reviewers that a file ties together, which the model cannot."""


def read_conference(source: Source, default_count: int | None = None, assignment: Path | None = None) -> Conference:
    """`default_count` stands in for a review count or load limit that neither the user nor a file gives.

    HotCRP's preferences omit a reviewer who made no bid. She is then known from the `assignment`.
    """
    path = source.path or source.scores
    if path is None or (source.path and source.scores):
        raise InputError("name one instance: give either a file as INSTANCE, or --scores FILE.")
    content, dialect = Content.of(path), source.dialect()
    reviews, max_load = source.reviews, source.max_load
    if source.mask and content.kind not in ("npy", "npz"):
        raise InputError(f"--mask applies to an .npz file, and {path} is none. Give --{source.mask} FILE.")
    if content.kind == "json":
        instance = _read_json(content, source)
        if not source.has_companions:
            return Conference(instance)
        if any(paper.ranked for paper in instance.papers):
            raise InputError(f"{path} has rankings, which other files cannot be added to. Edit the JSON itself.")
        builder, reviews, max_load = Builder.of(instance), instance.reviews_per_paper, instance.max_load
    else:
        builder = _read_scores(content, source, dialect)
    del content  # its bytes may be as large as the matrix
    if source.has_companions or (builder.hotcrp and assignment):
        _add_companions(builder, source, assignment, dialect)
    builder.note_lookalikes(dialect)
    builder.note_authorship(dialect)
    instance, names = builder.finish(reviews, max_load, default_count), builder.agents.names
    forced = tuple((builder.papers.names[paper], names[agent]) for paper, agent in sorted(builder.forced))
    return Conference(
        instance, [builder.summary(), *dialect.notes], frozenset(names[a] for a in builder.outsiders), forced
    )


def read_assignment_file(path: Path, instance: Instance, dialect: Dialect | None = None) -> Assignment:
    return assignment_of(Content.of(path), instance, dialect or Dialect())


def _read_json(content: Content, source: Source) -> Instance:
    data = parse_json(content.raw, content.path)
    if isinstance(data, dict):
        counts = {"reviews_per_paper": source.reviews, "max_load": source.max_load}
        data |= {key: count for key, count in counts.items() if count is not None}
    try:
        return Instance.from_dict(data)
    except InputError as error:
        raise InputError(f"{content.path}: {error}") from error


def _read_scores(content: Content, source: Source, dialect: Dialect) -> Builder:
    if content.kind in ("npy", "npz"):
        from verify.conferences.arrays import read_array_scores

        return read_array_scores(content, source.mask, dialect)
    if content.kind == "cat":
        from verify.conferences.preflib import read_cat

        return read_cat(content, dialect)
    from verify.conferences.score_tables import read_score_table

    return read_score_table(content, source.first_column, dialect)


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
