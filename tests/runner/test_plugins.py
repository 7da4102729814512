"""A user's algorithms and extensions: how they are loaded and called, and how their failures are reported."""

import json
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cobra
import verify
from cobra.algorithm import REPAIRED
from cobra.run import Procedure
from tests.samples import GAP, GAP_PRINTED, GENERAL, ranked
from tests.support.test_processes import THREE
from verify import strategies
from verify.checks.validity import faults
from verify.claims.targets import Target
from verify.runner.attempts import Plan

PLUGINS = """
import ctypes, itertools, os, random, sys
import cobra, verify

def sound(instance, choose):
    print("chatter")
    return cobra.assign(instance, choose)

def when_large(fault):
    return lambda instance: fault() if len(instance.agents) > 2 else cobra.assign(instance)

def spin():
    while True:
        try:
            sum(itertools.count())
        except BaseException:
            pass

raises = when_large(lambda: 1 / 0)
exits = when_large(lambda: sys.exit(0))
vanishes = when_large(lambda: os._exit(0))
segfaults = when_large(lambda: ctypes.string_at(0))
hangs = when_large(spin)
malformed = when_large(lambda: [1])
empty = when_large(dict)
unrepeatable = lambda instance: cobra.assign(instance, lambda label, options: random.SystemRandom().choice(options))
wrong_arguments = lambda: None
not_callable = 3

def best_reviewer(instance, agent, old, new):
    return any(instance.score(p, new[p][0]) > instance.score(p, old[p][0]) for p in new)

def worst_reviewer(instance, agent, old, new):
    return any(instance.score(p, new[p][-1]) > instance.score(p, old[p][-1]) for p in new)

def forgets_return(instance, agent, old, new):
    pass

def any_change(instance, agent, old, new):
    return any(set(new[p]) != set(old[p]) for p in new)

@verify.meets_axioms
def falsely_declared(instance, agent, old, new):
    return any_change(instance, agent, old, new)

def likes_company(instance, agent, old, new):
    return len(new) > 1
"""


@pytest.fixture(autouse=True)
def files(write):
    write("mine.py", PLUGINS)
    write("gap.json", GAP.to_dict())
    write("printed.json", GAP_PRINTED)


@pytest.mark.parametrize(
    ("name", "claim", "words"),
    [
        ("raises", "no-crash", "ZeroDivisionError"),
        pytest.param("exits", "no-crash", "SystemExit", marks=pytest.mark.slow),
        pytest.param("vanishes", "no-crash", "exit status 0", marks=pytest.mark.slow),
        ("segfaults", "no-crash", "SIGSEGV"),
        pytest.param("hangs", "no-hang", "still running", marks=pytest.mark.slow),
        pytest.param("malformed", "well-formed", "no assignment", marks=pytest.mark.slow),
        ("empty", "valid", "needs 1"),
        ("unrepeatable", "repeatable", "same choices"),
    ],
)
def test_a_failure_is_the_algorithms_fault_and_comes_with_a_small_instance(cli, name, claim, words):
    ran = cli(f"hunt --algorithm mine.py:{name} --run-timeout {1 if name == 'hangs' else 60} --jobs 1 --json")
    found = ran.json["counterexample"]
    assert (ran.status, found["claim"], words in found["details"][0]) == (1, claim, True)
    assert len(found["instance"]["agents"]) == 3 or name == "unrepeatable"


@pytest.mark.parametrize(
    ("name", "claim", "words"),
    [
        ("exits", "no-crash", "SystemExit"),
        ("vanishes", "no-crash", "exit status 0"),
        ("hangs", "no-hang", "still running"),
        ("malformed", "well-formed", "no assignment"),
    ],
)
def test_one_failed_run_in_the_sandbox_is_a_counterexample(tmp_path, name, claim, words):
    with Target(f"{tmp_path}/mine.py:{name}", run_timeout=0.3 if name == "hangs" else 60).open() as judge:
        found = judge.examine(GAP, Plan()).counterexample
    assert (found.claim, words in found.details[0]) == (claim, True)


def test_what_a_plug_in_prints_stays_out_of_the_result(cli):
    ran = cli("check gap.json --algorithm mine.py:sound --json")
    assert (ran.json["verdict"], "chatter" in ran.err) == ("in-core", True)


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--algorithm absent.py:f", "absent.py"),
        ("--algorithm absent.module:f", "No module"),
        ("--algorithm mine.py:absent", "absent"),
        ("--algorithm mine.py:not_callable", "not a function"),
        ("--algorithm mine.py:wrong_arguments", "(instance, choose)"),
        ("--algorithm broken.py:f", "SyntaxError"),
        ("--extension mine.py:sound", "(instance, agent, old, new)"),
        ("--extension mine.py:forgets_return", "returned None"),
        ("--extension mine.py:falsely_declared", "no position is better"),
    ],
)
def test_a_plug_in_that_cannot_be_used_is_refused(cli, write, option, words):
    write("broken.py", "def f(:")
    assert cli(f"hunt {option}").refused(words)


def test_replay_imports_only_what_the_user_names(cli, write, tmp_path):
    plugin = write("loud.py", "open('imported', 'w').close()\nf = lambda instance: {}")
    assert cli("check gap.json --algorithm loud.py:f --store kept").status == 1
    (tmp_path / "imported").unlink()
    plugin.write_text("open('imported', 'w').close()\nfrom cobra import assign as f")
    assert cli("replay kept --json").json["results"][0]["status"] == "not-rerun"
    assert not (tmp_path / "imported").exists()
    assert cli("replay kept --algorithm loud.py:f --json").json["results"][0]["status"] == "fixed"


def test_a_users_extension_decides_the_verdict(cli):
    line = "check gap.json --assignment printed.json --extension mine.py:best_reviewer"
    assert cli(f"{line} --json").json["coalition"] == list("bcd")
    assert cli(line.replace("best_reviewer", "worst_reviewer")).status == 0  # b's and c's worst is d either way
    assert cli(f"{line} --backend z3").refused("meets_axioms")


@pytest.mark.parametrize(
    ("extension", "broken"),
    [
        ("lexicographic", set()),
        *(pytest.param(name, set(), marks=pytest.mark.slow) for name in ("additive", "leximin", "necessary")),
        ("additive-total", {"consistency"}),  # to leave a paper of negative score behind is a gain
        ("possible", {"transitivity"}),
        ("mine.py:best_reviewer", {"order separability", "transitivity"}),
        ("mine.py:any_change", {"order separability", "transitivity", "ties are interchangeable"}),
        ("mine.py:likes_company", {"order separability", "consistency", "transitivity"}),
    ],
)
def test_the_axiom_check_gives_a_witness_for_each_failure(cli, extension, broken):
    ran = cli(f"axioms --extension {extension} --json")
    refuted = [axiom for axiom in ran.json["axioms"] if axiom["verdict"] == "refuted"]
    assert ({axiom["name"] for axiom in refuted}, ran.status) == (broken, bool(broken))
    assert all(axiom["instance"] and axiom["explanation"] for axiom in refuted)
    assert all(axiom["cases"] for axiom in ran.json["axioms"])


@strategies.QUICK
@given(st.data())
def test_drawn_assignments_are_valid(data):
    instance = data.draw(strategies.instances() | st.just(cobra.Instance.from_dict(GENERAL)))
    assert faults(instance, data.draw(strategies.assignments(instance))) == []


def test_assert_in_core_stores_only_the_final_example(tmp_path):
    @strategies.QUICK
    @given(strategies.instances(), strategies.choices())
    def claim(instance, choose):
        verify.assert_in_core("planted-no-repair", instance, choose=choose, store=tmp_path / "kept")

    with pytest.raises(AssertionError, match="Reproduce it with"):
        claim()
    (path,) = (tmp_path / "kept").iterdir()
    assert len(json.loads(path.read_text())["instance"]["agents"]) == 3


@pytest.mark.slow
def test_the_profiles_ignore_the_ci_variable():
    command = [sys.executable, "-c", "from verify.strategies import *; print(QUICK, DEEP)"]
    plain = {key: value for key, value in os.environ.items() if key != "CI"}
    outputs = {subprocess.check_output(command, env=env) for env in (plain, plain | {"CI": "true"})}
    assert len(outputs) == 1


def wrong_on_request(instance, choose):
    return {} if choose("mode", ["safe", "fast"]) == "fast" else cobra.assign(instance)


@pytest.mark.parametrize(
    "algorithm",
    [
        lambda instance, hook: wrong_on_request(instance, hook),
        lambda instance, tie_break=cobra.first_choice: wrong_on_request(instance, tie_break),
        lambda instance, choose=None, /: wrong_on_request(instance, choose),
        lambda instance, *, choose: wrong_on_request(instance, choose),
    ],
)
def test_every_way_of_asking_for_the_hook_gets_it(algorithm):
    with pytest.raises(AssertionError, match="needs"):
        verify.assert_in_core(algorithm, GAP, choose=lambda label, options: "fast", store=None)


def test_a_signature_that_hides_the_hook_is_refused():
    with pytest.raises(cobra.InputError, match=r"\*args"):
        verify.assert_in_core(lambda *arguments: wrong_on_request(*arguments), GAP)


def test_an_algorithm_that_catches_everything_cannot_turn_a_stop_into_a_verdict():
    def careful(instance, choose):
        try:
            return cobra.assign(instance, choose)
        except BaseException:
            return {}

    with Target(careful).open() as judge:
        finding = judge.examine(GAP, Plan(every=True, budget=5))
    assert (finding.counterexample, finding.complete) == (None, False)


@pytest.mark.parametrize("instances", [4, pytest.param(20, marks=pytest.mark.slow)])
def test_an_undeclared_extension_can_be_hunted_without_a_scope(cli, instances):
    assert cli(f"hunt --extension mine.py:best_reviewer --instances {instances}").status == 0


def test_one_slow_run_is_no_hang():
    pauses = [5]

    def suspended(instance):
        time.sleep(pauses.pop() if pauses else 0)
        return cobra.assign(instance)

    with Target(suspended, run_timeout=1).open() as judge:
        assert (judge.examine(GAP, Plan()).counterexample, pauses) == (None, [])


def test_running_out_of_memory_is_no_counterexample(cli, write):
    write("mine.py", "def f(instance):\n    raise MemoryError")
    ran = cli("hunt --algorithm mine.py:f --jobs 1")
    assert (ran.status, "out of memory" in ran.err) == (3, True)


def test_someone_elses_stages_are_not_merged():
    picked = []

    def pick(run, choose):
        picked[:] = [choose("coin", [0, 1])]
        return False

    def use(run, choose):
        assert picked == [0]
        return False

    with Target(Procedure((pick, *REPAIRED.stages, use))).open() as judge:
        assert judge.examine(ranked(1, 1, a1="b", b1="a"), Plan(every=True)).counterexample.claim == "no-crash"


def test_a_hook_sees_the_options_themselves_and_reaches_a_named_plug_in(write):
    plugin = write("mine.py", "import cobra\nf = lambda i, choose: choose('result', [cobra.assign(i), {}])")
    with pytest.raises(AssertionError, match="needs"):
        verify.assert_in_core(f"{plugin}:f", GAP, choose=lambda label, options: min(options, key=len), store=None)


@pytest.mark.parametrize("kind", [np.array, tuple, frozenset, lambda ids: dict.fromkeys(ids).keys()])
def test_reviewers_may_come_in_any_collection(kind):
    assert verify.check(GAP, {paper: kind(ids) for paper, ids in cobra.assign(GAP).items()}).verdict == "in-core"


def test_a_proof_says_that_an_algorithm_without_a_hook_has_one_outcome(cli):
    assert any("no choice hook" in line for line in cli(f"exhaust {THREE} --algorithm tpms --json").json["assumptions"])
