"""The states of PRA-TTC, the trading stage of CoBRA, up to renaming agents and papers.

A state is a partial assignment, with the order in which authors got all their reviewers. A set of agents is a bit mask
here.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from random import Random

import numpy as np

from cobra.run import Run
from verify.claims.scopes import Scope
from verify.search.profiles import renamings

State = tuple[int, ...]
"""A partial assignment during CoBRA's trading: one integer for each paper, including the dummy papers that are padding.

The low bits are the paper's reviewers. The higher bits are its author's place in the order in which authors got all
their reviewers, or 0 if she still needs some.
"""


def mask(agents: Iterable[int]) -> int:
    """Return the integer in which the bits at the given positions are set."""
    return sum(1 << agent for agent in agents)


@lru_cache(maxsize=1024)
def members(agents: int) -> tuple[int, ...]:
    """Return the positions of the bits that are set in a bit mask."""
    return tuple(agent for agent in range(agents.bit_length()) if agents >> agent & 1)


@dataclass(frozen=True)
class Renaming:
    """A renaming of agents and papers, given as the new index of each agent and of each paper."""

    agents: Sequence[int]
    papers: Sequence[int]

    def of_set(self, agents: int) -> int:
        """Return a bit mask of agents after the renaming."""
        return mask(self.agents[agent] for agent in members(agents))

    def of_state(self, state: Sequence[int]) -> State:
        """Return a partial assignment, encoded as a `State`, with its agents and papers renamed."""
        renamed = [0] * len(state)
        for paper, value in zip(self.papers, state, strict=True):
            reviewers = value % (1 << len(self.agents))
            renamed[paper] = value - reviewers + self.of_set(reviewers)
        return tuple(renamed)


class States:
    """Encodes CoBRA's partial assignments at one size of conference as tuples of integers, decodes and renames them."""

    def __init__(self, scope: Scope) -> None:
        self.scope, self.agents, self.m_star = scope, scope.agents, max(scope.papers_each)
        self.group = renamings(scope)
        self.start: State = (0,) * (self.agents * self.m_star)
        self.real = [a * self.m_star + slot for a, count in enumerate(scope.papers_each) for slot in range(count)]
        """The index of each real paper in CoBRA's list of papers, which is padded to equally many for each agent."""
        group = np.array(self.group)
        self._source = group.argsort(axis=1)
        self._masks = (1 << group) @ (np.arange(1 << self.agents)[None, :] >> np.arange(self.agents)[:, None] & 1)
        # `canonical` sorts each agent's papers. It first adds this large offset to the dummy papers, which are only
        # padding, so that they stay behind her real papers.
        self._dummy = (np.arange(self.m_star) >= np.array(scope.papers_each)[:, None]) << 24

    def of(self, run: Run) -> State:
        """Encode a run's partial assignment, and the order in which authors got all their reviewers, as a `State`."""
        place = {agent: at for at, group in enumerate(run.finished, start=1) for agent in group}
        return tuple(mask(r) | place.get(run.author(p), 0) << self.agents for p, r in enumerate(run.reviewers))

    def advance(self, run: Run, state: State) -> Run:
        """Give a new run the partial assignment and the finished authors that `state` encodes, and return the run."""
        for paper, value in enumerate(state):
            for agent in members(value % (1 << self.agents)):
                run.add(agent, paper)
        places = [value >> self.agents for value in state[:: self.m_star]]
        groups = [tuple(a for a, place in enumerate(places) if place == at) for at in range(max(places) + 1)]
        run.unfinished, run.finished = groups[0], tuple(groups[1:])
        return run

    def random_renaming(self, rng: Random) -> Renaming:
        """Draw a renaming that keeps each agent's number of papers, and never swaps a real paper with a padding one."""
        new, papers = rng.choice(self.group), []
        for agent, count in enumerate(self.scope.papers_each):
            slots = rng.sample(range(count), count) + rng.sample(range(count, self.m_star), self.m_star - count)
            papers += [new[agent] * self.m_star + slot for slot in slots]
        return Renaming(new, papers)

    def canonical(self, state: State) -> tuple[State, int, list[int]]:
        """Return the canonical form of a partial assignment: the least under any renaming of agents and papers.

        Also return the index in `group` of the renaming that gives it, and each paper's former index.
        """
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
    """Return the encoder of partial assignments for one size of conference.

    It is cached because it is slow to build.
    """
    return States(scope)
