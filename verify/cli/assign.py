"""`cobra-verify assign`."""

from decimal import Decimal, InvalidOperation
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cobra import InputError
from cobra.scores import split_score
from verify.cli.assignments import Assignments
from verify.cli.inputs import Inputs
from verify.cli.options import AlgorithmName, AsJson, ChoiceSeed, RunTimeout
from verify.cli.output import OK, UNDECIDED, VIOLATION, Progress, note
from verify.conferences.exports import Format, export, foreign_to_hotcrp
from verify.files.disk import require_writable, write_atomically
from verify.files.jsonio import dumps
from verify.report.optimum import describe_optimum, optimum_dict
from verify.report.words import listed


def _optimal(**settings: Any) -> Any:
    return Option(rich_help_panel="For core-optimal", **settings)


def _score(text: str) -> Fraction:
    try:
        split_score(value := Decimal(text), "--floor")
    except InvalidOperation:
        raise InputError(f"--floor: {text!r} is not a number. Write a score such as 0.5.") from None
    return Fraction(value)


def assign(
    inputs: Inputs,
    algorithm: AlgorithmName = "cobra",
    output: Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here.")] = None,
    form: Annotated[Format, Option("--format", help="Our JSON, or what another tool takes.")] = "json",
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    time_limit: Annotated[
        float | None, _optimal(min=0, metavar="SECONDS", help="The default is 0.4 s a paper, and at least 45 s.")
    ] = None,
    floor: Annotated[str | None, _optimal(metavar="SCORE", help="Give every paper at least this score.")] = None,
    gap: Annotated[float, _optimal(min=0, metavar="SHARE", help="Stop this near to the bound, such as 0.001.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Run an algorithm and print its assignment."""
    if output:
        require_writable(output)
        inputs.require_not_input(output)
    optimal = algorithm == "core-optimal"
    if not optimal and (time_limit is not None or floor is not None or gap):
        raise InputError("--time-limit, --floor and --gap are for --algorithm core-optimal. Leave them out.")
    least = None if floor is None else _score(floor)
    loaded = inputs.load(needs_authors=optimal)
    if optimal:
        from verify.algorithms.core_optimal.search import core_optimal

        with Progress() as progress:
            found = core_optimal(loaded.instance, floor=least, gap=gap, time_limit=time_limit, progress=progress)
        note(describe_optimum(found, floored=least is not None))
        if found.status in ("empty", "undecided") or found.assignment is None:
            print(dumps(optimum_dict(found)))
            return VIOLATION if found.status == "empty" else UNDECIDED
        loaded.note_lifted(assignment := found.assignment)
    else:
        obtained = Assignments(None, algorithm, seed, run_timeout).obtain(loaded)
        if obtained.failure:
            note(f"{algorithm} gave no valid assignment:\n  " + "\n  ".join(obtained.failure.details))
            return VIOLATION
        assignment = obtained.assignment
    if form == "hotcrp" and (foreign := foreign_to_hotcrp(assignment)):
        note(f"Warning: HotCRP knows papers by number and people by e-mail address, unlike {listed(foreign)}.")
    text = export(loaded.instance, assignment, form)
    if output:
        write_atomically(output, text)
    else:
        print(text, end="")
    return OK
