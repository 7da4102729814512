"""The command line: its exit statuses, what it refuses, and how it treats repeated options."""

import json
import os

import numpy as np
import pytest

from tests.samples import DATA, GAP, GAP_PRINTED, GENERAL, needs_data
from verify.checks import core


@pytest.fixture(autouse=True)
def files(write):
    write("gap.json", GAP.to_dict())
    write("printed.json", GAP_PRINTED)
    write("general.json", GENERAL)


def test_what_assign_writes_is_in_the_core(cli, tmp_path):
    assert cli("assign gap.json --seed 3 -o out.json").status == 0
    assert json.loads((tmp_path / "out.json").read_text()) == cli("assign gap.json --seed 3").json
    ran = cli("check gap.json --assignment out.json --json")
    assert (ran.status, ran.json["verdict"], ran.json["extension"]) == (0, "in-core", "possible")


def test_each_verdict_has_its_exit_status(cli, write, tmp_path):
    blocked = cli("check gap.json --assignment printed.json")
    assert (blocked.status, "Coalition: b, c, d" in blocked.out) == (1, True)
    write("short.json", {"a1": ["b"]})
    invalid = cli("check gap.json --assignment short.json --json")
    assert (invalid.status, invalid.json["verdict"]) == (1, "invalid")
    undecided = cli("check gap.json --assignment printed.json --time-limit 0 --json")
    assert (undecided.status, undecided.json["verdict"]) == (3, "undecided")
    assert not (tmp_path / "counterexamples").exists()


@pytest.mark.parametrize(("error", "status"), [(KeyboardInterrupt, 130), (ZeroDivisionError, 4)])
def test_an_interruption_or_a_bug_is_no_verdict(cli, monkeypatch, error, status):
    def fail(*arguments):
        raise error

    monkeypatch.setattr(core, "find_blocking", fail)
    ran = cli("check gap.json --algorithm cobra --json")
    assert (ran.status, ran.out) == (status, "")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('{"agents": [', "line 1, column 13"),
        ('{"agents": [], "agents": []}', "'agents' is repeated"),
        (json.dumps(GENERAL).replace("0.9", "NaN"), "scores['ann']"),
        (json.dumps(GENERAL).replace("0.9", "1e999"), "past the limits"),
        (json.dumps(GENERAL | {"reviews_per_paper": 4}), "too few agents"),
        pytest.param("[" * 100_000, "nested", id="deep"),
        (b'{"a": "\xe9"}', "UTF-8"),
        (json.dumps(GENERAL), "--single-author"),
    ],
)
def test_a_bad_instance_is_refused_and_nothing_is_written(cli, write, content, words):
    write("bad.json", content)
    kept = write("out.json", "earlier")
    assert cli("assign bad.json -o out.json").refused(words)
    assert kept.read_text() == "earlier"


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("check missing.json --algorithm cobra", "missing.json"),
        ("check gap.json", "exactly one"),
        ("check gap.json --algorithm boa", "unknown algorithm"),
        ("check gap.json --algorithm cobra --extension nice", "unknown extension"),
        ("check gap.json --algorithm cobra --backend glpk", "glpk"),
        ("check gap.json --algorithm cobra --time-limit nan", "limit"),
        ("check general.json --assignment printed.json", "'a1' is not in the instance"),
        ("check gap.json --assignment gap.json", "gap.json"),
        ("assign gap.json -o gap.json/out", "cannot be written"),
    ],
)
def test_bad_usage_is_refused(cli, line, words):
    assert cli(line).refused(words)


def test_a_failed_write_leaves_the_old_file_and_no_scrap(cli, write, monkeypatch, tmp_path):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    kept = write("out.json", "earlier")
    before = set(tmp_path.iterdir())
    monkeypatch.setattr(os, "fsync", full)
    assert cli("assign gap.json -o out.json").refused("No space left")
    assert (kept.read_text(), set(tmp_path.iterdir())) == ("earlier", before)


def test_digits_beyond_a_float_decide_the_verdict(cli, write):
    papers = '{"id": "p", "authors": ["a"], "scores": {"b": %s, "c": 0.3}}, '
    papers += '{"id": "q", "authors": ["b"], "scores": {"a": 1}}'
    write("held.json", {"p": ["c"], "q": ["d"]})
    for score, status in (("0.30000000000000000001", 1), ("0.30000000000000000000", 0)):
        write(
            "i.json",
            f'{{"reviews_per_paper": 1, "max_load": 1, "agents": ["a", "b", "c", "d"], "papers": [{papers % score}]}}',
        )
        assert cli("check i.json --assignment held.json").status == status


def test_an_npz_mask_is_authorship_or_conflicts(cli, tmp_path):
    np.savez(
        tmp_path / "c.npz",
        similarity_matrix=np.random.default_rng(0).random((5, 4)),
        mask_matrix=np.eye(5, 4),
    )
    line = "check c.npz --reviews 2 --max-load 2 --algorithm cobra"
    assert "4 papers, 5 agents" in " ".join(cli(line).out.split())
    assert cli(f"{line} --mask conflicts").refused("--single-author")
    assert "4 papers, 4 agents" in " ".join(cli(f"{line} --mask conflicts --single-author").out.split())
    assert cli("assign c.npz").refused("--reviews")


@needs_data
def test_cobra_is_certified_on_iclr(cli):
    options = "--single-author --reviews 3 --max-load 3 --algorithm cobra --extension possible --json"
    verdict = cli(f"check {options}", DATA / "iclr2018" / "iclr2018.npz").json
    assert (verdict["verdict"], len(verdict["peeling_order"])) == ("in-core", 909)


THREE = "--agents 3 --papers-each 1 --reviews 1 --max-load 1 --jobs 1"


@pytest.mark.parametrize("command", ["exhaust", "hunt --instances 60"])
def test_a_search_tries_every_claim_that_is_given(cli, command):
    ran = cli(f"{command} {THREE} --claim strict-core --claim core --json")
    assert (ran.status, ran.json["claim"], ran.json["verdict"]) == (1, "strict-core", "refuted")
    assert [(one["claim"], one["verdict"] == "refuted") for one in ran.json["results"]] == [
        ("strict-core", True),
        ("core", False),
    ]


def test_a_search_tries_every_algorithm_under_every_extension(cli):
    ran = cli(f"exhaust {THREE} --algorithm cobra --algorithm cobra-printed --extension leximin --extension additive")
    assert (ran.status, ran.out.count("holds in this scope"), "4 holds" in ran.out) == (0, 4, True)


def test_a_mistake_in_any_question_is_refused_before_the_first_is_run(cli):
    assert cli(f"exhaust {THREE} --claim core --claim parto").refused("parto")
    assert cli(f"exhaust {THREE} --claim core --claim valid --checkpoint kept").refused("checkpoint")


@pytest.mark.parametrize(
    "line",
    [
        *(f"{name} --generate 9 --algorithm tpms --algorithm=cobra" for name in ("assign", "check", "measure")),
        "conform --generate 9 --algorithm cobra-printed --algorithm cobra",
        "check --generate 9 --algorithm tpms --extension leximin --extension additive",
        "experiment --generate 9 --algorithms tpms --algorithms cobra",
        "prove --algorithm cobra-printed --algorithm cobra",
        "axioms --extension leximin --extension additive",
    ],
)
def test_any_other_command_refuses_a_repeated_algorithm_or_extension(cli, line):
    assert cli(line).refused("is given 2 times")


def test_any_other_repeated_option_is_named_in_a_warning(cli):
    ran = cli("convert --generate 9 --reviews 1 --reviews 2")
    assert (ran.status, ran.json["reviews_per_paper"], "--reviews is given 2 times" in ran.err) == (0, 2, True)


def test_the_last_line_of_several_searches_counts_the_default_runs(cli):
    ran = cli(f"exhaust {THREE} --claim strategyproof --claim anonymous")
    assert ran.out.splitlines()[-2:] == [
        "Verdicts on the 2 questions: 2 holds.",
        "Verdicts on the default runs: 2 refuted.",
    ]


FILES = "s.csv --authors a.csv --reviews 1 --max-load 1"


CHECK = f"check {FILES} --assignment held.csv"


def test_a_time_with_a_unit_is_told_to_be_in_seconds(cli):
    assert cli(f"{CHECK} --time-limit 5m").refused(". Give a number of seconds.")
