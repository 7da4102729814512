"""Arrow's functions release the interpreter, so the parts of a long table can be worked on side by side."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import pyarrow as pa

T = TypeVar("T")
R = TypeVar("R")
MOST = 4  # threads


def each(work: Callable[[T], R], parts: Sequence[T]) -> list[R]:
    if len(parts) < 2:
        return [work(part) for part in parts]
    with ThreadPoolExecutor(min(pa.cpu_count(), MOST)) as pool:
        return list(pool.map(work, parts))
