"""The smallest counterexample that shrinking, and hunting afresh among smaller sizes, can reach."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from math import prod

from cobra import CobraError, Instance
from verify.claims.counterexample import Counterexample
from verify.claims.extent import Extent
from verify.claims.scope import Scope
from verify.claims.shrink import Shrinker
from verify.claims.targets import Target, resolve_claim
from verify.hunting.generators import SMALL_AGENTS, Space
from verify.hunting.searching import first_violation, fitted
from verify.runtime.deadline import Progress, silent

SMALLER_SECONDS = 20
SMALL_TRIES, LIGHTER_TRIES = 2000, 200


@dataclass(frozen=True)
class Shrunk:
    counterexample: Counterexample
    minimal: bool
    interrupted: bool = False


def smallest(
    found: Counterexample,
    target: Target,
    space: Space,
    *,
    seed: int | str = 0,
    jobs: int = 1,
    progress: Progress = silent,
) -> Shrunk:
    """Whatever stops the shrinking, the smallest counterexample so far is kept."""
    shrinker_of = partial(Shrinker, target=target, sizes=space.sizes, progress=progress)
    shrinker = shrinker_of(found, same_counts=space.scope is not None)

    def still(message: str) -> None:
        """A search among smaller sizes is part of shrinking, and its own time is no promise."""
        shrinker.report()

    thrift = 1 if resolve_claim(target.claim).about_the_core else 5  # other claims cost more, and fail more often
    try:
        # A large counterexample is often fragile, so that hardly a removal keeps it. A lighter one is easier to find.
        if space.scope is None and len(found.instance.agents) > SMALL_AGENTS and found.claim != "no-hang":
            deadline = shrinker.deadline.within(2 * SMALLER_SECONDS)
            lighter = (
                first_violation(target, below, tries, deadline, f"{seed}<<", jobs, still)[0]
                for below, tries in _lighter(fitted(space, target), found.instance)
            )
            shrinker = shrinker_of(next(filter(None, lighter), found), deadline=shrinker.deadline)
        shrinker.shrink(thorough=False)
        # Removing one thing at a time can stall above the smallest size, so look afresh below it.
        fruitless: set[Space] = set()
        while space.scope is None and shrinker.best.claim != "no-hang" and shrinker.deadline.left():
            for below, tries in _below(fitted(space, target), shrinker.best.instance):
                if below not in fruitless:
                    deadline = shrinker.deadline.within(SMALLER_SECONDS)
                    smaller = first_violation(target, below, tries // thrift, deadline, f"{seed}<", jobs, still)[0]
                    if smaller and _size(smaller.instance) < _size(shrinker.best.instance):
                        break
                    fruitless.add(below)
            else:
                break
            shrinker = shrinker_of(smaller, deadline=shrinker.deadline)
            shrinker.shrink(thorough=False)
        if not shrinker.minimal:
            shrinker.shrink(thorough=True)
    except (KeyboardInterrupt, CobraError) as stop:
        return Shrunk(shrinker.best, False, isinstance(stop, KeyboardInterrupt))
    return Shrunk(shrinker.best, shrinker.minimal)


def _size(instance: Instance) -> tuple[int, int, int]:
    return len(instance.agents), max(map(len, instance.view.papers_of)), len(instance.papers)


def _lighter(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """A few agents, and then as many at most, with fewer papers or reviews, the fewest first."""
    yield replace(space, max_agents=6, shapes=("small",)), SMALL_TRIES
    size = Extent.of(instance)
    counts = product(range(1, size.papers_each + 1), range(1, size.reviews + 1))
    for papers, reviews in sorted(counts, key=prod)[:-1] if "crowded" in space.shapes else ():
        crowded = replace(space, max_agents=size.agents, shapes=("crowded",))
        yield replace(crowded, max_papers_each=papers, max_reviews=reviews), LIGHTER_TRIES


def _below(space: Space, instance: Instance) -> Iterator[tuple[Space, int]]:
    """Smaller spaces, each with how many instances it is worth."""
    size = Extent.of(instance)
    agents, most = size.agents, size.papers_each
    space = replace(space, shapes=("small",))
    if agents > 2:
        yield replace(space, max_agents=agents - 1), 4000 if agents > 4 else 400
    if most > 1 and agents > 1:
        yield replace(space, max_agents=agents, max_papers_each=most - 1), 4000 if most > 2 else 400
    counts = sorted(map(len, instance.view.papers_of))
    for at in (counts.index(papers) for papers in sorted(set(counts) - {0})):
        fewer = Scope((*counts[:at], counts[at] - 1, *counts[at + 1 :])[::-1], size.reviews, size.max_load)
        can_block = agents - fewer.papers_each.count(0) > size.reviews
        fits = agents <= SMALL_AGENTS and not space.allow and space.sizes.admit_scope(fewer)
        if most == max(fewer.papers_each) > 1 and can_block and fits:
            yield replace(space, scope=fewer), min(1000, 20_000 // (agents * most * size.reviews))
