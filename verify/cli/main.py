"""The `cobra-verify` command. Every way of ending has its own exit status."""

import io
import os
import sys
import traceback
from typing import NoReturn

import typer

from cobra import InputError
from verify.cli.assign import assign
from verify.cli.axioms import axioms
from verify.cli.check import check
from verify.cli.convert import convert
from verify.cli.exhaust import exhaust
from verify.cli.experiment import experiment
from verify.cli.hunt import hunt
from verify.cli.measure import measure
from verify.cli.options import grouped
from verify.cli.output import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, UNDECIDED, note
from verify.cli.replay import replay
from verify.errors import UndecidedError
from verify.runtime.processes import kill_family

app = typer.Typer(
    help="Check that reviewer assignments, and the algorithms that make them, are in the core.",
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (assign, check, measure, hunt, exhaust, replay, experiment, convert, axioms):
    app.command()(grouped(command))


def run(arguments: list[str]) -> int:
    try:
        status: int = app(arguments or ["--help"], prog_name="cobra-verify", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except (InputError, OSError) as error:
        note(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        note("undecided: memory ran out. Try a smaller instance or scope.")
        return UNDECIDED
    except UndecidedError as error:
        note(f"undecided: {error}")
        return UNDECIDED
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's usage errors, which have no public base class
            note(f"error: {error.format_message()} See --help.")
            return BAD_INPUT
        # Python's own status for a crash is 1, which would read as a violation.
        note(f"{traceback.format_exc()}This is a fault in cobra-verify and no verdict. Please report it.")
        return INTERNAL_ERROR
    if status == INTERRUPTED:
        note("Interrupted: no verdict.")
    return status


def main() -> NoReturn:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        kill_family(os.getpid())  # whatever a plug-in started while it was imported, or as an extension
    sys.exit(status)
