"""The searches that the tests in `verify/suite/` run.

Each adds a row to the table of results that is printed at the end.

A target is an algorithm, a preference extension and a claim to check. A scope fixes the numbers of agents, papers and
reviews, and the load limit. A profile ranks the reviewers for each paper. A hunt tries random instances.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any, NoReturn

import hypothesis
import pytest
from hypothesis import strategies as st

from cobra import Instance, OutsideModelError
from verify.checks.verdict import size_of
from verify.claims.counterexample import Counterexample
from verify.claims.scopes import Extent, Scope
from verify.claims.targets import CheckerFault, Target
from verify.errors import UndecidedError
from verify.runner.attempts import Plan
from verify.search.exhaust import Method, Patience, exhaust, exhaust_briefly
from verify.search.generators import Space
from verify.search.hunt import fitted, hunt
from verify.search.results import FREE_TIE_BREAKS, THE_DEFAULT_RUN, Exhaustion
from verify.strategies import DEEP, QUICK, instances
from verify.suite.closing_table import Row
from verify.suite.settings import Settings
from verify.support.json_files import dumps
from verify.support.processes import cores

SMALLEST = [Scope.of(3, 1, 1, 1), Scope.of(3, (2, 1, 0), 1, 3), Scope.of(3, 1, 2, 2), Scope.of(4, (1, 1, 1, 0), 2, 2)]
"""Sizes of conference so small that any algorithm can be run on every possible set of rankings."""
ONE_PAPER = [scope for agents in range(2, 6) for scope in Scope.all_with_one_paper(agents)]
TWO_PAPERS = [Scope.of(3, 2, 1, 2), Scope.of(3, 2, 1, 3)]
LARGE = [*TWO_PAPERS, Scope.of(4, 2, 2, 4), Scope.of(6, 1, 1, 1)]
"""The larger sizes of conference at which CoBRA is checked exhaustively under `--deep`, besides `DEEP_SCOPES`."""
DEEP_SCOPES = [Scope.of(6, 1, 2, 2), Scope.of(6, 1, 3, 3)]


INSTEAD_OF_A_PROOF = 600
"""How many random instances to try, per paper that an agent has, at a size too large to search exhaustively."""
SCOPE_SECONDS = 60.0
"""The time limit, without `--deep`, for the exhaustive search of one size of conference.

It is several times what the slowest such search takes.
"""
LARGE_SECONDS = 20
"""The time limit for one run of an algorithm, or one check, with hundreds of agents. CoBRA takes under a second."""
DECLINED, SOME_DECLINED = "declined", "Some instances were declined. They are not counted, and nothing is said of them."
ROW, FINDING = "cobra-verify row", "cobra-verify finding"
"""The keys in pytest's `user_properties` under which a test reports a row of results, or a counterexample."""
QUICK_PATIENCE, DEEP_PATIENCE = Patience(cases=2000, seconds=5, hunted=0), Patience(cases=10**6, seconds=600, hunted=0)
"""The limits on an exhaustive search that must fall back to a slower method, without and with `--deep`.

It falls back when the algorithm breaks an assumption of a faster method, such as that names do not matter.
"""


@dataclass
class Examiner:
    """Searches for counterexamples for one test, records the results for the final table, and fails or skips it."""

    settings: Settings
    properties: list[tuple[str, object]]
    """The test's `user_properties`, in which pytest carries its results to the final report, even under xdist."""
    met_a_hang: bool = False
    """Whether this test found that the algorithm hangs."""

    def target(self, extension: str | None = None, claim: str = "core") -> Target:
        """Return what to test: the user's algorithm, this claim, and a rule for when an author gains.

        That rule is `extension`, or else the one given on the command line.
        """
        return Target(self.settings.algorithm, extension or self.settings.extension, claim)

    def record(self, row: Row) -> None:
        """Add a row to the table of results that pytest prints at the end."""
        self.properties.append((ROW, asdict(row)))

    def record_sample(self, subject: str, claim: str, how: str, ran: Sequence[Instance]) -> None:
        """Record "not refuted" in the table of results, for a claim that the test checked on the instances `ran`."""
        self.record(Row(subject, claim, how, "not refuted", len(ran), largest=vars(Extent.among(ran))))

    def refute(self, row: Row, found: Counterexample, target: Target | None) -> NoReturn:
        """Fail the test, and add a "REFUTED" row to the table of results for the claim that the counterexample breaks.

        That claim may not be the one that was searched for. After all tests, one counterexample is shrunk and stored.
        """
        extensions = [found.extension] if found.claim == "core" and found.extension else []
        self.record(replace(row, claim=found.claim, extensions=extensions, outcome="REFUTED"))
        found = replace(found, found_by=f"pytest verify/: {row.how}")
        searched = target and {"claim": target.claim, "extension": target.extension}
        self.properties.append((FINDING, dumps({"counterexample": found.to_dict(), "searched": searched})))
        self.met_a_hang = found.claim == "no-hang"
        lines = [f"{row.subject} breaks the claim '{found.claim}' on {size_of(found.instance)}.", *found.details[:3]]
        pytest.fail("\n".join([*lines, "The smallest counterexample of this run is given below."]), pytrace=False)

    def leave_open(self, row: Row, outcome: str, *reasons: str) -> NoReturn:
        """Skip the test, and say in the table of results why the claim was neither refuted nor confirmed."""
        self.record(replace(row, outcome=outcome, notes=[*row.notes, *reasons]))
        pytest.skip(f"{outcome}: see the closing table")

    def prove(self, target: Target, scopes: Sequence[Scope], method: Method = "auto") -> None:
        """Check the claim for all strict rankings and all tie-breaks, at each of the given sizes of conference.

        A size that is too costly to cover gets random instances instead. The test is then skipped, unless one of those
        refutes the claim.
        """
        patience = DEEP_PATIENCE if self.settings.deep else QUICK_PATIENCE
        unproven, seconds = False, None if self.settings.deep else SCOPE_SECONDS
        for scope in scopes:
            jobs = _jobs_for(scope)
            with self._deciding(row_for(target, "exhaust", 0)):
                done = exhaust(
                    target, scope, method=method, jobs=jobs, patience=patience, time_limit=seconds, diagnosing=False
                )
            row = _row_for_scope(target, scope, done)
            if target.default_run():
                row = replace(row, notes=[*row.notes, FREE_TIE_BREAKS])
            if done.counterexample:
                self.refute(row, done.counterexample, target)
            if done.verdict == "holds":
                self.record(replace(row, outcome="holds"))
            elif done.declined == scope.profiles:
                self.record(replace(row, outcome=DECLINED, notes=[]))
            else:
                self.record(replace(row, how="exhaust", outcome="not proven", cases=0))
                # This size of conference was too costly to search in full. The next are no easier, so give up sooner.
                unproven, patience, seconds = True, replace(patience, cases=0), patience.seconds
                self.hunt(target, Space(scope), INSTEAD_OF_A_PROOF * len(scope.authors) // scope.agents)
        if unproven:
            # The instances so far had only rankings, scored 0, 1, 2 and so on. The algorithm may depend on how large
            # the scores are, so also try random instances with varied scores.
            general = replace(self, settings=replace(self.settings, seed=f"{self.settings.seed} {scopes[-1]}"))
            general.hunt(target, Space(shapes=("varied",)), 4 * INSTEAD_OF_A_PROOF)
            pytest.skip("not proven: see the closing table")

    def report_default_run(self, target: Target, scopes: Sequence[Scope]) -> None:
        """Record whether the claim holds when the algorithm breaks ties in its own fixed way, as it does for users.

        A counterexample here does not fail the test.
        """
        for scope in scopes:
            done = exhaust_briefly(target, [scope], SCOPE_SECONDS, _jobs_for(scope))
            row = _row_for_scope(target, scope, done)
            if done.counterexample:
                advice = f"To see the counterexample and make it fail the run, give --algorithm {row.subject}."
                self.record(replace(row, outcome="refuted", notes=[f"{THE_DEFAULT_RUN} {advice}"]))
                return
            self.record(replace(row, outcome="holds" if done.verdict == "holds" else "not proven"))

    def hunt(self, target: Target, space: Space, count: int, after_a_lead: int = 1) -> None:
        """Try the claim on `count` random instances drawn from `space`, or on 100 times as many under `--deep`.

        CoBRA's proof relies on one particular author being unable to gain by leaving. A run in which she could gain is
        a *lead*: it suggests a fault even if no coalition blocks. If the search finds a lead but no counterexample, it
        is repeated with `after_a_lead` times as many instances.
        """
        count, seconds = (100 * count, 600) if self.settings.deep else (count, 30)
        search = partial(hunt, target, space, seconds=seconds, seed=self.settings.seed, jobs=cores(), shrinking=False)
        with self._deciding(row_for(target, "hunt", 0)):
            result = search(instances=count)
            if result.coverage.leads and not result.counterexample and after_a_lead > 1:
                result = search(instances=count * after_a_lead)
        row = replace(row_for(target, "hunt", result.coverage.instances), largest=vars(result.coverage.largest))
        notes = list(result.notes)
        if result.coverage.leads and not result.counterexample:
            notes.append("In some runs the agent whom the repair shields could gain, which the proof rules out.")
        if result.coverage.undecided:
            notes.append("Instances that could not be decided are not counted.")
        if target.default_run():
            notes.append(FREE_TIE_BREAKS)
        self._conclude(replace(row, notes=notes), result.counterexample, target, result.coverage.declined)

    def sample(self, target: Target, *, scores: bool = True) -> None:
        """Try the claim on instances and tie-breaks that Hypothesis draws.

        `scores` adds larger instances with scores.
        """
        ran: list[Instance] = []
        found, declined = None, 0
        space = fitted(Space(max_agents=24), target)
        limits: dict[str, Any] = {"max_agents": space.max_agents, "max_papers_each": space.max_papers_each}
        kinds = [instances(max_agents=min(7, space.max_agents), max_papers_each=2)]
        if scores and space.realism.extreme:
            kinds.append(instances(**limits, max_reviews=6, scores=True, negative=space.realism.negative))
        with target.open() as judge, self._deciding(row_for(target, "Hypothesis", 0)):

            @hypothesis.seed(f"{self.settings.seed} {target.claim} {judge.extension.name}")
            @hypothesis.settings(DEEP if self.settings.deep else QUICK, phases=[hypothesis.Phase.generate])
            @hypothesis.given(st.one_of(kinds), st.integers(0, 2**32))
            def search(instance: Instance, seed: int) -> None:
                nonlocal found, declined
                if found is None:
                    finding = judge.examine(instance, Plan.sampling([seed], bare=seed % 4 == 0), 30)
                    found, declined = finding.counterexample, declined + bool(finding.declined)
                    if not finding.declined:
                        ran.append(instance)

            search()
        row = replace(row_for(target, "Hypothesis", len(ran)), largest=vars(Extent.among(ran)))
        self._conclude(row, found, target, declined)

    def run_on(self, target: Target, cases: Iterable[Instance], **names: str) -> None:
        """Run the algorithm once on each instance, breaking ties at random, and check the claim.

        `names` replace the `subject` or `claim` in the table of results, so that related tests share a row.
        """
        ran, found = [], None
        row = replace(row_for(target, "random", 0), **names)  # type: ignore[arg-type]
        with target.open() as judge, self._deciding(row):
            for seed, instance in enumerate(cases):
                ran.append(instance)
                # The algorithm may refuse an instance that breaks CoBRA's assumptions. If it refuses one that it must
                # accept, `examine` returns a counterexample and does not raise.
                with suppress(OutsideModelError):
                    found = judge.examine(instance, Plan.sampling([seed], bare=False)).counterexample
                if found:
                    row = row_for(target, "random", 0)
                    break
        self._conclude(replace(row, cases=len(ran), largest=vars(Extent.among(ran))), found, target)

    def run_on_large(self, target: Target, cases: Iterable[Instance]) -> None:
        """Try the claim on large instances, with default and random tie-breaks.

        If a user's algorithm runs out of time, that ends the test but is no counterexample.
        """
        ran, declined, notes = [], 0, []
        row = row_for(target, "large", 0)
        with replace(target, run_timeout=LARGE_SECONDS).open() as judge, self._deciding(row):
            for seed, instance in enumerate(cases):
                finding = judge.examine(instance, Plan.sampling([seed]), LARGE_SECONDS)
                found = finding.counterexample
                if found and found.claim == "no-hang" and not judge.algorithm.built_in:
                    notes.append(f"A run took over {LARGE_SECONDS} s on {size_of(instance)}, so no more were tried.")
                    break
                if finding.declined:
                    declined += 1
                else:
                    ran.append(instance)
                if found:
                    self.refute(replace(row, cases=len(ran), largest=vars(Extent.among(ran))), found, target)
        row = replace(row, cases=len(ran), largest=vars(Extent.among(ran)), notes=notes)
        self._conclude(row, None, target, declined)

    def _conclude(self, row: Row, found: Counterexample | None, target: Target, declined: int = 0) -> None:
        """End a test on random instances: fail on a counterexample, skip if none was checked, or record a pass."""
        if found:
            self.refute(row, found, target)
        if not row.cases:
            self.leave_open(replace(row, largest=None), DECLINED if declined else "undecided")
        self.record(replace(row, notes=[*row.notes, SOME_DECLINED]) if declined else row)

    @contextmanager
    def _deciding(self, row: Row) -> Iterator[None]:
        """Skip the test if the search in the `with` block gives up, and fail it on a bug in cobra-verify itself."""
        try:
            yield
        except UndecidedError as stop:
            self.leave_open(row, "undecided", f"{stop}.")
        except CheckerFault as fault:
            self.refute(replace(row, subject="the harness"), fault.counterexample, None)


def row_for(target: Target, how: str, cases: int) -> Row:
    """Return a row of the table of results that says "not refuted" for the target's algorithm and claim."""
    names = target.names()
    extensions = [names["extension"]] if names["extension"] else []
    return Row(names["algorithm"] or "", names["claim"], how, "not refuted", cases, extensions)


def _jobs_for(scope: Scope) -> int:
    """Return how many processes should search this size of conference. A tiny search is not worth starting workers."""
    return cores() if scope.profiles > 100 else 1


def _row_for_scope(target: Target, scope: Scope, done: Exhaustion) -> Row:
    """Return the row of results for an exhaustive search of one size of conference. After Ctrl-C, stop pytest too."""
    if done.interrupted:
        raise KeyboardInterrupt
    notes = list(done.notes)
    if done.declined or done.partly_declined:
        notes.append(SOME_DECLINED)
    # An unfinished search gives its reason as "why it stopped; how far it came". Keep only the first part, so that
    # rows which stopped for the same reason share one footnote.
    if reason := (done.reason or "").partition(";")[0]:
        notes.append(f"{reason[0].upper()}{reason[1:]}.")
    sizes = {"papers_each": list(scope.papers_each), "reviews": scope.reviews, "max_load": scope.max_load}
    return replace(row_for(target, done.method, done.profiles), scopes=[sizes], notes=notes)
