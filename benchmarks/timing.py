"""Timing, measuring memory, and comparing figures with their targets, for all the benchmarks."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[float, T]:
    """Call `work`, and return the seconds that it took and its result."""
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """Return the seconds that the quickest of several calls of `work` took."""
    return min(timed(work)[0] for _ in range(repeats))


def peak_memory(work: Callable[[], object]) -> int:
    """Return the most bytes that Python and numpy hold at once during `work`, beyond what they held before."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


class Targets:
    """Prints each figure beside its target. `status` is the exit status, which is 1 once a target is missed."""

    def __init__(self) -> None:
        self.status = 0

    def expect(self, what: str, figure: float, *, least: float = 0, most: float = float("inf")) -> None:
        met = least <= figure <= most
        target = f"at least {least:g}" if least else f"at most {most:g}"
        print(f"{'ok  ' if met else 'MISS'} {what}: {figure:.4g} ({target})", flush=True)
        self.status |= not met
