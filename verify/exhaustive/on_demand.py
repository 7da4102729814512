"""Preferences revealed on demand: the method for CoBRA, whose runs are far fewer than its profiles.

1. Build the graph of PRA-TTC's states, by running the shipped code from each.
2. For each state, keep the facts that *every* way of reaching it has revealed. If no rankings that fit
   those can be blocked, the claim holds there: the fewer the facts, the more rankings are allowed.
3. Follow each way to the remaining suspects with exactly its own facts. What is found then is real.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import comb, prod
from random import Random
from typing import Any

from verify.checks.extensions import Extension
from verify.errors import HarnessError
from verify.exhaustive.blockers import Blockers, Box
from verify.exhaustive.counting import can_count, count_profiles
from verify.exhaustive.listing import every_choice
from verify.exhaustive.profiles import rankings_by, renaming_count
from verify.exhaustive.shards import Question, Shards, Tally
from verify.exhaustive.states import State, expand, mask, members, states_of
from verify.files.counterexample import Counterexample
from verify.running.attempts import Plan
from verify.search.scope import Scope

Facts = tuple[int, ...]
SHARD = 16  # states
SPOT_CHECKS = 60


def estimated_states(scope: Scope) -> int:
    """Partial assignments up to renaming. It runs high, as PRA-TTC reaches only balanced ones."""
    most = max(scope.papers_each)
    sets = sum(comb(scope.agents - 1, size) for size in range(scope.reviews + 1))
    hands = prod(comb(sets + n - 1, n) * comb(sets + most - n - 1, most - n) for n in scope.papers_each)
    return hands // renaming_count(scope)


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
        layers: list[dict[State, Facts]] = [{} for _ in range(total + 1)]
        layers[0][self.states.start] = self.states.start
        for reviews, layer in enumerate(layers):
            states = sorted(layer)
            batches = (states[at : at + SHARD] for at in range(0, len(states), SHARD))
            results = (result for batch in self.shards.results(expand, batches) for result in batch)
            for state, result in zip(states, results, strict=True):
                node = self.nodes[state] = self._node(layer[state], result)
                for move in node.moves:
                    later, facts = layers[self._weight(move.state)], self._after(layer[state], move)
                    later[move.state] = tuple(a & b for a, b in zip(later.get(move.state, facts), facts, strict=True))
                self.tally.examined += 1
                self.tally.position = f"{len(self.nodes):,} states were covered, up to {reviews} of {total} reviews"
                self.shards.progress(self.tally.position)
            layer.clear()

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
            self.shards.progress(f"{len(self.nodes):,} states; followed {len(seen):,} ways to the suspect ones")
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


def _spot_check(question: Question) -> Counterexample | None:
    """The graph stands in for the code that looks a best reviewer up, so run that too, on real rankings."""
    scope, rng = question.scope, Random(0)
    with question.target.open() as judge:
        for seed in range(min(SPOT_CHECKS, 4 * scope.profiles)):
            instance = scope.instance([rng.choice(rankings_by(author, scope.agents)) for author in scope.authors])
            if found := judge.examine(instance, Plan(seeds=(seed,))).counterexample:
                return found
    return None


def reveal_on_demand(shards: Shards, tally: Tally, extension: Extension | None) -> None:
    question, scope = shards.question, shards.question.scope
    graph = Graph(shards, tally, extension)
    graph.build()
    boxes = graph.violations()
    first = next(boxes, None)
    if first is None:
        tally.counterexample = _spot_check(question)
        tally.profiles, tally.violating = (1, None) if tally.counterexample else (scope.profiles, 0)
        return
    profile = [
        rankings_by(a, scope.agents)[members(box & -box)[0]] for a, box in zip(scope.authors, first, strict=True)
    ]
    with question.target.open() as judge:
        tally.counterexample = every_choice(judge, scope.instance(profile), shards.deadline).counterexample
    if tally.counterexample is None:
        raise HarnessError(f"a violation found on demand does not replay on {scope.instance(profile)!r}")
    tally.profiles, tally.violating = 1, None
    if question.count and can_count(scope):
        tally.violating, tally.profiles = count_profiles(scope, {first, *boxes}), scope.profiles
