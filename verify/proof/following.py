"""Follows a real run of CoBRA step by step, and checks each step against the rules of the proof.

Only the run's partial assignments are read. W, the k_p + 1 agents who finished last, and s, the first of them to
finish, are worked out from those assignments. Papers include the dummies, and papers and agents are named by their
positions. A world is a dictionary of what the rules' symbols stand for at some point of the run.
"""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import pairwise
from typing import Any

from cobra import Instance
from verify.errors import UndecidedError
from verify.proof.evaluating import CompiledFormula
from verify.proof.rules import BEFORE, GROUP, REPAIR, RETURN, TRADE, Rules

Pair = tuple[int, int]
"""A paper and one of its reviewers."""
Held = tuple[tuple[int, ...], ...]
"""A partial assignment: the sorted reviewers of each paper."""
Chosen = tuple[frozenset[int], int]
"""A choice of the group W, and of its member s."""
LISTED = frozenset({"gains", "loses"})
"""The relations whose tuples a step's world lists, so that a formula need not try every paper with every agent."""
LOOKED_UP = LISTED | {f"{name}_{state}" for name in ("count", "load", "unfinished") for state in ("before", "after")}
"""The named terms whose values a world provides, as working them out at each step would take hours.

The tests check that the values agree with the definitions.
"""


@dataclass(frozen=True)
class Padded:
    """An instance with its dummy papers, which bring every agent up to m* papers and score every reviewer alike."""

    instance: Instance
    authors: Sequence[int]
    real: Sequence[int | None]
    """For each padded paper, its position in the instance, or None if it is a dummy."""
    k_a: int
    """The load limit that the run keeps to, which may be lower than the instance's limit."""

    @property
    def k_p(self) -> int:
        return self.instance.papers[0].reviews

    def world(self) -> dict[str, Any]:
        """Return what the rules' symbols for the instance stand for."""
        agents, view = len(self.instance.agents), self.instance.view
        # `view.order` is avoided because the algorithm reads it. Floats compare just as the scores do, except on a
        # paper with a score that has more digits than a float.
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
    """A run's state between steps: the partial assignment, and each agent's load and progress."""

    held: Held
    loads: tuple[int, ...]
    unfinished: tuple[bool, ...]
    rounds: tuple[int, ...]
    """For each agent, the number of trades after which she still had a paper that was short of reviewers."""

    @classmethod
    def start(cls, padded: Padded) -> "Moment":
        zeros = (0,) * len(padded.instance.agents)
        return cls(((),) * len(padded.real), zeros, (True,) * len(zeros), zeros)

    def changes(self, held: Held) -> tuple[list[Pair], list[Pair]]:
        """Return the pairs of a paper and a reviewer that are gained, and those that are lost, by going to `held`."""
        changed = [(p, old, new) for p, (old, new) in enumerate(zip(self.held, held, strict=True)) if old != new]
        gains = [(p, a) for p, old, new in changed for a in new if a not in old]
        return gains, [(p, a) for p, old, new in changed for a in old if a not in new]

    def then(self, padded: Padded, held: Held, *, is_trade: bool) -> "Moment":
        """Return the state after a step that leads to the partial assignment `held`. Only a trade counts a round."""
        loads, unfinished = list(self.loads), [False] * len(self.loads)
        for pairs, change in zip(self.changes(held), (1, -1), strict=True):
            for _, agent in pairs:
                loads[agent] += change
        for author, reviewers in zip(padded.authors, held, strict=True):
            unfinished[author] |= len(reviewers) < padded.k_p
        rounds = tuple(map(int.__add__, self.rounds, unfinished)) if is_trade else self.rounds
        return Moment(held, tuple(loads), tuple(unfinished), rounds)

    def world(self, state: str) -> dict[str, Any]:
        """Return what the symbols of one state stand for. `state` is "before" or "after"."""
        held = self.held
        return {
            f"reviews_{state}": lambda p, a: a in held[p],
            f"count_{state}": lambda p: len(held[p]),
            f"load_{state}": self.loads.__getitem__,
            f"unfinished_{state}": self.unfinished.__getitem__,
            f"rounds_{state}": self.rounds.__getitem__,
        }


def step_world(before: Moment, after: Moment) -> dict[str, Any]:
    """Return what the rules' symbols stand for in a step from one state to another."""
    world = before.world("before") | after.world("after")
    for name, pairs in zip(("gains", "loses"), before.changes(after.held), strict=True):
        world |= {name: _relation(set(pairs)), f"all_{name}": pairs}
    return world


def group_world(inside: Collection[int], s: int) -> dict[str, Any]:
    """Return what the symbols for the group W and its member s stand for."""
    return {"inside": inside.__contains__, "s": s}


def _relation(pairs: set[Pair]) -> Callable[[int, int], bool]:
    return lambda p, a: (p, a) in pairs


class Breach(Exception):
    """A step broke a rule. The error holds the kind of step, the rule's name, and the papers and agents at fault."""

    def __init__(self, kind: str, rule: str, case: tuple[tuple[str, int], ...] = ()) -> None:
        super().__init__(kind, rule, case)
        self.kind, self.rule, self.case = kind, rule, case


@dataclass(frozen=True)
class Followed:
    """A run so far, all of which was legal."""

    now: Moment
    repaired_from: tuple[Moment, ...] = ()
    """The state before each repair so far."""
    chosen: Chosen | None = None
    """A choice of W and s that fits every repair so far, or None if there has been no repair."""
    steps: int = 0
    guessed: bool = False
    """Whether some step held several rounds of trading, whose order had to be guessed."""


@cache
def _compiled_rules(rules: Rules) -> dict[str, dict[str, CompiledFormula]]:
    """Return the compiled formula of each rule, by the kind of step and then by the rule's name."""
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
    compiled = partial(CompiledFormula, looked_up=LOOKED_UP, listed=LISTED)
    return {kind: {name: compiled(rule) for name, rule in each.items()} for kind, each in kinds.items()}


class Follower:
    """Checks the steps of runs on one padded instance against the rules, and raises `Breach` at an illegal step."""

    def __init__(self, rules: Rules, padded: Padded) -> None:
        self.compiled_rules, self.padded, self.world = _compiled_rules(rules), padded, padded.world()

    def start(self) -> Followed:
        """Check the instance against the rules' model, and return a run in which nothing is assigned yet."""
        now = Moment.start(self.padded)
        self._require("model", {})
        self._require("start", now.world("before"))
        return Followed(now)

    def step(self, run: Followed, held: Held) -> Followed:
        """Check the step that leads to the partial assignment `held`, and return the run with that step added.

        A step counts as a trade if it is a legal trade. If the step was meant as a repair, that changes neither W nor
        s.
        """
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
        """Whether a step is surely one round: it adds at most one review, or is one chain or cycle of authors."""
        if len(gains) - len(losses) <= 1:
            return True
        giver = {self.padded.authors[p]: a for p, a in gains}
        agent, chain = next(iter(giver.keys() - giver.values() or giver)), set()
        while agent in giver and agent not in chain:
            chain.add(agent)
            agent = giver[agent]
        return not losses and len(chain) == len(set(giver.values())) == len(gains)

    def result(self, run: Followed, held: Held) -> None:
        """Check that the assignment `held` may be returned at the end of the run."""
        self._require("result", step_world(run.now, run.now.then(self.padded, held, is_trade=False)))

    def end(self, run: Followed) -> None:
        """Check that the run may end, which it may only when no paper is short of reviewers."""
        self._require("end", run.now.world("before"))

    def _trades(self, run: Followed, held: Held) -> Followed:
        """Add a step to the run as one legal trade or, failing that, as several legal trades in some order."""
        after = run.now.then(self.padded, held, is_trade=True)
        breach = self._breach("trade", step_world(run.now, after))
        if breach is None:
            return replace(run, now=after)
        now, (left, losses) = run.now, run.now.changes(held)
        while left and not losses:
            rounds = (
                (cycle, now.then(self.padded, _with_pairs_added(now.held, cycle), is_trade=True))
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
        """Yield the cycles and chains among these pairs in which each author points to a best free reviewer."""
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
        """Add a step to the run as a repair.

        When agents finished in the same round, W and s are open, so any choice that fits every repair so far will do.
        """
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
        """Yield the choices of W and s that are worth trying.

        W must include each author whose papers changed. If that leaves a place in W open, whoever fills it is a safe s.
        """
        touched = {self.padded.authors[p] for step in steps for p, _ in step["all_gains"] + step["all_loses"]}
        last_first = sorted(self.world["Agent"], key=lambda a: (-stopped.rounds[a], a not in touched))
        inside = last_first[: self.padded.k_p + 1]
        return ((frozenset(inside), s) for s in reversed(inside) if stopped.rounds[s] == stopped.rounds[inside[-1]])

    def _require(self, kind: str, world: dict[str, Any]) -> None:
        if breach := self._breach(kind, world):
            raise breach

    def _breach(self, kind: str, world: dict[str, Any]) -> Breach | None:
        """Return a `Breach` for the first rule of this kind of step that is false in the world, or None."""
        world = self.world | world
        cases = ((name, rule.breach(world)) for name, rule in self.compiled_rules[kind].items())
        return next((Breach(kind, name, case) for name, case in cases if case is not None), None)


def _with_pairs_added(held: Held, pairs: list[Pair]) -> Held:
    more = dict(pairs)
    return tuple(tuple(sorted((*old, more[p]))) if p in more else old for p, old in enumerate(held))
