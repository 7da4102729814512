"""Carrying out a plan of choices, be it one script, some seeds or all that there are."""

import zlib
from collections.abc import Hashable, Iterator, Sequence
from itertools import islice

from cobra import Choose, Instance, random_choices
from cobra.derived import changed
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.errors import Shortcut, ShortcutError
from verify.runner.attempts import Attempts, Plan, Stop, Trial, Watched
from verify.runner.hangs import Watch
from verify.runner.hooks import Choices, Script, all_scripts, varied_choices
from verify.runner.merging import Ending, States, StatesWithoutCache, Stepper, endings
from verify.runner.randomness import DREW, Randomness
from verify.support.deadline import Deadline

MAX_OPTIONS = 10_000  # of one choice. More are a way to ask for a seed


class _Merged(Stop):
    """The run has reached a known state."""


class _Spent(Stop):
    """The exploration's budget is used up."""


def merge_point(choose: Choose, state: Hashable) -> None:
    """Tell a search that the rest of this run depends on `state` alone, so that equal runs are merged."""
    if isinstance(choose, _Exploring):
        choose.reach(state)


def attempt_all(algorithm: Algorithm, instance: Instance, plan: Plan, watch: Watch) -> Attempts:
    # Its own copy, so that an algorithm that changes the instance's tables cannot mislead the checks.
    trial = Trial(algorithm, changed(instance), watch, Randomness(algorithm.generators))
    result = _explore(trial, plan) if plan.every else _sample(trial, plan)
    if (
        plan.every and trial.randomness.drew and algorithm.built_in
    ):  # or another thread did, such as a Dask worker's own
        trial.randomness.drew = False
        result = _explore(trial, plan)
    if plan.bare and algorithm.takes_choices and not result.broken:
        result.add(trial.run(Script(), bare=True, seed=plan.seed))
    result.unreached = DREW if trial.randomness.drew else result.unreached
    return result


def _sample(trial: Trial, plan: Plan) -> Attempts:
    seeded, algorithm = varied_choices if plan.varied else random_choices, trial.algorithm
    result = Attempts()
    for seed, hook in ((seed, seeded(seed)) for seed in plan.seeds) if plan.seeds else [(plan.seed, plan.hook)]:
        attempt = trial.run(Watched(trial.watch, plan.script, hook), seed=seed)
        result.add(attempt if algorithm.built_in else trial.repeated(attempt))
        if result.broken or not (algorithm.takes_choices or trial.randomness.drew):
            break
    return result


def _explore(trial: Trial, plan: Plan) -> Attempts:
    """Merging only proposes choices. Each outcome that is judged is also that of a plain run."""
    result, shared = Attempts(), _Exploration(trial.watch, plan)
    for script in all_scripts(lambda positions: _Exploring(shared, positions)):
        try:
            shared.beat()
            attempt = trial.run(script, seed=plan.seed)
        except _Merged:
            continue
        except _Spent:
            result.complete = False
            return result
        if not shared.endings:
            attempt = attempt if trial.algorithm.uses_solver else trial.repeated(attempt)
        elif ((plain := trial.again(attempt)).outcome(), plain.choices) != (attempt.outcome(), attempt.choices):
            raise ShortcutError(shared.shortcut, "a run that is copied midway goes otherwise than a plain one")
        result.add(attempt)
        if (most := max((count for _, count in script.forks), default=0)) > MAX_OPTIONS:
            result.unreached = f"one of its choices has {most:,} options, which are too many to try all"
        if result.broken or result.unreached:
            return result
    if shared.endings:
        hook = random_choices(zlib.crc32(trial.instance.matrix.tobytes()))
        if trial.run(Watched(trial.watch, (), hook)).outcome() not in result.outcomes:
            raise ShortcutError(shared.shortcut, "a plain run had an outcome that the merged runs lack")
    return result


class _Exploration:
    """What the runs of one all-choices search share."""

    def __init__(self, watch: Watch, plan: Plan) -> None:
        self.watch, self.budget, self.deadline = watch, plan.budget, Deadline(plan.seconds)
        self.merges = "merging" not in plan.without
        self.shortcut: Shortcut = "merging" if "forgetting" in plan.without else "forgetting"
        self.states: dict[Hashable, tuple[int, ...]] = {}
        self.endings: dict[Hashable, tuple[list[tuple[Choices, Ending]], Iterator[tuple[Choices, Ending]]]] = {}

    def beat(self) -> None:
        self.watch.beat()
        if self.budget is not None:
            self.budget -= 1
        if (self.budget is not None and self.budget < 0) or not self.deadline.left():
            raise _Spent

    def search(self, procedure: Procedure, start: Run) -> Iterator[tuple[Choices, Ending]]:
        try:
            stepper = Stepper(procedure, start)
            states = (StatesWithoutCache if self.shortcut == "forgetting" else States)(stepper.snapshots)
            yield from endings(stepper, states, start, self.beat)
        except ShortcutError:
            raise
        except Exception as error:  # the steps' own errors are endings, so this one is the search's
            raise ShortcutError(self.shortcut, f"the search cannot read its Run ({error!r})") from error


class _Exploring(Watched):
    def __init__(self, shared: _Exploration, positions: Sequence[int]) -> None:
        super().__init__(shared.watch, positions)
        self.shared = shared
        self.passed: set[Hashable] = set()

    def _path(self) -> tuple[int, ...]:
        return tuple(position for position, _ in self.forks)

    def reach(self, state: Hashable) -> None:
        if state in self.passed:
            raise RuntimeError(f"the run came back to the state {state!r:.80}, so it may never end")
        self.passed.add(state)
        if self.shared.states.setdefault(state, self._path()) != self._path():
            self.stopped = _Merged()
            raise self.stopped

    @property
    def drive(self) -> object:
        return self._drive if self.shared.merges else None

    def _drive(self, procedure: Procedure, start: Run) -> Run:
        """Stand for a whole staged run with one fork over its distinct endings."""
        if not all(map(_is_shipped, procedure.stages)):  # others' modules are not watched for state
            return procedure.finish(start, self)
        path = self._path()
        found, more = self.shared.endings.setdefault(path, ([], self.shared.search(procedure, start)))
        position = self.positions[len(path)] if len(path) < len(self.positions) else 0
        try:
            found.extend(islice(more, max(0, position + 2 - len(found))))  # one ahead, to know if this is the last
        except (_Spent, ShortcutError) as stop:
            self.stopped = stop
            raise
        self.forks.append((position, len(found)))
        choices, end = found[position]
        for choice in choices:
            self.note(*choice)
        if isinstance(end, BaseException):
            raise end
        return end


def _is_shipped(stage: Stage) -> bool:
    return str(getattr(stage, "func", stage).__module__).partition(".")[0] in ("cobra", "verify")
