"""The commands that take no conference, because they are about an algorithm, or a rule for when an author gains.

Such a rule is called an extension. A question is one combination of an algorithm, a claim and an extension. Each
command's docstring is its help text.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import verify
from cobra import InputError
from verify.claims.counterexample import refutation_table, table_of
from verify.claims.relaxations import RELAXATIONS
from verify.claims.targets import CLAIMS, Target
from verify.cli.options import ALGORITHMS, EXTENSIONS, AsJson, Jobs, RunTimeout, TimeLimit, in_panel, passed_on
from verify.cli.output import EXIT_STATUS, INTERRUPTED, OK, UNDECIDED, VIOLATION, Progress, note, show
from verify.search.exhaust import Method
from verify.support.json_files import dumps
from verify.support.processes import cores

CLAIM_NAMES = f"{', '.join(CLAIMS)}, any other α-core, module:function or path.py:function."
_scope = in_panel("The scope: each size is a count or a range, such as 4-7")
_asked = partial(in_panel("The question: each may be repeated, and every combination is tried"), "NAME")
Plugins = Annotated[list[str] | None, Option(metavar="NAME", help="Your own function, which replay may then import.")]
TableFormat = Annotated[
    Literal["markdown", "latex"] | None, Option(metavar="NAME", help="Print as a table for a paper: markdown or latex.")
]
PROPERTIES_STORE = Path("counterexamples/properties")


@dataclass(frozen=True)
class SearchOptions:
    """The options that the random search (`hunt`) and the exhaustive search (`exhaust`) share."""

    algorithm: Annotated[list[str] | None, _asked(f"{ALGORITHMS} The default is cobra.")] = None
    extension: Annotated[list[str] | None, _asked(f"{EXTENSIONS} The default is possible.")] = None
    claim: Annotated[list[str] | None, _asked(f"{CLAIM_NAMES} The default is core.")] = None
    run_timeout: RunTimeout = None
    jobs: Jobs = None
    store: Annotated[Path, Option(metavar="DIR", help="Where a counterexample is written.")] = Path("counterexamples")
    agents: Annotated[str | None, _scope("N", "How many agents.")] = None
    papers_each: Annotated[str | None, _scope("M", "Papers per agent, or each agent's count, as in 2,1,1,0.")] = None
    reviews: Annotated[str | None, _scope("K", "Reviews per paper.")] = None
    max_load: Annotated[str | None, _scope("L", "The most papers per reviewer.")] = None
    allow: Annotated[
        list[str] | None, _scope("NAME,...", f"Leave the paper's model: {', '.join(RELAXATIONS)}, or all.")
    ] = None

    def questions(self) -> list[dict[str, Any]]:
        """Return the keyword arguments of one search for each combination of --algorithm, --claim and --extension."""
        names: list[Any] = [self.algorithm or ["cobra"], self.claim or ["core"], self.extension or [None]]
        combinations = dict.fromkeys(product(*names))
        asked: list[dict[str, Any]] = [{"algorithm": a, "claim": c, "extension": e} for a, c, e in combinations]
        if len(asked) > 1:
            for question in asked:
                # This reports a mistake in any of the combinations before the first search runs.
                with Target(**question).open():
                    pass
        return [self._keywords() | question for question in asked]

    def _keywords(self) -> dict[str, Any]:
        """Return these options as keyword arguments for `verify.hunt` or `verify.exhaust`."""
        counts: Any = self.papers_each or None
        try:
            counts = [int(count) for count in counts.split(",")] if counts and "," in counts else counts
        except ValueError:
            raise InputError(f"--papers-each: got {counts!r}. Give a count such as 2, or 1-2, or 2,1,1,0.") from None
        jobs = cores() if self.jobs is None else self.jobs
        return vars(self) | {"papers_each": counts, "allow": self.allow or (), "jobs": jobs}


def hunt(
    search: SearchOptions,
    seconds: Annotated[float, Option(metavar="SECONDS", help="How long to search. Shrinking takes extra time.")] = 30,
    instances: Annotated[int | None, Option(metavar="N", help="Stop after this many instances.")] = None,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same search.")] = 0,
    as_json: AsJson = False,
) -> int:
    """Search at random for a counterexample, and shrink it."""
    run = partial(verify.hunt, seconds=seconds, instances=instances, seed=seed)
    return _run_each(run, search.questions(), as_json=as_json)


def exhaust(
    search: SearchOptions,
    count: Annotated[bool, Option("--count", help="Go on past the first violation, and count them.")] = False,
    method: Annotated[
        Method, Option(metavar="NAME", help="on-demand, symmetry, naive, or auto for the quickest sound one.")
    ] = "auto",
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the search on this Dask cluster.")] = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Keep progress here, and resume from it.")] = None,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> int:
    """Prove or refute a claim for all rankings and all tie-breaks at given sizes."""
    run, questions = partial(verify.exhaust, **passed_on(locals())), search.questions()
    if checkpoint and len(questions) > 1:
        raise InputError("a checkpoint is for one algorithm, claim and extension. Run the command once for each.")
    return _run_each(run, questions, as_json=as_json)


def _run_each(run: Callable[..., Any], questions: list[dict[str, Any]], *, as_json: bool) -> int:
    """Search each combination of --algorithm, --claim and --extension, print all, and return the worst exit status."""
    results: list[Any] = []
    for question in questions:
        with Progress() as progress:
            results.append(run(**question, progress=progress))
        if not as_json:
            show(f"\n{results[-1]}" if len(results) > 1 else results[-1], as_json=False)
        if results[-1].interrupted:
            break
    worst = max(results, key=lambda result: [OK, UNDECIDED, VIOLATION].index(EXIT_STATUS[result.verdict]))
    if as_json:
        each = {"results": [result.to_dict() for result in results]} if len(questions) > 1 else {}
        print(dumps(worst.to_dict() | each), flush=True)
    elif len(questions) > 1:
        print(f"\nVerdicts on the {len(questions)} questions: {_tally(results)}.")
        if default_runs := [result.default_run for result in results if result.default_run is not None]:
            print(f"Verdicts on the default runs: {_tally(default_runs)}.")
    return INTERRUPTED if results[-1].interrupted else EXIT_STATUS[worst.verdict]


def _tally(results: list[Any]) -> str:
    """Count the results by verdict, in words such as "3 holds, 1 refuted"."""
    verdicts = Counter(result.verdict.replace("-", " ") for result in results)
    return ", ".join(f"{count} {verdict}" for verdict, count in verdicts.items())


def replay(
    paths: Annotated[
        list[Path] | None, Argument(metavar="[PATH]...", help="Files or folders. The default is counterexamples.")
    ] = None,
    algorithm: Plugins = None,
    extension: Plugins = None,
    claim: Plugins = None,
    table: TableFormat = None,
    run_timeout: RunTimeout = None,
    as_json: AsJson = False,
) -> int:
    """Recheck stored counterexamples. Exits 0 if those marked known still reproduce and all others are fixed."""
    done = verify.replay(
        paths or "counterexamples", algorithm=algorithm, extension=extension, claim=claim, run_timeout=run_timeout
    )
    if table and done.results and not as_json:
        for result in done.results:
            note(f"{result.heading()}: {result.message}")
            found = result.counterexample
            for shown in (*map(table_of, found.earlier), refutation_table(found)):
                print(getattr(shown, table)() + "\n")
    else:
        show(done, as_json=as_json)
    unexpected = {result.status for result in done.results if not result.as_expected}
    return OK if not unexpected else UNDECIDED if unexpected == {"unchecked"} else VIOLATION


def prove(
    algorithm: Annotated[
        Literal["cobra", "cobra-printed"], Option(metavar="NAME", help="The rules to prove: cobra or cobra-printed.")
    ] = "cobra",
    export: Annotated[Path | None, Option(metavar="DIR", help="Write each obligation here, as SMT-LIB.")] = None,
    seed: Annotated[int, Option(metavar="N", help="z3's random seed.")] = 0,
    time_limit: TimeLimit = None,
    as_json: AsJson = False,
) -> int:
    """Check the proof that CoBRA's rules keep it in the core, for every size."""
    options = passed_on(locals())
    with Progress() as progress:
        proof = verify.prove(**options, progress=progress)
    show(proof, as_json=as_json)
    return EXIT_STATUS[proof.verdict]


def properties(
    algorithm: Annotated[
        list[str] | None, Option(metavar="NAME", help="An algorithm to test. Repeatable. Default: the built-in ones.")
    ] = None,
    claim: Annotated[
        list[str] | None, Option(metavar="NAME", help="A claim to test. Repeatable. Default: the built-in ones.")
    ] = None,
    seconds: Annotated[float, Option(metavar="SECONDS", help="The time for each search in each cell.")] = 20,
    seed: Annotated[int, Option(metavar="N", help="The same seed gives the same hunts.")] = 0,
    jobs: Jobs = None,
    store: Annotated[Path, Option(metavar="DIR", help="Reuse and write counterexamples here.")] = PROPERTIES_STORE,
    table: TableFormat = None,
    as_json: AsJson = False,
) -> int:
    """Make a table of which algorithms have which properties."""
    jobs = cores() if jobs is None else jobs
    with Progress() as progress:
        done = verify.properties(
            algorithms=algorithm, claims=claim, seconds=seconds, seed=seed, jobs=jobs, store=store, progress=progress
        )
    show(done.export(table) if table and not as_json else done, as_json=as_json)
    return OK


def axioms(
    extension: Annotated[str, Option(metavar="NAME", help="A built-in name, module:function or path.py:function.")],
    as_json: AsJson = False,
) -> int:
    """Check that an extension meets the paper's axioms, on small scopes."""
    show(results := verify.axioms(extension), as_json=as_json)
    return EXIT_STATUS[results.verdict]
