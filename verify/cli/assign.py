"""`cobra-verify assign`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.cli.assignments import Assignments
from verify.cli.inputs import Inputs
from verify.cli.options import AlgorithmName, AsJson, ChoiceSeed, RunTimeout
from verify.cli.output import OK, VIOLATION, note
from verify.files.disk import require_writable, write_atomically
from verify.files.exports import Format, export, foreign_to_hotcrp
from verify.files.reading import listed


def assign(
    inputs: Inputs,
    algorithm: AlgorithmName = "cobra",
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here.")] = None,
    form: Annotated[Format, Option("--format", help="Our JSON, or what another tool takes.")] = "json",
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    as_json: AsJson = False,
) -> int:
    """Run an algorithm and print its assignment."""
    if output:
        require_writable(output)
        inputs.require_not_input(output)
    loaded = inputs.load()
    obtained = Assignments(None, algorithm, seed, run_timeout).obtain(loaded)
    if obtained.failure:
        note(f"{algorithm} gave no valid assignment:\n  " + "\n  ".join(obtained.failure.details))
        return VIOLATION
    if form == "hotcrp" and (foreign := foreign_to_hotcrp(obtained.assignment)):
        note(f"Warning: HotCRP knows papers by number and people by e-mail address, unlike {listed(foreign)}.")
    text = export(loaded.instance, obtained.assignment, form)
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")
    return OK
