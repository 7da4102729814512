"""Shrinking a counterexample until no agent or paper can be removed, and tidying what is left."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from cobra import InputError, Instance
from cobra.assumptions import broken_assumptions
from verify.algorithms.flows import is_feasible
from verify.files.counterexample import Counterexample
from verify.running.attempts import Plan
from verify.search.beyond import departures
from verify.search.scope import agent_name
from verify.search.targets import Judge, Target

QUICK = (Plan(every=True, budget=300), Plan(seeds=tuple(range(25))))
THOROUGH = (Plan(every=True, budget=25_000), Plan(seeds=tuple(range(25, 400))))
HANG_SECONDS = 0.3


def shrink(
    found: Counterexample, target: Target, *, same_counts: bool = False, thorough: bool = True
) -> tuple[Counterexample, bool]:
    """A smaller counterexample to the same claim, and whether it is proven that nothing more can go."""
    hang = found.claim == "no-hang"
    # Waiting out the full time-out for each candidate would take minutes, so only the last gets it.
    with (replace(target, run_timeout=HANG_SECONDS) if hang else target).open() as judge:
        shrinker = _Shrinker(judge, found)
        while True:
            while shrinker.first(_removals) or (not same_counts and shrinker.first(_lower_counts)):
                pass
            for paper in range(len(shrinker.best.instance.papers)):
                while shrinker.first(partial(_plainer_paper, paper)):
                    pass
            while shrinker.first(_plainer_loads):
                pass
            shrinker.first(_tidy_names)
            shrinker.proven = True
            if not shrinker.first(_removals, THOROUGH if thorough else QUICK):
                break
    if hang:
        with target.open() as judge:
            confirmed = judge.examine(shrinker.best.instance, Plan.replaying(shrinker.best.choices)).counterexample
        return (confirmed, shrinker.proven) if confirmed else (found, False)
    return shrinker.best, shrinker.proven


class _Shrinker:
    def __init__(self, judge: Judge, found: Counterexample) -> None:
        self.judge, self.best, self.proven = judge, found, False
        self.departures = departures(found.instance)
        self.in_model = not any(broken_assumptions(found.instance))

    def first(self, candidates: Callable[[Instance], Iterator[Instance]], plans: tuple[Plan, ...] = QUICK) -> bool:
        """Move to the first candidate that still fails, if one does."""
        for instance in filter(self._is_fair, candidates(self.best.instance)):
            if found := self._refute(instance, plans):
                self.best = found
                return True
        return False

    def _refute(self, instance: Instance, plans: tuple[Plan, ...]) -> Counterexample | None:
        if self.best.claim == "core" and sum(map(bool, instance._written)) <= min(p.reviews for p in instance.papers):
            return None  # too few authors for any coalition
        for plan in (Plan.replaying(self.best.choices), *plans):
            try:
                finding = self.judge.examine(instance, plan)
            except InputError:  # the algorithm rightly refuses it
                return None
            if finding.counterexample and finding.counterexample.claim == self.best.claim:
                return finding.counterexample
            if plan.every and finding.complete:
                return None
        self.proven = False
        return None

    def _is_fair(self, instance: Instance) -> bool:
        """Shrinking must not turn a real fault into an impossible task."""
        if self.in_model:
            return not any(broken_assumptions(instance))
        return departures(instance) <= self.departures and is_feasible(instance)


def _removals(instance: Instance) -> Iterator[Instance]:
    agents, papers = range(len(instance.agents)), range(len(instance.papers))
    for gone in reversed(agents):
        kept = [paper for paper in papers if instance._authors[paper] != (gone,)]
        if kept and len(agents) > 1:
            yield instance._part(kept, [agent for agent in agents if agent != gone])
    most = max(map(len, instance._written))
    # The busiest authors' papers go first, because CoBRA pads everyone to their number with dummies.
    busiest = sorted(papers, key=lambda p: (all(len(instance._written[a]) < most for a in instance._authors[p]), -p))
    for gone in busiest if len(papers) > 1 else ():
        yield instance._part([paper for paper in papers if paper != gone], agents)


def _lower_counts(instance: Instance) -> Iterator[Instance]:
    if (reviews := instance.reviews_per_paper - 1) > 0:
        papers = tuple(replace(paper, reviews=min(paper.reviews, reviews)) for paper in instance.papers)
        max_load = max(1, instance.max_load - max(map(len, instance._written)))
        fewer = replace(instance, papers=papers, reviews_per_paper=reviews, max_load=max_load)
        yield fewer
        yield from _removals(fewer)
    if (most := max(map(len, instance._written))) > 1:
        for slot in range(most):
            gone = {own[slot] for own in instance._written if len(own) == most}
            part = instance._part(
                [p for p in range(len(instance.papers)) if p not in gone], range(len(instance.agents))
            )
            yield replace(part, max_load=max(1, instance.max_load - instance.reviews_per_paper))
    if instance.max_load > 1:
        yield replace(instance, max_load=instance.max_load - 1)


def _plainer_paper(at: int, instance: Instance) -> Iterator[Instance]:
    """Alphabetical order, a strict ranking, or one author or conflict fewer."""
    data = instance.to_dict()
    paper = data["papers"][at]
    strict = instance.ranking(paper["id"])
    bare = {key: value for key, value in paper.items() if key != "scores"}
    options = [bare | {"ranking": [agent for agent in instance.agents if agent in strict]}, bare | {"ranking": strict}]
    for key, least in (("conflicts", 0), ("authors", 1)):
        if len(ids := paper.get(key, ())) > least:
            options += [paper | {key: [agent for agent in ids if agent != gone]} for gone in ids]
    for option in options:
        if option != paper:
            yield Instance.from_dict(data | {"papers": [*data["papers"][:at], option, *data["papers"][at + 1 :]]})


def _plainer_loads(instance: Instance) -> Iterator[Instance]:
    for gone in instance.loads:
        yield replace(instance, loads={agent: limit for agent, limit in instance.loads.items() if agent != gone})


def _tidy_names(instance: Instance) -> Iterator[Instance]:
    """Agents a, b, c and papers a1, a2, b1, in the same order."""
    name = {agent: agent_name(at) for at, agent in enumerate(instance.agents)}
    counts: Counter[str] = Counter()
    papers: list[Any] = []
    for paper in instance.papers:
        authors, conflicts = (tuple(name[agent] for agent in ids) for ids in (paper.authors, paper.conflicts))
        counts[stem := "".join(authors) or "paper"] += 1
        papers.append(replace(paper, id=f"{stem}{counts[stem]}", authors=authors, conflicts=conflicts))
    loads = {name[agent]: limit for agent, limit in instance.loads.items()}
    yield replace(instance, agents=tuple(name.values()), papers=tuple(papers), loads=loads)
