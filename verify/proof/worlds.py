"""What the rules' symbols stand for in a real run. Papers include the dummies, and all are positions."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from cobra import Instance

Pair = tuple[int, int]
Held = tuple[tuple[int, ...], ...]
"""Each paper's reviewers, in order."""
LOOKED_UP = frozenset(
    {
        "gains",
        "loses",
        *(f"{n}_{state}" for n in ("count", "load", "unfinished") for state in ("before", "after")),
    }
)
LISTED = frozenset({"gains", "loses"})
"""To work these out from their definitions at each step would take hours. The tests compare the two ways."""


@dataclass(frozen=True)
class Padded:
    """An instance with its dummy papers, which are indifferent between all reviewers."""

    instance: Instance
    authors: Sequence[int]
    real: Sequence[int | None]
    k_a: int
    """The limit that the run keeps to."""

    @property
    def k_p(self) -> int:
        return self.instance.papers[0].reviews

    def world(self) -> dict[str, Any]:
        agents, view = len(self.instance.agents), self.instance.view
        # Not `view.order`, which the algorithm reads. Floats compare as the scores do, unless some have more digits.
        long = {paper for paper, _ in view.long_scores()}
        rows: list[Callable[[int], Any]] = [
            (lambda a: 0) if p is None else partial(view.score, p) if p in long else self.instance.matrix[p].item
            for p in self.real
        ]
        return {
            "Agent": range(agents),
            "Paper": range(len(self.real)),
            "k_p": self.k_p,
            "k_a": self.k_a,
            "max_load": view.limits[0],
            "real": lambda p: self.real[p] is not None,
            "m_star": len(self.real) // agents,
            "author": self.authors.__getitem__,
            "score": lambda p, a: rows[p](a),
        }


@dataclass(frozen=True)
class Moment:
    held: Held
    loads: tuple[int, ...]
    unfinished: tuple[bool, ...]
    rounds: tuple[int, ...]

    @classmethod
    def start(cls, padded: Padded) -> "Moment":
        zeros = (0,) * len(padded.instance.agents)
        return cls(((),) * len(padded.real), zeros, (True,) * len(zeros), zeros)

    def changes(self, held: Held) -> tuple[list[Pair], list[Pair]]:
        """The pairs gained and lost in going from here to there."""
        changed = [(p, old, new) for p, (old, new) in enumerate(zip(self.held, held, strict=True)) if old != new]
        gains = [(p, a) for p, old, new in changed for a in new if a not in old]
        return gains, [(p, a) for p, old, new in changed for a in old if a not in new]

    def then(self, padded: Padded, held: Held, *, is_trade: bool) -> "Moment":
        loads, unfinished = list(self.loads), [False] * len(self.loads)
        for pairs, change in zip(self.changes(held), (1, -1), strict=True):
            for _, agent in pairs:
                loads[agent] += change
        for author, reviewers in zip(padded.authors, held, strict=True):
            unfinished[author] |= len(reviewers) < padded.k_p
        rounds = tuple(map(int.__add__, self.rounds, unfinished)) if is_trade else self.rounds
        return Moment(held, tuple(loads), tuple(unfinished), rounds)

    def world(self, state: str) -> dict[str, Any]:
        held = self.held
        return {
            f"reviews_{state}": lambda p, a: a in held[p],
            f"count_{state}": lambda p: len(held[p]),
            f"load_{state}": self.loads.__getitem__,
            f"unfinished_{state}": self.unfinished.__getitem__,
            f"rounds_{state}": self.rounds.__getitem__,
        }


def step_world(before: Moment, after: Moment) -> dict[str, Any]:
    world = before.world("before") | after.world("after")
    for name, pairs in zip(("gains", "loses"), before.changes(after.held), strict=True):
        world |= {name: _relation(set(pairs)), f"all_{name}": pairs}
    return world


def group_world(inside: Collection[int], s: int) -> dict[str, Any]:
    return {"inside": inside.__contains__, "s": s}


def _relation(pairs: set[Pair]) -> Callable[[int, int], bool]:
    return lambda p, a: (p, a) in pairs
