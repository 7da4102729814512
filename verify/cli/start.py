"""The entry point of `cobra-verify`, which tunes the garbage collector before anything slow is imported."""

import gc
from typing import NoReturn

ALLOCATIONS = 50_000
"""How many objects are allocated between two garbage collections.

With Python's default of 700, collecting takes a tenth of the running time of a short command.
"""


def start() -> NoReturn:
    """Make garbage collection rarer, and then import and run the command line."""
    gc.set_threshold(ALLOCATIONS)
    from verify.cli.main import main

    main()
