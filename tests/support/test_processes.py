"""Worker processes: every start method gives the same results, and none outlives the harness."""

import json
import os
import pickle
import signal
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from tests.samples import GAP
from tests.search.test_exhaust import wait_for
from verify.support.processes import Child, ChildDiedError, local_workers, unpacked

THREE = "--agents 3 --papers-each 1 --reviews 1 --max-load 1"


def command(line, start=None):
    chosen = f"import multiprocessing; multiprocessing.set_start_method({start!r}); " if start else ""
    return [sys.executable, "-B", "-c", f"{chosen}from verify.cli.main import main; main()", *line.split()]


def run(folder, line, start=None):
    return subprocess.run(command(line, start), cwd=folder, capture_output=True, text=True)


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


SLOW = pytest.mark.slow
MANY = "exhaust --algorithm planted-no-repair --agents 4 --papers-each 1 --reviews 1 --max-load 1 --count"


@pytest.mark.parametrize("start", ["spawn", pytest.param("forkserver", marks=SLOW)])
@pytest.mark.parametrize(
    ("line", "key"),
    [
        pytest.param(MANY, None, id="built in", marks=SLOW),
        pytest.param(f"exhaust --algorithm cobra:assign {THREE}", None, id="plug-in", marks=SLOW),
        pytest.param(f"exhaust --algorithm mine.py:f {THREE}", None, id="crash"),
        pytest.param(
            "hunt --algorithm cobra:assign --instances 220 --agents 3-4 --papers-each 1",
            "coverage",
            id="hunt",
            marks=SLOW,
        ),
    ],
)
def test_every_start_method_gives_the_same_results(write, tmp_path, start, line, key):
    write(
        "mine.py", "import ctypes, cobra\nf = lambda i: ctypes.string_at(0) if len(i.agents) > 2 else cobra.assign(i)"
    )
    write("gap.json", GAP.to_dict())
    ours, theirs = (json.loads(run(tmp_path, f"{line} --jobs 2 --json", how).stdout) for how in (None, start))
    assert (ours[key] == theirs[key]) if key else ours == theirs


def ask(child, work, argument):
    child.send(pickle.dumps((work, argument)))
    return unpacked(child.receive())


@pytest.mark.parametrize("new_interpreter", [False, True])
def test_a_child_answers_passes_on_errors_and_reports_its_death(new_interpreter):
    with closing(Child(new_interpreter=new_interpreter)) as child:
        assert ask(child, abs, -2) == 2
        with pytest.raises(ValueError, match="invalid literal"):
            ask(child, int, "x")
        assert not child.has_ended()
        with pytest.raises(ChildDiedError):
            ask(child, os._exit, 7)
        assert (child.close(), child.has_ended()) == (7, True)
        with pytest.raises(ChildDiedError):
            ask(child, abs, -2)


def test_a_pool_keeps_the_order_of_its_tasks_after_an_abandoned_call():
    with local_workers(2) as workers:
        assert next(workers(str, range(100))) == "0"
        assert list(workers(abs, range(0, -30, -1))) == list(range(30))


def test_the_platforms_own_start_method_is_used(monkeypatch):
    from verify.support.processes import multiprocessing, start_context

    monkeypatch.setattr(multiprocessing, "get_start_method", lambda allow_none: None)
    monkeypatch.setattr(sys, "platform", "darwin")
    assert start_context().get_start_method() == "spawn"


def test_a_plug_in_stuck_in_compiled_code_dies_with_a_killed_harness(write, tmp_path):
    spin = "open('pid', 'w').write(str(os.getpid())) and sum(itertools.repeat(1))"
    write("mine.py", f"import itertools, os\nf = lambda instance: {spin}")
    pid = write("pid", "")
    process = subprocess.Popen(command("hunt --algorithm mine.py:f --jobs 1 --run-timeout 200"), cwd=tmp_path)
    wait_for(pid.read_text)
    os.kill(process.pid, signal.SIGKILL)
    process.wait()
    wait_for(lambda: is_gone(int(pid.read_text())))
