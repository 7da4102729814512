"""Ways to make an algorithm's arbitrary decisions: as recorded, at random, or while reporting each step.

A choice hook is the function `choose(label, options)` through which an algorithm makes each arbitrary decision. A
procedure is an algorithm made of stages, as CoBRA is, which can be run one step at a time.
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
MAX_COMPARED = 100
"""The most options among which `varied_choices` may keep picking the same favourites throughout a run.

Among more options than this, it picks uniformly at random instead.
"""
Choices = tuple[tuple[str, int], ...]
"""The arbitrary decisions of a run, each as its label and the index of the option taken.

Decisions that had only one option are left out.
"""


Observer = Callable[[Stage, Run, bool, bool], None]
"""A function that is called after each step of a run of CoBRA.

It receives the stage of CoBRA that took the step, the run, whether the step ended that stage, and whether it ended the
run.
"""


class Script:
    """Makes and records an algorithm's arbitrary decisions: first by the indexes in `positions`, then by `then`.

    An index past the last option wraps round, so that any list of indexes fits any run.
    """

    def __init__(self, positions: Sequence[int] = (), then: Choose = first_choice) -> None:
        self.positions, self.then = positions, then
        self.forks: list[tuple[int, int]] = []
        """For each choice so far, the index of the option taken and the number of options."""
        self.stopped: BaseException | None = None
        """The exception that a search raised to end this run early, if it did."""
        self.record: list[tuple[str, int]] = []
        """For each choice so far, its label and the index of the option taken."""

    def __call__(self, label: str, options: Sequence[T], /) -> T:
        options = listed(options)
        count = len(options)
        if count == 1:
            return options[0]
        if not count:
            raise LookupError(f"the choice hook was given no options for the choice {label!r}")
        depth = len(self.forks)
        if depth < len(self.positions):
            position = self.positions[depth] % count
        else:
            position = _position(self.then(label, options), options)
        self.forks.append((position, count))
        self.note(str(label), position)
        return options[position]

    def note(self, label: str, position: int) -> None:
        """Record that the choice with this label took the option with index `position`."""
        self.record.append((label, position))


def _position(picked: T, options: Sequence[T]) -> int:
    """Return the index of `picked` in `options`. Identity is tried first, as options may be equal or be arrays."""
    if not isinstance(options, range):  # A range may be huge, and its `index` needs no search.
        for at, option in enumerate(options):
            if option is picked:
                return at
    return options.index(picked)


def all_scripts(make: Callable[[list[int]], Script] = Script) -> Iterator[Script]:
    """Yield a `Script`, which dictates a run's choices, for every sequence of choices that a program can make.

    The program must be deterministic. The caller must run it with each script before taking the next, which is worked
    out from that run's choices, depth first.
    """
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
    """Return a function that makes an algorithm's choices at random: uniformly for an even seed, else with biases.

    For an odd seed, each kind of choice may get a habit: to take always the first option, always the last, or always
    the same favourites. Uniform choices alone seldom reach the runs in which one group of authors finishes first, or
    one agent is always passed over.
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


def with_step(procedure: Procedure, step: Callable[[Run, Choose], None]) -> Procedure:
    """Return a copy of a `Procedure`, which is CoBRA's list of stages, that calls `step` to take each step."""
    other = copy.copy(procedure)
    object.__setattr__(other, "step", step)
    return other


class Observing:
    """Makes an algorithm's choices as `choose` does, and also calls `observer` after each step of CoBRA's stages."""

    def __init__(self, choose: Choose, observer: Observer) -> None:
        self.choose, self.observer = choose, observer

    def __call__(self, label: str, options: Sequence[T], /) -> T:
        return self.choose(label, options)

    def drive(self, procedure: Procedure, run: Run) -> Run:
        """Finish the run, calling the observer after each step.

        CoBRA calls this in place of its loop over its stages.
        """
        observed = with_step(procedure, partial(observed_step, procedure, self.observer))
        drive = getattr(self.choose, "drive", None)
        end: Run = drive(observed, run) if drive else observed.finish(run, self.choose)
        return end


def observed_step(procedure: Procedure, observer: Observer, run: Run, choose: Choose) -> None:
    """Take one step of CoBRA's current stage, and then pass the updated run to the callback `observer`."""
    stage = run.stage
    procedure.step(run, choose)
    observer(procedure.stages[stage], run, run.stage != stage, procedure.is_done(run))


def observed(algorithm: Algorithm, instance: Instance, choose: Choose, observer: Observer) -> object:
    """Run the algorithm, calling `observer` after each step of CoBRA's stages, and return the algorithm's result.

    An exception is blamed on the algorithm only if an unobserved run raises too. Otherwise this raises
    `UndecidedError`.
    """
    try:
        return algorithm.function(instance, Observing(choose, observer))
    except (BrokenClaimError, ShortcutError, UndecidedError):
        raise
    except Exception as error:
        algorithm.function(instance, Script([position for _, position in getattr(choose, "record", ())]))
        raise UndecidedError(f"the steps of {algorithm.name} cannot be watched ({error!r})") from error
