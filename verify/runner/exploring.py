"""Running an algorithm under the choices that a plan names: one script, random choices, or all choices.

Trying all choices uses two shortcuts. "Merging" continues only once from each state that several runs reach.
"Forgetting" merges more, by leaving CoBRA's cache of each paper's best free reviewer out of the state.
"""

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
from verify.runner.randomness import DREW_RANDOMNESS, Randomness
from verify.support.deadline import Deadline

MAX_OPTIONS = 10_000
"""The most options of one choice that are all tried. An algorithm that offers more is in effect asking for a seed."""


class _Merged(Stop):
    """Stops a run that has reached a state from which another run has already continued."""


class _BudgetSpent(Stop):
    """Stops a run because the search over all choices has used up its budget of steps or its time."""


def merge_point(choose: Choose, state: Hashable) -> None:
    """Tell a search over all choices that the rest of this run depends only on `state`.

    Call this inside your algorithm where different choices can lead to the same state. `exhaust` then continues from
    each state only once, which can save most of its runs. Under any other choice hook the call does nothing.

    Parameters:
        choose: The choice hook that your algorithm was given.
        state: A hashable value that determines the rest of the run and its result, on this instance. The harness trusts
            this: if the value leaves out something that matters, outcomes are missed and a verdict of "holds" may be
            false.

    Returns:
        None. If another run has already continued from the state, the search ends this run instead.

    Raises:
        RuntimeError: The same run has passed this state before, so it may never end. The search reports a crash.

    Example:
        >>> import cobra, verify
        >>> def algorithm(instance, choose):
        ...     heads = 0
        ...     for toss in range(20):  # About a million sequences of choices, but only 230 states.
        ...         heads += choose("coin", [0, 1])
        ...         verify.merge_point(choose, (toss, heads))
        ...     return cobra.assign(instance)
        >>> verify.exhaust(algorithm, agents=2, papers_each=1, reviews=1, max_load=1).verdict
        'holds'
    """
    if isinstance(choose, _ExploringScript):
        choose.reach(state)


def attempt_all(algorithm: Algorithm, instance: Instance, plan: Plan, watch: Watch) -> Attempts:
    # The algorithm gets a copy of the instance, so that it cannot mislead the checks by changing the instance's tables.
    """Run the algorithm on the instance, in this process, under the choices that the plan names."""
    trial = Trial(algorithm, changed(instance), watch, Randomness(algorithm.generators))
    result = _explore(trial, plan) if plan.every else _sample(trial, plan)
    # A built-in algorithm should draw no randomness, so the draw may have been another thread's. Try once more.
    if plan.every and trial.randomness.drew and algorithm.built_in:
        trial.randomness.drew = False
        result = _explore(trial, plan)
    if plan.bare and algorithm.takes_choices and not result.broken:
        result.add(trial.run(Script(), bare=True, seed=plan.seed))
    if trial.randomness.drew:
        result.unreached = DREW_RANDOMNESS
    return result


def _sample(trial: Trial, plan: Plan) -> Attempts:
    """Make one run for each of the plan's seeds, or a single run if it has none. Stop at the first run that fails."""
    seeded, algorithm = varied_choices if plan.varied else random_choices, trial.algorithm
    result = Attempts()
    for seed in plan.seeds or [plan.seed]:
        hook = seeded(seed) if plan.seeds else plan.hook
        attempt = trial.run(Watched(trial.watch, plan.script, hook), seed=seed)
        result.add(attempt if algorithm.built_in else trial.repeated(attempt))
        if result.broken or not (algorithm.takes_choices or trial.randomness.drew):
            break
    return result


def _explore(trial: Trial, plan: Plan) -> Attempts:
    """Run the algorithm under every sequence of choices, until a run fails or the plan's budget is spent.

    When a procedure's states are merged, each outcome is confirmed by a plain run with the same choices, and one plain
    random run must give an outcome that was found. If either check fails, this raises `ShortcutError`.
    """
    result, shared = Attempts(), _Exploration(trial.watch, plan)
    for script in all_scripts(lambda positions: _ExploringScript(shared, positions)):
        try:
            shared.beat()
            attempt = trial.run(script, seed=plan.seed)
        except _Merged:
            continue
        except _BudgetSpent:
            result.complete = False
            return result
        if not shared.endings:
            attempt = attempt if trial.algorithm.uses_solver else trial.repeated(attempt)
        elif ((plain := trial.again(attempt)).outcome(), plain.choices) != (attempt.outcome(), attempt.choices):
            raise ShortcutError(shared.shortcut, "resuming the algorithm from a snapshot changed its result")
        result.add(attempt)
        if (most := max((count for _, count in script.forks), default=0)) > MAX_OPTIONS:
            result.unreached = f"one of the algorithm's choices has {most:,} options, which are too many to try all"
        if result.broken or result.unreached:
            return result
    if shared.endings:
        hook = random_choices(zlib.crc32(trial.instance.matrix.tobytes()))
        if trial.run(Watched(trial.watch, (), hook)).outcome() not in result.outcomes:
            raise ShortcutError(
                shared.shortcut, "a plain run had an outcome that was missed when equal states were merged"
            )
    return result


class _Exploration:
    """The budget and the visited states that all runs share in one search over every choice."""

    def __init__(self, watch: Watch, plan: Plan) -> None:
        self.watch, self.budget, self.deadline = watch, plan.budget, Deadline(plan.seconds)
        self.merges = "merging" not in plan.without
        self.shortcut: Shortcut = "merging" if "forgetting" in plan.without else "forgetting"
        """The shortcut to give up first if a check of the merged runs fails."""
        self.states: dict[Hashable, tuple[int, ...]] = {}
        """For each state given to `merge_point`, the positions chosen by the first run that reached it."""
        self.endings: dict[Hashable, tuple[list[tuple[Choices, Ending]], Iterator[tuple[Choices, Ending]]]] = {}
        """For each path of choices to a procedure: the endings found so far, and an iterator over the rest."""

    def beat(self) -> None:
        """Count one run or step against the budget, and raise `_BudgetSpent` if the budget or the time is used up."""
        self.watch.beat()
        if self.budget is not None:
            self.budget -= 1
        if (self.budget is not None and self.budget < 0) or not self.deadline.left():
            raise _BudgetSpent

    def search(self, procedure: Procedure, start: Run) -> Iterator[tuple[Choices, Ending]]:
        """Yield each distinct ending of the procedure from the run `start`, with choices that lead to that ending."""
        try:
            stepper = Stepper(procedure, start)
            states = (StatesWithoutCache if self.shortcut == "forgetting" else States)(stepper.snapshots)
            yield from endings(stepper, states, start, self.beat)
        except ShortcutError:
            raise
        except Exception as error:  # An error in a step is yielded as an ending, so this error is the search's own.
            raise ShortcutError(self.shortcut, f"the search cannot read the algorithm's Run ({error!r})") from error


class _ExploringScript(Watched):
    """The choice hook of one run in a search over every choice. It merges runs that reach the same state."""

    def __init__(self, shared: _Exploration, positions: Sequence[int]) -> None:
        super().__init__(shared.watch, positions)
        self.shared = shared
        self.passed: set[Hashable] = set()

    def _path(self) -> tuple[int, ...]:
        """Return the positions of the options that this run has taken so far."""
        return tuple(position for position, _ in self.forks)

    def reach(self, state: Hashable) -> None:
        """Note that the run is at a merge point, and stop it if a run with other choices reached this state first."""
        if state in self.passed:
            raise RuntimeError(f"the run came back to the state {state!r:.80}, so it may never end")
        self.passed.add(state)
        if self.shared.states.setdefault(state, self._path()) != self._path():
            self.stopped = _Merged()
            raise self.stopped

    @property
    def drive(self) -> object:
        """The function that a procedure calls in place of its own loop, or None if merging is switched off."""
        return self._drive if self.shared.merges else None

    def _drive(self, procedure: Procedure, start: Run) -> Run:
        """Replace a whole run of the procedure by one choice among its distinct endings, and return the ending."""
        if not all(map(_is_shipped, procedure.stages)):  # State in a user's own module would go unnoticed.
            return procedure.finish(start, self)
        path = self._path()
        found, more = self.shared.endings.setdefault(path, ([], self.shared.search(procedure, start)))
        position = self.positions[len(path)] if len(path) < len(self.positions) else 0
        try:
            # Find one more ending than is needed, so that `all_scripts` knows whether this ending is the last.
            found.extend(islice(more, max(0, position + 2 - len(found))))
        except (_BudgetSpent, ShortcutError) as stop:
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
    """Whether the stage is defined in `cobra` or `verify`, and not in a user's code."""
    return str(getattr(stage, "func", stage).__module__).partition(".")[0] in ("cobra", "verify")
