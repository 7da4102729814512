"""Watching each step that a public function takes."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from cobra import Choose, Instance
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.errors import BrokenClaimError, ShortcutError, UndecidedError
from verify.running.scripts import Script

T = TypeVar("T")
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
