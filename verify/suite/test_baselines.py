"""The comparison algorithms TPMS and PR4A, and the measures of fairness, agree with brute force on small instances."""

import random
from functools import cache

import pytest

from cobra.derived import floored
from verify.algorithms.registry import BUILT_IN
from verify.checks import brute
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE
from verify.checks.measures import factor_of, measure
from verify.checks.validity import held
from verify.claims.targets import Target
from verify.search.tradeoffs import tradeoff_case
from verify.support.deadline import Deadline

pytestmark = pytest.mark.built_in

SUBJECT = "tpms, pr4a and pr4a-first-round"


@cache
def drawn(seed, count):
    """Return `count` random pairs of a small instance and a valid assignment."""
    rng = random.Random(seed)
    return [tradeoff_case(rng) for _ in range(count)]


@pytest.fixture
def cases(examiner):
    return drawn(examiner.settings.seed, 2000 if examiner.settings.deep else 80)


def scores(instance, reviewers):
    """Return each paper's total score from its reviewers."""
    return [instance.view.total(paper, agents) for paper, agents in enumerate(reviewers)]


def scores_of(algorithm, instance):
    """Return each paper's total score in the assignment that the named algorithm makes."""
    return scores(instance, held(instance, BUILT_IN[algorithm].function(instance, None)))


def small(cases):
    """Return the instances among the cases that have few enough assignments to list them all."""
    return [instance for instance, _ in cases if brute.count_assignments(instance) <= 5000]


@pytest.mark.parametrize("algorithm", ["tpms", "pr4a", "pr4a-first-round"])
def test_it_is_valid(examiner, cases, algorithm):
    """Each of the comparison algorithms, TPMS and the two forms of PR4A, returns a valid assignment."""
    examiner.run_on(Target(algorithm, claim="valid"), (instance for instance, _ in cases), subject=SUBJECT)


def test_tpms_has_the_greatest_total(examiner, cases):
    """No valid assignment has a greater total score than the assignment of TPMS."""
    assert len(small(cases)) > 20
    for instance in small(cases):
        best = max(sum(scores(instance, reviewers)) for reviewers in brute.valid_assignments(instance))
        assert sum(scores_of("tpms", instance)) == best, instance
    examiner.record_sample(SUBJECT, "tpms: best total", "random", small(cases))


def test_pr4a_is_within_its_factor_of_the_best_esw(examiner, cases):
    """With k reviews a paper, the worst-off paper under PR4A scores at least 1/k of the most that it could.

    That most is the highest score of a worst-off paper in any valid assignment.
    """
    factors = set()
    for instance in map(floored, small(cases)):
        best = max(min(scores(instance, reviewers)) for reviewers in brute.valid_assignments(instance))
        factors.add(k_p := max(paper.reviews for paper in instance.papers))
        first, last = (min(scores_of(name, instance)) for name in ("pr4a-first-round", "pr4a"))
        # If each paper needs one review (k_p = 1), this says that PR4A's lowest paper score is the best possible.
        assert best <= k_p * first, instance
        assert first == last, instance
    assert factors >= {1, 2}
    examiner.record_sample(SUBJECT, "pr4a: ESW>=opt/k_p", "random", small(cases))


def test_alpha_and_the_largest_coalition_are_exact(examiner, cases):
    """Two measures agree with brute force: the size of the largest blocking coalition, and α.

    That is the largest factor by which all members of some coalition can multiply their scores by leaving.
    """
    kinds = set()
    for original, assignment in cases:
        instance = floored(original)
        case = Case(instance, held(instance, assignment), ADDITIVE)
        deviations = list(brute.blocking(case, Deadline()))
        alpha = max((factor_of(case, deviation) for deviation in deviations), default=1)
        largest = max((len(case.coalition(deviation)) for deviation in deviations), default=0)
        for name, expected in (("alpha", alpha), ("largest_coalition", largest)):
            bounds = measure(instance, assignment, [name])[name]
            assert (bounds.low, bounds.high) == (expected, expected), (instance, assignment)
        kinds.add(alpha if alpha in (1, float("inf")) else "between")
    assert kinds >= {1, "between"}
    examiner.record_sample("the harness", "measures are exact", "random", [instance for instance, _ in cases])
