"""What the rules' symbols stand for in a real run. Papers include the dummies, and all are positions.

Following a real run by the rules. Only its partial assignments are read, so it need not say what W or s is.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

from cobra import Instance
from verify.errors import UndecidedError
from verify.proof.evaluating import Reading
from verify.proof.rules import BEFORE, GROUP, REPAIR, RETURN, TRADE, Rules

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


Chosen = tuple[frozenset[int], int]
"""W and s."""


class Breach(Exception):
    def __init__(self, kind: str, rule: str, case: tuple[tuple[str, int], ...] = ()) -> None:
        super().__init__(kind, rule, case)
        self.kind, self.rule, self.case = kind, rule, case


@dataclass(frozen=True)
class Followed:
    """A run so far, all of which was legal."""

    now: Moment
    repaired_from: tuple[Moment, ...] = ()
    """The state before each repair."""
    chosen: Chosen | None = None
    steps: int = 0
    guessed: bool = False
    """A step held several rounds, in an order that had to be guessed."""


@cache
def _readings(rules: Rules) -> dict[str, dict[str, Reading]]:
    kinds = {
        "model": rules.model(),
        "start": rules.start(BEFORE),
        "trade": rules.trade(TRADE),
        "stop": rules.stop(BEFORE),
        "choose": rules.choose(BEFORE, GROUP),
        "repair": rules.repair(REPAIR, GROUP),
        "result": rules.result(RETURN),
        "end": {"no paper is short": BEFORE.done()},
    }
    return {
        kind: {name: Reading(rule, LOOKED_UP, LISTED) for name, rule in each.items()} for kind, each in kinds.items()
    }


class Follower:
    """Its methods raise `Breach`."""

    def __init__(self, rules: Rules, padded: Padded) -> None:
        self.readings, self.padded, self.world = _readings(rules), padded, padded.world()

    def start(self) -> Followed:
        now = Moment.start(self.padded)
        self._require("model", {})
        self._require("start", now.world("before"))
        return Followed(now)

    def step(self, run: Followed, held: Held) -> Followed:
        """A step counts as a trade if it can. One that was meant as a repair changes neither W nor s by that."""
        if held == run.now.held:
            return run
        run = replace(run, steps=run.steps + 1)
        try:
            if run.chosen is None:
                try:
                    return self._trades(run, held)
                except Breach:
                    if self._breach("stop", run.now.world("before")):
                        raise
            return self._repair(run, held)
        except Breach as breach:
            if (run.guessed and breach.kind != "trade") or not self._is_single(*run.now.changes(held)):
                raise UndecidedError("a step may hold several rounds, and no legal order of them was found") from breach
            raise

    def _is_single(self, gains: list[Pair], losses: list[Pair]) -> bool:
        """It adds one review at most, or is one chain or cycle of authors."""
        if len(gains) - len(losses) <= 1:
            return True
        giver = {self.padded.authors[p]: a for p, a in gains}
        agent, chain = next(iter(giver.keys() - giver.values() or giver)), set()
        while agent in giver and agent not in chain:
            chain.add(agent)
            agent = giver[agent]
        return not losses and len(chain) == len(set(giver.values())) == len(gains)

    def result(self, run: Followed, held: Held) -> None:
        self._require("result", step_world(run.now, run.now.then(self.padded, held, is_trade=False)))

    def end(self, run: Followed) -> None:
        self._require("end", run.now.world("before"))

    def _trades(self, run: Followed, held: Held) -> Followed:
        """One round, or else several."""
        after = run.now.then(self.padded, held, is_trade=True)
        breach = self._breach("trade", step_world(run.now, after))
        if breach is None:
            return replace(run, now=after)
        now, (left, losses) = run.now, run.now.changes(held)
        while left and not losses:
            rounds = (
                (cycle, now.then(self.padded, _with(now.held, cycle), is_trade=True))
                for cycle in self._cycles(now, left)
            )
            legal = next((pair for pair in rounds if not self._breach("trade", step_world(now, pair[1]))), None)
            if legal is None:
                break
            now, left = legal[1], [pair for pair in left if pair not in legal[0]]
        if left or losses:
            raise breach
        return replace(run, now=now, guessed=True)

    def _cycles(self, now: Moment, pairs: list[Pair]) -> Iterator[list[Pair]]:
        """The cycles and chains among these pairs, where each author points to a best free reviewer."""
        score, authors, limit = self.world["score"], self.padded.authors, self.world["k_a"]
        with_room = [agent for agent, load in enumerate(now.loads) if load < limit]
        picks: dict[int, Pair] = {}
        for p, a in pairs:
            if all(score(p, b) <= score(p, a) for b in with_room if b != authors[p] and b not in now.held[p]):
                picks.setdefault(authors[p], (p, a))
        for pair in picks.values():
            walk = [pair]
            while (onward := picks.get(walk[-1][1])) and onward not in walk:
                walk.append(onward)
            yield walk[walk.index(onward) :] if onward else walk
            yield walk[-1:]

    def _repair(self, run: Followed, held: Held) -> Followed:
        """Agents who finished together leave W and s open, so any choice will do that fits every repair so far."""
        moments = (*run.repaired_from, run.now, run.now.then(self.padded, held, is_trade=False))
        run = replace(run, now=moments[-1], repaired_from=moments[:-1])
        breach = run.chosen and self._breach("repair", step_world(*moments[-2:]) | group_world(*run.chosen))
        if run.chosen and not breach:
            return run
        steps = [step_world(*pair) for pair in pairwise(moments)]
        for chosen in self._choices(moments[0], steps):
            group = group_world(*chosen)
            checks = [("choose", moments[0].world("before")), *(("repair", step) for step in steps)]
            found = next(filter(None, (self._breach(kind, world | group) for kind, world in checks)), None)
            if found is None:
                return replace(run, chosen=chosen)
            breach = breach or found
        raise breach or AssertionError("there is always a choice to try")

    def _choices(self, stopped: Moment, steps: list[dict[str, Any]]) -> Iterator[Chosen]:
        """W must hold those whose papers changed. If that leaves a place open, anyone in it is a safe s."""
        touched = {self.padded.authors[p] for step in steps for p, _ in step["all_gains"] + step["all_loses"]}
        last_first = sorted(self.world["Agent"], key=lambda a: (-stopped.rounds[a], a not in touched))
        inside = last_first[: self.padded.k_p + 1]
        return ((frozenset(inside), s) for s in reversed(inside) if stopped.rounds[s] == stopped.rounds[inside[-1]])

    def _require(self, kind: str, world: dict[str, Any]) -> None:
        if breach := self._breach(kind, world):
            raise breach

    def _breach(self, kind: str, world: dict[str, Any]) -> Breach | None:
        world = self.world | world
        cases = ((name, reading.breach(world)) for name, reading in self.readings[kind].items())
        return next((Breach(kind, name, case) for name, case in cases if case is not None), None)


def _with(held: Held, pairs: list[Pair]) -> Held:
    more = dict(pairs)
    return tuple(tuple(sorted((*old, more[p]))) if p in more else old for p, old in enumerate(held))
