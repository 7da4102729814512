"""The link from the rules to the code: each planted fault breaches them, and harmless changes do not."""

import random
from dataclasses import replace

import pytest

import cobra
import verify
from cobra.algorithm import REPAIRED
from cobra.pra_ttc import trade
from cobra.run import Procedure
from tests.samples import DATA, GAP, needs_data
from verify.algorithms.registry import BUILT_IN, PLANTED
from verify.claims.conformance import conforming, with_broken_rule
from verify.claims.judge import upside_down
from verify.claims.store import SHIPPED, load
from verify.claims.targets import Target
from verify.proof.rules import ALGORITHMS
from verify.search.generators import Space
from verify.search.hunt import hunt


def quick(algorithm="cobra", instances=3000, claim="conformance"):
    return hunt(Target(algorithm, claim=claim), Space(shapes=("varied", "slack")), instances=instances, shrinking=False)


@pytest.mark.parametrize("algorithm", ["cobra-printed", *PLANTED])
def test_each_planted_fault_is_a_breach(algorithm):
    found = quick(algorithm).counterexample
    # With the papers of s frozen, each step is legal and the run gets stuck.
    assert found.claim == ("no-crash" if algorithm == "planted-s-frozen" else "conformance")
    assert (found.coalition, verify.replay(found).results[0].status) == (None, "reproduces")


@pytest.mark.parametrize("instances", [100, pytest.param(500, marks=pytest.mark.slow)])
def test_the_printed_algorithm_follows_its_own_rules(instances):
    hunted = quick(conforming(BUILT_IN["cobra-printed"], dict(ALGORITHMS)["cobra-printed"]), instances, "valid")
    assert (hunted.verdict, hunted.coverage.instances) == ("not-refuted", instances)


def test_a_breach_names_its_step_and_rule_and_is_shrunk_and_stored(cli):
    ran = cli("hunt --algorithm planted-head-start --claim conformance --jobs 1 --json")
    (detail,) = ran.json["counterexample"]["details"]
    assert (ran.status, len(ran.json["counterexample"]["instance"]["agents"])) == (1, 3)
    assert (detail[:8], "the trade rule 'an unfinished giver receives'" in detail) == ("Step 1 (", True)
    assert "leave with" not in cli("replay", ran.json["path"]).out


def test_it_must_return_what_its_steps_made(monkeypatch):
    assign = cobra.assign

    def swapping(instance, choose=cobra.first_choice):
        assign(instance, choose)
        return assign(upside_down(instance))

    monkeypatch.setattr(cobra, "assign", swapping)
    for done in (quick(), verify.exhaust(claim="conformance", agents=3, papers_each=2, reviews=1, max_load=2)):
        assert "another assignment than its steps made" in done.counterexample.details[0]


def test_a_run_that_cannot_be_watched_is_undecided(monkeypatch):
    assign = cobra.assign
    monkeypatch.setattr(cobra, "assign", lambda instance, choose=None: assign(instance))
    assert verify.conform(GAP).verdict == "undecided"
    assert verify.exhaust(claim="conformance", agents=3, papers_each=1, reviews=1, max_load=1).verdict == "undecided"


@pytest.mark.parametrize("rounds", [2, 3, 1000])
def test_several_rounds_in_one_step_are_no_breach(monkeypatch, rounds):
    def batch(run, choose):
        return all(trade(run, choose) for _ in range(rounds))

    monkeypatch.setattr("cobra.algorithm.REPAIRED", Procedure((batch, *REPAIRED.stages[1:])))
    rng = random.Random(0)
    instances = [Space(shapes=("varied",)).draw(rng).instance for _ in range(400)]
    verdicts = [verify.conform(instance, seed=1).verdict for instance in instances]
    assert ("breach" in verdicts, verdicts.count("conforms") > 250) == (False, True)


def test_a_run_that_goes_otherwise_when_nobody_watches_is_a_breach(monkeypatch):
    assign = cobra.assign
    monkeypatch.setattr(cobra, "assign", lambda i, choose=None: assign(i, choose or cobra.random_choices(1)))
    assert "steps are not observed" in quick().counterexample.details[0]


def test_the_rules_do_not_read_scores_as_the_algorithm_does(monkeypatch):
    monkeypatch.setattr("cobra.view.View.order", lambda self, paper: -self._matrix[paper])
    assert "no free reviewer is better" in verify.conform(GAP).reason


def test_exhaust_merges_the_runs_that_it_follows():
    done = verify.exhaust(claim="conformance", papers_each=[2, 1, 1], reviews=1, max_load=2)
    assert (done.verdict, done.method, done.notes) == ("holds", "symmetry", ())


def test_one_conference(cli, write):
    write("gap.json", GAP.to_dict())
    assert cli("conform gap.json --json").json == verify.conform(GAP).to_dict()
    breached = cli("conform gap.json --algorithm planted-no-repair --store kept --json")
    assert (breached.status, breached.json["verdict"], cli("replay kept").status) == (1, "breach", 0)
    assert cli("conform gap.json --algorithm tpms").refused("does not show")
    assert cli("hunt --claim conformance --allow conflicts").refused("CoBRA needs")


@pytest.mark.slow
@needs_data
def test_the_iclr_run_conforms():
    iclr = verify.load(DATA / "iclr2018" / "iclr2018.npz", reviews=3, max_load=3, single_author=True)
    assert (len(iclr.papers), verify.conform(iclr).verdict) == (909, "conforms")


@pytest.mark.parametrize("search", [verify.hunt, verify.exhaust])
def test_a_counterexample_against_cobra_names_the_first_broken_rule(search):
    found = search("planted-no-repair", agents=3, papers_each=1, reviews=1, max_load=1).counterexample
    assert found.details[-1].startswith("The first broken rule of the proof: The end of the run breaks")


def test_each_stored_counterexample_to_the_printed_algorithm_names_the_rule_that_it_lacks():
    paths = sorted(SHIPPED.rglob("cobra-printed-core-*.json"))
    assert len(paths) == 5
    for found in map(load, paths):
        assert with_broken_rule(replace(found, details=())).details == found.details[-1:]
        assert "breaks the repair rule 's " in found.details[-1]
