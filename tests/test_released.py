"""What release d38ee14 promised. tests/released/ was written by that release, and must never be regenerated."""

import builtins
import dataclasses
import inspect
import json
import shutil
import subprocess
import sys
from importlib import import_module

import numpy as np
import pytest
import typer

import cobra
import verify
from tests.samples import GAP, GAP_PRINTED, ROOT
from verify.cli.main import app

RELEASED = ROOT / "tests" / "released"
SURFACE = json.loads((RELEASED / "surface.json").read_text())


@pytest.mark.parametrize("name", SURFACE["names"])
def test_each_name_takes_what_it_took(name):
    module, _, attribute = name.rpartition(".")
    assert attribute in import_module(module).__all__
    now, then = getattr(import_module(module), attribute), SURFACE["names"][name]
    if "parameters" in then:
        parameters = inspect.signature(now).parameters
        for at, (parameter, kind, has_default) in enumerate(then["parameters"]):
            assert parameters[parameter].kind.name in (kind, "POSITIONAL_OR_KEYWORD")
            assert kind == "KEYWORD_ONLY" or list(parameters)[at] == parameter
            assert not has_default or parameters[parameter].default is not inspect.Parameter.empty
        needed = {p.name for p in parameters.values() if p.default is p.empty}
        assert needed <= {parameter for parameter, *_ in then["parameters"]}
    if "members" in then:
        assert set(then["members"]) <= {*dir(now), *(field.name for field in dataclasses.fields(now))}
    for base in then.get("bases", ()):
        assert issubclass(now, getattr(cobra, base, None) or getattr(builtins, base))


@pytest.mark.parametrize("command", SURFACE["flags"])
def test_each_flag_is_still_there(command):
    parameters = typer.main.get_command(app).commands[command].params
    assert set(SURFACE["flags"][command]) <= {flag for p in parameters for flag in p.opts + p.secondary_opts}


def keys(value, path=""):
    if isinstance(value, list):
        return {key for item in value for key in keys(item, f"{path}[]")}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in keys(item, f"{path}.{name}") | {f"{path}.{name}"}}


@pytest.mark.parametrize("line", SURFACE["runs"])
def test_each_command_keeps_its_exit_status_and_json_keys(cli, tmp_path, line):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(RELEASED / "counterexamples", tmp_path / "checked")
    shutil.copy(RELEASED / "empty.json", tmp_path)
    ran, then = cli(f"{line} --json"), SURFACE["runs"][line]
    assert ran.status == then["status"]
    assert set(then["keys"]) <= (keys(ran.json) if ran.out else set())


def test_a_program_of_that_time_gets_the_same_answers():
    papers = tuple(cobra.Paper(f"p{at}", (agent,), 1) for at, agent in enumerate("abc"))
    instance = cobra.Instance(tuple("abc"), papers, np.array([[0, 2, 1], [2, 0, 1], [1, 2, 0.0]]), 1, 1, {"c": 1})
    assert verify.check(instance, cobra.assign(instance)).verdict == "in-core"
    assert dataclasses.replace(instance, max_load=2).load("a") == 2
    verdict = verify.check(GAP, GAP_PRINTED, extension=None, backend="z3", time_limit=None)
    assert (verdict.verdict, verdict.coalition, type(verdict.deviation)) == ("blocked", ["b", "c", "d"], dict)
    assert verify.check(GAP, {"nobody's": ["a"]}).verdict == "invalid"
    assert [axiom.verdict for axiom in verify.check_axioms("additive")] == ["holds"] * 4
    authorless = dataclasses.replace(instance, papers=tuple(cobra.Paper(paper.id, (), 1) for paper in papers))
    assert verify.check(authorless, cobra.assign(instance)).verdict == "in-core"


@pytest.mark.parametrize("path", sorted(RELEASED.glob("counterexamples/*")), ids=lambda path: path.stem)
def test_its_counterexamples_open_whole(path):
    (result,) = verify.replay(path).results
    stored = json.loads(path.read_text())
    assert (result.status, stored["format"], result.counterexample.version) == ("reproduces", 1, None)
    now = result.counterexample.to_dict()
    assert {key: now[key] for key in stored} == stored | {"format": 2}


def test_its_instances_open_whole():
    assert verify.load(RELEASED / "instance.json").to_dict() == json.loads((RELEASED / "instance.json").read_text())


def test_the_documented_selection_of_claims_still_selects_them():
    command = [sys.executable, "-m", "pytest", "--pyargs", "verify", "-k", "sampled or stored", "--collect-only", "-q"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert {line.partition("::")[0].rpartition("/")[2] for line in listed.splitlines() if "::" in line} == {
        "test_sampled.py",
        "test_stored.py",
    }
