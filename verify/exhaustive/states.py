"""The states of PRA-TTC up to renaming, and what the shipped code can do from each.

No rankings are given. Whenever the code asks for a paper's best free reviewer, every answer is tried
and noted. A set of agents is a bit mask here.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NoReturn

import numpy as np

from cobra import Choose, Instance
from cobra.preferences import Preferences
from cobra.run import Procedure, Run
from verify.errors import Deadline, HarnessError
from verify.exhaustive.profiles import renamings
from verify.exhaustive.shards import Question
from verify.running.merging import endings, successors
from verify.search.scope import Scope

State = tuple[int, ...]
"""For each paper, dummies included: its reviewers, and above those bits its author's place in finishing."""
Answer = tuple[int, int, int]
"""A paper, its best free reviewer, and who was free."""


def mask(agents: Iterable[int]) -> int:
    return sum(1 << agent for agent in agents)


@lru_cache(maxsize=1024)
def members(agents: int) -> tuple[int, ...]:
    return tuple(agent for agent in range(agents.bit_length()) if agents >> agent & 1)


class _Unknown(Instance):
    """An instance whose rankings cannot be read: only the answers noted below may steer the code."""

    def _order(self, paper: int) -> NoReturn:
        raise HarnessError("the algorithm read a ranking directly")

    def _score(self, paper: int, agent: int) -> NoReturn:
        self._order(paper)


class _OnDemand(Preferences):
    """Copies of a run share this one log, so that a step that crashes still leaves its answers."""

    def __init__(self, instance: Instance) -> None:
        super().__init__(instance)
        self.answers: list[Answer] = []

    def copy(self) -> "_OnDemand":
        return self

    def best(self, run: Run, paper: int, choose: Choose) -> int | None:
        if run.stage:
            raise HarnessError("the algorithm asked about a ranking after PRA-TTC")
        free = [agent for agent in range(len(run.load)) if run.is_free(agent, paper)]
        if len(free) < 2:
            return free[0] if free else None
        answer = choose("answer", free)
        self.answers.append((paper, answer, mask(free)))
        return answer


class States:
    def __init__(self, scope: Scope) -> None:
        self.scope, self.agents, self.m_star = scope, scope.agents, max(scope.papers_each)
        self.group = renamings(scope)
        self.start: State = (0,) * (self.agents * self.m_star)
        self._blank = _Unknown(*scope.names, np.zeros((len(scope.authors), self.agents)), scope.reviews, scope.max_load)
        group = np.array(self.group)
        self._source = group.argsort(axis=1)
        self._masks = (1 << group) @ (np.arange(1 << self.agents)[None, :] >> np.arange(self.agents)[:, None] & 1)
        # Sorting by this keeps an agent's real papers ahead of her dummies.
        self._dummy = (np.arange(self.m_star) >= np.array(scope.papers_each)[:, None]) << 24

    def of(self, run: Run) -> State:
        place = {agent: at for at, group in enumerate(run.finished, start=1) for agent in group}
        return tuple(mask(r) | place.get(run.author(p), 0) << self.agents for p, r in enumerate(run.reviewers))

    def run(self, state: State) -> Run:
        run = Run(self._blank)
        for paper, value in enumerate(state):
            for agent in members(value % (1 << self.agents)):
                run.add(agent, paper)
        places = [value >> self.agents for value in state[:: self.m_star]]
        groups = [tuple(a for a, place in enumerate(places) if place == at) for at in range(max(places) + 1)]
        run.unfinished, run.finished = groups[0], tuple(groups[1:])
        return run

    def canonical(self, state: State) -> tuple[State, int, list[int]]:
        """The least renaming of a state, which renaming of agents gives it, and where each paper came from."""
        values = np.array(state).reshape(self.agents, self.m_star)
        sets = values % (1 << self.agents)
        fixed = values - sets + self._dummy
        rows = np.arange(len(self.group))
        for agent in range(self.agents):
            source = self._source[rows, agent]
            hands = np.sort(self._masks[rows[:, None], sets[source]] + fixed[source], axis=1)
            for slot in range(self.m_star):
                least = hands[:, slot] == hands[:, slot].min()
                rows, hands = rows[least], hands[least]
            if len(rows) == 1:
                break
        renaming, source = int(rows[0]), self._source[rows[0]]
        hands = self._masks[renaming, sets[source]] + fixed[source]
        origin = source[:, None] * self.m_star + hands.argsort(axis=1)
        return tuple((np.sort(hands, axis=1) - self._dummy).ravel().tolist()), renaming, origin.ravel().tolist()


@lru_cache(maxsize=2)
def states_of(scope: Scope) -> States:
    return States(scope)


@dataclass(frozen=True)
class _Expander:
    states: States
    procedure: Procedure
    deadline: Deadline

    def expand(self, state: State) -> dict[str, Any]:
        """`moves` lead to later states. `stops` end PRA-TTC, each with its final assignments; None is a crash."""
        ways: dict[Any, set[frozenset[Answer]]] = defaultdict(set)
        runs: dict[Any, Run] = {}
        run = self.states.run(state)
        run.preferences = asked = _OnDemand(run.instance)
        for _, after in successors(self.procedure, run):
            self.deadline.check()
            given, asked.answers = frozenset(asked.answers), []
            if isinstance(after, Exception):
                ways[None].add(given)
            elif after.preferences is asked:
                runs.setdefault(key := after.key(), after)
                ways[key].add(given)
            else:
                raise HarnessError("the algorithm replaced its preferences")
        moves, stops = [], []
        for key, answers in ways.items():
            # Where fewer answers lead to the same state, any rankings that fit more answers fit those too.
            fewest: list[frozenset[Answer]] = []
            for some in sorted(answers, key=lambda some: (len(some), sorted(some))):
                if not any(other <= some for other in fewest):
                    fewest.append(some)
            plain = [sorted(some) for some in fewest]
            if key is None or runs[key].stage:
                stops.append([plain, [None] if key is None else self._finals(runs[key])])
            elif self.states.run(onward := self.states.of(runs[key])).key() == key:
                moves.append([plain, *self.states.canonical(onward)])
            else:
                raise HarnessError("a state of PRA-TTC is more than its reviewers and its order of finishing")
        return {"moves": moves, "stops": stops}

    def _finals(self, run: Run) -> list[list[int] | None]:
        ends = [((), run)] if self.procedure.is_done(run) else endings(self.procedure, run, self.deadline.check)
        return [None if isinstance(end, Exception) else _sets(end) for _, end in ends]


def _sets(run: Run) -> list[int] | None:
    return None if any(len(set(r)) < len(r) for r in run.reviewers) else [mask(r) for r in run.reviewers]


def expand(question: Question, shard: list[State], deadline: Deadline) -> list[dict[str, Any]]:
    with question.target.open() as judge:
        procedure = judge.algorithm.function
    assert isinstance(procedure, Procedure)
    return [_Expander(states_of(question.scope), procedure, deadline).expand(state) for state in shard]
