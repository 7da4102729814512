"""Copies of a run, and its identity, derived from all that it holds, so that no field can be forgotten.

Pickle walks the fields. These bytes never leave the process, and no file is ever unpickled.
"""

import io
import pickle
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import NDArray

from verify.errors import ShortcutError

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
