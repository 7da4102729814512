"""One run of an algorithm on an instance: what the algorithm returned, or how it failed.

An algorithm makes each arbitrary decision by calling its choice hook, `choose`. A script is a choice hook that takes
given positions among the options. A run's outcome is its assignment, the claim that it broke, or that it declined.
"""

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
from verify.support.plugins import users_traceback

MAX_CHOICES_OF_A_HANG = 10_000
"""The most choices that are recorded for a run that hangs, since an endless loop can make millions."""


@dataclass(frozen=True)
class Plan:
    """How to make an algorithm's arbitrary choices: by one given sequence, at random, or in every possible way."""

    script: tuple[int, ...] = ()
    """For each of the run's first arbitrary decisions, the index of the option to take."""
    seeds: tuple[int, ...] = ()
    """Random seeds for breaking the algorithm's ties. The algorithm is run once with each seed."""
    varied: bool = False
    """Whether random choices may be biased, as in `varied_choices`, instead of uniform, as in `random_choices`."""
    hook: Choose = first_choice
    """The function that picks an option once the indexes in `script` have run out, if there are no `seeds`."""
    bare: bool = False
    """Whether to add a run that calls the algorithm as most users do, leaving it to break its own ties."""
    every: bool = False
    """Whether to run the algorithm under every possible sequence of choices."""
    budget: int | None = None
    """The number of runs and steps after which to stop trying every choice. None means no limit."""
    seconds: float | None = None
    """The number of seconds after which to stop trying every choice. None means no limit."""
    without: frozenset[Shortcut] = frozenset()
    """The optimisations, such as merging equal states, that must not be used when every choice is tried."""
    seed: int = 0
    """The seed for the global generators of `random` and NumPy. Each of `seeds`, if there are any, takes its place."""

    @classmethod
    def replaying(cls, choices: Choices, seed: int | None = None) -> "Plan":
        """Return the `Plan` that repeats a recorded run, from its choices and the seed of its global generators."""
        return cls(script=tuple(position for _, position in choices), bare=not choices, seed=seed or 0)

    @classmethod
    def sampling(cls, seeds: Sequence[int], *, bare: bool = True) -> "Plan":
        """Return a `Plan` that asks for one run for each seed, under random choices that may be biased."""
        return cls(seeds=tuple(seeds), varied=True, bare=bare)


@dataclass(frozen=True)
class Attempt:
    """The record of one run of an algorithm: the choices that it made, and its assignment or its failure."""

    choices: Choices
    assignment: Assignment | None = None
    broken: str | None = None
    """How the run failed, as the name of the claim that this breaks, such as `no-crash` or `no-hang`, or None."""
    detail: str = ""
    """What went wrong in the run, or why the algorithm declined the instance."""
    declined: bool = False
    """Whether the algorithm declined the instance by raising `OutsideModelError`."""
    seed: int | None = None
    """The seed of the global random generators if the run drew from them, and otherwise None."""

    def outcome(self) -> Hashable:
        """Return a value that is equal for two runs if they gave the same assignment, or failed in the same way."""
        if self.declined:
            return "declined"
        return self.broken or frozenset((p, tuple(sorted(r))) for p, r in (self.assignment or {}).items())


@dataclass
class Attempts:
    """The runs of an algorithm that were made on one instance: their number, and their distinct results."""

    distinct: list[Attempt] = field(default_factory=list)
    """For each distinct assignment or kind of failure, the first run that gave it."""
    runs: int = 0
    complete: bool = True
    """Whether all the requested runs were made before the limit on steps or on time was reached."""
    unreached: str | None = None
    """Why trying every choice may miss some of the algorithm's results, such as hidden randomness, or None."""
    outcomes: set[Hashable] = field(default_factory=set)

    def add(self, attempt: Attempt) -> None:
        """Count a run, and keep its record if no earlier run gave the same assignment or failed in the same way."""
        self.runs += 1
        if attempt.outcome() not in self.outcomes:
            self.outcomes.add(attempt.outcome())
            self.distinct.append(attempt)

    @property
    def broken(self) -> bool:
        """Whether the latest distinct result is a failure of the run itself, such as a crash or a hang."""
        return bool(self.distinct and self.distinct[-1].broken)


class Stop(BaseException):
    """Raised by a search to end a run early. It is not an `Exception`, so the algorithm is unlikely to catch it."""


class Watched(Script):
    """Makes an algorithm's choices from a given list, and reports each to a `Watch`, the monitor of the run.

    In this way the choices are known even if the run crashes.
    """

    def __init__(self, watch: Watch, positions: Sequence[int] = (), then: Choose = first_choice) -> None:
        super().__init__(positions, then)
        self.watch = watch

    def note(self, label: str, position: int) -> None:
        self.watch.note(len(self.record), position)
        super().note(label, position)


@dataclass(frozen=True)
class Trial:
    """Makes single runs of one algorithm on one instance, with hangs detected and random generators seeded."""

    algorithm: Algorithm
    instance: Instance
    watch: Watch
    randomness: Randomness = field(default_factory=Randomness)

    def run(self, script: Script, *, bare: bool = False, seed: int = 0) -> Attempt:
        """Run the algorithm once, with `script` making its choices and the global generators seeded with `seed`.

        With `bare`, `script` is not used, and each choice takes its first option, as it does by default for a user.
        """
        # Seeding can be skipped, as algorithms that use a solver are all built in, and draw no random numbers.
        if self.algorithm.uses_solver:
            return self._run(script, bare)
        self.watch.note_seed(seed := seed % SEEDS)
        with self.randomness.seeded(seed):
            attempt = self._run(script, bare)
        return replace(attempt, seed=seed) if self.randomness.used_seed else attempt

    def _run(self, script: Script, bare: bool) -> Attempt:
        """Call the algorithm, and record what it returns or raises. An error that is not its fault is raised again."""
        try:
            try:
                with self.watch:
                    returned = self.algorithm.function(self.instance, first_choice if bare else script)
            finally:
                # If a search raised an exception to end the run, raise it even if the algorithm caught it.
                if script.stopped:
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
            detail = f"the algorithm returned no assignment: {error}"
            return Attempt(tuple(script.record), broken="well-formed", detail=detail)

    def again(self, first: Attempt) -> Attempt:
        """Run the algorithm again from start to end, with the same choices as in the run `first`.

        If that run seemed to draw no randomness, this run gets a different seed, which must then make no difference.
        """
        script = Watched(self.watch, Plan.replaying(first.choices).script)
        return self.run(script, seed=SEEDS - 1 if first.seed is None else first.seed)

    def repeated(self, first: Attempt) -> Attempt:
        """Return the run `first` if repeating it gives the same result, and otherwise mark it as breaking `repeatable`.

        An algorithm with hidden randomness would make a verdict about "all choices" false.
        """
        if first.broken or self.randomness.unrepeatable:
            return first
        second = self.again(first)
        if self.randomness.unrepeatable or (second.outcome(), second.choices) == (first.outcome(), first.choices):
            return first
        ending = second.detail.partition("\n")[0] or f"the result was {second.assignment}"
        detail = f"the same choices and seed gave a different run, in which {ending}"
        remedy = "If the algorithm draws from a source that cannot be seeded, mark it @verify.randomised"
        return replace(first, broken="repeatable", detail=f"{detail}. {remedy}.", declined=False)

    def _is_refusal(self, error: BaseException) -> bool:
        """Whether an error that the algorithm raised should reach the caller, instead of counting as a crash."""
        if isinstance(error, OutsideModelError):
            return not in_papers_model(self.instance)
        # An algorithm that uses a solver raises `InputError` when the instance has no valid assignment.
        if isinstance(error, InputError):
            return self.algorithm.uses_solver
        return self.algorithm.built_in and isinstance(error, UndecidedError | HarnessError)


def _describe(error: BaseException) -> str:
    """Describe an algorithm's exception: its type, its message, where it was raised, and the user's traceback."""
    frame = traceback.extract_tb(error.__traceback__)[-1]
    place = f"in {Path(frame.filename).name}, line {frame.lineno}"
    return f"the algorithm raised {type(error).__name__}: {error} ({place}){users_traceback(error)}"
