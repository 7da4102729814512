"""What the public function can do from a state of PRA-TTC, when no rankings are given.

Whenever it asks for a paper's best free reviewer, every answer is tried and noted. Whatever else this relies on
is checked here, and raises `ShortcutError` if it is not so.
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
from verify.runner.randomness import DREW, Randomness
from verify.runner.run_state import Snapshots
from verify.search.profiles import rankings_by
from verify.search.shards import Question
from verify.search.stand_ins import Answer, Driver, Oracle, Unranked, free_for, opening, unfit
from verify.search.states import Renaming, State, mask, states_of
from verify.support.deadline import Deadline

Way = frozenset[Answer]
"""The answers that one step was given."""
Final = tuple[int, ...] | None
"""Each padded paper's reviewers in what the public function returns. None is a crash or an invalid result."""


@dataclass
class Expansion:
    moves: dict[State, list[Way]]
    stops: list[tuple[list[Way], list[Final]]]
    """The ways to end PRA-TTC here, with all that may be returned after that."""

    def renamed(self, new: Renaming) -> set[Hashable]:
        def way(answers: Way) -> Way:
            return frozenset((new.papers[paper], new.agents[best], new.of_set(free)) for paper, best, free in answers)

        moves = {(way(w), "move", new.of_state(state)) for state, ways in self.moves.items() for w in ways}
        return moves | {(way(w), f and new.of_state(f)) for ways, finals in self.stops for w in ways for f in finals}


class Expander:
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
        """Plain data: `moves` lead to later states, and `stops` end PRA-TTC."""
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
        try:
            with self.watch:
                yield
        except Hang:
            raise unfit("a step did not end") from None
        except CobraError as error:
            if isinstance(error, ShortcutError) or not self.deadline.left():
                raise
            raise unfit(str(error)) from error
        except Exception as error:  # those of its steps are endings, so this arose in standing in for it
            raise self.instance.misuse or unfit(f"its Run is not as expected ({error!r})") from error
        if misuse := self.instance.misuse or self.oracle.misuse:
            raise misuse

    def _beat(self) -> None:
        self.deadline.check()
        self.watch.beat()

    def _require_padding(self, run: Run) -> None:
        where = {padded: paper for paper, padded in enumerate(self.states.real)}
        if list(run.real) != [where.get(padded) for padded in range(len(self.states.start))]:
            raise unfit("it lays its papers out in another way")

    def _first_trade(self, snapshot: bytes) -> bytes:
        """Pass any opening stages that choose nothing and assign nothing."""
        while True:
            with self.stepper.outside.unchanged():
                steps = list(islice(self.stepper.successors(partial(self.snapshots.restore, snapshot)), 2))
            _, after, is_last = steps[0]
            if len(steps) > 1 or is_last or isinstance(after, BaseException) or any(after.reviewers):
                break
            snapshot = self.snapshots.take(after)
        if self._snapshot(self.states.start, snapshot) != snapshot:
            raise unfit("its run does not begin with nothing assigned")
        return snapshot

    def _snapshot(self, state: State, start: bytes) -> bytes:
        return self.snapshots.take(self.states.advance(self.snapshots.restore(start), state))

    def _expansion(self, state: State) -> Expansion:
        restore = partial(self.snapshots.restore, self._snapshot(state, self.start))
        stage = restore().stage
        ways: dict[tuple[bytes | None, bool], set[Way]] = defaultdict(set)
        self.oracle.is_open, self.oracle.answers = True, []
        for _, after, is_last in self.stepper.successors(restore):
            self._beat()
            if len(self.oracle.answers) > len(state):
                raise unfit("one of its steps holds several rounds of PRA-TTC")
            ways[self._save(after), is_last].add(frozenset(self.oracle.answers))
            self.oracle.answers = []
        self.oracle.is_open = False
        found = Expansion({}, [])
        for (snapshot, is_last), answers in ways.items():
            if snapshot is None:
                found.stops.append((_fewest(answers), [None]))
            elif (run := self.snapshots.restore(snapshot)).stage != stage or is_last:
                found.stops.append((_fewest(answers), [self._returned(run)] if is_last else self._finals(run)))
            elif self._snapshot(onward := self.states.of(run), self.start) == snapshot:
                found.moves[onward] = _fewest(answers)
            else:
                raise unfit("a state of PRA-TTC holds more than its reviewers and its order of finishing")
        return found

    def _save(self, after: merging.Ending) -> bytes | None:
        if isinstance(after, Hang):
            raise after
        if isinstance(after, Exception):
            return None
        if after.preferences is not self.oracle:  # type: ignore[comparison-overlap]
            raise unfit("it replaces its preferences midway")
        return self.snapshots.take(after)

    def _finals(self, run: Run) -> list[Final]:
        ends = merging.endings(self.stepper, merging.States(self.snapshots), run, self._beat, watching=False)
        finals = (self._returned(end) if self._save(end) and isinstance(end, Run) else None for _, end in ends)
        return list(dict.fromkeys(finals))

    def _returned(self, end: Run) -> Final:
        """The public function has the last word on what is returned."""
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

    def _check_symmetry(self, state: State, found: Expansion, new: Renaming) -> None:
        same = Renaming(range(self.scope.agents), range(len(state)))
        if found.renamed(new) != self._expansion(new.of_state(state)).renamed(same):
            raise ShortcutError("symmetry", "renaming agents or papers changes what it can do")

    def _check_best(self, state: State, rng: Random) -> None:
        """The oracle stands in for `Preferences.best`, so put its questions to the real one, on real rankings."""
        instance = random_profile(self.scope, rng)
        run = self.states.advance(opening(self.algorithm, instance)[1], state)
        snapshots = Snapshots(instance, instance.view, run.preferences)
        before = snapshots.take(run)
        for paper in filter(run.is_short, range(len(state))):
            require_best(run, paper, run.preferences.best(run, paper, random_choices(rng.getrandbits(32))))
        if snapshots.take(run) != before:
            raise unfit("Preferences.best changes the run")


def random_profile(scope: Scope, rng: Random) -> Instance:
    """Half of them have an agent whom all rank last, which is when PRA-TTC gets stuck."""
    last = rng.randrange(2 * scope.agents)
    return scope.instance([sorted(rng.choice(rankings_by(a, scope.agents)), key=last.__eq__) for a in scope.authors])


def require_best(run: Run, paper: int, answer: int | None) -> None:
    allowed, real = free_for(run, paper), run.real[paper]
    if allowed and real is not None:
        allowed = [max(allowed, key=run.instance.matrix[real].__getitem__)]
    if answer not in allowed and (allowed or answer is not None):
        raise unfit("Preferences.best does not always give a paper's best free reviewer")


def _fewest(ways: Iterable[Way]) -> list[Way]:
    """Where fewer answers lead to the same state, any rankings that fit more answers fit those too."""
    fewest: list[Way] = []
    for way in sorted(ways, key=lambda way: (len(way), sorted(way))):
        if not any(other <= way for other in fewest):
            fewest.append(way)
    return fewest


def _plain(ways: list[Way]) -> list[list[Answer]]:
    return [sorted(way) for way in ways]


def expand(question: Question, shard: list[tuple[State, int]], deadline: Deadline) -> list[dict[str, Any]]:
    """Each state comes with the number of its renamings to try."""
    with question.target.open() as judge:
        for _ in range(2):  # the first draw may be another thread's, such as a Dask worker's own
            with (dice := Randomness()).seeded(0):
                expander = Expander(judge, question.scope, deadline)
                results = [expander.expand(state, renamings) for state, renamings in shard]
            if not dice.drew:
                return results
    raise unfit(DREW)
