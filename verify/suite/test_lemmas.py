"""The lemmas of the CoBRA paper hold at each step of a run."""

from functools import cache
from random import Random

import pytest

from cobra import InputError
from verify.claims.lemmas import ABOUT_PHASE_2, LEMMAS
from verify.claims.targets import Target
from verify.search.generators import Space
from verify.suite.examiner import row_for

pytestmark = pytest.mark.built_in

HOLDING = [lemma for lemma in LEMMAS if lemma != "lemma-2-equality"]
"""The lemmas of the CoBRA paper that are expected to hold. The equality in Lemma 2 has a known counterexample."""
CLAIMS = [("cobra", lemma) for lemma in HOLDING if lemma not in ABOUT_PHASE_2]
CLAIMS += [("cobra-printed", lemma) for lemma in HOLDING]


@cache
def drawn(seed, count):
    """Return `count` small random instances."""
    rng = Random(seed)
    return [Space(max_agents=7, shapes=("small",)).draw(rng).instance for _ in range(count)]


@pytest.mark.parametrize(("algorithm", "lemma"), CLAIMS)
def test_the_lemma_is_not_refuted(examiner, algorithm, lemma):
    """A lemma of the CoBRA paper holds after every step of CoBRA, on small random instances with random tie-breaks."""
    target = Target(algorithm, claim=lemma)
    try:
        with target.open():
            pass
    except InputError:
        reason = f"{algorithm} no longer has the stage that the lemma is about."
        examiner.leave_open(row_for(target, "random", 0), "not checked", reason)
    examiner.run_on(target, drawn(examiner.settings.seed, 10_000 if examiner.settings.deep else 150), claim="lemmas")
