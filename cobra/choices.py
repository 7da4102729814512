"""The choice hook: a function through which an algorithm makes every choice that the paper calls arbitrary."""

import random
import sys
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar, cast

T = TypeVar("T")


class Choose(Protocol):
    """The type of a choice hook: a function that an algorithm calls whenever any of several options would do.

    Parameters:
        label: A few words that say what is being chosen, such as "tie".
        options: The options, of which there is at least one.

    Returns:
        One of the options.

    Example:
        >>> import cobra
        >>> def last_choice(label, options):
        ...     return options[-1]
        >>> instance = cobra.Instance.from_matrix([[0, 1, 1]], authors=[[1, 0, 0]], reviews=1, max_load=1)
        >>> len(cobra.assign(instance, last_choice)["p0"])
        1
    """

    def __call__(self, label: str, options: Sequence[T], /) -> T: ...


def listed(options: Iterable[T]) -> Sequence[T]:
    """Return the options as a sequence whose order is the same in every run."""
    if isinstance(options, (list, tuple)):
        return options
    if isinstance(options, range):
        return cast(Sequence[T], options[: sys.maxsize])
    return sorted(options, key=repr) if isinstance(options, set | frozenset) else list(options)


def first_choice(label: str, options: Sequence[T], /) -> T:
    """Pick the first option. This is the default way to settle an algorithm's arbitrary choices, such as ties.

    Parameters:
        label: What is being chosen. This hook ignores it.
        options: The options, of which there is at least one.

    Returns:
        The first option.

    Example:
        >>> import cobra
        >>> cobra.first_choice("tie", ["ann", "bo"])
        'ann'
    """
    return listed(options)[0]


def random_choices(seed: int) -> Choose:
    """Make a choice hook, a function that settles an algorithm's arbitrary choices, that picks uniformly at random.

    Parameters:
        seed: Hooks that are made with the same seed make the same choices, in every version of Python.

    Returns:
        The choice hook. It keeps its state between calls, so make a new hook to repeat a run.

    Example:
        >>> import cobra
        >>> choose = cobra.random_choices(seed=0)
        >>> choose("tie", ["ann", "bo"])
        'bo'
    """
    # Unlike `choice` or `randrange`, `random` is guaranteed to give the same numbers in every version of Python.
    draw = random.Random(seed).random

    def choose(label: str, options: Sequence[T], /) -> T:
        options = listed(options)
        return options[int(draw() * len(options))] if len(options) > 1 else options[0]

    return choose
