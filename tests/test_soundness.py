"""Ways to a false pass or a false alarm that were once open. test_plugins.py and test_exhaust.py have the rest."""

import os
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

import cobra
import verify
from cobra.algorithm import REPAIRED
from cobra.run import Procedure
from tests.samples import GAP, ROOT, ranked
from tests.test_exhaust import wait_for
from tests.test_results_kept import THREE, command, is_gone
from verify.claims import replay
from verify.claims.store import load, stored
from verify.claims.targets import Target
from verify.running.attempts import Plan


def test_a_plug_in_that_is_edited_midway_gives_no_verdict(cli, write):
    write("mine.py", "import cobra\ndef f(i):\n    open(__file__, 'a').write('#')\n    return cobra.assign(i)\n")
    line = "exhaust --algorithm mine.py:f --agents 4 --papers-each 1 --reviews 1 --max-load 1 --jobs 1"
    assert cli(line).refused("edited midway")


def test_a_checkpoint_keeps_to_its_run_time_out(cli):
    assert cli(f"exhaust {THREE} --checkpoint run --run-timeout 50").status == 0
    assert cli(f"exhaust {THREE} --checkpoint run --run-timeout 60").refused("run time-out")


def test_an_unfinished_replay_is_not_called_fixed(monkeypatch):
    gap = next(found for found in map(load, stored([ROOT / "counterexamples"])) if found.instance == GAP)
    monkeypatch.setattr(replay, "OTHER_CHOICES", (Plan(every=True, budget=5),))
    assert replay.replay(replace(gap, algorithm="cobra", known=False)).status == "passes"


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


def test_a_plug_in_stuck_in_compiled_code_dies_with_a_killed_harness(write, tmp_path):
    spin = "open('pid', 'w').write(str(os.getpid())) and sum(itertools.repeat(1))"
    write("mine.py", f"import itertools, os\nf = lambda instance: {spin}")
    pid = write("pid", "")
    process = subprocess.Popen(command("hunt --algorithm mine.py:f --jobs 1 --run-timeout 200"), cwd=tmp_path)
    wait_for(pid.read_text)
    os.kill(process.pid, signal.SIGKILL)
    process.wait()
    wait_for(lambda: is_gone(int(pid.read_text())))
