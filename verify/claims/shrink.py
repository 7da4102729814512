"""Shrinking a counterexample until no agent or paper can be removed, and tidying what is left."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice

from cobra import InputError, Instance
from verify.algorithms.flows import is_feasible
from verify.checks.papers_model import in_papers_model
from verify.checks.verdict import size_of
from verify.claims import simpler
from verify.claims.counterexample import Counterexample
from verify.claims.departures import departures
from verify.claims.extent import Extent
from verify.claims.judge import Judge
from verify.claims.sizes import ANY, Sizes
from verify.claims.targets import Target
from verify.errors import UndecidedError
from verify.running.attempts import Plan
from verify.runtime.deadline import Deadline, Progress, silent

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
        self._departures, self._in_model = departures(found.instance), in_papers_model(found.instance)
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
                if not self._first(simpler.removals, thorough=thorough):
                    self.minimal = self._all_tried
                    return

    def _reduce(self) -> None:
        counts = [] if self._same_counts else [simpler.lower_counts]
        steps: list[Candidates] = [simpler.plainer_forms, *counts, simpler.bulk_removals, simpler.agent_removals]
        steps += [simpler.bulk_paper_removals, simpler.paper_removals]
        self._first(simpler.tidy_names)
        while any([self._all(candidates) for candidates in steps]):  # noqa: C419  (each step gets its turn)
            pass

    def _tidy(self) -> None:
        self._first(simpler.papers_by_author)
        self._first(simpler.tidy_names)
        papers = len(self.best.instance.papers)
        for paper in range(papers if papers <= MAX_TIDIED else 0):
            while self._first(partial(simpler.plainer_paper, paper)):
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
        return departures(instance) <= self._departures and is_feasible(instance)
