"""The result of `core-optimal`, in words and as JSON.

Maximise the total; while a coalition blocks, require that one of its members is content, and solve again.
"""

from contextlib import suppress
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import count, starmap
from math import inf
from typing import Any, Literal

import cobra
from cobra import Assignment, InputError, Instance
from cobra.assumptions import broken_assumptions
from cobra.scores import Exact
from verify.algorithms.baselines import greatest_total
from verify.algorithms.cuts import Master, Reviewers, at_best, blocking_deviations, offers, settling
from verify.algorithms.flows import Market, Pairs, Weights, best_few, feasible_pairs, heaviest, require_memory
from verify.algorithms.networks import Counts
from verify.checks.backends import find_blocking
from verify.checks.case import Case, Deviation
from verify.checks.emptiness import needed_deviations
from verify.checks.extensions import ADDITIVE
from verify.checks.measures import Bounds, alpha, factor_of, has_negative_scores, plain_bounds
from verify.checks.peeling import peel
from verify.checks.validity import held
from verify.checks.verdict import deviation_lines
from verify.errors import UndecidedError
from verify.support.deadline import Deadline, Progress, silent
from verify.support.words import counted, number


@dataclass(frozen=True)
class CoreOptimum:
    status: Literal["optimal", "in-core", "empty", "undecided"]
    assignment: Assignment | None
    """Certified in the core under the first two statuses. Otherwise the one of least α, as an offer."""
    total: Exact | None
    bound: Exact
    """No assignment in the core has a greater total."""
    rounds: int
    alpha: Bounds | None = None
    least_alpha: bool = False
    """No valid assignment has a smaller α."""
    deviations: list[Assignment] = field(default_factory=list)
    """If the core is empty: deviations of which at least one blocks each valid assignment."""


def describe_optimum(found: CoreOptimum, *, floored: bool) -> str:
    among = " that meets the floor" if floored else ""
    if found.status == "optimal":
        return (
            f"In the core under additive, with a total of {number(found.total or 0)}. None in the core{among} has more."
        )
    if found.status == "in-core":
        gap = Fraction(found.bound - (found.total or 0)) / (abs(Fraction(found.bound)) or 1)
        return (
            f"In the core under additive, with a total of {number(found.total or 0)}. It is not proven best: "
            f"the bound is {float(found.bound):.10g}, a gap of {100 * float(gap):.3g}%."
        )
    lines = ["Undecided: time ran out before any assignment was certified in the core, or ruled out."]
    if found.status == "empty":
        lines = [f"No valid assignment{among} is in the core under additive. As z3 confirms, one of these blocks each:"]
        lines += deviation_lines(found.deviations)
    if found.assignment and found.alpha:
        low, high = plain_bounds(found.alpha)
        size = f"{low}" if found.alpha.settled else f"from {low} to {high}"
        lines.append(
            f"Offered instead: the assignment of least α{'' if found.least_alpha else ' seen'}, which is {size}."
        )
    elif found.assignment:
        lines.append("Offered instead: the first assignment seen. With negative scores α is undefined.")
    return "\n".join(lines)


def optimum_dict(found: CoreOptimum) -> dict[str, Any]:
    """For when nothing is certified. The offer has its own key, so that it cannot pass for a result."""
    alpha = found.alpha
    return {
        "verdict": "empty-core" if found.status == "empty" else "undecided",
        "deviations": found.deviations,
        "offered": found.assignment,
        "alpha": plain_bounds(alpha)[0] if alpha and alpha.settled else None,
        "alpha_bounds": plain_bounds(alpha) if alpha else None,
        "least_alpha": found.least_alpha,
    }


BASE_SECONDS, SECONDS_PER_PAPER = 45, 0.4
IMPROVING_SECONDS = 420
MAX_SEARCHED = 100_000_000  # pairs
SETTLE_FROM = 1000  # papers, for which a round of CP-SAT takes many seconds
FIRST_PAIRS = 8  # for each paper and each agent
DIVE_FROM, DIVE_SHARE, DIVE_GAP = 15, 0.9, 2e-4  # papers; of the time; of the total
RESERVE = 0.15  # of the time, for measuring α if nothing is certified


def core_optimal(
    instance: Instance,
    *,
    floor: Exact | None = None,
    gap: float = 0,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> CoreOptimum:
    """With a floor, only assignments that give every paper at least that score count.

    It stops early once the total is within the share `gap` of the bound.
    """
    default = max(BASE_SECONDS, SECONDS_PER_PAPER * len(instance.papers))
    deadline, improving = (Deadline(s if time_limit is None else time_limit) for s in (default, IMPROVING_SECONDS))
    return _Search(instance, floor, gap, deadline, progress).result(improving)


class _Search:
    def __init__(
        self, instance: Instance, floor: Exact | None, gap: float, deadline: Deadline, progress: Progress
    ) -> None:
        self.instance, self.floor, self.gap, self.deadline = instance, floor, gap, deadline
        self.latest: Reviewers = greatest_total(instance)
        self.bound: Exact = self._total(self.latest)
        self.best: Reviewers | None = None
        self.cuts: list[Deviation] = []
        self.seen: list[tuple[float, Reviewers]] = []  # blocked assignments, each with a factor that it reaches
        self.rounds, self.progress = 0, progress

    @cached_property
    def market(self) -> Market:
        return Market.of(self.instance)

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.instance, self.market)

    @cached_property
    def _flow(self) -> tuple[Pairs, Counts]:
        """The assignment of greatest whole weight, and the net gains at its prices."""
        return heaviest(self.market, self.weights.wholes, feasible_pairs(self.instance, self.market))

    def result(self, improving: Deadline) -> CoreOptimum:
        """Once it has an assignment in the core, it looks for a better one only until `improving`."""
        papers = len(self.instance.papers)
        too_large = self.floor is None and papers * len(self.instance.agents) > MAX_SEARCHED
        large = too_large or (self.floor is None and papers >= SETTLE_FROM)
        self._start_from_cobra()
        deadline = self.deadline if self.best else self.deadline.within(self.deadline.left() * (1 - RESERVE))
        try:
            settled = large and self._settle(deadline if too_large else deadline.within(deadline.left() / 2))
            if too_large:
                raise UndecidedError("the exact search would need too much memory")
            self._optimise(self.deadline.within(improving.left()) if settled else deadline, settled=settled)
            proven = True
        except UndecidedError:
            proven = False
        if self.best is not None:
            total = self._total(self.best)
            bound = total if proven else max(total, self.bound)
            return CoreOptimum(
                "optimal" if bound == total else "in-core", self._named(self.best), total, bound, self.rounds
            )
        if proven and not self.cuts:
            raise InputError("no valid assignment gives every paper the score that --floor asks for. Lower it.")
        try:
            proof = needed_deviations(self.instance, self.cuts, self.floor, self.deadline) if proven else []
        except UndecidedError:
            proof = []
        offer, bounds, least = self._least_alpha(improve=bool(proof))
        named, offered = (self._named(offer), self._total(offer)) if offer else (None, None)
        deviations = [self.instance.view.named(deviation) for deviation in proof]
        return CoreOptimum(
            "empty" if proof else "undecided", named, offered, self.bound, self.rounds, bounds, least, deviations
        )

    def _start_from_cobra(self) -> None:
        """Peeling certifies it in polynomial time, so it is there however short the time limit."""
        if not any(broken_assumptions(self.instance)):
            reviewers = held(self.instance, cobra.assign(self.instance))
            if self._meets_floor(reviewers) and find_blocking(self._case(reviewers), Deadline()).deviation is None:
                self.best = reviewers

    def _settle(self, deadline: Deadline) -> bool:
        with suppress(UndecidedError):
            for case, kernel in settling(self.instance, deadline):
                self.progress(f"settling: {counted(len(kernel), 'agent')} left by peeling")
                self.seen = [(inf, case.held)]
                if not kernel and find_blocking(case, Deadline()).deviation is None:
                    self.best = max(case.held, self.best or case.held, key=self._total)
                    return True
        return False

    def _optimise(self, deadline: Deadline, *, settled: bool) -> None:
        """Returns once no assignment in the core can beat the best."""
        require_memory(self.instance, "core-optimal")
        width, (top, gains) = FIRST_PAIRS, self._flow
        pairs = top | best_few(gains, self.market.allowed, width)
        for reviewers in (self.latest, self.best or ()):
            _admit(pairs, dict(enumerate(reviewers)))
        certified = settled or (self._meets_floor(self.latest) and self._judge(self.latest, pairs, deadline))
        if not certified and len(self.instance.papers) >= DIVE_FROM:
            with suppress(UndecidedError):
                self._dive(pairs, deadline.within(deadline.left() * DIVE_SHARE))
        while self.best is None or self._total(self.best) < self.bound:
            if self.best and self.gap and self.bound - self._total(self.best) <= self._share(self.gap):
                raise UndecidedError("it is as near to the bound as was asked")
            useful = self._useful()
            master = self._master(pairs & useful, self.cuts, deadline)
            if self.best is not None:
                master.require_one([(tuple(range(len(self.instance.papers))), self._total(self.best))], strict=True)
            solution, complete = master.solve(deadline, self.latest), not (useful & ~pairs).any()
            self.rounds += 1
            if solution is None and complete:
                return
            if solution is None:
                width *= 4
                pairs |= best_few(gains, useful, width)
                continue
            if complete:
                self.bound = min(self.bound, solution.bound)
            self._judge(solution.reviewers, pairs, deadline)

    def _dive(self, pairs: Pairs, deadline: Deadline) -> None:
        """Reach some good assignment in the core quickly, by asking for more than the core does.

        Where many assignments nearly tie, exact cuts remove a few at a time. So ask that some member has
        the best that the kernel could give her, and more members as rounds pass. This proves no bound.
        """
        demands: list[Deviation] = []
        known = 0
        for round_ in count():
            case = self._case(self.latest)
            kernel, groups = peel(case, deadline)[1], 1 + round_ // 3
            for cut in self.cuts[known:]:
                best = at_best(case, cut, kernel)
                _admit(pairs, best)
                demands += filter(None, (dict(list(best.items())[at::groups]) for at in range(groups)))
            known = len(self.cuts)
            solution = self._master(pairs, demands, deadline).solve(deadline, self.latest, gap=self._share(DIVE_GAP))
            self.rounds += 1
            if solution is None or self._judge(solution.reviewers, pairs, deadline):
                return

    def _useful(self) -> Pairs:
        """The pairs that a better assignment could use. Each other pair alone costs more than the best has lost."""
        if self.best is None:
            return self.market.allowed
        wholes, rounding = self.weights.wholes, 2 * int(self.market.demand.sum()) * self.weights.are_rounded
        top, gains = self._flow
        lost = sum(wholes[top].tolist()) - sum(wholes.item(p, a) for p, r in enumerate(self.best) for a in r)
        return self.market.allowed & (gains >= -lost - rounding)

    def _judge(self, reviewers: Reviewers, pairs: Pairs, deadline: Deadline) -> bool:
        """Keep the assignment if it is in the core. Otherwise cut it off, and admit the pairs that the cuts offer."""
        case, self.latest = self._case(reviewers), reviewers
        self.seen.append((inf, reviewers))
        deviations = blocking_deviations(case, deadline)
        if not deviations and (self.best is None or self._total(reviewers) > self._total(self.best)):
            self.best = reviewers
        for deviation in deviations:
            _admit(pairs, deviation)
        self.cuts += deviations
        self.seen[-1] = (max((float(min(factor_of(case, d), 1e300)) for d in deviations), default=1), reviewers)
        best = "none yet" if self.best is None else f"{float(self._total(self.best)):.6g}"
        self.progress(f"optimising: {counted(len(self.cuts), 'cut')}; best {best}; bound {float(self.bound):.6g}")
        return not deviations

    def _least_alpha(self, *, improve: bool) -> tuple[Reviewers | None, Bounds | None, bool]:
        """The assignment with the least α seen and, if asked and time allows, the least that there is."""
        seen = sorted(self.seen, key=lambda entry: entry[0])
        offer, bounds = seen[0][1] if seen else None, None
        if has_negative_scores(self.instance):
            return offer, None, False
        for reached, reviewers in seen:
            if bounds is None or (reached < bounds.high and self.deadline.left()):
                own = alpha(self._case(reviewers), self.deadline)
                if bounds is None or own.high < bounds.high:
                    offer, bounds = reviewers, own
        try:
            while improve and offer and bounds and bounds.settled:
                master = self._master(self.market.allowed, [], self.deadline)
                for cut in self.cuts:
                    shares = [
                        (papers, 0 if bounds.high == inf else value / Fraction(bounds.high))
                        for papers, value in offers(self.instance, cut)
                    ]
                    master.require_one(shares, strict=True)
                if (solution := master.solve(self.deadline, offer)) is None:
                    return offer, bounds, True
                own = alpha(self._case(solution.reviewers), self.deadline)
                if not own.settled or own.witness is None:
                    break
                self.cuts.append(own.witness)
                if own.high < bounds.high:
                    offer, bounds = solution.reviewers, own
        except UndecidedError:
            pass
        return offer, bounds, False

    def _master(self, pairs: Pairs, cuts: list[Deviation], deadline: Deadline) -> Master:
        master = Master(self.instance, pairs, self.floor, deadline)
        for cut in cuts:
            deadline.check()
            master.require_one(offers(self.instance, cut))
        return master

    def _share(self, share: float) -> Exact:
        return Fraction(min(share, 1e300)) * max(self.bound, -self.bound)

    def _case(self, reviewers: Reviewers) -> Case:
        return Case(self.instance, reviewers, ADDITIVE)

    def _scores(self, reviewers: Reviewers) -> list[Exact]:
        return list(starmap(self.instance.view.total, enumerate(reviewers)))

    def _total(self, reviewers: Reviewers) -> Exact:
        return sum(self._scores(reviewers))

    def _meets_floor(self, reviewers: Reviewers) -> bool:
        return self.floor is None or min(self._scores(reviewers)) >= self.floor

    def _named(self, reviewers: Reviewers) -> Assignment:
        return self.instance.view.named({paper: sorted(agents) for paper, agents in enumerate(reviewers)})


def _admit(pairs: Pairs, deviation: Deviation) -> None:
    for paper, agents in deviation.items():
        pairs[paper, list(agents)] = True
