"""Storing counterexamples, and replaying them after the code has changed."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest

from tests.samples import GAP, GAP_PRINTED, ROOT
from tests.support.test_processes import THREE
from verify.claims import replaying
from verify.claims.replaying import replay
from verify.claims.store import load, save, stored
from verify.runner.attempts import Plan


@pytest.fixture
def gap():
    return next(found for found in map(load, stored([ROOT / "counterexamples"])) if found.instance == GAP)


def test_the_gap_replays_as_blocked(cli, gap, tmp_path):
    assert gap.assignment == GAP_PRINTED
    ran = cli("replay", save(gap, tmp_path))
    assert (ran.status, "blocked by b, c, d" in ran.out, "U = {d}, L = {b, c}" in ran.out) == (0, True, True)


@pytest.mark.parametrize("path", stored([ROOT / "counterexamples"]), ids=lambda path: path.stem)
def test_the_shipped_refutations_reproduce(path):
    """If a sound change ends one, run the command in its `found_by` again, and store what that finds instead."""
    assert replay(load(path)).as_expected


def test_a_counterexample_is_stored_whole_and_once(gap, tmp_path):
    path = save(gap, tmp_path)
    assert save(replace(gap, choices=(), found_by="another way"), tmp_path) == path
    assert (load(path), list(tmp_path.iterdir())) == (gap, [path])


@pytest.mark.parametrize(
    ("changes", "status", "exit_status"),
    [
        ({"known": False}, "reproduces", 1),
        ({"known": False, "algorithm": "cobra"}, "fixed", 0),
        ({"algorithm": "cobra"}, "fixed", 1),
        ({"coalition": ["b"]}, "false", 1),
        ({"deviation": {"b1": ["a", "d"]}, "coalition": ["b"]}, "false", 1),
        ({"extension": "mine.py:rule"}, "unchecked", 3),
    ],
)
def test_known_and_new_refutations_have_opposite_expectations(cli, gap, tmp_path, changes, status, exit_status):
    ran = cli("replay --json", save(replace(gap, **changes), tmp_path))
    assert (ran.json["results"][0]["status"], ran.status) == (status, exit_status)


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"format": 4}, "Upgrade"), ({"choices": [1]}, "choices[0]"), ({"deviation": None}, "deviation")],
)
def test_a_damaged_counterexample_is_refused(cli, write, gap, changes, words):
    assert cli("replay", write("bad.json", gap.to_dict() | changes)).refused("bad.json", words)


@pytest.mark.slow
def test_breaking_cobra_turns_the_claims_red_until_it_is_fixed(tmp_path):
    for folder in ("cobra", "verify"):
        shutil.copytree(ROOT / folder, tmp_path / folder)

    def claims(selection):
        command = [sys.executable, "-B", "-m", "pytest", "verify/", "-x", "-k", selection]
        return subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."}
        )

    source = tmp_path / "cobra" / "preferences.py"
    sound = source.read_text()
    source.write_text(sound.replace("else self.instance.view.order", "else -self.instance.view.order"))
    red = claims("test_sampled and possible")
    (path,) = (tmp_path / "counterexamples").iterdir()
    assert (red.returncode, "REFUTED" in red.stdout, json.loads(path.read_text())["known"]) == (
        1,
        True,
        False,
    )
    assert claims("test_stored").returncode == 1
    assert "stored earlier" in claims("test_hunted and small").stdout
    assert list((tmp_path / "counterexamples").iterdir()) == [path]
    source.write_text(sound)
    assert "stays fixed" in claims("test_stored").stdout


def test_replay_knows_a_plug_in_by_any_path_to_it(cli, write, tmp_path):
    write("mine.py", "def assign(instance):\n    return {}\n")
    assert cli(f"exhaust {THREE} --algorithm mine.py:assign").status == 1
    for name in ("mine.py", "other.py"):
        write(name, "from cobra import assign\n")
    for path, status in (("./mine.py", "fixed"), (tmp_path / "mine.py", "fixed"), ("other.py", "not-rerun")):
        assert cli(f"replay --json --algorithm {path}:assign").json["results"][0]["status"] == status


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


def test_an_unfinished_replay_is_not_called_fixed(monkeypatch):
    gap = next(found for found in map(load, stored([ROOT / "counterexamples"])) if found.instance == GAP)
    monkeypatch.setattr(replaying, "OTHER_CHOICES", (Plan(every=True, budget=5),))
    assert replaying.replay(replace(gap, algorithm="cobra", known=False)).status == "passes"
