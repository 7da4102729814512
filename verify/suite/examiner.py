"""The scopes that the claims cover exhaustively.

What a claim needs: the searches, each of which gives the table a row and passes on what it finds.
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
ONE_PAPER = [scope for agents in range(2, 6) for scope in Scope.all_with_one_paper(agents)]
TWO_PAPERS = [Scope.of(3, 2, 1, 2), Scope.of(3, 2, 1, 3)]
LARGE = [*TWO_PAPERS, Scope.of(4, 2, 2, 4), Scope.of(6, 1, 1, 1)]
DEEP_SCOPES = [Scope.of(6, 1, 2, 2), Scope.of(6, 1, 3, 3)]


INSTEAD_OF_A_PROOF = 600  # instances, for each paper that an agent has
SCOPE_SECONDS = 60.0  # several times what the largest takes
LARGE_SECONDS = 20  # For one run, or one check, among hundreds of agents. CoBRA takes under a second.
DECLINED, SOME_DECLINED = "declined", "Some instances were declined. They are not counted, and nothing is said of them."
ROW, FINDING = "cobra-verify row", "cobra-verify finding"
QUICK_PATIENCE, DEEP_PATIENCE = Patience(cases=2000, seconds=5, hunted=0), Patience(cases=10**6, seconds=600, hunted=0)


@dataclass
class Examiner:
    settings: Settings
    properties: list[tuple[str, object]]
    met_a_hang: bool = False

    def target(self, extension: str | None = None, claim: str = "core") -> Target:
        return Target(self.settings.algorithm, extension or self.settings.extension, claim)

    def record(self, row: Row) -> None:
        self.properties.append((ROW, asdict(row)))

    def record_sample(self, subject: str, claim: str, how: str, ran: Sequence[Instance]) -> None:
        """For a claim whose own assertions have passed on these instances."""
        self.record(Row(subject, claim, how, "not refuted", len(ran), largest=vars(Extent.among(ran))))

    def refute(self, row: Row, found: Counterexample, target: Target | None) -> NoReturn:
        """Name the claim that really broke, and fail. The run's findings are shrunk and stored at its end."""
        extensions = [found.extension] if found.claim == "core" and found.extension else []
        self.record(replace(row, claim=found.claim, extensions=extensions, outcome="REFUTED"))
        found = replace(found, found_by=f"pytest verify/: {row.how}")
        searched = target and {"claim": target.claim, "extension": target.extension}
        self.properties.append((FINDING, dumps({"counterexample": found.to_dict(), "searched": searched})))
        self.met_a_hang = found.claim == "no-hang"
        lines = [f"{row.subject} breaks the claim '{found.claim}' on {size_of(found.instance)}.", *found.details[:3]]
        pytest.fail("\n".join([*lines, "The smallest counterexample of this run is given below."]), pytrace=False)

    def leave_open(self, row: Row, outcome: str, *reasons: str) -> NoReturn:
        """Nothing wrong was found, and nothing was settled."""
        self.record(replace(row, outcome=outcome, notes=[*row.notes, *reasons]))
        pytest.skip(f"{outcome}: see the closing table")

    def prove(self, target: Target, scopes: Sequence[Scope], method: Method = "auto") -> None:
        """Every profile and every choice of each scope. One that is out of reach is hunted, and is no failure."""
        patience = DEEP_PATIENCE if self.settings.deep else QUICK_PATIENCE
        unproven, seconds = False, None if self.settings.deep else SCOPE_SECONDS
        for scope in scopes:
            with self._deciding(row_for(target, "exhaust", 0)):
                done = exhaust(
                    target,
                    scope,
                    method=method,
                    jobs=cores() if scope.profiles > 100 else 1,
                    patience=patience,
                    time_limit=seconds,
                    diagnosing=False,
                )
            if done.interrupted:
                raise KeyboardInterrupt
            row = replace(row_for(target, done.method, done.profiles), scopes=[_sizes(scope)], notes=_notes(done))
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
                # The scopes that follow are no easier.
                unproven, patience, seconds = True, replace(patience, cases=0), patience.seconds
                self.hunt(target, Space(scope), INSTEAD_OF_A_PROOF * len(scope.authors) // scope.agents)
        if unproven:
            # It may read scores as no scope has them.
            general = replace(self, settings=replace(self.settings, seed=f"{self.settings.seed} {scopes[-1]}"))
            general.hunt(target, Space(shapes=("varied",)), 4 * INSTEAD_OF_A_PROOF)
            pytest.skip("not proven: see the closing table")

    def report_default_run(self, target: Target, scopes: Sequence[Scope]) -> None:
        """Give the verdict for the default run a row of its own. It informs, and does not fail the run."""
        for scope in scopes:
            done = exhaust_briefly(target, [scope], SCOPE_SECONDS, cores() if scope.profiles > 100 else 1)
            if done.interrupted:
                raise KeyboardInterrupt
            row = replace(row_for(target, done.method, done.profiles), scopes=[_sizes(scope)], notes=_notes(done))
            if done.counterexample:
                advice = f"To see the counterexample and make it fail the run, give --algorithm {row.subject}."
                self.record(replace(row, outcome="refuted", notes=[f"{THE_DEFAULT_RUN} {advice}"]))
                return
            self.record(replace(row, outcome="holds" if done.verdict == "holds" else "not proven"))

    def hunt(self, target: Target, space: Space, count: int, after_a_lead: int = 1) -> None:
        count, seconds = (100 * count, 600) if self.settings.deep else (count, 30)
        search = partial(hunt, target, space, seconds=seconds, seed=self.settings.seed, jobs=cores(), shrinking=False)
        with self._deciding(row_for(target, "hunt", 0)):
            result = search(instances=count)
            if result.coverage.leads and not result.counterexample and after_a_lead > 1:
                result = search(instances=count * after_a_lead)
        row = replace(row_for(target, "hunt", result.coverage.instances), largest=vars(result.coverage.largest))
        covered = result.coverage
        remarks = {
            "In some runs s could gain, which the repair's proof rules out.": covered.leads
            and not result.counterexample,
            "Instances that could not be decided are not counted.": covered.undecided,
        }
        remarks[FREE_TIE_BREAKS] = bool(target.default_run())
        row = replace(row, notes=[*result.notes, *(remark for remark, applies in remarks.items() if applies)])
        self._conclude(row, result.counterexample, target, covered.declined)

    def sample(self, target: Target, *, scores: bool = True) -> None:
        """Let Hypothesis draw instances and choices."""
        ran: list[Instance] = []
        found, declined = None, 0
        space = fitted(Space(max_agents=24), target)
        limits: dict[str, Any] = {
            "max_agents": space.max_agents,
            "max_papers_each": space.max_papers_each,
            "max_reviews": 6,
        }
        kinds = [instances(max_agents=min(7, space.max_agents), max_papers_each=2)]
        kinds += [instances(**limits, scores=True, negative=space.realism.negative)] * (
            scores and space.realism.extreme
        )
        with target.open() as judge, self._deciding(row_for(target, "Hypothesis", 0)):

            @hypothesis.seed(f"{self.settings.seed} {target.claim} {judge.extension.name}")
            @hypothesis.settings(DEEP if self.settings.deep else QUICK, phases=[hypothesis.Phase.generate])
            @hypothesis.given(st.one_of(kinds), st.integers(0, 2**32))
            def search(instance: Instance, seed: int) -> None:
                nonlocal found, declined
                if found is None:
                    finding = judge.examine(instance, Plan.sampling([seed], bare=seed % 4 == 0), 30)
                    found, declined = finding.counterexample, declined + bool(finding.declined)
                    ran.extend([] if finding.declined else [instance])

            search()
        row = replace(row_for(target, "Hypothesis", len(ran)), largest=vars(Extent.among(ran)))
        self._conclude(row, found, target, declined)

    def run_on(self, target: Target, cases: Iterable[Instance], **names: str) -> None:
        """One run on each instance. `names` replace the row's subject or claim, so that like rows become one."""
        ran, found = [], None
        row = replace(row_for(target, "random", 0), **names)  # type: ignore[arg-type]
        with target.open() as judge, self._deciding(row):
            for seed, instance in enumerate(cases):
                ran.append(instance)
                with suppress(OutsideModelError):  # which is raised only where that is true
                    found = judge.examine(instance, Plan.sampling([seed], bare=False)).counterexample
                if found:
                    row = row_for(target, "random", 0)
                    break
        self._conclude(replace(row, cases=len(ran), largest=vars(Extent.among(ran))), found, target)

    def run_on_large(self, target: Target, cases: Iterable[Instance]) -> None:
        """Run with first choices and with random ones. A run or a check that is only slow here refutes nothing."""
        ran, declined, notes = [], 0, []
        row = row_for(target, "large", 0)
        with replace(target, run_timeout=LARGE_SECONDS).open() as judge, self._deciding(row):
            for seed, instance in enumerate(cases):
                finding = judge.examine(instance, Plan.sampling([seed]), LARGE_SECONDS)
                found = finding.counterexample
                if found and found.claim == "no-hang" and not judge.algorithm.built_in:
                    notes.append(f"It took over {LARGE_SECONDS} s on {size_of(instance)}, so it was tried no further.")
                    break
                declined += bool(finding.declined)
                ran += [] if finding.declined else [instance]
                if found:
                    self.refute(replace(row, cases=len(ran), largest=vars(Extent.among(ran))), found, target)
        row = replace(row, cases=len(ran), largest=vars(Extent.among(ran)), notes=notes)
        self._conclude(row, None, target, declined)

    def _conclude(self, row: Row, found: Counterexample | None, target: Target, declined: int = 0) -> None:
        if found:
            self.refute(row, found, target)
        if not row.cases:
            self.leave_open(replace(row, largest=None), DECLINED if declined else "undecided")
        self.record(replace(row, notes=[*row.notes, SOME_DECLINED]) if declined else row)

    @contextmanager
    def _deciding(self, row: Row) -> Iterator[None]:
        try:
            yield
        except UndecidedError as stop:
            self.leave_open(row, "undecided", f"{stop}.")
        except CheckerFault as fault:
            self.refute(replace(row, subject="the harness"), fault.counterexample, None)


def row_for(target: Target, how: str, cases: int) -> Row:
    names = target.names()
    extensions = [names["extension"]] if names["extension"] else []
    return Row(names["algorithm"] or "", names["claim"], how, "not refuted", cases, extensions)


def _sizes(scope: Scope) -> dict[str, Any]:
    return {"papers_each": list(scope.papers_each), "reviews": scope.reviews, "max_load": scope.max_load}


def _notes(done: Exhaustion) -> list[str]:
    """The reason less how far it got, which differs from scope to scope."""
    reason = (done.reason or "").partition(";")[0]
    return [
        *done.notes,
        *[SOME_DECLINED] * bool(done.declined or done.partly_declined),
        *[f"{reason[:1].upper()}{reason[1:]}."] * bool(reason),
    ]
