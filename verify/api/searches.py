"""`verify.hunt` and `verify.exhaust`, which search for an instance on which an algorithm breaks a claim.

A scope is the set of instances of given sizes. Some claims compare several runs, such as that no author gains by
misreporting her rankings. Such a claim is searched twice: first with each run free to break its ties, and then for the
default run, which is the algorithm with its own fixed tie-breaks.
"""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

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
"""One size of a conference, such as its number of agents: a count, or a range such as `range(4, 8)` or "4-7"."""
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
"""The check for each of the four arguments that give the size of the conferences to search."""
DEFAULT_RUN_SECONDS = 10
"""The seconds allowed for repeating a search with the algorithm's own fixed tie-breaks in place of free ones.

Only a claim that compares several runs gets this second search. `exhaust` allows more if its first search took longer.
"""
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
    """Search random instances for a counterexample to a claim about an algorithm, and shrink the one that is found.

    A hunt can refute a claim, but never prove it. Each of the four sizes is a count, a `range`, or text such as
    "4-7". A size that is left out varies.

    Parameters:
        algorithm: The algorithm to test. It is a built-in name ("cobra", "cobra-printed", "tpms", "pr4a",
            "pr4a-first-round" or "core-optimal"), "module:function", "path.py:function", or a function from an
            instance to an assignment.
        claim: The property to test: "core", "valid", "pareto", "ef1", "strategyproof", "anonymous", "strict-core",
            an α-core such as "1.5-core", or your own function `(instance, assignment) -> bool`. See
            docs/properties.md.
        extension: The rule that says when an author gains, as for `check`. The default for "core" is "possible".
        agents: The number of agents.
        papers_each: The number of papers that each agent submits, or a list with a number for each agent.
        reviews: The number of reviewers that each paper needs.
        max_load: The most papers that an agent may review.
        allow: The ways in which an instance may leave the paper's model: any of "conflicts", "co-authors",
            "extra-papers" and "unequal-loads", or "all".
        seconds: How long to search. Shrinking a counterexample takes extra time.
        instances: The number of instances after which to stop, if time has not run out first.
        seed: The seed of the search. The same seed gives the same counterexample, whatever `jobs` is.
        jobs: The number of processes to use.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        store: A folder in which to store the counterexample. By default nothing is stored.
        progress: A function, such as `print`, that is called with a line of text as the work advances.

    Returns:
        A `Hunt`, whose `verdict` is "refuted", "not-refuted" or "undecided". It has the `counterexample`, if any,
        and a `coverage` that says what was tried.

    Raises:
        cobra.InputError: An argument is unusable, or no instance has the given sizes.

    Example:
        >>> import verify
        >>> verify.hunt("cobra", agents="3-5", instances=10).verdict
        'not-refuted'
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
    """Prove or refute a claim about an algorithm on every instance of given sizes, however the algorithm breaks
    ties.

    The instances are all the profiles. A profile gives each paper a strict ranking of its possible reviewers. Each of
    the four sizes is a count, a `range`, or text such as "4-7". `agents` and `papers_each` are needed. If `reviews`
    or `max_load` is left out, it takes every value that can matter.

    Parameters:
        algorithm: The algorithm to test. It is a built-in name ("cobra", "cobra-printed", "tpms", "pr4a",
            "pr4a-first-round" or "core-optimal"), "module:function", "path.py:function", or a function from an
            instance to an assignment.
        claim: The property to test: "core", "valid", "pareto", "ef1", "strategyproof", "anonymous", "strict-core",
            an α-core such as "1.5-core", or your own function `(instance, assignment) -> bool`. See
            docs/properties.md.
        extension: The rule that says when an author gains, as for `check`. The default for "core" is "possible".
        agents: The number of agents.
        papers_each: The number of papers that each agent submits, or a list with a number for each agent.
        reviews: The number of reviewers that each paper needs.
        max_load: The most papers that an agent may review.
        allow: The ways in which an instance may leave the paper's model: any of "conflicts", "co-authors",
            "extra-papers" and "unequal-loads", or "all".
        count: Whether to go on after the first violation, and count the profiles that violate the claim.
        method: "naive" runs every profile, "symmetry" skips profiles that differ only in names, and "on-demand"
            decides CoBRA's rankings only as it reads them. "auto" takes the quickest method that is sound.
        jobs: The number of processes to use.
        scheduler: The address of a Dask cluster on which to run the search.
        checkpoint: A file in which progress is kept, and from which an interrupted search resumes.
        time_limit: The seconds after which the verdict is "undecided". By default there is no limit.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        store: A folder in which to store the counterexample. By default nothing is stored.
        progress: A function, such as `print`, that is called with a line of text as the work advances.

    Returns:
        An `Exhaustion`, whose `verdict` is "holds", "refuted" or "undecided". It has the `counterexample`, if any,
        the number of `profiles` that were settled, and the `assumptions` that the verdict rests on.

    Raises:
        cobra.InputError: An argument is unusable, the scope is too large, or the checkpoint is from another search.

    Example:
        >>> import verify
        >>> result = verify.exhaust("cobra", agents=3, papers_each=1, reviews=1, max_load=1)
        >>> result.verdict, result.profiles
        ('holds', 8)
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
    """Search again with the algorithm's own fixed tie-breaks, and attach that outcome to the first search's result.

    Ctrl-C during the second search keeps the first verdict.
    """
    try:
        default_run = search()
    except KeyboardInterrupt:
        return replace(result, interrupted=True)
    return replace(result, default_run=default_run, interrupted=default_run.interrupted)


def _scope(agents: Any, counts: Any, reviews: Any, max_load: Any, allow: frozenset[str]) -> Scope | Sizes:
    """Return one exact size of conference (`Scope`) if all four arguments are single counts, or else ranges."""
    if isinstance(counts, tuple) and len(counts) == 1:
        counts = range(counts[0], counts[0] + 1)
    if isinstance(counts, tuple) and agents is None:
        agents = range(len(counts), len(counts) + 1)
    sizes = Sizes(agents, counts, reviews, max_load)
    if sizes == ANY:
        return sizes
    if not all(isinstance(size, tuple) or (size and len(size) == 1) for size in (agents, counts, reviews, max_load)):
        sizes = replace(sizes, extra_papers=EXTRA_PAPERS in allow)
        sizes.least()  # This raises InputError if no instance has these sizes.
        return sizes
    scope = Scope.of(agents[0], counts if isinstance(counts, tuple) else counts[0], reviews[0], max_load[0])
    if not scope.in_papers_model and EXTRA_PAPERS not in allow:
        raise InputError(
            f"an author would ask for {counted(max(counts) * scope.reviews, 'review')}, more than the load limit of "
            f"{scope.max_load}, which is outside the paper's model. Raise --max-load, or --allow extra-papers."
        )
    return replace(scope, allow=allow)


def _warn_if_unwritable(store: PathLike | None) -> None:
    """Warn before a search starts if the `store` folder cannot be written, so that the user loses no work."""
    try:
        if store is not None:
            require_writable(Path(store, "counterexample.json"))
    except (InputError, OSError):
        warnings.warn(f"{store} cannot be written, so a counterexample will not be stored.", CobraWarning, stacklevel=4)


def _stored(result: Result, store: PathLike | None) -> Result:
    """Store the search's counterexample if a folder is given, and return the result with the path or a warning."""
    if store is None or result.counterexample is None:
        return result
    path, failure = try_to_save(result.counterexample, Path(store))
    return replace(result, path=path, warnings=(*result.warnings, failure) if failure else result.warnings)
