"""`pytest verify/` itself: its table, its one counterexample, and its manners in someone else's project."""

import json
import os
import subprocess
import sys

import pytest

from benchmarks.edits import EDITS, Edit, cobra_sources
from verify.claims.scope import Scope
from verify.suite.scopes import ONE_PAPER, SMALLEST
from verify.suite.table import Row, as_text, describe_scopes, grouped

PYTEST = [os.path.join(os.path.dirname(sys.executable), "pytest"), "-q", "-p", "no:cacheprovider"]


def run(folder, *arguments, **env):
    return subprocess.run([*PYTEST, *arguments], cwd=folder, capture_output=True, text=True, env=os.environ | env)


def table(ran):
    return ran.stdout.partition("= claims, by")[2].partition("implies the")[0].splitlines()[1:]


def edited(name, folder, *arguments):
    EDITS[name].checkout(folder)
    ran = run(folder, "verify/", "--store", "new", "--table", "t.json", *arguments, PYTHONPATH=str(folder))
    return ran, json.loads((folder / "t.json").read_text()), list(folder.glob("new/*"))


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_each_edit_still_applies(edit):
    sources = edit.applied(cobra_sources())
    assert sources != cobra_sources()
    for name, source in sources.items():
        compile(source, name, "exec")


def test_an_edit_follows_its_text_to_another_file_and_depth():
    edit = Edit("right-one", "", [("x = f(1, 2)", "y = 1\nx = y")], "")
    moved = {"a.py": "", "b.py": "if x:\n    x = f(1,\n          2)\n"}
    assert edit.applied(moved)["b.py"] == "if x:\n    y = 1\n    x = y\n"
    with pytest.raises(LookupError, match="0 times"):
        edit.applied({"a.py": "x = g(1, 2)"})


@pytest.mark.parametrize("options", [[], ["-n", "2"]], ids=["alone", "xdist"])
def test_one_fault_leaves_one_minimal_counterexample_and_is_named(tmp_path, options):
    ran, report, files = edited("wrong-refuses-a-tight-limit", tmp_path, "-k", "lemma or smallest or small", *options)
    assert (ran.returncode, [str(file) for file in files]) == (1, [report["path"]])
    assert "No agent or paper can be removed" in ran.stdout
    assert (report["counterexample"]["algorithm"], len(report["counterexample"]["instance"]["agents"])) == ("cobra", 2)
    refuted = [row for row in report["rows"] if row["outcome"] == "REFUTED"]
    assert ({row["claim"] for row in refuted}, len(refuted) > 1) == ({"no-crash"}, True)
    assert max(row["cases"] for row in refuted) < 100  # what ran before the crash, and not what was planned


def test_a_right_edit_that_defeats_a_shortcut_stays_green_and_says_why(tmp_path):
    ran, report, files = edited("right-best-reviewer-first", tmp_path, "-k", "one_paper_each")
    assert (ran.returncode, files, "not proven" in {row["outcome"] for row in report["rows"]}) == (0, [], True)
    assert "reads scores other than through" in " ".join(ran.stdout.split())
    assert max(map(len, table(ran))) <= 80


@pytest.mark.parametrize("name", ["wrong-accepts-a-conflict", "wrong-limit-0-is-falsy"])
def test_taking_an_instance_outside_the_model_is_caught_and_its_refusal_is_the_fix(cli, tmp_path, name):
    ran, report, files = edited(name, tmp_path, "-k", "refuses")
    assert (ran.returncode, report["counterexample"]["claim"], len(files)) == (1, "valid", 1)
    assert cli("replay new --json").json["results"][0]["status"] == "fixed"


def test_a_renamed_part_of_cobra_does_not_stop_the_claims(tmp_path):
    ran, report, files = edited("right-renamed-stage", tmp_path, "-k", "stored or lemma-3")
    assert (ran.returncode, files, "not checked" in {row["outcome"] for row in report["rows"]}) == (0, [], True)


def test_a_finding_that_cannot_be_stored_is_still_printed(tmp_path):
    (tmp_path / "file").touch()
    ran = run(tmp_path, "--pyargs", "verify", "--algorithm=planted-no-repair", "--store=file/store", "-k", "a_valid")
    assert (ran.returncode, "could not be stored" in ran.stdout, "Ranking" in ran.stdout) == (1, True, True)


def test_the_table_is_printed_under_xdist_and_written_on_request(tmp_path):
    options = ["--pyargs", "verify", "-k", "test_sampled", "--hypothesis-seed", "any text"]
    alone, spread = run(tmp_path, *options), run(tmp_path, *options, "-n", "2", "--table", "t.md", "--table", "t.json")
    assert (alone.returncode, spread.returncode, table(spread)) == (0, 0, table(alone))
    assert [line.split()[:4] for line in table(alone)[3:4]] == [["core,", "all", "6", "ext."]]
    assert "| cobra | core, all 6 ext. | Hypothesis |" in (tmp_path / "t.md").read_text()
    report = json.loads((tmp_path / "t.json").read_text())
    assert (report["format"], report["seed"], [row["cases"] for row in report["rows"]]) == (1, "any text", [100, 600])


def test_a_table_that_cannot_be_written_is_an_error(tmp_path):
    ran = run(tmp_path, "--pyargs", "verify", "-k", "exactly", "--table", ".")
    assert (ran.returncode, "cannot be written" in " ".join(ran.stdout.split()), bool(table(ran))) == (4, True, True)


def test_a_scope_is_named_only_as_far_as_it_was_covered():
    assert list(describe_scopes(ONE_PAPER)) == ["n<=5 m=1, all k_p, k_a<n"]
    assert list(describe_scopes(ONE_PAPER[:4] + ONE_PAPER[5:7])) == [
        "n<=3 m=1, all k_p, k_a<n",
        "n=4 m=1 k_p=1 k_a=2",
        "n=4 m=1 k_p=1 k_a=3",
    ]
    assert list(describe_scopes(SMALLEST)) == list(map(Scope.brief, SMALLEST))


def test_only_like_rows_are_grouped():
    def row(extension, agents, outcome="holds"):
        scope = {"papers_each": [1] * agents, "reviews": 1, "max_load": 1}
        return Row("a" * 100, "core", "naive", outcome, agents, [extension], [scope], notes=["why " * 50])

    rows = grouped([row("possible", 3), row("leximin", 3), row("additive", 4), row("necessary", 3, "REFUTED")])
    assert [(r.extensions, r.cases) for r in rows] == [
        (["possible", "leximin"], 3),
        (["additive"], 4),
        (["necessary"], 3),
    ]
    assert max(map(len, as_text(rows).splitlines())) <= 80


@pytest.mark.parametrize("theirs", ["verify.py", "verify/__init__.py"])
@pytest.mark.parametrize("runner", [PYTEST[:1], [sys.executable, "-m", "pytest"]], ids=["script", "module"])
def test_a_project_with_its_own_verify_still_runs(tmp_path, theirs, runner):
    (tmp_path / theirs).parent.mkdir(exist_ok=True)
    (tmp_path / theirs).write_text("OWNER = 'them'")
    (tmp_path / "test_it.py").write_text("import verify\ndef test_it():\n    assert verify.OWNER == 'them'")
    assert subprocess.run(runner, cwd=tmp_path, capture_output=True).returncode == 0


def test_a_project_keeps_its_own_store_option(tmp_path):
    (tmp_path / "conftest.py").write_text("def pytest_addoption(parser):\n    parser.addoption('--store')")
    (tmp_path / "test_it.py").write_text(
        "def test_it(pytestconfig):\n    assert pytestconfig.getoption('store') == 'S'"
    )
    assert run(tmp_path, "--store=S").returncode == 0
    ours = ["--algorithm=planted-no-repair", "--cobra-store=ours", "-k", "test_it and (a_valid or not test_it_)"]
    ran = run(tmp_path, "--pyargs", "verify", "test_it.py", "--store=S", *ours)
    assert ("1 failed, 1 passed" in ran.stdout, len(list(tmp_path.glob("ours/*"))), (tmp_path / "S").exists()) == (
        True,
        1,
        False,
    )
