"""Section 2 of the CoBRA paper as formulas: its assumptions, its axioms on preferences, and its definition of the core.

The proof derives the premises of `rules.py` from these assumptions. It derives this core from the core under
`possible`, where an author gains if a paper's k-th best reviewer improves for some k. So a premise that is too strong,
or a notion of blocking that is too narrow, makes a step of the proof fail.
"""

from verify.proof.rules import Formulas, State, author, k_a, k_p, m_star, max_load, real, score
from verify.proof.terms import AGENT, BOOL, PANEL, PAPER, TRUE, Symbol, Term, count, exists, forall, implies, same

# The CoBRA paper's assumptions about a conference


def submissions(a: Term) -> Term:
    """Return the number of papers that the agent submitted, without dummies. The CoBRA paper calls it m_i."""
    return count(lambda p: same(author(p), a) & real(p))


def dummies(a: Term) -> Term:
    """Return the number of dummy papers that the agent was given so that all agents have equally many papers."""
    return count(lambda p: same(author(p), a) & ~real(p))


def model() -> Formulas:
    """Return the CoBRA paper's assumptions about a conference as submitted, before any dummy papers are added.

    Each paper has exactly one author, because `author` is a function.
    """
    return {
        "a paper needs at least one review": k_p >= 1,
        "some paper is submitted": exists(lambda p: real(p)),
        "the agents outnumber a paper's reviews": count(lambda a: TRUE) > k_p,
        "nobody's papers need more reviews than the limit": forall(lambda a: submissions(a) * k_p <= max_load),
    }


def padding() -> Formulas:
    """Return the definitions of m* (the most papers of any author), the dummy papers, and the load limit k_a of a run.

    None of these restricts the conference: m* is the greatest of finitely many numbers, each agent is given the dummies
    that she lacks, and k_a can always be the conference's own limit.
    """
    is_lowered = (m_star * k_p <= k_a) & (k_a < max_load)
    return {
        "nobody submits more than m* papers": forall(lambda a: submissions(a) <= m_star),
        "somebody submits m* papers": exists(lambda a: same(submissions(a), m_star)),
        "dummies make up the difference": forall(lambda a: same(dummies(a), m_star - submissions(a))),
        "k_a is the limit, or lower but at least m* k_p": same(k_a, max_load) | is_lowered,
    }


# A deviation is a coalition's plan to review its own papers. A panel is any set of agents, as a paper's reviewers.

member, leaves = Symbol("member", (AGENT,), BOOL), Symbol("leaves", (PAPER,), BOOL)
offered = Symbol("offered", (PAPER, AGENT), BOOL)
"""`member`, `leaves` and `offered` stand for any coalition, the papers that it withdraws, and their new reviewers."""
on = Symbol("on", (PANEL, AGENT), BOOL)
"""Whether the agent belongs to the panel, which is a set of reviewers."""
swapped = Symbol("swapped", (PANEL, AGENT, AGENT), PANEL)
old_panel, new_panel = Symbol("old_panel", (PAPER,), PANEL), Symbol("new_panel", (PAPER,), PANEL)


def panels(now: State) -> Formulas:
    """Define three panels, or sets of reviewers: one with a member replaced, a paper's own, and a coalition's offer.

    These definitions restrict nothing, because every set of agents is a panel.
    """
    return {
        "a swap puts b in the place of a": forall(
            lambda S, a, b, c: same(on(swapped(S, a, b), c), same(c, b) | (on(S, c) & ~same(c, a)))
        ),
        "the old panel is the assigned one": forall(lambda p, a: same(on(old_panel(p), a), now.reviews(p, a))),
        "the new panel is the offered one": forall(lambda p, a: same(on(new_panel(p), a), offered(p, a))),
    }


def size(S: Term) -> Term:
    return count(lambda a: on(S, a))


def fits(p: Term, S: Term) -> Term:
    """Whether the set of agents S could review the paper: it has the right size, and does not hold the author.

    The paper must not be a dummy. Nothing is assumed of an author's preferences over other sets.
    """
    return real(p) & same(size(S), k_p) & ~on(S, author(p))


# An extension is how an author compares sets of reviewers and assignments, given her scores for single reviewers.

prefers = Symbol("prefers", (PAPER, PANEL, PANEL), BOOL)
"""Whether the paper's author likes the first set of reviewers at least as much as the second for that paper."""
better_off = Symbol("better_off", (AGENT,), BOOL)
"""Whether the agent strictly prefers leaving with the coalition to keeping the assignment."""


def extension() -> Formulas:
    """Return all that is assumed of an extension, the rule by which an author compares sets of reviewers.

    The CoBRA paper has two axioms. Order separability, as assumed here, says that swapping one reviewer for a better
    one gives a set that is at least as good. Consistency says that an author does not gain by leaving if none of her
    papers gets a set that she prefers. The paper leaves the rest unsaid: the comparison is reflexive and transitive,
    and tied reviewers are interchangeable.
    """

    def may_swap(p: Term, S: Term, a: Term, b: Term) -> Term:
        return fits(p, S) & on(S, a) & ~on(S, b) & ~same(b, author(p))

    def loses_nothing_by_staying(a: Term) -> Term:
        return forall(lambda p: implies(leaves(p) & same(author(p), a), prefers(p, old_panel(p), new_panel(p))))

    return {
        "order separability": forall(
            lambda p, S, a, b: implies(
                may_swap(p, S, a, b) & (score(p, b) > score(p, a)), prefers(p, swapped(S, a, b), S)
            )
        ),
        "consistency": forall(lambda a: implies(member(a) & loses_nothing_by_staying(a), ~better_off(a))),
        "reflexivity": forall(
            lambda p, S, T: implies(fits(p, S) & forall(lambda a: same(on(S, a), on(T, a))), prefers(p, S, T))
        ),
        "transitivity": forall(
            lambda p, S, T, U: implies(
                fits(p, S) & fits(p, T) & fits(p, U) & prefers(p, S, T) & prefers(p, T, U), prefers(p, S, U)
            )
        ),
        "tied reviewers are interchangeable": forall(
            lambda p, S, a, b: implies(
                may_swap(p, S, a, b) & same(score(p, b), score(p, a)), prefers(p, swapped(S, a, b), S)
            )
        ),
    }


def blocking() -> Formulas:
    """Return the CoBRA paper's Definition 3 of blocking: a coalition validly reviews its own papers, and all gain."""
    return {
        "the coalition is not empty": exists(lambda a: member(a)),
        "members bring their own papers": forall(lambda p: implies(leaves(p), real(p) & member(author(p)))),
        "each gets k_p reviewers": forall(lambda p: implies(leaves(p), same(count(lambda a: offered(p, a)), k_p))),
        "its reviewers are other members": forall(
            lambda p, a: implies(leaves(p) & offered(p, a), member(a) & ~same(a, author(p)))
        ),
        "no member is over the limit": forall(lambda a: count(lambda p: leaves(p) & offered(p, a)) <= max_load),
        "each member is better off": forall(lambda a: implies(member(a), better_off(a))),
    }
