"""`pytest verify/` itself: its closing table, its one counterexample, and how it behaves in someone else's project."""

import json
import os
import subprocess
import sys
import tomllib

import pytest

import verify
from benchmarks.edits import EDITS, Edit, cobra_sources
from cobra.view import View
from tests.samples import GAP, ROOT
from verify.claims.scopes import Scope
from verify.claims.self_checks import smallest_misreading
from verify.claims.targets import Target
from verify.suite.closing_table import Row, as_text, describe_scopes, grouped
from verify.suite.examiner import FINDING, ONE_PAPER, SMALLEST, Examiner
from verify.suite.settings import Settings

PYTEST = [os.path.join(os.path.dirname(sys.executable), "pytest"), "-q", "-p", "no:cacheprovider"]
SLOW = pytest.mark.slow


def run(folder, *arguments, **env):
    return subprocess.run([*PYTEST, *arguments], cwd=folder, capture_output=True, text=True, env=os.environ | env)


def table(ran):
    """Return the lines of the closing table that a run of pytest printed."""
    return ran.stdout.partition("= claims, by")[2].partition("There are n agents")[0].splitlines()[1:]


def edited(name, folder, *arguments):
    """Run the claims on a copy of the project with the named edit. Return the run, its JSON table and its new files."""
    EDITS[name].checkout(folder)
    ran = run(folder, "verify/", "--store", "new", "--table", "t.json", *arguments, PYTHONPATH=str(folder))
    return ran, json.loads((folder / "t.json").read_text()), list(folder.glob("new/*"))


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_each_edit_still_applies(edit):
    sources = edit.applied(cobra_sources())
    assert sources != cobra_sources()
    for name, source in sources.items():
        compile(source, name, "exec")


def test_no_edit_hides_another_of_the_same_name():
    files = (ROOT / "benchmarks" / "edits").glob("*.toml")
    assert sorted(name for file in files for name in tomllib.loads(file.read_text())) == sorted(EDITS)


def test_an_edit_follows_its_text_to_another_file_and_depth():
    edit = Edit("right-one", "", [("x = f(1, 2)", "y = 1\nx = y")], "")
    moved = {"a.py": "", "b.py": "if x:\n    x = f(1,\n          2)\n"}
    assert edit.applied(moved)["b.py"] == "if x:\n    y = 1\n    x = y\n"
    with pytest.raises(LookupError, match="0 times"):
        edit.applied({"a.py": "x = g(1, 2)"})


@pytest.mark.parametrize(
    "options",
    [
        pytest.param(["-k", "small"], id="few"),
        pytest.param(["-k", "lemma or smallest or small"], id="alone", marks=SLOW),
        pytest.param(["-k", "lemma or smallest or small", "-n", "2"], id="xdist", marks=SLOW),
    ],
)
def test_one_fault_leaves_one_minimal_counterexample_and_is_named(tmp_path, options):
    ran, report, files = edited("wrong-refuses-a-tight-limit", tmp_path, *options)
    assert (ran.returncode, [str(file) for file in files]) == (1, [report["path"]])
    assert "No agent or paper can be removed" in ran.stdout
    assert (report["counterexample"]["algorithm"], len(report["counterexample"]["instance"]["agents"])) == ("cobra", 2)
    refuted = [row for row in report["rows"] if row["outcome"] == "REFUTED"]
    assert ({row["claim"] for row in refuted}, len(refuted) > 1) == ({"no-crash"}, True)
    assert max(row["cases"] for row in refuted) < 100  # what ran before the crash, and not what was planned


@SLOW
def test_a_right_edit_that_defeats_a_shortcut_stays_green_and_says_why(tmp_path):
    ran, report, files = edited("right-best-reviewer-first", tmp_path, "-k", "one_paper_each")
    assert (ran.returncode, files, "not proven" in {row["outcome"] for row in report["rows"]}) == (0, [], True)
    assert "reads scores other than through" in " ".join(ran.stdout.split())
    assert max(map(len, table(ran))) <= 80


@pytest.mark.parametrize("name", ["wrong-accepts-a-conflict", pytest.param("wrong-limit-0-is-falsy", marks=SLOW)])
def test_taking_an_instance_outside_the_model_is_caught_and_its_refusal_is_the_fix(cli, tmp_path, name):
    ran, report, files = edited(name, tmp_path, "-k", "refuses")
    assert (ran.returncode, report["counterexample"]["claim"], len(files)) == (1, "valid", 1)
    assert cli("replay new --json").json["results"][0]["status"] == "fixed"


@SLOW
def test_a_renamed_part_of_cobra_does_not_stop_the_claims(tmp_path):
    ran, report, files = edited("right-renamed-stage", tmp_path, "-k", "stored or lemma-3")
    assert (ran.returncode, files, "not checked" in {row["outcome"] for row in report["rows"]}) == (0, [], True)


def test_a_finding_that_cannot_be_stored_is_still_printed(tmp_path):
    (tmp_path / "file").touch()
    ran = run(tmp_path, "--pyargs", "verify", "--algorithm=planted-no-repair", "--store=file/store", "-k", "a_valid")
    assert (ran.returncode, "could not be stored" in ran.stdout, "Ranking" in ran.stdout) == (1, True, True)


def test_a_workers_row_reaches_the_table_under_xdist(tmp_path):
    ran = run(tmp_path, "--pyargs", "verify", "-k", "exactly", "-n", "1", "--table", "t.md")
    assert (ran.returncode, "scores are exact" in "".join(table(ran))) == (0, True)
    assert "| the harness | scores are exact | random |" in (tmp_path / "t.md").read_text()


@SLOW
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


def test_a_misread_score_is_stored_and_replays_until_it_is_mended(cli, tmp_path):
    ran, report, files = edited("wrong-sparse-negatives", tmp_path, "-x")
    found = report["counterexample"]
    (scores,) = (paper["scores"] for paper in found["instance"]["papers"])
    assert (ran.returncode, found["claim"], len(files), len(scores)) == (1, "exact-scores", 1, 1)
    assert min(scores.values()) < 0
    again = run(tmp_path, "verify/", "--store", "new", "-k", "exact-scores", PYTHONPATH=str(tmp_path))
    assert (again.returncode, "REFUTED" in again.stdout) == (1, True)
    assert cli("replay new --json").json["results"][0]["status"] == "fixed"


@pytest.mark.parametrize("reader", ["score", "key", "order", "contenders"])
def test_a_fault_in_any_way_of_reading_scores_is_a_counterexample(monkeypatch, reader):
    papers = [{"id": "p", "authors": ["a"], "scores": {"b": 1, "c": 2, "d": 3}}]
    document = {"reviews_per_paper": 1, "max_load": 1, "agents": list("abcd"), "papers": papers}
    assert smallest_misreading(document) is None
    reads = getattr(View, reader)

    def negated(*arguments):
        answer = reads(*arguments)
        return (answer[0], -answer[1]) if isinstance(answer, tuple) else -answer

    monkeypatch.setattr(View, reader, negated)
    assert len(smallest_misreading(document).instance.agents) <= 3


def test_a_fault_in_the_runs_on_large_instances_fails_the_claim(tmp_path):
    examiner = Examiner(Settings("cobra", None, False, 0, tmp_path, ()), [])
    with pytest.raises(pytest.fail.Exception, match="breaks the claim 'valid'"):
        examiner.run_on_large(Target(lambda instance: {}), [GAP])
    assert FINDING in dict(examiner.properties)


@SLOW
def test_a_fault_that_shows_only_among_hundreds_is_caught(tmp_path):
    EDITS["wrong-best-64-reviewers"].checkout(tmp_path)
    # Shrinking such a counterexample takes minutes, so the benchmark of edits covers that.
    (tmp_path / "conftest.py").write_text("import verify.claims.shrinking\nverify.claims.shrinking.SECONDS = 0\n")
    ran = run(tmp_path, "verify/", "--store", "new", "-k", "hundreds", PYTHONPATH=str(tmp_path))
    assert (ran.returncode, "2 failed" in ran.stdout, len(list(tmp_path.glob("new/*")))) == (1, True, 1)
    assert ("Shrinking the counterexample" in ran.stdout, ran.stdout.count("(see the file)")) == (True, 30)
    assert "breaks the trade rule 'no free reviewer is better'" in " ".join(ran.stdout.split())


@SLOW
def test_a_fault_in_a_cache_is_stored_with_the_earlier_call(tmp_path):
    ran, report, files = edited("wrong-row-cache", tmp_path, "-x", "-k", "smallest_scopes")
    assert (ran.returncode, len(files), len(report["counterexample"]["earlier"])) == (1, 1, 1)
    assert "The fault needs an earlier call" in ran.stdout


def test_a_checker_that_contradicts_itself_in_a_search_leaves_a_counterexample(tmp_path):
    fault = "import verify.checks.peeling as p\np._Remaining.helpers = lambda self, agent: []\n"
    (tmp_path / "faulty.py").write_text(fault)
    options = ["-p", "faulty", "--algorithm", "tpms", "-k", "hunted and small"]
    ran = run(tmp_path, "--pyargs", "verify", "--store", "new", *options, PYTHONPATH=f"{tmp_path}:{ROOT}")
    (path,) = tmp_path.glob("new/*")
    assert (ran.returncode, json.loads(path.read_text())["claim"]) == (1, "agreement")
    assert verify.replay(path).results[0].status == "fixed"


def test_require_all_fails_a_run_with_a_row_that_settles_nothing(tmp_path):
    ran, _, files = edited("right-renamed-stage", tmp_path, "-k", "lemma-3 or lemma-4 or patch-worst", "--require-all")
    assert (ran.returncode, files, "--require-all is given" in ran.stdout) == (1, [], True)


@pytest.mark.parametrize(
    ("selection", "is_tied"), [("keep_a_run", False), pytest.param("keep_a_run or rules_on_every", True, marks=SLOW)]
)
def test_the_proven_row_says_when_conformance_did_not_run(tmp_path, selection, is_tied):
    ran = run(tmp_path, "--pyargs", "verify", "-k", selection, "--require-all", "--table", "t.json")
    (row,) = (row for row in json.loads((tmp_path / "t.json").read_text())["rows"] if row["outcome"] == "proven")
    assert (ran.returncode, "not tied to this code" in " ".join(row["notes"])) == (0, not is_tied)


@pytest.mark.parametrize(
    "options",
    ["--algorithm tpms --algorithm cobra", pytest.param("--extension leximin --extension additive", marks=SLOW)],
)
def test_a_repeated_algorithm_or_extension_is_refused(tmp_path, options):
    ran = run(tmp_path, "--pyargs", "verify", *options.split())
    assert (ran.returncode, "given more than once" in ran.stdout + ran.stderr) == (2, True)


def test_a_claim_about_two_runs_has_a_row_for_the_default_run(tmp_path):
    options = ["--claim", "anonymous", "-k", "default_run", "--table", "t.json", "--store", "new"]
    ran = run(tmp_path, "--pyargs", "verify", *options)
    rows = json.loads((tmp_path / "t.json").read_text())["rows"]
    assert (ran.returncode, rows[-1]["subject"], rows[-1]["outcome"]) == (0, "cobra@default", "refuted")
    assert not (tmp_path / "new").exists()


def test_require_all_fails_a_run_in_which_nothing_was_tried(tmp_path):
    ran = run(tmp_path, "--pyargs", "verify", "--algorithm", "tpms", "-k", "hundreds", "--require-all")
    assert (ran.returncode, "no claim was tried" in ran.stdout) == (1, True)


def test_a_right_edit_that_changes_the_default_run_stays_green(tmp_path):
    ran, report, _ = edited("right-upgrade-pass", tmp_path, "-k", "cobra-default")
    assert (ran.returncode, "outdated" in {row["outcome"] for row in report["rows"]}) == (0, True)
