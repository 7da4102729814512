"""An instance holds the scores that were written. The algorithm and the checks would both be misled otherwise."""

from fractions import Fraction
from random import Random

import pytest

from cobra import Instance
from verify.hunting.real_inputs import SCALES


@pytest.mark.built_in
def test_scores_are_read_and_ranked_exactly(examiner):
    rng, ran = Random(examiner.settings.seed), []
    for scale in list(SCALES.values()) * (500 if examiner.settings.deep else 25):
        worst_first = rng.sample("bcdefg", rng.randint(1, 6))
        scores = dict(zip(worst_first, scale(rng, len(worst_first)), strict=True))
        paper = {"id": "p", "authors": ["a"], "scores": scores}
        agents = ["a", *sorted(scores)]
        data = {"reviews_per_paper": 1, "max_load": 1, "agents": agents, "papers": [paper]}
        instance = Instance.from_dict(data)
        assert [instance.score("p", agent) for agent in scores] == [Fraction(str(s)) for s in scores.values()], paper
        assert instance.ranking("p") == worst_first[::-1], paper
        ran.append(instance)
        # The same order as a ranking, whose unlisted agents tie last.
        unlisted = rng.randrange(len(scores))
        data["papers"] = [{"id": "p", "authors": ["a"], "ranking": worst_first[unlisted:][::-1]}]
        borda = [Instance.from_dict(data).score("p", agent) for agent in worst_first]
        assert borda == [0] * unlisted + list(range(unlisted, len(scores))), data
    examiner.record_sample("the harness", "scores are exact", "random", ran)
