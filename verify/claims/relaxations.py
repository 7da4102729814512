"""Relaxations: the assumptions of the CoBRA paper that `--allow` lets a generated instance break.

Those assumptions are called the paper's model: each paper has one author and no conflicts, and all agents have the same
load limit, which covers the reviews that any agent's own papers need.
"""

from collections.abc import Iterable
from random import Random

from cobra import InputError, Instance

RELAXATIONS = "conflicts", "co-authors", "extra-papers", "unequal-loads"
CONFLICTS, CO_AUTHORS, EXTRA_PAPERS, UNEQUAL_LOADS = RELAXATIONS

ROLES = (("conflicts", CONFLICTS), ("authors", CO_AUTHORS))
"""The keys of a paper's JSON that bar an agent from reviewing it, each with the `--allow` value that permits it."""


def read_relaxations(names: Iterable[str]) -> frozenset[str]:
    """Parse the values of `--allow`, each of which may be a comma-separated list or "all"."""
    wanted = {word.strip() for name in names for word in name.split(",")}
    if unknown := wanted - {*RELAXATIONS, "all"}:
        raise InputError(f"--allow {min(unknown)}: use any of {', '.join(RELAXATIONS)}, or all.")
    return frozenset(RELAXATIONS if "all" in wanted else wanted)


def relaxations(instance: Instance) -> set[str]:
    """Return the `--allow` values, such as "conflicts", for the CoBRA paper's assumptions that an instance breaks.

    An instance has extra papers if the papers of which some agent is first author need more reviews than her limit.
    """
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
    """Give an instance random conflicts, co-authors, or lower or unequal load limits, as far as `allow` permits.

    The result may have no valid assignment.
    """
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
        # Often set an agent's load limit to exactly the number of reviews that her own papers need. A higher limit
        # might never be reached, and would then test nothing.
        limits = (low if low and rng.random() < 0.5 else rng.randint(low, most) for low in least)
        data["loads"] = dict(zip(instance.agents, limits, strict=True))
    return Instance.from_dict(data)


def barely_outside(instance: Instance, rng: Random) -> Instance:
    """Change an instance slightly so that it may break an assumption of CoBRA, as by adding one conflict.

    A careless test of those assumptions would overlook the change.
    """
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
