"""Loading and inspecting plug-ins, which are a user's functions named as `module:function` or `path.py:function`.

Loading a plug-in runs its code. So load only names that the user typed, and never a name from a stored file.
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
"""The most frames of a user's traceback that are shown."""
MAX_DEPTH, MAX_WIDTH = 5, 2000
"""The limits on the search for random generators in a user's code: references followed, and objects per level.

Without limits the search would be slow in a notebook, whose global variables reach very many objects.
"""
GENERATOR_TYPES = (random.Random, np.random.Generator, np.random.RandomState)
Stamps = dict[Path, tuple[int, int]]
"""The modification time and the size of each file, which show whether the file was edited."""
_LOADED: dict[tuple[str, Path], tuple[ModuleType, Stamps]] = {}
"""For each user's module and working folder: the loaded module, and its files' times and sizes when it was loaded."""
_FOLDERS: list[str] = []
"""The folders of users' code that this module has added to `sys.path`, the most recently used first."""


def load_function(name: str, kind: str, built_in: Iterable[str]) -> Callable[..., Any]:
    """Import and return the function named `module:function` or `path.py:function`, or raise `InputError`.

    `kind`, such as "algorithm", and the `built_in` names of that kind are used only in error messages.
    """
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(
            f"unknown {kind} {name!r}. Use one of {', '.join(built_in)}, "
            "or name your own as module:function or path.py:function."
        )
    try:
        with redirect_stdout(sys.stderr):  # What the plug-in prints must not mix with the results.
            found: Any = _current_module(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(
            f"cannot load the {kind} {name}: {type(error).__name__}: {error}{users_traceback(error)}"
        ) from error
    if not callable(found):
        raise InputError(f"cannot load the {kind} {name}: {attribute} is not a function.")
    function: Callable[..., Any] = found
    return function


def are_one_function(name: str, other: str) -> bool:
    """Whether two names of the form `path.py:function` mean the same function in the same file. Nothing is loaded."""
    (source, _, attribute), (other_source, _, other_attribute) = name.rpartition(":"), other.rpartition(":")
    if attribute != other_attribute or not (source.endswith(".py") and other_source.endswith(".py")):
        return False
    try:
        return Path(source).resolve(strict=True) == Path(other_source).resolve(strict=True)
    except (OSError, RuntimeError, ValueError):
        return False


def _current_module(source: str) -> ModuleType:
    """Return a plug-in's module, importing it again if any of its files was edited since the last import.

    A user may edit her algorithm while a notebook keeps running, and must not get a verdict about the old code.
    """
    key, is_file = (source, Path.cwd()), source.endswith(".py")
    _put_first(Path(source).resolve().parent if is_file else Path.cwd())
    module, stamps = _LOADED.get(key, (None, {}))
    if module and stamps == _stamps(stamps) and sys.modules.get(module.__name__) is module:
        return module
    _forget(stamps)
    load, earlier = partial(_from_file, Path(source)) if is_file else partial(import_module, source), _imported()
    module = load()
    stamps = _stamps(file for file in source_files(f"{source}:") if _is_users_file(file))
    # If a file was imported before this call, we do not know when. So reload it if it was edited at any time since this
    # process started.
    if any(file in earlier and stamp[0] > started_at() for file, stamp in stamps.items()):
        _forget(stamps)
        module = load()
    _LOADED[key] = module, stamps
    return module


def _stamps(files: Iterable[Path]) -> Stamps:
    """Return the modification time and the size of each of the files that exists."""
    return {file: (file.stat().st_mtime_ns, file.stat().st_size) for file in files if file.exists()}


def _is_users_file(file: Path) -> bool:
    """Whether the file lies outside the installed packages, and outside `cobra` and `verify`."""
    ours = (Path(cobra.__file__).parent, Path(__file__).parents[1])
    return "site-packages" not in file.parts and not any(folder.resolve() in file.resolve().parents for folder in ours)


def _imported() -> dict[Path, list[str]]:
    """Return, for each file that has been imported, its names in `sys.modules`."""
    names: dict[Path, list[str]] = {}
    for name, module in list(sys.modules.items()):
        file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
        if isinstance(file, str) and name != "__main__":
            names.setdefault(Path(file), []).append(name)
    return names


def _forget(files: Collection[Path]) -> None:
    """Remove the modules of these files from `sys.modules`, so that the next import reads the files again."""
    imported = _imported() if files else {}
    for file in files:
        for name in imported.get(file, ()):
            del sys.modules[name]
            with suppress(OSError):  # Cached bytecode would miss an edit made within the same second.
                Path(cache_from_source(str(file))).unlink()
    invalidate_caches()


def _put_first(folder: Path) -> None:
    """Put the folder on `sys.path`, ahead of other plug-ins' folders but after every other entry.

    Two plug-ins may each have a `helper.py`. So if this folder has a file with the same name as one of a loaded
    plug-in's, that plug-in's modules are removed from `sys.modules`, and the next import finds the right file.
    """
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
    """Import a Python file under a module name that depends on its path and content, and return the module."""
    path = path.resolve()
    name = f"{path.stem}_{zlib.crc32(bytes(path) + path.read_bytes()):08x}"
    if name not in sys.modules:
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module
        try:  # Compile the source, because cached bytecode would miss an edit made within the same second.
            exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def accepts(function: Callable[..., Any], arguments: int, *keywords: str) -> bool:
    """Whether the function can be called with this many positional arguments and these keyword arguments."""
    try:
        inspect.signature(function).bind(*range(arguments), **dict.fromkeys(keywords))
    except (TypeError, ValueError):
        return False
    return True


def name_of(function: Callable[..., Any]) -> str:
    """Return a function's name as `module:function`. A `partial` is named after the function that it wraps."""
    if isinstance(function, partial):
        return name_of(function.func)
    module = getattr(function, "__module__", None) or type(function).__module__
    return f"{module}:{getattr(function, '__qualname__', type(function).__qualname__)}"


def users_traceback(error: BaseException) -> str:
    """Format the error's traceback from the first frame outside cobra-verify, or return "" if there is no such frame.

    File names are given without their folders, because the text may be stored and shared.
    """
    ours = (str(Path(__file__).parents[1]) + os.sep, "<frozen", str(Path(importlib.__file__).parent))
    frames = list(dropwhile(lambda frame: frame.filename.startswith(ours), traceback.extract_tb(error.__traceback__)))
    shown = frames if len(frames) <= MAX_FRAMES else [*frames[: MAX_FRAMES // 2], None, *frames[-MAX_FRAMES // 2 :]]
    lines = [
        f'  File "{Path(f.filename).name}", line {f.lineno}, in {f.name}\n    {f.line}'.rstrip() if f else "  ..."
        for f in shown
    ]
    return TRACEBACK + "\n".join(lines) if lines else ""


def generators_of(function: Any) -> tuple[Any, ...]:
    """Return the random generators that a function can reach, in a few steps, through the user's code and data."""
    seen, level = {id(function): function}, [function]
    for _ in range(MAX_DEPTH):
        fresh = {id(part): part for value in level for part in _held_by(value) if id(part) not in seen}
        level = list(fresh.values())[:MAX_WIDTH]
        seen |= fresh
    # Callers watch these generators' states to notice random draws. Leave out Python's and NumPy's global ones, which
    # are seeded for each run, and `SystemRandom`, which has no state.
    skipped = random.random.__self__, np.random.random.__self__  # type: ignore[attr-defined]
    found = (value for value in seen.values() if issubclass(type(value), GENERATOR_TYPES))
    return tuple(value for value in found if value not in skipped and not isinstance(value, random.SystemRandom))


def _held_by(value: Any) -> Iterable[Any]:
    """Return the objects that a value refers to directly, as one step of the search for a user's random generators.

    The contents of modules, classes and global variables are included only if they are the user's own code.
    """
    if type(value) is FunctionType:
        enclosed = gc.get_referents(*value.__closure__ or ())
        own = [value.__defaults__, value.__kwdefaults__, *vars(value).values(), *enclosed]
        return own + (_named_values(value.__globals__) if _is_users_code(value.__code__.co_filename) else [])
    if issubclass(type(value), ModuleType | type):
        home = value if isinstance(value, ModuleType) else sys.modules.get(value.__module__)
        file = vars(home).get("__file__") if home else None
        return _named_values(vars(value)) if isinstance(file, str) and _is_users_code(file) else []
    return gc.get_referents(value)[:MAX_WIDTH]


def _named_values(namespace: Any) -> list[Any]:
    """Return the values in a namespace, without those under Python's special names other than `__call__`."""
    return [held for name, held in list(namespace.items()) if name == "__call__" or not name.startswith("__")]


@cache
def _is_users_code(file: str) -> bool:
    """Whether the file is the user's own: not in the standard library, an installed package, `cobra` or `verify`."""
    return _is_users_file(Path(file)) and not file.startswith(sysconfig.get_path("stdlib"))
