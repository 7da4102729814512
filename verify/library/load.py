"""`verify.load`."""

from typing import Any, Literal

from verify.conferences.conference import Conference
from verify.conferences.sources import Source, read_conference
from verify.library.arguments import PATH, PathLike, public


@public(assignment=PATH)
def load(
    path: PathLike | None = None,
    *,
    scores: PathLike | None = None,
    authors: PathLike | None = None,
    conflicts: PathLike | None = None,
    loads: PathLike | None = None,
    review_counts: PathLike | None = None,
    reviewers: PathLike | None = None,
    assignment: PathLike | None = None,
    reviews: int | None = None,
    max_load: int | None = None,
    generate: int | None = None,
    single_author: bool = False,
    floor_scores: bool = False,
    mask: Literal["authors", "conflicts"] | None = None,
    first_column: Literal["papers", "reviewers"] | None = None,
    ones: Literal["forced", "conflicts"] | None = None,
    decimal: Literal["point", "comma"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Conference:
    """Read a conference in any format of docs/formats.md, or invent one of `generate` papers.

    The keywords are the commands' options. `assignment` only adds the reviewers whom HotCRP's preferences omit.
    """
    options: dict[str, Any] = dict(locals())
    return read_conference(Source(**options))
