"""Randomness that does not go through `choose`: seeding what can be seeded, and noticing the rest."""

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

SEEDS = 2**32  # what NumPy's global generator takes
DREW = "it drew randomness outside `choose`, so its outcomes cannot all be listed"

_turn = threading.RLock()  # the global generators are shared by all threads
_spares: list[Any] = []  # to lend NumPy one takes a hundredth of the time that saving its state does


def _free_after_a_fork() -> None:
    global _turn
    _turn = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_after_a_fork)


class Randomness:
    """Surrounds the runs of one algorithm. `generators` are those that it holds itself."""

    def __init__(self, generators: Sequence[Any] = ()) -> None:
        self.generators = generators
        self.drew = False
        """Some run so far drew, from anything."""
        self.used_seed = False
        """The last run drew from a global generator."""
        self.unrepeatable = False
        """Some run was marked so, or moved a generator that outlasts it."""

    @contextmanager
    def seeded(self, seed: int) -> Iterator[None]:
        with _turn, _borrowed_generators(), _noticing_entropy(self._notice):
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
        self.drew = True

    def _states(self) -> list[object]:
        return [MARKED_CALLS[0], *map(pickle.dumps, self.generators)]


def _seed(seed: int) -> None:
    random.seed(seed)
    np.random.seed(seed)


def _next_draws() -> tuple[float, float]:
    return random.random(), np.random.random()


@contextmanager
def _borrowed_generators() -> Iterator[None]:
    """The caller's own streams go on afterwards from where they were."""
    numpy: Any = np.random
    state, theirs = random.getstate(), numpy.get_bit_generator()
    spare = _spares.pop() if _spares else numpy.MT19937(0)
    numpy.set_bit_generator(spare)
    try:
        yield
    finally:
        random.setstate(state)
        numpy.set_bit_generator(theirs)
        _spares.append(spare)


@contextmanager
def _noticing_entropy(notice: Callable[[], None]) -> Iterator[None]:
    """A generator that is made without a seed gets one from `random`. Secure sources are only noticed."""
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
