"""Shrinking a counterexample until no agent or paper can be removed, and making what is left easy to read.

`Shrinker` does the search. The functions after it each yield instances that are one step simpler than a given one.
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

Candidates = Callable[[Instance], Iterator[Instance]]
"""A function that yields simpler versions of an instance."""
HANG_SECONDS = 0.3
"""The seconds after which a run counts as hanging, while smaller instances are tried for an algorithm that hangs."""
SECONDS = 120
"""The time limit for shrinking one counterexample. Only one with dozens of agents takes so long."""
CHECK_SECONDS = 10
"""The time limit for checking one assignment while a counterexample is being shrunk."""
MAX_TIDIED = 20
"""The most papers whose rankings are simplified one by one. Nobody reads the rankings of a larger instance."""
SMALL = 40
"""The largest instance on which shrinking tries every way of breaking ties, which seldom finishes on larger ones.

The size is the number of reviews needed if every agent had as many papers as the busiest author.
"""


class Shrinker:
    """Searches for a smaller counterexample to the same claim.

    `best` is the smallest counterexample so far. `minimal` is True once every removal of an agent or a paper has been
    ruled out. With `same_counts`, the reviews per paper and the load limit are not lowered.
    """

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
        """Show the size of the smallest counterexample so far as a progress message."""
        self._progress(f"shrinking: down to {size_of(self.best.instance)}")

    def shrink(self, *, thorough: bool) -> None:
        """Shrink `best`, the smallest counterexample so far, as far as possible.

        With `thorough`, try many more tie-breaks before concluding that no agent or paper can be removed.
        """
        self.minimal = False
        if self.best.claim != "no-hang":
            self._shrink(self._target, thorough=thorough)
            return
        # The fault is that the algorithm hangs. Waiting for the full time limit on each smaller instance would take
        # minutes, so shrink with a short limit, and confirm only the final instance with the full one.
        found, confirmed = self.best, None
        try:
            self._shrink(replace(self._target, run_timeout=HANG_SECONDS), thorough=thorough)
            plan = Plan.replaying(self.best.choices, self.best.seed)
            with self._target.open() as judge:
                confirmed = judge.examine(self.best.instance, plan).counterexample
        finally:
            self.best, self.minimal = confirmed or found, self.minimal and bool(confirmed)

    def _shrink(self, target: Target, *, thorough: bool) -> None:
        """Shrink and tidy the counterexample until its fault needs every agent and paper, or time runs out."""
        with target.open() as self._judge, suppress(TimeoutError):
            while True:
                self._reduce()
                self._tidy()
                self._all_tried = True
                if not self._first(removals, thorough=thorough):
                    self.minimal = self._all_tried
                    return

    def _reduce(self) -> None:
        """Apply each way of making the counterexample's instance smaller, until the fault survives none of them."""
        counts = [] if self._same_counts else [lower_counts]
        steps: list[Candidates] = [_plainer_forms, *counts, _bulk_agent_removals, _agent_removals]
        steps += [_bulk_paper_removals, _paper_removals]
        self._first(_tidy_names)
        while any([self._all(candidates) for candidates in steps]):  # noqa: C419  (A list makes every step run.)
            pass

    def _tidy(self) -> None:
        """Make the counterexample easier to read: sort its papers, rename its ids and simplify its rankings."""
        self._first(_papers_by_author)
        self._first(_tidy_names)
        papers = len(self.best.instance.papers)
        for paper in range(papers if papers <= MAX_TIDIED else 0):
            while self._first(partial(_plainer_paper, paper)):
                pass

    def _all(self, candidates: Candidates) -> bool:
        """Try each simpler instance that `candidates` yields, adopt any that still fails, and return whether one did.

        After adopting an instance, simplify that one in turn. Skip as many of its candidates as have been rejected so
        far, since those mostly repeat changes that did not help.
        """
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
        """Adopt the first simpler instance from `candidates` that still shows the fault, and return whether one did."""
        return any(self._try(instance, thorough=thorough) for instance in candidates(self.best.instance))

    def _try(self, instance: Instance, *, thorough: bool) -> bool:
        """Make this instance the best counterexample if the claim still fails on it, and return whether it does."""
        if not self.deadline.left():
            raise TimeoutError
        self.report()
        found = self._refute(self._judge, instance, thorough=thorough) if self._is_fair(instance) else None
        self.best = found or self.best
        return found is not None

    def _refute(self, judge: Judge, instance: Instance, *, thorough: bool) -> Counterexample | None:
        """Try many tie-breaks on a simpler instance, and return a counterexample to the same claim, or None."""
        too_few = sum(map(bool, instance.view.papers_of)) <= min(paper.reviews for paper in instance.papers)
        if self.best.coalition and too_few:
            return None  # No coalition can block: too few authors are left to review each other's papers.
        if self.best.claim != "no-hang":
            judge.prime(instance)
        recorded = Plan.replaying(self.best.choices, self.best.seed)
        for plan in (recorded, *_plans(instance, thorough=thorough, proving=self._all_tried)):
            try:
                finding = judge.examine(instance, plan, CHECK_SECONDS)
            except InputError:  # The algorithm refuses this simpler instance, which is no fault.
                return None
            except UndecidedError:
                break
            found = finding.counterexample
            # Accept only a failure on this very instance. A claim such as strategyproofness also runs the algorithm
            # on other instances, and a counterexample on one of those need not be simpler.
            if found and found.claim == self.best.claim and found.instance is instance:
                return found
            if not finding.unreached and (not judge.algorithm.takes_choices or (plan.every and finding.complete)):
                return None
        self._all_tried = False
        return None

    def _is_fair(self, instance: Instance) -> bool:
        """Whether a simpler instance may replace the counterexample's own.

        It must have a valid assignment and the sizes that the user allows, and break no assumption of CoBRA that the
        original meets, as by having conflicts.
        """
        if not self._sizes.admit(instance):
            return False
        if self._in_model:
            return in_papers_model(instance)
        return relaxations(instance) <= self._relaxations and is_feasible(instance)


def _plans(instance: Instance, *, thorough: bool, proving: bool) -> Iterator[Plan]:
    """Yield the tie-breaks to try on a shrunk instance: some random ones, and then all if the instance is small."""
    size = Extent.of(instance)
    reviews = size.agents * size.papers_each * size.reviews
    seeds = range(25, 400) if thorough else range(25)
    yield Plan.sampling(seeds[: max(6, len(seeds) * SMALL // reviews)])
    if reviews <= SMALL:
        yield Plan(every=True, budget=200_000 if thorough and proving else 300)


def _without_agents(instance: Instance, gone: Sequence[int]) -> Iterator[Instance]:
    """Yield the instance without these agents and the papers that only they wrote, unless nothing would be left."""
    agents = [agent for agent in range(len(instance.agents)) if agent not in gone]
    kept = [paper for paper, authors in enumerate(instance.view.authors) if not authors or set(authors) - set(gone)]
    if kept and agents:
        yield part(instance, kept, agents)


def _bulk_agent_removals(instance: Instance) -> Iterator[Instance]:
    """Yield the instance without a group of agents: consecutive agents, or an author with her favourite reviewers."""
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


def _agent_removals(instance: Instance) -> Iterator[Instance]:
    """Yield the instance without each agent in turn."""
    for gone in reversed(range(len(instance.agents))):
        yield from _without_agents(instance, [gone])


def _bulk_paper_removals(instance: Instance) -> Iterator[Instance]:
    """Yield the instance without a block of consecutive papers, trying the largest blocks first."""
    count = len(instance.papers)
    size = count // 2 if count > 12 else 0
    while size > 2:
        for start in range(0, count, size):
            yield part(instance, [p for p in range(count) if not 0 <= p - start < size], range(len(instance.agents)))
        size //= 2


def _paper_removals(instance: Instance) -> Iterator[Instance]:
    """Yield the instance without each paper in turn."""
    agents, papers = range(len(instance.agents)), range(len(instance.papers))
    most = max(map(len, instance.view.papers_of))
    # CoBRA adds dummy papers until every agent has as many as the author with the most. Try that author's papers
    # first, since removing one can also remove a dummy paper from everyone else.
    busiest = sorted(
        papers, key=lambda p: (all(len(instance.view.papers_of[a]) < most for a in instance.view.authors[p]), -p)
    )
    for gone in busiest:
        if kept := [paper for paper in papers if paper != gone]:
            yield part(instance, kept, agents)


def removals(instance: Instance) -> Iterator[Instance]:
    """Yield the instance with one agent or one paper removed. A counterexample is minimal if none of these fails."""
    yield from _agent_removals(instance)
    yield from _paper_removals(instance)


def _with_limit(instance: Instance, limit: int) -> Instance:
    """Return the instance with a new common load limit, whether that is stated once or for each agent."""
    if len(set(instance.view.limits)) == 1 and instance.loads:
        return replace(instance, loads=dict.fromkeys(instance.agents, limit))
    return replace(instance, max_load=limit)


def lower_counts(instance: Instance) -> Iterator[Instance]:
    """Yield the instance with fewer reviews per paper, fewer papers for the busiest authors, or a lower load limit."""
    size = Extent.of(instance)
    limit = size.max_load if len(set(instance.view.limits)) == 1 else instance.max_load
    if size.reviews > 1:
        papers = tuple(replace(paper, reviews=min(paper.reviews, size.reviews - 1)) for paper in instance.papers)
        fewer = replace(instance, papers=papers, reviews_per_paper=max(1, instance.reviews_per_paper - 1))
        fewer = _with_limit(fewer, max(1, limit - size.papers_each))
        yield fewer
        yield from islice(_agent_removals(fewer), 12)
    for slot in range(size.papers_each if size.papers_each > 1 else 0):
        gone = {own[slot] for own in instance.view.papers_of if len(own) == size.papers_each}
        fewer = part(instance, [p for p in range(len(instance.papers)) if p not in gone], range(size.agents))
        yield _with_limit(fewer, max(1, limit - size.reviews))
    tight, never_binds = size.papers_each * size.reviews, size.agents * size.papers_each
    limits = (tight, limit // 2, limit - limit // 8, limit - 1) if limit <= never_binds else (tight, never_binds)
    for lower in dict.fromkeys(limits):
        if 0 < lower < limit:
            yield _with_limit(instance, lower)


def _plainer_forms(instance: Instance) -> Iterator[Instance]:
    """Yield versions of the instance that are easier to read.

    Each makes one change, such as stating one load limit for all agents, dropping conflicts with a paper's own authors,
    or replacing scores with rankings.
    """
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
    """Return the JSON of the paper at position `at`, with a ranking in place of its scores."""
    tiers = [[instance.agents[agent] for agent in tier] for tier in instance.view.tiers(at)]
    ranking = [tier if len(tier) > 1 else tier[0] for tier in tiers]
    return {key: value for key, value in paper.items() if key != "scores"} | {"ranking": ranking}


def _plainer_paper(at: int, instance: Instance) -> Iterator[Instance]:
    """Yield the instance with one paper simplified: a plainer ranking, or one co-author or conflict removed."""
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


def _papers_by_author(instance: Instance) -> Iterator[Instance]:
    """Yield the instance with its papers sorted by author, unless they are sorted already."""
    papers = list(range(len(instance.papers)))
    if (order := sorted(papers, key=instance.view.authors.__getitem__)) != papers:
        yield part(instance, order, range(len(instance.agents)))


def _tidy_names(instance: Instance) -> Iterator[Instance]:
    """Yield the instance with its agents renamed a, b, c and its papers renamed a1, a2, b1.

    The agents are named first by position, and then in the order of their old ids, in case the fault depends on how the
    ids sort.
    """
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
