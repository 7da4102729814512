"""The z3 back end: the definition of a blocking deviation, as SMT-LIB text.

It shares no encoding with CP-SAT and takes no shortcut, so that their agreement means something.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing

from cobra.scores import Exact
from verify.checks import extensions
from verify.checks.case import Case, Deviation
from verify.checks.smt_tools import Solver, all_of, any_of, asserted, at_least, at_most, declare, positive
from verify.runtime.deadline import Deadline


def search(case: Case, deadline: Deadline) -> Deviation | None:
    encoding = _Encoding(case, deadline)
    with closing(Solver(deadline)) as solver:
        commands: Iterable[str] = encoding.commands()
        while (true := solver.solve(commands)) is not None:
            deviation = encoding.read(true)
            judged = case.coalition(deviation) if case.extension.user_rule else []
            unmoved = [agent for agent in judged if not case.gains(agent, deviation)]
            if not unmoved:
                return deviation
            commands = [asserted(encoding.other_outcome(agent, deviation)) for agent in unmoved]
    return None


def _member(agent: int) -> str:
    return f"m{agent}"


def _leaves(paper: int) -> str:
    return f"l{paper}"


def _reviews(paper: int, agent: int) -> str:
    return f"r{paper}_{agent}"


class _Encoding:
    """One Boolean for each possible member, leaving paper, and pair of paper and new reviewer."""

    def __init__(self, case: Case, deadline: Deadline) -> None:
        self.case, self.instance, self.deadline = case, case.instance, deadline
        self.papers = [paper for paper, authors in enumerate(self.instance.view.authors) if authors]
        self.agents = case.coalition(self.papers)

    def commands(self) -> Iterator[str]:
        """The model, in pieces small enough to look at the clock between them."""
        instance = self.instance
        yield declare([*map(_member, self.agents), *map(_leaves, self.papers)])
        yield asserted(any_of(map(_member, self.agents)))
        for paper in self.papers:
            yield self._staffed(paper)
        for agent in self.agents:
            own = instance.view.papers_of[agent]
            load = [_reviews(paper, agent) for paper in self.papers if agent not in instance.view.barred[paper]]
            gains = _GAINS[self.case.extension.rule](self, own)
            yield (
                asserted(f"(= {_member(agent)} {any_of(map(_leaves, own))})")
                + asserted(at_most(instance.view.limits[agent], load))
                + asserted(f"(=> {_member(agent)} {gains})")
            )

    def _eligible(self, paper: int) -> list[int]:
        return self.instance.view.eligible(paper, self.agents)

    def _staffed(self, paper: int) -> str:
        """A leaving paper has exactly its count of reviewers, all members. One that stays has none."""
        count, leaves = self.instance.papers[paper].reviews, _leaves(paper)
        names = {agent: _reviews(paper, agent) for agent in self._eligible(paper)}
        row = list(names.values())
        rules = [f"(=> {name} (and {leaves} {_member(agent)}))" for agent, name in names.items()]
        rules += [at_most(count, row), f"(=> {leaves} {at_least(count, row)})"]
        return declare(row) + asserted(all_of(rules))

    def _offers(self, paper: int) -> list[tuple[str, Exact]]:
        self.deadline.check()
        return [(_reviews(paper, a), self.instance.view.score(paper, a)) for a in self._eligible(paper)]

    def _positions(self, paper: int) -> list[tuple[str, str]]:
        """For each position, best first: "it is better" and "it is not worse". Staying changes none."""
        offers, positions = self._offers(paper), []
        for place, old in enumerate(self.case.old_scores(paper), 1):
            better = at_least(place, [name for name, score in offers if score > old])
            as_good = at_least(place, [name for name, score in offers if score >= old])
            positions.append((better, f"(=> {_leaves(paper)} {as_good})"))
        return positions

    def additive(self, own: Sequence[int]) -> str:
        lost = [(_leaves(paper), -sum(self.case.old_scores(paper))) for paper in own]
        rises = positive(lost + [offer for paper in own for offer in self._offers(paper)])
        # A total rises only if some position does. Saying so lets z3 refute by counting, without arithmetic.
        return all_of([rises, self.possible(own)])

    def additive_total(self, own: Sequence[int]) -> str:
        lost = [("true", -sum(self.case.old_scores(paper))) for paper in own]
        return positive(lost + [offer for paper in own for offer in self._offers(paper)])

    def lexicographic(self, own: Sequence[int]) -> str:
        return _first_change_is_better([at for paper in own for at in self._positions(paper)])

    def leximin(self, own: Sequence[int]) -> str:
        return _first_change_is_better([at for paper in own for at in reversed(self._positions(paper))])

    def possible(self, own: Sequence[int]) -> str:
        return any_of(better for paper in own for better, _ in self._positions(paper))

    def necessary(self, own: Sequence[int]) -> str:
        positions = [at for paper in own for at in self._positions(paper)]
        return all_of([any_of(better for better, _ in positions), *(not_worse for _, not_worse in positions)])

    def read(self, true: set[str]) -> Deviation:
        leaving = [paper for paper in self.papers if _leaves(paper) in true]
        return {paper: [a for a in self.agents if _reviews(paper, a) in true] for paper in leaving}

    def other_outcome(self, agent: int, deviation: Deviation) -> str:
        """Something differs on her own papers, which are all that a user's rule is shown."""
        own = self.instance.view.papers_of[agent]
        joins = [_leaves(paper) for paper in own if paper not in deviation]
        drops = [f"(not {_reviews(p, reviewer)})" for p in own for reviewer in deviation.get(p, ())]
        return any_of(joins + drops)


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
