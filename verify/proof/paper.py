"""The paper's Section 2, stated apart from the rules: its model, its axioms on preferences, and its core.

The proof derives the premises of `rules.py` from this model, and this core from the core under `possible`. So a premise
that is too strong, or a notion of blocking that is too narrow, makes an obligation fail.
"""

from verify.proof.rules import Formulas, State, author, k_a, k_p, m_star, max_load, real, score
from verify.proof.terms import AGENT, BOOL, PANEL, PAPER, TRUE, Symbol, Term, count, exists, forall, implies, same

# The model


def submissions(a: Term) -> Term:
    """Return the number of real papers that the agent wrote, which the paper calls m_i."""
    return count(lambda p: same(author(p), a) & real(p))


def dummies(a: Term) -> Term:
    """Return the number of dummy papers that padding gave the agent."""
    return count(lambda p: same(author(p), a) & ~real(p))


def model() -> Formulas:
    """Return the paper's assumptions about a conference before padding, when it has only its real papers.

    Each paper has exactly one author, because `author` is a function.
    """
    return {
        "a paper needs at least one review": k_p >= 1,
        "some paper is submitted": exists(lambda p: real(p)),
        "the agents outnumber a paper's reviews": count(lambda a: TRUE) > k_p,
        "nobody's papers need more reviews than the limit": forall(lambda a: submissions(a) * k_p <= max_load),
    }


def padding() -> Formulas:
    """Return the definitions of m*, the dummy papers and the run's load limit k_a.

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


# Deviations, and panels. A panel is any set of agents, taken as the reviewers of a paper.

member, leaves = Symbol("member", (AGENT,), BOOL), Symbol("leaves", (PAPER,), BOOL)
offered = Symbol("offered", (PAPER, AGENT), BOOL)
"""`member`, `leaves` and `offered` stand for any deviation: its coalition, its leaving papers, and their reviewers."""
on = Symbol("on", (PANEL, AGENT), BOOL)
"""Whether the agent is on the panel."""
swapped = Symbol("swapped", (PANEL, AGENT, AGENT), PANEL)
old_panel, new_panel = Symbol("old_panel", (PAPER,), PANEL), Symbol("new_panel", (PAPER,), PANEL)


def panels(now: State) -> Formulas:
    """Return the definitions of a swapped panel, and of a paper's old and new panels of reviewers.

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
    """Whether the panel could review the paper. Nothing is assumed of an author's preferences over other panels."""
    return real(p) & same(size(S), k_p) & ~on(S, author(p))


# Extensions. An extension is how an author compares panels and assignments, given her scores for single reviewers.

prefers = Symbol("prefers", (PAPER, PANEL, PANEL), BOOL)
"""Whether the paper's author weakly prefers the first panel to the second for that paper."""
better_off = Symbol("better_off", (AGENT,), BOOL)
"""Whether the agent strictly prefers the deviation to the assignment."""


def extension() -> Formulas:
    """Return all that is assumed of an extension: the paper's two axioms, and conditions that it leaves unsaid.

    Order separability is assumed only for one reviewer at a time, and only for weak preference. The paper asks more.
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
    """The paper's Definition 3: the deviation is a valid assignment within the coalition, and every member gains."""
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
