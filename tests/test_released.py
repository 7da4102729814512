"""What earlier releases promised. Each release wrote its own part of tests/released/, which is never regenerated.

These tests use only the public surface, so that they pass unchanged however the packages are arranged inside. They
allow additions: a new keyword, attribute, flag or JSON key fails none of them.
"""

import builtins
import dataclasses
import inspect
import json
import runpy
import shutil
import subprocess
import sys
import tomllib
from decimal import Decimal
from importlib import import_module, resources

import jsonschema
import numpy as np
import pytest

import cobra
import verify
from tests.released import observe
from tests.samples import GAP, GAP_PRINTED, ROOT

# The first release, d38ee14, has its files in tests/released/ itself. Each later one has a folder there.
FIRST = ROOT / "tests" / "released"
RELEASES = {"d38ee14": FIRST} | {path.parent.name: path.parent for path in sorted(FIRST.glob("*/surface.json"))}


def read_surface(folder):
    """Return a release's record. The first release listed flags and keys by name alone, so None fills in the rest."""
    surface = json.loads((folder / "surface.json").read_text())
    if folder == FIRST:
        surface["flags"] = {command: dict.fromkeys(flags) for command, flags in surface["flags"].items()}
        for run in surface["runs"].values():
            run.update(keys=dict.fromkeys(run["keys"]), outcomes=[])
    return surface


SURFACES = {release: read_surface(folder) for release, folder in RELEASES.items()}


def entries(section):
    """Return each entry of a section of the records, with its release."""
    return [(release, entry) for release, surface in SURFACES.items() for entry in surface.get(section, ())]


def releases_with(section):
    return [release for release, surface in SURFACES.items() if section in surface]


def stored_files(*patterns):
    """Return the name of each stored file that matches a pattern, with its release."""
    return [
        (release, path.relative_to(folder).as_posix())
        for release, folder in RELEASES.items()
        for pattern in patterns
        for path in sorted(folder.glob(pattern))
    ]


@pytest.fixture
def inputs(release, tmp_path, monkeypatch):
    """Work in a folder that holds the files on which the release's commands ran."""
    monkeypatch.chdir(tmp_path)
    if RELEASES[release] == FIRST:
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
        shutil.copytree(FIRST / "counterexamples", tmp_path / "checked")
        shutil.copy(FIRST / "empty.json", tmp_path)
    else:
        observe.lay_out(RELEASES[release], tmp_path)


def assert_takes(function, then):
    """Assert that every call that fitted the recorded parameters still fits, and has the same defaults."""
    now = inspect.signature(function).parameters
    for position, (name, kind, has_default, *default) in enumerate(then):
        where = f"the parameter {name} of {function.__qualname__}"
        assert name in now, f"{where} is gone"
        assert now[name].kind.name in (kind, "POSITIONAL_OR_KEYWORD"), f"{where} is of another kind"
        assert kind == "KEYWORD_ONLY" or list(now)[position] == name, f"{where} has moved"
        assert not has_default or now[name].default is not inspect.Parameter.empty, f"{where} has lost its default"
        assert not default or [observe.literal(now[name].default)] == default, f"{where} has another default"
    needed = {p.name for p in now.values() if p.default is p.empty and p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    assert needed <= {name for name, *_ in then}, f"{function.__qualname__} needs a new argument"


def assert_lists_flags(help_text, then):
    now = observe.flags_in(help_text)
    for flag, takes_value in then.items():
        assert flag in now, f"{flag} is gone"
        assert takes_value in (None, now[flag]), f"{flag} has changed in whether it takes a value"


def assert_has_keys(document, then):
    """Assert that a JSON document has every recorded key, and no other type at it than the recorded ones."""
    now = observe.keys_of(document)
    for path, types in then.items():
        is_item = path.endswith(("[]", "*"))  # A list that held something then, such as a note, may be empty now.
        assert path in now or is_item, f"the key {path} is gone"
        assert types is None or set(now.get(path, ())) <= set(types), f"{path} was {types} and is {now[path]}"


def assert_keeps(now, then, path=""):
    """Assert that a document that was read and written again has every stored value. Its `format` may be higher."""
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, f"{path}.{key} is lost"
            if key == "format":
                assert now[key] >= value
            else:
                assert_keeps(now[key], value, f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), f"{path} has another length"
        for position, value in enumerate(then):
            assert_keeps(now[position], value, f"{path}[{position}]")
    else:
        assert now == then, f"{path} has another value"


@pytest.mark.parametrize(("release", "name"), entries("names"))
def test_each_name_takes_what_it_took(release, name):
    module, _, attribute = name.rpartition(".")
    assert attribute in import_module(module).__all__
    now, then = getattr(import_module(module), attribute), SURFACES[release]["names"][name]
    if "parameters" in then:
        assert_takes(now, then["parameters"])
    if "members" in then:  # Later releases have their members under "objects".
        assert set(then["members"]) <= {*dir(now), *(field.name for field in dataclasses.fields(now))}
    for base in then.get("bases", ()):
        assert issubclass(now, getattr(cobra, base, None) or getattr(verify, base, None) or getattr(builtins, base))


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("release", releases_with("objects"))
def test_each_result_keeps_its_attributes_and_methods(release):
    objects = runpy.run_path("program.py")["objects"]()
    for name, then in SURFACES[release]["objects"].items():
        now = objects[name]
        if name in verify.__all__:
            assert isinstance(now, getattr(verify, name))
        for attribute, kind in then["attributes"].items():
            assert hasattr(now, attribute), f"{name} has lost {attribute}"
            assert kind in ("other", observe.kind_of(getattr(now, attribute))), f"{name}.{attribute} was {kind}"
        for method, parameters in then["methods"].items():
            assert hasattr(now, method), f"{name} has lost {method}"
            assert_takes(getattr(now, method), parameters)


def test_the_console_script_starts_the_command_line(tmp_path):
    entry_point = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["scripts"]["cobra-verify"]
    ran = observe.run_python(["-c", f"import pkgutil; pkgutil.resolve_name({entry_point!r})()", "--version"], tmp_path)
    assert (ran.returncode, verify.__version__ in ran.stdout) == (0, True)


@pytest.mark.parametrize(("release", "command"), entries("flags"))
def test_each_flag_is_still_there(cli, release, command):
    ran = cli(f"{command} --help")  # The empty command stands for the options before any command.
    assert ran.status == 0
    assert_lists_flags(ran.out, SURFACES[release]["flags"][command])


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(("release", "line"), entries("choices"))
def test_each_choice_and_built_in_name_is_still_accepted(cli, release, line):
    ran = cli(line)
    assert ran.status in (0, 1, 3), ran.err


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(("release", "line"), entries("runs"))
def test_each_command_keeps_its_exit_status_and_json_keys(cli, release, line):
    ran, then = cli(f"{line} --json"), SURFACES[release]["runs"][line]
    assert ran.status == then["status"], ran.err
    document = ran.json if ran.out else {}
    assert_has_keys(document, then["keys"])
    assert set(then["outcomes"]) <= set(observe.outcomes_of(document))


@pytest.mark.parametrize("release", releases_with("claims"))
def test_pytest_verify_keeps_its_options(release, tmp_path):
    assert_lists_flags(observe.run_claims("--help", tmp_path).stdout, SURFACES[release]["claims"]["flags"])


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize("release", releases_with("claims"))
def test_the_closing_table_keeps_its_keys_and_its_counterexample_opens_whole(release, tmp_path):
    """No command reads a closing table. Its readers are users' programs, which need the keys of the stored one."""
    then, stored = SURFACES[release]["claims"], json.loads((RELEASES[release] / "table.json").read_text())
    ran = observe.run_claims(f"{then['line']} --table table.json", tmp_path)
    assert ran.returncode == then["status"], ran.stdout + ran.stderr
    assert_has_keys(json.loads((tmp_path / "table.json").read_text()), observe.keys_of(stored))
    assert_keeps(verify.Counterexample.from_dict(stored["counterexample"]).to_dict(), stored["counterexample"])


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(("release", "name"), stored_files("counterexamples/*"))
def test_its_counterexamples_open_whole(release, name):
    path = RELEASES[release] / name
    stored = json.loads(path.read_text())
    plugin = stored["algorithm"] if ":" in (stored["algorithm"] or "") else None
    (result,) = verify.replay(path, algorithm=plugin).results
    assert (result.status, result.counterexample.version) == ("reproduces", stored.get("version"))
    written = result.counterexample.to_dict()
    assert written["format"] >= 2
    assert_keeps(written, stored)


@pytest.mark.parametrize(("release", "name"), stored_files("instance.json", "instances/*"))
def test_its_instances_open_whole(cli, release, name):
    path = RELEASES[release] / name
    stored = json.loads(path.read_text(), parse_float=Decimal)  # A float would round the long decimals.
    assert_keeps(json.loads(cli("convert", path).out, parse_float=Decimal), stored)
    rounded = json.loads(json.dumps(verify.load(path).to_dict(), default=float))
    assert rounded == json.loads(path.read_text())


@pytest.mark.parametrize(("release", "kind"), entries("schemas"))
def test_the_schemas_are_where_the_docs_said_and_accept_its_files(release, kind):
    schema = json.loads(resources.files("verify").joinpath(SURFACES[release]["schemas"][kind]).read_text())
    for path in (RELEASES[release] / f"{kind}s").iterdir():
        jsonschema.validate(json.loads(path.read_text()), schema)


@pytest.mark.parametrize(("release", "name"), entries("checkpoints"))
def test_its_checkpoints_are_resumed_by_the_same_code_and_otherwise_left_with_the_reason(cli, tmp_path, release, name):
    """A checkpoint's first line is a checksum and then a header, which has a digest of the code that wrote it."""
    line, stored = SURFACES[release]["checkpoints"][name], (RELEASES[release] / name).read_bytes()
    code = json.loads(stored.splitlines()[0].partition(b" ")[2])["code"]
    (tmp_path / "old").write_bytes(stored)
    fresh, resumed = cli(f"{line} --checkpoint new --json"), cli(f"{line} --checkpoint old --json")
    if code.encode() in (tmp_path / "new").read_bytes():
        assert (resumed.status, resumed.json) == (fresh.status, fresh.json)
    else:
        assert resumed.refused(code)
    assert (tmp_path / "old").read_bytes() == stored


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


def test_the_documented_selection_of_claims_still_selects_them():
    command = [sys.executable, "-m", "pytest", "--pyargs", "verify", "-k", "sampled or stored", "--collect-only", "-q"]
    listed = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    assert {line.partition("::")[0].rpartition("/")[2] for line in listed.splitlines() if "::" in line} == {
        "test_sampled.py",
        "test_stored.py",
    }
