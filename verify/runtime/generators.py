"""Finding the random generators that a user's function keeps between calls."""

import gc
import random
import sys
import sysconfig
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from verify.runtime.plugins import is_the_users

DEPTH, WIDTH = 5, 2000  # a notebook may hold a great deal
KINDS = (random.Random, np.random.Generator, np.random.RandomState)


def generators_of(function: Any) -> tuple[Any, ...]:
    """Those that it can reach in a few steps, through her own code and data."""
    seen, level = {id(function): function}, [function]
    for _ in range(DEPTH):
        fresh = {id(part): part for value in level for part in _held_by(value) if id(part) not in seen}
        level = list(fresh.values())[:WIDTH]
        seen |= fresh
    # The global ones are seeded, and the system's has no state.
    skipped = random.random.__self__, np.random.random.__self__  # type: ignore[attr-defined]
    found = (value for value in seen.values() if issubclass(type(value), KINDS))
    return tuple(value for value in found if value not in skipped and not isinstance(value, random.SystemRandom))


def _held_by(value: Any) -> Iterable[Any]:
    if type(value) is FunctionType:
        own = [
            value.__defaults__,
            value.__kwdefaults__,
            *vars(value).values(),
            *gc.get_referents(*value.__closure__ or ()),
        ]
        return own + (_public(value.__globals__) if _is_hers(value.__code__.co_filename) else [])
    if issubclass(type(value), ModuleType | type):
        home = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        file = vars(home).get("__file__") if home else None
        return _public(vars(value)) if isinstance(file, str) and _is_hers(file) else []
    return gc.get_referents(value)[:WIDTH]


def _public(namespace: Any) -> list[Any]:
    return [held for name, held in list(namespace.items()) if name == "__call__" or not name.startswith("__")]


@cache
def _is_hers(file: str) -> bool:
    return is_the_users(Path(file)) and not file.startswith(sysconfig.get_path("stdlib"))
