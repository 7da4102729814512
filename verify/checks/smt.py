"""The z3 search for a blocking coalition, which states the definition of blocking as SMT-LIB text.

This module shares no encoding with the CP-SAT search, so that their agreement means something. It leaves out useless
reviewers only when the caller has already narrowed down the agents to search.
"""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace

from cobra.scores import Exact
from verify.checks import extensions, recheck
from verify.checks.case import Case, Deviation
from verify.checks.smt_tools import Solver, all_of, any_of, asserted, at_least, at_most, declare, positive
from verify.support.deadline import Deadline


def search(case: Case, deadline: Deadline, remaining: Collection[int] | None = None) -> Deviation | None:
    """Find a blocking coalition, and return its papers' new reviewers, or None if there is none.

    If `remaining` is given, search only those agents.
    """
    encoding = _Encoding(case, deadline, remaining)
    with closing(Solver(deadline)) as solver:
        commands: Iterable[str] = encoding.commands()
        while (true := solver.solve(commands)) is not None:
            deviation = encoding.read(true)
            judged = case.coalition(deviation) if case.extension.user_rule else []
            losers = [agent for agent in judged if not recheck.gains(case, agent, deviation)]
            if not losers:
                return deviation
            commands = [asserted(encoding.other_outcome(agent, deviation)) for agent in losers]
    searched = range(len(case.instance.agents)) if remaining is None else remaining
    recheck.confirm_candidates(case, searched, encoding.eligible, one_paper=())
    return None


def _member(agent: int) -> str:
    return f"m{agent}"


def _leaves(paper: int) -> str:
    return f"l{paper}"


def _reviews(paper: int, agent: int) -> str:
    return f"r{paper}_{agent}"


class _Encoding:
    """z3's formula for a blocking coalition, with a Boolean for each possible member, paper and new review."""

    def __init__(self, case: Case, deadline: Deadline, remaining: Collection[int] | None) -> None:
        self.case, self.instance, self.deadline = case, case.instance, deadline
        view = case.recorded
        inside = set(range(len(self.instance.agents)) if remaining is None else remaining)
        self.papers = [paper for paper, authors in enumerate(view.authors) if authors and inside.issuperset(authors)]
        self.agents = case.coalition(self.papers)
        self.own = {
            agent: [p for p in view.papers_of[agent] if inside.issuperset(view.authors[p])] for agent in self.agents
        }
        self.eligible: dict[int, list[int]] = {}
        self.duties: dict[int, list[str]] = {agent: [] for agent in self.agents}
        self.is_after_peeling = remaining is not None

    def commands(self) -> Iterator[str]:
        """Yield the formula as SMT-LIB commands, in pieces small enough to check the time limit between them."""
        yield declare([*map(_member, self.agents), *map(_leaves, self.papers)])
        yield asserted(any_of(map(_member, self.agents)))
        for paper in self.papers:
            yield self._staffed(paper)
        for agent in self.agents:
            own, load = self.own[agent], self.duties[agent]
            gains = _GAINS[self.case.extension.rule](self, agent)
            yield (
                asserted(f"(= {_member(agent)} {any_of(map(_leaves, own))})")
                + asserted(at_most(self.case.recorded.limits[agent], load))
                + asserted(f"(=> {_member(agent)} {gains})")
            )

    def _eligible(self, paper: int) -> list[int]:
        """Return the agents who may review the paper within a coalition.

        If the caller has narrowed down the agents to search, useless reviewers are dropped too. When this is the only
        paper that one of its authors can bring, a reviewer is useless if that author would not gain with her, even if
        the paper's other reviewers were the best possible.
        """
        view, count = self.instance.view, self.instance.papers[paper].reviews
        eligible = view.eligible(paper, self.agents)
        if not self.is_after_peeling:
            return eligible
        order = view.order(paper)
        ranked = sorted((agent for agent in eligible if view.limits[agent]), key=order.item, reverse=True)
        bound = replace(self.case, extension=replace(self.case.extension, user_rule=None))
        if bringing := [author for author in view.authors[paper] if self.own[author] == [paper]]:
            for place in range(count - 1, len(ranked)):
                if not bound.gains(bringing[0], {paper: [*ranked[: count - 1], ranked[place]]}):
                    return ranked[:place]
        return ranked

    def _staffed(self, paper: int) -> str:
        """Return SMT-LIB commands that give the paper reviewers from the coalition if it joins, and otherwise none."""
        count, leaves = self.instance.papers[paper].reviews, _leaves(paper)
        self.eligible[paper] = self._eligible(paper)
        names = {agent: _reviews(paper, agent) for agent in self.eligible[paper]}
        for agent, name in names.items():
            self.duties[agent].append(name)
        row = list(names.values())
        rules = [f"(=> {name} (and {leaves} {_member(agent)}))" for agent, name in names.items()]
        rules += [at_most(count, row), f"(=> {leaves} {at_least(count, row)})"]
        return declare(row) + asserted(all_of(rules))

    def _offers(self, paper: int) -> list[tuple[str, Exact]]:
        """Return the variable and the score of each agent who may review the paper."""
        self.deadline.check()
        return [(_reviews(paper, a), self.case.recorded.score(paper, a)) for a in self.eligible[paper]]

    def _positions(self, paper: int) -> list[tuple[str, str]]:
        """Return, for each j, the formulas "the paper's j-th best reviewer is better than before" and "is not worse".

        A paper that the coalition does not take along counts as neither better nor worse.
        """
        offers, positions = self._offers(paper), []
        for place, old in enumerate(self.case.recorded.old_scores(paper), 1):
            better = at_least(place, [name for name, score in offers if score > old])
            as_good = at_least(place, [name for name, score in offers if score >= old])
            positions.append((better, f"(=> {_leaves(paper)} {as_good})"))
        return positions

    def additive(self, agent: int) -> str:
        lost = [(_leaves(paper), -sum(self.case.recorded.old_scores(paper))) for paper in self.own[agent]]
        rises = positive(lost + [offer for paper in self.own[agent] for offer in self._offers(paper)])
        # A total rises only if some paper's j-th best score does. Saying so lets z3 refute by counting, without
        # arithmetic.
        return all_of([rises, self.possible(agent)])

    def additive_total(self, agent: int) -> str:
        lost = [("true", -sum(self.case.recorded.old_scores(paper))) for paper in self.case.recorded.papers_of[agent]]
        return positive(lost + [offer for paper in self.own[agent] for offer in self._offers(paper)])

    def lexicographic(self, agent: int) -> str:
        return _first_change_is_better([at for paper in self.own[agent] for at in self._positions(paper)])

    def leximin(self, agent: int) -> str:
        return _first_change_is_better([at for paper in self.own[agent] for at in reversed(self._positions(paper))])

    def possible(self, agent: int) -> str:
        return any_of(better for paper in self.own[agent] for better, _ in self._positions(paper))

    def necessary(self, agent: int) -> str:
        positions = [at for paper in self.own[agent] for at in self._positions(paper)]
        return all_of([any_of(better for better, _ in positions), *(not_worse for _, not_worse in positions)])

    def read(self, true: set[str]) -> Deviation:
        """Return the papers and new reviewers of the coalition that z3 found, given the names of the true variables."""
        leaving = [paper for paper in self.papers if _leaves(paper) in true]
        return {paper: [a for a in self.eligible[paper] if _reviews(paper, a) in true] for paper in leaving}

    def other_outcome(self, agent: int, deviation: Deviation) -> str:
        """Return a formula that the agent brings other papers, or gets other reviewers, than she does in `deviation`.

        A user's rule for gains is shown only the agent's own papers, so no other change could alter its answer.
        """
        joins = [_leaves(paper) for paper in self.own[agent] if paper not in deviation]
        drops = [f"(not {_reviews(p, reviewer)})" for p in self.own[agent] for reviewer in deviation.get(p, ())]
        return any_of(joins + drops)


def _first_change_is_better(positions: Sequence[tuple[str, str]]) -> str:
    """Return a formula that one of an author's reviewers gets better, and that none before it gets worse.

    `positions` has the formulas "is better" and "is not worse" for each reviewer, in the order of comparison.
    """
    opened = "".join(f"(or {better} (and {not_worse} " for better, not_worse in positions)
    return f"{opened}false{'))' * len(positions)}"


_GAINS: dict[object, Callable[[_Encoding, int], str]] = {
    extensions.additive: _Encoding.additive,
    extensions.additive_total: _Encoding.additive_total,
    extensions.lexicographic: _Encoding.lexicographic,
    extensions.leximin: _Encoding.leximin,
    extensions.possible: _Encoding.possible,
    extensions.necessary: _Encoding.necessary,
}
"""For each built-in definition of when an author gains, the method that writes it as a z3 formula for one agent."""
