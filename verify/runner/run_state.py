"""Copies of a run, and its identity, derived from all that it holds, so that no field can be forgotten.

Pickle walks the fields. These bytes never leave the process, and no file is ever unpickled.

State that an algorithm keeps outside its run, where no copy of the run would carry it.
"""

import gc
import io
import pickle
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property, partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from cobra import Instance, Paper
from cobra.run import Procedure
from cobra.view import View
from verify.errors import ShortcutError
from verify.runner.hooks import observed_step

_SHARED: WeakValueDictionary[int, Any] = WeakValueDictionary()


class Snapshots:
    """Equal snapshots mean equal states. The `shared` objects are referred to, and not copied."""

    def __init__(self, *shared: object) -> None:
        self._shared = {id(thing): thing for thing in shared}
        _SHARED.update(self._shared)
        self._page = io.BytesIO()
        self._pickler = pickle.Pickler(self._page, pickle.HIGHEST_PROTOCOL)
        self._pickler.dispatch_table = {np.ndarray: _reduce_array} | {type(thing): self._refer for thing in shared}

    def take(self, state: object) -> bytes:
        self._page.seek(0)
        self._page.truncate()
        self._pickler.clear_memo()
        try:
            self._pickler.dump(state)
        except ShortcutError:
            raise
        except Exception as error:
            raise ShortcutError("merging", f"its state cannot be copied ({error})") from error
        return self._page.getvalue()

    @staticmethod
    def restore(snapshot: bytes) -> Any:
        return pickle.loads(snapshot)

    def copy(self, state: Any) -> Any:
        return self.restore(self.take(state))

    def _refer(self, thing: object) -> Any:
        return (_shared, (id(thing),)) if id(thing) in self._shared else thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


def _shared(key: int) -> Any:
    return _SHARED[key]


def _reduce_array(array: NDArray[Any]) -> Any:
    if array.dtype.kind not in "biuf":
        return array.__reduce__()
    return _array, (array.tobytes(), array.dtype.char, array.shape)  # several times quicker than numpy's own


def _array(raw: bytes, kind: str, shape: tuple[int, ...]) -> NDArray[Any]:
    return np.ndarray(shape, kind, bytearray(raw))


CONSTANT = (int, float, str, bytes, range, Decimal, Fraction, np.generic, Paper, type(None))
MACHINERY = ("typing", "types", "_abc", "_collections", "enum")  # what Python itself puts in modules and classes


class OutsideState:
    """All that `cobra`'s modules, classes and functions, the stages and the instance hold."""

    def __init__(self, procedure: Procedure, instance: Instance) -> None:
        self.instance, self.snapshots = instance, Snapshots(instance, instance.view)
        self.namespaces: list[Mapping[str, Any]] = []
        self.cells: list[CellType] = []
        self.containers: list[Any] = []
        self.caches: list[Any] = []
        self._seen: set[int] = set()
        for name, module in list(sys.modules.items()):
            if _is_cobras(name):
                self._add_namespace(vars(module))
        self._add(procedure)

    @contextmanager
    def unchanged(self) -> Iterator[None]:
        """Raise `ShortcutError` if the steps taken inside change any of it."""
        # The instance works its tables out on first use, which is no change.
        held = [*vars(self.instance).values(), *vars(self.instance.view).values()]
        tables = [value for value in held if isinstance(value, list | dict | set)]
        before, misses = self._read(tables), [cache.cache_info().misses for cache in self.caches]
        yield
        grown = (cache for cache, old in zip(self.caches, misses, strict=True) if cache.cache_info().misses != old)
        same = False
        with suppress(ValueError):  # comparing an array with the one that replaced it
            same = before == self._read(tables)
        if not same or not all(map(_remembers_constants, grown)):
            raise ShortcutError("merging", "it keeps state outside its Run, as in a global, a closure or the instance")

    def _read(self, tables: list[Any]) -> list[Any]:
        bindings = [list(namespace.values()) for namespace in self.namespaces]
        bindings.append([value for value in vars(self.instance.view).values() if isinstance(value, (*CONSTANT, tuple))])
        return [bindings, [cell.cell_contents for cell in self.cells], self.snapshots.take([self.containers, tables])]

    def _add_namespace(self, namespace: Mapping[str, Any]) -> None:
        self.namespaces.append(namespace)
        for name, value in list(namespace.items()):
            if not name.startswith("__") or isinstance(value, FunctionType):
                self._add(value)

    def _add(self, value: Any) -> None:
        if isinstance(value, (*CONSTANT, ModuleType, Instance, View)) or id(value) in self._seen:
            return
        self._seen.add(id(value))
        if isinstance(value, type):
            if _is_cobras(value.__module__):
                self._add_namespace(vars(value))
        elif isinstance(value, Procedure):
            self._add_namespace(vars(value))
        elif (parts := self._parts(value)) is not None:
            for part in parts:
                self._add(part)
        elif type(value).__module__ not in MACHINERY or type(value).__name__ == "SimpleNamespace":
            self.containers.append(value)

    def _parts(self, value: Any) -> list[Any] | None:
        """What a function or a tuple holds. None for anything else, which is compared whole."""
        if isinstance(value, FunctionType):
            if value.__module__.partition(".")[0] not in ("cobra", "verify"):
                return []
            cells = value.__closure__ or ()
            self.cells += cells
            self._add_namespace(vars(value))
            defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            return defaults + [cell.cell_contents for cell in cells]
        if hasattr(value, "cache_info"):
            self.caches.append(value)
            return [value.__wrapped__]
        if isinstance(value, tuple | frozenset):
            return list(value)
        if isinstance(value, partial) and value.func is observed_step:
            return [value.args[0]]  # the observer is the search's own
        if isinstance(value, partial):
            return [value.func, *value.args, *value.keywords.values()]
        if isinstance(value, MethodType):
            return [value.__self__, value.__func__]
        if isinstance(value, property | cached_property | staticmethod | classmethod):
            return [getattr(value, name, None) for name in ("fget", "fset", "func", "__func__")]
        return None


def _is_cobras(module: str) -> bool:
    return module.partition(".")[0] == "cobra"


def _remembers_constants(cache: Any) -> bool:
    """An `lru_cache` from constants to constants changes no result. One that holds a run, or a list, can."""
    held = [thing for thing in gc.get_referents(cache) if thing is not vars(cache) and not callable(thing)]
    return all(_is_constant(tuple(thing.items()) if type(thing) is dict else thing) for thing in held)


def _is_constant(value: Any) -> bool:
    if isinstance(value, tuple | frozenset):
        return all(map(_is_constant, value))
    # The last two are the cache's own: its marker for keywords, and its links, whose contents are seen apart.
    return isinstance(value, (*CONSTANT, Instance, View)) or type(value).__name__ in ("object", "_lru_list_elem")
