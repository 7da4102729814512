"""Following a real run by the rules. Only its partial assignments are read, so it need not say what W or s is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise
from typing import Any

from verify.errors import UndecidedError
from verify.proof.evaluating import Reading
from verify.proof.rules import BEFORE, GROUP, REPAIR, RETURN, TRADE, Rules
from verify.proof.worlds import LISTED, LOOKED_UP, Held, Moment, Padded, Pair, group_world, step_world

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
