"""The judgement of one instance: run the algorithm, and put each result to the claim."""

from contextlib import suppress
from dataclasses import dataclass, field, replace

from cobra import CobraError, Instance
from cobra.derived import rescored
from verify.algorithms.registry import Algorithm
from verify.checks.alpha import has_negative_scores
from verify.checks.extensions import Extension
from verify.checks.validity import faults
from verify.claims.claim import Claim, Declined, Reason
from verify.claims.counterexample import Counterexample
from verify.claims.empty_cores import NON_EMPTY, empty_core
from verify.claims.reruns import FailedElsewhere, Reruns
from verify.running.attempts import Attempt, Plan
from verify.running.runner import Runner
from verify.running.watch import Clock


@dataclass
class Finding:
    counterexample: Counterexample | None = None
    passed: list[Attempt] = field(default_factory=list)
    runs: int = 0
    complete: bool = True
    unreached: str | None = None
    """Why the algorithm may have outcomes that no plan can list."""
    declined: str | None = None
    """Why no result was judged."""
    partly_declined: bool = False
    """Some runs were declined, and others judged."""

    def then(self, later: "Finding") -> "Finding":
        """This, which found nothing, and what came after it on the same instance."""
        passed = {attempt.outcome(): attempt for attempt in self.passed + later.passed}
        return replace(later, passed=list(passed.values()), runs=self.runs + later.runs)


@dataclass
class Judge:
    claim: Claim
    algorithm: Algorithm
    extension: Extension
    runner: Runner

    def examine(self, instance: Instance, plan: Plan, check_seconds: float | None = None) -> Finding:
        """Raises `UndecidedError` if one result cannot be judged, as when that takes longer than `check_seconds`."""
        if self.claim.name == NON_EMPTY:
            return Finding(empty_core(instance), runs=1)
        if self.claim.needs_non_negative and has_negative_scores(instance):
            return Finding(declined=f"{self.claim.name} is not defined for negative scores")
        self.runner.unreached = None
        attempts = self.runner.run(instance, plan)
        finding = Finding(runs=attempts.runs, complete=attempts.complete, unreached=attempts.unreached)
        declined = None
        for attempt in attempts.distinct:
            try:
                if found := self.violation(instance, attempt, check_seconds):
                    return replace(finding, counterexample=found)
            except Declined as refusal:
                declined = str(refusal) or "it gave no reason"
            else:
                finding.passed.append(attempt)
        finding.unreached = self.runner.unreached  # the claim's other runs count too
        return (
            replace(finding, partly_declined=bool(declined)) if finding.passed else replace(finding, declined=declined)
        )

    def prime(self, instance: Instance) -> None:
        """Run on the same ids with other preferences first. A fault in what is kept between calls needs that."""
        if self.claim.name != NON_EMPTY and not self.algorithm.uses_solver:
            with suppress(CobraError):
                self.runner.run(upside_down(instance), Plan())

    def violation(self, instance: Instance, attempt: Attempt, seconds: float | None = None) -> Counterexample | None:
        """A claim sees only valid assignments."""
        if attempt.declined:
            raise Declined(attempt.detail)
        if attempt.broken:
            found = Counterexample(attempt.broken, instance, details=(attempt.detail,))
        elif wrong := faults(instance, attempt.assignment or {}):
            found = Counterexample("valid", instance, details=tuple(wrong))
        else:
            try:
                reason = self._ask(instance, attempt, seconds)
            except FailedElsewhere as failure:
                return self.violation(failure.instance, failure.attempt)
            if reason is None:
                return None
            found = replace(Counterexample(self.claim.name, instance, details=(str(reason),)), **reason.witness)
        found = made_by(replace(found, assignment=attempt.assignment), self.algorithm, attempt)
        # No built-in algorithm promises the field's other properties.
        is_property = found.claim == self.claim.name and self.claim.built_in and not self.claim.about_the_core
        return replace(found, known=True) if is_property and self.algorithm.built_in else found

    def _ask(self, instance: Instance, attempt: Attempt, seconds: float | None) -> Reason | None:
        claim, assignment = self.claim, attempt.assignment or {}
        if claim.about_the_core:
            return claim.ask(instance, assignment, extension=self.extension, time_limit=seconds)
        with (clock := Clock(f"the claim {claim.name}", seconds)).running():
            if not claim.reruns:
                return claim.ask(instance, assignment)
            reruns = Reruns(self.runner, attempt, clock)
            broken = reruns.broken(lambda run: claim.ask(instance, assignment, run=run))
        return broken and Reason(broken[0], runs=broken[1], **broken[0].witness)


def made_by(found: Counterexample, algorithm: Algorithm, attempt: Attempt) -> Counterexample:
    known = found.claim in algorithm.refuted
    return replace(found, algorithm=algorithm.name, choices=attempt.choices, seed=attempt.seed, known=known)


def upside_down(instance: Instance) -> Instance:
    """The instance in which every paper's order is reversed."""
    view, scores = instance.view, {}
    for paper in range(len(instance.papers)):
        worst_first = sorted(view.eligible(paper), key=view.order(paper).item)
        for agent, opposite in zip(worst_first, reversed(worst_first), strict=True):
            scores[paper, agent] = view.as_written(paper, opposite)
    return rescored(instance, scores)
