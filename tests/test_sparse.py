"""Listed scores give the answers that a matrix gives, and no matrix is built for them."""

import dataclasses
import pickle
import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.sparse import coo_array

import cobra
import verify
from cobra import InputError, Instance, limits
from cobra.derived import changed, floored, part, rescored
from cobra.storage import Sparse
from verify.algorithms import tpms
from verify.algorithms.flows import InfeasibleError
from verify.checks import core, measures
from verify.checks.alpha import has_negative_scores
from verify.checks.extensions import EXTENSIONS

pytestmark = pytest.mark.filterwarnings("ignore::verify.CobraWarning")
SCALES = (
    [1, 2, 3],
    [-2, -1, 1, 2],
    [0.1, 0.2, 0.3, 0.30000000000000004],
    [Decimal("1e-400"), Decimal("-1e-400"), 1, Decimal("1.00000000000000000001")],
)


def conference(seed, *, single=False):
    rng = random.Random(seed)
    agents, scale, share = [f"a{at}" for at in range(rng.randint(4, 7))], rng.choice(SCALES), rng.random() ** 0.5

    def some(chance):
        return rng.sample(agents, rng.random() < chance)

    papers = [
        {
            "id": f"p{at}",
            "authors": [agents[at]] if single else sorted({*agents[at : at + (rng.random() < 0.95)], *some(0.2)}),
            "conflicts": [] if single else some(0.2),
            "scores": {agent: rng.choice(scale) for agent in agents if rng.random() < share},
        }
        for at in range(rng.randint(len(agents) - 1, len(agents) + (not single)))
    ]
    reviews = rng.randint(1, 2)
    loads = {} if single else {rng.choice(agents): rng.randint(0, 3)}
    counts = {"reviews_per_paper": reviews, "max_load": reviews + rng.randint(0, 1)}
    return Instance.from_dict(counts | {"agents": agents, "loads": loads, "papers": papers})


def both_forms(instance):
    sparse = changed(instance, Sparse.of(instance.matrix.shape, *instance.view.entries()))
    dense = dataclasses.replace(instance)
    assert (sparse.view.is_sparse, dense.view.is_sparse) == (True, False)
    return sparse, dense


def total(instance, assignment):
    return sum(instance.score(paper, agent) for paper, agents in assignment.items() for agent in agents)


def answers(instance, assignment, extension):
    names = measures.MEASURES[:2] + measures.MEASURES[2 + has_negative_scores(instance) :]
    found = measures.measure(instance, assignment, names)
    verdict = core.check(instance, assignment, extension=extension)
    return verdict.verdict, set(verdict.peeling_order), {name: (b.low, b.high) for name, b in found.items()}


@pytest.mark.parametrize("batch", range(4))
def test_both_forms_give_the_same_verdicts_and_measures(batch, monkeypatch):
    monkeypatch.setattr(tpms, "SMALL_MATRIX", 0)
    verdicts = []
    for seed in range(batch * 660, (batch + 1) * 660):
        sparse, dense = both_forms(conference(seed))
        try:
            best = tpms.tpms(dense)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                tpms.tpms(sparse)
            continue
        assert total(dense, tpms.tpms(sparse)) == total(dense, best), seed
        chance = np.random.default_rng(seed).integers(3, size=dense.matrix.shape) * 1.0
        assignment = best if seed % 2 else tpms.tpms(dataclasses.replace(dense, matrix=chance, _digits={}))
        extension = list(EXTENSIONS)[seed // 2 % 6]
        found = answers(sparse, assignment, extension)
        assert found == answers(dense, assignment, extension), seed
        if seed % 5 == 0 and len(dense.papers) <= 5:
            assert found[0] == core.check(dense, assignment, extension=extension, backend="brute").verdict, seed
        assert "matrix" not in vars(sparse)
        verdicts.append(found[0])
    assert len(verdicts) >= 500
    assert min(verdicts.count("blocked"), verdicts.count("in-core")) > 60


def test_cobra_makes_the_same_run_from_the_listed_scores(monkeypatch):
    monkeypatch.setattr("cobra.storage.SPARSE_SHARE", 1)
    for seed in range(500):
        sparse, dense = both_forms(conference(seed, single=True))
        monkeypatch.setattr("cobra.preferences.MANY", 100)
        scanned = cobra.assign(dense, cobra.random_choices(seed))
        monkeypatch.setattr("cobra.preferences.MANY", 0)
        assert [cobra.assign(form, cobra.random_choices(seed)) for form in (sparse, dense)] == [scanned] * 2
        assert "matrix" not in vars(sparse)


def test_derived_instances_are_the_same_on_both_forms():
    changes = [
        lambda instance: instance,
        floored,
        lambda instance: part(instance, [2, 0], [3, 1, 0]),
        lambda instance: rescored(instance, {(0, 1): 0.0, (1, 2): 7.0, (2, 0): Decimal("1e-400")}),
        lambda instance: pickle.loads(pickle.dumps(instance)),
    ]
    for seed in range(200):
        sparse, dense = both_forms(conference(seed))
        for change in changes:
            one, other = change(sparse), change(dense)
            assert one.to_dict() == other.to_dict() == Instance.from_dict(one.to_dict()).to_dict()
            assert (one.matrix == other.matrix).all()
            assert [one.ranking(p.id) for p in one.papers] == [other.ranking(p.id) for p in other.papers]


def test_the_best_reviewers_may_be_unlisted_and_far_down(monkeypatch):
    monkeypatch.setattr("cobra.view.GLANCE", 3)
    for seed in range(300):
        sparse, dense = both_forms(conference(seed))
        free = np.random.default_rng(seed).random(len(dense.agents)) < 0.7
        for at, paper in enumerate(dense.papers):
            ranked = [agent for agent in map(dense.view.agent_at.get, dense.ranking(paper.id)) if free[agent]]
            assert sparse.view.best(at, free, 2) == dense.view.best(at, free, 2) == ranked[:2]


def test_the_matrix_is_built_when_asked_for_and_is_read_only():
    scores = coo_array(([0.5, 0.25, 0.25], ([0, 1, 1], [1, 3, 3])), shape=(2, 4))
    instance = Instance.from_matrix(scores, authors=coo_array(np.eye(2, 4)), reviews=1, max_load=1)
    assert "matrix" not in vars(instance)
    assert instance.matrix.tolist() == [[0, 0.5, 0, 0], [0, 0, 0, 0.5]]
    assert not instance.matrix.flags.writeable
    assert not hasattr(instance, "matrics")
    with pytest.raises(InputError, match="reviewer r3 for paper p1 is nan"):
        Instance.from_matrix(scores.multiply([[1, 1, 1, np.nan]]), authors=np.eye(2, 4), reviews=1, max_load=1)


def test_files_of_listed_scores_need_no_matrix(write, monkeypatch):
    venue = verify.load(generate=700, venue=True, max_load=4)
    scores = zip(*(side.tolist() for side in venue.view.entries()), strict=True)
    files = {
        "scores": "paper,reviewer,score\n" + "".join(f"p{p},{venue.agents[a]},{score}\n" for p, a, score in scores),
        "authors": "paper,author\n" + "".join(f"{p.id},{name}\n" for p in venue.papers for name in p.authors),
        "submissions": "paper,status\np0,withdrawn\n",
    }
    monkeypatch.setattr(limits, "MAX_PAIRS", 1000)
    options = {role: write(f"{role}.csv", text) for role, text in files.items()} | {"reviews": 3, "max_load": 3}
    conference = verify.load(**options, floor_scores=True)
    assignment = verify.assign(conference, "tpms")
    assert verify.check(conference, assignment).verdict == "blocked"
    assert verify.measure(conference, assignment, only=["usw", "alpha"], time_limit=1).usw > 1
    assert Instance.from_dict(conference.to_dict()) == conference
    assert verify.check(verify.load(**options, single_author=True), algorithm="cobra").method == "peeling"
    with pytest.raises(InputError, match="needs a matrix"):
        verify.assign(conference, "pr4a")


def test_the_invented_venue_has_what_real_ones_have():
    venue = verify.load(generate=500, venue=True)
    authors = {name for paper in venue.papers for name in paper.authors}
    assert 0.3 < sum(venue.load(name) == 0 for name in authors) / len(authors) < 0.7
    assert sum(len(paper.authors) > 1 and bool(paper.conflicts) for paper in venue.papers) > 250
    assert len(venue.view.entries()[0]) == 500 * 200
    assert venue == verify.load(generate=500, venue=True)
    with pytest.raises(InputError, match="--generate"):
        verify.load(venue=True)
