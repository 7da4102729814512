"""Each sampler of rankings has the property that defines its model."""

from collections import Counter
from itertools import combinations, pairwise, permutations
from math import prod
from random import Random

import numpy as np
import pytest

from verify.claims.scopes import Scope
from verify.search import tastes
from verify.search.tastes import MODELS, liking

DRAWS = 4000


def shares(rankings):
    return {ranking: count / len(rankings) for ranking, count in Counter(map(tuple, rankings)).items()}


def in_proportion(weights):
    return pytest.approx({key: weight / sum(weights.values()) for key, weight in weights.items()}, abs=0.025)


def swaps(ranking):
    return sum(better > worse for better, worse in combinations(ranking, 2))


def is_single_peaked(ranking):
    """The best k agents are always next to each other on the axis 0, 1, 2, ..."""
    return all(max(ranking[:k]) - min(ranking[:k]) == k - 1 for k in range(1, len(ranking) + 1))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("agents", [1, 2, 7])
def test_every_voter_ranks_every_agent_once(model, agents):
    for seed in range(5):
        rankings = MODELS[model](Random(seed), agents)(Random(seed), 4, agents)
        assert [sorted(ranking) for ranking in rankings] == [list(range(agents))] * 4


@pytest.mark.parametrize("model", MODELS)
def test_the_seed_decides_the_likings(model):
    first, again, other = (liking(Random(seed), Scope.of(6, 1, 2, 2), [], model) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("spread", [0.1, 0.5, 0.9])
def test_mallows_has_the_given_share_of_a_uniform_rankings_swaps(spread):
    rankings = tastes._mallows(Random(0), 2000, 6, spread=spread)
    assert np.mean([swaps(ranking) for ranking in rankings]) == pytest.approx(spread * 7.5, abs=0.15)


def test_each_swap_makes_a_mallows_ranking_less_likely_by_the_same_factor():
    # With three agents and phi = 1/2 the mean number of swaps is 19/21, and a uniform ranking has 3/2.
    rankings = tastes._mallows(Random(0), DRAWS, 3, spread=19 / 21 / 1.5)
    assert shares(rankings) == in_proportion({ranking: 0.5 ** swaps(ranking) for ranking in permutations(range(3))})


@pytest.mark.parametrize("contagion", [0, 0.5, 2])
def test_any_two_voters_of_an_urn_agree_as_often_as_its_contagion_says(contagion):
    rng = Random(0)
    elections = [tastes._urn(rng, 3, 3, contagion=contagion) for _ in range(DRAWS)]
    for one, other in combinations(range(3), 2):
        agreeing = np.mean([rankings[one] == rankings[other] for rankings in elections])
        assert agreeing == pytest.approx((1 / 6 + contagion) / (1 + contagion), abs=0.025)


def test_plackett_luce_fills_each_place_in_proportion_to_the_weights():
    weights = [1, 2, 5]
    expected = {
        ranking: prod(weights[agent] / sum(weights[a] for a in ranking[at:]) for at, agent in enumerate(ranking))
        for ranking in permutations(range(3))
    }
    assert shares(tastes._plackett_luce(Random(0), DRAWS, 3, weights=weights)) == in_proportion(expected)


def test_walsh_is_uniform_on_the_single_peaked_rankings():
    expected = dict.fromkeys(filter(is_single_peaked, permutations(range(4))), 1)
    assert shares(tastes._walsh(Random(0), DRAWS, 4)) == in_proportion(expected)


def test_conitzer_has_a_uniform_peak_and_grows_either_way_evenly():
    expected = {(0, 1, 2): 2, (1, 0, 2): 1, (1, 2, 0): 1, (2, 1, 0): 2}
    assert shares(tastes._conitzer(Random(0), DRAWS, 3)) == in_proportion(expected)
    assert all(map(is_single_peaked, tastes._conitzer(Random(0), 200, 8)))


def test_single_crossing_voters_change_their_minds_about_each_pair_once():
    for seed in range(10):
        rankings = tastes._single_crossing(Random(seed), 300, 6)
        for one, other in combinations(range(6), 2):
            prefers = [ranking.index(one) < ranking.index(other) for ranking in rankings]
            assert sum(before != after for before, after in pairwise(prefers)) == 1


@pytest.mark.parametrize("dimensions", [1, 2, 3])
def test_euclidean_voters_rank_the_agents_by_distance(dimensions):
    rng = Random(0)
    agents, voters = (np.array([[rng.random() for _ in range(dimensions)] for _ in range(n)]) for n in (6, 20))
    distances = np.linalg.norm(voters[:, None] - agents, axis=2)
    assert tastes._euclidean(Random(0), 20, 6, dimensions=dimensions) == distances.argsort().tolist()
