"""`cobra-verify replay`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from cobra import InputError
from verify.algorithms.registry import resolve_algorithm
from verify.checks.user_extension import resolve_extension
from verify.claims.store import load, stored
from verify.cli.options import AsJson, RunTimeout
from verify.cli.output import OK, UNDECIDED, VIOLATION, note, result
from verify.report.refutations import describe_counterexample, refutation_table
from verify.report.words import printable
from verify.claims import replay as replaying


def replay(
    paths: Annotated[list[Path] | None, Argument(help="Files or folders. The default is counterexamples.")] = None,
    algorithm: Annotated[list[str] | None, Option(metavar="NAME", help="A plug-in that may be imported.")] = None,
    extension: Annotated[list[str] | None, Option(metavar="NAME", help="A plug-in that may be imported.")] = None,
    table: Annotated[Literal["markdown", "latex"] | None, Option(help="Print each as a table for a paper.")] = None,
    run_timeout: RunTimeout = None,
    as_json: AsJson = False,
) -> int:
    """Recheck stored counterexamples. Exits 0 when each known one reproduces and each other one is fixed."""
    trusted = [resolve_algorithm(name).name for name in algorithm or ()]
    trusted += [resolve_extension(name).name for name in extension or ()]
    paths = paths or [Path("counterexamples")]
    files = {path: load(path) for path in stored(paths)}
    rows, texts, status = [], [], OK
    for path, found in files.items():
        try:
            outcome = replaying.replay(found, trusted, run_timeout)
        except InputError as error:
            raise InputError(f"{path}: {error}") from error
        if not outcome.as_expected:
            status = UNDECIDED if outcome.status == "unchecked" and status != VIOLATION else VIOLATION
        rows.append({"path": str(path), "claim": found.claim, "as_expected": outcome.as_expected} | vars(outcome))
        line = printable(f"{'ok  ' if outcome.as_expected else 'FAIL'} {path}: {outcome.message}")
        if table:
            note(line)
            line = getattr(refutation_table(found), table)() + "\n"
        elif path in paths and outcome.status in ("reproduces", "not-rerun"):
            line = f"{describe_counterexample(found, path)}\n{line}"
        texts.append(line)
    result({"results": rows}, "\n".join(texts) or "There are no counterexamples to replay.", as_json=as_json)
    return status
