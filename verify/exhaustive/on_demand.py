"""Preferences revealed on demand: the method for CoBRA, whose runs are far fewer than its profiles.

1. Build the graph of PRA-TTC's states, by running the public function from each.
2. For each state, keep the facts that *every* way of reaching it has revealed. If no rankings that fit
   those can be blocked, the claim holds there: the fewer the facts, the more rankings are allowed.
3. Follow each way to the remaining suspects with exactly its own facts. What is found then is real.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from verify.checks.extensions import Extension
from verify.claims.counterexample import Counterexample
from verify.exhaustive.blockers import Blockers, Box
from verify.exhaustive.counting import can_count, count_profiles
from verify.exhaustive.expansion import expand
from verify.exhaustive.listing import every_choice
from verify.exhaustive.methods import estimated_states
from verify.exhaustive.profiles import Profile, rankings_by
from verify.exhaustive.real_runs import check_real_runs
from verify.exhaustive.shards import Question, Shards, Tally
from verify.exhaustive.stand_ins import unfit
from verify.exhaustive.states import State, mask, members, states_of
from verify.report.words import counted
from verify.runtime.deadline import Deadline

Facts = tuple[int, ...]
SHARD = 32  # states, at most
REAL_RUNS = 1000
FEW_PROFILES, FEW_STATES = 2000, 50


@dataclass(frozen=True, slots=True)
class _Move:
    learnt: Facts
    state: State
    renaming: int
    origin: tuple[int, ...]


@dataclass(slots=True)
class _Node:
    moves: list[_Move]
    suspects: list[tuple[Facts, Sequence[int] | None]]
    """What was learnt in stopping here, and a final assignment that the shared facts do not clear."""


class Graph:
    def __init__(self, shards: Shards, tally: Tally, extension: Extension | None) -> None:
        self.shards, self.tally, self.scope = shards, tally, shards.question.scope
        self.states, self.blockers = states_of(self.scope), Blockers(self.scope, extension)
        self.nodes: dict[State, _Node] = {}
        self._renamed = lru_cache(maxsize=1 << 20)(self._rename)
        self._shared: dict[Any, Any] = {}  # equal tuples are kept once

    def build(self) -> None:
        """Each move adds reviews, so a state's facts are final once all lighter states are done."""
        total = len(self.states.start) * self.scope.reviews
        layers: dict[int, dict[State, Facts]] = defaultdict(dict, {0: {self.states.start: self.states.start}})
        while layers:
            layer = layers.pop(reviews := min(layers))
            states = sorted(layer)
            tasks = [(state, self._renamings(at)) for at, state in enumerate(states)]
            size = min(SHARD, 1 + len(tasks) // 16)  # a few states can hold most of a layer's work
            batches = (tasks[at : at + size] for at in range(0, len(tasks), size))
            results = (result for batch in self.shards.results(expand, batches) for result in batch)
            for state, result in zip(states, results, strict=True):
                node = self.nodes[state] = self._node(layer[state], result)
                for move in node.moves:
                    if self._weight(move.state) <= reviews:
                        raise unfit("a round of its PRA-TTC adds no review")
                    later, facts = layers[self._weight(move.state)], self._after(layer[state], move)
                    later[move.state] = tuple(a & b for a, b in zip(later.get(move.state, facts), facts, strict=True))
                self.tally.examined += 1
                self.tally.position = (
                    f"it covered {counted(len(self.nodes), 'state')}, up to {reviews} of {total} reviews"
                )
                self.shards.progress(f"building states: {self.tally.position}")

    def _renamings(self, at: int) -> int:
        """How many renamings of a layer's state are expanded too, to check the symmetry. Each costs a state."""
        if self.scope.profiles <= FEW_PROFILES:
            return 6
        return 1 if at < FEW_STATES or at % 3 == 0 else 0

    def violations(self) -> Iterator[Box]:
        """Up to renaming, boxes that hold just the violating profiles."""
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
                yield from self.blockers.violations(_joined(facts, learnt), final)
            onward = [(move.state, self._after(facts, move)) for move in self.nodes[state].moves]
            stack += [way for way in dict.fromkeys(onward) if way not in seen]
            seen.update(onward)

    def _node(self, facts: Facts, result: dict[str, Any]) -> _Node:
        moves = [
            _Move(self._facts(answers), self._once(state), renaming, self._once(origin))
            for ways, state, renaming, origin in result["moves"]
            for answers in ways
        ]
        suspects = []
        for ways, finals in result["stops"]:
            for final in finals:
                if next(self.blockers.violations(facts, final), None):
                    suspects += [(self._facts(answers), final) for answers in ways]
        return _Node(moves, suspects)

    def _once(self, values: Sequence[int]) -> tuple[int, ...]:
        kept: tuple[int, ...] = self._shared.setdefault(tuple(values), tuple(values))
        return kept

    def _weight(self, state: State) -> int:
        return sum((value % (1 << self.scope.agents)).bit_count() for value in state)

    def _facts(self, answers: Sequence[Sequence[int]]) -> Facts:
        facts = [0] * len(self.states.start)
        for paper, best, free in answers:
            facts[paper] |= (free & ~(1 << best)) << best * self.scope.agents
        # A dummy's ranking is a choice, and some ranking fits any answers, as the free only get fewer.
        return self._once([known * (paper in self.blockers.real) for paper, known in enumerate(facts)])

    def _after(self, facts: Facts, move: _Move) -> Facts:
        return tuple(self._renamed(move.renaming, facts[paper] | move.learnt[paper]) for paper in move.origin)

    def _rename(self, renaming: int, facts: int) -> int:
        new, agents = self.states.group[renaming], self.scope.agents
        return mask(new[fact // agents] * agents + new[fact % agents] for fact in members(facts))


def _joined(one: Facts, other: Facts) -> Facts:
    return tuple(a | b for a, b in zip(one, other, strict=True))


def reveal_on_demand(shards: Shards, tally: Tally, extension: Extension | None) -> None:
    question, scope = shards.question, shards.question.scope
    seeds = range(min(REAL_RUNS, 30 + estimated_states(scope) // 100))
    for seen in filter(None, shards.results(check_real_runs, (seeds[at : at + 50] for at in seeds[::50]))):
        tally.counterexample = Counterexample.from_dict(seen)
        if tally.counterexample.claim == "no-hang":
            raise unfit("a run did not end")
    graph = Graph(shards, tally, extension)
    graph.build()
    boxes = graph.violations()
    first = next(boxes, None)
    if first is None:
        if tally.counterexample:
            raise unfit("a real run broke the claim where no state does")
        tally.profiles, tally.violating, tally.judged = scope.profiles, 0, True
        return
    profile = [
        rankings_by(a, scope.agents)[members(box & -box)[0]] for a, box in zip(scope.authors, first, strict=True)
    ]
    (found,) = shards.results(_replayed, [profile])
    if found is None:
        raise unfit("a violation that was found without rankings does not replay with them")
    tally.counterexample, tally.profiles, tally.violating = Counterexample.from_dict(found), 1, None
    if question.count and can_count(scope):
        tally.violating, tally.profiles = count_profiles(scope, {first, *boxes}), scope.profiles


def _replayed(question: Question, profile: Profile, deadline: Deadline) -> dict[str, Any] | None:
    with question.target.open() as judge:
        found = every_choice(judge, question, question.scope.instance(profile), deadline).counterexample
    return found.to_dict() if found else None
