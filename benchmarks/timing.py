"""What the benchmarks share."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    return min(timed(work)[0] for _ in range(repeats))


def peak_memory(work: Callable[[], object]) -> int:
    """The most bytes that Python and numpy hold at once, beyond what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Targets:
    """Prints each figure beside its target, and gives the exit status."""

    def __init__(self) -> None:
        self.status = 0

    def expect(self, what: str, figure: float, *, least: float = 0, most: float = float("inf")) -> None:
        met = least <= figure <= most
        target = f"at least {least:g}" if least else f"at most {most:g}"
        print(f"{'ok  ' if met else 'MISS'} {what}: {figure:.4g} ({target})", flush=True)
        self.status |= not met
