"""What the searches draw, and the faults that only such inputs show."""

from fractions import Fraction
from math import inf, nextafter
from random import Random

import pytest
from hypothesis import find, given
from hypothesis import strategies as st

import cobra
import verify
from verify import strategies
from verify.checks.validity import in_papers_model
from verify.claims.judge import upside_down
from verify.claims.replaying import replay
from verify.claims.scopes import Extent, Scope
from verify.claims.targets import Target
from verify.runner.attempts import Plan
from verify.search.generators import Space, ranked, swapped
from verify.search.hunt import fitted, hunt, smallest
from verify.search.realistic import SCALES, Realism, realistic
from verify.search.tastes import MODELS, TASTES, liking
from verify.support.words import number


def scores(instance):
    return [[instance.score(paper.id, agent) for agent in instance.ranking(paper.id)] for paper in instance.papers]


def has_neighbours(instance):
    return any(nextafter(low, inf) == high for row in instance.matrix.tolist() for low in row if low for high in row)


KINDS = {
    "decimals": lambda i: any(0 < score < 1 for row in scores(i) for score in row),
    "the last bit": has_neighbours,
    "negative": lambda i: i.matrix.min() < 0,
    "very large": lambda i: i.matrix.max() > 2**64,
    "missing": lambda i: any(len(p.get("scores", i.agents)) < len(i.agents) - 2 for p in i.to_dict()["papers"]),
    "ids in no order": lambda i: len(i.agents) < 26 and list(i.agents) != sorted(i.agents),
    "papers in no order": lambda i: i.view.authors != sorted(i.view.authors),
    "6 reviews": lambda i: i.papers[0].reviews == 6,
    "5 papers each": lambda i: Extent.of(i).papers_each == 5,
    "large loads": lambda i: i.max_load >= 1000,
    "dozens of agents": lambda i: len(i.agents) >= 24,
}


def test_a_hunt_draws_every_kind_of_case():
    rng = Random(0)
    drawn = [fitted(Space(), Target()).draw(rng) for _ in range(500)]
    assert all(in_papers_model(case.instance) for case in drawn)
    assert [name for name, has in KINDS.items() if not any(has(case.instance) for case in drawn)] == []
    features = {feature for case in drawn for feature in case.features}
    assert features >= {*TASTES, *SCALES, *(f"{name} model" for name in MODELS), "ties", "agents without papers"}
    assert features >= {"partial rankings", "rankings beside scores", "scores for authors", "counts given one by one"}


@pytest.mark.parametrize("kind", KINDS)
def test_the_strategy_draws_every_kind_of_case(kind):
    drawn = strategies.instances(max_agents=40, max_papers_each=5, max_reviews=6, scores=True)
    first = strategies.settings(strategies.DEEP, phases=[strategies.Phase.generate])
    assert KINDS[kind](find(drawn, KINDS[kind], settings=first))


@strategies.QUICK
@given(st.data(), st.booleans())
def test_the_strategy_keeps_to_its_limits(data, scored):
    limits = {"max_agents": 5, "max_papers_each": 2, "max_reviews": 2}
    instance = data.draw(strategies.instances(**limits, ties=False, scores=scored, negative=False))
    size = Extent.of(instance)
    assert (size.agents <= 5, size.papers_each <= 2, size.reviews <= 2, in_papers_model(instance)) == (True,) * 4
    assert all(len(set(row)) == len(row) and min(row) >= 0 for row in scores(instance))
    assert {paper.ranked for paper in instance.papers} == {not scored}


@pytest.mark.parametrize("name", SCALES)
def test_a_scale_rises_strictly(name):
    rng = Random(0)
    for count in [1, 2, 5, 48, 150] * 10:
        values = [Fraction(str(score)) for score in SCALES[name](rng, count)]
        assert (len(values), values) == (count, sorted(set(values)))


def test_a_swap_moves_the_digits_that_no_float_holds():
    rng, scope = Random(0), Scope.of(4, 1, 1, 1)
    drawn = (realistic(ranked(scope, liking(rng, scope, [])), rng, Realism(scores=1))[0] for _ in range(200))
    instance = next(instance for instance in drawn if any(paper == 0 for paper, _ in instance.view.long_scores()))
    one, other = instance.view.eligible(0)[:2]
    assert swapped(instance, 0, one, other).view.score(0, one) == instance.view.score(0, other)


def test_negative_scores_are_left_out_only_where_cobra_promises_nothing():
    assert [fitted(Space(), Target("cobra", e)).realism.negative for e in ("additive", "additive-total")] == [
        True,
        False,
    ]
    unfitted = Space(realism=Realism(scores=1), shapes=("small",))
    with Target("cobra", "additive-total").open() as judge:
        rng = Random(0)
        assert any(judge.examine(unfitted.draw(rng).instance, Plan()).counterexample for _ in range(300))


@pytest.mark.slow
def test_a_test_under_additive_total_meets_negative_scores_only_on_request():
    def passes(examples, **options):
        @strategies.settings(strategies.QUICK, max_examples=examples, phases=[strategies.Phase.generate])
        @given(strategies.instances(scores=True, **options))
        def claim(instance):
            verify.assert_in_core(cobra.assign, instance, extension="additive-total", store=None)

        claim()

    passes(100)
    with pytest.raises(AssertionError, match="additive-total"):
        passes(400, negative=True)


def test_a_solver_is_given_small_instances_only():
    assert fitted(Space(), Target("core-optimal", "additive")).shapes == ("small",)


@pytest.mark.parametrize(("score", "text"), [("8e151", "8e+151"), ("1e-30", "1e-30"), ("0.30000000000000000001", None)])
def test_a_score_is_printed_exactly_and_briefly(score, text):
    assert number(Fraction(score)) == (text or score)


def adapter(change):
    def algorithm(instance, choose):
        data = instance.to_dict()
        for paper in data["papers"]:
            if "scores" in paper:
                paper["scores"] = {agent: change(score) for agent, score in paper["scores"].items()}
        return cobra.assign(cobra.Instance.from_dict(data), choose)

    return algorithm


@pytest.mark.parametrize("extension", ["necessary", "additive"])
@pytest.mark.parametrize("change", [int, abs, float, lambda score: round(score, 6), lambda score: min(score, 2**31)])
def test_an_adapter_that_bends_scores_is_refuted_under_any_extension(change, extension):
    assert hunt(
        Target(adapter(change), extension), Space(), instances=5000, seconds=600, shrinking=False
    ).counterexample


def test_a_large_counterexample_is_shrunk_and_made_plain():
    result = hunt(Target("planted-no-repair"), Space(shapes=("crowded",)), instances=200, seconds=600)
    instance = result.counterexample.instance
    assert (result.minimal, instance.agents, all(paper.ranked for paper in instance.papers)) == (
        True,
        tuple("abc"),
        True,
    )


def test_a_fault_in_what_is_kept_between_calls_replays(monkeypatch):
    sound, kept = cobra.assign, {}

    def remembering(instance, choose=cobra.first_choice):
        key = instance.agents, instance.papers, instance.max_load, str(instance.loads)
        return sound(kept.setdefault(key, instance), choose)

    monkeypatch.setattr(cobra, "assign", remembering)
    found = hunt(Target(), Space(), instances=2000, seconds=600).counterexample
    kept.clear()
    assert replay(found).status == "reproduces"


@pytest.mark.slow
def test_a_large_counterexample_gives_way_to_a_lighter_one_before_any_removal(monkeypatch):
    def careless_in_a_crowd(instance, choose):
        return cobra.assign(upside_down(instance) if len(instance.agents) > 12 else instance, choose)

    monkeypatch.setattr("verify.search.hunt.Shrinker.shrink", lambda self, thorough: None)
    monkeypatch.setattr("verify.search.hunt._below", lambda space, instance: [])
    monkeypatch.setattr("verify.search.hunt.SMALLER_SECONDS", 600)  # so that the machine's speed has no say
    heavy = hunt(Target(careless_in_a_crowd), Space(shapes=("starry",)), instances=20, shrinking=False).counterexample
    light = smallest(heavy, Target(careless_in_a_crowd), Space()).counterexample
    assert [Extent.of(found.instance).papers_each for found in (heavy, light)] == [5, 1]
