"""One random conference gets one verdict, whichever tool's folder it comes in."""

from collections import Counter

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import verify
from cobra import Instance
from tests.formats.venues import WRITERS, Venue

pytestmark = pytest.mark.filterwarnings("ignore::verify.CobraWarning")
NAMES = ["ada", "ben", "cai", "dev", "eli", "fay"]


@st.composite
def venues(draw):
    rng = draw(st.randoms(use_true_random=True))
    reviewers = NAMES[: rng.randint(4, 6)]
    papers = [str(at + 1) for at in range(rng.randint(4, 7))]
    authors = {p: [reviewers[at % len(reviewers)], *["zoe"] * (rng.random() < 0.2)] for at, p in enumerate(papers)}
    pairs = [(p, a) for p in papers for a in reviewers if a not in authors[p]]
    conflicts = rng.sample(pairs[3:], rng.randint(0, 2))
    bids = {
        pair: rng.randint(1, 2) for pair in pairs if pair not in conflicts and (pair == pairs[0] or rng.random() < 0.6)
    }
    held = {p: [rng.choice([a for q, a in pairs if q == p])] for p in papers}
    return Venue(reviewers, authors, bids, conflicts, rng.sample(papers[1:], rng.randint(0, 1)), held)


def by_hand(venue, id_of):
    papers = [
        {
            "id": paper,
            "authors": list(map(id_of, authors)),
            "scores": {id_of(a): bid for (p, a), bid in venue.bids.items() if p == paper},
            "conflicts": [id_of(a) for p, a in venue.conflicts if p == paper],
        }
        for paper, authors in venue.authors.items()
        if paper not in venue.withdrawn
    ]
    agents = {*map(id_of, venue.reviewers), *(name for paper in papers for name in paper["authors"])}
    loads = {id_of("zoe"): 0} if id_of("zoe") in agents else {}
    counts = {"reviews_per_paper": 1, "max_load": 3}
    return Instance.from_dict({"agents": sorted(agents), "papers": papers, "loads": loads, **counts})


def unordered(instance):
    data = instance.to_dict()
    papers = {p["id"]: (set(p["authors"]), set(p.get("conflicts", ())), p["scores"]) for p in data["papers"]}
    return papers, {agent: instance.load(agent) for agent in instance.agents}


@pytest.mark.parametrize("examples", [15, pytest.param(30, marks=pytest.mark.slow)])
def test_every_tools_folder_gives_the_same_conference_and_verdict(tmp_path_factory, examples):
    seen = Counter()

    @settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )
    @given(venues())
    def check(venue):
        held = {p: names for p, names in venue.assignment.items() if p not in venue.withdrawn}
        expected = verify.check(by_hand(venue, str), held, backend="brute").verdict
        seen[expected] += 1
        for writer in WRITERS:
            folder = tmp_path_factory.mktemp(writer.__name__)
            options, id_of = writer(venue, folder)
            conference = verify.load(folder, reviews=1, max_load=3, **options)
            assert unordered(conference) == unordered(by_hand(venue, id_of)), writer.__name__
            assert verify.check(conference).verdict == expected, writer.__name__
            form = writer.__name__.partition("_")[0]
            made = verify.assign(conference, "tpms")
            (upload := folder / ".upload").write_text(made.export(form))
            assert (
                verify.measure(conference, upload, only="usw").usw == verify.measure(conference, made, only="usw").usw
            )

    check()
    assert set(seen) == {"in-core", "blocked", "invalid"}
