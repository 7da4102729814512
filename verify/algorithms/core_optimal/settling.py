"""A quick way into the core for large conferences. It proves no bound.

An author whose papers have the best reviewers in the kernel peels, and is lost to every coalition. So give that to
those whom the kernel wants most and who cost least, let a flow assign the other papers again, and repeat.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import pow

import numpy as np

from cobra import Instance
from cobra.scores import Matrix
from verify.algorithms.listed_flows import Listing, heaviest_listed
from verify.checks.candidates import among, willing
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE
from verify.checks.peeling import peel
from verify.runtime.deadline import Deadline

ONE_IN = 100  # of the kernel is served in a round
URGENCY = 30


def settling(instance: Instance, deadline: Deadline) -> Iterator[tuple[Case, list[int]]]:
    """Valid assignments with their kernels, from TPMS's on, until nobody can be served."""
    listing = Listing.of(instance)
    best = heaviest_listed(listing)
    case, fixed = Case(instance, best.reviewers, ADDITIVE), dict[int, list[int]]()
    while True:
        kernel = peel(case, deadline)[1]
        yield case, kernel
        before = dict(fixed)
        _serve(case, kernel, best.prices, fixed)
        if fixed == before:
            return
        demand = listing.demand.copy()
        demand[list(fixed)] = 0
        taken = np.bincount([agent for agents in fixed.values() for agent in agents], minlength=len(listing.supply))
        rest = heaviest_listed(replace(listing, demand=demand, supply=listing.supply - taken))
        if len(rest.unserved):
            return
        case = replace(case, held=[fixed.get(paper, agents) for paper, agents in enumerate(rest.reviewers)])


def _serve(case: Case, kernel: list[int], prices: Matrix, fixed: dict[int, list[int]]) -> None:
    """Fix the papers of a few more authors."""
    view, best = case.instance.view, among(case, kernel, 0).reviewers
    best = {paper: agents for paper, agents in best.items() if _rises(case, paper, agents)}
    wanted = Counter(agent for paper, agents in best.items() for agent in agents if agent not in case.held[paper])

    def net(paper: int, agents: Sequence[int]) -> float:
        return float(view.total(paper, agents)) - float(prices[list(agents)].sum())

    loss = {paper: net(paper, case.held[paper]) - net(paper, agents) for paper, agents in best.items()}
    least = sum(map(abs, loss.values())) / (20 * len(loss) + 1) or 1
    loads = Counter(agent for agents in fixed.values() for agent in agents)

    def price(agent: int) -> float:
        """One who is nearly full is urgent: while she stays, those who want her cannot be served."""
        cost = max(0, sum(loss.get(paper, 0) for paper in view.papers_of[agent])) + least
        return cost / wanted[agent] / pow(URGENCY, loads[agent] / view.limits[agent])

    free, served, waiting = willing(case, kernel), 0, set(wanted)
    while waiting and served <= len(kernel) // ONE_IN:
        waiting.remove(agent := min(waiting, key=price))
        own = {p: view.best(p, free, len(best[p])) for p in view.papers_of[agent] if p in best}
        own = {p: agents for p, agents in own.items() if len(agents) == len(best[p]) and _rises(case, p, agents)}
        more = Counter(other for agents in own.values() for other in agents)
        more.subtract(other for paper in own for other in fixed.get(paper, ()))
        if own and all(loads[other] + count <= view.limits[other] for other, count in more.items()):
            loads.update(more)
            fixed |= own
            best = {paper: agents for paper, agents in best.items() if paper not in own}
            free[agent], served = False, served + 1


def _rises(case: Case, paper: int, reviewers: list[int]) -> bool:
    return case.instance.view.total(paper, reviewers) > case.instance.view.total(paper, case.held[paper])
