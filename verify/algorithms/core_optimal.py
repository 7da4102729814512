"""The algorithm `core-optimal`: the valid assignment of greatest total score that is in the core under `additive`.

Under `additive`, an author gains if her total score rises. The algorithm maximises the total of all papers. While some
coalition blocks the result, it adds a cut, which is the constraint that one member already has what the coalition
offers, and solves again. `verify.algorithms.cuts` has those steps and defines their terms. An assignment's α is the
largest factor by which all members of some coalition could multiply their scores.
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
from verify.algorithms.cuts import AssignmentModel, Reviewers, at_best, blocking_deviations, offers, settling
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

# The default time limit is `BASE_SECONDS`, or `SECONDS_PER_PAPER` for each paper if that is more.
BASE_SECONDS, SECONDS_PER_PAPER = 45, 0.4
# On a large conference, a quick heuristic (`cuts.settling`) first looks for any assignment in the core. If it finds
# one, the search for a better one ends by default this many seconds after the whole search began.
IMPROVING_SECONDS = 420
MAX_SEARCHED = 100_000_000  # With more pairs of paper and agent, the exact search would need too much memory.
SETTLE_FROM = 1000  # From this many papers CP-SAT is slow, so the flow heuristic (`settling`) goes first.
# CP-SAT's first model offers each paper this many promising reviewers, and each agent this many promising papers.
FIRST_PAIRS = 8
DIVE_FROM = 15  # From this many papers, a quick inexact search (`_dive`) comes before the exact search.
# The share of the time that the quick inexact search (`_dive`) gets, and the share of the total score by which each of
# its solves may fall short of the best.
DIVE_SHARE, DIVE_GAP = 0.9, 2e-4
# The share of the time kept for measuring how far from the core the result is, if no assignment in the core is found.
RESERVE = 0.15


@dataclass(frozen=True)
class CoreOptimum:
    """The result of searching for the assignment of greatest total score in the core."""

    status: Literal["optimal", "in-core", "empty", "undecided"]
    """Whether the assignment is the best in the core, is only in the core, cannot exist, or was not found in time."""
    assignment: Assignment | None
    """An assignment in the core if the status is "optimal" or "in-core". Otherwise the one found that is nearest to the
    core, by the measure that `alpha` bounds.
    """
    total: Exact | None
    bound: Exact
    """An upper bound on the total score of every assignment in the core."""
    rounds: int
    """How many times CP-SAT was asked for an assignment of greatest total."""
    alpha: Bounds | None = None
    """If the assignment is not certified to be in the core, bounds on its α, which is the largest factor by which all
    members of some coalition could multiply their scores.
    """
    least_alpha: bool = False
    """Whether it is proven that no valid assignment is nearer to the core, by the measure that `alpha` bounds."""
    deviations: list[Assignment] = field(default_factory=list)
    """If the core is empty, the proof: a list of ways for a coalition to leave and review its own papers, at least one
    of which blocks each valid assignment.
    """


def describe_optimum(found: CoreOptimum, *, floored: bool) -> str:
    """Describe the result of `core_optimal` in words. `floored` says whether each paper had to reach a least score."""
    among = " that meets the floor" if floored else ""
    in_core = f"In the core under additive, with a total of {number(found.total or 0)}."
    if found.status == "optimal":
        return f"{in_core} None in the core{among} has more."
    if found.status == "in-core":
        gap = Fraction(found.bound - (found.total or 0)) / (abs(Fraction(found.bound)) or 1)
        bound = f"the bound is {float(found.bound):.10g}, a gap of {100 * float(gap):.3g}%"
        return f"{in_core} It is not proven best: {bound}."
    lines = ["Undecided: time ran out before any assignment was certified in the core, or ruled out."]
    if found.status == "empty":
        lines = [f"No valid assignment{among} is in the core under additive. As z3 confirms, one of these blocks each:"]
        lines += deviation_lines(found.deviations)
    if found.assignment and found.alpha:
        low, high = plain_bounds(found.alpha)
        size = f"{low}" if found.alpha.settled else f"from {low} to {high}"
        least = "least α" if found.least_alpha else "least α seen"
        lines.append(f"Offered instead: the assignment of {least}, which is {size}.")
    elif found.assignment:
        lines.append("Offered instead: the first assignment seen. With negative scores α is undefined.")
    return "\n".join(lines)


def optimum_dict(found: CoreOptimum) -> dict[str, Any]:
    """Return the JSON form of a result in which no assignment is certified to be in the core.

    The assignment nearest to the core goes under the key "offered", so that it cannot be taken for a certified result.
    """
    alpha = found.alpha
    return {
        "verdict": "empty-core" if found.status == "empty" else "undecided",
        "deviations": found.deviations,
        "offered": found.assignment,
        "alpha": plain_bounds(alpha)[0] if alpha and alpha.settled else None,
        "alpha_bounds": plain_bounds(alpha) if alpha else None,
        "least_alpha": found.least_alpha,
    }


def core_optimal(
    instance: Instance,
    *,
    floor: Exact | None = None,
    gap: float = 0,
    time_limit: float | None = None,
    progress: Progress = silent,
) -> CoreOptimum:
    """Search for the assignment of greatest total score in the core, for at most `time_limit` seconds.

    If `floor` is given, only assignments that give every paper at least that score count. The search stops early once
    the total is within the share `gap` of its upper bound.
    """
    default = max(BASE_SECONDS, SECONDS_PER_PAPER * len(instance.papers))
    deadline, improving = (Deadline(s if time_limit is None else time_limit) for s in (default, IMPROVING_SECONDS))
    return _BestInCoreSearch(instance, floor, gap, deadline, progress).result(improving)


class _BestInCoreSearch:
    """The progress of a search for the best assignment in the core.

    It holds the best such assignment so far, an upper bound on the total score, and `cuts`, the blocking coalitions'
    reassignments that the solver must guard against.
    """

    def __init__(
        self, instance: Instance, floor: Exact | None, gap: float, deadline: Deadline, progress: Progress
    ) -> None:
        self.instance, self.floor, self.gap, self.deadline = instance, floor, gap, deadline
        self.latest: Reviewers = greatest_total(instance)
        self.bound: Exact = self._total(self.latest)
        self.best: Reviewers | None = None
        self.cuts: list[Deviation] = []
        # The assignments tried, each with an estimate of the factor by which a coalition could multiply its scores.
        self.seen: list[tuple[float, Reviewers]] = []
        self.rounds, self.progress = 0, progress

    @cached_property
    def market(self) -> Market:
        return Market.of(self.instance)

    @cached_property
    def weights(self) -> Weights:
        return Weights.of(self.instance, self.market)

    @cached_property
    def _flow(self) -> tuple[Pairs, Counts]:
        """The assignment of greatest total score, ignoring the core, and a number for each pair of paper and agent.

        A number of -5 means that any assignment with that pair has a total weight at least 5 below the greatest.
        """
        return heaviest(self.market, self.weights.wholes, feasible_pairs(self.instance, self.market))

    def result(self, improving: Deadline) -> CoreOptimum:
        """Search for the best assignment in the core, and return what was found.

        On a large conference, a quick heuristic first looks for any assignment in the core. If it finds one, a better
        one is sought only until the deadline `improving`.
        """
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
            best = self._named(self.best)
            return CoreOptimum("optimal" if bound == total else "in-core", best, total, bound, self.rounds)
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
        """Take CoBRA's assignment as the best so far, if CoBRA accepts the instance and its result meets all demands.

        That is quick, so the time limit is ignored.
        """
        if not any(broken_assumptions(self.instance)):
            reviewers = held(self.instance, cobra.assign(self.instance))
            if self._meets_floor(reviewers) and find_blocking(self._case(reviewers), Deadline()).deviation is None:
                self.best = reviewers

    def _settle(self, deadline: Deadline) -> bool:
        """Look for an assignment in the core with network flows instead of CP-SAT, and return whether one was found."""
        with suppress(UndecidedError):
            for case, remaining in settling(self.instance, deadline):
                self.progress(f"settling: {counted(len(remaining), 'agent')} left by peeling")
                self.seen = [(inf, case.held)]
                if not remaining and find_blocking(case, Deadline()).deviation is None:
                    self.best = max(case.held, self.best or case.held, key=self._total)
                    return True
        return False

    def _optimise(self, deadline: Deadline, *, settled: bool) -> None:
        """Solve again and again, guarding against each blocking coalition found, until the best in the core is known.

        Stopping early raises `UndecidedError`.
        """
        require_memory(self.instance, "core-optimal")
        width, (top, gains) = FIRST_PAIRS, self._flow
        pairs = top | best_few(gains, self.market.allowed, width)
        for reviewers in (self.latest, self.best or ()):
            _admit(pairs, dict(enumerate(reviewers)))
        certified = settled or (self._meets_floor(self.latest) and self._keep_or_cut(self.latest, pairs, deadline))
        if not certified and len(self.instance.papers) >= DIVE_FROM:
            with suppress(UndecidedError):
                self._dive(pairs, deadline.within(deadline.left() * DIVE_SHARE))
        while self.best is None or self._total(self.best) < self.bound:
            if self.best and self.gap and self.bound - self._total(self.best) <= self._share(self.gap):
                raise UndecidedError("the total is already within the requested gap of the bound")
            useful = self._useful()
            model = self._model(pairs & useful, self.cuts, deadline)
            if self.best is not None:
                model.require_one([(tuple(range(len(self.instance.papers))), self._total(self.best))], strict=True)
            solution, complete = model.solve(deadline, self.latest), not (useful & ~pairs).any()
            self.rounds += 1
            if solution is None and complete:
                return
            if solution is None:
                width *= 4
                pairs |= best_few(gains, useful, width)
                continue
            if complete:
                self.bound = min(self.bound, solution.bound)
            self._keep_or_cut(solution.reviewers, pairs, deadline)

    def _dive(self, pairs: Pairs, deadline: Deadline) -> None:
        """Reach some good assignment in the core quickly, by asking for more than the core does.

        Where many assignments nearly tie, the exact constraint against one blocking coalition rules out only a few. So
        this method asks that some member of each such coalition gets her best reviewers among the agents who might
        still block, and asks that for more members as rounds pass. It proves no bound on the total score.
        """
        demands: list[Deviation] = []
        known = 0
        for round_ in count():
            case = self._case(self.latest)
            remaining, groups = peel(case, deadline)[1], 1 + round_ // 3
            for cut in self.cuts[known:]:
                best = at_best(case, cut, remaining)
                _admit(pairs, best)
                demands += filter(None, (dict(list(best.items())[at::groups]) for at in range(groups)))
            known = len(self.cuts)
            solution = self._model(pairs, demands, deadline).solve(deadline, self.latest, gap=self._share(DIVE_GAP))
            self.rounds += 1
            if solution is None or self._keep_or_cut(solution.reviewers, pairs, deadline):
                return

    def _useful(self) -> Pairs:
        """Return the pairs of paper and reviewer that an assignment could use and still beat the best total so far.

        If the best assignment found in the core scores 5 less than the best one that ignores the core, then a pair is
        left out when using it is sure to cost more than 5.
        """
        if self.best is None:
            return self.market.allowed
        rounding = 2 * int(self.market.demand.sum()) if self.weights.are_rounded else 0
        wholes, (top, gains) = self.weights.wholes, self._flow
        lost = sum(wholes[top].tolist()) - sum(wholes.item(p, a) for p, r in enumerate(self.best) for a in r)
        return self.market.allowed & (gains >= -lost - rounding)

    def _keep_or_cut(self, reviewers: Reviewers, pairs: Pairs, deadline: Deadline) -> bool:
        """Return whether the assignment is in the core, and keep it if it is the best so far.

        If it is blocked, record in `cuts` how the blocking coalitions would review their own papers, and add those
        pairs of paper and reviewer to `pairs`.
        """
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
        """Return the assignment seen that is nearest to the core, bounds on its α, and whether it is proven nearest.

        α is the largest factor by which all members of some coalition could multiply their scores. With `improve`, also
        search for assignments of smaller α for as long as time allows.
        """
        seen = sorted(self.seen, key=lambda entry: entry[0])
        offer, bounds = seen[0][1] if seen else None, None
        if has_negative_scores(self.instance):
            return offer, None, False
        for reached, reviewers in seen:
            if bounds is None or (reached < bounds.high and self.deadline.left()):
                own = alpha(self._case(reviewers), self.deadline)
                if bounds is None or own.high < bounds.high:
                    offer, bounds = reviewers, own
        with suppress(UndecidedError):
            while improve and offer and bounds and bounds.settled:
                model = self._model(self.market.allowed, [], self.deadline)
                for cut in self.cuts:
                    shares = [
                        (papers, 0 if bounds.high == inf else value / Fraction(bounds.high))
                        for papers, value in offers(self.instance, cut)
                    ]
                    model.require_one(shares, strict=True)
                if (solution := model.solve(self.deadline, offer)) is None:
                    return offer, bounds, True
                own = alpha(self._case(solution.reviewers), self.deadline)
                if not own.settled or own.witness is None:
                    break
                self.cuts.append(own.witness)
                if own.high < bounds.high:
                    offer, bounds = solution.reviewers, own
        return offer, bounds, False

    def _model(self, pairs: Pairs, cuts: list[Deviation], deadline: Deadline) -> AssignmentModel:
        """Build a CP-SAT model of the assignments that use only `pairs`, and that no coalition in `cuts` blocks."""
        model = AssignmentModel(self.instance, pairs, self.floor, deadline)
        for cut in cuts:
            deadline.check()
            model.require_one(offers(self.instance, cut))
        return model

    def _share(self, share: float) -> Exact:
        """Return `share` times the absolute value of the current upper bound on the total score."""
        return Fraction(min(share, 1e300)) * max(self.bound, -self.bound)

    def _case(self, reviewers: Reviewers) -> Case:
        return Case(self.instance, reviewers, ADDITIVE)

    def _scores(self, reviewers: Reviewers) -> list[Exact]:
        """Return each paper's total score under the assignment."""
        return list(starmap(self.instance.view.total, enumerate(reviewers)))

    def _total(self, reviewers: Reviewers) -> Exact:
        return sum(self._scores(reviewers))

    def _meets_floor(self, reviewers: Reviewers) -> bool:
        return self.floor is None or min(self._scores(reviewers)) >= self.floor

    def _named(self, reviewers: Reviewers) -> Assignment:
        """Return the assignment with the indices of its papers and reviewers replaced by their ids."""
        return self.instance.view.named({paper: sorted(agents) for paper, agents in enumerate(reviewers)})


def _admit(pairs: Pairs, deviation: Deviation) -> None:
    """Add to `pairs` each paper in `deviation` together with each reviewer that it has there."""
    for paper, agents in deviation.items():
        pairs[paper, list(agents)] = True
