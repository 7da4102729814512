"""One run of an algorithm on an instance: what it returned, or how it failed."""

import traceback
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from cobra import Assignment, Choose, InputError, Instance, OutsideModelError, first_choice
from verify.algorithms.registry import Algorithm
from verify.checks.validity import in_papers_model, read_assignment
from verify.errors import BrokenClaimError, HarnessError, Shortcut, ShortcutError, UndecidedError
from verify.runner.hangs import Hang, Watch
from verify.runner.hooks import Choices, Script
from verify.runner.randomness import SEEDS, Randomness
from verify.support.plugins import their_traceback

MAX_CHOICES_OF_A_HANG = 10_000  # a loop can make millions


@dataclass(frozen=True)
class Plan:
    """Which choices to try: one script, one run for each seed, or all of them."""

    script: tuple[int, ...] = ()
    seeds: tuple[int, ...] = ()
    varied: bool = False
    """The seeds are for `varied_choices`, not `random_choices`."""
    hook: Choose = first_choice
    """Makes the choices that come after the script."""
    bare: bool = False
    """Also call it as most users do, with no hook of ours."""
    every: bool = False
    budget: int | None = None
    """Stop trying every choice after this many runs and steps."""
    seconds: float | None = None
    """Or after this long."""
    without: frozenset[Shortcut] = frozenset()
    seed: int = 0
    """For the global generators of `random` and NumPy, unless there are `seeds`."""

    @classmethod
    def replaying(cls, choices: Choices, seed: int | None = None) -> "Plan":
        return cls(script=tuple(position for _, position in choices), bare=not choices, seed=seed or 0)

    @classmethod
    def sampling(cls, seeds: Sequence[int], *, bare: bool = True) -> "Plan":
        return cls(seeds=tuple(seeds), varied=True, bare=bare)


@dataclass(frozen=True)
class Attempt:
    choices: Choices
    assignment: Assignment | None = None
    broken: str | None = None
    """The claim that the run itself broke, such as `no-crash`."""
    detail: str = ""
    declined: bool = False
    """It raised `OutsideModelError`, and `detail` is its reason."""
    seed: int | None = None
    """That of the global generators, if it drew from them."""

    def outcome(self) -> Hashable:
        if self.declined:
            return "declined"
        return self.broken or frozenset((p, tuple(sorted(r))) for p, r in (self.assignment or {}).items())


@dataclass
class Attempts:
    distinct: list[Attempt] = field(default_factory=list)
    runs: int = 0
    complete: bool = True
    """The plan was carried out in full."""
    unreached: str | None = None
    """Why it may have outcomes that no plan can list."""
    outcomes: set[Hashable] = field(default_factory=set)

    def add(self, attempt: Attempt) -> None:
        self.runs += 1
        if attempt.outcome() not in self.outcomes:
            self.outcomes.add(attempt.outcome())
            self.distinct.append(attempt)

    @property
    def broken(self) -> bool:
        return bool(self.distinct and self.distinct[-1].broken)


class Stop(BaseException):
    """Ends a run for a search's own reasons. Not an `Exception`, which the algorithm might catch."""


class Watched(Script):
    def __init__(self, watch: Watch, positions: Sequence[int] = (), then: Choose = first_choice) -> None:
        super().__init__(positions, then)
        self.watch = watch

    def note(self, label: str, position: int) -> None:
        self.watch.note(len(self.record), position)
        super().note(label, position)


@dataclass(frozen=True)
class Trial:
    """An algorithm on one instance."""

    algorithm: Algorithm
    instance: Instance
    watch: Watch
    randomness: Randomness = field(default_factory=Randomness)

    def run(self, script: Script, *, bare: bool = False, seed: int = 0) -> Attempt:
        if self.algorithm.uses_solver:  # these are ours, and draw nothing
            return self._run(script, bare)
        self.watch.note_seed(seed := seed % SEEDS)
        with self.randomness.seeded(seed):
            attempt = self._run(script, bare)
        return replace(attempt, seed=seed) if self.randomness.used_seed else attempt

    def _run(self, script: Script, bare: bool) -> Attempt:
        try:
            try:
                with self.watch:
                    returned = self.algorithm.function(self.instance, first_choice if bare else script)
            finally:
                if script.stopped:  # even if the algorithm caught it
                    raise script.stopped
        except (Stop, ShortcutError, KeyboardInterrupt):
            raise
        except Hang:
            choices = tuple(script.record[:MAX_CHOICES_OF_A_HANG])
            return Attempt(choices, broken="no-hang", detail=self.watch.complaint())
        except BrokenClaimError as error:
            return Attempt(tuple(script.record), broken=error.claim, detail=str(error))
        except BaseException as error:
            if isinstance(error, MemoryError):
                raise UndecidedError(f"{self.algorithm.name} ran out of memory") from error
            if isinstance(error, OutsideModelError) and not self.algorithm.built_in:
                return Attempt(tuple(script.record), detail=str(error), declined=True)
            if self._is_refusal(error):
                raise
            return Attempt(tuple(script.record), broken="no-crash", detail=_describe(error))
        try:
            return Attempt(tuple(script.record), read_assignment(returned, self.instance))
        except InputError as error:
            return Attempt(tuple(script.record), broken="well-formed", detail=f"it returned no assignment: {error}")

    def again(self, first: Attempt) -> Attempt:
        """A plain run with the same choices. If it seemed not to draw, another seed must make no difference."""
        script = Watched(self.watch, Plan.replaying(first.choices).script)
        return self.run(script, seed=SEEDS - 1 if first.seed is None else first.seed)

    def repeated(self, first: Attempt) -> Attempt:
        """The attempt, if it can be repeated. Hidden randomness would make "all choices" a false claim."""
        if first.broken or self.randomness.unrepeatable:
            return first
        second = self.again(first)
        if self.randomness.unrepeatable or (second.outcome(), second.choices) == (first.outcome(), first.choices):
            return first
        ending = second.detail.partition("\n")[0] or f"it gave {second.assignment}"
        detail = f"the same choices and seed gave another run, where {ending}"
        remedy = "If it draws from a source that cannot be seeded, mark it @verify.randomised"
        return replace(first, broken="repeatable", detail=f"{detail}. {remedy}.", declined=False)

    def _is_refusal(self, error: BaseException) -> bool:
        if isinstance(error, OutsideModelError):
            return not in_papers_model(self.instance)
        if isinstance(error, InputError):  # as when no assignment is valid
            return self.algorithm.uses_solver
        return self.algorithm.built_in and isinstance(error, UndecidedError | HarnessError)


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {Path(frame.filename).name}, line {frame.lineno}"
    return f"it raised {type(error).__name__}: {error} ({place}){their_traceback(error)}"
