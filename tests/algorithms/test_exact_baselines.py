"""TPMS, PR4A and core-optimal lose nothing to rounding, whatever the scale of the scores."""

import dataclasses
import random
import re
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest

import verify
from cobra import Instance
from cobra.derived import changed, rescored
from cobra.storage import Sparse
from verify.algorithms import baselines, networks
from verify.algorithms.baselines import pr4a
from verify.algorithms.flows import InfeasibleError
from verify.checks.brute import valid_assignments
from verify.checks.validity import faults, held


def wide(seed, papers, agents, *, share=1.0, reviews=2, slack=1):
    """Scores from 1e-15 to 1e15 of both signs, with every digit in use, and now and then the ends of the range."""
    rng = random.Random(seed)
    odd = [1e300, -1e300, 5e-324, Decimal("1e-400"), Decimal("1.00000000000000000001"), 1, 1]

    def score():
        if seed % 3 == 0 and rng.random() < 0.1:
            return rng.choice(odd)
        return rng.choice([1, 1, 1, -1]) * rng.random() * 10.0 ** rng.randint(-15, 15)

    names = [f"a{at}" for at in range(agents)]
    entries = [
        {"id": f"p{at}", "authors": [rng.choice(names)], "scores": {a: score() for a in names if rng.random() < share}}
        for at in range(papers)
    ]
    load = -(-papers * reviews // agents) + slack
    return Instance.from_dict({"reviews_per_paper": reviews, "max_load": load, "agents": names, "papers": entries})


def as_listed(instance):
    return changed(instance, Sparse.of(instance.matrix.shape, *instance.view.entries()))


def total(instance, reviewers):
    return sum(instance.view.total(paper, agents) for paper, agents in enumerate(reviewers))


def can_be_improved(instance, assignment):
    """The exact reference: an assignment is best just if no cycle of exchanges raises its total."""
    view, reviewers, arcs = instance.view, held(instance, assignment), []
    for paper, chosen in enumerate(reviewers):
        for agent in view.eligible(paper):
            rise = int(view.score(paper, agent) * 10**400)
            arcs.append((agent, -1 - paper, -rise) if agent in chosen else (-1 - paper, agent, rise))
    loads = Counter(agent for agents in reviewers for agent in agents)
    for agent, limit in enumerate(view.limits):
        arcs += [(agent, "spare", 0)] * (loads[agent] < limit) + [("spare", agent, 0)] * (loads[agent] > 0)
    best = Counter()
    for _ in range(len(reviewers) + len(view.limits) + 2):
        before = dict(best)
        for tail, head, rise in arcs:
            best[head] = max(best[head], best[tail] + rise)
        if before == best:
            return False
    return True


def test_the_reference_notices_a_loss_in_the_last_digit():
    instance = Instance.from_matrix([[0, 1, 1 + 2**-52]], authors=[[1, 0, 0]], reviews=1, max_load=1)
    assert can_be_improved(instance, {"p0": ["r1"]})
    assert not can_be_improved(instance, {"p0": ["r2"]})


@pytest.mark.parametrize("few_digits", [False, True])
@pytest.mark.parametrize("seeds", [12, pytest.param(30, marks=pytest.mark.slow)])
def test_tpms_is_exact_over_30_orders_of_magnitude(monkeypatch, few_digits, seeds):
    monkeypatch.setattr(baselines, "SMALL_MATRIX", 0)
    if few_digits:  # as in the largest networks
        monkeypatch.setattr(networks, "cost_limit", lambda nodes: 64 * nodes)
    for seed in range(seeds):
        size = 10 + 2 * seed
        instance = wide(seed, size, size + seed % 7 - 2, share=(1, 0.3, 0.05, 0.6)[seed % 4], slack=seed % 2)
        for form in (dataclasses.replace(instance), as_listed(instance)):
            assignment = baselines.tpms(form)
            assert not faults(instance, assignment)
            assert not can_be_improved(instance, assignment), seed


def test_tpms_is_exact_on_a_large_matrix():
    instance = wide(1, 330, 330, share=0.02)
    for form in (dataclasses.replace(instance), instance):
        assert not can_be_improved(instance, baselines.tpms(form))


def test_papers_that_cannot_be_served_are_named_truly(monkeypatch):
    monkeypatch.setattr(baselines, "SMALL_MATRIX", 0)
    for seed in range(20):
        instance = wide(seed, 12, 10, share=0.3)
        stuck = [dataclasses.replace(paper, conflicts=instance.agents[2:]) for paper in instance.papers[:5]]
        with pytest.raises(InfeasibleError) as refusal:
            baselines.tpms(as_listed(dataclasses.replace(instance, papers=(*stuck, *instance.papers[5:]))))
        needed, offered, names = re.search(r"need (\d+) .* give (\d+): ([^.]*)", str(refusal.value)).groups()
        assert int(needed) > int(offered)
        assert set(names.split(", ")) <= {paper.id for paper in stuck}


@pytest.mark.parametrize("algorithm", [baselines.tpms, pr4a])
@pytest.mark.parametrize("odd", [-1e15, 1e300, 1e-300, Decimal("1e-400")])
def test_a_score_that_cannot_be_used_changes_nothing(algorithm, odd):
    for seed in range(5):
        scores = np.random.default_rng(seed).integers(1, 10**4, (12, 12)) / 10**4
        instance = Instance.from_matrix(scores, authors=np.eye(12), reviews=2, max_load=2)
        assert algorithm(rescored(instance, {(3, 3): odd})) == algorithm(instance)


def test_pr4a_takes_the_greatest_total_among_the_fairest():
    for seed in range(40):
        instance = wide(seed, 4, 5, reviews=1, slack=0)
        options = list(valid_assignments(instance))
        rank = {r: (min(instance.view.total(p, a) for p, a in enumerate(r)), total(instance, r)) for r in options}
        assert rank[tuple(held(instance, pr4a(instance, first_round_only=True)))] == max(rank.values()), seed


@pytest.mark.parametrize("unit", ["1e-310", "1e-323", "1e-398", "1e290"])
def test_core_optimal_is_the_same_in_any_unit(unit):
    for seed, size in enumerate([5, 5, 6, 6, 16]):
        scores = np.random.default_rng(seed).integers(1, 30, (size, size)) + 2 * np.arange(size)
        plain, scaled = (
            Instance.from_matrix(scores.astype(object) * Decimal(factor), authors=np.eye(size), reviews=1, max_load=1)
            for factor in (1, unit)
        )
        one, other = (held(plain, verify.assign(instance, "core-optimal")) for instance in (plain, scaled))
        assert total(plain, one) == total(plain, other)
