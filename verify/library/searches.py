"""`verify.hunt` and `verify.exhaust`."""

import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from cobra import InputError
from verify.algorithms.registry import AlgorithmLike
from verify.checks.extensions import UserRule
from verify.claims.departures import EXTRA_PAPERS, read_departures
from verify.claims.scope import Scope
from verify.claims.search import Search
from verify.claims.store import try_to_save
from verify.claims.targets import Target
from verify.errors import CobraWarning
from verify.exhaustive import exhaust as exhausting
from verify.exhaustive.methods import Method
from verify.exhaustive.result import Exhaustion
from verify.files.disk import require_writable
from verify.hunting import hunt as hunting
from verify.hunting.generators import Space
from verify.hunting.result import Hunt
from verify.library.arguments import SECONDS, Kind, PathLike, public
from verify.report.words import counted
from verify.runtime.deadline import silent

Result = TypeVar("Result", bound=Search)


@public(seconds=Kind("a number of seconds above 0", lambda value: SECONDS.fits(value) and value > 0, float))
def hunt(
    algorithm: AlgorithmLike = "cobra",
    *,
    claim: str = "core",
    extension: str | UserRule | None = None,
    agents: int | None = None,
    papers_each: int | Sequence[int] | None = None,
    reviews: int | None = None,
    max_load: int | None = None,
    allow: str | Collection[str] = (),
    seconds: float = 30,
    instances: int | None = None,
    seed: int = 0,
    jobs: int = 1,
    run_timeout: float | None = None,
    store: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Hunt:
    """Search at random for a counterexample, and shrink it. This can refute a claim, and never prove one.

    It searches for `seconds`, or through that many `instances`, and shrinking comes on top.
    The same seed gives the same counterexample, whatever `jobs` is. `store` is a folder for it.
    """
    target, departures = Target(algorithm, extension, claim, run_timeout), read_departures(allow)
    space = Space(_scope(agents, papers_each, reviews, max_load, departures), allow=departures)
    _warn_if_unwritable(store)
    found = hunting.hunt(
        target, space, seconds=seconds, instances=instances, seed=seed, jobs=jobs, progress=progress or silent
    )
    return _stored(found, store)


@public()
def exhaust(
    algorithm: AlgorithmLike = "cobra",
    *,
    claim: str = "core",
    extension: str | UserRule | None = None,
    agents: int | None = None,
    papers_each: int | Sequence[int] | None = None,
    reviews: int | None = None,
    max_load: int | None = None,
    allow: str | Collection[str] = (),
    count: bool = False,
    method: Method = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: PathLike | None = None,
    time_limit: float | None = None,
    run_timeout: float | None = None,
    store: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Exhaustion:
    """Prove or refute a claim on every profile of strict rankings, and every choice, in one scope.

    With `count` it goes on past the first violation. `store` is a folder for the counterexample.
    """
    scope = _scope(agents, papers_each, reviews, max_load, read_departures(allow))
    if scope is None:
        raise InputError("exhaust needs a scope. Give --agents, --papers-each, --reviews and --max-load.")
    _warn_if_unwritable(store)
    done = exhausting.exhaust(
        Target(algorithm, extension, claim, run_timeout),
        scope,
        count=count,
        method=method,
        jobs=jobs,
        scheduler=scheduler,
        checkpoint=Path(checkpoint) if checkpoint else None,
        time_limit=time_limit,
        progress=progress or silent,
    )
    return _stored(done, store)


def _scope(
    agents: int | None, counts: Any, reviews: int | None, max_load: int | None, allow: frozenset[str]
) -> Scope | None:
    if (agents, counts, reviews, max_load) == (None,) * 4:
        return None
    agents = len(counts) if agents is None and counts and len(counts) > 1 else agents
    if agents is None or not counts or reviews is None or max_load is None:
        raise InputError("a scope needs all of --agents, --papers-each, --reviews and --max-load.")
    scope = Scope.of(agents, counts if len(counts) > 1 else counts[0], reviews, max_load)
    if not scope.in_papers_model and EXTRA_PAPERS not in allow:
        raise InputError(
            f"an author would ask for {counted(max(counts) * reviews, 'review')}, more than the load limit of "
            f"{max_load}, which is outside the paper's model. Raise --max-load, or --allow extra-papers."
        )
    return replace(scope, allow=allow)


def _warn_if_unwritable(store: PathLike | None) -> None:
    """Before a long search, so that it can be started again at no loss."""
    try:
        if store is not None:
            require_writable(Path(store, "counterexample.json"))
    except (InputError, OSError):
        warnings.warn(f"{store} cannot be written, so a counterexample will not be stored.", CobraWarning, stacklevel=4)


def _stored(result: Result, store: PathLike | None) -> Result:
    if store is None or result.counterexample is None:
        return result
    path, failure = try_to_save(result.counterexample, Path(store))
    return replace(result, path=path, warnings=(*result.warnings, failure) if failure else result.warnings)
