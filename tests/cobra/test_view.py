"""However scores are kept, the model answers as the scores that were written say."""

import pickle
from decimal import Decimal
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.sparse import coo_array

import cobra
from cobra import InputError, Instance, limits
from cobra.derived import floored, part, rescored
from cobra.storage import Sparse, from_dense
from tests.forms import both_forms, conference, document


def written(data):
    return [[Fraction(str(paper["scores"].get(agent, 0))) for agent in data["agents"]] for paper in data["papers"]]


def scores_of(instance):
    return [[instance.score(paper.id, agent) for agent in instance.agents] for paper in instance.papers]


def forms(seeds):
    for seed in range(seeds):
        data = document(seed)
        for form in both_forms(Instance.from_dict(data)):
            yield form, written(data)


def signs(values):
    return [[(one > other) - (one < other) for other in [0, *values]] for one in values]


def test_scores_and_their_order_are_as_written():
    for instance, table in forms(30):
        view = instance.view
        assert scores_of(instance) == table
        for paper, row in enumerate(table):
            order, (agents, keys) = view.order(paper), view.listed(paper)
            assert signs(order.tolist()) == signs(row)
            assert [view.key(paper, agent) for agent in range(len(row))] == order.tolist()
            assert agents.tolist() == [agent for agent, score in enumerate(row) if score]
            assert keys.tolist() == order[agents].tolist()


@pytest.mark.parametrize("glance", [3, 100])
def test_the_best_reviewers_may_be_unlisted_and_far_down(glance, monkeypatch):
    monkeypatch.setattr("cobra.view.GLANCE", glance)
    rng = np.random.default_rng(0)
    for instance, table in forms(60):
        free, count = rng.random(len(instance.agents)) < 0.7, int(rng.integers(1, 4))
        for paper, row in enumerate(table):
            ranked = sorted(instance.view.eligible(paper, free.nonzero()[0].tolist()), key=lambda agent: -row[agent])
            assert instance.view.best(paper, free, count) == ranked[:count]


@pytest.mark.parametrize("values", [2, 40, 10**6])
def test_the_best_of_a_long_row_break_ties_in_the_order_of_the_agents(values):
    scores = np.random.default_rng(values).integers(values, size=(6, 400))
    for instance in both_forms(Instance.from_matrix(scores, authors=np.eye(6, 400), reviews=1, max_load=1)):
        for paper, count in enumerate((1, 2, 3, 7, 15, 30)):
            ranked = [agent for agent in np.argsort(-scores[paper], kind="stable").tolist() if agent != paper]
            assert instance.view.best(paper, np.ones(400, dtype=bool), count) == ranked[:count]


def test_the_unlisted_come_before_small_negative_scores_and_too_few_are_all_given():
    scores = np.zeros((1, 150))
    scores[0, 1:4] = -0.5
    for instance in both_forms(Instance.from_matrix(scores, authors=np.eye(1, 150), reviews=1, max_load=1)):
        for free, count in product((6, 150), (2, 25, 200)):
            assert instance.view.best(0, np.arange(150) < free, count) == [*range(4, free), 1, 2, 3][:count]


def test_cobra_makes_the_same_run_from_the_listed_scores(monkeypatch):
    monkeypatch.setattr("cobra.storage.SPARSE_SHARE", 1)
    for seed in range(120):
        sparse, dense = both_forms(conference(seed, single=True))
        monkeypatch.setattr("cobra.preferences.MANY", 100)
        scanned = cobra.assign(dense, cobra.random_choices(seed))
        monkeypatch.setattr("cobra.preferences.MANY", 0)
        assert [cobra.assign(form, cobra.random_choices(seed)) for form in (sparse, dense)] == [scanned] * 2
        assert "matrix" not in vars(sparse)


def test_cobra_scans_no_whole_row_while_a_listed_reviewer_is_free(monkeypatch):
    monkeypatch.delattr("cobra.preferences.Preferences._best_of_all")
    scores = np.roll(np.eye(30), 1, axis=1) / 2
    instance = Instance.from_matrix(scores, authors=np.eye(30), reviews=1, max_load=1)
    assert cobra.assign(instance) == {f"p{at}": [f"r{(at + 1) % 30}"] for at in range(30)}


def test_derived_instances_have_the_scores_that_they_should():
    new = {(0, 1): 0.0, (1, 2): 7.0, (2, 0): Decimal("1e-400")}
    for instance, table in forms(40):
        edited = [[Fraction(new.get((p, a), score)) for a, score in enumerate(row)] for p, row in enumerate(table)]
        for derived, expected in (
            (floored(instance), [[max(score, 0) for score in row] for row in table]),
            (part(instance, [2, 0], [3, 1, 0]), [[table[paper][agent] for agent in (3, 1, 0)] for paper in (2, 0)]),
            (rescored(instance, new), edited),
            (pickle.loads(pickle.dumps(instance)), table),
        ):
            assert scores_of(derived) == expected
            assert derived.matrix.tolist() == [[float(score) for score in row] for row in expected]
            assert Instance.from_dict(derived.to_dict()) == derived


def test_a_part_ranks_only_those_who_are_in_it():
    papers = [
        {"id": "p", "authors": ["a"], "conflicts": ["e"], "ranking": ["d", "c", "b"]},
        {"id": "q", "authors": ["b", "c"], "scores": {"a": 5, "d": 2}},
    ]
    data = {"reviews_per_paper": 1, "max_load": 1, "loads": {"b": 2, "c": 3}, "agents": list("abcde"), "papers": papers}
    for instance in both_forms(Instance.from_dict(data)):
        some = part(instance, [1, 0], [3, 1, 0, 4])
        assert scores_of(some) == [[2, 0, 5, 0], [1, 0, 0, 0]]
        assert [(paper.authors, paper.conflicts) for paper in some.papers] == [(("b",), ()), (("a",), ("e",))]
        assert some.loads == {"b": 2}
        assert part(instance, [], [0, 1]).matrix.shape == (0, 2)


@pytest.mark.parametrize("listed", range(13))
def test_a_third_of_the_pairs_at_most_are_kept_as_a_list(listed):
    scores = (np.arange(12) < listed).reshape(2, 6)
    for given in (scores, coo_array(scores)):
        view = Instance.from_matrix(given, authors=np.eye(2, 6), reviews=1, max_load=1).view
        assert view.is_sparse == view.is_mostly_zero == (listed <= 4)


def test_pairs_may_come_in_any_order():
    rng = np.random.default_rng(0)
    for _ in range(300):
        shape = tuple(rng.integers(1, 6, size=2).tolist())
        matrix = np.zeros(shape)
        papers, agents = np.unravel_index(rng.permutation(matrix.size)[: rng.integers(6)], shape)
        matrix[papers, agents] = values = rng.integers(-1, 3, size=len(papers)) * 1.0
        sparse = Sparse.of(shape, papers, agents, values)
        assert sparse.agents.tolist() == matrix.nonzero()[1].tolist()
        assert [sparse[paper].tolist() for paper in range(shape[0])] == matrix.tolist()
        assert not sparse.values.flags.writeable


def test_a_score_is_found_among_many_and_cannot_be_replaced():
    matrix = np.zeros((3, 400))
    matrix[0, :300], matrix[1, 350] = 1, 2
    sparse = from_dense(matrix)
    assert [[sparse.item(paper, agent) for agent in range(400)] for paper in range(3)] == matrix.tolist()
    with pytest.raises(AttributeError):
        sparse.values = None


def test_each_limit_is_reached_and_not_passed():
    limits.require_size(1_000_000, 1_000_000)
    limits.require_matrix(1_000, 1_000_000)
    for papers, agents in ((1_000_001, 1), (1, 1_000_001), (1_001, 999_001), (10**5, 10**5)):
        with pytest.raises(InputError, match="past the limit"):
            limits.require_matrix(papers, agents)


def test_the_matrix_is_built_when_asked_for_and_is_read_only():
    scores = coo_array(([0.5, 0.25, 0.25], ([0, 1, 1], [1, 3, 3])), shape=(2, 4))
    instance = Instance.from_matrix(scores, authors=coo_array(np.eye(2, 4)), reviews=1, max_load=1)
    assert "matrix" not in vars(instance)
    assert getattr(instance, "MATRIX".lower()).tolist() == [[0, 0.5, 0, 0], [0, 0, 0, 0.5]]  # a name made at run time
    assert not instance.matrix.flags.writeable
    assert not any(hasattr(instance, name) for name in ("matrics", "matrixes"))
    with pytest.raises(InputError, match="reviewer r3 for paper p1 is nan"):
        Instance.from_matrix(scores.multiply([[1, 1, 1, np.nan]]), authors=np.eye(2, 4), reviews=1, max_load=1)
