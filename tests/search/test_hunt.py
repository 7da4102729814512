"""The hunt finds each planted fault, shrinks what it finds, and never says that a claim holds."""

import json

import pytest

from cobra.algorithm import PRINTED, REPAIRED
from cobra.filling_gaps import greedy_graph, phase_1, phase_2, topological_order
from cobra.pra_ttc import pick_last
from cobra.run import Procedure
from tests import literal
from tests.cobra.test_cobra import literal_form
from verify.algorithms.planted import FAULTY
from verify.algorithms.registry import BUILT_IN, PLANTED, Algorithm
from verify.claims import shrinking
from verify.claims.replaying import replay
from verify.claims.scopes import Scope
from verify.claims.shrinking import removals
from verify.claims.targets import Target
from verify.search.generators import Space
from verify.search.hunt import hunt


def quick(target, **options):
    return hunt(target, Space(), **{"instances": 20_000, "seconds": 600, "shrinking": False} | options)


def test_every_planted_fault_has_its_name():
    assert tuple(FAULTY) == PLANTED


@pytest.mark.parametrize(
    "algorithm", [pytest.param(name, marks=pytest.mark.slow) if name == "patch-worst" else name for name in PLANTED]
)
def test_every_planted_fault_is_caught(algorithm):
    found = quick(Target(algorithm)).counterexample
    assert replay(found).status == "reproduces"


@pytest.mark.slow
def test_the_printed_algorithm_is_refuted_and_shrunk(cli, tmp_path):
    ran = cli("hunt --algorithm cobra-printed --seed 2 --seconds 600 --json")
    found = ran.json["counterexample"]
    assert (ran.status, ran.json["verdict"], found["instance"]["agents"]) == (1, "refuted", list("abcd"))
    assert json.loads((tmp_path / ran.json["path"]).read_text()) == found
    assert "Phase 2: " in cli("replay", ran.json["path"]).out
    assert "| Paper | Author | Ranking |" in cli("replay --table markdown").out
    assert cli("replay --table latex").out.startswith(r"\begin{tabular}")


def test_nothing_more_can_be_removed_by_the_literal_transcription():
    result = hunt(Target("cobra-printed"), Space(Scope.of(4, 2, 2, 4)), seconds=600, seed=0)
    assert result.minimal
    for smaller in removals(result.counterexample.instance):
        form = literal_form(smaller)
        if sum(map(bool, smaller.view.papers_of)) > smaller.reviews_per_paper:
            assert not any(literal.blocked(*form, outcome) for outcome in literal.outcomes(*form, False))


def test_the_number_of_jobs_changes_nothing():
    one, two = (quick(Target("cobra-printed"), seed=1, jobs=jobs) for jobs in (1, 2))
    assert (one.counterexample, one.coverage) == (two.counterexample, two.coverage)


def test_a_fruitless_hunt_never_says_holds(cli, tmp_path):
    ran = cli("hunt --instances 300 --agents 5 --papers-each 2,1,1,1,0 --reviews 2 --max-load 5")
    assert (ran.status, "Not refuted" in ran.out, "holds" in ran.out) == (0, True, False)
    assert "300 instances" in ran.out
    assert not (tmp_path / "counterexamples").exists()


@pytest.mark.parametrize(
    "options",
    ["--agents 1", "--agents 2 --papers-each 1 --reviews 2 --max-load 2", "--papers-each x", "--claim nice"],
)
def test_a_bad_search_is_refused(cli, options):
    assert cli(f"hunt {options}").refused("error")


def trade(run, choose):
    """It stops at once."""
    return False


@pytest.mark.parametrize(
    ("lemma", "algorithm"),
    [
        ("lemma-2-inequality", Algorithm("late", Procedure((lambda run, _: run.add(1, 0), *PRINTED.stages)))),
        ("lemma-3", Algorithm("idle", Procedure((trade, pick_last)))),
        ("lemma-4", Algorithm("no L", Procedure((PRINTED.stages[0], phase_1, topological_order, phase_2)))),
        ("only-w-blocks", BUILT_IN["planted-one-ranking"]),
    ],
)
def test_each_lemma_can_fail(lemma, algorithm):
    assert quick(Target(algorithm, claim=lemma)).counterexample.claim == lemma


def test_proposition_1_can_fail(monkeypatch):
    def backwards(run):
        graph = greedy_graph(run)
        return {i: [j for j in graph if i in graph[j]] for i in graph}

    def order(run, choose):
        with monkeypatch.context() as patch:
            patch.setattr("cobra.filling_gaps.greedy_graph", backwards)
            return topological_order(run, choose)

    order.__name__ = "topological_order"
    algorithm = Algorithm("backwards", Procedure((*PRINTED.stages[:3], order, phase_2)))
    assert quick(Target(algorithm, claim="proposition-1")).counterexample.claim == "proposition-1"


def test_a_lead_is_followed_and_the_shipped_code_gives_none(monkeypatch):
    """The last of L to finish is a safe s under tight limits, and fails only rarely under slack ones."""

    def latest(run, choose):
        run.shielded = next((agent for group in run.finished[::-1] for agent in group if agent in run.last), None)
        return False

    slack = Space(shapes=("slack",))
    assert hunt(Target(), slack, instances=300, seconds=600).coverage.leads == 0
    monkeypatch.setattr("cobra.algorithm.REPAIRED", Procedure((*REPAIRED.stages[:2], latest, REPAIRED.stages[3])))
    result = hunt(Target(), slack, instances=20_000, seconds=600, seed=1, shrinking=False)
    assert (result.coverage.leads > 0, result.counterexample.claim) == (True, "core")


def test_ctrl_c_while_shrinking_keeps_the_finding(cli, monkeypatch, tmp_path):
    def interrupt(*arguments, **options):
        raise KeyboardInterrupt

    monkeypatch.setattr(shrinking.Shrinker, "_tidy", interrupt)
    ran = cli("hunt --algorithm planted-no-repair --jobs 1 --json")
    assert (ran.status, ran.json["minimal"], (tmp_path / ran.json["path"]).exists()) == (130, False, True)
