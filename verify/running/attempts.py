"""One algorithm on one instance: what it returned, or how it failed, under a plan of choices."""

import traceback
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any

from cobra import Assignment, Choose, InputError, Instance, OutsideModelError, first_choice, random_choices
from cobra.assumptions import broken_assumptions
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.checks.validity import read_assignment
from verify.errors import BrokenClaimError, Deadline, HarnessError, UndecidedError
from verify.running.merging import endings
from verify.running.scripts import Choices, Script, all_scripts
from verify.running.watch import Hang, Watch


@dataclass(frozen=True)
class Plan:
    """Which choices to try: one script, one run for each seed, or all of them."""

    script: tuple[int, ...] = ()
    seeds: tuple[int, ...] = ()
    hook: Choose = first_choice
    """Makes the choices that come after the script."""
    every: bool = False
    budget: int | None = None
    """Stop trying every choice after this many runs and steps."""
    seconds: float | None = None
    """Or after this long."""

    @classmethod
    def replaying(cls, choices: Choices) -> "Plan":
        return cls(script=tuple(position for _, position in choices))


@dataclass(frozen=True)
class Attempt:
    choices: Choices
    assignment: Assignment | None = None
    broken: str | None = None
    """The claim that the run itself broke, such as `no-crash`."""
    detail: str = ""

    def outcome(self) -> Hashable:
        return self.broken or frozenset((p, tuple(sorted(r))) for p, r in (self.assignment or {}).items())


@dataclass
class Attempts:
    distinct: list[Attempt] = field(default_factory=list)
    runs: int = 0
    complete: bool = True
    """The plan was carried out in full."""


class _Merged(BaseException):
    """Ends a run that has reached a known state. Not an `Exception`, which the algorithm might catch."""


class _Spent(BaseException):
    """Ends an exploration whose budget is used up."""


def merge_point(choose: Choose, state: Hashable) -> None:
    """Tell a search that the rest of this run depends on `state` alone, so that equal runs are merged."""
    if isinstance(choose, _Exploring):
        choose.reach(state)


class _Watched(Script):
    def __init__(self, watch: Watch, positions: Sequence[int] = (), then: Choose = first_choice) -> None:
        super().__init__(positions, then)
        self.watch = watch

    def note(self, label: str, position: int) -> None:
        self.watch.note(len(self.record), position)
        super().note(label, position)


class _Exploration:
    """What the runs of one all-choices search share."""

    def __init__(self, watch: Watch, plan: Plan) -> None:
        self.watch, self.budget, self.deadline = watch, plan.budget, Deadline(plan.seconds)
        self.states: dict[Hashable, tuple[int, ...]] = {}
        self.endings: dict[Hashable, tuple[list[tuple[Choices, Run | Exception]], Iterator[Any]]] = {}

    def beat(self) -> None:
        self.watch.beat()
        if self.budget is not None:
            self.budget -= 1
        if (self.budget is not None and self.budget < 0) or not self.deadline.left():
            raise _Spent


class _Exploring(_Watched):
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

    def drive(self, procedure: Procedure, start: Run) -> Run:
        """Stand for a whole staged run with one fork over its distinct endings."""
        if not all(map(_is_shipped, procedure.stages)):  # others' stages may keep state that `Run.key` omits
            return [start, *procedure.steps(start, self)][-1]
        path = self._path()
        found, more = self.shared.endings.setdefault(path, ([], endings(procedure, start, self.shared.beat)))
        position = self.positions[len(path)] if len(path) < len(self.positions) else 0
        try:
            found.extend(islice(more, max(0, position + 2 - len(found))))  # one ahead, to know if this is the last
        except _Spent as stop:
            self.stopped = stop
            raise
        self.forks.append((position, len(found)))
        choices, end = found[position]
        for choice in choices:
            self.note(*choice)
        if isinstance(end, Exception):
            raise end
        return end


def _is_shipped(stage: Stage) -> bool:
    return str(getattr(stage, "func", stage).__module__).partition(".")[0] in ("cobra", "verify")


def attempt_all(algorithm: Algorithm, instance: Instance, plan: Plan, watch: Watch) -> Attempts:
    result, outcomes = Attempts(), set()
    shared = _Exploration(watch, plan)
    scripts: Iterator[Script]
    if plan.every:
        scripts = all_scripts(lambda positions: _Exploring(shared, positions))
    elif plan.seeds and algorithm.takes_choices:
        scripts = (_Watched(watch, plan.script, random_choices(seed)) for seed in plan.seeds)
    else:
        scripts = iter([_Watched(watch, plan.script, plan.hook)])
    for script in scripts:
        try:
            shared.beat()
            attempt = _attempt(algorithm, instance, script, watch)
        except _Merged:
            continue
        except _Spent:
            result.complete = False
            break
        result.runs += 1
        if not algorithm.built_in and not attempt.broken:
            attempt = _repeated(attempt, lambda again: _attempt(algorithm, instance, again, watch), watch)
        if attempt.outcome() not in outcomes:
            outcomes.add(attempt.outcome())
            result.distinct.append(attempt)
        if attempt.broken:
            break
    return result


def _repeated(first: Attempt, run: Callable[[Script], Attempt], watch: Watch) -> Attempt:
    """Run again with the same choices. Hidden randomness would make "all choices" a false claim."""
    script = _Watched(watch, Plan.replaying(first.choices).script)
    second = run(script)
    if (second.outcome(), second.choices) == (first.outcome(), first.choices):
        return first
    detail = f"the same choices gave another run, ending in {second.detail or second.assignment}"
    return replace(first, broken="repeatable", detail=f"{detail}. Draw all randomness through `choose`.")


def _attempt(algorithm: Algorithm, instance: Instance, script: Script, watch: Watch) -> Attempt:
    try:
        try:
            with watch:
                returned = algorithm.function(instance, script)
        finally:
            if script.stopped:  # even if the algorithm caught it
                raise script.stopped
    except (_Merged, _Spent, KeyboardInterrupt):
        raise
    except Hang:
        return Attempt(tuple(script.record), broken="no-hang", detail=watch.complaint())
    except BrokenClaimError as error:
        return Attempt(tuple(script.record), broken=error.claim, detail=str(error))
    except BaseException as error:
        if isinstance(error, MemoryError):
            raise UndecidedError(f"{algorithm.name} ran out of memory") from error
        if _is_refusal(algorithm, instance, error):
            raise
        return Attempt(tuple(script.record), broken="no-crash", detail=_describe(error))
    try:
        return Attempt(tuple(script.record), read_assignment(returned))
    except InputError as error:
        return Attempt(tuple(script.record), broken="well-formed", detail=f"it returned no assignment: {error}")


def _is_refusal(algorithm: Algorithm, instance: Instance, error: BaseException) -> bool:
    if isinstance(error, OutsideModelError):
        return any(broken_assumptions(instance))
    return algorithm.built_in and isinstance(error, InputError | UndecidedError | HarnessError)


def _describe(error: BaseException) -> str:
    frame = traceback.extract_tb(error.__traceback__)[-1]
    return f"it raised {type(error).__name__}: {error} (in {Path(frame.filename).name}, line {frame.lineno})"
