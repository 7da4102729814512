"""Has z3 confirm that a core is empty, by showing that one of some given coalitions blocks each valid assignment."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from cobra import Instance
from cobra.scores import Exact
from verify.checks.case import Case, Deviation
from verify.checks.extensions import ADDITIVE
from verify.checks.recheck import why_not_a_deviation
from verify.errors import HarnessError
from verify.support.deadline import Deadline, interruptibly


def needed_deviations(
    instance: Instance, deviations: Sequence[Deviation], floor: Exact | None, deadline: Deadline
) -> list[Deviation]:
    """Return a minimal subset of `deviations` that still proves the core empty, when authors compare total scores.

    Each deviation is a way for a coalition to review its own papers, and one of them must block each valid assignment.
    If `floor` is given, only assignments in which every paper scores at least that much count.
    """
    formula = _UnblockedAssignment(instance, deviations, floor, deadline)
    kept = list(range(len(deviations)))
    if formula.is_satisfiable(kept):
        raise HarnessError(
            "the deviations do not prove the core empty: z3 found a valid assignment that none blocks. "
            "A deviation is a way for some authors to leave and review their own papers"
        )
    for at in reversed(range(len(deviations))):
        if not formula.is_satisfiable(fewer := [other for other in kept if other != at]):
            kept = fewer
    return [deviations[at] for at in kept]


class _UnblockedAssignment:
    """z3's formula for a valid assignment that none of some given coalitions blocks with its given new reviewers."""

    def __init__(
        self, instance: Instance, deviations: Sequence[Deviation], floor: Exact | None, deadline: Deadline
    ) -> None:
        import z3

        self.z3, self.deadline, self.solver = z3, deadline, z3.Solver()
        self.solver.set(ctrl_c=False)
        papers, agents = range(len(instance.papers)), range(len(instance.agents))
        reviews = [{a: z3.Bool(f"r{p}_{a}") for a in instance.view.eligible(p)} for p in papers]
        scores = [z3.Real(f"score{p}") for p in papers]
        for p in papers:
            deadline.check()
            self.solver.add(
                z3.PbEq([(x, 1) for x in reviews[p].values()], instance.papers[p].reviews) if reviews[p] else False
            )
            parts = [z3.If(x, self._number(instance.view.score(p, a)), 0) for a, x in reviews[p].items()]
            self.solver.add(scores[p] == z3.Sum(parts), True if floor is None else scores[p] >= self._number(floor))
        for a in agents:
            if duties := [(reviews[p][a], 1) for p in papers if a in reviews[p]]:
                self.solver.add(z3.PbLe(duties, instance.view.limits[a]))
        case = Case(instance, (), ADDITIVE)
        self.chosen = [z3.Bool(f"d{at}") for at in range(len(deviations))]
        for flag, deviation in zip(self.chosen, deviations, strict=True):
            if flaws := why_not_a_deviation(case, deviation):
                raise HarnessError("; ".join(flaws))
            content = []
            for member in case.coalition(deviation):
                own = [p for p in instance.view.papers_of[member] if p in deviation]
                offered = sum(sum(case.scores(p, deviation[p])) for p in own)
                content.append(z3.Sum([scores[p] for p in own]) >= self._number(offered))
            self.solver.add(z3.Implies(flag, z3.Or(content)))

    def _number(self, value: Exact) -> Any:
        return self.z3.RealVal(str(Fraction(value)))

    def is_satisfiable(self, chosen: list[int]) -> bool:
        """Whether some valid assignment is blocked by none of the coalitions whose indices are in `chosen`."""
        self.deadline.check()
        self.solver.set(timeout=int(min(1000 * self.deadline.left() + 1, 2**31)))
        result = interruptibly(lambda: self.solver.check(*(self.chosen[at] for at in chosen)), self.solver.interrupt)
        if result == self.z3.unknown:
            raise self.deadline.expired()
        return bool(result == self.z3.sat)
