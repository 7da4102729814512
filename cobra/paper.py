"""A submission."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Paper:
    """A submission. Its preferences are its row of the instance's matrix."""

    id: str
    authors: tuple[str, ...]
    reviews: int
    conflicts: tuple[str, ...] = ()
    ranked: bool = False
    """It came with a ranking, so its scores are Borda counts."""
