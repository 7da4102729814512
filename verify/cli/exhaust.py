"""`cobra-verify exhaust`."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

from cobra import InputError
from verify.cli.options import AsJson, Jobs, Store, TimeLimit
from verify.cli.output import INTERRUPTED, Progress
from verify.cli.searches import Sizes, Subject, conclude, warn_if_unwritable
from verify.exhaustive import exhaust as exhausting
from verify.report.searches import describe_exhaustion
from verify.runtime.processes import cores


def exhaust(
    subject: Subject,
    sizes: Sizes,
    count: Annotated[bool, Option("--count", help="Go on past the first violation, and count them.")] = False,
    method: Annotated[
        Literal["auto", "on-demand", "symmetry", "naive"], Option(help="The default is the quickest sound one.")
    ] = "auto",
    jobs: Jobs = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run the shards on this Dask cluster.")] = None,
    checkpoint: Annotated[Path | None, Option(metavar="FILE", help="Keep progress here, and resume from it.")] = None,
    time_limit: TimeLimit = None,
    store: Store = Path("counterexamples"),
    as_json: AsJson = False,
) -> int:
    """Prove or refute a claim on every profile and every choice of a scope."""
    target, scope = subject.target(), sizes.scope()
    if scope is None:
        raise InputError("exhaust needs a scope. Give --agents, --papers-each, --reviews and --max-load.")
    warn_if_unwritable(store)
    with Progress() as progress:
        done = exhausting.exhaust(
            target,
            scope,
            count=count,
            method=method,
            jobs=jobs or cores(),
            scheduler=scheduler,
            checkpoint=checkpoint,
            time_limit=time_limit,
            progress=progress,
        )
    data = done.to_dict() | target.names() | {"scope": str(scope)}
    status = conclude(data, done.counterexample, describe_exhaustion(target, scope, done), store, as_json=as_json)
    return INTERRUPTED if done.interrupted else status
