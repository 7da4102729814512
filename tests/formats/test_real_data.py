"""The readers on real conferences. Skipped without the data."""

from dataclasses import replace

import pytest

from cobra import Instance
from tests.formats import writers
from tests.samples import DATA, needs_data
from verify.algorithms.baselines import tpms
from verify.formats.exports import export
from verify.formats.reading import read_conference
from verify.formats.source import Source

pytestmark = needs_data


@pytest.mark.parametrize(("name", "mean"), [("fairflow", 1.671), ("fairir", 1.710)])
def test_midl_assignments_are_valid(cli, name, mean):
    files = {"--scores": "scores", "--loads": "loads", "--review-counts": "covs", "--assignment": name}
    named = [word for flag, stem in files.items() for word in (flag, DATA / "midl" / f"{stem}.npy")]
    ran = cli("measure --only usw --json", *named)
    assert (ran.status, round(ran.json["usw"], 3)) == (0, mean)


@pytest.mark.parametrize(
    ("name", "conflicts"), [("00039-00000003.cat", 133), ("00037-00000003.cat", 2945), ("00037-00000003.csv", 2945)]
)
def test_preflib_bids_keep_their_conflicts(cli, name, conflicts):
    ran = cli("check --single-author --reviews 3 --max-load 3 --algorithm cobra --json", DATA / "preflib" / name)
    assert (ran.json["verdict"], f" {conflicts:,} conflicts." in ran.err) == ("in-core", True)


@pytest.mark.slow  # test_every_tool.py makes the same comparison on small conferences.
def test_iclr_gets_one_verdict_from_every_format(cli, write, tmp_path):
    path, line = DATA / "iclr2018" / "iclr2018.npz", "check --reviews 3 --max-load 6 --json --assignment held"
    iclr = read_conference(Source(path, reviews=3, max_load=6))
    held, address = tpms(iclr), "{}@example.org".format
    write("held", held)
    expected = cli(line, path).json
    assert expected["verdict"] == "in-core"
    papers = tuple(replace(paper, authors=tuple(map(address, paper.authors))) for paper in iclr.papers)
    renamed = Instance(tuple(map(address, iclr.agents)), papers, iclr.matrix, 3, 6)
    for form in ("openreview", "hotcrp"):
        files = getattr(writers, form)(renamed, tmp_path)
        write("held", export(renamed, {paper: list(map(address, agents)) for paper, agents in held.items()}, form))
        named = [word for role in ("scores", "authors", "conflicts") for word in (f"--{role}", files[role])]
        found = cli(line, *named).json
        assert found["warnings"][-1].startswith("In 125 reviews, the reviewer is an author's co-author")
        order = list(map(address, expected["peeling_order"]))
        assert found == expected | {"peeling_order": order, "warnings": found["warnings"]}
