"""The z3 back end: the definition of a blocking deviation, as SMT-LIB text.

It shares no encoding with CP-SAT and takes no shortcut, so that their agreement means something.
The formulas are text because building them through z3's Python objects costs more than solving them.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing, suppress
from math import lcm
from typing import Any

import z3

from cobra.scores import Exact
from verify.checks import extensions
from verify.checks.case import Case, Deviation
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline

POLL_SECONDS = 0.05


def search(case: Case, deadline: Deadline) -> Deviation | None:
    encoding = _Encoding(case, deadline)
    with closing(_Solver(deadline)) as solver:
        commands: Iterable[str] = encoding.commands()
        while (true := solver.solve(commands)) is not None:
            deviation = encoding.read(true)
            judged = case.coalition(deviation) if case.extension.user_rule else []
            unmoved = [agent for agent in judged if not case.gains(agent, deviation)]
            if not unmoved:
                return deviation
            commands = [_assert(encoding.other_outcome(agent, deviation)) for agent in unmoved]
    return None


class _Solver:
    """z3, kept in a thread that signals do not reach.

    In the main thread its own handler would turn Ctrl-C into an answer, and its destructors would drop it.
    """

    def __init__(self, deadline: Deadline) -> None:
        self._deadline = deadline
        self._thread = ThreadPoolExecutor(1)
        self._z3: Any = None
        self._stopped = False

    def solve(self, commands: Iterable[str]) -> set[str] | None:
        """Add the commands. Return the names that are true in some model, or None if there is no model."""
        solving = self._thread.submit(self._solve, commands)
        while not wait([solving], min(POLL_SECONDS, self._deadline.left())).done:
            self._deadline.check()
        return solving.result()

    def _solve(self, commands: Iterable[str]) -> set[str] | None:
        if self._z3 is None:
            # A fresh context makes the witness repeatable, and keeps an interrupt from other searches.
            # Not the QF_FD solver: it expands counts into circuits, 800 MB of them at 200 agents.
            self._z3 = z3.SimpleSolver(ctx=z3.Context())
            self._z3.set(ctrl_c=False)
        for command in commands:
            self._deadline.check()
            if self._stopped:
                raise UndecidedError("z3 was stopped")
            self._z3.from_string(command)
        answer = self._z3.check()
        if answer == z3.unsat:
            return None
        if answer == z3.sat:
            return set(re.findall(r"define-fun (\w+) \(\) Bool\s+true", self._z3.model().sexpr()))
        raise UndecidedError(f"z3 gave up: {self._z3.reason_unknown()}")

    def close(self) -> None:
        self._stopped = True
        idle = self._thread.submit(lambda: None)
        # An interrupt that comes before the solve has begun is lost, so repeat it.
        while not wait([idle], POLL_SECONDS).done:
            if self._z3 is not None:
                # An interrupted call can leave an error code behind, which this would raise as its own.
                with suppress(z3.Z3Exception):
                    self._z3.ctx.interrupt()
        self._thread.submit(delattr, self, "_z3")
        self._thread.shutdown()


def _member(agent: int) -> str:
    return f"m{agent}"


def _leaves(paper: int) -> str:
    return f"l{paper}"


def _reviews(paper: int, agent: int) -> str:
    return f"r{paper}_{agent}"


def _declare(names: Iterable[str]) -> str:
    return "".join(f"(declare-const {name} Bool)" for name in names)


def _assert(formula: str) -> str:
    return f"(assert {formula})"


def _any(formulas: Iterable[str]) -> str:
    return f"(or false {' '.join(formulas)})"


def _all(formulas: Iterable[str]) -> str:
    return f"(and true {' '.join(formulas)})"


def _at_least(count: int, names: Sequence[str]) -> str:
    return "false" if count > len(names) else f"((_ at-least {count}) {' '.join(names)})"


def _at_most(count: int, names: Sequence[str]) -> str:
    return "true" if count >= len(names) else f"((_ at-most {count}) {' '.join(names)})"


def _positive(terms: Sequence[tuple[str, Exact]]) -> str:
    """The weights of the true formulas sum to more than 0. z3's integers have no size limit."""
    scale = lcm(*(weight.denominator for _, weight in terms))
    whole = [(formula, int(weight * scale)) for formula, weight in terms if weight]
    parts = (f"(ite {formula} {w if w > 0 else f'(- {-w})'} 0)" for formula, w in whole)
    return f"(> (+ 0 0 {' '.join(parts)}) 0)"


class _Encoding:
    """One Boolean for each possible member, leaving paper, and pair of paper and new reviewer."""

    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.instance, self.deadline = case, case.instance, deadline
        self.papers = [paper for paper, authors in enumerate(self.instance.view.authors) if authors]
        self.agents = case.coalition(self.papers)

    def commands(self) -> Iterator[str]:
        """The model, in pieces small enough to look at the clock between them."""
        instance = self.instance
        yield _declare([*map(_member, self.agents), *map(_leaves, self.papers)])
        yield _assert(_any(map(_member, self.agents)))
        for paper in self.papers:
            yield self._staffed(paper)
        for agent in self.agents:
            own = instance.view.papers_of[agent]
            load = [_reviews(paper, agent) for paper in self.papers if agent not in instance.view.barred[paper]]
            gains = _GAINS[self.case.extension.rule](self, own)
            yield (
                _assert(f"(= {_member(agent)} {_any(map(_leaves, own))})")
                + _assert(_at_most(instance.view.limits[agent], load))
                + _assert(f"(=> {_member(agent)} {gains})")
            )

    def _eligible(self, paper: int) -> list[int]:
        return self.instance.view.eligible(paper, self.agents)

    def _staffed(self, paper: int) -> str:
        """A leaving paper has exactly its count of reviewers, all members. One that stays has none."""
        count, leaves = self.instance.papers[paper].reviews, _leaves(paper)
        names = {agent: _reviews(paper, agent) for agent in self._eligible(paper)}
        row = list(names.values())
        rules = [f"(=> {name} (and {leaves} {_member(agent)}))" for agent, name in names.items()]
        rules += [_at_most(count, row), f"(=> {leaves} {_at_least(count, row)})"]
        return _declare(row) + _assert(_all(rules))

    def _offers(self, paper: int) -> list[tuple[str, Exact]]:
        self.deadline.check()
        return [(_reviews(paper, a), self.instance.view.score(paper, a)) for a in self._eligible(paper)]

    def _positions(self, paper: int) -> list[tuple[str, str]]:
        """For each position, best first: "it is better" and "it is not worse". Staying changes none."""
        offers, positions = self._offers(paper), []
        for place, old in enumerate(self.case.old_scores(paper), 1):
            better = _at_least(place, [name for name, score in offers if score > old])
            as_good = _at_least(place, [name for name, score in offers if score >= old])
            positions.append((better, f"(=> {_leaves(paper)} {as_good})"))
        return positions

    def additive(self, own: Sequence[int]) -> str:
        lost = [(_leaves(paper), -sum(self.case.old_scores(paper))) for paper in own]
        rises = _positive(lost + [offer for paper in own for offer in self._offers(paper)])
        # A total rises only if some position does. Saying so lets z3 refute by counting, without arithmetic.
        return _all([rises, self.possible(own)])

    def additive_total(self, own: Sequence[int]) -> str:
        lost = [("true", -sum(self.case.old_scores(paper))) for paper in own]
        return _positive(lost + [offer for paper in own for offer in self._offers(paper)])

    def lexicographic(self, own: Sequence[int]) -> str:
        return _first_change_is_better([at for paper in own for at in self._positions(paper)])

    def leximin(self, own: Sequence[int]) -> str:
        return _first_change_is_better([at for paper in own for at in reversed(self._positions(paper))])

    def possible(self, own: Sequence[int]) -> str:
        return _any(better for paper in own for better, _ in self._positions(paper))

    def necessary(self, own: Sequence[int]) -> str:
        positions = [at for paper in own for at in self._positions(paper)]
        return _all([_any(better for better, _ in positions), *(not_worse for _, not_worse in positions)])

    def read(self, true: set[str]) -> Deviation:
        leaving = [paper for paper in self.papers if _leaves(paper) in true]
        return {paper: [a for a in self.agents if _reviews(paper, a) in true] for paper in leaving}

    def other_outcome(self, agent: int, deviation: Deviation) -> str:
        """Something differs on her own papers, which are all that a user's rule is shown."""
        own = self.instance.view.papers_of[agent]
        joins = [_leaves(paper) for paper in own if paper not in deviation]
        drops = [f"(not {_reviews(p, reviewer)})" for p in own for reviewer in deviation.get(p, ())]
        return _any(joins + drops)


def _first_change_is_better(positions: Sequence[tuple[str, str]]) -> str:
    opened = "".join(f"(or {better} (and {not_worse} " for better, not_worse in positions)
    return f"{opened}false{'))' * len(positions)}"


_GAINS: dict[object, Callable[[_Encoding, Sequence[int]], str]] = {
    extensions.additive: _Encoding.additive,
    extensions.additive_total: _Encoding.additive_total,
    extensions.lexicographic: _Encoding.lexicographic,
    extensions.leximin: _Encoding.leximin,
    extensions.possible: _Encoding.possible,
    extensions.necessary: _Encoding.necessary,
}
