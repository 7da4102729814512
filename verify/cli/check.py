"""`cobra-verify check`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from cobra import InputError
from verify.checks import core
from verify.checks.user_extension import resolve_extension
from verify.checks.verdict import Verdict
from verify.claims.targets import refutation
from verify.cli.assignments import Assignments
from verify.cli.inputs import Inputs
from verify.cli.options import AsJson, ExtensionName, TimeLimit
from verify.cli.output import EXIT_STATUS, note, result
from verify.files.disk import require_writable, write_atomically
from verify.library.page import html_page
from verify.report.verdicts import describe_verdict


def check(
    inputs: Inputs,
    source: Assignments,
    extension: ExtensionName = None,
    backend: Annotated[Literal["auto", "brute", "cpsat", "z3"], Option(help="Who searches.")] = "auto",
    time_limit: TimeLimit = None,
    store: Annotated[Path | None, Option(metavar="DIR", help="Write a violation here, with the instance.")] = None,
    report: Annotated[Path | None, Option(metavar="FILE.html", help="Also write the result as a web page.")] = None,
    as_json: AsJson = False,
) -> int:
    """Is an assignment valid, and in the core?"""
    source.require_one()
    if report:
        require_writable(report)
    loaded = inputs.load(needs_authors=True, assignment=source.assignment)
    instance, chosen = loaded.instance, resolve_extension(extension, loaded.instance)
    obtained = source.obtain(loaded)
    found = obtained.failure
    if found:
        verdict = Verdict("invalid", chosen.name, backend, faults=found.details)
    else:
        verdict = core.check(instance, obtained.assignment, extension=chosen, backend=backend, time_limit=time_limit)
        found = refutation(instance, obtained.assignment, verdict)
    source.keep(found, obtained, store, "check")
    if report:
        try:
            write_atomically(report, html_page(instance, obtained.assignment, verdict, loaded.notes, time_limit))
        except InputError as error:
            if not found:
                raise
            note(f"The report could not be written: {error}")  # a violation matters more
    result(verdict.to_dict(), describe_verdict(instance, obtained.assignment, verdict), as_json=as_json)
    return EXIT_STATUS[verdict.verdict]
