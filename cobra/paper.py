"""`Paper`, one submission to a conference."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    """A submission. Its preferences among reviewers are its row of the instance's `matrix`.

    Attributes:
        id: The paper's id.
        authors: The ids of the agents who wrote the paper.
        reviews: How many reviewers the paper needs.
        conflicts: The ids of the agents who may not review the paper because of a conflict of interest.
        ranked: Whether the paper was given a ranking instead of scores. A reviewer's score is then the number of
            eligible reviewers who rank strictly lower.

    Example:
        >>> import cobra
        >>> instance = cobra.Instance.from_matrix(
        ...     [[0, 0.9, 0.2], [0.8, 0, 0.4]], authors=[[1, 0, 0], [0, 1, 0]], reviews=1, max_load=1
        ... )
        >>> instance.papers[0]
        Paper(id='p0', authors=('r0',), reviews=1, conflicts=(), ranked=False)
    """

    id: str
    authors: tuple[str, ...]
    reviews: int
    conflicts: tuple[str, ...] = ()
    ranked: bool = False
