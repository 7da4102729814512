"""Finding every way in which a procedure can end, while continuing only once from each state.

A procedure is an algorithm made of stages, as CoBRA is, which can be run one step at a time. A snapshot is a pickled
copy of a run between two steps. Two runs with equal snapshots are in the same state, and are merged.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from contextlib import nullcontext
from functools import partial
from typing import Any, NamedTuple, NoReturn

from cobra import Choose
from cobra.run import Procedure, Run
from verify.errors import ShortcutError
from verify.runner.hangs import Hang
from verify.runner.hooks import Choices, all_scripts, with_step
from verify.runner.run_state import OutsideState, Snapshots

Ending = Run | Exception | Hang
"""How a run of a procedure ended: the finished run, or the exception or hang that stopped it."""
TieBreaks = frozenset[tuple[int, int]]
"""The ties that a run has broken and must keep to in later rounds, as pairs of a paper and its chosen reviewer."""


class _Pause(BaseException):
    """Interrupts a procedure's loop before its second step, so that exactly one step is taken."""


class Step(NamedTuple):
    """One step of a procedure: the choices made in it, the run or the error after it, and whether it ended the run."""

    choices: Choices
    after: Ending
    is_last: bool


class Stepper:
    """Takes single steps of a procedure from saved states. It uses the procedure's own loop, as a plain run does."""

    def __init__(self, procedure: Procedure, start: Run, *shared: object) -> None:
        loop = procedure.finish.__code__
        if loop.co_nlocals > loop.co_argcount:
            raise ShortcutError("merging", "the loop in Procedure.finish keeps state of its own")
        self.snapshots = Snapshots(start.instance, start.instance.view, *shared)
        self.outside = OutsideState(procedure, start.instance)
        self._step, self._stepped = procedure.step, False
        self._pausing = with_step(procedure, self._step_once)

    def successors(self, restore: Callable[[], Run]) -> Iterator[Step]:
        """Yield the result of one step under every choice. `restore` must return a new copy of the state each time."""
        for script in all_scripts():
            run = restore()
            before = run.stage, sum(run.load)
            try:
                is_last = self._take(run, script)
            except ShortcutError:
                raise
            except (Exception, Hang) as error:
                yield Step(tuple(script.record), error, True)
                continue
            # Each step must make progress. Otherwise merging would hide an endless loop as a state already seen.
            if not is_last and (run.stage, sum(run.load)) <= before:
                raise ShortcutError("merging", "a step of the algorithm neither adds a review nor ends a stage")
            yield Step(tuple(script.record), run, is_last)

    def _take(self, run: Run, choose: Choose) -> bool:
        """Advance the run by one step, and return whether that step ended the run."""
        self._stepped = False
        try:
            end = self._pausing.finish(run, choose)
        except _Pause:
            return False
        if end is not run:
            raise ShortcutError("merging", "Procedure.finish returns a different run from the one that it was given")
        return True

    def _step_once(self, run: Run, choose: Choose) -> None:
        """Take the step if it is the first that the procedure's loop asks for, and otherwise interrupt the loop."""
        if self._stepped:
            raise _Pause
        self._stepped = True
        self._step(run, choose)


class SingleMethodProxy:
    """Stands in for an object of which only one method may be used. Any other use raises a `ShortcutError`."""

    def __init__(self, name: str, method: Callable[..., Any], complaint: Callable[[str], ShortcutError]) -> None:
        setattr(self, name, method)
        self._name, self._complaint = name, complaint
        self.misuse: ShortcutError | None = None
        """The error that a forbidden use raised. It is kept because the algorithm might catch it."""

    def __getattr__(self, name: str) -> NoReturn:
        self.misuse = self._complaint(f"the algorithm uses `{name}` where only `{self._name}` was expected")
        raise self.misuse


class States:
    """Saves and restores the states of a run, where a state is everything that the run holds."""

    def __init__(self, snapshots: Snapshots) -> None:
        self.snapshots = snapshots

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        """Return a snapshot of the run, and the tie-breaks that bind the run but are left out of the snapshot."""
        return self.snapshots.take(run), frozenset()

    def restore(self, snapshot: bytes, binding: TieBreaks) -> Run:
        """Return a new run in the state that `save` returned as this snapshot and these tie-breaks."""
        run: Run = self.snapshots.restore(snapshot)
        return run

    def ending(self, run: Run, snapshot: bytes) -> tuple[Hashable, Run]:
        """Return a key that tells this finished run from others, and the run to hand back to the algorithm."""
        return snapshot, run


class StatesWithoutCache(States):
    """Saves states without the cache of each paper's best free reviewer, so that more states are equal.

    `Preferences.best` works the cache out again, except for ties that were broken, which are saved beside the snapshot.
    This is sound only if the algorithm uses its preferences through `best` alone, and a proxy checks that it does.
    """

    def __init__(self, snapshots: Snapshots) -> None:
        super().__init__(snapshots)
        self.guard: Any = None
        self.guarded: Any = None

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        if self.guard is not None:
            if self.guard.misuse or run.preferences is not self.guard:
                raise self.guard.misuse or _cannot_forget("the algorithm replaces its preferences midway")
            run.preferences = self.guarded
        binding = run.preferences.commitments(run)
        run.preferences.favourite, run.preferences.tied = {}, set()
        return self.snapshots.take(run), binding

    def restore(self, snapshot: bytes, binding: TieBreaks) -> Run:
        run = super().restore(snapshot, binding)
        self.guarded = run.preferences
        self.guarded.favourite, self.guarded.tied = dict(binding), {paper for paper, _ in binding}
        self.guard = run.preferences = SingleMethodProxy("best", self.guarded.best, _cannot_forget)  # type: ignore[assignment]
        return run

    def ending(self, run: Run, snapshot: bytes) -> tuple[Hashable, Run]:
        """Return the run's assignment as its key, and a proxy for the run that lets only the assignment be read."""
        only: Any = SingleMethodProxy("assignment", run.assignment, _cannot_forget)
        return repr(run.assignment()), only


def _cannot_forget(reason: str) -> ShortcutError:
    """Return the error that makes the search keep the cache of best reviewers in its states, for the given reason."""
    return ShortcutError("forgetting", reason)


def endings(
    stepper: Stepper, states: States, start: Run, beat: Callable[[], None], *, watching: bool = True
) -> Iterator[tuple[Choices, Ending]]:
    """Yield each distinct way in which the run `start` can finish or crash, with choices that lead to it.

    `beat` is called after each step. With `watching`, a step that changes state outside the run raises `ShortcutError`.
    """
    seen: dict[bytes, list[TieBreaks]] = defaultdict(list)
    results = set()
    stack: list[tuple[Choices, bytes, TieBreaks]] = [((), *states.save(start))]
    while stack:
        path, snapshot, binding = stack.pop()
        ended: list[tuple[Choices, Ending]] = []
        fresh = []
        with stepper.outside.unchanged() if watching else nullcontext():
            for choices, after, is_last in stepper.successors(partial(states.restore, snapshot, binding)):
                beat()
                if isinstance(after, BaseException):
                    ended.append((path + choices, after))
                    break  # A search ends at its first crash, and each further hang would cost a time-out.
                saved = states.save(after)
                if not is_last:
                    fresh.append((path + choices, *saved))
                    continue
                result, end = states.ending(after, saved[0])
                if result not in results:
                    results.add(result)
                    ended.append((path + choices, end))
        yield from ended
        # A state bound by fewer tie-breaks can do all that the same state bound by more can.
        for choices, snapshot, binding in sorted(fresh, key=lambda item: len(item[2])):
            if not any(other <= binding for other in seen[snapshot]):
                seen[snapshot].append(binding)
                stack.append((choices, snapshot, binding))
