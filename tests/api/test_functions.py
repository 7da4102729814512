"""The public functions, used as a researcher would."""

import copy
import dataclasses
import json
import pickle
import re
import shutil
import threading
import warnings
from contextlib import suppress

import nbformat
import numpy as np
import pytest

import cobra
import verify
from cobra import InputError
from tests.samples import GAP, GAP_PRINTED, ROOT
from verify.cli.main import app
from verify.support.display import Shown
from verify.support.json_files import dumps

EXAMPLE = ROOT / "examples" / "conference.json"
THREE = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
FLAGS = "--agents 3 --papers-each 1 --reviews 1 --max-load 1"


def blind(instance):
    """Return a valid assignment that ignores the papers' preferences."""
    return cobra.assign(cobra.Instance.from_matrix(0 * instance.matrix, **arrays_of(instance)))


def arrays_of(instance):
    counts = {"reviews": instance.review_counts, "max_load": instance.limits}
    return counts | {
        "authors": instance.authorship,
        "agents": instance.agents,
        "papers": [p.id for p in instance.papers],
    }


def hotcrp():
    folder = ROOT / "examples" / "hotcrp"
    return verify.load(folder / "allprefs.csv", authors=folder / "authors.csv", reviews=1, max_load=1)


HOTCRP = "examples/hotcrp/allprefs.csv --authors examples/hotcrp/authors.csv --reviews 1 --max-load 1"
# Each command line, with the call in Python that must give the same result.
TWINS = {
    f"convert {HOTCRP}": hotcrp,
    f"assign {HOTCRP} --algorithm tpms": lambda: verify.assign(hotcrp(), algorithm="tpms"),
    "assign --generate 9 --seed 4": lambda: verify.assign(verify.load(generate=9), seed=4),
    f"check {HOTCRP} --assignment examples/hotcrp/pcassignments.csv": lambda: verify.check(
        hotcrp(), "examples/hotcrp/pcassignments.csv"
    ),
    f"check {HOTCRP} --algorithm tpms": lambda: verify.check(hotcrp(), verify.assign(hotcrp(), "tpms")),
    f"measure {HOTCRP} --algorithm tpms --only usw,alpha": lambda: verify.measure(
        hotcrp(), algorithm="tpms", only=["usw", "alpha"]
    ),
    "measure --generate 6 --algorithm planted-load-off-by-one": lambda: verify.measure(
        verify.load(generate=6), algorithm="planted-load-off-by-one"
    ),
    "hunt --instances 30": lambda: verify.hunt(instances=30),
    f"hunt --algorithm planted-no-repair {FLAGS}": lambda: verify.hunt(
        "planted-no-repair", **THREE, store="counterexamples"
    ),
    f"exhaust {FLAGS}": lambda: verify.exhaust(**THREE),
    f"exhaust --algorithm planted-no-repair --count {FLAGS}": lambda: verify.exhaust(
        "planted-no-repair", **THREE, count=True, store="counterexamples"
    ),
    "replay old": lambda: verify.replay("old"),
    "experiment --generate 12 --sample 6 --runs 2 --algorithms cobra,tpms": lambda: verify.experiment(
        verify.load(generate=12), sample=6, runs=2, algorithms=["cobra", "tpms"]
    ),
    "axioms --extension leximin": lambda: verify.axioms("leximin"),
}


@pytest.fixture
def examples(cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    shutil.copytree(ROOT / "tests" / "released" / "counterexamples", tmp_path / "old")


@pytest.mark.parametrize("line", TWINS)
def test_a_commands_json_is_its_functions_result(cli, examples, capfd, line):
    result = TWINS[line]()
    assert capfd.readouterr() == ("", "")
    untimed = {"seconds": None}
    assert cli(f"{line} --json").json | untimed == json.loads(json.dumps(result.to_dict())) | untimed
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
    with pytest.raises((dataclasses.FrozenInstanceError, TypeError, AttributeError)):
        setattr(result, "verdict" if "axioms" in line else "notes", ())
    assert ("\n" not in repr(result), "<div" in result._repr_html_()) == (True, True)


@pytest.mark.parametrize("line", [*(line for line in TWINS if not line.startswith("convert")), "--help"])
def test_output_fits_80_columns_and_counts_properly(cli, examples, line):
    runs = [cli(line), cli(f"{line.split()[0]} --help")]
    text = "\n".join(ran.out + ran.err for ran in runs)
    assert [row for row in text.splitlines() if len(row) > 80 and "cobra-verify replay" not in row] == []
    assert not re.search(r"<\w+>|(?<![\d,.])1 (instance|run|paper|agent|review|reviewer|profile|state|sample)s\b", text)


def test_each_command_has_a_public_function_of_its_name():
    commands = [command.callback.__name__ for command in app.registered_commands]
    assert {"convert", "axioms"} <= set(commands)
    assert [name for name in commands if name not in verify.__all__ or not callable(getattr(verify, name))] == []
    assert verify.check_axioms is verify.axioms


def test_convert_returns_and_writes_what_the_command_prints(cli, examples, tmp_path):
    ran, before = cli(f"convert {HOTCRP}"), set(tmp_path.iterdir())
    assert (verify.convert(hotcrp()), set(tmp_path.iterdir())) == (ran.json, before)
    assert verify.convert(hotcrp(), output="new/out.json") == ran.json
    assert (tmp_path / "new" / "out.json").read_text() == ran.out
    assert verify.convert(GAP) == GAP.to_dict()


@pytest.mark.parametrize("name", ["allprefs.csv", "authors.csv", "pcassignments.csv", "../../link"])
def test_convert_never_writes_over_an_input(examples, tmp_path, name):
    folder = tmp_path / "examples" / "hotcrp"
    (tmp_path / "link").symlink_to(folder / "authors.csv")
    conference, before = verify.load("examples/hotcrp", reviews=1, max_load=1), (folder / name).read_bytes()
    with pytest.raises(InputError, match="one of the inputs"):
        verify.convert(conference, output=folder / name)
    assert (folder / name).read_bytes() == before


def test_a_failed_convert_leaves_the_old_file_and_no_scrap(write, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    kept = write("out.json", "earlier")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match="No space left"):
        verify.convert(GAP, output=kept)
    assert (kept.read_text(), list(tmp_path.iterdir())) == ("earlier", [kept])


RESULT_CLASSES = [name for name in verify.__all__ if hasattr(getattr(verify, name), "to_dict")]


@pytest.fixture(scope="module")
def results():
    """One result of each class, chosen so that its lists, dicts and nested results are filled."""
    conference = verify.load(EXAMPLE)
    hunted = verify.hunt("planted-no-repair", **THREE)
    anonymous = verify.exhaust(claim="anonymous", **THREE)
    with pytest.raises(verify.NoAssignmentError) as empty_core:
        verify.assign(verify.load(ROOT / "tests" / "released" / "empty.json"), "core-optimal")
    return {
        "Assigned": verify.assign(conference),
        "Axioms": verify.axioms(lambda instance, agent, old, new: True),
        "Conference": conference,
        "Conformance": verify.conform(conference),
        "Counterexample": anonymous.default_run.counterexample,
        "Exhaustion": anonymous,
        "Experiment": verify.experiment(verify.load(generate=12), algorithms="cobra", sample=6, runs=2),
        "Hunt": hunted,
        "Measures": verify.measure(conference, algorithm="tpms", time_limit=0),
        "NoAssignmentError": empty_core.value,
        "Proof": verify.Proof("cobra-printed", (), counterexample=hunted.counterexample),
        "Properties": verify.properties(algorithms="planted-no-repair", claims="core"),
        "Replays": verify.replay([hunted.counterexample, ROOT / "counterexamples" / "non-empty-core-73dd1f49b1.json"]),
        "Verdict": verify.check(conference, algorithm="tpms"),
    }


def parts_of(value):
    """Return what a user can reach from a value in one step: its items and its public attributes."""
    items = list(value) if isinstance(value, list | tuple) else []
    if isinstance(value, dict):
        items += value.values()
    if isinstance(value, Shown) or dataclasses.is_dataclass(value):
        names = [name for name in vars(value) if not name.startswith("_") and name not in ("view", "matrix")]
        items += [getattr(value, name) for name in names]
    return items


def contents_of(value):
    """Return everything that a user can reach from a value, as nested lists of text."""
    return [contents_of(part) for part in parts_of(value)] or repr(value)


def try_to_empty(value):
    """Empty every list and dict that a user can reach from a value, unless it refuses."""
    for part in parts_of(value):
        try_to_empty(part)
    if isinstance(value, list | dict):
        with suppress(TypeError):
            value.clear()


@pytest.mark.parametrize("name", [*RESULT_CLASSES, "Axioms"])
def test_nothing_that_a_result_hands_out_can_change_it(results, name):
    result = results[name]
    before = contents_of(result), dumps(result.to_dict()), str(result)
    for same in (result, copy.deepcopy(result), pickle.loads(pickle.dumps(result))):
        try_to_empty(same)
        try_to_empty(same.to_dict())
        assert (dumps(same.to_dict()), str(same)) == before[1:]
    assert contents_of(result) == before[0]


def test_a_result_copies_what_it_is_built_from_and_hands_out_plain_lists_and_dicts(results):
    coalition, deviation = ["b", "c"], {"p": ["b"]}
    verdict = verify.Verdict("blocked", "additive", "auto", coalition=coalition, deviation=deviation)
    run = dataclasses.replace(results["Counterexample"].runs[0], assignment=deviation)
    found = verify.Counterexample("core", GAP, deviations=[deviation], runs=(run,))
    try_to_empty([coalition, deviation])
    assert (verdict.coalition, type(verdict.coalition), type(verdict.deviation)) == (["b", "c"], list, dict)
    assert json.dumps([verdict.deviation, *found.deviations, found.runs[0].assignment]) == json.dumps(
        [{"p": ["b"]}] * 3
    )


def test_the_list_of_axioms_refuses_changes(results):
    axioms = results["Axioms"]
    for change in (axioms.pop, axioms.reverse, lambda: axioms.append(None), lambda: setattr(axioms, "scope", "")):
        with pytest.raises(TypeError, match="cannot be changed"):
            change()


def test_reading_a_conference_or_a_long_tuple_copies_nothing(results):
    assert verify.Conference.__getattribute__ is object.__getattribute__
    verdict = verify.check(results["Conference"], results["Assigned"])
    assert (len(verdict.peeling_order), verdict.peeling_order is verdict.peeling_order) == (4, True)


def test_a_table_that_cannot_fit_keeps_its_ids_whole():
    names = [f"{letter * 30}@example.org" for letter in "abc"]
    instance = cobra.Instance.from_matrix(
        [[0, 2, 1], [2, 0, 1], [1, 1, 0]], authors=np.eye(3), reviews=1, max_load=2, agents=names
    )
    text = str(verify.check(instance, [[0, 0, 1], [0, 0, 1], [1, 0, 0]]))
    assert (max(map(len, text.splitlines())) <= 80, f"Gets: {names[1]}" in text) == (True, True)


def test_an_id_cannot_become_markup_in_a_notebook():
    instance = cobra.Instance.from_matrix(
        np.ones((2, 2)), authors=np.eye(2), reviews=1, max_load=1, agents=["<b>", "c"]
    )
    assert "<b>" not in verify.assign(instance)._repr_html_()


def test_an_empty_core_raises_with_the_commands_json(cli):
    path = ROOT / "tests" / "released" / "empty.json"
    with pytest.raises(verify.NoAssignmentError) as raised:
        verify.assign(verify.load(path), "core-optimal")
    assert (raised.value.verdict, raised.value.to_dict()) == (
        "empty-core",
        cli("assign --algorithm core-optimal", path).json,
    )


def test_an_assignment_is_a_dict_that_refuses_changes():
    assignment = verify.assign(GAP)
    assert (assignment, json.loads(dumps(assignment))) == (cobra.assign(GAP),) * 2
    for change in (lambda: assignment["a1"].append("b"), lambda: assignment.update(a1=[]), assignment.clear):
        with pytest.raises(TypeError, match="to_dict"):
            change()


@pytest.mark.parametrize("jobs", [1, 2])
def test_lambdas_and_closures_are_hunted_exhausted_and_replayed(tmp_path, monkeypatch, jobs):
    monkeypatch.chdir(tmp_path)

    def making(inner):
        return lambda instance: inner(instance)

    wrong, right = making(blind), making(cobra.assign)
    found = verify.hunt(wrong, **THREE, jobs=jobs)
    assert (found.verdict, found.path, list(tmp_path.iterdir())) == ("refuted", None, [])
    assert verify.exhaust(right, **THREE, jobs=jobs).verdict == "holds"
    stored = verify.exhaust(wrong, **THREE, jobs=jobs, store="kept")
    assert "verify.replay(" in str(stored)
    statuses = [verify.replay("kept", algorithm=given).results[0].status for given in (wrong, right, None)]
    assert statuses == ["reproduces", "fixed", "not-rerun"]
    assert verify.replay(found.counterexample, algorithm=wrong).results[0].status == "reproduces"
    done = verify.experiment(verify.load(generate=12), algorithms=[wrong, right], sample=6, runs=2, jobs=jobs)
    assert done.algorithms[0].usw.mean < done.algorithms[1].usw.mean


def test_a_function_in_memory_is_refused_where_its_code_must_be_pinned_or_sent(tmp_path):
    with pytest.raises(InputError, match=r"path\.py:function"):
        verify.exhaust(blind, **THREE, checkpoint=tmp_path / "run")
    lock = threading.Lock()
    with pytest.raises(InputError, match="jobs=1"):
        verify.hunt(lambda instance: lock and cobra.assign(instance), instances=5, jobs=2)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", ["edited.py:f", "edited:f"])
def test_a_named_plug_in_is_run_as_it_now_is_on_disk(tmp_path, monkeypatch, name):
    for folder, result, verdict in (
        ("one", "cobra.assign(i)", "holds"),
        ("one", "{}", "refuted"),
        ("two", "cobra.assign(i)", "holds"),
    ):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        if not (main := tmp_path / folder / "edited.py").exists():
            main.write_text("from edited_helper import f\n")
        (tmp_path / folder / "edited_helper.py").write_text(f"import cobra\ndef f(i): return {result}\n")
        assert verify.exhaust(name, **THREE).verdict == verdict


def test_a_crash_shows_the_plug_ins_own_frames_and_none_of_ours(cli, write):
    write("crash.py", "def inner():\n    return [][0]\ndef outer(instance):\n    return inner()\n")
    for line in ("assign --generate 5", "check --generate 5", f"hunt {FLAGS}"):
        ran = cli(f"{line} --algorithm crash.py:outer")
        frames = re.findall(r'File "(.*)", line \d+, in (\w+)\n +(.*)', ran.out + ran.err)
        assert (ran.status, frames) == (
            1,
            [("crash.py", "outer", "return inner()"), ("crash.py", "inner", "return [][0]")],
        )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: verify.check(GAP.to_dict(), GAP_PRINTED), "from_dict"),
        (lambda: verify.check(GAP, 3), "0/1 matrix"),
        (lambda: verify.check(GAP, GAP_PRINTED, time_limit="5"), "seconds"),
        (lambda: verify.check(GAP, np.ones((4, 8))), "Transpose"),
        (lambda: verify.check(GAP, np.full((8, 4), 0.5)), "only 0 and 1"),
        (lambda: verify.assign(EXAMPLE), "verify.load"),
        (lambda: verify.assign(GAP, 7), "a function"),
        (lambda: verify.load(np.eye(3)), "from_matrix"),
        (lambda: verify.load(EXAMPLE, reviews=True), "whole number"),
        (lambda: verify.measure(GAP, GAP_PRINTED, only=[]), "usw"),
        (lambda: verify.hunt(GAP), "a function"),
        (lambda: verify.hunt(seconds=None), "seconds"),
        (lambda: verify.exhaust(**THREE | {"agents": 3.5}), "whole number"),
        (lambda: verify.exhaust(**THREE, count="no"), "True or False"),
        (lambda: verify.replay(3), "file or folder"),
        (lambda: verify.experiment(GAP, algorithms=[]), "list of names"),
        (lambda: verify.assert_in_core(GAP, cobra.assign), "a function"),
        (lambda: verify.assign(GAP).export("excel"), "hotcrp"),
    ],
)
def test_a_wrong_argument_is_told_what_to_pass(call, words):
    with pytest.raises(InputError, match=re.escape(words)):
        call()


def test_notes_are_on_the_result_and_warnings_are_raised_once(write):
    scores = write("s.csv", "paper,reviewer,score\n1,ann@a.org,1\n1,bo@a.org,2\n2,ann@a.org,2\n2,cy@a.org,1\n")
    with pytest.warns(verify.CobraWarning, match="one person"):
        conference = verify.load(
            scores, authors=write("a.csv", "paper,author\n1,ann@b.org\n1,cy@a.org\n2,bo@a.org\n"), reviews=1, max_load=1
        )
    with warnings.catch_warnings(action="error"):
        verdict = verify.check(conference, algorithm="tpms")
    assert (conference.notes[0].startswith("Read 2 papers"), verdict.warnings) == (True, conference.warnings)


def test_progress_names_its_phase_and_promises_no_more_than_the_budget():
    heard = []
    verify.hunt("planted-no-repair", seconds=15, seed=1, progress=heard.append)
    assert list(dict.fromkeys(message.partition(":")[0] for message in heard))[-1] == "shrinking"
    verify.hunt(seconds=0.6, progress=heard.append)
    assert {message.partition(":")[0] for message in heard} == {"searching", "shrinking"}
    assert heard[-1].endswith(", 0 s left")
    assert all(int(left) <= 15 for message in heard for left in re.findall(r"(\d+) s left", message))


def test_the_version_is_everywhere_that_is_cited(cli, examples, tmp_path):
    assert cli("--version").out == f"cobra-verify {verify.__version__}\n"
    assert f'version: "{verify.__version__}"' in (ROOT / "CITATION.cff").read_text()
    cli(f"check {HOTCRP} --algorithm tpms --report page.html --store kept")
    page = (tmp_path / "page.html").read_text()
    assert all(word in page for word in (verify.__version__, "<td>authors.csv</td>", "<td>tpms</td>"))
    assert json.loads(next((tmp_path / "kept").iterdir()).read_text())["version"] == verify.__version__


def test_dir_shows_the_public_names_and_each_exists():
    assert {"load", "hunt", "__version__"} <= set(dir(verify))
    assert all(getattr(verify, name) for name in dir(verify))


def test_the_example_notebook_uses_public_names_alone():
    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert all(cell.execution_count for cell in code), "commit it executed"
    used = re.findall(r"\b(verify|cobra)\.(\w+)", "\n".join(cell.source for cell in code))
    assert all(name in dir(verify) + cobra.__all__ for _, name in used)


@pytest.mark.slow
def test_the_example_notebook_runs():
    from nbclient import NotebookClient

    notebook = nbformat.read(ROOT / "examples" / "tour.ipynb", as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": ROOT / "examples"}}).execute()
    shown = [
        output.data["text/html"] for cell in code for output in cell.outputs if "text/html" in output.get("data", ())
    ]
    assert all(any(words in html for html in shown) for words in ("Blocked under", "CV-Pr", "Refuted after"))
