"""The one hook for everything that the paper calls arbitrary."""

import random
import sys
from collections.abc import Sequence
from typing import Protocol, TypeVar, cast

T = TypeVar("T")


class Choose(Protocol):
    """Returns one of the options. The label says what is being chosen."""

    def __call__(self, label: str, options: Sequence[T], /) -> T: ...


def first_choice(label: str, options: Sequence[T], /) -> T:
    """Always the first option."""
    return options[0]


def random_choices(seed: int) -> Choose:
    """A hook that picks uniformly, and the same way for the same seed."""
    draw = random.Random(seed).random  # the one method whose stream Python keeps across versions

    def choose(label: str, options: Sequence[T], /) -> T:
        if isinstance(options, range):
            options = cast(Sequence[T], options[: sys.maxsize])  # or it may have no `len`
        return options[int(draw() * len(options))] if len(options) > 1 else options[0]

    return choose
