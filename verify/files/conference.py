"""From the files and numbers that a user names to an instance, with an account of what was read."""

from dataclasses import dataclass, field
from pathlib import Path

from cobra import Assignment, InputError, Instance, Paper
from cobra.document import read_count
from verify.checks.validity import read_assignment, unknown_ids
from verify.files.jsonio import read_json


@dataclass(frozen=True)
class Source:
    path: Path | None = None
    reviews: int | None = None
    max_load: int | None = None
    mask: str | None = None
    scores: Path | None = None
    loads: Path | None = None
    review_counts: Path | None = None


@dataclass(frozen=True)
class Conference:
    instance: Instance
    notes: list[str] = field(default_factory=list)


def read_conference(source: Source, default_count: int | None = None) -> Conference:
    """`default_count` stands in for a review count or load limit that neither the user nor a file gives."""
    if (path := source.scores or source.path) and path.suffix.lower() == ".npy":
        return _from_npy(path, source, default_count)
    if source.path is None:
        raise InputError("no instance was named. Give a JSON or .npz file.")
    if source.path.suffix.lower() == ".npz":
        from verify.files.arrays import read_npz

        reviews, max_load = (default_count if n is None else n for n in (source.reviews, source.max_load))
        if reviews is None or max_load is None:
            raise InputError(f"{source.path} holds no review count or load limit. Give --reviews and --max-load.")
        mask = source.mask or "authors"
        instance = read_npz(source.path, mask=mask, reviews=reviews, max_load=max_load)
        return Conference(instance, [f"The mask was read as {mask} (--mask authors|conflicts)."])
    data = read_json(source.path)
    if isinstance(data, dict):
        counts = {"reviews_per_paper": source.reviews, "max_load": source.max_load}
        data |= {key: count for key, count in counts.items() if count is not None}
    try:
        return Conference(Instance.from_dict(data))
    except InputError as error:
        raise InputError(f"{source.path}: {error}") from error


def _from_npy(path: Path, source: Source, default_count: int | None) -> Conference:
    from verify.files.arrays import read_npy

    scores = read_npy(path)

    def counts(file: Path | None, given: int | None, size: int, least: int) -> list[int]:
        values = read_npy(file, 1).tolist() if file else [default_count if given is None else given] * size
        if len(values) != size or None in values:
            raise InputError(f"{file or path}: {size} counts are needed. Give --reviews and --max-load, or files.")
        return [read_count(value, str(file), least=least) for value in values]

    limits = counts(source.loads, source.max_load, scores.shape[0], 0)
    reviews = counts(source.review_counts, source.reviews, scores.shape[1], 1)
    agents = tuple(f"r{agent}" for agent in range(len(limits)))
    papers = tuple(Paper(f"p{paper}", (), count) for paper, count in enumerate(reviews))
    matrix = scores.T.astype(str).astype(float, order="C")
    loads = dict(zip(agents, limits, strict=True))
    max_load = max(limits) if source.max_load is None else source.max_load
    return Conference(Instance(agents, papers, matrix, source.reviews or max(reviews), max_load, loads))


def read_assignment_file(path: Path, instance: Instance) -> Assignment:
    if path.suffix.lower() == ".npy":
        from verify.files.arrays import read_npy

        marks = read_npy(path).T
        if marks.shape != instance.matrix.shape or not ((marks == 0) | (marks == 1)).all():
            raise InputError(f"{path}: give a matrix of 0 and 1 with the shape {instance.matrix.T.shape}.")
        return instance._named({paper: row.nonzero()[0].tolist() for paper, row in enumerate(marks)})
    data = read_json(path)
    try:
        assignment = read_assignment(data)
        for unknown in unknown_ids(instance, assignment):
            raise InputError(f"{unknown}. Correct the id, or name the instance that this assignment is for.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return assignment
