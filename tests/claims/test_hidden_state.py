"""Results that depend on more than the instance: on Python's hash seed, or on an earlier call."""

import json
import os
import subprocess
import sys

import pytest

import cobra
import verify
from tests.samples import GAP
from verify.claims.hidden_state import NOT_REPEATED

SCOPE = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
PLUGINS = """
import os
import cobra

def greedy(instance):
    # Each paper takes the first free agent in a set, so under some hash seeds the last paper is left with its author.
    free, chosen = set(instance.agents), {}
    for paper in instance.papers:
        chosen[paper.id] = [min(free, key=lambda agent: agent in paper.authors)]
        free -= set(chosen[paper.id])
    return chosen

def ring(instance):
    # This is always valid, but which way round the ring goes depends on the hash seed.
    order = list(set(instance.agents))
    return {paper.id: [order[order.index(paper.authors[0]) - 1]] for paper in instance.papers}

def any_ring(instance, choose):
    # The hash seed changes only the order of the options, and every option is tried.
    first = choose("first", list(set(instance.agents)))
    second = choose("second", list(set(instance.agents) - {first}))
    order = [first, second, *set(instance.agents) - {first, second}]
    return {paper.id: [order[order.index(paper.authors[0]) - 1]] for paper in instance.papers}

ANSWERS = {}

def cached(instance):
    key = instance.agents, instance.papers, instance.max_load
    return ANSWERS.setdefault(key, cobra.assign(instance))

def cached_in_four_slots(instance):
    # Once it is full, a new instance gets no answer.
    if len(ANSWERS) < 4:
        ANSWERS.setdefault(repr(instance), cobra.assign(instance))
    return ANSWERS.get(repr(instance), {})

def wrong_under_one_seed(instance):
    return {} if os.environ.get("PYTHONHASHSEED") == "5" else cobra.assign(instance)
"""


@pytest.fixture
def plugin(write):
    path = write("hidden.py", PLUGINS)
    return lambda name: f"{path}:{name}"


def command(hash_seed, folder, *arguments):
    start = [sys.executable, "-c", "from verify.cli.start import start; start()"]
    environment = os.environ | {"PYTHONHASHSEED": str(hash_seed)}
    ran = subprocess.run([*start, *arguments, "--json"], cwd=folder, env=environment, capture_output=True, text=True)
    return json.loads(ran.stdout)


def test_a_fault_under_some_hash_seeds_is_found_and_replayed_under_another(plugin, tmp_path):
    lucky = 2  # Under this seed the algorithm is valid on every profile of the scope.
    scope = [f"--{name.replace('_', '-')}={size}" for name, size in SCOPE.items()]
    done = command(lucky, tmp_path, "exhaust", "--algorithm", plugin("greedy"), "--claim=valid", "--jobs=1", *scope)
    found = done["counterexample"]
    assert (done["verdict"], done["examined"], found["format"], found["hash_seed"] != lucky) == ("refuted", 8, 3, True)
    (replayed,) = verify.replay(tmp_path / done["path"], algorithm=plugin("greedy")).results
    assert (replayed.status, f"PYTHONHASHSEED={found['hash_seed']}" in replayed.message) == ("reproduces", True)
    assert replayed.counterexample.to_dict() == found


def test_a_file_without_its_hash_seed_is_not_called_fixed(plugin):
    found = verify.exhaust(plugin("wrong_under_one_seed"), claim="valid", **SCOPE).counterexample
    assert (found.hash_seed, "PYTHONHASHSEED=5" in str(found)) == (5, True)
    older = verify.Counterexample.from_dict(found.to_dict() | {"hash_seed": None})
    assert older.to_dict()["format"] == 2
    assert verify.replay(older, algorithm=plugin("wrong_under_one_seed")).results[0].status == "reproduces"


def test_outcomes_that_differ_between_hash_seeds_never_hold(plugin):
    done = verify.exhaust(plugin("ring"), claim="valid", **SCOPE)
    assert (done.verdict, done.profiles, "depends on the hash seed" in done.reason) == ("undecided", 0, True)


def test_a_set_that_only_orders_the_options_is_harmless(plugin):
    done = verify.exhaust(plugin("any_ring"), claim="valid", **SCOPE)
    assert (done.verdict, "8 profiles gave the same outcomes under 8 other seeds" in done.assumptions[-1]) == (
        "holds",
        True,
    )


def test_a_function_in_memory_has_the_hash_seed_among_its_assumptions():
    done = verify.exhaust(lambda instance: cobra.assign(instance), **SCOPE)
    assert (done.verdict, "hash seed" in done.assumptions[-1], "not tested" in done.assumptions[-1]) == (
        "holds",
        True,
        True,
    )


def test_a_fault_that_needs_an_earlier_call_shows_that_call(plugin, tmp_path):
    done = verify.exhaust(plugin("cached"), **SCOPE, store=tmp_path / "found")
    found = done.counterexample
    (call,) = found.earlier
    assert (found.claim, found.hash_seed, call.assignment) == ("core", None, found.assignment)
    assert verify.check(found.instance, algorithm=plugin("cached")).verdict == "in-core"
    assert "The fault needs an earlier call" in str(done)
    (replayed,) = verify.replay(done.path, algorithm=plugin("cached")).results
    assert (replayed.status, replayed.counterexample.earlier) == ("reproduces", found.earlier)


def test_a_function_in_memory_is_repeated_as_it_was_before_the_search():
    answers = {}

    def cached(instance):
        return answers.setdefault((instance.agents, instance.papers, instance.max_load), cobra.assign(instance))

    assert len(verify.exhaust(cached, **SCOPE).counterexample.earlier) == 1


def test_a_fault_that_no_fresh_process_repeats_says_so(monkeypatch):
    monkeypatch.setattr(cobra, "assign", lambda instance, choose=None: {})
    found = verify.exhaust("cobra", claim="valid", method="naive", **SCOPE).counterexample
    assert (found.details[-1], found.hash_seed, found.earlier) == (NOT_REPEATED, None, ())
    monkeypatch.undo()
    assert verify.replay(found).results[0].status == "unchecked"


def test_a_fault_that_needs_several_earlier_calls_stores_the_fewest(plugin):
    done = verify.exhaust(plugin("cached_in_four_slots"), claim="valid", **SCOPE)
    assert len(done.counterexample.earlier) == 4
    assert not any("depends only on its arguments" in assumption for assumption in done.assumptions)
    assert (
        verify.replay(done.counterexample, algorithm=plugin("cached_in_four_slots")).results[0].status == "reproduces"
    )


def test_a_users_claim_has_the_hash_seed_among_its_assumptions():
    done = verify.exhaust(claim=lambda instance, assignment: True, **SCOPE)
    assert any("<lambda> does not depend on Python's hash seed" in assumption for assumption in done.assumptions)


def test_check_says_that_what_it_stored_needs_a_hash_seed(plugin, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONHASHSEED", "5")
    verdict = verify.check(GAP, algorithm=plugin("wrong_under_one_seed"), store=tmp_path)
    assert (json.loads(verdict.path.read_text())["hash_seed"], "hash seed" in verdict.notes[-1]) == (5, True)
