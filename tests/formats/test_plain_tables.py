"""Plain tables: every column and file is used, refused or named in a warning, and one person is one agent."""

import json
import random
from decimal import Decimal
from fractions import Fraction

import pytest

import verify

COUNTS = "--reviews 1 --max-load 1"


PEOPLE = [f"{name}@x.org" for name in ("ann", "bo", "cy", "di")]


ANN, BO, CY, DI = PEOPLE


TABLE = [[0, 9, 5, 1], [9, 0, 1, 5], [8, 2, 0, 3], [2, 8, 3, 0]]


SCORES = [(p + 1, name, TABLE[p][a]) for p in range(4) for a, name in enumerate(PEOPLE) if a != p]


CONVERT = f"convert s.csv {COUNTS}"


CHECK = f"check s.csv --authors a.csv {COUNTS} --json --assignment held.csv"


def lines(rows, header=""):
    return "".join(f"{line}\n" for line in [header, *(",".join(map(str, row)) for row in rows)] if line)


@pytest.fixture(autouse=True)
def conference(write):
    write("s.csv", lines(SCORES, "paper,reviewer,score"))
    write("a.csv", lines(enumerate(PEOPLE, start=1), "paper,author"))
    write("held.csv", lines(enumerate([BO, ANN, DI, CY], start=1), "paper,reviewer"))


def test_plain_files_give_no_warning(cli):
    assert (cli(CHECK).json["verdict"], cli(CHECK).json["warnings"]) == ("in-core", [])


@pytest.mark.parametrize("order", [1, -1])
def test_repeated_files_merge_in_any_order(cli, write, order):
    write("plain.csv", f"paper,reviewer\n1,{BO}\n1,new@x.org\n5,{CY}\n")
    write("constraints.csv", f"3,{BO},-1\n2,new@x.org,0\n")
    write("more.csv", f"paper,author\n4,{ANN}\n5,{BO}\n")
    write("l1.csv", f"{ANN},3\n")
    write("l2.csv", f"{BO},2\n{ANN},3\n")
    options = ["--conflicts plain.csv", "--conflicts constraints.csv", "--authors a.csv", "--authors more.csv"]
    ran = cli(" ".join([CONVERT, *[*options, "--loads l1.csv", "--loads l2.csv"][::order]])).json
    assert [paper.get("conflicts") for paper in ran["papers"]] == [[BO, "new@x.org"], None, [BO], None, [CY]]
    assert (set(ran["papers"][3]["authors"]), ran["loads"]) == ({ANN, DI}, {ANN: 3, BO: 2})


def test_what_cannot_merge_is_refused(cli, write):
    write("l1.csv", f"{ANN},3\n")
    write("l2.csv", f"{ANN},2\n")
    assert cli(f"{CONVERT} --loads l1.csv --loads l2.csv").refused("l2.csv", "2 here, and 3")
    assert cli(f"{CHECK} --assignment a.csv").refused("more than once")
    assert cli(f"convert --scores s.csv --scores s.csv {COUNTS}").refused("twice")
    assert cli(f"{CONVERT} --weights 1,2").refused("--weights")
    assert cli(f"{CONVERT} --weights nan").refused("--weights")


@pytest.mark.filterwarnings("ignore::verify.CobraWarning")
def test_weighted_sums_are_exact(write):
    pools = [["0.1", "0.2", "-3", "0.07"], ["0.1", "0.30000000000000004", "1e22", "1e-30", "0.100000000000000000001"]]
    for seed in range(60):
        rng = random.Random(seed)
        weights = rng.choices(["1", "0.1", "-2.5", "0", "1e-20", "3e14"][: 4 + seed % 3], k=rng.randint(1, 3))
        files = [{pair[:2]: rng.choice(pools[seed % 2]) for pair in rng.sample(SCORES, 9)} for _ in weights]
        paths = [write(f"{at}.csv", lines((*pair, s) for pair, s in file.items())) for at, file in enumerate(files)]
        read = verify.load(scores=paths, weights=weights, reviews=1, max_load=1)
        for paper, name in set().union(*files):
            terms = (
                Fraction(Decimal(w)) * Fraction(Decimal(f.get((paper, name), 0)))
                for w, f in zip(weights, files, strict=True)
            )
            assert read.score(str(paper), name) == sum(terms), seed


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        ("conflict", "x"),
        ("COI", "yes"),
        ("has_conflict", "TRUE"),
        ("COI declared", "y"),
        ("notes", "conflict"),
        ("label", "Conflict"),
    ],
)
def test_a_conflict_in_any_column_counts(cli, write, column, cell):
    write("s.csv", lines([(*row, cell * (row[:2] == (1, BO))) for row in SCORES], f"paper,reviewer,score,{column}"))
    assert cli(CHECK).json["faults"] == [f"'{BO}' reviews paper '1' despite a conflict"]
    assert cli(CHECK, "--ignore-column", column).status == 0


@pytest.mark.parametrize(
    ("name", "column", "cell", "flag"),
    [
        ("s.csv", "conflict", "perhaps", "--ignore-column"),
        ("s.csv", "comment", "possible conflict with an author", "--ignore-column"),
        ("s.csv", "status", "withdrawn", "--ignore-column"),
        ("s.csv", "role", "observer", "--roles"),
        ("s.csv", "bid", "3", "--ignore-column"),
        ("a.csv", "role", "reviewer", "--ignore-column"),
        ("a.csv", "status", "on hold", "--set-aside"),
        ("held.csv", "status", "declined", "--ignore-column"),
        ("held.csv", "role", "helper", "--roles"),
        ("s.csv", "conflict_free", "FALSE", "--ignore-column"),
        ("s.csv", "conflict checked", "yes", "--ignore-column"),
        ("a.csv", "co-authors", BO, "one pair a row"),
        ("held.csv", "second reviewer", CY, "one pair a row"),
        ("held.csv", "is_meta", "yes", "--ignore-column"),
        ("held.csv", "response", "declined", "--ignore-column"),
        ("held.csv", "assigned", "0", "--ignore-column"),
        ("held.csv", "removed", "yes", "--submissions"),
    ],
)
def test_a_column_that_could_matter_stops_the_run(cli, tmp_path, name, column, cell, flag):
    header, first, *rest = (tmp_path / name).read_text().splitlines()
    other = {"status": "active", "bid": "1"}.get(column, "")
    (tmp_path / name).write_text("\n".join([f"{header},{column}", f"{first},{cell}", *(f"{r},{other}" for r in rest)]))
    assert cli(CHECK).refused(name, flag)
    assert cli(CHECK, "--ignore-column", column).status == 0


def test_harmless_columns_change_nothing(cli, write):
    clean = cli(CHECK).json
    rows = [(*row, "Conflict", "submitted", "Reviewer", "no conflict") for row in SCORES]
    write("s.csv", lines(rows, "paper,reviewer,score,title,status,role,notes"))
    rows = [(p, a, "CA", "Professor", "student", "conflict analysis") for p, a in enumerate(PEOPLE, start=1)]
    write("a.csv", lines(rows, "paper,author,state,role,status,expertise"))
    rows = [(p, a, "long", "R1") for p, a in enumerate([BO, ANN, DI, CY], start=1)]
    write("held.csv", lines(rows, "paper,reviewer,type,role"))
    assert cli(CHECK).json == clean


@pytest.mark.parametrize(
    ("column", "out", "other"),
    [("status", "Desk Rejected", "Accept"), ("withdrawn?", "yes", "no"), ("withdrawn on", "2026-01-01", "")],
)
def test_a_withdrawn_paper_is_set_aside_with_its_reviews(cli, write, column, out, other):
    write(
        "a.csv", lines([(p + 1, a, out if p == 3 else other) for p, a in enumerate(PEOPLE)], f"paper,author,{column}")
    )
    ran = cli(CHECK)
    assert (ran.status, "Read 3 papers" in ran.err, "Set aside 1 paper" in ran.err) == (0, True, True)
    assert "left out the reviews of 1 paper" in ran.json["warnings"][0]


def test_a_review_count_of_zero_sets_a_paper_aside(cli, write):
    write("n.csv", "paper,reviews\n2,0\n4,0\n")
    assert list(cli(f"assign s.csv --review-counts n.csv {COUNTS} --algorithm tpms").json) == ["1", "3"]
    write("n.csv", lines((paper, 0) for paper in "1234"))
    assert cli(f"{CONVERT} --review-counts n.csv").refused("every paper is set aside")


def test_conflicts_that_match_nobody_are_not_passed_over(cli, write):
    write("c.csv", "paper,reviewer\n1,Bo Kim\n")
    assert cli(f"{CHECK} --conflicts c.csv").refused("none of its people")
    write("c.csv", "paper,reviewer\n1,kim@y.org\n")
    assert "ignored 1 non-reviewer" in cli(f"{CHECK} --conflicts c.csv").json["warnings"][0]
    write("c.csv", lines([(1, 0, 1, 0, 0)], ",".join(["paper", *PEOPLE])))
    assert cli(f"{CHECK} --conflicts c.csv").refused("wide table")


def test_a_role_in_json_is_not_passed_over(cli, write):
    write("held.csv", {"1": [{"user": BO, "role": "meta-reviewer"}]})
    assert cli(CHECK).refused("'role'")


@pytest.mark.parametrize("column", ["role", "position"])
def test_a_meta_reviewer_is_no_reviewer(cli, write, column):
    rows = [(1, BO, "Reviewer"), (2, ANN, "Reviewer"), (3, DI, "Reviewer"), (4, CY, "Meta-Reviewer")]
    write("held.csv", lines(rows, f"paper,reviewer,{column}"))
    assert cli(CHECK).json["faults"] == ["paper '4' has 0 reviewers and needs 1"]
    assert cli(f"{CHECK} --roles reviewer,meta-reviewer").status == 0
    assert cli(f"{CHECK} --roles nobody").refused("--roles")


def test_an_assignment_that_contradicts_the_instance_is_refused(cli, write):
    cli(f"{CONVERT} --authors a.csv -o c.json")
    write("held.csv", lines([(1, BO, "yes"), (2, ANN, ""), (3, DI, ""), (4, CY, "")], "paper,reviewer,conflict"))
    assert cli(CHECK).json["verdict"] == "invalid"
    assert cli("check c.json --assignment held.csv").refused("has a conflict with paper '1'")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("paper,reviewer,rank\n1,a,1\n", "lower may be better"),
        ("-1 means conflict\npaper,reviewer,score\n1,a,-1\n", "gives a number a meaning"),
        ("paper,ann,bo,withdrawn\n1,1,2,0\n", "is no id"),
        ("1,a@x.org,love\n2,b@x.org,meh\n", "--bids"),
        ("2,1,yes\n1,2,maybe\n", "--first-column"),
        ("paper,reviewer,bid\n1,a,High\n1,b,Medium\n", "'Medium' is not among the bids"),
        ("paper,reviewer,bid\n1,a,yes\n1,b,3\n", "'yes' is not a number"),
    ],
)
def test_scores_that_could_mean_two_things_are_refused(cli, write, text, words):
    write("s.csv", text)
    assert cli(CONVERT).refused("s.csv", words)


@pytest.mark.parametrize("header", ["", "paper,reviewer,bid"])
@pytest.mark.parametrize(
    ("words", "scores", "flag"),
    [
        (["yes", "Maybe", "no", "conflict"], [2, 1, 0, 0], ""),
        (["Very High", "high", "VERY_LOW", "COI"], [1, 0.5, -1, 0], ""),
        (["4 - Eager", "Not Entered", "Not Willing", "Conflict"], [3, 0, -1, 0], ""),
        (["++", "+", "meh", "never"], [5, 1.5, -2, 0], "--bids ++=5,+=1.5,meh=-2,never=conflict"),
        (["1", "2", "3.0", "-1"], [3, 2, 1, 0], "--bids 1=3,2=2,3=1 --bids=-1=conflict"),
    ],
)
def test_bids_in_words(cli, write, header, words, scores, flag):
    write("s.csv", lines([(7, name, word) for name, word in zip(PEOPLE, words, strict=True)], header))
    (paper,) = cli(f"{CONVERT} {flag}").json["papers"]
    assert ([paper["scores"].get(name, 0) for name in PEOPLE], paper["id"], paper["conflicts"]) == (scores, "7", [DI])


def test_a_scale_that_fits_no_file_is_refused(cli):
    assert cli(f"{CONVERT} --bids yes=1").refused("--bids")
    assert cli(f"{CONVERT} --bids yes").refused("--bids")


def test_numbers_that_fit_either_way_follow_the_flag(cli, write):
    write("s.csv", lines((a, p, 1) for p in (1, 2, 3) for a in (1, 2, 3)))
    write("c.csv", "3,1\n")
    line = f"{CONVERT} --conflicts c.csv"
    assert cli(f"{line} --first-column reviewers").json["papers"][0]["conflicts"] == ["3"]
    assert cli(f"{line} --first-column papers").json["papers"][2]["conflicts"] == ["1"]
    assert "Warning: c.csv: no header, and its ids fit either way" in cli(line).said
    write("s.csv", ",1,2,3\n1,1,1,1\n2,1,1,1\n3,1,1,1\n")
    assert cli(f"{line} --first-column reviewers").refused("c.csv", "header")


@pytest.mark.parametrize(
    "spelling", ["Ann Lee <ANN@x.org>", "ann@x.org*", '"Lee, Ann <ann@x.org>*"', "mailto:ann@x.org"]
)
def test_an_address_is_found_in_its_wrappings(cli, write, spelling):
    write("a.csv", f"paper,author\n2,{spelling}\n1,{CY}\n")
    assert cli(CHECK).json["faults"] == [f"'{ANN}' reviews her own paper '2'"]


def test_aliases_make_one_agent(cli, write):
    write("s.csv", lines([*SCORES, (2, "ann@home.org", 12), (1, "ann@home.org", 1)], "paper,reviewer,score"))
    write("a.csv", lines(enumerate(["~Ann_Lee1", BO, CY, DI], start=1), "paper,author"))
    write("held.csv", lines(enumerate(["ann@home.org", CY, DI, BO], start=1)))
    assert "~Ann_Lee1 = ann@x.org" in cli(CHECK).json["warnings"][0]
    write("same.csv", f"id,alias\n~Ann_Lee1,{ANN}\nann@home.org,{ANN}\n")
    ran = cli(f"{CHECK} --aliases same.csv").json
    assert ran["faults"] == ["'ann@home.org' reviews her own paper '1'"]
    assert "The higher one counts" in ran["warnings"][0]
    assert cli(f"{CONVERT} --aliases same.csv").json["papers"][1]["scores"] == {CY: 1, DI: 5, "ann@home.org": 12}


def test_two_profiles_that_differ_in_their_number_are_two_people(cli, write):
    write("s.csv", "1,~Wei_Li1,1\n2,~Bo_Kim1,1\n")
    write("a.csv", "1,~Wei_Li2\n2,~Bo_Kim1\n")
    assert "Warning" not in cli(f"{CONVERT} --authors a.csv").err


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("s.csv", lines((p, a, 0.5) for p, a, _ in SCORES), "cannot tell reviewers apart"),
        ("a.csv", lines([(1, ANN), (2, "e@y"), (3, "f@y"), (4, "g@y")]), "Hardly any author is a reviewer: 1 of 4"),
        (
            "a.csv",
            lines([*enumerate(PEOPLE, start=1), (1, "z@y"), (2, "z@y")]),
            f"'{BO} on paper 1, as an author of 2'",
        ),
        ("s.csv", lines([*SCORES, *((p + 1, a, 9) for p, a in enumerate(PEOPLE))]), "a code for a conflict"),
    ],
)
def test_an_empty_verdict_says_so_beside_it(cli, write, name, text, words):
    write(name, text)
    for line in (CHECK, CHECK.replace("check", "measure")):
        assert any(words in warning for warning in cli(line).json["warnings"])
        assert words in " ".join(cli(line.replace("--json", "")).out.split())


def test_more_pairs_are_barred_on_request(cli, write):
    write("s.csv", f"1,{BO},1\n1,{CY},0\n2,{ANN},1\n2,{DI},1\n")
    write("a.csv", f"1,{ANN}\n1,z@y\n2,z@y\n2,{BO}\n")
    barred = {"unscored": [[DI], [CY]], "zero": [[CY, DI], [CY]], "coauthors": [[BO], [ANN]]}
    for bar, expected in barred.items():
        assert [p["conflicts"] for p in cli(f"{CONVERT} --authors a.csv --bar {bar}").json["papers"]] == expected
    assert cli(f"{CONVERT} --bar everyone").refused("--bar")


def test_the_last_constraint_counts_aloud(cli, write):
    write("c.csv", f"1,{BO},-1\n1,{BO},0\n")
    ran = cli(f"{CHECK} --conflicts c.csv")
    assert (ran.status, f"lifts 1 conflict, as it does in OpenReview's matcher: '{BO} on 1'" in ran.said) == (0, True)


def test_json_records_are_a_table(cli, write):
    clean, records = cli(CONVERT).json, [{"submission": p, "user": a, "score": s} for p, a, s in SCORES]
    for text in ("\n".join(map(json.dumps, records)), json.dumps({"results": records}), json.dumps(records, indent=1)):
        write("s", text)
        assert cli(f"convert s {COUNTS}").json == clean
    write("s", json.dumps(records[0]) + "\n{oops")
    assert cli(f"convert s {COUNTS}").refused("line 2")
