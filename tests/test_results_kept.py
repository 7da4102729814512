"""No result is stale, and none is lost: workers, checkpoints, stores and Ctrl-C."""

import json
import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from benchmarks.edits import EDITS
from tests.samples import GAP, GAP_PRINTED, ROOT
from tests.test_exhaust import wait_for
from verify.claims import shrink
from verify.files.journal import Journal

THREE = "--agents 3 --papers-each 1 --reviews 1 --max-load 1"
EXPERIMENT = "experiment --generate 12 --sample 6 --runs 2 --algorithms cobra --jobs 1"


def command(line, start=None):
    chosen = f"import multiprocessing; multiprocessing.set_start_method({start!r}); " if start else ""
    return [sys.executable, "-B", "-c", f"{chosen}from verify.cli.main import main; main()", *line.split()]


def run(folder, line, start=None):
    return subprocess.run(command(line, start), cwd=folder, capture_output=True, text=True)


@pytest.fixture
def checkout(tmp_path):
    """A copy of the project, and a function that breaks its cobra/."""
    EDITS["right-label"].checkout(tmp_path)

    def spoil():
        sources = {path.name: path.read_text() for path in tmp_path.glob("cobra/*.py")}
        for name, source in EDITS["wrong-no-repair"].applied(sources).items():
            (tmp_path / "cobra" / name).write_text(source)

    return spoil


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
    journal = Journal(tmp_path / "folder" / "run", {})
    shutil.rmtree(tmp_path / "folder")
    journal.add("shard", 1)
    assert "could not be written" in journal.notes[0]


@pytest.mark.parametrize(
    "line",
    [
        "hunt --algorithm planted-no-repair --jobs 1",
        f"exhaust --algorithm planted-no-repair {THREE}",
        "check gap.json --assignment printed.json",
    ],
)
def test_a_finding_that_cannot_be_stored_is_printed(cli, write, line):
    write("gap.json", GAP.to_dict()), write("printed.json", GAP_PRINTED), write("file", "")
    ran = cli(f"{line} --store file/store --json")
    assert (ran.status, ran.json.get("path"), "could not be stored" in ran.err) == (1, None, True)
    assert ran.json.get("counterexample") or ran.json["coalition"]


def test_ctrl_c_while_shrinking_keeps_the_finding(cli, monkeypatch, tmp_path):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(shrink.Shrinker, "_tidy", interrupt)
    ran = cli("hunt --algorithm planted-no-repair --jobs 1 --json")
    assert (ran.status, ran.json["minimal"], (tmp_path / ran.json["path"]).exists()) == (130, False, True)


PARENT = """
import os, subprocess, time

def f(instance):
    pids = [subprocess.Popen(["sleep", "300"], start_new_session=own).pid for own in (False, True)]
    orphan = subprocess.run("sleep 300 >/dev/null & echo $!", shell=True, stdout=subprocess.PIPE, text=True)
    with open("pids", "a") as file:
        print(os.getpid(), *pids, orphan.stdout, file=file, end="")
    time.sleep(300)
"""


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize(("jobs", "start"), [(1, None), (2, None), (2, "spawn")])
def test_ctrl_c_leaves_none_of_a_plug_ins_children(write, tmp_path, jobs, start):
    write("mine.py", PARENT)
    pids = write("pids", "")
    line = f"hunt --algorithm mine.py:f --jobs {jobs} --run-timeout 200 --seconds 200"
    process = subprocess.Popen(command(line, start), cwd=tmp_path, start_new_session=True)
    wait_for(lambda: len(pids.read_text().split()) == 4 * jobs)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does
    assert process.wait() == 130
    wait_for(lambda: all(is_gone(int(pid)) for pid in pids.read_text().split()))


@pytest.mark.parametrize("start", ["spawn", "forkserver"])
def test_every_start_method_gives_the_same_results(write, tmp_path, start):
    write(
        "mine.py", "import ctypes, cobra\nf = lambda i: ctypes.string_at(0) if len(i.agents) > 2 else cobra.assign(i)"
    )
    write("gap.json", GAP.to_dict())
    for line, key in (
        ("exhaust --algorithm planted-no-repair --agents 4 --papers-each 1 --reviews 1 --max-load 1 --count", None),
        (f"exhaust --algorithm cobra:assign {THREE}", None),
        (f"exhaust --algorithm mine.py:f {THREE}", None),
        ("hunt --algorithm cobra:assign --instances 220 --agents 3-4 --papers-each 1", "coverage"),
    ):
        ours, theirs = (json.loads(run(tmp_path, f"{line} --jobs 2 --json", how).stdout) for how in (None, start))
        assert (ours[key] == theirs[key]) if key else ours == theirs


def test_the_platforms_own_start_method_is_used(monkeypatch):
    from verify.runtime.processes import multiprocessing, start_context

    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: None)
    monkeypatch.setattr(sys, "platform", "darwin")
    assert start_context().get_start_method() == "spawn"
