"""Finding every result that CoBRA's choices can lead to, while continuing only once from each state.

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
"""How a run of CoBRA's stages ended: the finished run, or the exception or hang that stopped it."""
TieBreaks = frozenset[tuple[int, int]]
"""The ties that a run has broken and must keep to in later rounds, as pairs of a paper and its chosen reviewer."""


class _Pause(BaseException):
    """Interrupts CoBRA's loop over its stages before the second step, so that exactly one step is taken."""


class Step(NamedTuple):
    """One step of CoBRA: the choices made in it, the run or the error after it, and whether it ended the run."""

    choices: Choices
    after: Ending
    is_last: bool


class Stepper:
    """Advances a saved, half-finished run of CoBRA by one step, such as one round of trading reviewers.

    It calls CoBRA's own main loop, `Procedure.finish`, and interrupts it, so the same code runs as in ordinary use.
    """

    def __init__(self, procedure: Procedure, start: Run, *shared: object) -> None:
        loop = procedure.finish.__code__
        if loop.co_nlocals > loop.co_argcount:
            raise ShortcutError(
                "merging",
                "the loop in Procedure.finish keeps state of its own, in local variables that a saved run would lose",
            )
        self.snapshots = Snapshots(start.instance, start.instance.view, *shared)
        self.outside = OutsideState(procedure, start.instance)
        self._step, self._stepped = procedure.step, False
        self._pausing = with_step(procedure, self._step_once)

    def successors(self, restore: Callable[[], Run]) -> Iterator[Step]:
        """Yield the result of CoBRA's next step under every choice.

        Each call of `restore` must give a new copy of the run.
        """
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
            # Each step must add a review or end a stage. The search skips states that it has already seen, so it would
            # not notice an endless loop.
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
        """Stand in for `Procedure.step` in CoBRA's main loop: take one step, and raise `_Pause` when called again.

        This stops the loop after exactly one step.
        """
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
        """The error raised when anything but the one allowed method was used.

        It is kept in case the algorithm catches it.
        """

    def __getattr__(self, name: str) -> NoReturn:
        self.misuse = self._complaint(f"the algorithm uses `{name}` where only `{self._name}` was expected")
        raise self.misuse


class States:
    """Saves a run of CoBRA between two steps, with everything that it holds, and restores it."""

    def __init__(self, snapshots: Snapshots) -> None:
        self.snapshots = snapshots

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        """Return a pickle of the run, and any tie-breaks between reviewers that the pickle leaves out.

        This class pickles everything, so there are none. `StatesWithoutCache` returns those that the run must keep to.
        """
        return self.snapshots.take(run), frozenset()

    def restore(self, snapshot: bytes, binding: TieBreaks) -> Run:
        """Rebuild a run from what `save` returned: its pickle, and the tie-breaks that it must keep to."""
        run: Run = self.snapshots.restore(snapshot)
        return run

    def ending(self, run: Run, snapshot: bytes) -> tuple[Hashable, Run]:
        """Return a key that tells this finished run from others, and the run to hand back to the algorithm."""
        return snapshot, run


class StatesWithoutCache(States):
    """Saves runs of CoBRA without their cache of each paper's best available reviewer.

    More saved runs are then equal, and a search continues only one of any equal runs. `Preferences.best` can refill the
    cache, except where it chose between tied reviewers, so those choices are saved separately. This is sound only if
    the algorithm uses its preferences through `best` alone, and a proxy checks that it does.
    """

    def __init__(self, snapshots: Snapshots) -> None:
        super().__init__(snapshots)
        self.guard: Any = None
        self.guarded: Any = None

    def save(self, run: Run) -> tuple[bytes, TieBreaks]:
        if self.guard is not None:
            if self.guard.misuse or run.preferences is not self.guard:
                raise self.guard.misuse or _cannot_forget(
                    "the algorithm replaces its preferences midway through a run, by setting run.preferences"
                )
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
        """Return a key that is equal for finished runs with the same assignment, and a stand-in for this run.

        The stand-in lets the algorithm read only the assignment, since runs with equal keys may differ in anything
        else.
        """
        only: Any = SingleMethodProxy("assignment", run.assignment, _cannot_forget)
        return repr(run.assignment()), only


def _cannot_forget(reason: str) -> ShortcutError:
    """Return the error that makes the search compare runs in full, including CoBRA's cache of best reviewers.

    Normally the search leaves that cache out, so that more runs are equal and only one of them must be continued.
    """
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
                    # Try no more choices after a crash or a hang. One failure ends the search, and each further hang
                    # would take a whole time-out to detect.
                    break
                saved = states.save(after)
                if not is_last:
                    fresh.append((path + choices, *saved))
                    continue
                result, end = states.ending(after, saved[0])
                if result not in results:
                    results.add(result)
                    ended.append((path + choices, end))
        yield from ended
        # `binding` holds the tie-breaks between reviewers that a run must keep to from now on. Skip a run if the same
        # state was already reached with a subset of its tie-breaks, as that freer run can do all that this one can.
        for choices, snapshot, binding in sorted(fresh, key=lambda item: len(item[2])):
            if not any(other <= binding for other in seen[snapshot]):
                seen[snapshot].append(binding)
                stack.append((choices, snapshot, binding))
