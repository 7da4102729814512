"""The instances that are one step simpler than a given one, for the shrinker to try.

Shrinking a counterexample until no agent or paper can be removed, and tidying what is left.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from cobra import InputError, Instance
from cobra.derived import part
from verify.algorithms.flows import is_feasible
from verify.checks.validity import in_papers_model
from verify.checks.verdict import size_of
from verify.claims.counterexample import Counterexample
from verify.claims.judge import Judge
from verify.claims.relaxations import relaxations
from verify.claims.scopes import ANY, Extent, Sizes, agent_name
from verify.claims.targets import Target
from verify.errors import UndecidedError
from verify.runner.attempts import Plan
from verify.support.deadline import Deadline, Progress, silent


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


Candidates = Callable[[Instance], Iterator[Instance]]

HANG_SECONDS = 0.3
SECONDS = 120  # only a counterexample of dozens of agents comes near it
CHECK_SECONDS = 10
MAX_TIDIED = 20  # papers; nobody reads the rankings of more
SMALL = 40  # reviews, dummies' included. Past this, trying every choice seldom ends, and each run costs more


def _plans(instance: Instance, *, thorough: bool, proving: bool) -> Iterator[Plan]:
    size = Extent.of(instance)
    reviews = size.agents * size.papers_each * size.reviews
    seeds = range(25, 400) if thorough else range(25)
    yield Plan.sampling(seeds[: max(6, len(seeds) * SMALL // reviews)])
    if reviews <= SMALL:
        yield Plan(every=True, budget=200_000 if thorough and proving else 300)


class Shrinker:
    """`best` is the smallest counterexample to the same claim so far. `minimal` says that nothing more can go."""

    def __init__(
        self,
        found: Counterexample,
        target: Target,
        *,
        same_counts: bool = False,
        sizes: Sizes = ANY,
        deadline: Deadline | None = None,
        progress: Progress = silent,
    ) -> None:
        self.best, self.minimal = found, False
        self._target, self._same_counts, self._sizes = target, same_counts, sizes
        self._relaxations, self._in_model = relaxations(found.instance), in_papers_model(found.instance)
        self._all_tried, self.deadline = False, deadline or Deadline(SECONDS)
        self._progress = progress

    def report(self) -> None:
        self._progress(f"shrinking: down to {size_of(self.best.instance)}")

    def shrink(self, *, thorough: bool) -> None:
        self.minimal = False
        if self.best.claim != "no-hang":
            return self._shrink(self._target, thorough=thorough)
        # Waiting out the full time-out for each candidate would take minutes, so only the last gets it.
        found, confirmed = self.best, None
        try:
            self._shrink(replace(self._target, run_timeout=HANG_SECONDS), thorough=thorough)
            with self._target.open() as judge:
                confirmed = judge.examine(
                    self.best.instance, Plan.replaying(self.best.choices, self.best.seed)
                ).counterexample
        finally:
            self.best, self.minimal = confirmed or found, self.minimal and bool(confirmed)
        return None

    def _shrink(self, target: Target, *, thorough: bool) -> None:
        with target.open() as self._judge, suppress(TimeoutError):
            while True:
                self._reduce()
                self._tidy()
                self._all_tried = True
                if not self._first(removals, thorough=thorough):
                    self.minimal = self._all_tried
                    return

    def _reduce(self) -> None:
        counts = [] if self._same_counts else [lower_counts]
        steps: list[Candidates] = [plainer_forms, *counts, bulk_removals, agent_removals]
        steps += [bulk_paper_removals, paper_removals]
        self._first(tidy_names)
        while any([self._all(candidates) for candidates in steps]):  # noqa: C419  (each step gets its turn)
            pass

    def _tidy(self) -> None:
        self._first(papers_by_author)
        self._first(tidy_names)
        papers = len(self.best.instance.papers)
        for paper in range(papers if papers <= MAX_TIDIED else 0):
            while self._first(partial(plainer_paper, paper)):
                pass

    def _all(self, candidates: Candidates) -> bool:
        """One sweep. After a success it goes on from the same place, as the earlier candidates would fail again."""
        before = self.best
        passed = 0
        while True:
            for instance in islice(candidates(self.best.instance), passed, None):
                if self._try(instance, thorough=False):
                    break
                passed += 1
            else:
                return self.best is not before

    def _first(self, candidates: Candidates, *, thorough: bool = False) -> bool:
        return any(self._try(instance, thorough=thorough) for instance in candidates(self.best.instance))

    def _try(self, instance: Instance, *, thorough: bool) -> bool:
        """Move to this instance if it still fails."""
        if not self.deadline.left():
            raise TimeoutError
        self.report()
        found = self._refute(self._judge, instance, thorough=thorough) if self._is_fair(instance) else None
        self.best = found or self.best
        return found is not None

    def _refute(self, judge: Judge, instance: Instance, *, thorough: bool) -> Counterexample | None:
        too_few = sum(map(bool, instance.view.papers_of)) <= min(paper.reviews for paper in instance.papers)
        if self.best.coalition and too_few:
            return None  # for any coalition
        if self.best.claim != "no-hang":
            judge.prime(instance)
        for plan in (
            Plan.replaying(self.best.choices, self.best.seed),
            *_plans(instance, thorough=thorough, proving=self._all_tried),
        ):
            try:
                finding = judge.examine(instance, plan, CHECK_SECONDS)
            except InputError:  # the algorithm rightly refuses it
                return None
            except UndecidedError:
                break
            found = finding.counterexample
            if found and found.claim == self.best.claim and found.instance is instance:  # and not one of its reruns
                return found
            if not finding.unreached and (not judge.algorithm.takes_choices or (plan.every and finding.complete)):
                return None
        self._all_tried = False
        return None

    def _is_fair(self, instance: Instance) -> bool:
        """Shrinking must not turn a real fault into an impossible task."""
        if not self._sizes.admit(instance):
            return False
        if self._in_model:
            return in_papers_model(instance)
        return relaxations(instance) <= self._relaxations and is_feasible(instance)
