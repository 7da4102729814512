"""From the files and numbers that a user names to an instance, with an account of what was read."""

from dataclasses import dataclass, field
from pathlib import Path

from cobra import Assignment, InputError, Instance
from verify.checks.validity import read_assignment, unknown_ids
from verify.files.jsonio import read_json


@dataclass(frozen=True)
class Source:
    path: Path | None = None
    reviews: int | None = None
    max_load: int | None = None
    mask: str | None = None


@dataclass(frozen=True)
class Conference:
    instance: Instance
    notes: list[str] = field(default_factory=list)


def read_conference(source: Source, default_count: int | None = None) -> Conference:
    """`default_count` stands in for a review count or load limit that neither the user nor a file gives."""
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


def read_assignment_file(path: Path, instance: Instance) -> Assignment:
    data = read_json(path)
    try:
        assignment = read_assignment(data)
        for unknown in unknown_ids(instance, assignment):
            raise InputError(f"{unknown}. Correct the id, or name the instance that this assignment is for.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from error
    return assignment
