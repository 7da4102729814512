"""The field's properties, against their definitions read by brute force, and against planted faults."""

import random
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations, product

import pytest

import cobra
import verify
from cobra import Instance
from tests.samples import ROOT
from verify.checks.validity import faults
from verify.claims.field_properties import PROPERTIES
from verify.claims.targets import resolve_claim

CASES = [250, pytest.param(2000, marks=pytest.mark.slow)]


def drawn(rng, most_agents=4):
    """A general instance as plain data, with few different scores so that there are ties."""
    agents = list("abcd"[: rng.randint(3, most_agents)])
    palette = rng.choice([(0, 1, 2, 3), (0, 0.1, 0.2, 0.3, 0.9), (1, 2, 3, 5, 8, 13)])
    papers = []
    for at in range(rng.randint(2, 4)):
        authors = rng.sample(agents, 2) if rng.random() < 0.1 else [agents[at % len(agents)]]
        others = [agent for agent in agents if agent not in authors]
        conflicts = rng.sample(others, 1) if len(others) > 1 and rng.random() < 0.1 else []
        reviews = rng.randint(1, min(2, len(others) - len(conflicts)))
        scores = {agent: rng.choice(palette) for agent in others}
        papers.append(
            {"id": f"p{at}", "authors": authors, "conflicts": conflicts, "reviews": reviews, "scores": scores}
        )
    return {"reviews_per_paper": 1, "max_load": rng.randint(2, 3), "agents": agents, "papers": papers}


def staffings(data, papers, agents):
    """Every valid way for these agents to review these papers."""
    sets = [combinations([a for a in agents if a not in p["authors"] + p["conflicts"]], p["reviews"]) for p in papers]
    for picked in product(*sets):
        if max(Counter(agent for reviewers in picked for agent in reviewers).values()) <= data["max_load"]:
            yield {paper["id"]: list(reviewers) for paper, reviewers in zip(papers, picked, strict=True)}


def worth(paper, reviewers):
    return sum(Fraction(str(paper["scores"][r])) for r in reviewers if r not in paper["authors"] + paper["conflicts"])


def utility(agent, papers, assignment):
    return sum(worth(paper, assignment[paper["id"]]) for paper in papers if agent in paper["authors"])


def changes(data, assignment, *, leaving):
    """Old and new utilities, for each other assignment or for each deviation."""
    everything = data["papers"]
    subsets = [s for size in range(1, 5) for s in combinations(everything, size)] if leaving else [everything]
    for papers in subsets:
        members = sorted({author for paper in papers for author in paper["authors"]})
        for other in staffings(data, papers, members if leaving else data["agents"]):
            yield [(utility(agent, papers, assignment), utility(agent, papers, other)) for agent in members]


def dominates(pairs):
    return all(new >= old for old, new in pairs) and any(new > old for old, new in pairs)


def envies(paper, other, assignment):
    own, theirs = worth(paper, assignment[paper["id"]]) / paper["reviews"], assignment[other["id"]]
    return all(worth(paper, set(theirs) - {gone}) / Fraction(other["reviews"]) > own for gone in theirs)


BROKEN = {
    "pareto": lambda data, held: any(map(dominates, changes(data, held, leaving=False))),
    "strict-core": lambda data, held: any(map(dominates, changes(data, held, leaving=True))),
    "1.5-core": lambda data, held: any(all(2 * n > 3 * o for o, n in c) for c in changes(data, held, leaving=True)),
    "ef1": lambda data, held: any(envies(*pair, held) for pair in permutations(data["papers"], 2)),
}


@pytest.mark.parametrize(
    ("name", "cases"),
    # EF1 is seldom broken and is quick to check, so it always gets the full number of cases.
    [("ef1", 2000)]
    + [(name, 250) for name in BROKEN if name != "ef1"]
    + [pytest.param(name, 2000, marks=pytest.mark.slow) for name in BROKEN if name != "ef1"],
)
def test_it_agrees_with_brute_force(name, cases):
    rng, seen = random.Random(name), Counter()
    while seen.total() < cases:
        data = drawn(rng)
        if valid := list(staffings(data, data["papers"], data["agents"])):
            assignment = rng.choice(valid)
            seen[expected := BROKEN[name](data, assignment)] += 1
            assert bool(PROPERTIES[name].ask(Instance.from_dict(data), assignment)) == expected, (data, assignment)
    assert min(seen[True], seen[False]) > 30 * cases / 2000


def mechanism(weights, *, contrary):
    """The first of the assignments with the best weighted total, or the worst, as a function of plain data."""

    def assign(data):
        pairs = list(zip(weights, data["papers"], strict=False))
        valid = staffings(data, data["papers"], data["agents"])
        return (min if contrary else max)(valid, key=lambda a: sum(w * worth(p, a[p["id"]]) for w, p in pairs))

    return assign


def whole(instance):
    data = instance.to_dict()
    for paper, full in zip(instance.papers, data["papers"], strict=True):
        full |= {"conflicts": list(paper.conflicts), "reviews": paper.reviews}
        full["scores"] = {agent: float(instance.score(paper.id, agent)) for agent in instance.agents}
    return data


def is_manipulable(data, assign):
    honest = assign(data)
    for agent in data["agents"]:
        forms = []
        for paper in data["papers"]:
            free = [a for a in paper["scores"] if a not in paper["conflicts"]]
            orders = permutations(free) if agent in paper["authors"] else [free]
            forms.append(
                [paper | {"scores": {a: paper["scores"][b] for a, b in zip(free, o, strict=True)}} for o in orders]
            )
        best = max(utility(agent, data["papers"], assign(data | {"papers": list(told)})) for told in product(*forms))
        if best > utility(agent, data["papers"], honest):
            return True
    return False


def minds_names(data, assign):
    held = assign(data)
    for one, other in combinations(data["agents"], 2):
        new = {agent: agent for agent in data["agents"]} | {one: other, other: one}
        papers = [
            paper
            | {key: [new[a] for a in paper[key]] for key in ("authors", "conflicts")}
            | {"scores": {new[a]: s for a, s in paper["scores"].items()}}
            for paper in data["papers"]
        ]
        again = assign(data | {"papers": sorted(papers, key=lambda paper: sorted(paper["authors"]))})
        if any(set(again[paper]) != {new[agent] for agent in held[paper]} for paper in held):
            return True
    return False


@pytest.mark.parametrize(("name", "broken"), [("strategyproof", is_manipulable), ("anonymous", minds_names)])
@pytest.mark.parametrize("cases", CASES)
def test_a_property_of_several_runs_agrees_with_brute_force(name, broken, cases):
    rng, seen = random.Random(name), Counter()
    while seen.total() < cases:
        data = drawn(rng, most_agents=3) | {"max_load": rng.randint(1, 2)}
        assign = mechanism([rng.randint(1, 3) for _ in range(4)], contrary=rng.random() < 0.5)
        if next(staffings(data, data["papers"], data["agents"]), None):
            seen[expected := broken(data, assign)] += 1
            run = lambda other, assign=assign: assign(whole(other))  # noqa: E731
            assert bool(PROPERTIES[name].ask(Instance.from_dict(data), assign(data), run=run)) == expected, data
    assert min(seen[True], seen[False]) > 20 * cases / 2000, seen


def favourites(instance, choose):
    """Right for every property, where no limit binds and rankings are strict."""
    return {paper.id: instance.ranking(paper.id)[: paper.reviews] for paper in instance.papers}


def least_liked(instance):
    return {paper.id: instance.ranking(paper.id)[-paper.reviews :] for paper in instance.papers}


def a_is_punished(instance):
    return favourites(instance, None) | {"a1": instance.ranking("a1")[-instance.reviews_per_paper :]}


@pytest.mark.parametrize("name", PROPERTIES)
def test_it_catches_a_planted_fault_and_lets_a_right_algorithm_through(name):
    scope = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 2}
    if name == "ef1":
        scope = {"papers_each": [1, 1, 0, 0, 0], "reviews": 2, "max_load": 2}
    wrong = verify.exhaust(a_is_punished if name == "anonymous" else least_liked, claim=name, **scope)
    assert (wrong.verdict, wrong.counterexample.claim, wrong.counterexample.known) == ("refuted", name, False)
    assert faults(wrong.counterexample.instance, wrong.counterexample.assignment) == []
    assert verify.exhaust(favourites, claim=name, **scope).verdict == "holds"


def test_any_factor_names_a_core():
    assert resolve_claim("2.25-core").name == "2.25-core"
    with pytest.raises(cobra.InputError, match="1 or more"):
        resolve_claim("0.5-core")


@pytest.mark.slow
def test_the_table_has_a_cell_of_each_kind_and_finds_its_files_again(cli, tmp_path):
    line = "properties --algorithm tpms --claim core --claim valid --seconds 1 --jobs 1"
    first = cli(f"{line} --json")
    refuted, other = first.json["cells"]
    assert (first.status, refuted["verdict"], refuted["minimal"], other["instances"] > 0) == (0, "refuted", True, True)
    assert other["verdict"] == ("holds" if other["scopes"] else "not-refuted")
    assert "| core | refuted: " in cli("properties --algorithm tpms --claim core --table markdown --seed 5").out
    assert list(tmp_path.rglob("*.json")) == [tmp_path / refuted["path"]]


def test_each_refutation_in_the_docs_is_stored():
    page, stored = (ROOT / "docs" / "properties.md").read_text(), list(ROOT.glob("counterexamples/properties/*.json"))
    assert page.count("refuted: ") == len(stored) > 0


@pytest.mark.parametrize("claim", ["strategyproof", "anonymous"])
def test_a_claim_about_two_runs_states_its_reading_and_the_verdict_of_the_default_run(claim):
    done = verify.exhaust("cobra", claim=claim, agents=3, papers_each=1, reviews=1, max_load=1)
    assert (done.verdict, done.to_dict()["default_run"]["verdict"]) == ("holds", "refuted")
    assert "each run may break its ties as it likes" in " ".join(str(done).split())
    found = done.default_run.counterexample
    for run in (found, *found.runs):
        assert {paper: sorted(agents) for paper, agents in run.assignment.items()} == cobra.assign(run.instance)
    assert verify.replay(found).results[0].status == "reproduces"


def test_the_default_run_of_a_users_algorithm_is_reported_and_not_stored(tmp_path):
    def mine(instance, choose):
        return cobra.assign(instance, choose)

    sizes = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
    done = verify.hunt(mine, claim="anonymous", instances=20, store=tmp_path, **sizes)
    assert (done.verdict, done.default_run.verdict, list(tmp_path.iterdir())) == ("not-refuted", "refuted", [])
    assert verify.replay(done.default_run.counterexample, algorithm=mine).results[0].status == "reproduces"


def test_there_is_no_second_verdict_without_choices_or_other_runs():
    sizes = {"agents": 2, "papers_each": 1, "reviews": 1, "max_load": 1}
    assert verify.exhaust("tpms", claim="anonymous", **sizes).default_run is None
    assert verify.exhaust("cobra", claim="pareto", **sizes).default_run is None


def test_the_table_gives_both_verdicts():
    table = verify.properties(algorithms="cobra", claims="anonymous", seconds=0.5)
    (cell,) = table.cells
    assert (cell.verdict != "refuted", cell.to_dict()["default_run"]["verdict"]) == (True, "refuted")
    assert "Default run: refuted" in table.export("markdown")


def test_the_default_run_of_a_function_with_its_own_default_is_that_call():
    def mine(instance, choose=None):
        return cobra.assign(instance, choose) if choose else {}

    done = verify.exhaust(mine, claim="anonymous", agents=2, papers_each=1, reviews=1, max_load=1)
    assert (done.verdict, done.default_run.counterexample.claim) == ("holds", "valid")
