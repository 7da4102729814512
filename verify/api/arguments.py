"""What each argument of the public functions may be. A name means the same in all of them, as a flag does."""

import inspect
import os
import re
import warnings
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import wraps
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import numpy as np

from cobra import InputError, Instance
from cobra.limits import MAX_COUNT
from verify.errors import CobraWarning

P = ParamSpec("P")
R = TypeVar("R")
PathLike = str | os.PathLike[str]


class ArgumentError(InputError):
    """The name is kept apart, so that the command line can show its flag instead."""

    def __str__(self) -> str:
        return ": ".join(self.args)


@dataclass(frozen=True)
class Kind:
    wanted: str
    fits: Callable[[Any], bool]
    plain: Callable[[Any], Any] = lambda value: value


def whole(least: float = -inf, most: float = inf) -> Kind:
    span = "" if least == -inf else f", {least} or more" if most == inf else f" from {least} to {most:,}"
    return Kind(
        f"a whole number{span}", lambda v: _is_number(v) and isinstance(v, Integral) and least <= int(v) <= most, int
    )


def one_of(*names: str) -> Kind:
    return Kind(f"one of {', '.join(map(repr, names))}", lambda value: isinstance(value, str) and value in names)


def several(kind: Kind) -> Kind:
    """One, or a list of them. The function gets a list."""

    def listed(value: Any) -> list[Any]:
        return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]

    return Kind(
        f"{kind.wanted}, or a list of them",
        lambda value: all(map(kind.fits, listed(value))),
        lambda value: [kind.plain(item) for item in listed(value)],
    )


def span(least: int, most: int) -> Kind:
    """A count, or a range of them. The function gets a range."""

    def read(value: Any) -> range | None:
        if isinstance(value, str) and (ends := re.fullmatch(r" *([0-9]{1,12}) *(?:[-–] *([0-9]{1,12}) *)?", value)):
            value = range(int(ends[1]), int(ends[2] or ends[1]) + 1)
        elif whole().fits(value):
            value = range(value, value + 1)
        fits = isinstance(value, range) and value and value.step == 1 and least <= value[0] <= value[-1] <= most
        return value if fits else None

    return Kind(f'a whole number from {least} to {most:,}, or a range such as "4-7"', lambda v: bool(read(v)), read)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value


def _named_or_function(example: str) -> Kind:
    return Kind(f"a name such as {example!r}, or a function", lambda value: isinstance(value, str) or callable(value))


TEXT = Kind("text", lambda value: isinstance(value, str))
PATH = Kind("a path", lambda value: isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str), Path)
FLAG = Kind("True or False", lambda value: isinstance(value, bool | np.bool_), bool)
SECONDS = Kind("a number of seconds for the limit, 0 or more", lambda value: _is_number(value) and value >= 0, float)
FUNCTION = Kind("a function", callable)
ALGORITHM, EXTENSION = _named_or_function("tpms"), _named_or_function("additive")
CLAIM = _named_or_function("pareto")
FILES = ("scores", "authors", "conflicts", "loads", "review_counts", "reviewers", "submissions", "aliases")
FILE = Kind("a path (for arrays, call cobra.Instance.from_matrix)", PATH.fits, Path)
NAMES = several(Kind("a name", TEXT.fits))
KINDS: dict[str, Kind] = {
    "instance": Kind(
        "an Instance, from verify.load(path), cobra.Instance.from_dict or cobra.Instance.from_matrix",
        lambda value: isinstance(value, Instance),
    ),
    "assignment": Kind(
        'a mapping such as {"p1": ["bo"]}, a 0/1 matrix of papers by agents, or a path',
        lambda value: isinstance(value, Mapping | list | tuple) or hasattr(value, "shape") or PATH.fits(value),
        lambda value: Path(value) if PATH.fits(value) else value,
    ),
    "path": FILE,
    **dict.fromkeys(FILES, several(FILE)),
    "weights": several(Kind("a number", lambda value: _is_number(value) or TEXT.fits(value))),
    "bids": Kind(
        'a mapping such as {"yes": 2, "coi": "conflict"}',
        lambda value: isinstance(value, Mapping) or NAMES.fits(value),
        lambda value: value if isinstance(value, Mapping) else NAMES.plain(value),
    ),
    **dict.fromkeys(("store", "report", "checkpoint", "output", "plot", "export"), PATH),
    **dict.fromkeys(
        ("confirm", "venue", "single_author", "floor_scores", "reviews_as_assigned", "count", "whole"), FLAG
    ),
    **dict.fromkeys(("time_limit", "run_timeout", "seconds"), SECONDS),
    **dict.fromkeys(("encoding", "sheet", "scheduler", "backend"), TEXT),
    **dict.fromkeys(("progress", "choose"), FUNCTION),
    **dict.fromkeys(("sample", "instances"), whole(1)),
    **dict.fromkeys(("only", "allow", "bar", "roles", "set_aside", "ignore_column"), NAMES),
    "algorithm": ALGORITHM,
    "extension": EXTENSION,
    "reviews": whole(1, MAX_COUNT),
    "max_load": whole(0, MAX_COUNT),
    "claim": CLAIM,
    "generate": whole(2),
    "seed": whole(),
    "jobs": whole(1, 1024),
    "runs": whole(1, 100_000),
    "gap": Kind("a share such as 0.001", SECONDS.fits, float),
    "floor": Kind("a score such as 0.5", _is_number),
    "mask": one_of("authors", "conflicts"),
    "first_column": one_of("papers", "reviewers"),
    "ones": one_of("forced", "conflicts"),
    "decimal": one_of("point", "comma"),
    "method": one_of("auto", "on-demand", "symmetry", "naive"),
}


def require(name: str, value: Any, kind: Kind) -> Any:
    if not kind.fits(value):
        raise ArgumentError(name, f"got {value!r:.60}. Pass {kind.wanted}.")
    return kind.plain(value)


def public(*, optional: Collection[str] = (), **own: Kind) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Check the function's arguments, and raise its result's warnings. None is taken where it is the default."""

    def decorate(function: Callable[P, R]) -> Callable[P, R]:
        signature, kinds = inspect.signature(function), KINDS | own

        @wraps(function)
        def checked(*arguments: P.args, **keywords: P.kwargs) -> R:
            __tracebackhide__ = True
            given = signature.bind(*arguments, **keywords).arguments
            for name, value in given.items():
                if value is None and (signature.parameters[name].default is None or name in optional):
                    continue
                given[name] = require(name, value, kinds[name])
            try:
                result: R = function(**given)  # type: ignore[call-arg]
            except InputError as error:
                _name_the_keywords(error)
                raise
            raised = getattr(given.get("instance"), "warnings", ())  # when it was loaded
            for warning in getattr(result, "warnings", ()):
                if warning not in raised:
                    warnings.warn(warning, CobraWarning, stacklevel=2)
            return result

        return checked

    return decorate


def _name_the_keywords(error: InputError) -> None:
    flags = {flag: flag[2:].replace("-", "_") for flag in re.findall(r"--[a-z-]+", str(error))}
    if pairs := [
        f"{flag} is {keyword}=" for flag, keyword in flags.items() if keyword in (*KINDS, "agents", "papers_each")
    ]:
        error.add_note(f"In Python, {', '.join(pairs)}")
