"""Finds changes of reviewers by which no author's total score falls and some author's total score rises.

z3 finds each change, and exact arithmetic rechecks it.
"""

from collections.abc import Iterator
from contextlib import closing

from verify.checks.case import Case, Deviation
from verify.checks.recheck import why_not_a_deviation
from verify.checks.smt_tools import Solver, all_of, any_of, asserted, at_least, at_most, declare, positive
from verify.checks.validity import faults
from verify.errors import HarnessError
from verify.support.deadline import Deadline


def pareto_improvement(case: Case) -> Deviation | None:
    """Return a valid assignment under which no author loses and some author gains, or None if there is none."""
    everything = asserted(all_of(f"l{paper}" for paper in range(len(case.instance.papers))))
    found = _improvement(case, everything)
    if found and (wrong := faults(case.instance, case.instance.view.named(found))):
        raise HarnessError(f"z3 returned an invalid assignment: {'; '.join(wrong)}")
    return found


def weak_deviation(case: Case) -> Deviation | None:
    """Return new reviewers by which no member of a coalition that leaves loses and some member gains, or None."""
    view, papers = case.instance.view, range(len(case.instance.papers))
    members = [any_of(f"l{paper}" for paper in own) for own in view.papers_of]
    rules = [f"(=> r{paper}_{agent} {members[agent]})" for paper in papers for agent in view.eligible(paper)]
    rules += [f"(not l{paper})" for paper in papers if not view.authors[paper]]
    found = _improvement(case, asserted(all_of(rules)))
    if found and (wrong := why_not_a_deviation(case, found)):
        raise HarnessError(f"z3 returned papers and reviewers that are not a deviation: {'; '.join(wrong)}")
    return found


def _improvement(case: Case, restriction: str) -> Deviation | None:
    """Return new reviewers for some papers such that no author loses, one gains, and the SMT `restriction` holds."""
    view, papers = case.instance.view, range(len(case.instance.papers))
    with closing(Solver(Deadline())) as solver:
        true = solver.solve([*_commands(case), restriction])
    if true is None:
        return None
    found = {p: [a for a in view.eligible(p) if f"r{p}_{a}" in true] for p in papers if f"l{p}" in true}
    changes = [
        sum(view.total(p, found[p]) - view.total(p, case.held[p]) for p in own if p in found) for own in view.papers_of
    ]
    if min(changes) < 0 or max(changes) == 0:
        raise HarnessError("z3 returned a change that is no improvement: an author loses by it, or no author gains")
    return found


def _commands(case: Case) -> Iterator[str]:
    """Yield SMT-LIB commands for a reassignment in which no author's total score falls and some author's rises.

    The variable `l3` says that paper 3 is reassigned, and `r3_1` says that agent 1 then reviews paper 3.
    """
    view, papers = case.instance.view, range(len(case.instance.papers))
    for paper in papers:
        row, count = [f"r{paper}_{agent}" for agent in view.eligible(paper)], case.instance.papers[paper].reviews
        staffed = [f"(= l{paper} {any_of(row)})", at_most(count, row), f"(=> l{paper} {at_least(count, row)})"]
        yield declare([f"l{paper}", *row]) + asserted(all_of(staffed))
    gains = []
    for agent, own in enumerate(view.papers_of):
        change = [(f"r{p}_{a}", view.score(p, a)) for p in own for a in view.eligible(p)]
        change += [(f"l{p}", -view.total(p, case.held[p])) for p in own]
        yield asserted(at_most(view.limits[agent], [f"r{p}_{agent}" for p in papers if agent not in view.barred[p]]))
        yield asserted(f"(not {positive([(name, -weight) for name, weight in change])})")
        gains.append(positive(change))
    yield asserted(any_of(gains))
