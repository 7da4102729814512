"""Choice hooks that follow a script, and the enumeration of all scripts.

Watching each step that a public function takes.
"""

import copy
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from random import Random
from typing import TypeVar

from cobra import Choose, Instance, first_choice, random_choices
from cobra.choices import listed
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.errors import BrokenClaimError, ShortcutError, UndecidedError

T = TypeVar("T")
MAX_COMPARED = 100  # options
Choices = tuple[tuple[str, int], ...]
"""The label and the position of each option taken. A lone option is no choice, and is left out."""


class Script:
    """Takes the given positions, wrapping round so that any script fits, and then asks `then`."""

    def __init__(self, positions: Sequence[int] = (), then: Choose = first_choice) -> None:
        self.positions, self.then = positions, then
        self.forks: list[tuple[int, int]] = []  # the position taken, and how many there were
        self.stopped: BaseException | None = None  # what a search raised to end the run
        self.record: list[tuple[str, int]] = []

    def __call__(self, label: str, options: Sequence[T], /) -> T:
        options = listed(options)
        count = len(options)
        if count == 1:
            return options[0]
        if not count:
            raise LookupError(f"there is no option for the choice {label!r}")
        depth = len(self.forks)
        if depth < len(self.positions):
            position = self.positions[depth] % count
        else:
            position = _position(self.then(label, options), options)
        self.forks.append((position, count))
        self.note(str(label), position)
        return options[position]

    def note(self, label: str, position: int) -> None:
        self.record.append((label, position))


def _position(picked: T, options: Sequence[T]) -> int:
    """By identity first, as options may be equal, or be arrays. A range finds its own at once."""
    if not isinstance(options, range):
        for at, option in enumerate(options):
            if option is picked:
                return at
    return options.index(picked)


def all_scripts(make: Callable[[list[int]], Script] = Script) -> Iterator[Script]:
    """Depth first over a deterministic program's choices. Run it with each script before taking the next."""
    positions: list[int] = []
    while True:
        script = make(positions)
        yield script
        forks = script.forks
        while forks and forks[-1][0] + 1 == forks[-1][1]:
            forks.pop()
        if not forks:
            return
        positions = [position for position, _ in forks]
        positions[-1] += 1


def varied_choices(seed: int) -> Choose:
    """Uniform for an even seed. For an odd one, each kind of choice may have a habit.

    Uniform choices mix everyone's turns and tastes, so they seldom let one group finish first, or leave one agent out.
    """
    uniform, rng = random_choices(seed), Random(f"habits {seed}")
    habits: dict[str, str] = {}
    liking: dict[object, float] = defaultdict(rng.random)

    def choose(label: str, options: Sequence[T], /) -> T:
        if (kind := str(label)) not in habits:
            habits[kind] = rng.choice(("first", "first", "last", "favourite", "favourite", "uniform", "uniform"))
        if habits[kind] in ("first", "last"):
            return options[0 if habits[kind] == "first" else -1]
        if habits[kind] == "favourite" and len(options) <= MAX_COMPARED and isinstance(options[0], int | str):
            return max(options, key=lambda option: liking[repr(option)])
        return uniform(label, options)

    return choose if seed % 2 else uniform


Observer = Callable[[Stage, Run, bool, bool], None]
"""Sees a stage, the run after one of its steps, whether that step ended the stage, and whether it ended the run."""


def with_step(procedure: Procedure, step: Callable[[Run, Choose], None]) -> Procedure:
    """The same stages and the same loop, which calls this for each step."""
    other = copy.copy(procedure)
    object.__setattr__(other, "step", step)
    return other


class Observing:
    """A hook that chooses as `choose` does, and shows each step to the observer."""

    def __init__(self, choose: Choose, observer: Observer) -> None:
        self.choose, self.observer = choose, observer

    def __call__(self, label: str, options: Sequence[T], /) -> T:
        return self.choose(label, options)

    def drive(self, procedure: Procedure, run: Run) -> Run:
        observed = with_step(procedure, partial(observed_step, procedure, self.observer))
        drive = getattr(self.choose, "drive", None)
        end: Run = drive(observed, run) if drive else observed.finish(run, self.choose)
        return end


def observed_step(procedure: Procedure, observer: Observer, run: Run, choose: Choose) -> None:
    stage = run.stage
    procedure.step(run, choose)
    observer(procedure.stages[stage], run, run.stage != stage, procedure.is_done(run))


def observed(algorithm: Algorithm, instance: Instance, choose: Choose, observer: Observer) -> object:
    """What the algorithm returns. An error is its own only if a plain run raises too."""
    try:
        return algorithm.function(instance, Observing(choose, observer))
    except (BrokenClaimError, ShortcutError, UndecidedError):
        raise
    except Exception as error:
        algorithm.function(instance, Script([position for _, position in getattr(choose, "record", ())]))
        raise UndecidedError(f"the steps of {algorithm.name} cannot be watched ({error!r})") from error
