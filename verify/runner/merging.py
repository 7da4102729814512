"""All choices of a staged algorithm, visiting each state once."""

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
TieBreaks = frozenset[tuple[int, int]]


class _Pause(BaseException):
    """Stops the algorithm's own loop before its second step."""


class Step(NamedTuple):
    choices: Choices
    after: Ending
    is_last: bool


class Stepper:
    """Takes single steps of a procedure from saved states, through the procedure's own loop."""

    def __init__(self, procedure: Procedure, start: Run, *shared: object) -> None:
        loop = procedure.finish.__code__
        if loop.co_nlocals > loop.co_argcount:
            raise ShortcutError("merging", "the loop in Procedure.finish keeps state of its own")
        self.snapshots = Snapshots(start.instance, start.instance.view, *shared)
        self.outside = OutsideState(procedure, start.instance)
        self._step, self._stepped = procedure.step, False
        self._pausing = with_step(procedure, self._step_once)

    def successors(self, restore: Callable[[], Run]) -> Iterator[Step]:
        """What one step can lead to, under every choice. `restore` gives a new copy of the state each time."""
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
            # Merging would swallow a loop, and report no outcome where the algorithm never ends.
            if not is_last and (run.stage, sum(run.load)) <= before:
                raise ShortcutError("merging", "one of its steps neither adds a review nor ends a stage")
            yield Step(tuple(script.record), run, is_last)

    def _take(self, run: Run, choose: Choose) -> bool:
        self._stepped = False
        try:
            end = self._pausing.finish(run, choose)
        except _Pause:
            return False
        if end is not run:
            raise ShortcutError("merging", "Procedure.finish returns another run than it was given")
        return True

    def _step_once(self, run: Run, choose: Choose) -> None:
        if self._stepped:
            raise _Pause
        self._stepped = True
        self._step(run, choose)


class SingleMethodProxy:
    """Stands in for an object, and notices any use of it but one method."""

    def __init__(self, name: str, method: Callable[..., Any], complaint: Callable[[str], ShortcutError]) -> None:
        setattr(self, name, method)
        self._name, self._complaint = name, complaint
        self.misuse: ShortcutError | None = None  # kept, as the algorithm might catch it

    def __getattr__(self, name: str) -> NoReturn:
        self.misuse = self._complaint(f"it uses `{name}` where only `{self._name}` was expected")
        raise self.misuse


class States:
    """A run's state is the whole of it."""

    def __init__(self, snapshots: Snapshots) -> None:
        self.snapshots = snapshots

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        return self.snapshots.take(run), frozenset()

    def restore(self, snapshot: bytes, binding: TieBreaks) -> Run:
        run: Run = self.snapshots.restore(snapshot)
        return run

    def ending(self, run: Run, snapshot: bytes) -> tuple[Hashable, Run]:
        """What tells a finished run from others, and the run to hand back."""
        return snapshot, run


class StatesWithoutCache(States):
    """The same, less the favourites that `Preferences.best` would work out again. Only tie-breaks bind."""

    def __init__(self, snapshots: Snapshots) -> None:
        super().__init__(snapshots)
        self.guard: Any = None
        self.guarded: Any = None

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        if self.guard is not None:
            if self.guard.misuse or run.preferences is not self.guard:
                raise self.guard.misuse or ShortcutError("forgetting", "it replaces its preferences midway")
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
        """Its assignment alone, so that is all that may be read of it."""
        only: Any = SingleMethodProxy("assignment", run.assignment, _cannot_forget)
        return repr(run.assignment()), only


def _cannot_forget(reason: str) -> ShortcutError:
    return ShortcutError("forgetting", reason)


def endings(
    stepper: Stepper, states: States, start: Run, beat: Callable[[], None], *, watching: bool = True
) -> Iterator[tuple[Choices, Ending]]:
    """Each distinct ending, and crashes, with choices that lead to it."""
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
                    break  # a search ends at its first crash, and each further hang would cost a time-out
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
