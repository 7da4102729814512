"""Follows a real run of CoBRA step by step, and checks each step against the rules of the proof.

Only the run's partial assignments are read. A step is a trade, which gives some authors their best available reviewers,
or a repair, which completes papers once trading is stuck. W, the k_p + 1 agents who were last to get all their
reviewers, and s, the first of them to do so, are worked out from the assignments. Papers include the dummies, and
papers and agents are indices. A world is a dict of the values of the names in the rules, at some point of the run.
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
"""W, the authors who got all their reviewers last or not at all, and s, the first of them to get them all."""
LISTED = frozenset({"gains", "loses"})
"""The relations that come with a list of their (paper, reviewer) pairs, so that a formula need not try every pair."""
LOOKED_UP = LISTED | {f"{name}_{state}" for name in ("count", "load", "unfinished") for state in ("before", "after")}
"""The quantities in the proof's rules that Python supplies directly, as evaluating their formulas would take hours.

The tests check that the values agree with the definitions.
"""


@dataclass(frozen=True)
class Padded:
    """An instance plus dummy papers, which give all agents equally many papers and score every reviewer alike."""

    instance: Instance
    authors: Sequence[int]
    real: Sequence[int | None]
    """For each paper, its index in the instance, or None if it is a dummy that was added as padding."""
    k_a: int
    """The load limit that the run keeps to, which may be lower than the instance's limit."""

    @property
    def k_p(self) -> int:
        return self.instance.papers[0].reviews

    def world(self) -> dict[str, Any]:
        """Return this instance's values for the names that the proof's formulas use, such as `author` and `score`."""
        agents, view = len(self.instance.agents), self.instance.view
        # Read the scores themselves, not the sort keys of `view.order`: CoBRA uses those, so a bug in them would go
        # unseen. Floats are exact enough, except on a paper with a score that has more digits than a float holds.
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
    """A snapshot of CoBRA between steps: the reviewers so far, each agent's load, and who still lacks reviewers."""

    held: Held
    loads: tuple[int, ...]
    unfinished: tuple[bool, ...]
    rounds: tuple[int, ...]
    """For each agent, the number of rounds of CoBRA's review trading after which she still lacked reviewers."""

    @classmethod
    def start(cls, padded: Padded) -> "Moment":
        zeros = (0,) * len(padded.instance.agents)
        return cls(((),) * len(padded.real), zeros, (True,) * len(zeros), zeros)

    def changes(self, held: Held) -> tuple[list[Pair], list[Pair]]:
        """Return the (paper, reviewer) pairs that the assignment `held` adds to this one, and those it drops."""
        changed = [(p, old, new) for p, (old, new) in enumerate(zip(self.held, held, strict=True)) if old != new]
        gains = [(p, a) for p, old, new in changed for a in new if a not in old]
        return gains, [(p, a) for p, old, new in changed for a in old if a not in new]

    def then(self, padded: Padded, held: Held, *, is_trade: bool) -> "Moment":
        """Return a snapshot of the run after a step that leads to the partial assignment `held`.

        The count of rounds for which each agent has waited goes up only if the step is a round of review trading.
        """
        loads, unfinished = list(self.loads), [False] * len(self.loads)
        for pairs, change in zip(self.changes(held), (1, -1), strict=True):
            for _, agent in pairs:
                loads[agent] += change
        for author, reviewers in zip(padded.authors, held, strict=True):
            unfinished[author] |= len(reviewers) < padded.k_p
        rounds = tuple(map(int.__add__, self.rounds, unfinished)) if is_trade else self.rounds
        return Moment(held, tuple(loads), tuple(unfinished), rounds)

    def world(self, state: str) -> dict[str, Any]:
        """Return this snapshot's reviewers and loads under the names that the proof's formulas use for them.

        `state` is the suffix of those names: "before" or "after" a step.
        """
        held = self.held
        return {
            f"reviews_{state}": lambda p, a: a in held[p],
            f"count_{state}": lambda p: len(held[p]),
            f"load_{state}": self.loads.__getitem__,
            f"unfinished_{state}": self.unfinished.__getitem__,
            f"rounds_{state}": self.rounds.__getitem__,
        }


def step_world(before: Moment, after: Moment) -> dict[str, Any]:
    """Return the values of the names that the proof's formulas use for a step, given snapshots before and after it."""
    world = before.world("before") | after.world("after")
    for name, pairs in zip(("gains", "loses"), before.changes(after.held), strict=True):
        world |= {name: _relation(set(pairs)), f"all_{name}": pairs}
    return world


def group_world(inside: Collection[int], s: int) -> dict[str, Any]:
    """Return the values that the proof's formulas need for W, the last authors to get all their reviewers.

    `inside` holds the members of W, and `s` is the first of them to get all her reviewers.
    """
    return {"inside": inside.__contains__, "s": s}


def _relation(pairs: set[Pair]) -> Callable[[int, int], bool]:
    return lambda p, a: (p, a) in pairs


class Breach(Exception):
    """A step of CoBRA broke a rule of the proof.

    The error holds the kind of step, the rule's name, and the papers and agents at fault.
    """

    def __init__(self, kind: str, rule: str, case: tuple[tuple[str, int], ...] = ()) -> None:
        super().__init__(kind, rule, case)
        self.kind, self.rule, self.case = kind, rule, case


@dataclass(frozen=True)
class Followed:
    """The record of a run of CoBRA so far, every step of which has obeyed the rules that the proof assumes."""

    now: Moment
    repaired_from: tuple[Moment, ...] = ()
    """A snapshot from before each repair so far. A repair is a step that adds reviews after review trading is stuck."""
    chosen: Chosen | None = None
    """The authors whose papers may change after review trading is stuck (W), and the protected one among them (s).

    The choice fits every such change so far. It is None if there has been no such change.
    """
    steps: int = 0
    guessed: bool = False
    """Whether some observed step combined several rounds of review trading, whose order had to be guessed."""


@cache
def _compiled_rules(rules: Rules) -> dict[str, dict[str, CompiledFormula]]:
    """Return each rule that CoBRA's steps must obey, compiled to Python, by kind of step and then by name."""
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
    """Checks that each step of CoBRA on one instance obeys the rules that the proof assumes, or raises `Breach`."""

    def __init__(self, rules: Rules, padded: Padded) -> None:
        self.compiled_rules, self.padded, self.world = _compiled_rules(rules), padded, padded.world()

    def start(self) -> Followed:
        """Check that the instance meets the proof's assumptions, and return a run in which nothing is assigned yet."""
        now = Moment.start(self.padded)
        self._require("model", {})
        self._require("start", now.world("before"))
        return Followed(now)

    def step(self, run: Followed, held: Held) -> Followed:
        """Check the step that leads to the partial assignment `held`, and return the run with that step added.

        A step that obeys the rules for a round of review trading counts as one, even if the algorithm meant it as a
        later repair. That does not change which authors count as the last to get all their reviewers.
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
                raise UndecidedError(
                    "a step may hold several rounds, and no legal order of them was found. The algorithm may have made "
                    "several rounds of assignments at once, so it is unknown whether each obeyed the proof's rules"
                ) from breach
            raise

    def _is_single(self, gains: list[Pair], losses: list[Pair]) -> bool:
        """Whether a change of reviewers is surely a single step of CoBRA, and not several that were observed as one.

        It is if it adds at most one review on balance, or if it only adds reviews along one chain or cycle of authors.
        """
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
        """Record the change to the assignment `held` as one legal round of review trading, or else as several."""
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
        """Yield subsets of these new (paper, reviewer) pairs that might make up one round of review trading.

        Each is a cycle or a chain in which every author gets a best available reviewer.
        """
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
        """Check and record the change to `held` as a repair, a step that adds reviews after review trading is stuck.

        The rules for it depend on which authors were last to get all their reviewers. If some got them in the same
        round, any way to break the tie that fits every repair so far will do.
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
        raise breach or AssertionError(
            "no group of authors was tried for the repair, although there is always one to try. This is a bug in the "
            "harness, which must pick the authors whose papers may change before it can check CoBRA's last steps"
        )

    def _choices(self, stopped: Moment, steps: list[dict[str, Any]]) -> Iterator[Chosen]:
        """Yield candidates for (W, s): the authors whose papers may change after review trading, and the protected one.

        W is the last authors to get all their reviewers in the snapshot `stopped`, and s is one of W who got them
        earliest. Ties for a place in W go to authors whose papers changed in `steps`, as the rules require them in W.
        An author whose papers did not change is tried first as s, since she cannot have broken the rules that protect
        s.
        """
        touched = {self.padded.authors[p] for step in steps for p, _ in step["all_gains"] + step["all_loses"]}
        last_first = sorted(self.world["Agent"], key=lambda a: (-stopped.rounds[a], a not in touched))
        inside = last_first[: self.padded.k_p + 1]
        return ((frozenset(inside), s) for s in reversed(inside) if stopped.rounds[s] == stopped.rounds[inside[-1]])

    def _require(self, kind: str, world: dict[str, Any]) -> None:
        if breach := self._breach(kind, world):
            raise breach

    def _breach(self, kind: str, world: dict[str, Any]) -> Breach | None:
        """Return an error for the first rule for this kind of step that is false of the values in `world`, or None."""
        world = self.world | world
        cases = ((name, rule.breach(world)) for name, rule in self.compiled_rules[kind].items())
        return next((Breach(kind, name, case) for name, case in cases if case is not None), None)


def _with_pairs_added(held: Held, pairs: list[Pair]) -> Held:
    more = dict(pairs)
    return tuple(tuple(sorted((*old, more[p]))) if p in more else old for p, old in enumerate(held))
