"""Watching each step that a public function takes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from cobra import Choose
from cobra.run import Procedure, Run, Stage

T = TypeVar("T")
Observer = Callable[[Stage, Run, bool, bool], None]
"""Sees a stage, the run after one of its steps, whether that step ended the stage, and whether it ended the run."""


class Observing:
    """A hook that chooses as `choose` does, and shows each step to the observer."""

    def __init__(self, choose: Choose, observer: Observer) -> None:
        self.choose, self.observer = choose, observer

    def __call__(self, label: str, options: Sequence[T], /) -> T:
        return self.choose(label, options)

    def drive(self, procedure: Procedure, run: Run) -> Run:
        last = len(procedure.stages) - 1
        stages = (partial(_step, self.observer, stage, at == last) for at, stage in enumerate(procedure.stages))
        observed = replace(procedure, stages=tuple(stages))
        if drive := getattr(self.choose, "drive", None):
            end: Run = drive(observed, run)
            return end
        return [run, *observed.steps(run, self.choose)][-1]


def _step(observer: Observer, stage: Stage, is_last: bool, run: Run, choose: Choose) -> bool:
    goes_on = stage(run, choose)
    observer(stage, run, not goes_on, is_last and not goes_on)
    return goes_on
