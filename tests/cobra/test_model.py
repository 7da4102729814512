"""An instance is immutable, survives its JSON form and pickling, and refuses bad input with a clear message."""

import copy
import dataclasses
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest

import cobra
from cobra import InputError, Instance
from tests.samples import GAP, GENERAL, ranked


def changed(path, value):
    data = place = copy.deepcopy(GENERAL)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


def test_an_instance_survives_its_json_form_and_pickling():
    instance = Instance.from_dict(GENERAL)
    assert instance.to_dict() == GENERAL
    assert pickle.loads(pickle.dumps(instance)) == instance
    assert (instance.load("di"), instance.load("bo"), instance.papers_of("cy")) == (1, 2, ["p2"])
    assert instance.ranking("p2") == ["ann"]


def test_an_instance_cannot_be_changed():
    with pytest.raises(ValueError, match="read-only"):
        GAP.matrix[0, 0] = 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        GAP.max_load = 1
    with pytest.raises(TypeError):
        GAP.loads["a"] = 1


def test_borda_counts_only_eligible_reviewers_ranked_strictly_lower():
    paper = {"id": "p", "authors": ["a"], "conflicts": ["c"], "ranking": ["b", "c", ["d", "e"]]}
    instance = Instance.from_dict({"reviews_per_paper": 1, "max_load": 1, "agents": list("abcdefg"), "papers": [paper]})
    assert [instance.score("p", agent) for agent in "bdefg"] == [4, 2, 2, 0, 0]


@pytest.mark.parametrize("score", [0.1, 10**17 + 1, Decimal("0.30000000000000000001"), 1e-320, -3e15])
def test_a_score_is_the_decimal_that_was_written(score):
    instance = Instance.from_dict(changed(["papers", 1, "scores", "ann"], score))
    assert Instance.from_dict(instance.to_dict()).score("p2", "ann") == Fraction(str(score))


@pytest.mark.parametrize(
    ("path", "value", "words"),
    [
        (["format"], 2, "reads format 1"),
        (["agents"], ["ann", "ann"], "'ann' is repeated"),
        (["agents"], ["ann", 7], "agents: 7 is not an id"),
        (["max_load"], True, "max_load"),
        (["max_load"], float("nan"), "max_load"),
        (["reviews_per_paper"], 0, "reviews_per_paper"),
        (["loads"], {"zed": 1}, "loads: unknown agent 'zed'"),
        (["papers"], [], "papers: the list is empty"),
        (["papers", 1, "id"], "p1", "'p1' is repeated"),
        (["papers", 0, "ranking"], ["bo", ["bo"]], "ranking: 'bo' is repeated"),
        (["papers", 0, "authors"], "ann", "authors: got 'ann'"),
        (["papers", 0, "conflict"], [], "Did you mean 'conflicts'"),
        (["papers", 0, "scores"], {}, "exactly one"),
        (["papers", 1, "scores", "ann"], float("nan"), "finite"),
        (["papers", 1, "scores", "ann"], "high", "not a number"),
        (["papers", 1, "scores", "ann"], Decimal("1e-999999"), "past the limits"),
        (["agents"], [f"a{n}" for n in range(1_000_001)], "past the limit"),
    ],
)
def test_bad_input_names_the_place(path, value, words):
    with pytest.raises(InputError, match=words):
        Instance.from_dict(changed(path, value))


@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (Instance.from_dict(GENERAL), "one author per paper"),
        (dataclasses.replace(GAP, loads={"b": 5}), "one load limit"),
        (dataclasses.replace(GAP, max_load=3), "asks for 4 reviews"),
        (ranked(2, 2, a1="b", b1="a"), "more agents"),
    ],
)
def test_cobra_names_the_broken_assumption(instance, words):
    with pytest.raises(cobra.OutsideModelError, match=f"{words}.*--single-author.*core-optimal"):
        cobra.assign(instance)
