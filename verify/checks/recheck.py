"""The trusted base: short, exact, solver-free rechecks of every witness and peeling order."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from verify.checks.case import Case, Deviation
from verify.checks.validity import faults
from verify.errors import HarnessError


def why_not_a_deviation(case: Case, deviation: Deviation) -> list[str]:
    instance, members = case.instance, case.coalition(deviation)
    found = faults(instance, instance.view.named(deviation), partial=True)
    if not members:
        found.append("the coalition is empty")
    for paper, reviewers in deviation.items():
        if not instance.view.authors[paper]:
            found.append(f"paper {instance.papers[paper].id!r} has no author, so it cannot leave")
        if not set(reviewers) <= set(members):
            found.append(f"paper {instance.papers[paper].id!r} has a reviewer outside the coalition")
    return found


def why_not_blocking(case: Case, deviation: Deviation) -> list[str]:
    """Each clause of the definition that the deviation breaks. It blocks if there is none."""
    losers = (case.instance.agents[a] for a in case.coalition(deviation) if not case.gains(a, deviation))
    return why_not_a_deviation(case, deviation) or [f"{agent!r} does not gain" for agent in losers]


def confirm_witness(case: Case, deviation: Deviation) -> None:
    if reasons := why_not_blocking(case, deviation):
        raise HarnessError(f"a search returned a deviation that does not block: {'; '.join(reasons)}")


def confirm_peeling(case: Case, order: Sequence[int]) -> None:
    """No agent in the order can gain among those who are left when her turn comes."""
    case = replace(case, extension=replace(case.extension, user_rule=None))
    instance = case.instance
    left, free = [True] * len(instance.agents), instance.limits > 0
    for agent in order:
        best = {}
        for paper in instance.view.papers_of[agent]:
            if all(left[author] for author in instance.view.authors[paper]):
                agents, keys = instance.view.contenders(paper, free, count := instance.papers[paper].reviews)
                if len(agents) >= count:
                    best[paper] = agents[np.argpartition(-keys, count - 1)[:count]].tolist()
        # If any set of her papers gains, then so does one alone or, with forfeits, all that score above 0.
        subsets = [{paper: best[paper]} for paper in best]
        subsets.append({paper: best[paper] for paper in best if sum(case.scores(paper, best[paper])) > 0})
        if not left[agent] or any(subset and case.gains(agent, subset) for subset in subsets):
            raise HarnessError(f"peeling wrongly removed {instance.agents[agent]!r}")
        left[agent] = free[agent] = False
