"""Listed scores give the answers that a matrix gives, and no matrix is built for them."""

import dataclasses

import numpy as np
import pytest

import verify
from cobra import InputError, Instance, limits
from tests.forms import both_forms, conference
from verify.algorithms import baselines
from verify.algorithms.flows import InfeasibleError
from verify.checks import core, measures
from verify.checks.extensions import EXTENSIONS
from verify.checks.measures import has_negative_scores

pytestmark = pytest.mark.filterwarnings("ignore::verify.CobraWarning")


def total(instance, assignment):
    return sum(instance.score(paper, agent) for paper, agents in assignment.items() for agent in agents)


def answers(instance, assignment, extension):
    names = measures.MEASURES[:2] + measures.MEASURES[2 + has_negative_scores(instance) :]
    found = measures.measure(instance, assignment, names)
    verdict = core.check(instance, assignment, extension=extension)
    return verdict.verdict, set(verdict.peeling_order), {name: (b.low, b.high) for name, b in found.items()}


@pytest.mark.parametrize(
    ("batch", "size"), [(0, 330), *(pytest.param(batch, 660, marks=pytest.mark.slow) for batch in range(4))]
)
def test_both_forms_give_the_same_verdicts_and_measures(batch, size, monkeypatch):
    monkeypatch.setattr(baselines, "SMALL_MATRIX", 0)
    verdicts = []
    for seed in range(batch * size, (batch + 1) * size):
        sparse, dense = both_forms(conference(seed))
        try:
            best = baselines.tpms(dense)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                baselines.tpms(sparse)
            continue
        assert total(dense, baselines.tpms(sparse)) == total(dense, best), seed
        chance = np.random.default_rng(seed).integers(3, size=dense.matrix.shape) * 1.0
        assignment = best if seed % 2 else baselines.tpms(dataclasses.replace(dense, matrix=chance, _digits={}))
        extension = list(EXTENSIONS)[seed // 2 % 6]
        found = answers(sparse, assignment, extension)
        assert found == answers(dense, assignment, extension), seed
        if seed % 5 == 0 and len(dense.papers) <= 5:
            assert found[0] == core.check(dense, assignment, extension=extension, backend="brute").verdict, seed
        assert "matrix" not in vars(sparse)
        verdicts.append(found[0])
    assert len(verdicts) >= 500 * size / 660
    assert min(verdicts.count("blocked"), verdicts.count("in-core")) > 60 * size / 660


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
