"""Each tool's files, what is said about them, and the faults that their users have reported."""

import inspect
import json
import subprocess
import sys

import numpy as np
import pytest
from jsonschema import Draft202012Validator

import verify
from tests.samples import GAP, GENERAL, ROOT
from verify.formats.assignment_files import read_assignment_file
from verify.formats.source import OPTIONS, flag_for
from verify.support.json_files import schema

EXAMPLES = ROOT / "examples"
COUNTS = "--reviews 1 --max-load 1"
SCORES = "p1,ann@x.org,0.9\np1,bo@x.org,0.5\np1,cy@x.org,0.1\np2,ann@x.org,0.5\np2,bo@x.org,0.9\np2,cy@x.org,0.1\n"
OPENREVIEW = {"scores": "scores.csv", "authors": "authors.csv", "conflicts": "constraints.csv"}
HOTCRP = {"scores": "allprefs.csv", "authors": "authors.csv", "conflicts": "pcconflicts.csv"}


@pytest.fixture(autouse=True)
def scores(write):
    write("s.csv", SCORES)


def example(folder, files):
    return [word for flag, name in files.items() for word in (f"--{flag}", EXAMPLES / folder / name)]


@pytest.mark.parametrize(
    ("form", "files", "held"), [("openreview", OPENREVIEW, "assignments.json"), ("hotcrp", HOTCRP, "pcassignments.csv")]
)
def test_an_export_is_checked_as_it_is(cli, tmp_path, form, files, held):
    named = example(form, files)
    ran = cli(f"check {COUNTS} --json --assignment", EXAMPLES / form / held, *named)
    assert (ran.status, len(ran.json["coalition"])) == (1, 3)
    assert "4 papers, 4 reviewers" in ran.err
    assert "1 author matches no reviewer" in ran.err
    assert cli(f"convert {COUNTS} -o c.json", *named).status == 0
    assert cli(f"assign c.json --algorithm tpms --format {form} -o held").status == 0
    assert cli("check c.json --assignment held --json").json == ran.json


def test_the_json_example_tells_tpms_from_cobra(cli):
    statuses = [cli(f"check --algorithm {name}", EXAMPLES / "conference.json").status for name in ("tpms", "cobra")]
    assert statuses == [1, 0]


def test_an_author_under_a_second_address_is_pointed_out(cli, write):
    write("a.csv", "p1,ann@home.org\np2,BO@x.org\n")
    ran = cli(f"assign s.csv --authors a.csv {COUNTS} --algorithm tpms")
    assert "1 author matches no reviewer" in ran.err
    assert "ann@home.org = ann@x.org" in ran.err


def test_conflicts_hold_when_all_scores_are_zero(cli, write):
    write("s.csv", "p1,a,0\np1,b,0\np2,a,0\np2,b,0\n")
    for first, second in ("ab", "ba"):
        write("c.csv", f"p1,{first},-1\n")
        assert cli(f"assign s.csv --conflicts c.csv {COUNTS} --algorithm tpms").json == {"p1": [second], "p2": [first]}


def test_too_little_capacity_gives_the_numbers_and_the_papers(cli, write):
    line = "assign s.csv --algorithm tpms --max-load 1 --reviews 2"
    assert cli(line).refused("demand is 4", "supply is 3", "p1, p2")
    write("c.csv", "p2,ann@x.org\np2,bo@x.org\n")
    assert cli(f"{line} --conflicts c.csv").refused("demand is 4", "supply is 3", "served: 'p2'")


def test_a_load_of_zero_is_a_limit(cli, write):
    write("l.csv", "ann@x.org,0\ngone@x.org,3\n")
    ran = cli(f"assign s.csv --loads l.csv {COUNTS} --algorithm tpms")
    assert (ran.json, "gone@x.org" in ran.err) == ({"p1": ["cy@x.org"], "p2": ["bo@x.org"]}, True)
    write("held.csv", "p1,ann@x.org\np2,bo@x.org\n")
    assert "her limit is 0" in cli(f"measure s.csv --loads l.csv {COUNTS} --assignment held.csv --only usw").out
    assert cli("convert s.csv --loads l.csv --reviews 1").refused("2 reviewers", "--max-load")


def test_trailing_blank_lines_change_nothing(cli, write):
    clean = cli(f"convert s.csv {COUNTS}")
    write("s.csv", SCORES + "\n\r\n  \n")
    assert cli(f"convert s.csv {COUNTS}") == clean


def test_defaults_and_duplicates_are_counted(cli, write):
    write("s.csv", "p1,a,1\np2,b,-1\np1,a,3\np2,b,-1\n")
    ran = cli(f"convert s.csv {COUNTS}")
    assert [(paper["scores"], paper.get("conflicts")) for paper in ran.json["papers"]] == [
        ({"a": 3}, None),
        ({"b": -1}, None),
    ]
    assert "defaulted to 0: 2" in ran.err
    assert "2 duplicates in all, 1 with another score" in ran.said


def test_a_verdict_needs_an_author_who_reviews(cli, write):
    line = f"check s.csv {COUNTS} --algorithm tpms"
    assert cli(line).refused("--authors", "--single-author")
    write("a.csv", "paper,author\np1,Ann Lee\np2,Bo Kim\n")
    assert cli(f"{line} --authors a.csv").refused("no author is a reviewer")
    assert "Ann Lee" not in cli(f"convert s.csv {COUNTS} --authors a.csv --single-author").json["agents"]


def test_forced_pairs_are_never_dropped_in_silence(cli, write):
    line = f"assign s.csv --conflicts c.csv {COUNTS} --algorithm tpms"
    write("c.csv", "p1,cy@x.org,1\np2,cy@x.org,-1\n")
    assert "lacks 1 forced pair: 'cy@x.org on p1'" in cli(line).err
    write("c.csv", "p1,ann@x.org,1\n")
    assert cli(line).refused("c.csv, line 1", "--ones")
    assert cli(f"{line} --ones forced").json["p1"] == ["ann@x.org"]
    assert cli(f"{line} --ones conflicts").json["p1"] != ["ann@x.org"]


@pytest.mark.parametrize(
    ("flag", "text", "words"),
    [
        ("authors", "paper,author\nq1,ann@x.org\n", "line 2: none of its papers"),
        ("authors", "p2,bo@x.org\nP1,ann@x.org\n", "line 2: paper 'P1' is not in the scores, but 'p1' is"),
        ("authors", "paper,authors\np1,ann@x.org; bo@x.org\n", "line 2: 'ann@x.org; bo@x.org' looks like several"),
        ("authors", "p1,ann@x.org,bo@x.org\n", "line 1: more than 2 cells"),
        ("authors", "title,who\np1,ann@x.org\n", "header paper,author"),
        ("conflicts", "paper,user\nq1,ann@x.org\n", "none of its papers"),
        ("conflicts", "p1,ann@x.org,-1\np1,bo@x.org,2\n", "line 2: got 2"),
        ("conflicts", "p1,ann@x.org,-1\np1,ann@x.org,1\n", "both forced and a conflict"),
        ("loads", "ann@x.org,\nbo@x.org,1\n", "line 1: the number is missing"),
        ("loads", "ann@x.org,1\nbo@x.org,1.5\n", "line 2"),
        ("review-counts", "p1,-1\n", "line 1"),
        ("loads", "{}", "as a table"),
    ],
)
def test_a_bad_companion_is_refused(cli, write, flag, text, words):
    write("f.csv", text)
    assert cli(f"convert s.csv --{flag} f.csv {COUNTS}").refused("f.csv", words)


def test_an_assumed_column_order_never_swaps_the_other_files(cli, write):
    write("s.csv", "ann,p1,1\nbo,p2,1\n")
    write("a.csv", "p1,bo\n")
    line = f"convert s.csv --authors a.csv {COUNTS}"
    assert cli(line).refused("--first-column")
    assert cli(f"{line} --first-column reviewers").json["papers"][0]["authors"] == ["bo"]


def test_hotcrp_roles_are_told_apart(cli, write):
    prefs = write("p.csv", "paper,email,preference,conflict\n1,a@x,-100,\n1,b@x,5,conflict\n1,c@x,,\n")
    authors = write("a.csv", "paper,email,iscontact\n1,A@x,yes\n1,c@x,nonauthor\n1,,\n2,z@x,\n")
    write("c.csv", "paper,email,conflicttype\n1,c@x,Contact\n2,d@x,Author\n")
    rows = "1,primary,a@x\n1,clearreview,#pc\n1,secondaryreview,E@x\n1,metareview,b@x\n2,review,a@x\n2,review,a@x\n"
    held = write("h.csv", "paper,action,email\n" + rows)
    line = f"p.csv --authors a.csv --conflicts c.csv {COUNTS}"
    ran = cli(f"convert {line}")
    assert ran.json["papers"] == [
        {"id": "1", "authors": ["a@x"], "scores": {"a@x": -100, "b@x": 5}, "conflicts": ["b@x", "c@x"]},
        {"id": "2", "authors": ["d@x", "z@x"], "scores": {}},
    ]
    assert (ran.json["loads"], "1 author with no id" in ran.err) == ({"z@x": 0}, True)
    assert cli(f"check {line} --assignment h.csv --reviewers h.csv").status == 0
    conference = verify.load(prefs, authors=authors, reviews=1, max_load=1, assignment=held)
    assert read_assignment_file(held, conference) == {"1": ["e@x"], "2": ["a@x"]}
    assert any("1 metareview row" in line for line in verify.check(conference, held).notes)


def test_arrays_combine_with_arrays_and_tables(cli, write, tmp_path):
    arrays = {"s": [[1, 2], [3, 4], [5, 6]], "l": [1.0, 0, 2], "n": [1, 2], "held": [[0, 1], [0, 0], [1, 1]]}
    for name, array in arrays.items():
        np.save(tmp_path / name, array)
    write("a.csv", "p0,r0\np1,guest\n")
    line = "measure s.npy --loads l.npy --review-counts n.npy --authors a.csv --only usw --json --assignment"
    assert cli(line, "held.npy").json["usw"] == 6.5
    assert cli(line, "s.npy").refused("only 0 and 1")
    assert cli("convert s.npy --loads n.npy --reviews 1").refused("2 counts for 3 reviewers")
    assert cli("convert s.csv --loads l.npy --reviews 1").refused("no ids")


CAT = "# NUMBER ALTERNATIVES: 3\n# NUMBER VOTERS: 4\n# NUMBER CATEGORIES: 3\n# CATEGORY NAME 3: conflict\n"


def test_a_line_of_bids_counts_voters(cli, write):
    write("b.cat", CAT + "2: 1,{2},3\n\n1: {2, 3},{},{}\n1: 1,{2},3\n\n")
    first, _, third = cli(f"convert b.cat {COUNTS}").json["papers"]
    assert (first["scores"], first["conflicts"]) == ({"r0": 1, "r1": 1, "r3": 1}, ["r2"])
    assert third["conflicts"] == ["r0", "r1", "r3"]
    for line, words in {
        "1: 1,2,3": "NUMBER VOTERS",
        "4: 1,2,4": "line 5",
        "4: 1,1,3": "twice",
        "4: 1,{2": "line 5",
    }.items():
        write("b.cat", CAT + line)
        assert cli(f"convert b.cat {COUNTS}").refused(words)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CAT.replace("VOTERS: 4", "VOTERS: four") + "4: 1,2,3", "line 2: a whole number"),
        ("# DATA TYPE: soc\n" + CAT + "4: 1,2,3", "not PrefLib's categorical data"),
        (CAT, "not PrefLib's categorical data"),
        (CAT + "4: 1,2", "2 sets where NUMBER CATEGORIES is 3"),
        (CAT + "4: {1 2},{},3", "not a line of bids"),
    ],
)
def test_a_malformed_preflib_file_is_refused(cli, write, text, words):
    write("b.cat", text)
    assert cli(f"convert b.cat {COUNTS}").refused(words)


def test_preflib_papers_may_be_numbered_from_zero(cli, write):
    write("b.cat", CAT + "# ALTERNATIVE NAME 0: Cores: a survey\n# A remark\n4: {0,2},1,{}\n")
    papers = cli(f"convert b.cat {COUNTS}").json["papers"]
    assert {paper["id"]: paper["scores"].get("r3", 0) for paper in papers} == {"0": 1, "1": 0, "2": 1}


def test_each_loading_option_is_a_keyword_with_a_meaning_and_a_flag(cli):
    parameters, flags = inspect.signature(verify.load).parameters, cli("check --help").out
    assert list(parameters) == list(OPTIONS)
    for name, (_, about) in OPTIONS.items():
        assert f"{name}: {about.help}" in verify.load.__doc__
        assert name == "path" or flag_for(name) in flags


def test_files_add_to_a_json_instance(cli, write):
    write("a.csv", "p1,bo@x.org\n")
    cli(f"convert s.csv {COUNTS} -o c.json")
    assert cli("convert c.json --authors a.csv").json == cli(f"convert s.csv {COUNTS} --authors a.csv").json
    write("ranked.json", GENERAL)
    assert cli("convert ranked.json --authors a.csv").refused("rankings")


def test_no_input_is_overwritten_and_no_id_runs_as_a_formula(cli, write):
    write("s.csv", "=A1,@b,1\n")
    assert cli(f"convert s.csv {COUNTS} -o s.csv").refused("one of the inputs")
    assert cli(f"assign s.csv {COUNTS} --algorithm tpms --format csv").out == "paper,reviewer\n'=A1,'@b\n"


def test_the_schemas_fit_what_is_written():
    for name in ("instance", "counterexample"):
        Draft202012Validator.check_schema(schema(name))
    validator = Draft202012Validator(schema("instance"))
    stored = [json.loads(path.read_text("utf-8"))["instance"] for path in ROOT.glob("counterexamples/*.json")]
    assert all(map(validator.is_valid, [GENERAL, GAP.to_dict(), *stored]))
    for fault in ({"max_load": -1}, {"agents": [7]}, {"papers": [{"id": "p", "authors": []}]}, {"conflict": []}):
        assert not validator.is_valid(GENERAL | fault)


def test_json_needs_no_table_library():
    code = (
        "import sys, verify.cli.main as m; m.run(sys.argv[1:]); assert not {'pyarrow', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, "convert", EXAMPLES / "conference.json"], check=True)
