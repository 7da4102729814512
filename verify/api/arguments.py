"""Checking the arguments of the public functions.

A parameter's name means the same in every public function, so `KINDS` holds one check for each name. The checks for the
options of `verify.load` are derived from `verify.formats.source.Source`.
"""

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
from typing import Any, ParamSpec, TypeVar, get_args

import numpy as np

from cobra import InputError, Instance
from verify.errors import CobraWarning
from verify.formats import source

P = ParamSpec("P")
R = TypeVar("R")
PathLike = str | os.PathLike[str]


class ArgumentError(InputError):
    """A public function got an unsuitable argument.

    `args` holds the parameter's name and then the problem, so that the command line can show its own flag in place of
    the name.
    """

    def __str__(self) -> str:
        return ": ".join(self.args)


@dataclass(frozen=True)
class Kind:
    """The values that a parameter accepts."""

    wanted: str
    """A description of the accepted values, which completes the sentence "Pass ..." in an error."""
    fits: Callable[[Any], bool]
    """The test of whether a value is accepted."""
    plain: Callable[[Any], Any] = lambda value: value
    """The conversion of an accepted value into the form that the function works with."""


def whole(least: float = -inf, most: float = inf) -> Kind:
    """Return the argument check that accepts a whole number from `least` to `most`."""
    span = "" if least == -inf else f", {least} or more" if most == inf else f" from {least} to {most:,}"
    return Kind(
        f"a whole number{span}", lambda v: _is_number(v) and isinstance(v, Integral) and least <= int(v) <= most, int
    )


def one_of(*names: str) -> Kind:
    """Return the argument check that accepts exactly these words."""
    return Kind(f"one of {', '.join(map(repr, names))}", lambda value: isinstance(value, str) and value in names)


def several(kind: Kind) -> Kind:
    """Return the argument check that accepts one value that passes `kind`, or a list of them, and gives a list."""

    def listed(value: Any) -> list[Any]:
        return list(value) if isinstance(value, list | tuple | set | frozenset) else [value]

    return Kind(
        f"{kind.wanted}, or a list of them",
        lambda value: all(map(kind.fits, listed(value))),
        lambda value: [kind.plain(item) for item in listed(value)],
    )


def span(least: int, most: int) -> Kind:
    """Return the argument check that accepts a count, a range or text such as "4-7", and converts to a range."""

    def read(value: Any) -> range | None:
        if isinstance(value, str) and (ends := re.fullmatch(r" *([0-9]{1,12}) *(?:[-–] *([0-9]{1,12}) *)?", value)):
            value = range(int(ends[1]), int(ends[2] or ends[1]) + 1)
        elif whole().fits(value):
            value = range(value, value + 1)
        fits = isinstance(value, range) and value and value.step == 1 and least <= value[0] <= value[-1] <= most
        return value if fits else None

    return Kind(f'a whole number from {least} to {most:,}, or a range such as "4-7"', lambda v: bool(read(v)), read)


def _is_number(value: Any) -> bool:
    """Return whether a value is a real number other than a bool or NaN."""
    return isinstance(value, Real | Decimal) and not isinstance(value, bool) and value == value


def _named_or_function(example: str) -> Kind:
    """Return the argument check that accepts a function or a name. Its error message suggests the name `example`."""
    return Kind(f"a name such as {example!r}, or a function", lambda value: isinstance(value, str) or callable(value))


TEXT = Kind("text", lambda value: isinstance(value, str))
PATH = Kind("a path", lambda value: isinstance(value, str | os.PathLike) and isinstance(os.fspath(value), str), Path)
FLAG = Kind("True or False", lambda value: isinstance(value, bool | np.bool_), bool)
SECONDS = Kind("a number of seconds for the limit, 0 or more", lambda value: _is_number(value) and value >= 0, float)
FUNCTION = Kind("a function", callable)
ALGORITHM, EXTENSION = _named_or_function("tpms"), _named_or_function("additive")
CLAIM = _named_or_function("pareto")
FILE = Kind("a path (for arrays, call cobra.Instance.from_matrix)", PATH.fits, Path)
NAMES = several(Kind("a name", TEXT.fits))


def _kind_of_option(declared: Any, about: source.About) -> Kind:
    """Return the argument check for an option of `verify.load`, given the type with which `Source` declares it."""
    by_type: dict[Any, Kind] = {
        source.File: FILE,
        source.Files: several(FILE),
        source.Words: NAMES,
        source.Weights: several(Kind("a number", lambda value: _is_number(value) or TEXT.fits(value))),
        source.Bids: Kind(
            'a mapping such as {"yes": 2, "coi": "conflict"}',
            lambda value: isinstance(value, Mapping) or NAMES.fits(value),
            lambda value: value if isinstance(value, Mapping) else NAMES.plain(value),
        ),
        bool: FLAG,
        int | None: whole(about.least, about.most),
        str | None: TEXT,
    }
    # Any other type is `Literal[...] | None`, which lists the words that are allowed.
    return by_type.get(declared) or one_of(*get_args(get_args(declared)[0]))


KINDS: dict[str, Kind] = {
    **{name: _kind_of_option(*option) for name, option in source.OPTIONS.items()},
    "instance": Kind(
        "an Instance, from verify.load(path), cobra.Instance.from_dict or cobra.Instance.from_matrix",
        lambda value: isinstance(value, Instance),
    ),
    "assignment": Kind(
        'a mapping such as {"p1": ["bo"]}, a 0/1 matrix of papers by agents, or a path',
        lambda value: isinstance(value, Mapping | list | tuple) or hasattr(value, "shape") or PATH.fits(value),
        lambda value: Path(value) if PATH.fits(value) else value,
    ),
    **dict.fromkeys(("store", "report", "checkpoint", "output", "plot", "export"), PATH),
    **dict.fromkeys(("confirm", "count", "whole"), FLAG),
    **dict.fromkeys(("time_limit", "run_timeout", "seconds"), SECONDS),
    **dict.fromkeys(("scheduler", "backend"), TEXT),
    **dict.fromkeys(("progress", "choose"), FUNCTION),
    **dict.fromkeys(("sample", "instances"), whole(1)),
    **dict.fromkeys(("only", "allow"), NAMES),
    "algorithm": ALGORITHM,
    "extension": EXTENSION,
    "claim": CLAIM,
    "seed": whole(),
    "jobs": whole(1, 1024),
    "runs": whole(1, 100_000),
    "gap": Kind("a share such as 0.001", SECONDS.fits, float),
    "floor": Kind("a score such as 0.5", _is_number),
    "method": one_of("auto", "on-demand", "symmetry", "naive"),
}
"""The check for each parameter name of the public functions."""


def require(name: str, value: Any, kind: Kind) -> Any:
    """Return an argument converted as `kind` says, or raise `ArgumentError` if the argument does not fit."""
    if not kind.fits(value):
        raise ArgumentError(name, f"got {value!r:.60}. Pass {kind.wanted}.")
    return kind.plain(value)


def public(*, optional: Collection[str] = (), **own: Kind) -> Callable[[Callable[P, R]], Callable[P, R]]:
    """Return a decorator that checks a public function's arguments and issues the warnings of its result.

    `own` overrides the check in `KINDS` for some parameters. None is accepted for a parameter whose default is None,
    and for the parameters that `optional` names.
    """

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
            # A result may repeat its conference's warnings, which `verify.load` issued when it read the files.
            raised = getattr(given.get("instance"), "warnings", ())
            for warning in getattr(result, "warnings", ()):
                if warning not in raised:
                    warnings.warn(warning, CobraWarning, stacklevel=2)
            return result

        return checked

    return decorate


def _name_the_keywords(error: InputError) -> None:
    """Add a note to an error that gives the Python keyword for each command-line flag in its message."""
    flags = {flag: flag[2:].replace("-", "_") for flag in re.findall(r"--[a-z-]+", str(error))}
    known = {*KINDS, "agents", "papers_each"}
    if pairs := [f"{flag} is {keyword}=" for flag, keyword in flags.items() if keyword in known]:
        error.add_note(f"In Python, {', '.join(pairs)}")
