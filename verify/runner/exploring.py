"""Running an algorithm under one given sequence of its arbitrary choices, under random choices, or under all.

Trying all choices saves work in two ways. "Merging" continues only once from each state that several runs reach.
"Forgetting" merges more runs, by leaving out of the state CoBRA's cache of each paper's best available reviewer.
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
"""The most options that one choice of an algorithm may have, if the search is to try them all.

A choice among more, such as `range(2**32)`, is in effect a request for a random seed.
"""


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
    """Run the algorithm on the instance, in this process, under the given, random or exhaustive choices of `plan`."""
    trial = Trial(algorithm, changed(instance), watch, Randomness(algorithm.generators))
    result = _explore(trial, plan) if plan.every else _sample(trial, plan)
    # A random draw was noticed, but built-in algorithms should make none. Another thread may have made it, so retry.
    if plan.every and trial.randomness.drew and algorithm.built_in:
        trial.randomness.drew = False
        result = _explore(trial, plan)
    if plan.bare and algorithm.takes_choices and not result.broken:
        result.add(trial.run(Script(), bare=True, seed=plan.seed))
    if trial.randomness.drew:
        result.unreached = DREW_RANDOMNESS
    return result


def _sample(trial: Trial, plan: Plan) -> Attempts:
    """Run the algorithm once for each random seed in the plan, or just once if the plan has no seeds.

    Stop early if a run crashes, hangs or is otherwise at fault, or if further seeds could not change the result.
    """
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
    """Run the algorithm under every sequence of choices, until a run fails or `plan` allows no more steps or time.

    Runs of CoBRA that reach the same state are merged, and continued only once. Each result is then confirmed by an
    ordinary run with the same choices, and one ordinary random run must give a result that was found. If either check
    fails, this raises `ShortcutError`.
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
                shared.shortcut,
                "an ordinary run gave an assignment that was missed by merging equal runs, "
                "that is, by continuing only one of the runs that reach the same state",
            )
    return result


class _Exploration:
    """The limits on work and the visited states that all runs share, in one search over an algorithm's choices."""

    def __init__(self, watch: Watch, plan: Plan) -> None:
        self.watch, self.budget, self.deadline = watch, plan.budget, Deadline(plan.seconds)
        self.merges = "merging" not in plan.without
        self.shortcut: Shortcut = "merging" if "forgetting" in plan.without else "forgetting"
        """Which optimisation to switch off if treating runs in the same state as one gives a wrong result.

        "forgetting" compares runs without CoBRA's cache of best reviewers, and is switched off first. "merging" is
        any treatment of equal runs as one.
        """
        self.states: dict[Hashable, tuple[int, ...]] = {}
        """For each state given to `merge_point`, the indexes of the options taken by the first run that reached it."""
        self.endings: dict[Hashable, tuple[list[tuple[Choices, Ending]], Iterator[tuple[Choices, Ending]]]] = {}
        """The results of running CoBRA's stages under every choice, kept so that they are worked out only once.

        The key is the choices that the algorithm made before it started those stages. The value is a list of the
        finished or crashed runs found so far, and an iterator over the rest.
        """

    def beat(self) -> None:
        """Count one run or step against the budget, and raise `_BudgetSpent` if the budget or the time is used up."""
        self.watch.beat()
        if self.budget is not None:
            self.budget -= 1
        if (self.budget is not None and self.budget < 0) or not self.deadline.left():
            raise _BudgetSpent

    def search(self, procedure: Procedure, start: Run) -> Iterator[tuple[Choices, Ending]]:
        """Yield each distinct way in which CoBRA can finish or crash from `start`, with choices that lead there."""
        try:
            stepper = Stepper(procedure, start)
            states = (StatesWithoutCache if self.shortcut == "forgetting" else States)(stepper.snapshots)
            yield from endings(stepper, states, start, self.beat)
        except ShortcutError:
            raise
        except Exception as error:
            # An exception inside a step of the algorithm is yielded as a result, and never gets here. So this one arose
            # in the search's own handling of the algorithm's `Run`.
            raise ShortcutError(self.shortcut, f"the search cannot read the algorithm's Run ({error!r})") from error


class _ExploringScript(Watched):
    """Makes the choices of one run in a search over every choice, and merges runs that reach the same state."""

    def __init__(self, shared: _Exploration, positions: Sequence[int]) -> None:
        super().__init__(shared.watch, positions)
        self.shared = shared
        self.passed: set[Hashable] = set()

    def _path(self) -> tuple[int, ...]:
        """Return the index of the option that this run has taken at each choice so far."""
        return tuple(position for position, _ in self.forks)

    def reach(self, state: Hashable) -> None:
        """Record a state given to `merge_point`, and stop this run if one with other choices got there first."""
        if state in self.passed:
            raise RuntimeError(f"the run came back to the state {state!r:.80}, so it may never end")
        self.passed.add(state)
        if self.shared.states.setdefault(state, self._path()) != self._path():
            self.stopped = _Merged()
            raise self.stopped

    @property
    def drive(self) -> object:
        """The function that CoBRA calls in place of its main loop, or None if equal states are not to be merged."""
        return self._drive if self.shared.merges else None

    def _drive(self, procedure: Procedure, start: Run) -> Run:
        """Replace CoBRA's main loop: return one of the distinct ends of the run `start`, or raise its error.

        Picking among these runs is recorded as one more choice of the algorithm. So a search that tries every choice
        gets each of them once.
        """
        # Run a user's own stages in the ordinary way. They may keep state in their module's globals, so two runs that
        # look equal could continue differently.
        if not all(map(_is_shipped, procedure.stages)):
            return procedure.finish(start, self)
        path = self._path()
        found, more = self.shared.endings.setdefault(path, ([], self.shared.search(procedure, start)))
        position = self.positions[len(path)] if len(path) < len(self.positions) else 0
        try:
            # Find one result more than is needed, so that `all_scripts` knows whether this one is the last.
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
    """Whether a stage of an algorithm is a function from the `cobra` or `verify` package, and not a user's code."""
    return str(getattr(stage, "func", stage).__module__).partition(".")[0] in ("cobra", "verify")
