"""Loading `module:function` and `path.py:function`. Only names that the user typed may come here."""

import importlib
import inspect
import sys
import zlib
from collections.abc import Callable, Iterable
from contextlib import redirect_stdout
from pathlib import Path
from types import ModuleType
from typing import Any

import verify.runtime.sources  # noqa: F401  (it must note the source before that can change)
from cobra import InputError


def load_function(name: str, kind: str, built_in: Iterable[str]) -> Callable[..., Any]:
    source, _, attribute = name.rpartition(":")
    if not source or not attribute:
        raise InputError(
            f"unknown {kind} {name!r}. Use one of {', '.join(built_in)}, "
            "or name your own as module:function or path.py:function."
        )
    try:
        with redirect_stdout(sys.stderr):  # standard output is for results
            found: Any = _from_file(Path(source)) if source.endswith(".py") else _from_name(source)
        for part in attribute.split("."):
            found = getattr(found, part)
    except (Exception, SystemExit) as error:
        raise InputError(f"cannot load the {kind} {name}: {type(error).__name__}: {error}") from error
    if not callable(found):
        raise InputError(f"cannot load the {kind} {name}: {attribute} is not a function.")
    function: Callable[..., Any] = found
    return function


def _from_name(module: str) -> ModuleType:
    _reachable(Path.cwd())
    return importlib.import_module(module)


def _from_file(path: Path) -> ModuleType:
    path = path.resolve()
    name = f"{path.stem}_{zlib.crc32(bytes(path) + path.read_bytes()):08x}"
    if name not in sys.modules:
        _reachable(path.parent)
        module = ModuleType(name)
        module.__file__ = str(path)
        sys.modules[name] = module
        try:  # not from cached bytecode, which misses an edit made within the same second
            exec(compile(path.read_bytes(), path, "exec"), module.__dict__)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _reachable(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def accepts(function: Callable[..., Any], arguments: int, *keywords: str) -> bool:
    try:
        inspect.signature(function).bind(*range(arguments), **dict.fromkeys(keywords))
    except (TypeError, ValueError):
        return False
    return True


def name_of(function: Callable[..., Any]) -> str:
    module = getattr(function, "__module__", None) or type(function).__module__
    return f"{module}:{getattr(function, '__qualname__', type(function).__qualname__)}"
