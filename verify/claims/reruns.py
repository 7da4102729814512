"""The `run` that a claim is given, and how the choices of those runs are made.

They are made in the algorithm's favour. A claim is broken only if it is broken however they go, so a tie that
another run happens to break otherwise is never a violation.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from cobra import Assignment, CobraError, InputError, Instance, OutsideModelError
from verify.algorithms.flows import is_feasible
from verify.checks.papers_model import in_papers_model
from verify.checks.validity import faults
from verify.claims.claim import Declined, Reason, Rerun
from verify.claims.counterexample import OtherRun
from verify.errors import UndecidedError
from verify.running.attempts import Attempt, Plan, Stop
from verify.running.runner import Runner
from verify.running.watch import Clock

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
