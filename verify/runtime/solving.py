"""Calling a solver so that Ctrl-C stays Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def interruptibly(solve: Callable[[], T], stop: Callable[[], object]) -> T:
    with ThreadPoolExecutor(1) as thread:  # the main thread stays free to hear Ctrl-C
        answer = thread.submit(solve)
        try:
            return answer.result()
        finally:
            while not answer.done():  # a stop that comes before the solve has begun is lost
                stop()
