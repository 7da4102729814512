"""Random numbers that an algorithm draws by itself: seeding the sources that allow it, and noticing the others."""

import os
import pickle
import random
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from verify.algorithms.registry import MARKED_CALLS

SEEDS = 2**32
"""The number of different seeds that NumPy's global generator accepts."""
DREW_RANDOMNESS = "the algorithm drew randomness outside `choose`, so its outcomes cannot all be listed"
"""The reason shown to the user when an algorithm draws its own random numbers, so that a claim cannot be proved."""

_generators_lock = threading.RLock()
"""A lock held while an algorithm runs, because all threads share the global generators of `random` and NumPy."""
_spare_generators: list[Any] = []
"""Spare NumPy bit generators. One replaces NumPy's global one during a run, so the caller's is left untouched.

Swapping them is a hundred times quicker than saving and restoring the global generator's state.
"""


def _renew_lock() -> None:
    """Replace the lock in a forked process, where the thread that held the lock no longer exists."""
    global _generators_lock
    _generators_lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


class Randomness:
    """Seeds the runs of one algorithm, and records whether they drew random numbers of their own.

    `generators` are the random generators that the algorithm itself keeps between runs.
    """

    def __init__(self, generators: Sequence[Any] = ()) -> None:
        self.generators = generators
        self.drew = False
        """Whether any run so far drew random numbers of its own, instead of leaving its choices to `choose`."""
        self.used_seed = False
        """Whether the latest run drew from the global generator of `random` or NumPy."""
        self.unrepeatable = False
        """Whether any run called a function marked `@verify.randomised`, or drew from one of `generators`."""

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        """Seed the global generators for the run in the `with` block, and afterwards record what the run drew from."""
        with _generators_lock, _borrowed_generators(), _noticing_entropy(self._notice):
            _seed(seed)
            untouched, held = _next_draws(), self._states()
            _seed(seed)
            try:
                yield
            finally:
                self.used_seed = _next_draws() != untouched
                self.unrepeatable |= held != self._states()
                self.drew |= self.used_seed or self.unrepeatable

    def _notice(self) -> None:
        """Record that the run drew from the operating system's randomness, which cannot be seeded."""
        self.drew = True

    def _states(self) -> list[object]:
        """Return values that change when the algorithm uses randomness that the harness does not seed.

        They are the number of calls to functions marked `@verify.randomised`, and the state of each random generator
        that the algorithm keeps.
        """
        return [MARKED_CALLS[0], *map(pickle.dumps, self.generators)]


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


def _next_draws() -> tuple[float, float]:
    """Draw one number from each global generator. Equal draws show that the generators were in the same state."""
    return random.random(), np.random.random()


@contextmanager
def _borrowed_generators() -> Iterator[None]:
    """Restore the global generators after the `with` block, so that the caller's random numbers are unaffected."""
    numpy: Any = np.random
    state, theirs = random.getstate(), numpy.get_bit_generator()
    spare = _spare_generators.pop() if _spare_generators else numpy.MT19937(0)
    numpy.set_bit_generator(spare)
    try:
        yield
    finally:
        random.setstate(state)
        numpy.set_bit_generator(theirs)
        _spare_generators.append(spare)


@contextmanager
def _noticing_entropy(notice: Callable[[], None]) -> Iterator[None]:
    """Within the `with` block, seed each new unseeded generator from `random`, and call `notice` on `os.urandom`."""
    urandom, seed = os.urandom, random.Random.seed

    def noticed(size: int) -> bytes:
        notice()
        return urandom(size)

    def seeded(self: random.Random, a: Any = None, *more: Any, **keywords: Any) -> None:
        is_theirs = a is None and sys._getframe(2).f_globals.get("__name__") != "tempfile"  # noqa: SLF001
        seed(self, random.getrandbits(128) if is_theirs else a, *more, **keywords)

    patches: list[tuple[Any, str, Any]] = [
        (os, "urandom", noticed),
        (random, "_urandom", noticed),
        (random.Random, "seed", seeded),
        (np.random.bit_generator, "randbits", random.getrandbits),
    ]
    originals = [(owner, name, getattr(owner, name)) for owner, name, _ in patches]
    try:
        for patch in patches:
            setattr(*patch)
        yield
    finally:
        for original in originals:
            setattr(*original)
