"""Files that are probably not what the user meant get a warning or a refusal, and never a reassuring answer."""

import pytest

from tests.formats.test_plain_tables import lines

SCORES = [(1, "Bo", 6), (1, "Cy", 5), (2, "Ann", 6), (2, "Di", 4), (3, "Ann", 9), (3, "Di", 1), (4, "Bo", 9)]


AUTHORS = list(enumerate(["Ann", "Bo", "Cy", "Di"], start=1))


FILES = "s.csv --authors a.csv --reviews 1 --max-load 1"


CHECK = f"check {FILES} --assignment held.csv"


@pytest.fixture(autouse=True)
def conference(write):
    write("s.csv", lines(SCORES, "paper,reviewer,score"))
    write("a.csv", lines(AUTHORS, "paper,author"))
    write("held.csv", lines(enumerate(["Cy", "Di", "Ann", "Bo"], start=1), "paper,reviewer"))


@pytest.fixture
def warned(cli):
    return lambda more="": " ".join(cli(f"{CHECK} --json {more}").json["warnings"])


def test_the_right_files_are_blocked_with_no_warning(cli):
    verdict = cli(f"{CHECK} --json").json
    assert (set(verdict["coalition"]), verdict["warnings"]) == ({"Ann", "Bo"}, [])


@pytest.mark.parametrize("option", ["authors", "conflicts"])
@pytest.mark.parametrize("cell", ["Ann, Bo", "Ann,Bo", "Ann and Bo", "Ann & Bo", "Ann/Bo", "Ann, Bo, and Cy"])
def test_several_reviewers_in_a_cell_are_refused(cli, write, option, cell):
    write("more.csv", f'paper,user\n4,Ann\n1,"{cell}"\n')
    assert cli(f"{CHECK} --{option} more.csv").refused("more.csv", "line 3", "several people")


@pytest.mark.parametrize("option", ["authors", "conflicts"])
@pytest.mark.parametrize(
    ("cell", "doubted"),
    [("Zed,Bo", True), ("Ann Bo", True), ("Kim, Al and Lee, Jo", True), ("Kim, Al", False), ("Bo Anderson", False)],
)
def test_a_cell_that_holds_a_known_id_is_doubted(warned, write, option, cell, doubted):
    write("people.csv", 'reviewer\n"Lee, Jo"\n')
    write("more.csv", f'paper,user\n4,Ann\n1,"{cell}"\n')
    assert ("several people" in warned(f"--reviewers people.csv --{option} more.csv")) == doubted


def test_a_paper_that_the_authors_lack_is_a_warning(warned, write):
    write("a.csv", lines(AUTHORS[1:], "paper,author"))
    assert "No author is known for 1 paper" in warned()


@pytest.mark.parametrize(
    ("option", "text", "words"),
    [
        ("loads", "reviewer,limit\nBo,1\nann,0\n", "ann = Ann"),
        ("loads", "reviewer,limit\nZed,0\n", "ignored 1 reviewer"),
        ("review-counts", "paper,reviews\n2,1\n01,2\n", "01 = 1"),
        ("review-counts", "paper,reviews\n7,2\n", "ignored 1 paper"),
        ("authors", "paper,reviewer\n3,Bo\n", "'reviewer' was read as the authors"),
    ],
)
def test_a_file_that_seems_to_miss_its_aim_is_a_warning(warned, write, option, text, words):
    write("more.csv", text)
    assert words in warned(f"--{option} more.csv")


def test_conflicts_between_people_are_refused_as_such(cli, write):
    write("c.csv", "author,reviewer\nCy,Ann\n")
    assert cli(f"{CHECK} --conflicts c.csv").refused("people with people")


@pytest.mark.parametrize("score", ["-1", "-1e-399"])
def test_negative_scores_get_a_next_step_that_works_and_raising_them_is_a_warning(cli, warned, write, score):
    assert not warned("--floor-scores")
    assert "`measure` for" in cli(CHECK).said
    write("s.csv", lines([*SCORES, (1, "Di", score)], "paper,reviewer,score"))
    assert "Raised 1 negative score" in warned("--floor-scores")
    step = cli(CHECK).said.split("`")[3]
    assert cli(f"{step} {FILES} --assignment held.csv --json").json["largest_coalition"] == 2


def test_the_reduction_says_what_it_drops(cli, write):
    assert "Warning" not in cli(f"assign {FILES} --single-author").said
    write("a.csv", lines([*AUTHORS[:3], (4, "Cy")], "paper,author"))
    assert "Warning: --single-author drops 1 paper" in cli(f"assign {FILES} --single-author").said
    for row in ("3,Bo\n4,Bo", "1,Di"):
        write("held.csv", f"paper,reviewer\n{row}\n")
        assert cli(f"{CHECK} --single-author").refused("--single-author drops")


def test_too_few_authors_are_not_called_hardly_any(warned, write):
    write("a.csv", "paper,author\n1,Ann\n2,Cy\n")
    assert "Only a few people are authors: 2, who" in warned("--reviews 2")


@pytest.mark.parametrize(
    ("line", "noted"),
    [
        (f"assign {FILES} -o out.csv", True),
        (f"assign {FILES} -o out.csv --format csv", False),
        (f"assign {FILES} -o out.json", False),
        (f"convert {FILES} -o out.xlsx", True),
        (f"{CHECK} --report out.pdf", True),
        (f"{CHECK} --report out.html", False),
    ],
)
def test_a_file_name_that_promises_another_format_is_noted(cli, line, noted):
    assert ("whatever its name says" in cli(line).said) == noted
