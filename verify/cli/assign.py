"""`cobra-verify assign`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.cli.assignments import Assignments
from verify.cli.inputs import Inputs
from verify.cli.options import AlgorithmName, AsJson, ChoiceSeed, RunTimeout
from verify.cli.output import OK, VIOLATION, note
from verify.files.disk import require_writable, write_atomically
from verify.files.jsonio import dumps


def assign(
    inputs: Inputs,
    algorithm: AlgorithmName = "cobra",
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here.")] = None,
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    as_json: AsJson = False,
) -> int:
    """Run an algorithm and print its assignment as JSON."""
    if output:
        require_writable(output)
    obtained = Assignments(None, algorithm, seed, run_timeout).obtain(inputs.load())
    if obtained.failure:
        note(f"{algorithm} gave no valid assignment:\n  " + "\n  ".join(obtained.failure.details))
        return VIOLATION
    text = dumps(obtained.assignment) + "\n"
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")
    return OK
