"""Judging one instance: run the algorithm, and check each result against the claim, which is the property under test.

A claim that compares several runs gets a function `run`, with which it runs the algorithm on other instances. The ties
in those other runs are broken in the algorithm's favour: the claim is broken only if it is broken under every
combination of their results. So a tie that another run happens to break differently is never a violation.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from cobra import Assignment, CobraError, InputError, Instance, OutsideModelError
from cobra.derived import identity_of, rescored
from verify.algorithms.flows import is_feasible
from verify.algorithms.registry import Algorithm
from verify.checks.extensions import Extension
from verify.checks.measures import has_negative_scores
from verify.checks.validity import faults, in_papers_model
from verify.claims.claim import AssignmentClaim, Claim, Declined, InstanceClaim, Reason, Rerun, RunsClaim, StepsClaim
from verify.claims.counterexample import Counterexample, OtherRun
from verify.errors import UndecidedError
from verify.runner.attempts import Attempt, Plan, Stop
from verify.runner.hangs import Clock
from verify.runner.running import Runner

MAX_COMBINATIONS = 500
"""For a claim that reruns the algorithm on other instances, the most combinations of the reruns' results to try."""
LATER_PLANS = Plan.sampling(range(6), bare=False), Plan(every=True, budget=20_000)
"""The further tie-breaks to try when a claim reruns the algorithm on another instance: a random sample, then all.

They are used only if the claim fails with the original run's tie-breaks.
"""


@dataclass
class Finding:
    """The result of testing an algorithm on one instance: any counterexample, and the runs that passed."""

    counterexample: Counterexample | None = None
    passed: list[Attempt] = field(default_factory=list)
    runs: int = 0
    complete: bool = True
    """Whether the algorithm was run under all the tie-breaks that were asked for, without reaching a limit."""
    unreached: str | None = None
    """The reason why the algorithm may have outcomes that were not tried, such as randomness of its own."""
    declined: str | None = None
    """The reason why no result was judged, if the algorithm or the claim declined the instance."""
    partly_declined: bool = False
    """Whether the algorithm or the claim refused the instance under some tie-breaks, and not under others."""

    def then(self, later: "Finding") -> "Finding":
        """Merge this finding, whose runs all passed, with `later`, the finding of more runs on the same instance."""
        passed = {attempt.outcome(): attempt for attempt in self.passed + later.passed}
        return replace(later, passed=list(passed.values()), runs=self.runs + later.runs)


@dataclass
class Judge:
    """Runs an algorithm on instances, and checks its results against a claim. `Target.open` makes a judge."""

    claim: Claim
    algorithm: Algorithm
    extension: Extension
    runner: Runner

    def examine(self, instance: Instance, plan: Plan, check_seconds: float | None = None) -> Finding:
        """Run the algorithm with the tie-breaks that `plan` describes, and check each distinct result for the claim.

        Raises `UndecidedError` if a result cannot be judged, for example within `check_seconds`.
        """
        if isinstance(self.claim, InstanceClaim):
            return Finding(self.claim.refute(instance), runs=1)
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
        # A claim may rerun the algorithm on other instances. Note if those runs may have untried outcomes too.
        finding.unreached = self.runner.unreached
        if finding.passed:
            return replace(finding, partly_declined=bool(declined))
        return replace(finding, declined=declined)

    def prime(self, instance: Instance) -> None:
        """Run the algorithm on a copy of the instance with every ranking reversed, and ignore the result.

        An algorithm that wrongly remembers rankings between calls then uses stale ones on the real instance.
        """
        if not isinstance(self.claim, InstanceClaim) and not self.algorithm.uses_solver:
            with suppress(CobraError):
                self.runner.run(upside_down(instance), Plan())

    def violation(self, instance: Instance, attempt: Attempt, seconds: float | None = None) -> Counterexample | None:
        """Return a counterexample if the run failed, gave an invalid assignment or broke the claim, or else None."""
        if attempt.declined:
            raise Declined(attempt.detail)
        if attempt.broken:
            found = Counterexample(attempt.broken, instance, details=(attempt.detail,))
        elif wrong := faults(instance, attempt.assignment or {}):
            found = Counterexample("valid", instance, details=tuple(wrong))
        else:
            try:
                reason = self._ask(instance, attempt, seconds)
            except _FailedElsewhere as failure:
                return self.violation(failure.instance, failure.attempt)
            if reason is None:
                return None
            found = replace(Counterexample(self.claim.name, instance, details=(str(reason),)), **reason.witness)
        found = made_by(replace(found, assignment=attempt.assignment), self.algorithm, attempt)
        # No built-in algorithm promises other properties than the core, such as Pareto optimality, so mark a
        # counterexample to one of those as a known flaw.
        is_property = found.claim == self.claim.name and self.claim.built_in and not self.claim.about_the_core
        return replace(found, known=True) if is_property and self.algorithm.built_in else found

    def _ask(self, instance: Instance, attempt: Attempt, seconds: float | None) -> Reason | None:
        """Return the reason why a run with a valid assignment breaks the claim, or None if the claim holds."""
        claim, assignment = self.claim, attempt.assignment or {}
        # A claim about single steps is checked while the algorithm runs, so a run that finished has already met it.
        if isinstance(claim, StepsClaim):
            return None
        assert isinstance(claim, AssignmentClaim | RunsClaim)
        if claim.about_the_core:
            return claim.ask(instance, assignment, extension=self.extension, time_limit=seconds)
        with (clock := Clock(f"the claim {claim.name}", seconds)).running():
            if isinstance(claim, AssignmentClaim):
                return claim.ask(instance, assignment)
            broken = _OtherRuns(self.runner, attempt, clock).broken(
                lambda run: claim.ask(instance, assignment, run=run)
            )
        return broken and Reason(broken[0], runs=broken[1], **broken[0].witness)


def made_by(found: Counterexample, algorithm: Algorithm, attempt: Attempt) -> Counterexample:
    """Record in a counterexample the algorithm, the tie-breaks and the random seed that produced it."""
    known = found.claim in algorithm.refuted
    return replace(found, algorithm=algorithm.name, choices=attempt.choices, seed=attempt.seed, known=known)


def upside_down(instance: Instance) -> Instance:
    """Return the instance in which every paper's ranking of its reviewers is reversed."""
    view, scores = instance.view, {}
    for paper in range(len(instance.papers)):
        worst_first = sorted(view.eligible(paper), key=view.order(paper).item)
        for agent, opposite in zip(worst_first, reversed(worst_first), strict=True):
            scores[paper, agent] = view.as_written(paper, opposite)
    return rescored(instance, scores)


class _FailedElsewhere(Exception):
    """Raised when the algorithm crashes or returns an invalid assignment while a claim reruns it on other input."""

    def __init__(self, instance: Instance, attempt: Attempt) -> None:
        self.instance, self.attempt = instance, attempt


@dataclass
class _Outcomes:
    """An algorithm's distinct results so far on one instance, and the untried tie-breaks that may give more."""

    plans: list[Plan]
    attempts: list[Attempt] = field(default_factory=list)


class _OtherRuns:
    """Runs the algorithm on other instances for a claim that compares runs, such as strategyproofness.

    `first` is the original run, whose assignment the claim is judging.
    """

    def __init__(self, runner: Runner, first: Attempt, clock: Clock) -> None:
        self.runner, self.first, self.clock = runner, first, clock
        self.known: dict[object, _Outcomes] = {}
        self.unreached: str | None = None

    def broken(self, ask: Callable[[Rerun], Reason | None]) -> tuple[Reason, tuple[OtherRun, ...]] | None:
        """Return why the claim fails, and the reruns of the algorithm that show it, or None if the claim can be met.

        A claim that compares runs fails only if it fails however those reruns break their ties.
        """
        found: tuple[Reason, tuple[OtherRun, ...]] | None = None
        for combination in self._combinations():
            try:
                reason = ask(combination)
            finally:
                if combination.stopped:  # The algorithm's failure counts even if the claim caught the exception.
                    raise combination.stopped
            if reason is None:
                return None
            # A claim usually stops at the first rerun of the algorithm that breaks it. Report the failure that came
            # after the most reruns: other tie-breaks got past the earlier reruns, but none got past that one.
            if found is None or len(combination.taken) > len(found[1]):
                found = reason, combination.others()
        if self.unreached:
            raise UndecidedError(f"the claim fails on the other runs that were tried, but {self.unreached}")
        return found

    def outcome(self, instance: Instance, position: int) -> Attempt | None:
        """Return the algorithm's distinct result number `position` on an instance, or None if it has too few results.

        Different tie-breaks give different results. The result under the original run's tie-breaks comes first, and
        further results are computed only when asked for.
        """
        replaying = Plan(Plan.replaying(self.first.choices).script, seed=self.first.seed or 0)
        known = self.known.setdefault(identity_of(instance), _Outcomes([replaying, *LATER_PLANS]))
        while position >= len(known.attempts) and known.plans:
            with self.clock.without_alarm():
                self._learn(instance, known)
        return known.attempts[position] if position < len(known.attempts) else None

    def _learn(self, instance: Instance, known: _Outcomes) -> None:
        """Run the algorithm on the instance with the next batch of tie-breaks, and add new results to `known`."""
        if not (in_papers_model(instance) or is_feasible(instance)):
            raise Declined("another instance that the claim runs has no valid assignment")
        try:
            attempts = self.runner.run(instance, known.plans.pop(0))
        except OutsideModelError as refusal:
            raise Declined(str(refusal)) from refusal
        if attempts.unreached or not attempts.complete:
            self.unreached = attempts.unreached or "the algorithm has too many choices to try all"
        elif not self.runner.algorithm.takes_choices:
            known.plans.clear()
        for attempt in attempts.distinct:
            if not attempt.declined and (attempt.broken or faults(instance, attempt.assignment or {})):
                raise _FailedElsewhere(instance, attempt)
            if all(attempt.outcome() != other.outcome() for other in known.attempts):
                known.attempts.append(attempt)

    def _combinations(self) -> Iterator["_Combination"]:
        """Yield each way to pick one result for every rerun of the algorithm that the claim asks for.

        Tie-breaks can give a rerun several results. For two reruns, the order is (0, 0), (0, 1), ..., (1, 0), ...
        """
        positions: list[int] = []
        for _ in range(MAX_COMBINATIONS):
            yield (combination := _Combination(self, positions))
            taken = list(combination.taken)
            while taken and self.outcome(taken[-1][0], taken[-1][1] + 1) is None:
                taken.pop()
            if not taken:
                return
            positions = [position for _, position, _ in taken]
            positions[-1] += 1
        self.unreached = "those runs have too many combinations of outcomes to try all"


class _Combination:
    """The callable that a claim receives as its argument `run`, to run the algorithm on other instances.

    Depending on tie-breaks, the algorithm may have several results on an instance. The i-th call returns result number
    `positions[i]`, or the first result once `positions` has run out.
    """

    def __init__(self, reruns: _OtherRuns, positions: list[int]) -> None:
        self.reruns, self.positions = reruns, positions
        self.taken: list[tuple[Instance, int, Attempt]] = []
        self.stopped: BaseException | None = None

    def __call__(self, other: Instance) -> Assignment:
        if not isinstance(other, Instance):
            raise TypeError(f"run() takes an Instance, as from cobra.Instance.from_dict, and got {other!r:.40}")
        position = self.positions[len(self.taken)] if len(self.taken) < len(self.positions) else 0
        try:
            attempt = self.reruns.outcome(other, position)
            if attempt is None:
                raise InputError(
                    "the claim asks for other runs each time that it is called. A claim must not be random. "
                    "Given the same results, it must call run() on the same instances in the same order."
                )
        except Declined:
            raise
        except (_FailedElsewhere, CobraError) as stop:
            self.stopped = stop
            raise Stop from stop
        self.taken.append((other, position, attempt))
        if attempt.declined:
            raise Declined(attempt.detail)
        return {paper.id: sorted((attempt.assignment or {})[paper.id]) for paper in other.papers}

    def others(self) -> tuple[OtherRun, ...]:
        """Return the reruns of the algorithm that the claim asked for, in the form that a counterexample stores."""
        return tuple(OtherRun(other, run.assignment, run.choices) for other, _, run in self.taken)
