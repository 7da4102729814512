"""The reduced searches against naive enumeration, and long runs against interruption."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from functools import cache
from itertools import permutations, product

import pytest

import cobra
import verify
from cobra.algorithm import REPAIRED
from cobra.run import Procedure
from cobra.view import View
from tests import literal
from tests.cobra.test_cobra import literal_form, shipped_outcomes
from verify.algorithms.registry import BUILT_IN
from verify.claims.replaying import replay
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.runner.attempts import Plan
from verify.search.exhaust import exhaust
from verify.search.profiles import Profiles

METHODS = ("naive", "symmetry", "on-demand")
FIVE = "exhaust --agents 5 --papers-each 1 --reviews 2 --max-load 3"


@pytest.mark.parametrize(("papers_each", "kinds"), [(1, 60), (2, 8211), ((2, 1, 1, 0), 387)])
def test_the_representatives_stand_for_every_profile(papers_each, kinds):
    scope = Scope.of(4, papers_each, 1, 2)
    profiles = Profiles(scope, reduced=True)
    weights = [weight for low in range(0, profiles.size, 997) for _, weight in profiles.between(low, low + 997)]
    assert (len(weights), sum(weights)) == (kinds, scope.profiles)


@pytest.mark.parametrize(
    ("algorithm", "scope"),
    [pytest.param("cobra", Scope.of(4, 1, 2, 2), marks=pytest.mark.slow)]
    + [(algorithm, Scope.of(3, 2, 1, 2)) for algorithm in ("cobra", "cobra-printed")],
    ids=str,
)
def test_each_method_matches_the_literal_transcription(algorithm, scope):
    rankings = [list(permutations(set(range(scope.agents)) - {author})) for author in scope.authors]
    violating = 0
    for instance in map(scope.instance, product(*rankings)):
        form = literal_form(instance)
        outcomes = literal.outcomes(*form, algorithm == "cobra")
        assert shipped_outcomes(algorithm, instance) == outcomes
        violating += any(literal.blocked(*form, outcome) for outcome in outcomes)
    for method in METHODS[1:]:
        done = exhaust(Target(algorithm), scope, count=True, method=method)
        assert (done.profiles, done.violating_profiles) == (scope.profiles, violating)


def meddle(run, choose):
    """After a repair, two papers may trade a reviewer: still valid, but often blocked."""
    reviews = [(paper, agent) for paper, agents in enumerate(run.reviewers) for agent in agents]
    trades = [(p, a, q, b) for p, a in reviews for q, b in reviews if run.may_join(b, p) and run.may_join(a, q)]
    for p, a, q, b in [choose("trade", trades)] if trades and run.unfinished else ():
        run.remove(a, p), run.remove(b, q), run.add(b, p), run.add(a, q)
    return False


meddle.__module__ = "verify"  # it keeps no state of its own, so its runs may be merged
MEDDLING = replace(BUILT_IN["cobra"], name="meddling", function=Procedure((*REPAIRED.stages, meddle)))


@pytest.mark.parametrize(
    ("target", "scope"),
    [
        (Target("planted-no-repair"), Scope.of(4, (1, 0, 1, 1), 1, 1)),
        pytest.param(Target(MEDDLING), Scope.of(4, 1, 2, 2), marks=pytest.mark.slow),
        (Target(MEDDLING, "additive"), Scope.of(3, 2, 1, 2)),
        (Target("cobra", claim="lemma-2-equality"), Scope.of(3, 2, 1, 3)),
    ],
    ids=lambda value: value.brief() if isinstance(value, Scope) else value.names()["algorithm"],
)
def test_the_methods_agree_on_counts_that_are_not_zero(target, scope):
    results = [exhaust(target, scope, count=True, method=method) for method in METHODS]
    assert [(done.method, done.notes) for done in results] == [(method, ()) for method in METHODS]
    assert len({(done.verdict, done.profiles, done.violating_profiles) for done in results}) == 1
    assert 0 < results[0].violating_profiles < scope.profiles
    assert replay(results[-1].counterexample).status == ("not-rerun" if target.algorithm is MEDDLING else "reproduces")


@pytest.mark.slow
def test_the_count_at_four_agents_with_two_papers_each(cli):
    ran = cli("exhaust --algorithm cobra-printed --agents 4 --papers-each 2 --reviews 2 --max-load 4 --count --json")
    assert (ran.status, ran.json["profiles"], ran.json["violating_profiles"]) == (1, 1_679_616, 101_328)
    assert cli("replay", ran.json["path"]).status == 0


def fails_for_d(instance, choose):
    """Wrong only on profiles that symmetry reduction would skip."""
    return {} if instance.ranking("a1")[0] == "d" else cobra.assign(instance, choose)


@pytest.mark.parametrize("thorough", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_symmetry_is_used_only_when_declared_and_a_false_declaration_is_noticed(thorough):
    scope = Scope.of(4, 1, 1, 1)
    done = exhaust(Target(fails_for_d), scope, diagnosing=thorough)
    assert (done.method, done.verdict, done.notes) == ("naive", "refuted", ())
    built_in = replace(BUILT_IN["cobra"], function=fails_for_d, on_demand=False)
    for marked in (built_in, verify.symmetric(lambda instance, choose: fails_for_d(instance, choose))):
        count = thorough and marked is built_in
        done = exhaust(Target(marked), scope, count=count, diagnosing=thorough)
        assert done.verdict == "refuted"
        assert done.violating_profiles == (scope.profiles // 3 if count else None)
        assert "renaming changes its outcomes" in done.notes[0]
        with pytest.raises(cobra.InputError, match="renaming changes its outcomes"):
            exhaust(Target(marked), scope, method="symmetry")
    honest = exhaust(Target(verify.symmetric(lambda instance, choose: cobra.assign(instance, choose))), scope)
    assert (honest.verdict, honest.examined, "declared" in " ".join(honest.assumptions)) == ("holds", 60, True)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("options", ["", "--claim valid", "--extension additive"])
def test_it_always_says_which_scores_it_used(cli, method, options):
    ran = cli(f"exhaust --agents 3 --papers-each 1 --reviews 1 --max-load 1 --method {method} {options}")
    assert "Scores are Borda counts" in " ".join(ran.out.split())


def test_a_fault_in_looking_up_the_best_reviewer_is_not_hidden_by_the_oracle(monkeypatch):
    monkeypatch.setattr(View, "order", lambda self, paper: self._matrix[paper] * (-1) ** looking_up())
    done = exhaust(Target(), Scope.of(3, 1, 1, 1))
    assert (done.verdict, "best free reviewer" in done.notes[0]) == ("refuted", True)


def looking_up():
    return sys._getframe(2).f_code.co_name == "_best_of_all"


def test_runs_that_reach_the_same_state_are_merged():
    def dithering(instance, choose):
        total = 0
        for step in range(20):
            total += choose("coin", [0, 1])
            verify.merge_point(choose, (step, total))
        return {} if total == 19 else cobra.assign(instance)

    with Target(dithering).open() as judge:
        finding = judge.examine(Scope.of(2, 1, 1, 1).instance([[1], [0]]), Plan(every=True, budget=1000))
    assert (finding.complete, finding.runs, sum(at for _, at in finding.counterexample.choices)) == (True, 21, 19)


@pytest.mark.parametrize("options", ["--agents 12", "--agents 900", "--agents 6 --algorithm tpms"])
def test_a_hopeless_scope_is_refused_with_its_size(cli, options):
    assert cli(f"exhaust --papers-each 1 --reviews 3 --max-load 3 {options}").refused("hopeless", "e+")


@pytest.mark.parametrize("options", ["--jobs 1", "--jobs 2 --method symmetry"])
def test_an_unfinished_run_is_undecided(cli, options):
    ran = cli(f"exhaust --agents 5 --papers-each 1 --reviews 3 --max-load 4 {options} --time-limit 0.05 --json")
    assert (ran.status, ran.json["verdict"], ran.json["violating_profiles"]) == (3, "undecided", None)
    assert "covered" in ran.json["reason"]


def wait_for(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("it never happened")


@cache
def undisturbed():
    return exhaust(Target(), Scope.of(5, 1, 2, 3)).examined


def started(tmp_path, *options):
    """A run that has finished a few shards."""
    command = [sys.executable, "-c", "from verify.cli.main import main; main()", *FIVE.split(), "--json", *options]
    process = subprocess.Popen([*command, "--checkpoint", "run"], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
    wait_for(lambda: (tmp_path / "run").exists() and (tmp_path / "run").read_bytes().count(b"\n") > 3)
    return process


@pytest.mark.parametrize(
    ("stop", "status"), [pytest.param(signal.SIGINT, 130, marks=pytest.mark.slow), (signal.SIGKILL, -9)]
)
def test_a_checkpoint_survives(cli, tmp_path, stop, status):
    process = started(tmp_path)
    process.send_signal(stop)
    assert ("holds" in process.communicate()[0], process.returncode) == (False, status)
    before = (tmp_path / "run").read_bytes()
    (tmp_path / "run").write_bytes(before + b'0badc0de ["torn')
    ran = cli(f"{FIVE} --checkpoint run --json")
    assert (ran.json["verdict"], ran.json["examined"]) == ("holds", undisturbed())
    lines = (tmp_path / "run").read_bytes().splitlines()
    assert (len(lines), lines[:3]) == (len(set(lines)), before.splitlines()[:3])


def test_a_checkpoint_of_another_run_is_refused(cli, write, tmp_path):
    (tmp_path / "parts").mkdir()
    write("parts/rule.py", "from cobra import assign")
    write("mine.py", "def f(instance):\n    from parts import rule\n    return rule.assign(instance)")
    line = "exhaust --algorithm mine.py:f --agents 3 --papers-each 1 --reviews 1 --checkpoint run --max-load"
    assert [cli(line, 1).status, cli(line, 1).status] == [0, 0]
    assert cli(line, 2).refused("its scope")
    assert cli(line.replace("run", "mine.py"), 1).refused("not a checkpoint")
    kept = (tmp_path / "run").read_bytes()
    write("run", kept.replace(b'"profiles":8', b'"profiles":9'))
    assert cli(line, 1).refused("line 2: damaged")
    write("run", kept)
    write("parts/rule.py", "assign = lambda instance: {}")
    assert cli(line, 1).refused("its code")


@pytest.mark.slow
def test_dask_gives_the_same_result_when_a_worker_is_lost(tmp_path):
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with (
        LocalCluster(**settings, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):
        victim = next(iter(client.run(os.getpid).values()))
        process = started(tmp_path, "--scheduler", cluster.scheduler_address)
        os.kill(victim, signal.SIGKILL)
        assert process.poll() is None
        output = process.communicate()[0]
    assert (process.returncode, f'"examined": {undisturbed()},' in output) == (0, True)
