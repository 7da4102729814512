"""Checkpoints and clusters are tied to the code that made them, and a failed write loses no result."""

import json
import operator
import os
import pickle
import shutil
import subprocess
import sys

import psutil
import pytest

from benchmarks.edits import EDITS
from tests.samples import ROOT
from tests.support.test_processes import THREE, run
from verify.errors import UndecidedError
from verify.search import shards
from verify.support.checkpoints import Checkpoint
from verify.support.processes import unpacked

EXPERIMENT = "experiment --generate 12 --sample 6 --runs 2 --algorithms cobra --jobs 1"


@pytest.fixture
def checkout(tmp_path):
    """Copy the project to the test's folder, and return a function that plants a fault in the copy's cobra/."""
    EDITS["right-label"].checkout(tmp_path)

    def spoil():
        sources = {path.name: path.read_text() for path in tmp_path.glob("cobra/*.py")}
        for name, source in EDITS["wrong-no-repair"].applied(sources).items():
            (tmp_path / "cobra" / name).write_text(source)

    return spoil


def test_a_dask_relay_starts_an_interpreter_for_each_search_and_ends_it():
    task = pickle.dumps((operator.call, os.getpid))
    first, again, second = (unpacked(shards._relay(search, task)) for search in ("first", "first", "second"))
    shards._dismiss("second")
    assert os.getpid() != first == again != second
    assert not any(map(psutil.pid_exists, (first, second)))
    with pytest.raises(UndecidedError, match="has ended"):
        shards._relay("second", task)


@pytest.mark.slow
def test_a_dask_worker_with_several_threads_runs_the_code_as_it_now_is(tmp_path, checkout):
    script = """
from distributed import LocalCluster
if __name__ == "__main__":
    settings = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, threads_per_worker=3, host="127.0.0.1", **settings) as cluster:
        print(cluster.scheduler_address, flush=True)
        input()
"""
    (tmp_path / "cluster.py").write_text(script)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-B", "cluster.py"], cwd=tmp_path, **pipes) as cluster:
        address = cluster.stdout.readline().strip()
        line = f"exhaust --agents 4 --papers-each 1 --reviews 2 --max-load 2 --count --json --scheduler {address}"
        assert json.loads(run(tmp_path, line).stdout)["verdict"] == "holds"
        assert run(ROOT, f"{line} --store {tmp_path}").returncode == 2  # a client whose code is not the cluster's
        checkout()
        spread, local = (json.loads(run(tmp_path, words).stdout) for words in (line, line.partition("--sch")[0]))
        assert (spread["verdict"], spread["violating_profiles"]) == ("refuted", local["violating_profiles"])
        assert not [p for p in psutil.Process(cluster.pid).children(recursive=True) if "-P" in p.cmdline()]
        cluster.communicate("\n")


@pytest.mark.parametrize("line", [f"exhaust {THREE}", EXPERIMENT])
def test_a_checkpoint_is_tied_to_the_code_that_made_it(tmp_path, checkout, line):
    assert [run(tmp_path, f"{line} --checkpoint run").returncode for _ in range(2)] == [0, 0]
    kept = (tmp_path / "run").read_bytes()
    checkout()
    ran = run(tmp_path, f"{line} --checkpoint run")
    assert (ran.returncode, "its code" in ran.stderr, (tmp_path / "run").read_bytes()) == (2, True, kept)


def test_code_that_was_edited_after_its_import_makes_no_checkpoint(tmp_path, checkout):
    late = "from verify.cli.main import main; open('cobra/repair.py', 'a').write('# edited'); main()"
    arguments = f"exhaust {THREE} --checkpoint run".split()
    ran = subprocess.run([sys.executable, "-c", late, *arguments], cwd=tmp_path, capture_output=True, text=True)
    assert (ran.returncode, "edited after" in ran.stderr, (tmp_path / "run").exists()) == (2, True, False)


@pytest.mark.parametrize(("name", "line"), [("exhaust", f"exhaust {THREE}"), ("experiment", EXPERIMENT)])
def test_a_checkpoint_of_the_first_release_is_read_and_left_with_the_reason(cli, tmp_path, name, line):
    old = ROOT / "tests" / "released" / f"{name}.checkpoint"
    shutil.copy(old, tmp_path / "run")
    assert cli(f"{line} --checkpoint run").refused("its code", "left as it is")
    assert (tmp_path / "run").read_bytes() == old.read_bytes()


def test_a_checkpoint_that_cannot_grow_does_not_stop_the_search(tmp_path):
    journal = Checkpoint(tmp_path / "folder" / "run", {})
    shutil.rmtree(tmp_path / "folder")
    journal.add("shard", 1)
    assert "could not be written" in journal.notes[0]


def test_a_plug_in_that_is_edited_midway_gives_no_verdict(cli, write):
    write("mine.py", "import cobra\ndef f(i):\n    open(__file__, 'a').write('#')\n    return cobra.assign(i)\n")
    line = "exhaust --algorithm mine.py:f --agents 4 --papers-each 1 --reviews 1 --max-load 1 --jobs 1"
    assert cli(line).refused("edited midway")


def test_a_checkpoint_keeps_to_its_run_time_out(cli):
    assert cli(f"exhaust {THREE} --checkpoint run --run-timeout 50").status == 0
    assert cli(f"exhaust {THREE} --checkpoint run --run-timeout 60").refused("run time-out")
