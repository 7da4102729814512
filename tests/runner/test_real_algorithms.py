"""Algorithms as researchers have them: random, defined on only some instances, and failing now and then."""

import ctypes
import random
import secrets
import uuid
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import cobra
import verify
from cobra.algorithm import REPAIRED
from cobra.run import Procedure
from tests.samples import GAP
from tests.suite.test_suite import run as pytest_in
from verify.claims.scopes import Sizes
from verify.claims.shrinking import lower_counts
from verify.search.generators import Space

THREE = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
HELD = {"rng": np.random.default_rng(0)}


def drawing(pick):
    return lambda instance: cobra.assign(instance, lambda label, options: options[pick(len(options))])


SEEDED = {
    "random": drawing(random.randrange),
    "numpy": drawing(np.random.randint),
    "a seed from choose": lambda instance, choose: cobra.assign(
        instance, cobra.random_choices(choose("seed", range(2**64)))
    ),
    "marked": verify.randomised(drawing(secrets.randbelow)),
    "marked, in a partial": partial(verify.randomised(lambda instance, n: drawing(secrets.randbelow)(instance)), n=1),
    "a new numpy generator": lambda instance: drawing(np.random.default_rng().integers)(instance),
    "a new Random": lambda instance: drawing(random.Random().randrange)(instance),
    "a generator of its own": drawing(HELD["rng"].integers),
}


@pytest.mark.parametrize("name", SEEDED)
def test_a_random_algorithm_is_not_blamed_and_not_proven(name):
    assert verify.hunt(SEEDED[name], instances=60, agents="3-6").verdict == "not-refuted"
    assert verify.exhaust(SEEDED[name], **THREE).verdict == "undecided"


@pytest.mark.parametrize(
    "draw",
    [
        lambda: random.random(),
        lambda: np.random.rand(),
        lambda: np.random.default_rng().random(),
        lambda: random.Random().random(),
        lambda: secrets.randbits(8),
        lambda: HELD["rng"].random(),
        lambda: uuid.uuid4(),
        verify.randomised(lambda: 0),
    ],
)
def test_a_draw_that_changes_nothing_in_sight_still_stops_a_proof(draw):
    def rarely(instance):
        if [instance.ranking(paper.id)[0] for paper in instance.papers] == list("cab"):
            draw()
        return cobra.assign(instance)

    done = verify.exhaust(rarely, **THREE)
    assert (done.verdict, done.profiles, "outside `choose`" in done.reason) == ("undecided", 7, True)


def test_a_generator_with_a_fixed_seed_is_no_randomness():
    assert verify.exhaust(lambda instance: drawing(random.Random(1).randrange)(instance), **THREE).verdict == "holds"


def test_the_built_in_algorithm_gets_no_proof_either_once_it_draws(monkeypatch):
    def drawn_stage(run, choose):
        return bool(run.unfinished) and random.random() > 1

    drawn_stage.__module__ = "cobra"
    monkeypatch.setattr("cobra.algorithm.REPAIRED", Procedure((*REPAIRED.stages, drawn_stage)))
    assert verify.exhaust(**THREE).verdict == "undecided"


def test_the_seed_is_stored_and_replays():
    def unlucky(instance):
        return {} if random.random() < 0.01 else cobra.assign(instance)

    found = verify.hunt(unlucky, instances=5000, **THREE).counterexample
    assert random.Random(found.seed).random() < 0.01
    again = verify.Counterexample.from_dict(found.to_dict())
    assert (again.seed, verify.replay(again, algorithm=unlucky).results[0].status) == (found.seed, "reproduces")


def test_the_callers_own_streams_are_left_alone():
    def draws(between):
        random.seed(1), np.random.seed(1)
        between()
        return random.random(), np.random.rand()

    assert draws(lambda: verify.assign(GAP, SEEDED["numpy"])) == draws(list)


def test_randomness_out_of_reach_needs_the_mark_and_a_blocked_result_still_counts():
    def from_c(instance):
        return cobra.assign_printed(instance, lambda label, options: options[ctypes.CDLL(None).rand() % len(options)])

    with pytest.raises(AssertionError, match=r"verify\.randomised"):
        verify.assert_in_core(from_c, GAP, store=None)
    worst = verify.randomised(lambda i: {p.id: i.ranking(p.id)[-p.reviews :] for p in i.papers})
    assert verify.hunt(worst, **THREE | {"max_load": 2}).counterexample.claim == "core"


def one_paper_only(instance):
    if any(len(instance.papers_of(agent)) != 1 for agent in instance.agents):
        raise cobra.OutsideModelError("one paper each")
    return cobra.assign(instance)


def never(instance):
    raise cobra.OutsideModelError("never")


def test_declined_instances_are_skipped_and_counted():
    hunted = verify.hunt(one_paper_only, instances=100)
    assert (hunted.verdict, hunted.coverage.instances + hunted.declined) == ("not-refuted", 100)
    assert (hunted.coverage.largest.papers_each, "one paper each" in " ".join(str(hunted).split())) == (1, True)
    done = verify.exhaust(one_paper_only, agents=3, papers_each="1-2", reviews=1, max_load=2)
    assert (done.verdict, done.profiles, done.declined, "declined" in repr(done)) == ("holds", 8, 208, True)
    with pytest.raises(cobra.OutsideModelError, match="one paper each"):
        verify.check(GAP, algorithm=one_paper_only)


@pytest.mark.parametrize("selection", ["a_valid", pytest.param("a_valid or smallest", marks=pytest.mark.slow)])
def test_declining_everything_proves_nothing(cli, write, tmp_path, selection):
    assert verify.hunt(never, instances=20).verdict == verify.exhaust(never, **THREE).verdict == "undecided"
    with pytest.raises(cobra.OutsideModelError, match="nothing was checked"):
        verify.assert_in_core(never, GAP)
    write("mine.py", "import cobra\ndef f(instance):\n    raise cobra.OutsideModelError")
    ran = pytest_in(tmp_path, "--pyargs", "verify", "--algorithm", "mine.py:f", "-k", selection)
    assert (ran.returncode, "no instance was judged" in ran.stdout, list(tmp_path.rglob("*.json"))) == (1, True, [])


def test_the_built_in_algorithm_may_not_decline_inside_the_model(monkeypatch):
    monkeypatch.setattr("cobra.run.require_papers_model", never)
    assert verify.hunt(instances=5, **THREE).counterexample.claim == "no-crash"


@pytest.mark.parametrize(
    ("sizes", "agents"),
    [
        (Sizes(papers_each=range(1, 2)), None),
        (Sizes(agents=range(4, 8)), {4, 5, 6, 7}),
        (Sizes(reviews=range(8, 9)), None),
        (Sizes(max_load=range(1, 2)), None),
        (Sizes(range(60, 61), range(2, 4), max_load=range(3, 7)), {60}),
    ],
    ids=str,
)
def test_a_hunt_keeps_to_a_partial_scope(sizes, agents):
    rng = random.Random(0)
    instances = [Space(sizes=sizes).draw(rng).instance for _ in range(60)]
    assert all(map(sizes.admit, instances))
    assert agents in (None, {len(instance.agents) for instance in instances})


def test_shrinking_keeps_to_a_partial_scope(cli):
    found = cli("hunt --algorithm planted-no-repair --agents 5-6 --papers-each 1 --jobs 1 --json").json[
        "counterexample"
    ]
    assert (len(found["instance"]["agents"]), len(found["instance"]["papers"])) == (5, 5)


def test_exhaust_covers_each_scope_of_a_range_once(cli):
    line = "exhaust --agents 2-4 --papers-each 1 --checkpoint run --jobs 1 --json"
    done = cli(line).json
    assert (done["verdict"], len(done["scopes"]), done["profiles"]) == ("holds", 10, 1 + 3 * 8 + 6 * 1296)
    assert (done["scope"], cli(line).json) == ("--agents 2-4 --papers-each 1 --reviews 1-3 --max-load 1-3", done)


@pytest.mark.parametrize(
    "line",
    [
        "hunt --agents 7-4",
        "hunt --agents 4-",
        "hunt --agents 2-3 --reviews 3",
        "hunt --papers-each 2 --max-load 1",
        "hunt --papers-each 0",
        "hunt --papers-each 1,1 --agents 3-4",
        "exhaust --papers-each 1",
        "exhaust --agents 2-20 --papers-each 1",
    ],
)
def test_a_scope_that_is_empty_or_endless_is_refused(cli, line):
    assert cli(line).refused("error")


FLAKY = """
import cobra, random
def f(instance):
    luck = random.random()
    if luck < 0.2:
        raise cobra.OutsideModelError("unlucky")
    return {} if luck < 0.4 else 1 / 0 if luck < 0.6 else cobra.assign(instance)
"""


def test_an_experiment_goes_on_past_failures_and_keeps_their_samples(cli, write, tmp_path):
    write("flaky.py", FLAKY)
    line = "experiment --generate 20 --sample 8 --runs 20 --no-whole --algorithms flaky.py:f,cobra --checkpoint run"
    ran = cli(line)
    assert (ran.status, "Give --store DIR" in ran.out, list(tmp_path.rglob("*.json"))) == (1, True, [])
    done = cli(f"{line} --store kept --json").json
    flaky, sound = done["algorithms"]
    assert (flaky["failed"] + flaky["declined"] + flaky["usw"]["runs"], sound["usw"]["runs"]) == (20, 20)
    assert min(flaky["failed"], flaky["declined"], flaky["usw"]["runs"]) > 0
    results = cli("replay kept --algorithm flaky.py:f --json").json["results"]
    assert (
        [result["status"] for result in results]
        == ["reproduces"] * flaky["failed"]
        == ["reproduces"] * len(done["failures"])
    )


def test_an_experiment_gives_a_plug_in_a_new_seed_for_each_sample():
    seeds = set()

    def seeded(instance, choose):
        seeds.add(choose("seed", range(2**32)))
        return cobra.assign(instance)

    verify.experiment(verify.load(generate=12), algorithms=seeded, sample=6, runs=3, whole=False)
    assert len(seeds) == 3


def test_declining_under_some_choices_is_counted():
    done = verify.exhaust(lambda instance, choose: choose("way", [cobra.assign, never])(instance), **THREE)
    assert (done.verdict, done.partly_declined, "where it was not declined" in repr(done)) == ("holds", 8, True)


def test_options_may_be_a_set_under_every_hook():
    def with_sets(instance, choose):
        return cobra.assign(instance, lambda label, options: choose(label, set(options)))

    assert verify.exhaust(with_sets, **THREE).verdict == "holds"


def test_a_limit_that_never_binds_is_shrunk_in_one_step():
    assert [smaller.max_load for smaller in lower_counts(replace(GAP, max_load=100_000))][-2:] == [4, 8]
