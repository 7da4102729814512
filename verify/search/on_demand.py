"""The `on-demand` method of `exhaust`, which reveals preferences only when CoBRA asks for them.

CoBRA has far fewer runs than there are combinations of rankings. Each answer to "who is this paper's best available
reviewer?" reveals *facts*, each of which says that the paper ranks one agent above another. A *state* of PRA-TTC,
CoBRA's trading stage, is a partial assignment with the order in which authors got all their reviewers.

First, the method builds the graph of these states, by running the algorithm from each state. Second, it keeps for each
state the facts that every path to that state reveals. If no rankings that fit those facts block a final assignment, the
claim holds there, since fewer facts allow more rankings. Any other final assignment is a *suspect*. Third, it follows
each path to a suspect with that path's own facts, so a violation found then is real.

The method never sees a ranking or a whole run, so a sample of ordinary runs is checked as well.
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
"""The most partial assignments from which one worker explores CoBRA's next step, in one batch."""
REAL_RUNS = 1000
"""How many times, at most, the algorithm is run from start to end on random rankings, as a cross-check.

The on-demand search itself never fixes any rankings, and these runs test the assumptions that let it do so.
"""
FEW_PROFILES, FEW_STATES = 2000, 50
"""Thresholds for how often the search tests its assumption that the names of agents and papers do not matter.

It tests every partial assignment if there are at most `FEW_PROFILES` combinations of rankings. Otherwise it tests the
first `FEW_STATES` with each number of assigned reviews, and a third of the others.
"""


class _Checked(Script):
    """Makes the choices of a run of CoBRA, and checks that `Preferences.best` gives the best available reviewer."""

    def drive(self, procedure: Procedure, run: Run) -> Run:
        best = run.preferences.best

        def checked(run: Run, paper: int, choose: Choose) -> int | None:
            require_best(run, paper, answer := best(run, paper, choose))
            return answer

        vars(run.preferences)["best"] = checked
        return procedure.finish(run, self)


def check_real_runs(question: Question, seeds: Sequence[int], deadline: Deadline) -> dict[str, Any] | None:
    """Run the algorithm on random rankings for each seed, and return any counterexample as JSON data.

    Raises `ShortcutError` if a run contradicts an assumption of the on-demand search, which runs without rankings.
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
    """Raise `ShortcutError` if the algorithm draws random numbers, or if a search's control of it changes its result.

    A search controls the algorithm by making its choices for it, and by taking over the loop over its stages.
    """
    trial = Trial(judge.algorithm, instance, judge.runner.watch(instance))
    if trial.run(Script(), bare=True).outcome() != trial.run(Script()).outcome():
        raise unfit(
            "without a choice hook the algorithm does not take the first option of each choice, "
            "which the search assumes it does when called with no `choose` argument"
        )
    stepped, plain = (trial.run(hook(then=varied_choices(seed))) for hook in (_Checked, Script))
    if trial.randomness.drew and trial.run(Script(then=varied_choices(seed))).seed is not None:
        raise unfit(DREW_RANDOMNESS)
    if stepped.outcome() != plain.outcome():
        raise unfit("stepping through the algorithm's run changed its result")


@dataclass(frozen=True, slots=True)
class _Move:
    """One round of CoBRA's trading: what it reveals about the rankings, and the partial assignment that it leads to.

    That assignment is stored in canonical form. `renaming` and `origin` say how the agents and the papers were renamed
    to reach that form.
    """

    learnt: Facts
    state: State
    renaming: int
    origin: tuple[int, ...]


@dataclass(slots=True)
class _Node:
    """What CoBRA can do from one partial assignment: trade on, or end with an assignment that may break the claim."""

    moves: list[_Move]
    suspects: list[tuple[Facts, Sequence[int] | None]]
    """Each final assignment that might break the claim, paired with what the last round reveals of the rankings."""


class _Graph:
    """The graph of the partial assignments that CoBRA's trading can reach at one size of conference, up to renaming."""

    def __init__(self, shards: Shards, tally: Tally, extension: Extension | None) -> None:
        self.shards, self.tally, self.scope = shards, tally, shards.question.scope
        self.states, self.blockers = states_of(self.scope), Blockers(self.scope, extension)
        self.nodes: dict[State, _Node] = {}
        self._renamed = lru_cache(maxsize=1 << 20)(self._rename)
        self._shared: dict[Any, Any] = {}  # Equal tuples are stored once, to save memory.

    def build(self) -> None:
        """Add every partial assignment that CoBRA can reach to the graph, in order of the number of reviews assigned.

        Each round adds reviews, so all the paths to a partial assignment, and what they reveal about the rankings, are
        known by the time that it is explored.
        """
        total = len(self.states.start) * self.scope.reviews
        layers: dict[int, dict[State, Facts]] = defaultdict(dict, {0: {self.states.start: self.states.start}})
        while layers:
            layer = layers.pop(reviews := min(layers))
            states = sorted(layer)
            tasks = [(state, self._renamings(at)) for at, state in enumerate(states)]
            # Keep each worker's batch small, as a few of these partial assignments can take most of the time.
            size = min(SHARD, 1 + len(tasks) // 16)
            batches = (tasks[at : at + size] for at in range(0, len(tasks), size))
            results = (result for batch in self.shards.results(expand, batches) for result in batch)
            for state, result in zip(states, results, strict=True):
                node = self.nodes[state] = self._node(layer[state], result)
                for move in node.moves:
                    if self._review_count(move.state) <= reviews:
                        raise unfit("a round of the algorithm's PRA-TTC adds no review, so its trading may never end")
                    later, facts = layers[self._review_count(move.state)], self._after(layer[state], move)
                    later[move.state] = tuple(a & b for a, b in zip(later.get(move.state, facts), facts, strict=True))
                self.tally.examined += 1
                covered = counted(len(self.nodes), "state")
                self.tally.position = f"it covered {covered}, up to {reviews} of {total} reviews"
                self.shards.progress(f"building states: {self.tally.position}")

    def _renamings(self, at: int) -> int:
        """Return how many random renamings to try on a partial assignment, to test that names do not matter.

        `at` is its index among those with the same number of reviews assigned.
        """
        if self.scope.profiles <= FEW_PROFILES:
            return 6
        return 1 if at < FEW_STATES or at % 3 == 0 else 0

    def violations(self) -> Iterator[Box]:
        """Yield sets of rankings that together cover exactly the instances that break the claim, up to renaming.

        Each `Box` has a set of rankings for each paper, and stands for all their combinations.
        """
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
        """Build the graph's node for a partial assignment from `result`, a worker's list of what CoBRA can do next.

        A final assignment is kept only if it breaks the claim under some rankings that agree with `facts`, the
        comparisons of reviewers that are already known.
        """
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
        """Return how many reviews have been assigned in the partial assignment `state`."""
        return sum((value % (1 << self.scope.agents)).bit_count() for value in state)

    def _facts(self, answers: Sequence[Sequence[int]]) -> Facts:
        """Turn answers to "who is this paper's best available reviewer?" into comparisons of pairs of reviewers.

        The reviewer named ranks above all the others who were available.
        """
        facts = [0] * len(self.states.start)
        for paper, best, free in answers:
            facts[paper] |= (free & ~(1 << best)) << best * self.scope.agents
        # Record nothing about a dummy paper, which is only padding. It may have any ranking, and some ranking fits any
        # answers.
        return self._interned([known if paper in self.blockers.real else 0 for paper, known in enumerate(facts)])

    def _after(self, facts: Facts, move: _Move) -> Facts:
        """Add what the round of trading `move` reveals about the rankings to `facts`, the comparisons known before it.

        The graph stores the partial assignment after `move` with agents and papers renamed, so the result is renamed
        too.
        """
        return tuple(self._renamed(move.renaming, facts[paper] | move.learnt[paper]) for paper in move.origin)

    def _rename(self, renaming: int, facts: int) -> int:
        """Return a paper's known comparisons of reviewers, with agents renamed by permutation number `renaming`."""
        new, agents = self.states.group[renaming], self.scope.agents
        return mask(new[fact // agents] * agents + new[fact % agents] for fact in members(facts))


def reveal_on_demand(shards: Shards, tally: Tally, extension: Extension | None) -> None:
    """Decide whether CoBRA's result is always valid and in the core, at the size of conference that `shards` gives.

    Rankings are revealed only as CoBRA asks about them. The counts of instances covered and any counterexample are
    written to `tally`.

    `extension` is the rule for when an author gains. If it is None, assignments are checked only for validity.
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
            raise unfit("an ordinary run broke the claim, although the search without rankings found no fault")
        tally.profiles, tally.violating, tally.judged = scope.profiles, 0, True
        return
    profile = [rankings_by(a, scope.agents)[members(box)[0]] for a, box in zip(scope.authors, first, strict=True)]
    (found,) = shards.results(_replayed, [profile])
    if found is None:
        raise unfit(
            "the search without rankings found a violation that an ordinary run does not show "
            "when it is given the rankings that should cause it"
        )
    tally.counterexample, tally.profiles, tally.violating = Counterexample.from_dict(found), 1, None
    if question.count and can_count(scope):
        tally.violating, tally.profiles = count_profiles(scope, {first, *boxes}), scope.profiles


def _replayed(question: Question, profile: Profile, deadline: Deadline) -> dict[str, Any] | None:
    """Check the claim on the given rankings under every choice, and return any counterexample as JSON data."""
    with question.target.open() as judge:
        found = every_choice(judge, question, question.scope.instance(profile), deadline).counterexample
    return found.to_dict() if found else None
