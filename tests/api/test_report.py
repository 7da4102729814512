"""The HTML report in a real browser, and the escaping of ids that look like markup or formulas."""

import csv
import shutil

import pytest

from verify.support.text_tables import Table

SCRIPT, IMAGE = "<script>document.title='ran'</script>", '"><img src=x onerror="document.title=1">'
INSTANCE = {
    "reviews_per_paper": 1,
    "max_load": 1,
    "agents": [SCRIPT, "Zoë & co", "c", "d"],
    "papers": [
        {"id": IMAGE, "authors": [SCRIPT], "scores": {"Zoë & co": 0.3, "c": 0.2}},
        {"id": "{{ 7*7 }}", "authors": ["Zoë & co"], "scores": {SCRIPT: 0.9, "d": 0.1}},
    ],
}


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("neither Chromium nor Chrome is on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program, args=["--disable-quic", "--no-proxy-server"])


@pytest.fixture
def report(cli, write, browser, tmp_path):
    def open_report(first, second, options=""):
        write("a.json", {IMAGE: [first], "{{ 7*7 }}": [second]})
        status = cli(f"check --assignment a.json --report r.html {options}", write("i.json", INSTANCE)).status
        page, requests = browser.new_page(viewport={"width": 400, "height": 700}), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "r.html").as_uri())
        assert len(requests) == 1
        assert page.evaluate("document.documentElement.scrollWidth") <= 400
        return status, page

    return open_report


def test_a_blocked_assignment_shows_the_coalition_with_ids_as_text(report):
    status, page = report("c", "d")
    assert (status, page.title(), page.inner_text("body").split()[0]) == (1, "Blocked · cobra-verify", "Blocked")
    assert page.locator("#members li").all_inner_texts() == [SCRIPT, "Zoë & co"]
    assert page.locator("tbody tr").first.locator("td").all_inner_texts() == [
        IMAGE,
        SCRIPT,
        "c",
        "Zoë & co",
        "0.2",
        "0.3",
    ]
    assert (page.locator("svg path.new").count(), page.locator("script, img").count()) == (2, 0)
    assert all(words in page.inner_text("main") for words in ("{{ 7*7 }}", "α\t1.5"))
    assert "for the most that any coalition can gain" in page.inner_text("main")


@pytest.mark.parametrize(
    ("reviewers", "options", "status", "title", "words"),
    [
        (("Zoë & co", SCRIPT), "", 0, "In the core", "USW\t0.6"),
        (("c", "c"), "", 1, "Invalid", "her limit is 1"),
        (("c", "d"), "--time-limit 0", 3, "Undecided", "from 1 to unbounded"),
    ],
)
def test_each_verdict_comes_first(report, reviewers, options, status, title, words):
    exit_status, page = report(*reviewers, options)
    assert (exit_status, page.inner_text("h1"), words in page.inner_text("main")) == (status, title, True)


def test_ids_stay_text_in_tables():
    table = Table(["Id"], [[r"\input{x}_%"], ["=1+1"], ["@x"], ["-0.5"], ["a|<b>\x1b[2J"]])
    assert r"\textbackslash{}input\{x\}\_\% \\" in table.latex()
    assert [row[0] for row in csv.reader(table.csv().splitlines())][2:5] == ["'=1+1", "'@x", "-0.5"]
    assert r"a\|\<b>" in table.markdown()
    assert "\x1b" not in table.text()
