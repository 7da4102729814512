"""Instances and assignments as arrays."""

from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas
import pytest
from scipy.sparse import coo_array, csr_array

import cobra
import verify
from cobra import InputError, Instance
from tests.samples import GAP, GAP_PRINTED, GENERAL

SCORES = np.array([[0, 0.5, 0.25], [0.75, 0, 1]])
BASE = {"authors": np.eye(2, 3), "reviews": 1, "max_load": 2}


def test_the_arrays_say_what_the_fields_do_and_are_read_only():
    instance = Instance.from_dict(GENERAL)
    assert instance.eligible.tolist() == [[False, True, True, True], [True, False, False, False]]
    assert instance.authorship.tolist() == [[True, False, False, False], [False, True, True, False]]
    assert (instance.limits.tolist(), instance.review_counts.tolist()) == ([2, 2, 2, 1], [1, 1])
    assert not any(
        a.flags.writeable for a in (instance.eligible, instance.authorship, instance.limits, instance.review_counts)
    )


def test_from_matrix_builds_the_same_instance_as_from_dict():
    scores = SCORES.copy()
    instance = Instance.from_matrix(
        scores, authors=np.eye(2, 3), conflicts=[[1, 0, 1], [0, 0, 0]], reviews=[1, 2], max_load=np.array([2, 1, 0])
    )
    scores[0, 1] = 9  # hers is still writable, and ours is a copy
    assert instance.to_dict() == {
        "format": 1,
        "reviews_per_paper": 2,
        "max_load": 2,
        "agents": ["r0", "r1", "r2"],
        "loads": {"r1": 1, "r2": 0},
        "papers": [
            {"id": "p0", "authors": ["r0"], "scores": {"r1": 0.5, "r2": 0.25}, "conflicts": ["r2"], "reviews": 1},
            {"id": "p1", "authors": ["r1"], "scores": {"r0": 0.75, "r2": 1}},
        ],
    }


@pytest.mark.parametrize("form", [list, csr_array, pandas.DataFrame, np.float32, np.float16, np.longdouble])
def test_any_kind_of_matrix_is_taken(form):
    assert Instance.from_matrix(form(SCORES), **BASE) == Instance.from_matrix(SCORES, **BASE)


@pytest.mark.parametrize(
    ("score", "exact"),
    [
        (np.float32(0.1), Fraction(1, 10)),
        (2**53 + 1, 2**53 + 1),
        (2**60 + 1, 2**60 + 1),
        (1e300, 10**300),
        (Decimal(1), 1),
        (Decimal(-1), -1),
        (np.longdouble(1) / 3, Fraction(str(np.longdouble(1) / 3))),
        (Decimal("0.1" + "0" * 30 + "1"), Fraction(10**31 + 1, 10**32)),
    ],
)
def test_scores_keep_their_digits(score, exact):
    assert Instance.from_matrix([[score] * 3] * 2, **BASE).score("p0", "r1") == exact


def test_a_data_frames_labels_count_and_its_order_does_not():
    frame = pandas.DataFrame(SCORES, index=[7, 3], columns=list("abc"))
    authors = pandas.DataFrame(np.eye(2, 3), index=[7, 3], columns=list("abc")).iloc[::-1, ::-1]
    instance = Instance.from_matrix(frame, authors=authors, reviews=1, max_load=pandas.Series({"c": 3, "a": 1, "b": 2}))
    assert (instance.papers_of("a"), instance.limits.tolist(), instance.score("3", "c")) == (["7"], [1, 2, 3], 1)
    assert verify.check(instance, authors).faults[0] == "'a' reviews her own paper '7'"


@pytest.mark.parametrize(
    ("scores", "changes", "words"),
    [
        (SCORES[0], {}, "matrix of numbers"),
        (SCORES[None], {}, "matrix of numbers"),
        (coo_array(SCORES[0]), {}, "matrix of numbers"),
        (coo_array(SCORES[None]), {}, "matrix of numbers"),
        ([["a", "b"]], {}, "matrix of numbers"),
        ([[1, 2], [3]], {}, "matrix of numbers"),
        (SCORES * np.nan, {}, "finite"),
        (np.ma.masked_equal(SCORES, 0), {}, "masked"),
        ([[None, 1, 2]] * 2, {}, "not a number"),
        (SCORES, {"authors": np.eye(3, 2)}, "Transpose"),
        *((SCORES, {"authors": np.eye(rows)}, r"papers by agents\.$") for rows in (2, 4)),
        *((SCORES, {"authors": mark * np.eye(2, 3)}, "only 0 and 1") for mark in (-1, 2)),
        (SCORES, {"authors": [0, 1]}, "matrix of numbers"),
        (SCORES, {"authors": pandas.DataFrame(np.eye(2, 3), columns=list("abc"))}, "none is 'r0'"),
        (SCORES, {"reviews": 0}, "from 1"),
        (SCORES, {"max_load": -1}, "from 0"),
        *((SCORES, {"max_load": [1] * count}, "a list of 3") for count in (2, 4)),
        (SCORES, {"agents": ["a", "a", "b"]}, "repeated"),
        *((SCORES, {"papers": list(ids)}, "one for each") for ids in ("p", "pqr")),
    ],
)
def test_a_bad_matrix_is_refused(scores, changes, words):
    with pytest.raises(InputError, match=words):
        Instance.from_matrix(scores, **BASE | changes)


@pytest.mark.parametrize(
    ("index", "ids"), [(range(1), ["p0"]), (range(2), ["p0", "p1"]), (range(1, 2), ["1"]), (range(0, 4, 2), ["0", "2"])]
)
def test_only_the_numbers_that_pandas_gives_by_default_are_no_ids(index, ids):
    frame = pandas.DataFrame(SCORES[: len(ids)], index=index)
    instance = Instance.from_matrix(frame, **BASE | {"authors": np.eye(len(ids), 3)})
    assert [paper.id for paper in instance.papers] == ids


def test_long_lists_of_ids_and_counts_are_taken():
    ids = list(map(str, range(300)))
    given = {"authors": np.eye(1, 300), "reviews": 1, "max_load": [1] * 300, "agents": ids}
    assert Instance.from_matrix(scores=np.ones((1, 300)), **given).agents == tuple(ids)


def test_her_sparse_matrix_is_left_as_it_was():
    scores = csr_array(([0.0, 1.0], [1, 2], [0, 1, 2]), shape=(2, 3))
    Instance.from_matrix(scores, **BASE)
    assert scores.nnz == 2


def as_matrix(instance, assignment):
    return np.array([[agent in assignment[paper.id] for agent in instance.agents] for paper in instance.papers])


@pytest.mark.parametrize("form", [np.array, np.float64, csr_array, np.ndarray.tolist])
def test_a_matrix_of_0_and_1_is_an_assignment(form):
    assert verify.check(GAP, form(as_matrix(GAP, GAP_PRINTED))) == verify.check(GAP, GAP_PRINTED)
    assert verify.assign(GAP, lambda instance: form(as_matrix(instance, cobra.assign(instance)))) == cobra.assign(GAP)


def test_a_result_the_wrong_way_round_is_the_algorithms_fault():
    found = verify.hunt(
        lambda instance: as_matrix(instance, cobra.assign(instance)).T,
        instances=50,
        papers_each=[2, 1, 1],
        reviews=1,
        max_load=2,
    )
    assert found.counterexample.claim == "well-formed"
