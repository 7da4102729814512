"""`verify.load`."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, Literal

from verify.api.arguments import PATH, PathLike, public
from verify.formats.conference import Conference
from verify.formats.reading import read_conference
from verify.formats.source import Source

Files = PathLike | Sequence[PathLike] | None
Words = str | Sequence[str] | None


@public(assignment=PATH)
def load(
    path: PathLike | None = None,
    *,
    scores: Files = None,
    authors: Files = None,
    conflicts: Files = None,
    loads: Files = None,
    review_counts: Files = None,
    reviewers: Files = None,
    submissions: Files = None,
    aliases: Files = None,
    assignment: PathLike | None = None,
    reviews: int | None = None,
    max_load: int | None = None,
    reviews_as_assigned: bool = False,
    weights: str | Sequence[float | Decimal | str] | None = None,
    bids: Words | Mapping[str, float | Decimal | str] = None,
    bar: Words = None,
    generate: int | None = None,
    venue: bool = False,
    single_author: bool = False,
    floor_scores: bool = False,
    mask: Literal["authors", "conflicts"] | None = None,
    first_column: Literal["papers", "reviewers"] | None = None,
    ones: Literal["forced", "conflicts"] | None = None,
    roles: Words = None,
    set_aside: Words = None,
    ignore_column: Words = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Conference:
    """Read a conference from a folder or from files of docs/formats.md, or invent one of `generate` papers.

    The keywords are the commands' options, and one that may be repeated takes a list. `assignment`, or the folder's,
    is what `check` and `measure` judge if they are given no other.
    """
    options: dict[str, Any] = dict(locals())
    return read_conference(Source(**options))
