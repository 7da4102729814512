"""core-optimal against brute force, and its ways of stopping."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import cobra
import verify
from cobra.derived import floored
from tests.samples import ROOT
from verify.algorithms.baselines import tpms
from verify.algorithms.core_optimal import core_optimal
from verify.checks import brute
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE
from verify.checks.measures import factor_of
from verify.checks.validity import held, positions
from verify.claims.relaxations import RELAXATIONS
from verify.claims.store import load
from verify.formats.generated import generated_conference
from verify.search.generators import Space, shaken
from verify.search.realistic import Realism
from verify.search.tradeoffs import tradeoff_case
from verify.support.deadline import Deadline

EMPTY = [load(path).instance for path in sorted(ROOT.glob("counterexamples/non-empty-core-*.json"))]


def scores(instance, reviewers):
    return [instance.view.total(paper, agents) for paper, agents in enumerate(reviewers)]


def small_instance(rng):
    """General instances: awkward numbers, relaxations of the paper's model, and neighbours of empty cores."""
    while True:
        kind = rng.random()
        if kind < 0.15:
            instance = shaken(rng.choice(EMPTY), rng)
        elif kind < 0.45:
            instance = tradeoff_case(rng)[0]
        else:
            allow = frozenset(rng.sample(RELAXATIONS, rng.randint(1, 4)))
            instance = (
                Space(max_agents=5, max_papers_each=2, allow=allow, realism=Realism(extreme=False)).draw(rng).instance
            )
        if 8 <= brute.count_assignments(instance) <= 1100 and len(instance.papers) <= 7:
            return instance


def best_in_core(instance, floor):
    ranked = sorted(brute.valid_assignments(instance), key=lambda reviewers: -sum(scores(instance, reviewers)))
    for reviewers in ranked:
        high_enough = floor is None or min(scores(instance, reviewers)) >= floor
        if high_enough and brute.search(Case(instance, reviewers, ADDITIVE), Deadline()) is None:
            return sum(scores(instance, reviewers))
    return None


def often_blocked_instance(rng):
    """Now and then, five authors whose assignment of greatest total is blocked, so that the search needs cuts."""
    if rng.random() < 0.85:
        return small_instance(rng)
    while True:
        matrix = [[rng.randrange(20) for _ in range(5)] for _ in range(5)]
        instance = cobra.Instance.from_matrix(matrix, authors=np.eye(5), reviews=1, max_load=1)
        if brute.search(Case(instance, held(instance, tpms(instance)), ADDITIVE), Deadline()):
            return instance


@pytest.mark.parametrize(
    ("draw", "count"), [(often_blocked_instance, 120), pytest.param(small_instance, 900, marks=pytest.mark.slow)]
)
def test_it_matches_brute_force(draw, count):
    rng, seen = random.Random(0), Counter()
    for _ in range(count):
        instance = draw(rng)
        floor = (
            min(scores(instance, rng.choice(list(brute.valid_assignments(instance))))) if rng.random() < 0.2 else None
        )
        expected, found = best_in_core(instance, floor), core_optimal(instance, floor=floor, time_limit=600)
        assert found.status == ("empty" if expected is None else "optimal"), (instance, floor)
        if expected is not None:
            assert found.total == sum(scores(instance, held(instance, found.assignment))) == expected, (instance, floor)
            assert verify.check(instance, found.assignment, extension="additive", backend="brute").verdict == "in-core"
        seen[found.status, bool(found.rounds)] += 1
    assert min(seen["empty", True], seen["optimal", True]) >= 10


@pytest.mark.parametrize("instance", EMPTY)
def test_an_empty_core_comes_with_its_deviations_and_the_least_alpha(cli, write, tmp_path, instance):
    ran = cli("assign --algorithm core-optimal -o out.json", write("i.json", instance.to_dict()))
    assert (ran.status, ran.json["verdict"], (tmp_path / "out.json").exists()) == (1, "empty-core", False)
    deviations, alphas = [positions(instance, deviation) for deviation in ran.json["deviations"]], {}
    for reviewers in brute.valid_assignments(instance):
        case = Case(floored(instance), reviewers, ADDITIVE)
        assert any(all(case.gains(agent, d) for agent in case.coalition(d)) for d in deviations)
        alphas[reviewers] = max(factor_of(case, d) for d in brute.blocking(case, Deadline()))
    assert (alphas[tuple(held(instance, ran.json["offered"]))], ran.json["least_alpha"]) == (min(alphas.values()), True)


def test_out_of_time_it_gives_cobras_assignment_and_the_gap(cli):
    ran = cli("assign --generate 60 --algorithm core-optimal --time-limit 0")
    assert (ran.status, ran.json, "a gap of" in ran.err) == (0, cobra.assign(generated_conference(60)), True)


def test_out_of_time_beyond_cobras_model_it_is_undecided(cli, write):
    ran = cli("assign --algorithm core-optimal --time-limit 0", write("i.json", EMPTY[0].to_dict()))
    assert (ran.status, ran.json["verdict"], ran.json["offered"]) == (3, "undecided", tpms(EMPTY[0]))


def test_a_blocked_conference_loses_little_and_keeps_its_floor(cli):
    instance = generated_conference(24)
    assert verify.check(instance, tpms(instance)).verdict == "blocked"
    found = core_optimal(instance, gap=0.02, time_limit=600)
    assert verify.check(instance, found.assignment).verdict == "in-core"
    assert 0.98 * found.bound <= found.total < sum(scores(instance, held(instance, tpms(instance))))
    floor = min(scores(instance, held(instance, found.assignment))) + Fraction(1, 10_000)
    raised = cli(f"assign --generate 24 --algorithm core-optimal --gap 0.05 --floor {float(floor)}").json
    assert min(scores(instance, held(instance, raised))) >= floor


@pytest.mark.parametrize("options", ["core-optimal --floor 99", "core-optimal --floor high", "tpms --floor 1"])
def test_a_bad_floor_is_refused(cli, options):
    assert cli(f"assign --generate 6 --algorithm {options}").refused("--floor")


@pytest.mark.filterwarnings("ignore::verify.CobraWarning")
@pytest.mark.parametrize("limit", ["SETTLE_FROM", "MAX_SEARCHED"])
def test_settling_reaches_the_core_of_a_co_authored_venue(monkeypatch, limit):
    monkeypatch.setattr(f"verify.algorithms.core_optimal.{limit}", 0)
    venue, phases = verify.load(generate=400, venue=True, max_load=4), []
    assert verify.check(venue, algorithm="tpms").verdict == "blocked"
    found = core_optimal(venue, gap=0.005, progress=phases.append)
    assert phases[-1] == "settling: 0 agents left by peeling"
    assert verify.check(venue, found.assignment).method == "peeling"
    assert 0.995 < found.total / found.bound < 1
    assert ("matrix" in vars(venue)) == (limit == "SETTLE_FROM")


@pytest.mark.parametrize(("algorithm", "options"), [("pr4a", {}), ("core-optimal", {"floor": 0})])
def test_a_run_that_cannot_fit_in_memory_is_refused(monkeypatch, algorithm, options):
    monkeypatch.setattr("verify.algorithms.flows.BYTES_A_PAIR", 10**15)
    with pytest.raises(ValueError, match="this machine has"):
        verify.assign(verify.load(generate=6), algorithm, **options)
