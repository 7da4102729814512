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
from verify.checks import cpsat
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
def test_a_weakly_marked_extension_agrees_with_brute_force(rule, monkeypatch):
    seen = Counter()
    for seed in range(300):
        if seed == 150:  # so that the quick searches and the untabulated authors are reached too
            monkeypatch.setattr(cpsat, "ROUNDS", ((1, 0), (2, 1)))
        case = tradeoff_case(random.Random(seed))
        backends = ("brute", "auto", "z3") if seed % 10 == 0 else ("brute", "auto")
        (verdict,) = {verify.check(*case, extension=rule, backend=backend).verdict for backend in backends}
        seen[verdict] += 1
    assert min(seen["blocked"], seen["in-core"]) > 30


def test_every_offer_that_is_better_somewhere_is_listed():
    for size, count in ((5, 1), (6, 2), (7, 3), (6, 4)):
        for ends in combinations(range(size + 1), count):
            wanted = [o for o in combinations(range(size), count) if any(map(int.__lt__, o, ends))]
            assert list(cpsat._better_somewhere(ends, size)) == wanted


@pytest.mark.parametrize("value", [lambda s: s**2, lambda s: round(float(s), 2), lambda s: min(s, 1000), int])
def test_axioms_tries_scores_of_every_kind(value):
    assert verify.check_axioms(by(value))[0].verdict == "refuted"


def test_axioms_tries_five_reviews_and_thresholds_and_says_so():
    def top_four(instance, agent, old, new):
        return total(instance, new, {p: r[:4] for p, r in new.items()}) > total(
            instance, new, {p: r[:4] for p, r in old.items()}
        )

    assert verify.check_axioms(top_four)[0].verdict == "refuted"
    found = verify.check_axioms(EXAMPLES["threshold"])
    assert [axiom.verdict for axiom in (*found, found.within_possible)] == ["refuted"] * 2 + ["holds"] * 3
    assert all(word in found.to_dict()["scope"] for word in ("5 reviews", "negative", "close", "large", "fractional"))


def test_a_rule_that_raises_is_undecided_and_one_that_always_does_is_refused():
    found = verify.check_axioms(by(lambda score: score + 0 * int(math.sqrt(min(score, 1)))))
    assert (found.verdict, "ValueError" in found[0].explanation, found[0].unanswered > 0) == ("undecided", True, True)
    with pytest.raises(cobra.InputError, match="ZeroDivisionError"):
        verify.check_axioms(lambda instance, agent, old, new: 1 / 0)


@pytest.mark.parametrize("mark", [verify.meets_axioms, verify.within_possible])
@pytest.mark.parametrize(
    ("value", "scores"),
    [
        (lambda score: score**2, {"offered": -2, "held": 1}),
        (lambda score: score + 100 * (score == 77), {"offered": 77, "held": 78}),
    ],
)
def test_a_mark_is_probed_on_the_instances_own_scores(mark, value, scores):
    with pytest.warns(verify.CobraWarning, match="is false on this instance"):
        assert verify.check(*pair(**scores), extension=mark(by(value))).coalition == ["a", "b"]
    with pytest.raises(cobra.InputError, match="no position is better"):
        verify.check(*pair(**scores), extension=mark(by(value)), backend="cpsat")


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
    hunted = verify.hunt(extension=verify.meets_axioms(by(math.sqrt)), instances=100)
    assert (hunted.verdict, "No negative scores" in hunted.notes[0]) == ("not-refuted", True)
