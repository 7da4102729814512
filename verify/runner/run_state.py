"""The state of a run: snapshots of all that the run holds, and a check that the algorithm keeps no state elsewhere.

A snapshot is a pickle of the whole `Run` object, so it includes any field that is later added to that class. Snapshots
never leave the process, and no file is ever unpickled.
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

CONSTANT = (int, float, str, bytes, range, Decimal, Fraction, np.generic, Paper, type(None))
"""The types whose values cannot change, and so cannot hold an algorithm's state."""
MACHINERY = ("typing", "types", "_abc", "_collections", "enum")
"""The modules that define Python's own bookkeeping objects, such as type aliases and enum members.

These objects hold no state of an algorithm, so `OutsideState` ignores them when it looks for changed globals.
"""
_SHARED: WeakValueDictionary[int, Any] = WeakValueDictionary()
"""The objects, such as the instance, that a pickled run refers to instead of copying, by their `id`."""


class Snapshots:
    """Takes and restores snapshots, which are pickled copies of a run's state. Equal snapshots mean equal states.

    The `shared` objects, such as the instance, are referred to and not copied.
    """

    def __init__(self, *shared: object) -> None:
        self._shared = {id(thing): thing for thing in shared}
        _SHARED.update(self._shared)
        self._page = io.BytesIO()
        self._pickler = pickle.Pickler(self._page, pickle.HIGHEST_PROTOCOL)
        self._pickler.dispatch_table = {np.ndarray: _reduce_array} | {type(thing): self._refer for thing in shared}

    def take(self, state: object) -> bytes:
        """Return an algorithm's state as a pickle. Raise `ShortcutError` if the state cannot be pickled."""
        self._page.seek(0)
        self._page.truncate()
        self._pickler.clear_memo()
        try:
            self._pickler.dump(state)
        except ShortcutError:
            raise
        except Exception as error:
            raise ShortcutError("merging", f"the algorithm's state cannot be copied ({error})") from error
        return self._page.getvalue()

    @staticmethod
    def restore(snapshot: bytes) -> Any:
        """Unpickle a snapshot that `take` returned, giving a new copy of the saved state."""
        return pickle.loads(snapshot)

    def copy(self, state: Any) -> Any:
        """Return a deep copy of `state`, except that the objects given to the constructor are shared and not copied."""
        return self.restore(self.take(state))

    def _refer(self, thing: object) -> Any:
        """Tell pickle to store an object that was given to the constructor as a reference, and any other as usual."""
        return (_shared, (id(thing),)) if id(thing) in self._shared else thing.__reduce_ex__(pickle.HIGHEST_PROTOCOL)


def _shared(key: int) -> Any:
    """Return the object with this `id`, which a pickled run refers to instead of copying. Unpickling calls this."""
    return _SHARED[key]


def _reduce_array(array: NDArray[Any]) -> Any:
    """Tell pickle to store a numeric array as raw bytes, which is several times quicker than NumPy's own way."""
    if array.dtype.kind not in "biuf":
        return array.__reduce__()
    return _array, (array.tobytes(), array.dtype.char, array.shape)


def _array(raw: bytes, kind: str, shape: tuple[int, ...]) -> NDArray[Any]:
    """Rebuild a writable array from the raw bytes that `_reduce_array` stored."""
    return np.ndarray(shape, kind, bytearray(raw))


class OutsideState:
    """Detects an algorithm that keeps state outside its `Run` object, where saving and restoring the run would miss it.

    It watches the modules, classes and functions of `cobra`, the algorithm's stages, and the instance.
    """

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
        """Raise `ShortcutError` if the code in the `with` block changes state outside the `Run`, such as a global."""
        # The instance builds its lookup tables on first use, so a new table is not a change. Compare only existing
        # ones.
        held = [*vars(self.instance).values(), *vars(self.instance.view).values()]
        tables = [value for value in held if isinstance(value, list | dict | set)]
        before, misses = self._read(tables), [cache.cache_info().misses for cache in self.caches]
        yield
        grown = (cache for cache, old in zip(self.caches, misses, strict=True) if cache.cache_info().misses != old)
        same = False
        # If a watched variable now holds a different NumPy array, `==` raises `ValueError`. That counts as a change.
        with suppress(ValueError):
            same = before == self._read(tables)
        if not same or not all(map(_remembers_constants, grown)):
            raise ShortcutError("merging", "the algorithm keeps state outside its Run, for example in a global")

    def _read(self, tables: list[Any]) -> list[Any]:
        """Return the contents of the watched globals, closures and containers and of `tables`, to compare later."""
        bindings = [list(namespace.values()) for namespace in self.namespaces]
        bindings.append([value for value in vars(self.instance.view).values() if isinstance(value, (*CONSTANT, tuple))])
        return [bindings, [cell.cell_contents for cell in self.cells], self.snapshots.take([self.containers, tables])]

    def _add_namespace(self, namespace: Mapping[str, Any]) -> None:
        """Include the variables of a module, a class or an object, and their values, in the check for changes."""
        self.namespaces.append(namespace)
        for name, value in list(namespace.items()):
            if not name.startswith("__") or isinstance(value, FunctionType):
                self._add(value)

    def _add(self, value: Any) -> None:
        """Include a value, and whatever can be reached from it that could hold state, in the check for changes."""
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
        """Return the values held by a function, a tuple, a `partial` or the like, to check each for changes.

        Return None for any other value, which is compared as a whole. This also adds a function's closure and
        attributes, and the cache of an `lru_cache`, to what is checked.
        """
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
            # Leave out the callback that observes each step. It belongs to the search, so its state may change.
            return [value.args[0]]
        if isinstance(value, partial):
            return [value.func, *value.args, *value.keywords.values()]
        if isinstance(value, MethodType):
            return [value.__self__, value.__func__]
        if isinstance(value, property | cached_property | staticmethod | classmethod):
            return [getattr(value, name, None) for name in ("fget", "fset", "func", "__func__")]
        return None


def _is_cobras(module: str) -> bool:
    """Whether the module with this name belongs to the `cobra` package."""
    return module.partition(".")[0] == "cobra"


def _remembers_constants(cache: Any) -> bool:
    """Whether an `lru_cache` holds only immutable keys and values, so that it cannot change a result."""
    held = [thing for thing in gc.get_referents(cache) if thing is not vars(cache) and not callable(thing)]
    return all(_is_constant(tuple(thing.items()) if type(thing) is dict else thing) for thing in held)


def _is_constant(value: Any) -> bool:
    """Whether a value found in an `lru_cache` is immutable, or is part of the cache's own bookkeeping."""
    if isinstance(value, tuple | frozenset):
        return all(map(_is_constant, value))
    # Two types are `lru_cache`'s own bookkeeping: a bare `object` separates the keyword arguments in a key, and a
    # `_lru_list_elem` links the entries. The keys and values in those entries are checked separately.
    return isinstance(value, (*CONSTANT, Instance, View)) or type(value).__name__ in ("object", "_lru_list_elem")
