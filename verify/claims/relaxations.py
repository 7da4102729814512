"""Ways to leave the paper's model, each of which a search can be allowed."""

from collections.abc import Iterable
from random import Random

from cobra import InputError, Instance

CONFLICTS, CO_AUTHORS, EXTRA_PAPERS, UNEQUAL_LOADS = RELAXATIONS = (
    "conflicts",
    "co-authors",
    "extra-papers",
    "unequal-loads",
)


def read_relaxations(names: Iterable[str]) -> frozenset[str]:
    wanted = {word.strip() for name in names for word in name.split(",")}
    for unknown in sorted(wanted - {*RELAXATIONS, "all"}):
        raise InputError(f"--allow {unknown}: use any of {', '.join(RELAXATIONS)}, or all.")
    return frozenset(RELAXATIONS if "all" in wanted else wanted)


def relaxations(instance: Instance) -> set[str]:
    """A paper is extra if its first author's limit does not cover the reviews of all that she leads."""
    asked = dict.fromkeys(instance.agents, 0)
    for paper in instance.papers:
        for lead in paper.authors[:1]:
            asked[lead] += paper.reviews
    present = {
        CONFLICTS: any(paper.conflicts for paper in instance.papers),
        CO_AUTHORS: any(len(paper.authors) != 1 for paper in instance.papers),
        EXTRA_PAPERS: any(count > instance.load(agent) for agent, count in asked.items()),
        UNEQUAL_LOADS: len(set(instance.view.limits)) > 1,
    }
    return {name for name, has in present.items() if has}


def relaxed(instance: Instance, allow: frozenset[str], rng: Random, *, exact_loads: bool) -> Instance:
    """A random instance like this one of the paper's model, with what is allowed. It may be infeasible."""
    data, reviews = instance.to_dict(), instance.papers[0].reviews
    rate = rng.choice((0.5, 1, 2)) / len(instance.agents)
    for paper in data["papers"]:
        for agent in instance.ranking(paper["id"]):
            if roles := [key for key, name in ROLES if name in allow and rng.random() < rate]:
                paper.setdefault(rng.choice(roles), []).append(agent)
    if EXTRA_PAPERS in allow and not exact_loads:
        average = -(-len(instance.papers) * reviews // len(instance.agents))
        data["max_load"] = rng.choice((average, average, rng.randint(average, max(average, instance.max_load))))
    if UNEQUAL_LOADS in allow:
        least = [0 if EXTRA_PAPERS in allow else len(own) * reviews for own in instance.view.papers_of]
        most = data["max_load"] + (not exact_loads)
        # Limits that only just cover their owners' papers are the ones that bind.
        limits = (low if low and rng.random() < 0.5 else rng.randint(low, most) for low in least)
        data["loads"] = dict(zip(instance.agents, limits, strict=True))
    return Instance.from_dict(data)


def barely_outside(instance: Instance, rng: Random) -> Instance:
    """This instance of the paper's model with one small change, such as a loose test of the model would miss."""
    data = instance.to_dict()
    paper, limit = rng.choice(data["papers"]), instance.load(instance.agents[0])
    other = rng.choice(instance.ranking(paper["id"]))
    change = rng.choice(("conflicts", "authors", "reviews", "one limit", "all limits"))
    if change == "reviews":
        paper["reviews"] = max(1, instance.papers[0].reviews + rng.choice((-1, 1)))
    elif change == "one limit":
        data["loads"] = data.get("loads", {}) | {other: rng.choice((0, limit - 1, limit + 1))}
    elif change == "all limits":
        data["max_load"], data["loads"] = max(map(len, instance.view.papers_of)) * instance.papers[0].reviews - 1, {}
    else:
        paper[change] = [*paper.get(change, ()), other]
    return Instance.from_dict(data)


ROLES = (("conflicts", CONFLICTS), ("authors", CO_AUTHORS))
