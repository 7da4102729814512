"""The paper's measures are exact or honestly bounded, and so are the baselines and tables that are built on them."""

import csv
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from cobra import Instance
from tests.samples import assigned
from verify.algorithms import flows
from verify.algorithms.baselines import pr4a, tpms
from verify.api.experiment_tables import Result, summarise, tables
from verify.checks.measures import measure
from verify.formats.generated import generated_conference
from verify.formats.reduction import single_author

HELD = assigned(a1="c", b1="d")


def scored(reviews=1, max_load=1, agents="abcd", **papers):
    entries = [{"id": paper, "authors": [paper[0]], "scores": scores} for paper, scores in papers.items()]
    return {"reviews_per_paper": reviews, "max_load": max_load, "agents": list(agents), "papers": entries}


@pytest.mark.parametrize(
    ("old", "expected"),
    [
        ((0.2, 0.1), {"usw": 0.15, "esw": 0.1, "alpha": 1.5, "largest_coalition": 2}),
        ((0, 0.1), {"alpha": 4, "largest_coalition": 2}),
        ((0, 0), {"alpha": "unbounded", "largest_coalition": 2}),
        ((0.3, 0), {"alpha": 1, "largest_coalition": 0}),
    ],
)
def test_the_measures(cli, write, old, expected):
    instance = write("i.json", scored(a1={"b": 0.3, "c": old[0]}, b1={"a": 0.4, "d": old[1]}))
    ran = cli("measure --json --assignment", write("a.json", HELD), instance)
    assert (ran.status, {key: ran.json[key] for key in expected}) == (0, expected)
    assert ("alpha" in ran.json["witnesses"]) == (expected["alpha"] != 1)
    assert ("Old score" in cli("measure i.json --assignment a.json").out) == (expected["alpha"] != 1)


def test_negative_scores_leave_alpha_undefined_until_floored(cli, write):
    write("i.json", scored(a1={"b": 1, "c": -1}, b1={"a": 1, "d": -1}))
    line = f"measure i.json --json --assignment {write('a.json', HELD)}"
    assert cli(line).refused("undefined", "--floor-scores")
    assert cli(f"{line} --only esw,largest_coalition").json["esw"] == -1
    assert cli(f"{line} --floor-scores").json["alpha"] == "unbounded"
    assert cli(f"{line} --only fun").refused("unknown measure")


def test_without_time_there_are_bounds_and_no_guess(cli):
    line = "measure --generate 40 --algorithm pr4a --json"
    exact, rushed = cli(line).json, cli(f"{line} --time-limit 0")
    assert (rushed.status, rushed.json["alpha"], rushed.json["usw"]) == (3, None, exact["usw"])
    assert rushed.json["bounds"] == {"alpha": [1, "unbounded"], "largest_coalition": [0, 40]}


def test_an_infeasible_instance_gets_the_numbers_and_the_papers(cli, write):
    data = scored(a1={}, b1={}, c1={})
    data["loads"] = {"a": 0, "b": 0}
    for algorithm in ("tpms", "pr4a"):
        assert cli(f"assign --algorithm {algorithm}", write("i.json", data)).refused(
            "demand is 3", "supply is 2", "a1, b1"
        )


def test_pricing_in_pairs_loses_nothing():
    instance = generated_conference(150, reviews=1, max_load=1)
    scores = np.where(np.eye(150), -1e6, instance.matrix)
    total = measure(instance, tpms(instance), ["usw"])["usw"].low * 150
    assert total == Fraction(f"{scores[linear_sum_assignment(scores, maximize=True)].sum():.4f}")


def test_pr4a_gives_the_same_worst_score_from_few_pairs_as_from_all(monkeypatch):
    instance = generated_conference(90, reviews=1, max_load=1)
    sparse = pr4a(instance, first_round_only=True)
    monkeypatch.setattr(flows, "DENSE", inf)
    dense = pr4a(instance, first_round_only=True)
    assert measure(instance, sparse, ["usw", "esw"]) == measure(instance, dense, ["usw", "esw"])


def test_later_rounds_of_pr4a_raise_the_next_worst():
    data = scored(agents="abcxyz", a1={"x": 1}, b1={"y": 9, "z": 3}, c1={"y": 4, "z": 2})
    instance = Instance.from_dict(data)
    assert (pr4a(instance, first_round_only=True), pr4a(instance)) == (
        assigned(a1="x", b1="y", c1="z"),
        assigned(a1="x", b1="z", c1="y"),
    )


def test_both_reductions():
    data = scored(agents="abc", a1={"b": 5, "c": 1}, b1={"a": 2, "b": 7, "c": 3})
    data["papers"][0]["authors"] = ["b", "a"]
    matched = single_author(Instance.from_dict(data))
    assert [paper.authors for paper in matched.instance.papers] == [("a",), ("b",)]
    assert (matched.instance.score("a1", "b"), matched.lifted) == (0, {("a1", "b")})
    for paper in data["papers"]:
        paper["authors"] = []
    assert [paper.authors for paper in single_author(Instance.from_dict(data)).instance.papers] == [("b",), ("c",)]


def test_undecided_runs_count_with_what_they_prove():
    def run(alpha, size):
        return Result("x", 0, {"usw": [1, 1], "esw": [0, 0], "alpha": alpha, "largest_coalition": size})

    runs = [
        run([1, 1], [0, 0]),
        run([2, 2], [4, 4]),
        run([inf, inf], [5, 5]),
        run([1.5, 3], [4, 9]),
        run([1, 3], [0, 7]),
    ]
    made = tables(summarise(runs))
    assert made["core"].rows == [
        ["x", "1.000 ± 0.000", "0.000 ± 0.000", "20 ± 20%", "1.375 to 2.250", "60 to 80%", "2"]
    ]
    assert made["coalitions"].rows == [["x", "3.00 ± 1.53", "2", "2.60 to 5.00"]]


def test_an_experiment_is_repeatable_resumable_and_written_out(cli, tmp_path):
    line = "experiment --generate 24 --sample 12 --time-limit 600"
    whole = cli(f"{line} --runs 3 --jobs 2 -o out --plot out/plot.png")
    assert (whole.status, "CV-Pr" in whole.out) == (0, True)
    cli(f"{line} --runs 2 --jobs 1 --checkpoint run")
    before = (tmp_path / "run").read_text()
    assert cli(f"{line} --runs 3 --jobs 1 --checkpoint run").out == whole.out
    assert (tmp_path / "run").read_text().removeprefix(before).count("\n") == before.count("\n") // 3
    assert cli(f"{line} --seed 1 --checkpoint run").refused("its seed")
    rows = {row["Algorithm"]: row for row in csv.DictReader((tmp_path / "out" / "core.csv").read_text().splitlines())}
    assert (rows["cobra"]["CV-Pr"], rows["cobra"]["α*"]) == ("0 ± 0%", "1.000 ± 0.000")
    assert (tmp_path / "out" / "tables.tex").read_text().count(r"\begin{tabular}") == 3
    assert (tmp_path / "out" / "plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("options", ["--sample 3", "--sample 99", "--plot plot.txt", "--algorithms boa"])
def test_a_bad_experiment_is_refused(cli, options):
    assert cli(f"experiment --generate 10 {options}").refused("error")


@pytest.mark.parametrize(
    ("alphas", "shown"),
    [
        ([[inf, inf]] * 4 + [[2, 2]] * 3 + [[2, 4]] * 3, ["40 ± 16%", "2.000 to 3.000", "100 ± 0%"]),
        ([[inf, inf], [3, 3], [2, inf], [5, inf]], ["25 to 75%", "2.500 or more", "100 ± 0%"]),
        ([[1, 1]] * 999 + [[1.01, 1.01]], ["0 ± 0%", "1 + 1e-05 ± 0.000", "0.1 ± 0%"]),
        ([[1, 1]] * 9 + [[1 + 2**-52] * 2], ["0 ± 0%", "1 + 2.2e-16 ± 0.000", "10 ± 10%"]),
    ],
)
def test_each_column_is_true_of_all_runs(alphas, shown):
    runs = [Result("x", 0, {"usw": [1, 1], "esw": [0, 0], "alpha": a, "largest_coalition": [0, 9]}) for a in alphas]
    made = tables(summarise([*runs, Result("x", 1, {})]))
    assert made["core"].rows[0][3:6] == shown
    assert made["failures"].rows == [["x", str(len(runs) + 1), "0", "0", "1"]]


def test_no_mean_stands_outside_its_own_bounds():
    alphas = [1, 1], [1.5, 2], [inf, inf]
    runs = [Result("x", 0, {"usw": [1, 1], "esw": [0, 0], "alpha": a, "largest_coalition": [0, 9]}) for a in alphas]
    assert summarise(runs)[0].to_dict()["alpha_star"] == {
        "mean": None,
        "error": None,
        "runs": 1,
        "low": 1.25,
        "high": 1.5,
    }
