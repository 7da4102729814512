"""The on-demand method never sees a ranking or a whole run, so some of those are checked beside it.

Preferences revealed on demand: the method for CoBRA, whose runs are far fewer than its profiles.

1. Build the graph of PRA-TTC's states, by running the public function from each.
2. For each state, keep the facts that *every* way of reaching it has revealed. If no rankings that fit
   those can be blocked, the claim holds there: the fewer the facts, the more rankings are allowed.
3. Follow each way to the remaining suspects with exactly its own facts. What is found then is real.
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
from verify.runner.randomness import DREW
from verify.search.blockers import Blockers, Box, can_count, count_profiles
from verify.search.expansion import expand, random_profile, require_best
from verify.search.listing import every_choice
from verify.search.profiles import Profile, estimated_states, rankings_by
from verify.search.shards import Question, Shards, Tally
from verify.search.stand_ins import unfit
from verify.search.states import State, mask, members, states_of
from verify.support.deadline import Deadline
from verify.support.words import counted


class _Checked(Script):
    """Takes the steps as a search does, and checks each answer that the real preferences give."""

    def drive(self, procedure: Procedure, run: Run) -> Run:
        best = run.preferences.best

        def checked(run: Run, paper: int, choose: Choose) -> int | None:
            require_best(run, paper, answer := best(run, paper, choose))
            return answer

        vars(run.preferences)["best"] = checked
        return procedure.finish(run, self)


def check_real_runs(question: Question, seeds: Sequence[int], deadline: Deadline) -> dict[str, Any] | None:
    """A counterexample, if one of these runs is one. Raises `ShortcutError` if one goes unlike the search's."""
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
    trial = Trial(judge.algorithm, instance, judge.runner.watch(instance))
    if trial.run(Script(), bare=True).outcome() != trial.run(Script()).outcome():
        raise unfit("without a hook it does not make first choices")
    stepped, plain = (trial.run(hook(then=varied_choices(seed))) for hook in (_Checked, Script))
    if trial.randomness.drew and trial.run(Script(then=varied_choices(seed))).seed is not None:
        raise unfit(DREW)
    if stepped.outcome() != plain.outcome():
        raise unfit("a run that a search steps through goes otherwise than a plain one")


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
