"""The shipped algorithms against a literal transcription of the paper."""

import random

import pytest

import cobra
import verify
from tests import literal
from tests.samples import GAP, ranked
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.runner.attempts import Plan


def shipped_outcomes(algorithm, instance):
    with Target(algorithm).open() as judge:
        attempts = judge.runner.run(instance, Plan(every=True)).distinct
    return {frozenset((p, a) for p, agents in attempt.assignment.items() for a in agents) for attempt in attempts}


def literal_form(instance):
    papers = {paper.id: (paper.authors[0], instance.ranking(paper.id)) for paper in instance.papers}
    return list(instance.agents), papers, instance.reviews_per_paper, instance.max_load


@pytest.mark.parametrize("algorithm", ["cobra", "cobra-printed"])
@pytest.mark.parametrize(
    "scope",
    [
        Scope.of(5, 1, 3, 3),
        Scope.of(5, 1, 2, 3),
        Scope.of(3, (2, 2, 1), 2, 4),
        pytest.param(Scope.of(4, (2, 2, 2, 1), 2, 4), marks=pytest.mark.slow),
        Scope.of(4, (1, 1, 1, 0), 2, 2),
    ],
    ids=Scope.brief,
)
def test_all_choices_give_just_the_outcomes_that_the_paper_allows(algorithm, scope):
    rng = random.Random(1)
    for _ in range(3):
        others = [[a for a in range(scope.agents) if a != author] for author in scope.authors]
        instance = scope.instance([rng.sample(agents, len(agents)) for agents in others])
        expected = literal.outcomes(*literal_form(instance), algorithm == "cobra")
        assert shipped_outcomes(algorithm, instance) == expected


def test_ties_are_broken_in_every_consistent_way():
    strict = [ranked(2, 2, a1=order, b1="acd", c1="dab", d1="cab") for order in ("bcd", "cbd")]
    data = strict[0].to_dict()
    data["papers"][0]["ranking"] = [["b", "c"], "d"]
    either = set().union(*(shipped_outcomes("cobra-printed", instance) for instance in strict))
    assert shipped_outcomes("cobra-printed", cobra.Instance.from_dict(data)) == either


def test_only_the_printed_algorithm_can_leave_the_core():
    for algorithm, verdicts in ((cobra.assign, {"in-core"}), (cobra.assign_printed, {"in-core", "blocked"})):
        results = (algorithm(GAP, cobra.random_choices(seed)) for seed in range(200))
        assert {verify.check(GAP, assignment).verdict for assignment in results} == verdicts


def test_dummy_papers_stay_inside():
    instance = ranked(1, 2, a1="bc", a2="cb", b1="ca")
    assignment = cobra.assign(instance)
    assert (list(assignment), verify.check(instance, assignment).verdict) == (["a1", "a2", "b1"], "in-core")
