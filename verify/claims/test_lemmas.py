"""The paper's lemmas, over each step of a run."""

from collections import Counter
from random import Random

import pytest

from cobra import random_choices
from cobra.algorithm import PRINTED, REPAIRED
from cobra.filling_gaps import phase_1, phase_2
from cobra.repair import augment
from verify.running.attempts import Plan
from verify.search.generators import Space
from verify.search.lemmas import ABOUT_PHASE_2, LEMMAS, observed
from verify.search.targets import Target

pytestmark = pytest.mark.built_in

SCOPE = "n<=7 papers<=3 k_p<=4"
HOLDING = [("cobra-printed", lemma) for lemma in LEMMAS if lemma != "lemma-2-equality"]
HOLDING += [("cobra", lemma) for _, lemma in HOLDING if lemma not in ABOUT_PHASE_2]


def cases(bench):
    rng = Random(bench.settings.seed)
    return [(Space(max_agents=7).draw(rng)[0], seed) for seed in range(10_000 if bench.settings.deep else 400)]


def first_violation(bench, algorithm, lemma):
    with Target(algorithm, claim=lemma).open() as judge:
        findings = (judge.examine(instance, Plan(seeds=(seed,))) for instance, seed in cases(bench))
        return next((finding.counterexample for finding in findings if finding.counterexample), None)


@pytest.mark.parametrize(("algorithm", "lemma"), HOLDING)
def test_the_lemma_is_not_refuted(bench, algorithm, lemma):
    found = first_violation(bench, algorithm, lemma)
    bench.conclude(f"{algorithm}: {lemma}", "each step of random runs", SCOPE, len(cases(bench)), found, "not refuted")


def test_the_equality_of_lemma_2_is_refuted(bench):
    found = first_violation(bench, "cobra-printed", "lemma-2-equality")
    assert found.claim == "lemma-2-equality"
    assert found.instance.max_load > max(map(len, found.instance._written)) * found.instance.reviews_per_paper
    bench.record("cobra-printed: lemma-2-equality", "each step of random runs", SCOPE, 1, "refuted, as known")


def test_those_runs_reach_the_code_that_the_lemmas_are_about(bench):
    reached = Counter()

    def count(stage, before, after):
        changed = sum(old != new for old, new in zip(before.reviewers, after.reviewers, strict=True))
        reached[stage, changed if stage is augment else bool(changed)] += 1

    for instance, seed in cases(bench):
        for procedure in (PRINTED, REPAIRED):
            observed(procedure, count)(instance, random_choices(seed))
    parts = {"Phase 1": (phase_1, True), "Phase 2": (phase_2, True), "repair paths of length 3": (augment, 3)}
    for name, key in parts.items():
        assert reached[key] >= 5, name
        bench.record(f"the runs reach {name}", "steps counted", SCOPE, reached[key], "reached")
