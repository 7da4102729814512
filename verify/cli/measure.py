"""`cobra-verify measure`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.checks import measures
from verify.checks.alpha import require_non_negative
from verify.checks.verdict import Verdict
from verify.claims.targets import refutation
from verify.cli.assignments import Assignments
from verify.cli.inputs import Inputs
from verify.cli.options import AsJson, TimeLimit
from verify.cli.output import OK, UNDECIDED, VIOLATION, result
from verify.report.measures import describe_measures
from verify.report.verdicts import describe_verdict


def measure(
    inputs: Inputs,
    source: Assignments,
    only: Annotated[str, Option(metavar="NAME,...", help="Which measures.")] = ",".join(measures.MEASURES),
    time_limit: TimeLimit = None,
    store: Annotated[Path | None, Option(metavar="DIR", help="Write a violation here, with the instance.")] = None,
    as_json: AsJson = False,
) -> int:
    """Welfare, and how badly the core is violated under `additive`."""
    source.require_one()
    names = measures.known_measures(name.strip().lower().replace("-", "_") for name in only.split(","))
    loaded = inputs.load(
        needs_authors=any(name in measures.OF_COALITIONS for name in names), assignment=source.assignment
    )
    instance = loaded.instance
    if "alpha" in names:
        require_non_negative(instance)
    obtained = source.obtain(loaded)
    if obtained.failure:
        source.keep(obtained.failure, obtained, store, "measure")
        verdict = Verdict("invalid", "additive", "auto", faults=obtained.failure.details)
        result(verdict.to_dict(), describe_verdict(instance, obtained.assignment, verdict), as_json=as_json)
        return VIOLATION
    found = measures.measure(instance, obtained.assignment, names, time_limit)
    data = found.to_dict()
    for witness in list(data["witnesses"].values())[:1]:
        blocked = refutation(instance, obtained.assignment, Verdict("blocked", "additive", "auto", **witness))
        source.keep(blocked, obtained, store, "measure")
    result(data, describe_measures(found, obtained.assignment), as_json=as_json)
    return OK if found.settled else UNDECIDED
