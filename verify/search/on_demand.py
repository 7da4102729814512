"""The `on-demand` method of `exhaust`, which reveals preferences only when CoBRA asks for them.

CoBRA has far fewer runs than a scope has profiles. Each answer to "who is this paper's best free reviewer?" reveals
*facts*, each of which says that the paper ranks one agent above another.

First, the method builds the graph of PRA-TTC's states, by running the algorithm from each state. Second, it keeps for
each state the facts that every path to that state reveals. If no rankings that fit those facts block a final
assignment, the claim holds there, since fewer facts allow more rankings. Any other final assignment is a *suspect*.
Third, it follows each path to a suspect with that path's own facts, so a violation found then is real.

The method never sees a ranking or a whole run, so a sample of real runs is checked as well.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import Any

from cobra import Choose, Instance
from cobra.run import Procedure, Run
from verify.checks.extensions import Extension
from verify.claims.counterexample import Counterexample
from verify.claims.judge import Judge
from verify.runner.attempts import Plan, Trial
from verify.runner.hooks import Script, varied_choices
from verify.runner.randomness import DREW_RANDOMNESS
from verify.search.blockers import Blockers, Box, can_count, count_profiles
from verify.search.expansion import expand, random_profile, require_best
from verify.search.listing import every_choice
from verify.search.profiles import Profile, estimated_states, rankings_by
from verify.search.shards import Question, Shards, Tally
from verify.search.stand_ins import unfit
from verify.search.states import State, mask, members, states_of
from verify.support.deadline import Deadline
from verify.support.words import counted

Facts = tuple[int, ...]
"""The facts known about each paper's ranking. Bit `a * agents + b` says that the paper ranks agent a above agent b."""
SHARD = 32
"""The most states that one worker expands at a time."""
REAL_RUNS = 1000
"""The most whole runs on real rankings that are compared with what the method assumes."""
FEW_PROFILES, FEW_STATES = 2000, 50
"""Symmetry is tested at every state in a scope of so few profiles, and at so many first states of any layer."""


class _Checked(Script):
    """A choice hook that steps through a run as a search does, and checks each answer of `Preferences.best`."""

    def drive(self, procedure: Procedure, run: Run) -> Run:
        best = run.preferences.best

        def checked(run: Run, paper: int, choose: Choose) -> int | None:
            require_best(run, paper, answer := best(run, paper, choose))
            return answer

        vars(run.preferences)["best"] = checked
        return procedure.finish(run, self)


def check_real_runs(question: Question, seeds: Sequence[int], deadline: Deadline) -> dict[str, Any] | None:
    """Run the algorithm on a random profile for each seed, and return any counterexample as JSON data.

    Raises `ShortcutError` if a run contradicts what the on-demand method assumes.
    """
    found = None
    with question.target.open() as judge:
        for seed in seeds:
            deadline.check()
            instance = random_profile(question.scope, Random(seed))
            found = judge.examine(instance, Plan.sampling([seed])).counterexample or found
            if found and found.claim == "no-hang":
                break
            _compare(judge, instance, seed)
    return found.to_dict() if found else None


def _compare(judge: Judge, instance: Instance, seed: int) -> None:
    """Raise `ShortcutError` if the result depends on the kind of choice hook, or if the algorithm uses randomness."""
    trial = Trial(judge.algorithm, instance, judge.runner.watch(instance))
    if trial.run(Script(), bare=True).outcome() != trial.run(Script()).outcome():
        raise unfit("without a choice hook the algorithm does not take the first option of each choice")
    stepped, plain = (trial.run(hook(then=varied_choices(seed))) for hook in (_Checked, Script))
    if trial.randomness.drew and trial.run(Script(then=varied_choices(seed))).seed is not None:
        raise unfit(DREW_RANDOMNESS)
    if stepped.outcome() != plain.outcome():
        raise unfit("stepping through the algorithm's run changed its result")


@dataclass(frozen=True, slots=True)
class _Move:
    """A step of PRA-TTC: the facts that it reveals, and the next state in canonical form.

    `renaming` and `origin` say how the agents and the papers were renamed to reach that form.
    """

    learnt: Facts
    state: State
    renaming: int
    origin: tuple[int, ...]


@dataclass(slots=True)
class _Node:
    """What can happen at one state of PRA-TTC: moves to later states, and endings that may break the claim."""

    moves: list[_Move]
    suspects: list[tuple[Facts, Sequence[int] | None]]
    """Each final assignment that might break the claim, with the facts revealed when PRA-TTC stops here."""


class _Graph:
    """The states of PRA-TTC in one scope, up to renaming, and the moves between those states."""

    def __init__(self, shards: Shards, tally: Tally, extension: Extension | None) -> None:
        self.shards, self.tally, self.scope = shards, tally, shards.question.scope
        self.states, self.blockers = states_of(self.scope), Blockers(self.scope, extension)
        self.nodes: dict[State, _Node] = {}
        self._renamed = lru_cache(maxsize=1 << 20)(self._rename)
        self._shared: dict[Any, Any] = {}  # Equal tuples are stored once, to save memory.

    def build(self) -> None:
        """Expand every reachable state, in layers by the number of reviews assigned.

        Each move adds reviews, so a state's facts are final once all states with fewer reviews have been expanded.
        """
        total = len(self.states.start) * self.scope.reviews
        layers: dict[int, dict[State, Facts]] = defaultdict(dict, {0: {self.states.start: self.states.start}})
        while layers:
            layer = layers.pop(reviews := min(layers))
            states = sorted(layer)
            tasks = [(state, self._renamings(at)) for at, state in enumerate(states)]
            # Keep shards small, as a few states can hold most of a layer's work.
            size = min(SHARD, 1 + len(tasks) // 16)
            batches = (tasks[at : at + size] for at in range(0, len(tasks), size))
            results = (result for batch in self.shards.results(expand, batches) for result in batch)
            for state, result in zip(states, results, strict=True):
                node = self.nodes[state] = self._node(layer[state], result)
                for move in node.moves:
                    if self._review_count(move.state) <= reviews:
                        raise unfit("a round of the algorithm's PRA-TTC adds no review")
                    later, facts = layers[self._review_count(move.state)], self._after(layer[state], move)
                    later[move.state] = tuple(a & b for a, b in zip(later.get(move.state, facts), facts, strict=True))
                self.tally.examined += 1
                covered = counted(len(self.nodes), "state")
                self.tally.position = f"it covered {covered}, up to {reviews} of {total} reviews"
                self.shards.progress(f"building states: {self.tally.position}")

    def _renamings(self, at: int) -> int:
        """Return how many renamings to test symmetry on, for the state at position `at` of its layer."""
        if self.scope.profiles <= FEW_PROFILES:
            return 6
        return 1 if at < FEW_STATES or at % 3 == 0 else 0

    def violations(self) -> Iterator[Box]:
        """Yield boxes of profiles that together cover exactly the violating profiles, up to renaming."""
        leading: set[State] = set()
        for state, node in reversed(self.nodes.items()):
            node.moves = [move for move in node.moves if move.state in leading]
            if node.suspects or node.moves:
                leading.add(state)
        stack = [(self.states.start, self.states.start)]
        seen = set(stack)
        while stack:
            self.shards.deadline.check()
            self.shards.progress(f"following suspects: {counted(len(seen), 'way')} so far")
            state, facts = stack.pop()
            for learnt, final in self.nodes[state].suspects:
                yield from self.blockers.violations([a | b for a, b in zip(facts, learnt, strict=True)], final)
            onward = [(move.state, self._after(facts, move)) for move in self.nodes[state].moves]
            stack += [way for way in dict.fromkeys(onward) if way not in seen]
            seen.update(onward)

    def _node(self, facts: Facts, result: dict[str, Any]) -> _Node:
        """Build a state's node from its expansion, keeping only the endings that these facts leave in doubt."""
        moves = [
            _Move(self._facts(answers), self._interned(state), renaming, self._interned(origin))
            for ways, state, renaming, origin in result["moves"]
            for answers in ways
        ]
        suspects = []
        for ways, finals in result["stops"]:
            for final in finals:
                if next(self.blockers.violations(facts, final), None):
                    suspects += [(self._facts(answers), final) for answers in ways]
        return _Node(moves, suspects)

    def _interned(self, values: Sequence[int]) -> tuple[int, ...]:
        """Return the values as a tuple that is shared with all equal tuples, to save memory."""
        kept: tuple[int, ...] = self._shared.setdefault(tuple(values), tuple(values))
        return kept

    def _review_count(self, state: State) -> int:
        """Return how many reviews have been assigned in a state."""
        return sum((value % (1 << self.scope.agents)).bit_count() for value in state)

    def _facts(self, answers: Sequence[Sequence[int]]) -> Facts:
        """Turn answers about best free reviewers into facts: each answer ranks above all the others who were free."""
        facts = [0] * len(self.states.start)
        for paper, best, free in answers:
            facts[paper] |= (free & ~(1 << best)) << best * self.scope.agents
        # Keep no facts about a dummy paper. Its ranking is a free choice, and some ranking fits any answers.
        return self._interned([known if paper in self.blockers.real else 0 for paper, known in enumerate(facts)])

    def _after(self, facts: Facts, move: _Move) -> Facts:
        """Return the facts that are known after a move, renamed to match the move's canonical state."""
        return tuple(self._renamed(move.renaming, facts[paper] | move.learnt[paper]) for paper in move.origin)

    def _rename(self, renaming: int, facts: int) -> int:
        """Return one paper's facts after the agents are renamed by renaming number `renaming`."""
        new, agents = self.states.group[renaming], self.scope.agents
        return mask(new[fact // agents] * agents + new[fact % agents] for fact in members(facts))


def reveal_on_demand(shards: Shards, tally: Tally, extension: Extension | None) -> None:
    """Settle a scope by the on-demand method, and record the result in `tally`.

    If `extension` is None, the final assignments are checked only for validity.
    """
    question, scope = shards.question, shards.question.scope
    seeds = range(min(REAL_RUNS, 30 + estimated_states(scope) // 100))
    for seen in filter(None, shards.results(check_real_runs, (seeds[at : at + 50] for at in seeds[::50]))):
        tally.counterexample = Counterexample.from_dict(seen)
        if tally.counterexample.claim == "no-hang":
            raise unfit("a run did not end")
    graph = _Graph(shards, tally, extension)
    graph.build()
    boxes = graph.violations()
    first = next(boxes, None)
    if first is None:
        if tally.counterexample:
            raise unfit("a real run broke the claim where no state does")
        tally.profiles, tally.violating, tally.judged = scope.profiles, 0, True
        return
    profile = [rankings_by(a, scope.agents)[members(box)[0]] for a, box in zip(scope.authors, first, strict=True)]
    (found,) = shards.results(_replayed, [profile])
    if found is None:
        raise unfit("a violation that was found without rankings does not replay with them")
    tally.counterexample, tally.profiles, tally.violating = Counterexample.from_dict(found), 1, None
    if question.count and can_count(scope):
        tally.violating, tally.profiles = count_profiles(scope, {first, *boxes}), scope.profiles


def _replayed(question: Question, profile: Profile, deadline: Deadline) -> dict[str, Any] | None:
    """Judge one profile under every choice, and return any counterexample as JSON data."""
    with question.target.open() as judge:
        found = every_choice(judge, question, question.scope.instance(profile), deadline).counterexample
    return found.to_dict() if found else None
