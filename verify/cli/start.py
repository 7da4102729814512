"""Where the command starts, before anything slow is imported."""

import gc
from typing import NoReturn

ALLOCATIONS = 50_000  # between collections; at Python's 700 they take a tenth of a short command


def start() -> NoReturn:
    gc.set_threshold(ALLOCATIONS)
    from verify.cli.main import main

    main()
