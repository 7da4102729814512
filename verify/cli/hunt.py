"""`cobra-verify hunt`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from verify.cli.options import AsJson, Jobs, Store
from verify.cli.output import INTERRUPTED, Progress
from verify.cli.searches import Sizes, Subject, conclude, warn_if_unwritable
from verify.hunting.generators import Space
from verify.report.searches import describe_hunt
from verify.runtime.processes import cores
from verify.hunting import hunt as hunting


def hunt(
    subject: Subject,
    sizes: Sizes,
    seconds: Annotated[float, Option(min=0.001, help="How long to search. Shrinking comes on top.")] = 30,
    instances: Annotated[int | None, Option(min=1, help="Stop after this many instances.")] = None,
    seed: Annotated[int, Option(help="The same seed gives the same search.")] = 0,
    jobs: Jobs = None,
    store: Store = Path("counterexamples"),
    as_json: AsJson = False,
) -> int:
    """Search at random for a counterexample, and shrink it."""
    warn_if_unwritable(store)
    target, space = subject.target(), Space(sizes.scope(), allow=sizes.departures())
    with Progress() as progress:
        found = hunting.hunt(
            target, space, seconds=seconds, instances=instances, seed=seed, jobs=jobs or cores(), progress=progress
        )
    data = found.to_dict() | target.names()
    status = conclude(data, found.counterexample, describe_hunt(target, found), store, as_json=as_json)
    return INTERRUPTED if found.interrupted else status
