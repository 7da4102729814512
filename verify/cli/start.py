"""The entry point of `cobra-verify`, which tunes the garbage collector before anything slow is imported."""

import gc
from typing import NoReturn

ALLOCATIONS = 50_000
"""The allocations between garbage collections. With Python's 700, collecting takes a tenth of a short command."""


def start() -> NoReturn:
    """Make garbage collection rarer, and then import and run the command line."""
    gc.set_threshold(ALLOCATIONS)
    from verify.cli.main import main

    main()
