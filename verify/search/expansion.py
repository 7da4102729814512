"""Finding everything that CoBRA can do next from a state of its trading stage, PRA-TTC, when no rankings are given.

A state is a partial assignment, with the order in which authors got all their reviewers. Whenever the algorithm asks
for a paper's best available reviewer, every possible answer is tried and recorded. Whatever else this relies on is
checked here, and `ShortcutError` is raised if an assumption is false.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from random import Random
from typing import Any

from cobra import CobraError, Instance, random_choices
from cobra.run import Run
from verify.checks.validity import faults, positions, read_assignment
from verify.claims.judge import Judge
from verify.claims.scopes import Scope
from verify.errors import ShortcutError
from verify.runner import merging
from verify.runner.hangs import Hang
from verify.runner.randomness import DREW_RANDOMNESS, Randomness
from verify.runner.run_state import Snapshots
from verify.search.profiles import rankings_by
from verify.search.shards import Question
from verify.search.stand_ins import Answer, Driver, Oracle, Unranked, free_for, opening, unfit
from verify.search.states import Renaming, State, mask, states_of
from verify.support.deadline import Deadline

Answers = frozenset[Answer]
"""What CoBRA was told during one step, each time that it asked for a paper's best available reviewer."""
Final = tuple[int, ...] | None
"""An assignment that CoBRA returned, as a bit mask of reviewers for each paper, including its dummy padding papers.

None means a crash or an invalid result.
"""


@dataclass
class _Expansion:
    """Everything that CoBRA can do in one round of its trading stage, PRA-TTC, from one partial assignment."""

    moves: dict[State, list[Answers]]
    """Each partial assignment that can come next, with the answers about best reviewers that lead CoBRA there."""
    stops: list[tuple[list[Answers], list[Final]]]
    """Each way for CoBRA to stop trading reviews in this round, as a pair of lists.

    The first has the sets of answers to "who is this paper's best available reviewer?" that make it stop in this way.
    The second has every assignment that CoBRA may then return.
    """

    def renamed(self, new: Renaming) -> set[Hashable]:
        """Return the next states and the final assignments, with agents and papers renamed, as a set to compare."""

        def way(answers: Answers) -> Answers:
            return frozenset((new.papers[paper], new.agents[best], new.of_set(free)) for paper, best, free in answers)

        moves = {(way(w), "move", new.of_state(state)) for state, ways in self.moves.items() for w in ways}
        return moves | {(way(w), f and new.of_state(f)) for ways, finals in self.stops for w in ways for f in finals}


class _Expander:
    """Resumes CoBRA from any partial assignment of its trading stage, PRA-TTC, on an instance that has no rankings."""

    def __init__(self, judge: Judge, scope: Scope, deadline: Deadline) -> None:
        self.algorithm, self.scope, self.deadline = judge.algorithm, scope, deadline
        self.states, self.instance, self.oracle = states_of(scope), Unranked.of(scope), Oracle()
        self.watch = judge.runner.watch(self.instance)
        with self._guarded():
            procedure, run = opening(self.algorithm, self.instance)
            self._require_padding(run)
            run.preferences = self.oracle  # type: ignore[assignment]
            self.stepper = merging.Stepper(procedure, run, self.oracle)
            self.snapshots = self.stepper.snapshots
            self.start = self._first_trade(self.snapshots.take(run))

    def expand(self, state: State, renamings: int) -> dict[str, Any]:
        """Return as JSON data what CoBRA's next round of trading can do from the partial assignment `state`.

        "moves" lists the states that can come next, and "stops" the final assignments if trading ends here. This also
        checks, `renamings` times, that renaming the agents and papers at random only renames that result.
        """
        rng = Random(repr(state))
        with self._guarded(), self.stepper.outside.unchanged():
            found = self._expansion(state)
            for _ in range(renamings):
                self._check_symmetry(state, found, self.states.random_renaming(rng))
            self._check_best(state, rng)
        return {
            "moves": [[_plain(ways), *self.states.canonical(onward)] for onward, ways in found.moves.items()],
            "stops": [[_plain(ways), finals] for ways, finals in found.stops],
        }

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        """Turn a hang, an unexpected error or an attempt to read scores into a `ShortcutError`."""
        try:
            with self.watch:
                yield
        except Hang:
            raise unfit("a step of the algorithm did not end") from None
        except CobraError as error:
            if isinstance(error, ShortcutError) or not self.deadline.left():
                raise
            raise unfit(str(error)) from error
        # An exception inside a step of the algorithm is recorded as a crash, and never gets here. So this one arose in
        # the search's own handling of the algorithm's `Run`.
        except Exception as error:
            raise self.instance.misuse or unfit(f"the algorithm's Run is not as expected ({error!r})") from error
        if misuse := self.instance.misuse or self.oracle.misuse:
            raise misuse

    def _beat(self) -> None:
        """Stop if the time is up, and otherwise restart the timer that detects a hang."""
        self.deadline.check()
        self.watch.beat()

    def _require_padding(self, run: Run) -> None:
        """Raise `ShortcutError` unless the run lists its papers in the order that the encoder `States` assumes.

        That order is by author, with each author's real papers before the dummy ones that give everyone equally many.
        """
        where = {padded: paper for paper, padded in enumerate(self.states.real)}
        if list(run.real) != [where.get(padded) for padded in range(len(self.states.start))]:
            raise unfit("the algorithm orders its papers and dummy papers in an unexpected way")

    def _first_trade(self, snapshot: bytes) -> bytes:
        """Return a pickle of the run as CoBRA starts trading, after any stages that choose and assign nothing."""
        while True:
            with self.stepper.outside.unchanged():
                steps = list(islice(self.stepper.successors(partial(self.snapshots.restore, snapshot)), 2))
            _, after, is_last = steps[0]
            if len(steps) > 1 or is_last or isinstance(after, BaseException) or any(after.reviewers):
                break
            snapshot = self.snapshots.take(after)
        if self._snapshot(self.states.start, snapshot) != snapshot:
            raise unfit("the algorithm's run does not begin with nothing assigned")
        return snapshot

    def _snapshot(self, state: State, start: bytes) -> bytes:
        """Return a pickle of a run at the partial assignment `state`, built from the pickled run `start`."""
        return self.snapshots.take(self.states.advance(self.snapshots.restore(start), state))

    def _expansion(self, state: State) -> _Expansion:
        """Collect where one round of CoBRA's trading can lead from `state`, under every choice and every ranking."""
        restore = partial(self.snapshots.restore, self._snapshot(state, self.start))
        stage = restore().stage
        ways: dict[tuple[bytes | None, bool], set[Answers]] = defaultdict(set)
        self.oracle.is_open, self.oracle.answers = True, []
        for _, after, is_last in self.stepper.successors(restore):
            self._beat()
            if len(self.oracle.answers) > len(state):
                raise unfit("one step of the algorithm holds several rounds of PRA-TTC, CoBRA's trading stage")
            ways[self._save(after), is_last].add(frozenset(self.oracle.answers))
            self.oracle.answers = []
        self.oracle.is_open = False
        found = _Expansion({}, [])
        for (snapshot, is_last), answers in ways.items():
            if snapshot is None:
                found.stops.append((_fewest(answers), [None]))
            elif (run := self.snapshots.restore(snapshot)).stage != stage or is_last:
                found.stops.append((_fewest(answers), [self._returned(run)] if is_last else self._finals(run)))
            elif self._snapshot(onward := self.states.of(run), self.start) == snapshot:
                found.moves[onward] = _fewest(answers)
            else:
                raise unfit(
                    "in PRA-TTC the run holds more than its reviewers and the order in which authors finished "
                    "trading reviews, and the search keeps only those two things between rounds"
                )
        return found

    def _save(self, after: merging.Ending) -> bytes | None:
        """Return a pickle of the run after a step of CoBRA, or None if that step crashed."""
        if isinstance(after, Hang):
            raise after
        if isinstance(after, Exception):
            return None
        if after.preferences is not self.oracle:  # type: ignore[comparison-overlap]
            raise unfit("the algorithm replaces its preferences midway through a run, by setting run.preferences")
        return self.snapshots.take(after)

    def _finals(self, run: Run) -> list[Final]:
        """List every assignment that CoBRA can return from a run whose trading stage, PRA-TTC, has ended."""
        ends = merging.endings(self.stepper, merging.States(self.snapshots), run, self._beat, watching=False)
        finals = (self._returned(end) if self._save(end) and isinstance(end, Run) else None for _, end in ends)
        return list(dict.fromkeys(finals))

    def _returned(self, end: Run) -> Final:
        """Return the assignment that the algorithm gives if its stages end in the run `end`, or None if invalid."""
        driver = Driver(self.instance, lambda procedure, start: end)
        try:
            assignment = read_assignment(self.algorithm.function(self.instance, driver), self.instance)
        except Exception:
            assignment = {}
        if driver.misuse:
            raise driver.misuse
        if faults(self.instance, assignment):
            return None
        final = list(self.states.start)
        for paper, reviewers in positions(self.instance, assignment).items():
            final[self.states.real[paper]] = mask(reviewers)
        return tuple(final)

    def _check_symmetry(self, state: State, found: _Expansion, new: Renaming) -> None:
        """Raise `ShortcutError` unless renaming agents and papers in `state` only renames what CoBRA can do next."""
        same = Renaming(range(self.scope.agents), range(len(state)))
        if found.renamed(new) != self._expansion(new.of_state(state)).renamed(same):
            raise ShortcutError("symmetry", "renaming agents or papers changes what the algorithm can do")

    def _check_best(self, state: State, rng: Random) -> None:
        """Check on random rankings that `Preferences.best` gives each paper's best available reviewer in `state`."""
        instance = random_profile(self.scope, rng)
        run = self.states.advance(opening(self.algorithm, instance)[1], state)
        snapshots = Snapshots(instance, instance.view, run.preferences)
        before = snapshots.take(run)
        for paper in filter(run.is_short, range(len(state))):
            require_best(run, paper, run.preferences.best(run, paper, random_choices(rng.getrandbits(32))))
        if snapshots.take(run) != before:
            raise unfit("Preferences.best changes the run, although it should only look up a paper's best reviewer")


def random_profile(scope: Scope, rng: Random) -> Instance:
    """Draw an instance of the given size with random rankings.

    In half of the draws everyone ranks one agent last, which tends to leave papers short of reviewers when CoBRA's
    trading stops.
    """
    last = rng.randrange(2 * scope.agents)
    return scope.instance([sorted(rng.choice(rankings_by(a, scope.agents)), key=last.__eq__) for a in scope.authors])


def require_best(run: Run, paper: int, answer: int | None) -> None:
    """Raise `ShortcutError` unless `answer` is the paper's best available reviewer, or None if there is none."""
    allowed, real = free_for(run, paper), run.real[paper]
    if allowed and real is not None:
        allowed = [max(allowed, key=run.instance.matrix[real].__getitem__)]
    if answer not in allowed and (allowed or answer is not None):
        raise unfit("Preferences.best does not always give a paper's best free reviewer")


def _fewest(ways: Iterable[Answers]) -> list[Answers]:
    """Keep only the minimal sets of answers to "who is this paper's best available reviewer?".

    A set that contains another adds nothing, because rankings that fit the larger set also fit the smaller.
    """
    fewest: list[Answers] = []
    for way in sorted(ways, key=lambda way: (len(way), sorted(way))):
        if not any(other <= way for other in fewest):
            fewest.append(way)
    return fewest


def _plain(ways: list[Answers]) -> list[list[Answer]]:
    """Turn sets of answers about papers' best available reviewers into sorted lists, which JSON can hold."""
    return [sorted(way) for way in ways]


def expand(question: Question, shard: list[tuple[State, int]], deadline: Deadline) -> list[dict[str, Any]]:
    """Find what CoBRA can do next from each partial assignment in `shard`, which is one worker's batch.

    Each comes with the number of random renamings of agents and papers on which to check that names do not matter.
    """
    with question.target.open() as judge:
        # The algorithm must draw no random numbers of its own. If a draw is noticed, try once more, because it may have
        # come from another thread, such as a Dask worker's.
        for _ in range(2):
            with (randomness := Randomness()).seeded(0):
                expander = _Expander(judge, question.scope, deadline)
                results = [expander.expand(state, renamings) for state, renamings in shard]
            if not randomness.drew:
                return results
    raise unfit(DREW_RANDOMNESS)
