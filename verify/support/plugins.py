"""Loading `module:function` and `path.py:function`. Only names that the user typed may come here.

Finding the random generators that a user's function keeps between calls.
"""

import gc
import importlib
import inspect
import os
import random
import sys
import sysconfig
import traceback
import zlib
from collections.abc import Callable, Collection, Iterable
from contextlib import redirect_stdout, suppress
from functools import cache, partial
from importlib import import_module, invalidate_caches
from importlib.util import cache_from_source
from itertools import dropwhile
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

import cobra
from cobra import InputError
from verify.support.display import TRACEBACK
from verify.support.processes import started_at
from verify.support.source_files import source_files

MAX_FRAMES = 20
Stamps = dict[Path, tuple[int, int]]
_LOADED: dict[tuple[str, Path], tuple[ModuleType, Stamps]] = {}
"""For each plug-in and working folder: its module, and the times and sizes of its files then."""
_FOLDERS: list[str] = []


def load_function(name: str, kind: str, built_in: Iterable[str]) -> Callable[..., Any]:
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(
            f"unknown {kind} {name!r}. Use one of {', '.join(built_in)}, "
            "or name your own as module:function or path.py:function."
        )
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            found: Any = _as_on_disk(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the {kind} {name}: {type(error).__name__}: {error}{their_traceback(error)}"
        ) from error
    if not callable(found):
        raise InputError(f"cannot load the {kind} {name}: {attribute} is not a function.")
    function: Callable[..., Any] = found
    return function


def are_one_function(name: str, other: str) -> bool:
    """Two spellings of one `path.py:function`. Nothing is loaded."""
    (source, _, attribute), (other_source, _, other_attribute) = name.rpartition(":"), other.rpartition(":")
    if attribute != other_attribute or not (source.endswith(".py") and other_source.endswith(".py")):
        return False
    try:
        return Path(source).resolve(strict=True) == Path(other_source).resolve(strict=True)
    except (OSError, RuntimeError, ValueError):
        return False


def _as_on_disk(source: str) -> ModuleType:
    """A notebook outlives edits to its plug-ins, and a verdict on what it imported earlier would mislead."""
    key, is_file = (source, Path.cwd()), source.endswith(".py")
    _put_first(Path(source).resolve().parent if is_file else Path.cwd())
    module, stamps = _LOADED.get(key, (None, {}))
    if module and stamps == _stamps(stamps) and sys.modules.get(module.__name__) is module:
        return module
    _forget(stamps)
    load, earlier = partial(_from_file, Path(source)) if is_file else partial(import_module, source), _imported()
    module = load()
    stamps = _stamps(file for file in source_files(f"{source}:") if is_the_users(file))
    # When the user imported a file herself is not known, only that it was after the process began.
    if any(file in earlier and stamp[0] > started_at() for file, stamp in stamps.items()):
        _forget(stamps)
        module = load()
    _LOADED[key] = module, stamps
    return module


def _stamps(files: Iterable[Path]) -> Stamps:
    return {file: (file.stat().st_mtime_ns, file.stat().st_size) for file in files if file.exists()}


def is_the_users(file: Path) -> bool:
    ours = (Path(cobra.__file__).parent, Path(__file__).parents[1])
    return "site-packages" not in file.parts and not any(folder.resolve() in file.resolve().parents for folder in ours)


def _imported() -> dict[Path, list[str]]:
    names: dict[Path, list[str]] = {}
    for name, module in list(sys.modules.items()):
        if (
            isinstance(module, ModuleType)
            and name != "__main__"
            and isinstance(file := vars(module).get("__file__"), str)
        ):
            names.setdefault(Path(file), []).append(name)
    return names


def _forget(files: Collection[Path]) -> None:
    imported = _imported() if files else {}
    for file in files:
        for name in imported.get(file, ()):
            del sys.modules[name]
            with suppress(OSError):  # cached bytecode misses an edit made within the same second
                Path(cache_from_source(str(file))).unlink()
    invalidate_caches()


def _put_first(folder: Path) -> None:
    """Among plug-ins' folders, which come after all others. Two of them may each have a `helper.py`."""
    if _FOLDERS[:1] == [str(folder)] or (str(folder) in sys.path and str(folder) not in _FOLDERS):
        return
    others = [other for other in _FOLDERS if other != str(folder)]
    sys.path[:] = [entry for entry in sys.path if entry not in _FOLDERS] + [str(folder), *others]
    _FOLDERS[:] = [str(folder), *others]
    for _, stamps in _LOADED.values():
        inside = (file.relative_to(other) for file in stamps for other in others if file.is_relative_to(other))
        if any((folder / name).exists() for name in inside):
            _forget(stamps)


def _from_file(path: Path) -> ModuleType:
    path = path.resolve()
    name = f"{path.stem}_{zlib.crc32(bytes(path) + path.read_bytes()):08x}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module
        try:  # not from cached bytecode, which misses an edit made within the same second
            exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def accepts(function: Callable[..., Any], arguments: int, *keywords: str) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments), **dict.fromkeys(keywords))
    except (TypeError, ValueError):
        return False
    return True


def name_of(function: Callable[..., Any]) -> str:
    if isinstance(function, partial):
        return name_of(function.func)
    module = getattr(function, "__module__", None) or type(function).__module__
    return f"{module}:{getattr(function, '__qualname__', type(function).__qualname__)}"


def their_traceback(error: BaseException) -> str:
    """Its frames from the first that is not the harness's. Folders are left out, as this may be stored and shared."""
    ours = (str(Path(__file__).parents[1]) + os.sep, "<frozen", str(Path(importlib.__file__).parent))
    frames = list(dropwhile(lambda frame: frame.filename.startswith(ours), traceback.extract_tb(error.__traceback__)))
    shown = frames if len(frames) <= MAX_FRAMES else [*frames[: MAX_FRAMES // 2], None, *frames[-MAX_FRAMES // 2 :]]
    lines = [
        f'  File "{Path(f.filename).name}", line {f.lineno}, in {f.name}\n    {f.line}'.rstrip() if f else "  ..."
        for f in shown
    ]
    return TRACEBACK + "\n".join(lines) if lines else ""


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
