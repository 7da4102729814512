"""Checks that the proof's premises are true on recorded runs of CoBRA, as contradictory ones would prove anything.

The proof itself already shows that the premises can be met. This module shows it again, with no solver and no derived
theorems.

The runs are those of `cobra.assign` when it always takes the first option. They are recorded so that `prove` is about
the rules alone, whatever has been done to the code in `cobra/`. tests/proof/test_proof.py checks that the code really
makes these runs, and prints the new record if it makes another.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, pairwise
from string import ascii_lowercase
from typing import Any

from verify.proof.evaluating import CompiledFormula
from verify.proof.theorem import MAY_NOT_STOP, Goal

World = dict[str, Any]
Panel = frozenset[int]
MOST_PAPERS_WITH_PANELS = 4
"""The axioms on how authors compare sets of reviewers are evaluated only on runs with at most this many papers.

Transitivity is about every three sets of agents for each paper, so it would take too long on a larger run.
"""


@dataclass(frozen=True)
class RecordedRun:
    """A stored run of CoBRA. Its agents are a, b, c and so on, and its papers, with dummies, are listed by author."""

    k_p: int
    k_a: int
    scores: tuple[str | None, ...]
    """For each paper, one digit for each agent, which is her score as its reviewer. A dummy paper has None."""
    trades: tuple[str, ...]
    """The assignment after each round of review trading: a word per paper, of its reviewers' letters, or - for none."""
    inside: str = ""
    """The authors who got all their reviewers last or not at all (W), if review trading got stuck. Otherwise empty."""
    s: str = ""
    """The first author in `inside` to get all her reviewers, if review trading got stuck. Otherwise empty."""
    repairs: tuple[str, ...] = ()
    """The partial assignment after each step that added a review once review trading was stuck."""

    @property
    def agents(self) -> str:
        return ascii_lowercase[: max(len(row) for row in self.scores if row)]

    @property
    def m_star(self) -> int:
        return len(self.scores) // len(self.agents)


# These runs cover ties, dummy papers, an agent with no paper, a load limit with slack, and 1, 2 and 3 reviews a paper.
RUNS = (
    RecordedRun(
        k_p=2,
        k_a=3,
        scores=("0131", "2012", "2203", None),
        trades=("c - d a", "bc a d a", "bc ad d ab", "bc ad ad ab"),
    ),
    RecordedRun(
        k_p=2,
        k_a=4,
        scores=("0312", "0312", "3013", "1022", "3102", "1301", "2210", None),
        trades=(
            "b - a - - - - -",
            "bd - a - - - a -",
            "bd - ad - - - ab -",
            "bd b ad c a - ab -",
            "bd bd ad c a - ab a",
            "bd bd ad cd a - ab ab",
        ),
        inside="bcd",
        s="b",
        repairs=("bd bd ad cd ab - ac ab", "bd bd cd cd ab a ac ab", "bd bd cd cd ab ab ac ac"),
    ),
    RecordedRun(
        k_p=3,
        k_a=3,
        scores=("045123", "103545", "230354", "545014", "244203", "531450"),
        trades=("c d e a b -", "bc df e a b a", "bc df ef a bc ae", "bc def bef ac bcf ade"),
        inside="abcd",
        s="b",
        repairs=("bcd def bef ac bcf ade", "bcd def aef abc bcf ade"),
    ),
    RecordedRun(
        k_p=1,
        k_a=2,
        scores=("011", "022", "201", None, "210", "220"),
        trades=("b - a - - -", "b b a a - -"),
        inside="ac",
        s="a",
        repairs=("c b a a b -", "c c a a b b"),
    ),
)


@dataclass(frozen=True)
class _State:
    """A snapshot of a recorded run: each paper's reviewers, and for how many rounds each agent has lacked reviewers."""

    reviewers: tuple[Panel, ...]
    rounds: tuple[int, ...]

    def world(self, name: str) -> World:
        return {f"reviews_{name}": lambda p, a: a in self.reviewers[p], f"rounds_{name}": self.rounds.__getitem__}


def unmet_premises(goals: Sequence[Goal]) -> dict[str, str]:
    """Return, by the premise's name, a sentence about each premise that is false in a recorded run.

    A goal, or statement to prove, that no recorded run reaches is reported too, as nothing then shows that its premises
    can be met.
    """
    compiled = cache(CompiledFormula)
    situations = [(run, name, world) for run in RUNS for name, world in _situations(run)]
    unmet: dict[str, str] = {}
    for goal in goals:
        reached = False
        for run, world in [(run, world) for run, name, world in situations if name == goal.name]:
            false = [name for name, premise in goal.assumptions.items() if compiled(premise).breach(world) is not None]
            # The claim that another round of review trading exists does not apply once trading may stop.
            if false == [MAY_NOT_STOP]:
                continue
            reached = True
            for name in false:
                if name != MAY_NOT_STOP:
                    where = f"a recorded run of cobra with {len(run.agents)} agents and k_p = {run.k_p}"
                    unmet.setdefault(name, f"The premise '{name}' of the goal '{goal.name}' is false in {where}.")
        if not reached:
            unmet[goal.name] = f"No recorded run of cobra meets the premises of the goal '{goal.name}'."
    return unmet


def _situations(run: RecordedRun) -> Iterator[tuple[str, World]]:
    """Yield the name of each statement of the proof that applies during the run, with its symbols' values there."""
    instance, (trading, repairing) = _instance_world(run), _states(run)

    def at(state: _State) -> World:
        return instance | state.world("before")

    yield "The model", instance
    yield "A start exists", instance
    yield "The start", at(trading[0])
    for before, after in pairwise(trading):
        yield "A trade exists", at(before)
        yield "A trade", at(before) | after.world("after")
    if run.repairs:
        group = {"inside": lambda a: run.agents[a] in run.inside, "s": run.agents.index(run.s)}
        yield "W and s exist", at(trading[-1])
        yield "Choosing W and s", at(trading[-1]) | group
        for before, after in pairwise(repairing):
            yield "A repair exists", at(before) | group
            yield "A repair", at(before) | after.world("after") | group
        yield "The end of repairing", at(repairing[-1]) | group
    else:
        yield "The end of trading", at(trading[-1])

    end = repairing[-1]
    kept = tuple(panel if row else frozenset() for row, panel in zip(run.scores, end.reviewers, strict=True))
    returned, deviation = _State(kept, end.rounds), _deviation_world(run, kept)
    yield "A result exists", at(end) | deviation
    yield "The result", at(end) | returned.world("after") | deviation
    if len(run.scores) <= MOST_PAPERS_WITH_PANELS:
        yield "Every extension", at(returned) | deviation


def _states(run: RecordedRun) -> tuple[list[_State], list[_State]]:
    """Return two lists of snapshots of the run: from the start to the end of review trading, and from there on."""

    def parsed(text: str) -> tuple[Panel, ...]:
        return tuple(frozenset(map(run.agents.index, word.strip("-"))) for word in text.split())

    trading = [_State((frozenset(),) * len(run.scores), (0,) * len(run.agents))]
    for reviewers in map(parsed, run.trades):
        unfinished = {paper // run.m_star for paper, panel in enumerate(reviewers) if len(panel) < run.k_p}
        rounds = tuple(so_far + (agent in unfinished) for agent, so_far in enumerate(trading[-1].rounds))
        trading.append(_State(reviewers, rounds))
    return trading, [trading[-1], *(_State(parsed(text), trading[-1].rounds) for text in run.repairs)]


def _instance_world(run: RecordedRun) -> World:
    """Return the recorded run's values for the names that the proof's formulas use, such as `author` and `score`."""
    scores = [list(map(int, row or "0" * len(run.agents))) for row in run.scores]
    m_star = run.m_star
    return {
        "Agent": range(len(run.agents)),
        "Paper": range(len(run.scores)),
        "k_p": run.k_p,
        "k_a": run.k_a,
        "max_load": run.k_a,
        "m_star": m_star,
        "author": lambda p: p // m_star,
        "real": lambda p: run.scores[p] is not None,
        "score": lambda p, a: scores[p][a],
    }


def _deviation_world(run: RecordedRun, assigned: Sequence[Panel]) -> World:
    """Return values for the proof's symbols that describe a coalition of everyone, in which no reviewer changes.

    Authors compare sets of reviewers by their total score.
    """
    agents, score = range(len(run.agents)), _instance_world(run)["score"]
    panels = [frozenset(some) for size in range(len(agents) + 1) for some in combinations(agents, size)]
    return {
        "member": lambda a: True,
        "leaves": lambda p: run.scores[p] is not None,
        "offered": lambda p, a: a in assigned[p],
        "Panel": panels,
        "on": lambda panel, a: a in panel,
        "swapped": lambda panel, a, b: (panel - {a}) | {b},
        "old_panel": assigned.__getitem__,
        "new_panel": assigned.__getitem__,
        "prefers": lambda p, one, other: sum(score(p, a) for a in one) >= sum(score(p, a) for a in other),
        "better_off": lambda a: False,
    }
