"""The commands that read one conference: assign, check, measure, conform, experiment and convert."""

import inspect
import warnings
from dataclasses import replace
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import verify
from cobra import InputError
from verify.api import experiment_runs
from verify.api.arguments import KINDS, require
from verify.checks.measures import MEASURES
from verify.cli.options import (
    ALGORITHMS,
    AlgorithmName,
    AsJson,
    ChoiceSeed,
    ExtensionName,
    Jobs,
    RunTimeout,
    TimeLimit,
    in_panel,
    passed_on,
)
from verify.cli.output import (
    EXIT_STATUS,
    OK,
    UNDECIDED,
    VIOLATION,
    Progress,
    note,
    note_misnamed,
    notes_of,
    show,
    warnings_once,
    write,
)
from verify.formats.conference import origin_of
from verify.formats.exports import FORMATS, Format
from verify.formats.reading import PAPERS_COUNT, read_conference
from verify.formats.source import About, Bids, File, Files, Source, Weights, Words, flag_for, parameters_typed
from verify.support.disk import require_not_input, require_writable
from verify.support.json_files import dumps
from verify.support.processes import cores

TYPES_FOR_TYPER: dict[Any, Any] = {
    File: Path | None,
    Files: list[Path] | None,
    **dict.fromkeys((Words, Weights, Bids), list[str] | None),
}
"""For each type of an option of `verify.load` that Typer cannot parse, the type that Typer is given instead."""


def _for_typer(name: str, declared: Any, about: About) -> Any:
    """Return the annotation that makes an option of `verify.load` an argument or a flag of a command."""
    panel = "Where a file is ambiguous" if about.for_ambiguity else "The conference (each FILE may be repeated)"
    if name == "path":
        parsed = Argument(metavar=about.metavar, help=about.help)
    else:
        parsed = in_panel(panel)(about.metavar, about.help, flag_for(name))
    return Annotated[TYPES_FOR_TYPER.get(declared, declared), parsed]


class Inputs(Source):
    """A command's options for reading a conference. A parameter of this type gives a command all of their flags."""

    # Only the commands that judge an assignment take --assignment, so they declare that flag themselves.
    __signature__ = inspect.Signature([p for p in parameters_typed(_for_typer) if p.name != "assignment"])

    def load(self, *, assignment: Path | None = None, output: Path | None = None) -> verify.Conference:
        """Load the conference and print its notes.

        `assignment` is the file that the command will judge. `output` is the file that it will write, which is refused
        if it is not writable or is one of the inputs.
        """
        if output:
            require_writable(output)
        conference = verify.load(**vars(replace(self, assignment=assignment)))
        if output:
            require_not_input(output, origin_of(conference).files)
        return notes_of(conference)

    def load_for_experiment(self) -> verify.Conference:
        """Load the conference with one author per paper.

        Reviews per paper and load limit default to the CoBRA paper's 3.
        """
        for name in ("reviews", "max_load", "generate"):
            if (count := getattr(self, name)) is not None:
                require(name, count, KINDS[name])
        conference = read_conference(replace(Source(**vars(self)), single_author=True), PAPERS_COUNT)
        for warning in conference.warnings:
            warnings.warn(warning, verify.CobraWarning, stacklevel=1)
        return notes_of(conference)


AssignmentFile = Annotated[
    list[Path] | None,
    Option("--assignment", metavar="FILE", help="The assignment to judge. The default is the folder's."),
]
JudgedAlgorithm = Annotated[
    str | None, Option("--algorithm", metavar="NAME", help=f"In place of a file, judge the result of {ALGORITHMS}")
]
OutputFile = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write to this file.")]
StoreOnRequest = Annotated[
    Path | None, Option("--store", metavar="DIR", help="Write a violation here, with the instance.")
]
_optimal = in_panel("For core-optimal")


def assign(
    inputs: Inputs,
    algorithm: AlgorithmName = "cobra",
    output: OutputFile = None,
    form: Annotated[Format, Option("--format", metavar="NAME", help=f"One of {', '.join(FORMATS)}.")] = "json",
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    time_limit: Annotated[float | None, _optimal("SECONDS", "The default is 0.4 s a paper, and at least 45 s.")] = None,
    floor: Annotated[str | None, _optimal("SCORE", "Give every paper at least this score.")] = None,
    gap: Annotated[float, _optimal("SHARE", "Stop within this share of the bound, such as 0.001.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Run an algorithm and print its assignment."""
    least, instance = _parse_floor(floor), inputs.load(output=output)
    try:
        with Progress() as progress:
            assigned = verify.assign(
                instance,
                algorithm,
                seed=seed,
                run_timeout=run_timeout,
                time_limit=time_limit,
                floor=least,
                gap=gap,
                progress=progress,
            )
    except verify.NoAssignmentError as failure:
        note(str(failure))
        if as_json or failure.verdict != "invalid":
            print(dumps(failure.to_dict()))
        return EXIT_STATUS[failure.verdict]
    write(notes_of(assigned).export(form), output)
    if form == "json":
        note_misnamed(output, "JSON", "--format csv writes a table.")
    return OK


def _parse_floor(text: str | None) -> Decimal | None:
    """Parse `--floor`, the least score that each paper must get, as an exact number."""
    try:
        return None if text is None else Decimal(text)
    except InvalidOperation:
        raise InputError(f"--floor: {text!r} is not a number. Write a score such as 0.5.") from None


def _single_assignment(assignments: list[Path] | None) -> Path | None:
    """Return the file given as `--assignment`, if any, and refuse two different files."""
    if assignments and len({path.resolve() for path in assignments}) > 1:
        raise InputError("--assignment is given more than once. Judge one at a time, or join their rows in one file.")
    return assignments[0] if assignments else None


def check(
    inputs: Inputs,
    assignment: AssignmentFile = None,
    algorithm: JudgedAlgorithm = None,
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    extension: ExtensionName = None,
    backend: Annotated[
        Literal["auto", "brute", "cpsat", "z3"],
        Option(metavar="NAME", help="The search method: auto, brute, cpsat or z3."),
    ] = "auto",
    time_limit: TimeLimit = None,
    store: StoreOnRequest = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write the result as a web page.")] = None,
    confirm: Annotated[bool, Option("--confirm", help="Have z3 confirm a solver's in-core verdict.")] = False,
    as_json: AsJson = False,
) -> int:
    """Is an assignment valid, and in the core?"""
    options: dict[str, Any] = passed_on(locals()) | {"assignment": _single_assignment(assignment)}
    with warnings_once(as_json=as_json):
        verdict = verify.check(inputs.load(assignment=options["assignment"]), **options)
    note_misnamed(report, "HTML")
    show(notes_of(verdict), as_json=as_json)
    return EXIT_STATUS[verdict.verdict]


def measure(
    inputs: Inputs,
    assignment: AssignmentFile = None,
    algorithm: JudgedAlgorithm = None,
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    only: Annotated[
        str,
        Option(
            metavar="NAME,...", help=f"Measures among {', '.join(MEASURES)}. The default is all.", show_default=False
        ),
    ] = ",".join(MEASURES),
    time_limit: TimeLimit = None,
    store: StoreOnRequest = None,
    as_json: AsJson = False,
) -> int:
    """Welfare, and how badly the core is violated under `additive`."""
    options: dict[str, Any] = passed_on(locals()) | {"assignment": _single_assignment(assignment)}
    with warnings_once(as_json=as_json):
        found = verify.measure(inputs.load(assignment=options["assignment"]), **options)
    show(notes_of(found), as_json=as_json)
    return EXIT_STATUS[found.verdict] if found.verdict else UNDECIDED if found.bounds else OK


def conform(
    inputs: Inputs,
    algorithm: Annotated[str, Option(metavar="NAME", help="The version to run: cobra or cobra-printed.")] = "cobra",
    seed: ChoiceSeed = None,
    run_timeout: RunTimeout = None,
    store: StoreOnRequest = None,
    as_json: AsJson = False,
) -> int:
    """Does CoBRA's run on this conference follow the rules that are proven?"""
    done = verify.conform(inputs.load(), **passed_on(locals()))
    show(notes_of(done), as_json=as_json)
    return EXIT_STATUS[done.verdict]


def experiment(
    inputs: Inputs,
    sample: Annotated[
        int | None, Option(metavar="N", help="Papers in each sample. The default is 100, or all if fewer.")
    ] = None,
    runs: Annotated[int, Option(metavar="N", help="The number of samples to draw.")] = 100,
    algorithms: Annotated[
        str,
        Option(
            metavar="NAME,...",
            help=f"The algorithms to compare. The default is {', '.join(experiment_runs.ALGORITHMS)}.",
            show_default=False,
        ),
    ] = ",".join(experiment_runs.ALGORITHMS),
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same samples.")] = 0,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="The time allowed for measuring one assignment.")] = 10,
    whole: Annotated[bool, Option(help="Also give welfare without subsampling.")] = True,
    jobs: Jobs = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Keep progress here, and resume from it.")] = None,
    output: Annotated[Path | None, Option("--output", "-o", metavar="DIR", help="Write CSV and LaTeX here.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Plot welfare against core violation.")] = None,
    store: Annotated[Path | None, Option(metavar="DIR", help="Write each sample on which a run fails here.")] = None,
    as_json: AsJson = False,
) -> int:
    """Compare algorithms as the paper does, on the conference reduced to single authors."""
    jobs = cores() if jobs is None else jobs
    options = passed_on(locals())
    with Progress() as progress:
        done = verify.experiment(inputs.load_for_experiment(), **options, progress=progress)
    show(done, as_json=as_json)
    if done.failures:
        return VIOLATION
    return OK if any(summary.cv_pr.runs for summary in done.algorithms) else UNDECIDED


def convert(inputs: Inputs, output: OutputFile = None, as_json: AsJson = False) -> int:
    """Write any readable conference as a JSON instance."""
    document = verify.convert(inputs.load(output=output), output=output)
    if output is None:
        print(dumps(document))
    note_misnamed(output, "JSON")
    return OK
