"""An instance holds exactly the scores that were written. A misreading would mislead the algorithm and the checks."""

from random import Random

import pytest

from cobra import Instance
from verify.claims.self_checks import smallest_misreading
from verify.search.realistic import SCALES
from verify.suite.closing_table import Row


def document_with(scale, rng, scored):
    """Return an instance, as JSON data, of two papers that each give `scored` reviewers a score drawn by `scale`.

    Sometimes many more reviewers have no score, so that the instance stores its scores as a sparse matrix.
    """
    reviewers = [f"r{number}" for number in range(rng.choice((scored, scored + 1, 3 * scored + 2)))]
    papers = []
    for name in ("a1", "a2"):
        worst_first = rng.sample(reviewers, scored)
        if rng.random() < 0.2:
            papers.append({"id": name, "authors": ["a"], "ranking": worst_first[::-1]})
        else:
            pairs = list(zip(worst_first, scale(rng, scored), strict=True))
            papers.append({"id": name, "authors": ["a"], "scores": dict(rng.sample(pairs, scored))})
    return {"format": 1, "reviews_per_paper": 1, "max_load": 2, "agents": ["a", *reviewers], "papers": papers}


@pytest.mark.built_in
def test_scores_are_read_and_ranked_exactly(examiner):
    """Scores of every kind and magnitude are read and ordered exactly, whether they are stored dense or sparse."""
    rng, ran = Random(examiner.settings.seed), []
    sizes = [*range(1, 7)] * (80 if examiner.settings.deep else 4) + [130]
    for scored in sizes:
        for scale in SCALES.values():
            document = document_with(scale, rng, scored)
            if found := smallest_misreading(document):
                examiner.refute(Row("the harness", "", "random", "", len(ran) + 1), found, None)
            ran.append(Instance.from_dict(document))
    assert {instance.view.is_sparse for instance in ran} == {True, False}
    examiner.record_sample("the harness", "scores are exact", "random", ran)
