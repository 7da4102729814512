"""Many deviations that block one assignment. Small ones with high offers rule out the most."""

from collections.abc import Iterator
from itertools import islice

from cobra.scores import Exact
from verify.checks.backends import search_kernel
from verify.checks.candidates import among, narrowed
from verify.checks.case import Case, Deviation
from verify.checks.cpsat import Deviations
from verify.checks.cpsat_tools import total
from verify.checks.peeling import peel, peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline

MOST = 12  # deviations a round
EFFORT = 0.15  # CP-SAT's deterministic seconds, for each step that only improves a cut


def blocking_deviations(case: Case, deadline: Deadline) -> list[Deviation]:
    """Empty just if the assignment is in the core."""
    _, kernel = peel_and_recheck(case, deadline)
    found = list(islice(_several(case, kernel, deadline), MOST))
    for deviation in found:
        confirm_witness(case, deviation)
    return found


def _several(case: Case, kernel: list[int], deadline: Deadline) -> Iterator[Deviation]:
    deviation = search_kernel(case, kernel, deadline) if kernel else None
    while deviation:
        yield (deviation := _smaller(case, deviation, deadline))
        # Leave out the member who gains least: the next assignment is likeliest to content her.
        offered: dict[int, Exact] = {p: sum(case.scores(p, r)) for p, r in deviation.items()}
        _, weakest = min((new - sum(case.old_scores(paper)), paper) for paper, new in offered.items())
        kernel = peel(case, deadline, [a for a in kernel if a not in case.instance.view.authors[weakest]])[1]
        candidates = narrowed(case, kernel, deadline).top(12, case)
        deviation = _try(Deviations(case, candidates, deadline), deadline) if kernel else None


def _smaller(case: Case, deviation: Deviation, deadline: Deadline) -> Deviation:
    """Within the coalition: fewer members first, then higher offers."""
    candidates = narrowed(case, case.coalition(deviation), deadline)
    search = Deviations(case, candidates, deadline)
    ranks = sum(place * x for reviews in search.reviews.values() for place, x in enumerate(reviews.values()))
    search.model.minimize(100 * total(list(search.member.values())) + ranks)
    better = _try(search, deadline)
    return better if better and len(better) <= len(deviation) else deviation


def _try(search: Deviations, deadline: Deadline) -> Deviation | None:
    try:
        return search.find(deadline, effort=EFFORT)
    except UndecidedError:
        return None


def at_best(case: Case, deviation: Deviation, pool: list[int]) -> Deviation:
    """Each leaving paper with its best reviewers in the coalition and the pool, loads ignored."""
    ranked = among(case, sorted({*case.coalition(deviation), *pool})).reviewers
    return {paper: ranked[paper][: case.instance.papers[paper].reviews] for paper in deviation}
