"""The options that name a conference.

The commands about one conference.
"""

import warnings
from dataclasses import dataclass, replace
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
from verify.formats.bars import BARS
from verify.formats.conference import origin_of
from verify.formats.exports import FORMATS, Format
from verify.formats.reading import PAPERS_COUNT, read_conference
from verify.formats.source import Source
from verify.support.disk import require_not_input, require_writable
from verify.support.json_files import dumps
from verify.support.processes import cores

_given, _settling = in_panel("The conference (each FILE may be repeated)"), in_panel("Where a file is ambiguous")
Files = list[Path] | None
Words = list[str] | None


@dataclass(frozen=True)
class Inputs:
    """Each field is a keyword of `verify.load`."""

    path: Annotated[
        Path | None, Argument(metavar="INSTANCE", help="A folder of exports, a JSON instance, or a file of scores.")
    ] = None
    scores: Annotated[Files, _given("FILE", "Scores or bids: a tool's export, a table, .npy, .npz or .cat.")] = None
    weights: Annotated[Words, _given("W,...", "A weight for each file of scores. The default is 1.")] = None
    authors: Annotated[Files, _given("FILE", "paper,author rows, or a tool's list of authors or papers.")] = None
    conflicts: Annotated[Files, _given("FILE", "paper,user rows, or a tool's conflicts or constraints.")] = None
    loads: Annotated[Files, _given("FILE", "Reviewers' own limits: reviewer,limit rows, or .npy.")] = None
    review_counts: Annotated[Files, _given("FILE", "Papers' own counts: paper,reviews rows, or .npy.")] = None
    reviewers: Annotated[Files, _given("FILE", "The committee, or reviewers who may have no score.")] = None
    submissions: Annotated[Files, _given("FILE", "Papers with their status. Withdrawn ones are set aside.")] = None
    aliases: Annotated[Files, _given("FILE", "All of one person's ids on each row.")] = None
    reviews: Annotated[int | None, _given("K", "Reviews per paper.")] = None
    reviews_as_assigned: Annotated[
        bool, _given(None, "Take each paper's count from the assignment.", "--reviews-as-assigned")
    ] = False
    max_load: Annotated[int | None, _given("L", "The most papers per reviewer.")] = None
    bar: Annotated[Words, _given("WHAT,...", f"Make conflicts of more pairs: {', '.join(BARS)}.")] = None
    generate: Annotated[int | None, _given("N", "In place of files: an invented conference of N papers.")] = None
    venue: Annotated[
        bool, _given(None, "With --generate: labs, co-authors, conflicts and 200 scores a paper.", "--venue")
    ] = False
    single_author: Annotated[bool, _given(None, "Reduce to the paper's model.", "--single-author")] = False
    floor_scores: Annotated[bool, _given(None, "Raise negative scores to 0.", "--floor-scores")] = False
    bids: Annotated[Words, _settling("SCALE", "Your own scale, such as yes=2,maybe=1,coi=conflict.")] = None
    roles: Annotated[Words, _settling("NAME,...", "The roles that write ordinary reviews.")] = None
    set_aside: Annotated[Words, _settling("STATUS", "Papers with this status are not reviewed. Repeatable.")] = None
    ignore_column: Annotated[Words, _settling("NAME", "Pass over this column in every table. Repeatable.")] = None
    mask: Annotated[
        Literal["authors", "conflicts"] | None,
        _settling("WHAT", "An .npz file's mask marks authors (the default) or conflicts."),
    ] = None
    first_column: Annotated[
        Literal["papers", "reviewers"] | None,
        _settling("WHAT", "A wide table, or one with no header, has papers or reviewers first."),
    ] = None
    ones: Annotated[
        Literal["forced", "conflicts"] | None,
        _settling("WHAT", "In --conflicts, 1 marks forced pairs or conflicts: give forced or conflicts."),
    ] = None
    decimal: Annotated[
        Literal["point", "comma"] | None, _settling("MARK", "The decimal mark in tables: point or comma.")
    ] = None
    encoding: Annotated[str | None, _settling("NAME", "The code page of text that is not Unicode.")] = None
    sheet: Annotated[str | None, _settling("NAME", "The sheet to read from a workbook.")] = None

    def load(self, *, assignment: Path | None = None, output: Path | None = None) -> verify.Conference:
        """`assignment` is the file to be judged, and `output` the file to be written."""
        if output:
            require_writable(output)
        conference = verify.load(**vars(self), assignment=assignment)
        if output:
            require_not_input(output, origin_of(conference).files)
        return notes_of(conference)

    def load_for_experiment(self) -> verify.Conference:
        """It takes the paper's counts where none are given."""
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
    str | None, Option("--algorithm", metavar="NAME", help=f"Or judge the result of {ALGORITHMS}")
]
OutputFile = Annotated[Path | None, Option("--output", "-o", metavar="FILE", help="Write it here.")]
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
    gap: Annotated[float, _optimal("SHARE", "Stop this near to the bound, such as 0.001.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Run an algorithm and print its assignment."""
    least, instance = _score(floor), inputs.load(output=output)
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


def _score(text: str | None) -> Decimal | None:
    try:
        return None if text is None else Decimal(text)
    except InvalidOperation:
        raise InputError(f"--floor: {text!r} is not a number. Write a score such as 0.5.") from None


def _only(assignments: list[Path] | None) -> Path | None:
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
        Literal["auto", "brute", "cpsat", "z3"], Option(metavar="NAME", help="Who searches: auto, brute, cpsat or z3.")
    ] = "auto",
    time_limit: TimeLimit = None,
    store: StoreOnRequest = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write the result as a web page.")] = None,
    confirm: Annotated[bool, Option("--confirm", help="Ask z3 for a second opinion on a solver's in-core.")] = False,
    as_json: AsJson = False,
) -> int:
    """Is an assignment valid, and in the core?"""
    options: dict[str, Any] = passed_on(locals()) | {"assignment": _only(assignment)}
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
        str, Option(metavar="NAME,...", help=f"Some of {', '.join(MEASURES)}. The default is all.", show_default=False)
    ] = ",".join(MEASURES),
    time_limit: TimeLimit = None,
    store: StoreOnRequest = None,
    as_json: AsJson = False,
) -> int:
    """Welfare, and how badly the core is violated under `additive`."""
    options: dict[str, Any] = passed_on(locals()) | {"assignment": _only(assignment)}
    with warnings_once(as_json=as_json):
        found = verify.measure(inputs.load(assignment=options["assignment"]), **options)
    show(notes_of(found), as_json=as_json)
    return EXIT_STATUS[found.verdict] if found.verdict else UNDECIDED if found.bounds else OK


def conform(
    inputs: Inputs,
    algorithm: Annotated[str, Option(metavar="NAME", help="cobra or cobra-printed.")] = "cobra",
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
    runs: Annotated[int, Option(metavar="N", help="How many samples.")] = 100,
    algorithms: Annotated[
        str,
        Option(
            metavar="NAME,...",
            help=f"What to compare. The default is {', '.join(experiment_runs.ALGORITHMS)}.",
            show_default=False,
        ),
    ] = ",".join(experiment_runs.ALGORITHMS),
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same samples.")] = 0,
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For measuring one assignment.")] = 10,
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
    write(dumps(inputs.load(output=output).to_dict()) + "\n", output)
    note_misnamed(output, "JSON")
    return OK
