"""A mark on an extension is probed, and the weaker one is enough for the solvers."""

import math
import random
import runpy
from collections import Counter
from itertools import combinations

import pytest

import cobra
import verify
from cobra import Instance
from tests.samples import ROOT
from verify.checks import axioms, cpsat
from verify.search.tradeoffs import tradeoff_case

EXAMPLES = runpy.run_path(str(ROOT / "examples" / "extensions.py"))


def total(instance, papers, side, value=lambda score: score):
    return sum(value(instance.score(paper, reviewer)) for paper in papers for reviewer in side[paper])


def by(value):
    return lambda instance, agent, old, new: total(instance, new, new, value) > total(instance, new, old, value)


def pair(**scores):
    """a and b could review each other, and have c and d."""
    papers = [
        {"id": "pa", "authors": ["a"], "scores": {"b": scores["offered"], "c": scores["held"]}},
        {"id": "pb", "authors": ["b"], "scores": {"a": scores["offered"], "d": scores["held"]}},
    ]
    data = {"reviews_per_paper": 1, "max_load": 1, "agents": list("abcd"), "papers": papers}
    return Instance.from_dict(data), {"pa": ["c"], "pb": ["d"]}


@verify.within_possible
def picky(instance, agent, old, new):
    """It is not even monotone."""
    return (
        total(instance, new, new) > total(instance, new, old)
        and sum(map(ord, "".join(map("".join, new.values())))) % 3 > 0
    )


@pytest.mark.parametrize("rule", [EXAMPLES["best"], EXAMPLES["worst"], EXAMPLES["threshold"], picky])
@pytest.mark.parametrize("cases", [50, pytest.param(300, marks=pytest.mark.slow)])
def test_a_weakly_marked_extension_agrees_with_brute_force(rule, cases, monkeypatch):
    seen = Counter()
    for seed in range(cases):
        if seed == cases // 2:  # Short rounds reach the quick searches, and the authors who get no floors.
            monkeypatch.setattr(cpsat, "ROUNDS", ((1, 0), (2, 1)))
        case = tradeoff_case(random.Random(seed))
        backends = ("brute", "auto", "z3") if seed % 10 == 0 else ("brute", "auto")
        (verdict,) = {verify.check(*case, extension=rule, backend=backend).verdict for backend in backends}
        seen[verdict] += 1
    assert min(seen["blocked"], seen["in-core"]) > cases / 10


def test_every_offer_that_is_better_somewhere_is_listed():
    for size, count in ((5, 1), (6, 2), (7, 3), (6, 4)):
        for ends in combinations(range(size + 1), count):
            wanted = [o for o in combinations(range(size), count) if any(map(int.__lt__, o, ends))]
            assert list(cpsat._better_somewhere(ends, size)) == wanted


@pytest.fixture(params=["the first axiom", pytest.param("every axiom", marks=pytest.mark.slow)])
def first_axiom_is_enough(request, monkeypatch):
    """Skip the axioms after order separability in the quick run, for a test that reads only the first result."""
    if request.param == "the first axiom":
        monkeypatch.setattr(axioms, "AXIOMS", dict([next(iter(axioms.AXIOMS.items()))]))
        monkeypatch.setattr(axioms, "_within_possible", lambda author: iter(()))


@pytest.mark.usefixtures("first_axiom_is_enough")
@pytest.mark.parametrize("value", [lambda s: s**2, lambda s: round(float(s), 2), lambda s: min(s, 1000), int])
def test_axioms_tries_scores_of_every_kind(value):
    assert verify.check_axioms(by(value))[0].verdict == "refuted"


@pytest.mark.usefixtures("first_axiom_is_enough")
def test_axioms_tries_five_reviews():
    def top_four(instance, agent, old, new):
        return total(instance, new, {p: r[:4] for p, r in new.items()}) > total(
            instance, new, {p: r[:4] for p, r in old.items()}
        )

    assert verify.check_axioms(top_four)[0].verdict == "refuted"


def test_axioms_tries_thresholds_and_says_what_it_tried():
    found = verify.check_axioms(EXAMPLES["threshold"])
    assert [axiom.verdict for axiom in (*found, found.within_possible)] == ["refuted"] * 2 + ["holds"] * 3
    assert all(word in found.to_dict()["scope"] for word in ("5 reviews", "negative", "close", "large", "fractional"))


@pytest.mark.usefixtures("first_axiom_is_enough")
def test_a_rule_that_raises_is_undecided_and_one_that_always_does_is_refused():
    found = verify.check_axioms(by(lambda score: score + 0 * int(math.sqrt(min(score, 1)))))
    assert (found.verdict, "ValueError" in found[0].explanation, found[0].unanswered > 0) == ("undecided", True, True)
    with pytest.raises(cobra.InputError, match="ZeroDivisionError"):
        verify.check_axioms(lambda instance, agent, old, new: 1 / 0)


@pytest.mark.parametrize("mark", [pytest.param(verify.meets_axioms, marks=pytest.mark.slow), verify.within_possible])
@pytest.mark.parametrize(
    ("value", "scores"),
    [
        (lambda score: score**2, {"offered": -2, "held": 1}),
        (lambda score: score + 100 * (score == 77), {"offered": 77, "held": 78}),
    ],
)
def test_a_mark_is_probed_on_the_instances_own_scores(mark, value, scores):
    rule = mark(by(value))
    with pytest.warns(verify.CobraWarning, match="is false on this instance"):
        assert verify.check(*pair(**scores), extension=rule).coalition == ["a", "b"]
    with pytest.raises(cobra.InputError, match="no position is better"):
        verify.check(*pair(**scores), extension=rule, backend="cpsat")


def test_a_false_mark_on_a_large_instance_is_refused():
    instance = verify.load(generate=40)
    grudging = verify.within_possible(lambda instance, agent, old, new: len(instance.agents) > 20 and new != old)
    with pytest.raises(cobra.InputError, match="on this instance"):
        verify.check(instance, algorithm="cobra", extension=grudging)


def test_a_probe_goes_on_past_an_error():
    def nash(instance, agent, old, new):
        return total(instance, new, new, math.log) > total(instance, old, old, math.log)

    with pytest.raises(cobra.InputError, match="no position is better"):
        verify.check(*pair(offered=1, held=2), extension=verify.meets_axioms(nash))
    with pytest.warns(verify.CobraWarning, match="could not be tried"):
        assert verify.check(*pair(offered=1, held=2), extension=verify.meets_axioms(by(math.log))).verdict == "in-core"


def test_a_hunt_leaves_out_the_scores_that_a_rule_is_not_meant_for_and_says_so():
    hunted = verify.hunt(extension=verify.meets_axioms(by(math.sqrt)), instances=10)
    assert (hunted.verdict, "No negative scores" in hunted.notes[0]) == ("not-refuted", True)
