"""The rules that say which steps of CoBRA are legal. They are silent on how a step is found.

The rules are written once: `theorem.py` reads them as formulas, and `following.py` checks them on real runs. As in the
CoBRA paper, each paper needs k_p reviewers, nobody reviews more than k_a papers, and dummy papers bring every agent up
to m* papers. A paper is short if it has fewer than k_p reviewers, and its author is then unfinished. A trade is one
round of CoBRA's first part, PRA-TTC, and a repair is a step that adds reviews once trading is stuck. W is the group of
k_p + 1 agents who finished last or not at all, s is its first member to finish, and an outsider is an agent who is not
in W.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

from verify.proof.terms import (
    AGENT,
    BOOL,
    INT,
    PAPER,
    REAL,
    TRUE,
    Body,
    Symbol,
    Term,
    count,
    exists,
    forall,
    implies,
    named,
    same,
    when,
)

Formulas = dict[str, Term]
"""Formulas by name. Each name is a sentence that says what the formula does, and is shown when the formula fails."""
k_p, k_a, m_star = (Symbol(name, (), INT)() for name in ("k_p", "k_a", "m_star"))
max_load = Symbol("max_load", (), INT)()
"""The instance's limit on each agent's load. A run may keep to a lower limit, k_a."""
author = Symbol("author", (PAPER,), AGENT)
real = Symbol("real", (PAPER,), BOOL)
"""Whether the paper was really submitted, and is not a dummy added to give all agents equally many papers."""
score = Symbol("score", (PAPER, AGENT), REAL)
"""How good the agent is as a reviewer of the paper. Only the order of a paper's scores matters, and they may tie."""


def model() -> Formulas:
    """Return what the proof assumes of a conference once dummy papers give all agents equally many papers.

    Each assumption is derived from those of the CoBRA paper, which `paper.py` states.
    """
    return {
        "papers need reviews": k_p >= 1,
        "there are papers": m_star >= 1,
        "there are more than k_p agents": count(lambda a: TRUE) > k_p,
        "each agent has m* papers": forall(lambda a: same(count(lambda p: same(author(p), a)), m_star)),
        "the limit covers an agent's own papers": m_star * k_p <= k_a,
        "it is no higher than the instance's": k_a <= max_load,
    }


@dataclass(frozen=True)
class State:
    """A snapshot of CoBRA between steps, as formulas: the reviewers so far, and when each author got all of hers."""

    name: str
    reviews: Body
    """Whether a paper has an agent as its reviewer."""
    rounds: Body
    """The number of rounds of review trading after which an agent still lacked reviewers."""

    @classmethod
    def any(cls, name: str) -> "State":
        """Return a snapshot of a run about which nothing is known, as it is made of new, unconstrained symbols."""
        return cls(name, Symbol(f"reviews_{name}", (PAPER, AGENT), BOOL), Symbol(f"rounds_{name}", (AGENT,), INT))

    def count(self, p: Term) -> Term:
        """Return the number of the paper's reviewers."""
        return named(f"count_{self.name}", count(lambda a: self.reviews(p, a)), p)

    def load(self, a: Term) -> Term:
        return named(f"load_{self.name}", count(lambda p: self.reviews(p, a)), a)

    def short(self, p: Term) -> Term:
        return self.count(p) < k_p

    def unfinished(self, a: Term) -> Term:
        return named(f"unfinished_{self.name}", exists(lambda p: same(author(p), a) & self.short(p)), a)

    def free(self, p: Term, a: Term) -> Term:
        """Whether the paper could take the agent as one more reviewer: she has room, and is not yet its reviewer.

        The paper's author is never free for it.
        """
        return ~same(a, author(p)) & ~self.reviews(p, a) & (self.load(a) < k_a)

    def reaching(self, p: Term, c: Term) -> Term:
        """Return the number of the paper's reviewers whose score is at least that of agent c."""
        return count(lambda a: self.reviews(p, a) & (score(p, a) >= score(p, c)))

    def done(self) -> Term:
        """Whether every paper has all its reviewers."""
        return forall(lambda p: ~self.short(p))


@dataclass(frozen=True)
class Step:
    """One step of CoBRA, as the snapshots of the partial assignment before and after it."""

    before: State
    after: State

    def gains(self, p: Term, a: Term) -> Term:
        """Whether the step makes the agent a reviewer of the paper."""
        return named("gains", self.after.reviews(p, a) & ~self.before.reviews(p, a), p, a)

    def loses(self, p: Term, a: Term) -> Term:
        """Whether the step removes the agent as a reviewer of the paper."""
        return named("loses", self.before.reviews(p, a) & ~self.after.reviews(p, a), p, a)


@dataclass(frozen=True)
class Group:
    """W, the authors who got all their reviewers last or not at all, and s, the first of them to get them all.

    The CoBRA paper calls W the set U ∪ L. Neither W nor s changes once they are chosen.
    """

    inside: Body
    """Whether an agent is in W, the authors who got all their reviewers last or not at all."""
    s: Term

    def is_real_paper_of_s(self, p: Term) -> Term:
        return real(p) & same(author(p), self.s)


def start(now: State) -> Formulas:
    """Return the conditions that hold when CoBRA starts: nothing is assigned, and no round has passed."""
    return {
        "nothing is assigned": forall(lambda p, a: ~now.reviews(p, a)),
        "no round has passed": forall(lambda a: same(now.rounds(a), 0)),
    }


def trade(step: Step) -> Formulas:
    """Return the rules for a trade: one round of CoBRA's first part, in which papers get their best free reviewers.

    In the rules' names, a giver is an agent who takes on a review.
    """
    before, after, gains = step.before, step.after, step.gains
    return {
        "no paper loses a reviewer": forall(lambda p, a: ~step.loses(p, a)),
        "some paper gains one": exists(lambda p, a: gains(p, a)),
        "only a short paper gains": forall(lambda p, a: implies(gains(p, a), before.short(p))),
        "a new reviewer is free": forall(lambda p, a: implies(gains(p, a), before.free(p, a))),
        "no free reviewer is better": forall(
            lambda p, a, b: implies(gains(p, a) & before.free(p, b), score(p, b) <= score(p, a))
        ),
        "no paper gains two": forall(lambda p, a, b: implies(gains(p, a) & gains(p, b), same(a, b))),
        "nobody gives two": forall(lambda p, q, a: implies(gains(p, a) & gains(q, a), same(p, q))),
        "an unfinished giver receives": forall(
            lambda p, a: implies(
                gains(p, a) & before.unfinished(a), exists(lambda q, b: gains(q, b) & same(author(q), a))
            )
        ),
        "rounds are counted": forall(lambda a: same(after.rounds(a), before.rounds(a) + when(after.unfinished(a)))),
    }


def stop(now: State) -> Formulas:
    """Return the rule for when CoBRA may stop trading reviews early: a paper lacks reviewers and none is available."""
    return {"a short paper has no free reviewer": exists(lambda p: now.short(p) & forall(lambda a: ~now.free(p, a)))}


def choose(now: State, group: Group) -> Formulas:
    """Return the rules for picking the authors whose papers may still have their reviewers changed.

    CoBRA first has authors review for one another, in rounds. If that gets stuck while a paper lacks reviewers, it
    picks a group W, with one more author than a paper needs reviewers: all who still lack reviewers, and then those who
    got all theirs most recently. The member of W who got all her reviewers earliest is called s.
    """
    inside, s = group.inside, group.s
    return {
        "W has k_p + 1 members": same(count(lambda a: inside(a)), k_p + 1),
        "W holds the unfinished": forall(lambda a: implies(now.unfinished(a), inside(a))),
        "W finished last": forall(lambda a, b: implies(inside(a) & ~inside(b), now.rounds(b) <= now.rounds(a))),
        "s is in W": inside(s),
        "s finished first in W": forall(lambda a: implies(inside(a), now.rounds(s) <= now.rounds(a))),
    }


def fill_gaps(step: Step, group: Group) -> Formulas:
    """Return the rules for a step of Filling-Gaps, the published CoBRA's way to complete papers that lack reviewers."""
    before, after = step.before, step.after
    return {
        "only papers of W gain": forall(lambda p, a: implies(step.gains(p, a), group.inside(author(p)))),
        "only papers of W lose": forall(lambda p, a: implies(step.loses(p, a), group.inside(author(p)))),
        "nobody gets her own paper": forall(lambda p, a: implies(step.gains(p, a), ~same(a, author(p)))),
        "no paper goes over k_p": forall(lambda p: after.count(p) <= k_p),
        "nobody goes over k_a": forall(lambda a: after.load(a) <= k_a),
        "no paper has fewer reviewers": forall(lambda p: before.count(p) <= after.count(p)),
        "some paper has more": exists(lambda p: before.count(p) < after.count(p)),
    }


def repair(step: Step, group: Group) -> Formulas:
    """Return the rules for a step by which the corrected CoBRA completes papers that lack reviewers.

    They are the published rules, and two that protect one author, s. Her papers may gain only reviewers in W, the last
    authors to get all their reviewers, and lose only reviewers outside W.
    """
    inside, is_real_paper_of_s = group.inside, group.is_real_paper_of_s
    return fill_gaps(step, group) | {
        "s gains only members": forall(lambda p, a: implies(step.gains(p, a) & is_real_paper_of_s(p), inside(a))),
        "s loses only outsiders": forall(lambda p, a: implies(step.loses(p, a) & is_real_paper_of_s(p), ~inside(a))),
    }


def result(step: Step) -> Formulas:
    """Return the rules that CoBRA's output must obey, compared with the assignment at the end of its run.

    The dummy papers, added to give all agents equally many papers, are dropped. The rest must be validly assigned, and
    for every k, a paper's k-th best reviewer must be no worse than at the end of the run.
    """
    before, after = step.before, step.after
    return {
        "real papers stay complete, and dummies go": forall(lambda p: same(after.count(p), when(real(p), k_p))),
        "nobody is given her own paper": forall(lambda p, a: implies(step.gains(p, a), ~same(a, author(p)))),
        "nobody is put over the instance's limit": forall(lambda a: after.load(a) <= max_load),
        "no position gets worse": forall(
            lambda p, c: implies(real(p) & before.reviews(p, c), before.reaching(p, c) <= after.reaching(p, c))
        ),
    }


@dataclass(frozen=True)
class Rules:
    """The conditions that each kind of step must meet in one version of CoBRA.

    A run first trades reviews among authors. If that gets stuck while a paper lacks reviewers, the run stops trading,
    chooses the authors whose papers may still change, and repairs: it adds and moves reviews until no paper lacks any.
    Last, it returns its result.
    """

    model: Callable[[], Formulas]
    start: Callable[[State], Formulas]
    trade: Callable[[Step], Formulas]
    stop: Callable[[State], Formulas]
    choose: Callable[[State, Group], Formulas]
    repair: Callable[[Step, Group], Formulas]
    result: Callable[[Step], Formulas]


REPAIRED = Rules(model, start, trade, stop, choose, repair, result)
ALGORITHMS = (("cobra", REPAIRED), ("cobra-printed", replace(REPAIRED, repair=fill_gaps)))
"""The name and rules of each version of CoBRA. It is a tuple, so that untrusted proof code cannot alter it."""

BEFORE, AFTER = State.any("before"), State.any("after")
TRADE = RETURN = Step(BEFORE, AFTER)
REPAIR = Step(BEFORE, replace(AFTER, rounds=BEFORE.rounds))
GROUP = Group(Symbol("inside", (AGENT,), BOOL), Symbol("s", (), AGENT)())
