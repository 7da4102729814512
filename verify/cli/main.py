"""The `cobra-verify` command: it registers the subcommands, and turns each way of ending into an exit status."""

import io
import os
import sys
import traceback
import warnings
from typing import Annotated, Any, NoReturn

import typer

from cobra import InputError
from verify.api.arguments import ArgumentError
from verify.cli.algorithm_commands import axioms, exhaust, hunt, properties, prove, replay
from verify.cli.conference_commands import assign, check, conform, convert, experiment, measure
from verify.cli.options import Command, grouped
from verify.cli.output import BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, UNDECIDED, note
from verify.cli.output import error as complain
from verify.errors import CobraWarning, UndecidedError
from verify.support.processes import kill_family
from verify.version import VERSION

app = typer.Typer(
    help="Check that reviewer assignments, and the algorithms that make them, are in the core.",
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (assign, check, measure, hunt, exhaust, prove, conform, properties, replay, experiment, convert, axioms):
    app.command(cls=Command, short_help=command.__doc__)(grouped(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"cobra-verify {VERSION}")
        raise typer.Exit


_VERSION_FLAG = typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")


@app.callback()
def _options(version: Annotated[bool, _VERSION_FLAG] = False) -> None:
    """Declare the options that may come before any command."""


def run(arguments: list[str]) -> int:
    """Run a command line and return its exit status, printing each `CobraWarning` as a plain note."""
    with warnings.catch_warnings(action="always", category=CobraWarning):
        usual = warnings.showwarning

        def show(message: Any, category: type[Warning], *place: Any) -> None:
            return note(f"Warning: {message}") if category is CobraWarning else usual(message, category, *place)

        warnings.showwarning = show  # type: ignore[assignment]
        return _run(arguments)


def _run(arguments: list[str]) -> int:
    """Run a command line, and turn any exception into a message and an exit status."""
    try:
        status: int = app(arguments or ["--help"], prog_name="cobra-verify", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = INTERRUPTED
    except ArgumentError as error:
        complain(f"error: --{error.args[0].replace('_', '-')}: {error.args[1].replace('. Pass ', '. Give ')}")
        return BAD_INPUT
    except (InputError, OSError) as error:
        complain(f"error: {error}")
        return BAD_INPUT
    except MemoryError:
        note("undecided: memory ran out. Try a smaller instance or scope. The scope is the size of a search.")
        return UNDECIDED
    except UndecidedError as error:
        note(f"undecided: {error}")
        return UNDECIDED
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's usage errors have no public base class to catch.
            complain(f"error: {_usage_message(error)} See --help.")
            return BAD_INPUT
        # An uncaught exception would exit with status 1, which this command uses to say that it found a violation.
        traceback.print_exc()
        print("This is a fault in cobra-verify and no verdict. Please report it.", file=sys.stderr)
        return INTERNAL_ERROR
    if status == INTERRUPTED:
        note("Interrupted: no verdict.")
    return status


def _usage_message(error: Any) -> str:
    """Return the message of one of Typer's usage errors as a sentence, with a hint if the option is in seconds."""
    message = str(error.format_message())
    if message[-1] not in ".?)":
        message += "."
    in_seconds = getattr(getattr(error, "param", None), "metavar", None) == "SECONDS"
    return f"{message} Give a number of seconds." if in_seconds else message


def main() -> NoReturn:
    """Run the command line of this process, and exit with its status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    status = run(sys.argv[1:])
    if status == INTERRUPTED:
        # A user's code that ran in this process may have left child processes.
        kill_family(os.getpid())
    sys.exit(status)
