"""The instances that are one step simpler than a given one, for the shrinker to try."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from cobra import Instance
from cobra.derived import part
from verify.claims.extent import Extent
from verify.claims.scope import agent_name


def _without_agents(instance: Instance, gone: Sequence[int]) -> Iterator[Instance]:
    agents = [agent for agent in range(len(instance.agents)) if agent not in gone]
    kept = [paper for paper, authors in enumerate(instance.view.authors) if not authors or set(authors) - set(gone)]
    if kept and agents:
        yield part(instance, kept, agents)


def bulk_removals(instance: Instance) -> Iterator[Instance]:
    """Many agents at once: runs of neighbours, and each agent with her favourite reviewers."""
    count = len(instance.agents)
    if count <= 8:
        return
    size = count // 2
    while size > 1:
        for start in range(0, count, size):
            yield from _without_agents(instance, range(start, start + size))
        size //= 2
    groups = {}
    for paper, authors in enumerate(instance.view.authors):
        best = [agent for tier in instance.view.tiers(paper) for agent in tier][: instance.papers[paper].reviews]
        groups[authors] = tuple(sorted([*authors, *best]))
    for group in dict.fromkeys(groups.values()):
        yield from _without_agents(instance, group)


def agent_removals(instance: Instance) -> Iterator[Instance]:
    for gone in reversed(range(len(instance.agents))):
        yield from _without_agents(instance, [gone])


def bulk_paper_removals(instance: Instance) -> Iterator[Instance]:
    count = len(instance.papers)
    size = count // 2 if count > 12 else 0
    while size > 2:
        for start in range(0, count, size):
            yield part(instance, [p for p in range(count) if not 0 <= p - start < size], range(len(instance.agents)))
        size //= 2


def paper_removals(instance: Instance) -> Iterator[Instance]:
    agents, papers = range(len(instance.agents)), range(len(instance.papers))
    most = max(map(len, instance.view.papers_of))
    # The busiest authors' papers go first, because CoBRA pads everyone to their number with dummies.
    busiest = sorted(
        papers, key=lambda p: (all(len(instance.view.papers_of[a]) < most for a in instance.view.authors[p]), -p)
    )
    for gone in busiest if len(papers) > 1 else ():
        yield part(instance, [paper for paper in papers if paper != gone], agents)


def removals(instance: Instance) -> Iterator[Instance]:
    """One agent or one paper fewer. A counterexample is minimal if none of these is one."""
    yield from agent_removals(instance)
    yield from paper_removals(instance)


def _with_limit(instance: Instance, limit: int) -> Instance:
    """Limits that all agents share fall together."""
    shared = len(set(instance.view.limits)) == 1 and instance.loads
    return (
        replace(instance, loads=dict.fromkeys(instance.agents, limit)) if shared else replace(instance, max_load=limit)
    )


def lower_counts(instance: Instance) -> Iterator[Instance]:
    size = Extent.of(instance)
    limit = size.max_load if len(set(instance.view.limits)) == 1 else instance.max_load
    if size.reviews > 1:
        papers = tuple(replace(paper, reviews=min(paper.reviews, size.reviews - 1)) for paper in instance.papers)
        fewer = replace(instance, papers=papers, reviews_per_paper=max(1, instance.reviews_per_paper - 1))
        fewer = _with_limit(fewer, max(1, limit - size.papers_each))
        yield fewer
        yield from islice(agent_removals(fewer), 12)
    for slot in range(size.papers_each if size.papers_each > 1 else 0):
        gone = {own[slot] for own in instance.view.papers_of if len(own) == size.papers_each}
        fewer = part(instance, [p for p in range(len(instance.papers)) if p not in gone], range(size.agents))
        yield _with_limit(fewer, max(1, limit - size.reviews))
    tight, never_binds = size.papers_each * size.reviews, size.agents * size.papers_each
    for lower in dict.fromkeys(
        (tight, limit // 2, limit - limit // 8, limit - 1) if limit <= never_binds else (tight, never_binds)
    ):
        if 0 < lower < limit:
            yield _with_limit(instance, lower)


def plainer_forms(instance: Instance) -> Iterator[Instance]:
    """Counts stated once, rankings for all scores, and no conflict that only repeats an author."""
    counts, limits = {paper.reviews for paper in instance.papers}, set(instance.view.limits)
    if len(counts) == 1 and instance.reviews_per_paper not in counts:
        yield replace(instance, reviews_per_paper=min(counts))
    if len(limits) == 1 and instance.loads:
        yield replace(instance, max_load=min(limits), loads={})
    for gone in instance.loads:
        yield replace(instance, loads={agent: limit for agent, limit in instance.loads.items() if agent != gone})
    papers = tuple(replace(p, conflicts=tuple(a for a in p.conflicts if a not in p.authors)) for p in instance.papers)
    if papers != instance.papers:
        yield replace(instance, papers=papers)
    if not all(paper.ranked for paper in instance.papers):
        data = instance.to_dict()
        yield Instance.from_dict(data | {"papers": [_ranked(instance, at, p) for at, p in enumerate(data["papers"])]})


def _ranked(instance: Instance, at: int, paper: dict[str, Any]) -> dict[str, Any]:
    tiers = [[instance.agents[agent] for agent in tier] for tier in instance.view.tiers(at)]
    ranking = [tier if len(tier) > 1 else tier[0] for tier in tiers]
    return {key: value for key, value in paper.items() if key != "scores"} | {"ranking": ranking}


def plainer_paper(at: int, instance: Instance) -> Iterator[Instance]:
    """The agents' own order, a strict ranking, a ranking for scores, or one author or conflict fewer."""
    data = instance.to_dict()
    paper = data["papers"][at]
    strict, ranked = instance.ranking(paper["id"]), _ranked(instance, at, paper)
    options = [ranked | {"ranking": [agent for agent in instance.agents if agent in strict]}]
    options += [ranked | {"ranking": strict}, ranked]
    for key, least in (("conflicts", 0), ("authors", 1)):
        if len(ids := paper.get(key, ())) > least:
            options += [paper | {key: [agent for agent in ids if agent != gone]} for gone in ids]
    for number, option in enumerate(options):
        if option != paper and option not in options[:number]:
            yield Instance.from_dict(data | {"papers": [*data["papers"][:at], option, *data["papers"][at + 1 :]]})


def papers_by_author(instance: Instance) -> Iterator[Instance]:
    papers = list(range(len(instance.papers)))
    if (order := sorted(papers, key=instance.view.authors.__getitem__)) != papers:
        yield part(instance, order, range(len(instance.agents)))


def tidy_names(instance: Instance) -> Iterator[Instance]:
    """Agents a, b, c and papers a1, a2, b1: by position or, if the fault lies in how ids sort, by that."""
    for agents in (instance.agents, sorted(instance.agents)):
        name = {agent: agent_name(at) for at, agent in enumerate(agents)}
        counts: Counter[str] = Counter()
        papers = []
        for paper in instance.papers:
            authors, conflicts = (tuple(name[agent] for agent in ids) for ids in (paper.authors, paper.conflicts))
            counts[stem := "".join(authors) or "paper"] += 1
            papers.append(replace(paper, id=f"{stem}{counts[stem]}", authors=authors, conflicts=conflicts))
        loads = {name[agent]: limit for agent, limit in instance.loads.items()}
        yield replace(instance, agents=tuple(map(name.__getitem__, instance.agents)), papers=tuple(papers), loads=loads)
