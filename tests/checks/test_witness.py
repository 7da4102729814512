"""What a chair is shown of a blocking coalition, and z3's second opinion where none blocks."""

import random
from fractions import Fraction

import numpy as np
import pytest

import verify
from cobra import InputError, Instance
from tests.cobra.test_sparse import conference
from verify.algorithms.baselines import tpms
from verify.algorithms.flows import is_feasible
from verify.checks import backends, brute, core, cpsat, smt, witness
from verify.checks.candidates import narrowed
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE, EXTENSIONS
from verify.checks.growing import Grower
from verify.checks.peeling import peel
from verify.checks.recheck import why_not_blocking
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import held, positions
from verify.checks.verdict import gains_in_words
from verify.errors import HarnessError, UndecidedError
from verify.support.deadline import Deadline

pytestmark = pytest.mark.filterwarnings("ignore::verify.CobraWarning")


def cases(count):
    for seed in range(count):
        instance = conference(seed)
        if len(instance.papers) <= 6 and is_feasible(instance):
            chance = np.random.default_rng(seed).random(instance.matrix.shape)
            other = Instance(instance.agents, instance.papers, chance, 1, instance.max_load, instance.loads)
            extension = random.Random(seed).choice(list(EXTENSIONS.values()))
            yield Case(instance, held(instance, assignment := tpms(other)), extension), assignment


@pytest.mark.parametrize("count", [200, pytest.param(600, marks=pytest.mark.slow)])
def test_no_member_of_a_minimal_coalition_could_be_dropped(count):
    blocked = 0
    for case, assignment in cases(count):
        verdict = core.check(case.instance, assignment, extension=case.extension, small=True)
        if verdict.verdict == "blocked":
            blocked += 1
            deviation, every = positions(case.instance, verdict.deviation), list(brute.blocking(case, Deadline()))
            assert not why_not_blocking(case, deviation)
            assert verdict.minimal
            assert not any(set(case.coalition(other)) < set(case.coalition(deviation)) for other in every)
    assert blocked > count / 10


@pytest.mark.parametrize("count", [300, pytest.param(900, marks=pytest.mark.slow)])
def test_shortcuts_among_the_remaining_agents_keep_the_verdict(monkeypatch, count):
    monkeypatch.setattr("verify.checks.candidates.FIRST_LOOK", 1)
    monkeypatch.setattr(backends, "FIRST_LOOK", 1)
    grown = 0
    for case, _ in cases(count):
        truth, remaining = brute.search(case, Deadline()) is not None, peel(case, Deadline())[1]
        if remaining:
            assert (smt.search(case, Deadline(), remaining) is not None) == truth
            assert (backends.search_remaining(case, remaining, Deadline()) is not None) == truth
            grower = Grower(case, remaining, Deadline())
            grown += bool(found := grower.grow(grower.starts(), 100))
            assert not found or not why_not_blocking(case, found)
    assert grown > count / 15


def test_a_paper_may_leave_at_a_loss_that_each_author_makes_up():
    """The joint paper of the first two loses by leaving, and a paper of her own gains 2 for each."""
    for loss, reviewers in ((1.9, [2]), (2, None)):
        scores = [[0, 0, 5 - loss, 5], [0, 7, 0, 5], [7, 0, 0, 5], [7, 0, 0, 5]]
        authors = [[1, 1, 0, 0], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]]
        instance = Instance.from_matrix(scores, authors=authors, reviews=1, max_load=4)
        assert narrowed(Case(instance, [[3]] * 4, ADDITIVE), [0, 1, 2], Deadline()).reviewers.get(0) == reviewers


def test_a_search_too_large_for_memory_is_undecided(monkeypatch):
    monkeypatch.setattr("verify.checks.candidates.MAX_PAIRS", 3)
    verdict = verify.check(*ring(6))
    assert (verdict.verdict, verdict.reason) == (
        "undecided",
        "the 6 agents whom peeling leaves have over 3 pairs to try",
    )


def ring(size):
    """Each wants only the next, so that all must leave together."""
    wanted = np.roll(np.eye(size), 1, axis=1) * (2 + np.arange(size) / size)
    scores = wanted + 2 * np.roll(np.eye(size), 2, axis=1) - 0.5 * (wanted == 0) * np.roll(np.eye(size), 2, axis=1)
    names = [f"someone.with.a.long.address.{at}@example.org" for at in range(size)]
    instance = Instance.from_matrix(scores, authors=np.eye(size), reviews=1, max_load=1, agents=names)
    return instance, {f"p{at}": [names[(at + 2) % size]] for at in range(size)}


def test_a_large_witness_fits_a_screen_and_is_whole_elsewhere(tmp_path):
    verdict = verify.check(*ring(80), report=tmp_path / "report.html", time_limit=2)
    lines = str(verdict).splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert "a coalition of 80 would all gain by leaving with 80 papers" in " ".join(lines[:2])
    assert "by 33.3% at least, and 99.2% at most" in " ".join(lines[:5])
    assert all(step in " ".join(lines) for step in ("core-optimal", "`measure`", "more papers"))
    data = verify.check(*ring(80)).to_dict()  # a time limit could cut the proof of minimality short
    assert (len(data["coalition"]), len(data["deviation"]), data["minimal"]) == (80, 80, True)
    assert (data["gains"]["least"], data["gains"]["least_share"]) == (0.5, float(Fraction(1, 3)))
    assert all(name in (tmp_path / "report.html").read_text() for name in data["coalition"])


def test_minimality_is_not_claimed_where_the_effort_ran_out(monkeypatch):
    monkeypatch.setattr(witness, "STEPS", 0)
    verdict = verify.check(*ring(30))
    assert verdict.minimal is None
    assert "not settled whether" in " ".join(str(verdict).split())


@pytest.mark.slow
def test_a_venue_gets_a_small_witness_and_the_same_one_each_time():
    venue = verify.load(generate=1500, venue=True, max_load=4)
    assignment = verify.assign(venue, "tpms")
    verdict = verify.check(venue, assignment, extension="possible")
    assert len(venue.agents) - len(verdict.peeling_order) > 300
    assert len(verdict.deviation) <= 6
    assert verdict.minimal
    assert verdict == verify.check(venue, assignment, extension="possible")


@pytest.fixture
def solver_said_so():
    """Peeling leaves four: the first gains only with the other three, who all want her, and she has room for one."""
    scores = [[0, 2, 2, 2, 1.9, 1.9, 1.9]] + [[9, 0, 0, 0, 1, 1, 1]] * 3
    instance = Instance.from_matrix(scores, authors=np.eye(4, 7), reviews=[3, 1, 1, 1], max_load=[1] + [3] * 6)
    return instance, {"p0": ["r4", "r5", "r6"], "p1": ["r4"], "p2": ["r5"], "p3": ["r6"]}


def test_z3_confirms_what_only_cpsat_has_shown(solver_said_so):
    verdict = verify.check(*solver_said_so, confirm=True)
    assert (verdict.verdict, verdict.to_dict()["confirmation"]) == ("in-core", "agreed")
    assert "z3 agrees" in str(verdict)
    assert verify.check(*solver_said_so).confirmation is None
    assert verify.check(*ring(3), confirm=True).confirmation == "not-needed"
    with pytest.raises(InputError, match="asks it already"):
        verify.check(*solver_said_so, confirm=True, backend="z3")


def test_z3_out_of_time_is_said_and_is_no_agreement(solver_said_so, monkeypatch):
    def slow(*arguments):
        raise UndecidedError("the time limit ran out")

    monkeypatch.setattr(smt, "search", slow)
    verdict = verify.check(*solver_said_so, confirm=True)
    assert (verdict.verdict, verdict.confirmation) == ("in-core", "out-of-time")
    assert "ran out of time" in str(verdict)


def test_disagreement_is_exit_4(cli, write, monkeypatch):
    monkeypatch.setattr("verify.checks.cpsat.Deviations.find", lambda *arguments: None)
    instance, assignment = ring(4)
    assert verify.check(instance, assignment).verdict == "in-core"
    with pytest.raises(HarnessError, match="z3 disagrees"):
        verify.check(instance, assignment, confirm=True)
    files = write("i.json", instance.to_dict()), write("a.json", assignment)
    assert cli(f"check {files[0]} --assignment {files[1]} --confirm").status == 4


def test_alpha_just_above_1_is_never_1():
    instance, assignment = ring(3)
    data = instance.to_dict()
    for at, paper in enumerate(data["papers"]):
        paper["scores"] = {data["agents"][(at + 1) % 3]: 10**30 + 1, data["agents"][(at + 2) % 3]: 10**30}
    found = verify.measure(Instance.from_dict(data), assignment, only="alpha")
    assert found.alpha > 1
    assert found.to_dict()["alpha"] > 1
    assert "1 + 1e-30" in str(found)


def test_minimality_does_not_rest_on_a_mark():
    def rule(instance, agent, old, new):
        return any(instance.score(paper, new[paper][0]) > instance.score(paper, old[paper][0]) for paper in new)

    verdict = verify.check(*ring(4), extension=verify.within_possible(rule))
    assert (verdict.verdict, verdict.minimal) == ("blocked", None)


def test_a_rule_that_refuses_offer_after_offer_does_not_leave_the_witness_to_the_clock(monkeypatch):
    def whole_ring(instance, agent, old, new):
        return all(int(reviewers[0][1:]) == (int(agent[1:]) + 1) % 9 for reviewers in new.values())

    scores = 1 + np.roll(np.eye(9), 1, axis=1) - np.roll(np.eye(9), 2, axis=1)
    instance = Instance.from_matrix(scores, authors=np.eye(9), reviews=1, max_load=1)
    case = Case(
        instance, [[(at + 2) % 9] for at in range(9)], resolve_extension(verify.within_possible(whole_ring), instance)
    )
    solves, solve = [], cpsat.solve
    monkeypatch.setattr(cpsat, "solve", lambda *given, **named: solves.append(1) or solve(*given, **named))
    monkeypatch.setattr(witness, "TRIES", 3)
    search = witness._SmallWitnessSearch(case, deviation := {at: [(at + 1) % 9] for at in range(9)}, Deadline())
    search.fewest_papers(list(range(9)))
    assert (len(solves), search.best.deviation) == (3, deviation)


@pytest.mark.parametrize(
    ("shares", "words"),
    [((0.2, 89), "by 20% at least, and 8,900% at most"), ((0.2, None), "by 0.1 points at least, and 0.89 points")],
)
def test_a_gain_always_shows_its_unit(shares, words):
    gains = {"least": 0.1, "greatest": 0.89, "least_share": shares[0], "greatest_share": shares[1]}
    assert f"leaving papers rises {words}" in gains_in_words(gains, "additive")
