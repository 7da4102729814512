"""The `run` that a claim is given, and how the choices of those runs are made.

They are made in the algorithm's favour. A claim is broken only if it is broken however they go, so a tie that
another run happens to break otherwise is never a violation.

The judgement of one instance: run the algorithm, and put each result to the claim.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace

from cobra import Assignment, CobraError, InputError, Instance, OutsideModelError
from cobra.derived import rescored
from verify.algorithms.flows import is_feasible
from verify.algorithms.registry import Algorithm
from verify.checks.extensions import Extension
from verify.checks.measures import has_negative_scores
from verify.checks.validity import faults, in_papers_model
from verify.claims.claim import Claim, Declined, Reason, Rerun
from verify.claims.counterexample import Counterexample, OtherRun
from verify.claims.empty_cores import NON_EMPTY, empty_core
from verify.errors import UndecidedError
from verify.runner.attempts import Attempt, Plan, Stop
from verify.runner.hangs import Clock
from verify.runner.running import Runner

MAX_WAYS = 500  # for the other runs to go together
LATER_PLANS = Plan.sampling(range(6), bare=False), Plan(every=True, budget=20_000)


class FailedElsewhere(Exception):
    """The algorithm failed on another instance."""

    def __init__(self, instance: Instance, attempt: Attempt) -> None:
        self.instance, self.attempt = instance, attempt


@dataclass
class _Outcomes:
    """Those known so far for one instance, and the plans that may show more."""

    plans: list[Plan]
    attempts: list[Attempt] = field(default_factory=list)


class Reruns:
    def __init__(self, runner: Runner, first: Attempt, clock: Clock) -> None:
        self.runner, self.first, self.clock = runner, first, clock
        self.known: dict[object, _Outcomes] = {}
        self.unreached: str | None = None

    def broken(self, ask: Callable[[Rerun], Reason | None]) -> tuple[Reason, tuple[OtherRun, ...]] | None:
        """The reason and the other runs, if the claim is broken however those go."""
        found: tuple[Reason, tuple[OtherRun, ...]] | None = None
        for way in self._ways():
            try:
                reason = ask(way)
            finally:
                if way.stopped:  # even if the claim caught it
                    raise way.stopped
            if reason is None:
                return None
            # The way that gets furthest is the one that no tie-break explains.
            if found is None or len(way.taken) > len(found[1]):
                found = reason, way.others()
        if self.unreached:
            raise UndecidedError(f"the claim fails on the other runs that were tried, but {self.unreached}")
        return found

    def outcome(self, instance: Instance, position: int) -> Attempt | None:
        """The same choices come first, and all others are listed only if that is not enough."""
        replaying = Plan(Plan.replaying(self.first.choices).script, seed=self.first.seed or 0)
        known = self.known.setdefault(_key(instance), _Outcomes([replaying, *LATER_PLANS]))
        while position >= len(known.attempts) and known.plans:
            with self.clock.unalarmed():
                self._learn(instance, known)
        return known.attempts[position] if position < len(known.attempts) else None

    def _learn(self, instance: Instance, known: _Outcomes) -> None:
        if not (in_papers_model(instance) or is_feasible(instance)):
            raise Declined("another instance that the claim runs has no valid assignment")
        try:
            attempts = self.runner.run(instance, known.plans.pop(0))
        except OutsideModelError as refusal:
            raise Declined(str(refusal)) from refusal
        if attempts.unreached or not attempts.complete:
            self.unreached = attempts.unreached or "it has too many choices to try all"
        elif not self.runner.algorithm.takes_choices:
            known.plans.clear()
        for attempt in attempts.distinct:
            if not attempt.declined and (attempt.broken or faults(instance, attempt.assignment or {})):
                raise FailedElsewhere(instance, attempt)
            if all(attempt.outcome() != other.outcome() for other in known.attempts):
                known.attempts.append(attempt)

    def _ways(self) -> Iterator["_Way"]:
        """Depth first, so the run just before a failure is the first to go otherwise."""
        positions: list[int] = []
        for _ in range(MAX_WAYS):
            yield (way := _Way(self, positions))
            taken = list(way.taken)
            while taken and self.outcome(taken[-1][0], taken[-1][1] + 1) is None:
                taken.pop()
            if not taken:
                return
            positions = [position for _, position, _ in taken]
            positions[-1] += 1
        self.unreached = "they can go in too many ways to try all"


class _Way:
    """One way for the other runs to go."""

    def __init__(self, reruns: Reruns, positions: list[int]) -> None:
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
                raise InputError("the claim asks for other runs each time that it is called. It must not be random.")
        except Declined:
            raise
        except (FailedElsewhere, CobraError) as stop:
            self.stopped = stop
            raise Stop from stop
        self.taken.append((other, position, attempt))
        if attempt.declined:
            raise Declined(attempt.detail)
        return {paper.id: sorted((attempt.assignment or {})[paper.id]) for paper in other.papers}

    def others(self) -> tuple[OtherRun, ...]:
        return tuple(OtherRun(other, run.assignment, run.choices) for other, _, run in self.taken)


def _key(instance: Instance) -> object:
    counts = instance.reviews_per_paper, instance.max_load, instance.view.limits
    scores = tuple(side.tobytes() for side in instance.view.entries())
    return instance.agents, instance.papers, counts, scores, repr(instance.view.long_scores())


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
