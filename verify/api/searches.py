"""`verify.hunt` and `verify.exhaust`."""

import time
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cobra import InputError
from cobra.limits import MAX_COUNT
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import SECONDS, Kind, PathLike, public, several, span, whole
from verify.checks.extensions import UserRule
from verify.claims.claim import ClaimLike
from verify.claims.relaxations import EXTRA_PAPERS, read_relaxations
from verify.claims.scopes import ANY, MAX_AGENTS, MAX_PAPERS_EACH, Scope, Sizes
from verify.claims.store import try_to_save
from verify.claims.targets import Target
from verify.errors import CobraWarning
from verify.search import exhaust as exhausting
from verify.search import hunt as hunting
from verify.search.exhaust import Method
from verify.search.generators import Space
from verify.search.results import Exhaustion, Hunt, Search
from verify.support.deadline import Deadline, silent
from verify.support.disk import require_writable
from verify.support.words import counted

Result = TypeVar("Result", bound=Search)
Span = int | range | str
"""A count, or a range of them: `range(4, 8)` or "4-7"."""
_EACH = span(0, MAX_PAPERS_EACH)
SIZES: dict[str, Any] = {
    "agents": span(1, MAX_AGENTS),
    "papers_each": Kind(
        f"{_EACH.wanted}, or a list with one count for each agent",
        lambda value: _EACH.fits(value) or (isinstance(value, list | tuple) and several(whole()).fits(value)),
        lambda value: _EACH.plain(value) or tuple(map(int, value)),
    ),
    "reviews": span(1, MAX_COUNT),
    "max_load": span(0, MAX_COUNT),
}
DEFAULT_RUN_SECONDS = 10  # An exhaustive search gets longer, if the main one took longer.
POSITIVE_SECONDS = Kind("a number of seconds above 0", lambda value: SECONDS.fits(value) and value > 0, float)


@public(seconds=POSITIVE_SECONDS, **SIZES)
def hunt(
    algorithm: AlgorithmLike = "cobra",
    *,
    claim: ClaimLike = "core",
    extension: str | UserRule | None = None,
    agents: Span | None = None,
    papers_each: Span | Sequence[int] | None = None,
    reviews: Span | None = None,
    max_load: Span | None = None,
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
    target, relaxations = Target(algorithm, extension, claim, run_timeout), read_relaxations(allow)
    scope = _scope(agents, papers_each, reviews, max_load, relaxations)
    space = Space(scope, allow=relaxations) if isinstance(scope, Scope) else Space(sizes=scope, allow=relaxations)
    _warn_if_unwritable(store)
    search = partial(hunting.hunt, space=space, instances=instances, seed=seed, jobs=jobs, progress=progress or silent)
    found = search(target, seconds=seconds)
    if not found.interrupted and (default_run := target.default_run()):
        found = _with_default_run(found, lambda: search(default_run, seconds=min(seconds, DEFAULT_RUN_SECONDS)))
    return _stored(found, store)


@public(**SIZES)
def exhaust(
    algorithm: AlgorithmLike = "cobra",
    *,
    claim: ClaimLike = "core",
    extension: str | UserRule | None = None,
    agents: Span | None = None,
    papers_each: Span | Sequence[int] | None = None,
    reviews: Span | None = None,
    max_load: Span | None = None,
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
    """Prove or refute a claim on every profile of strict rankings, and every choice, in a scope.

    A size may be a range. If `reviews` or `max_load` is left out, it takes every value that can matter.
    With `count` it goes on past the first violation. `store` is a folder for the counterexample.
    """
    relaxations = read_relaxations(allow)
    scope = _scope(agents, papers_each, reviews, max_load, relaxations)
    scopes = [scope] if isinstance(scope, Scope) else [replace(one, allow=relaxations) for one in scope.scopes()]
    _warn_if_unwritable(store)
    target, deadline, started = Target(algorithm, extension, claim, run_timeout), Deadline(time_limit), time.monotonic()
    done = exhausting.exhaust(
        target,
        scopes,
        count=count,
        method=method,
        jobs=jobs,
        scheduler=scheduler,
        checkpoint=Path(checkpoint) if checkpoint else None,
        time_limit=time_limit,
        progress=progress or silent,
    )
    if not done.interrupted and (default_run := target.default_run()):
        seconds = deadline.within(max(DEFAULT_RUN_SECONDS, time.monotonic() - started)).left()
        done = _with_default_run(done, lambda: exhausting.exhaust_briefly(default_run, scopes, seconds, jobs))
    return _stored(done, store)


def _with_default_run(result: Result, search: Callable[[], Result]) -> Result:
    """The verdict is already settled, so Ctrl-C during the second search must not lose it."""
    try:
        default_run = search()
    except KeyboardInterrupt:
        return replace(result, interrupted=True)
    return replace(result, default_run=default_run, interrupted=default_run.interrupted)


def _scope(agents: Any, counts: Any, reviews: Any, max_load: Any, allow: frozenset[str]) -> Scope | Sizes:
    """One exact scope, if all four sizes are single counts."""
    if isinstance(counts, tuple) and len(counts) == 1:
        counts = range(counts[0], counts[0] + 1)
    if isinstance(counts, tuple) and agents is None:
        agents = range(len(counts), len(counts) + 1)
    sizes = Sizes(agents, counts, reviews, max_load)
    if sizes == ANY:
        return sizes
    if not all(isinstance(size, tuple) or (size and len(size) == 1) for size in (agents, counts, reviews, max_load)):
        sizes = replace(sizes, extra_papers=EXTRA_PAPERS in allow)
        sizes.least()
        return sizes
    scope = Scope.of(agents[0], counts if isinstance(counts, tuple) else counts[0], reviews[0], max_load[0])
    if not scope.in_papers_model and EXTRA_PAPERS not in allow:
        raise InputError(
            f"an author would ask for {counted(max(counts) * scope.reviews, 'review')}, more than the load limit of "
            f"{scope.max_load}, which is outside the paper's model. Raise --max-load, or --allow extra-papers."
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
