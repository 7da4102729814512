"""The one hook for everything that the paper calls arbitrary."""

import random
import sys
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar, cast

T = TypeVar("T")


class Choose(Protocol):
    """Returns one of the options. The label says what is being chosen."""

    def __call__(self, label: str, options: Sequence[T], /) -> T: ...


def listed(options: Iterable[T]) -> Sequence[T]:
    """The options in a fixed order, and with a length."""
    if isinstance(options, (list, tuple)):
        return options
    if isinstance(options, range):
        return cast(Sequence[T], options[: sys.maxsize])
    return sorted(options, key=repr) if isinstance(options, set | frozenset) else list(options)


def first_choice(label: str, options: Sequence[T], /) -> T:
    """Always the first option."""
    return listed(options)[0]


def random_choices(seed: int) -> Choose:
    """A hook that picks uniformly, and the same way for the same seed."""
    draw = random.Random(seed).random  # the one method whose stream Python keeps across versions

    def choose(label: str, options: Sequence[T], /) -> T:
        options = listed(options)
        return options[int(draw() * len(options))] if len(options) > 1 else options[0]

    return choose
