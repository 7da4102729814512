"""The model that every verdict rests on: what is read is what was written, exactly, or else it is refused."""

import copy
import dataclasses
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import cobra
from cobra import InputError, Instance, Paper
from cobra.algorithm import REPAIRED
from cobra.assumptions import broken_assumptions
from cobra.derived import part
from cobra.limits import require_matrix
from verify.checks.validity import in_papers_model

LONG = Decimal("0.30000000000000000001")
DATA = {
    "format": 1,
    "reviews_per_paper": 2,
    "max_load": 2,
    "agents": ["a", "b", "c", "d", "é"],
    "loads": {"b": 0, "d": 3},
    "papers": [
        {"id": "p", "authors": ["a"], "scores": {"b": 0.3, "c": LONG, "d": -2}, "reviews": 1},
        {"id": "q", "authors": ["a", "b"], "ranking": ["d", "c"], "conflicts": ["é"], "reviews": 3},
        {"id": "r", "authors": ["c"], "ranking": ["é", ["a", "d"], "b"]},
    ],
}
SCORE = ("papers", 0, "scores", "b")


def changed(*path, to):
    data = place = copy.deepcopy(DATA)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = to
    return data


def plain(agents, reviews, max_load, *papers, **more):
    """Each paper is by the first agent unless it says otherwise."""
    names = [str(agent) for agent in range(agents)]
    entries = [{"id": f"p{at}", "authors": ["0"], "scores": {}} | paper for at, paper in enumerate(papers)]
    data = {"reviews_per_paper": reviews, "max_load": max_load, "agents": names, "papers": entries}
    return Instance.from_dict(data | more)


def test_an_instance_survives_its_json_form():
    instance = Instance.from_dict(DATA)
    assert instance.to_dict() == DATA
    assert len({instance, copy.deepcopy(instance), Instance.from_dict(changed("format", to=1.0))}) == 1
    assert instance not in (DATA, Instance.from_dict(changed("max_load", to=0)))
    assert ([instance.load(a) for a in "abd"], instance.papers_of("a")) == ([2, 0, 3], ["p", "q"])
    assert Paper("p", ("a",), 1) in {instance.papers[0]}
    # A count that equals the default is left out. As floats, the two are not even the same object.
    assert plain(1, 1e6, 1e6, {"reviews": 1e6}, loads={"0": 1e6}).to_dict() == plain(1, 10**6, 10**6, {}).to_dict()
    assert "reviews" not in plain(1, 1e6, 0, {"reviews": 1e6}).to_dict()["papers"][0]
    assert repr(plain(400, 1, 1, {})).startswith("Instance.from_dict({")
    assert repr(plain(401, 1, 1, {})) == "<Instance of 401 agents and 1 papers>"
    assert repr(instance) == f"Instance.from_dict({instance.to_dict()})"
    assert not instance.matrix.flags.writeable
    for frozen in (instance, REPAIRED):
        with pytest.raises(dataclasses.FrozenInstanceError):
            frozen.max_load = 1


def test_scores_are_exact():
    floats = [0.1, 1e23, -1e300, 1e300, 1e-320, np.float32(0.1), np.float64(0.1)]
    scores = [*floats, 7, np.int64(7), 10**17 + 1, 10**300, LONG, Decimal("0.1"), Decimal("1e-400"), 1 - LONG]
    for score in scores:
        instance = Instance.from_dict(Instance.from_dict(changed(*SCORE, to=score)).to_dict())
        assert instance.score("p", "b") == Fraction(str(score))
    for score, kind in ((7, int), (2**53 - 1, int), (2**53, Fraction)):
        assert type(Instance.from_dict(changed(*SCORE, to=score)).score("p", "b")) is kind
    assert type(Instance.from_dict(changed(*SCORE, to=Decimal("0.1"))).to_dict()["papers"][0]["scores"]["b"]) is float
    assert Instance.from_dict(DATA).ranking("p") == ["c", "b", "é", "d"]


def test_borda_counts_the_eligible_reviewers_ranked_strictly_lower():
    instance = Instance.from_dict(changed("papers", 1, "ranking", to=["a", "d", "é"]))
    assert instance.matrix[1:].tolist() == [[0, 0, 0, 1, 0], [1, 0, 0, 1, 3]]


def test_a_part_keeps_the_preferences_among_those_who_stay():
    instance = Instance.from_dict(DATA)
    some = part(instance, [2, 1, 0], [1, 2, 4])
    assert some.to_dict() == DATA | {
        "agents": ["b", "c", "é"],
        "loads": {"b": 0},
        "papers": [
            {"id": "r", "authors": ["c"], "ranking": ["é", "b"]},
            {"id": "q", "authors": ["b"], "ranking": ["c"], "conflicts": ["é"], "reviews": 3},
            {"id": "p", "authors": [], "scores": {"b": 0.3, "c": LONG}, "reviews": 1},
        ],
    }
    assert some.score("r", "é") == 1
    assert (instance.view.eligible(0, [3, 0]), part(instance, [], [0]).papers) == ([3], ())


def test_bad_input_is_refused():
    refused = [
        *((("format",), value, "reads format 1") for value in (0, 2, True)),
        *((("max_load",), value, "max_load: got") for value in (-1, 1.5, True, "2", 1_000_001, float("nan"))),
        (("reviews_per_paper",), 0, "reviews_per_paper: got"),
        (("loads", "b"), -1, r"loads\['b'\]: got"),
        (("loads",), [], "Give an object"),
        (("loads", "z"), 1, "unknown agent 'z'"),
        *((SCORE[:-1], dict.fromkeys(names, 1), "unknown agent 'z'") for names in ("z", "abcdéz")),
        (("agents",), "abcdé", "Give a list"),
        (("agents",), [], "agents: the list is empty"),
        (("agents",), ["a", "b", "b"], "'b' is repeated"),
        *((("agents", 0), value, "not an id") for value in ("", 7)),
        *((("agents", 0), value, "surrogate") for value in ("\ud800", "\udc00", "\udfff")),
        (("papers",), [], "papers: the list is empty"),
        (("papers", 0), {"id": "p"}, "'authors' is missing"),
        (("papers", 0, "reviews"), 0, "reviews: got"),
        (("papers", 0, "conflict"), [], "Did you mean 'conflicts'"),
        (("papers", 0, "zzz"), [], "Use id, authors, ranking"),
        (("papers", 0, "ranking"), [], "exactly one"),
        (("papers", 0), {"id": "p", "authors": []}, "exactly one"),
        *((SCORE, value, "not a number") for value in (True, "1")),
        (SCORE, float("inf"), "the score is Infinity"),
        *((SCORE, value, "past the limits") for value in (1.1e300, Decimal("1e-401"))),
    ]
    for path, value, words in refused:
        with pytest.raises(InputError, match=words):
            Instance.from_dict(changed(*path, to=value))
    assert plain(1, 1, 1, {"id": "\ue000"}).papers[0].id == "\ue000"
    for score in (np.nan, 2e300, -2e300):
        with pytest.raises(InputError, match="reviewer '3' for paper 'p0'"):
            dataclasses.replace(plain(5, 1, 1, {}), matrix=np.array([[0, 1, 1e300, score, score]]))
    for sizes in ((200_000, 5000), (1, 1)):
        require_matrix(*sizes)
    for sizes in ((1_000_001, 1), (19_019, 52_579)):  # the second has one pair too many
        with pytest.raises(InputError, match="past the limit"):
            require_matrix(*sizes)


def test_cobra_takes_just_the_papers_model():
    outside = [
        (plain(3, 1, 2, {"authors": []}), "one author per paper"),
        (plain(3, 1, 2, {"authors": ["0", "1"]}), "one author per paper"),
        (plain(3, 1, 2, {"conflicts": ["1"]}), "no conflicts"),
        *((plain(4, 2, 6, {}, {"reviews": n}), f"one review count, but 'p1' has {n}") for n in (1, 3)),
        *((plain(3, 1, 2, {}, loads={"2": n}), f"one load limit, but '2' has {n} and '0' has 2") for n in (1, 3)),
        (plain(3, 1, 2, {}, loads={"0": 1}), "one load limit, but '1' has 2"),
        (plain(4, 3, 5, {}, {}), "asks for 6 reviews"),
        *((plain(n, 2, 2, {}), "more agents") for n in (1, 2)),
    ]
    for instance, words in outside:
        with pytest.raises(cobra.OutsideModelError, match=words):
            cobra.assign(instance)
        assert not in_papers_model(instance)
    inside = [plain(3, 2, 6, {}, {}, {"conflicts": ["0"]}), plain(301, 300.0, 600, {}, {"reviews": 300.0})]
    inside.append(plain(2, 1, 0, {}, loads={"0": 300.0, "1": 300.0}))
    assert not any(list(broken_assumptions(instance)) for instance in inside)
    assert all(map(in_papers_model, inside))
    assert cobra.assign(plain(2, 1, 1, {})) == {"p0": ["1"]}
