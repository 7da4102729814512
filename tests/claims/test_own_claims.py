"""A user's own claim works with `hunt`, `exhaust`, `replay` and pytest, and a faulty claim is refused."""

import json
import random
import time
from dataclasses import replace

import pytest
from hypothesis import given

import cobra
import verify
from tests.samples import GAP, ranked
from tests.suite.test_suite import run as pytest_in
from tests.support.test_processes import THREE as THREE_AGENTS
from verify import strategies
from verify.claims import targets
from verify.claims.claim import InstanceClaim, StepsClaim
from verify.claims.judge import upside_down
from verify.claims.targets import Target
from verify.errors import BrokenClaimError, UndecidedError
from verify.runner.attempts import Plan

THREE = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
FLAGS = "--agents 3 --papers-each 1 --reviews 1 --max-load 1"
CYCLE = ranked(1, 1, a1="bc", b1="ca", c1="ab")
CLAIMS = """
import cobra
open("imported", "w").close()

def has_her_favourite(instance, assignment):
    print("chatter")
    for paper in instance.papers:
        assert instance.ranking(paper.id)[0] in assignment[paper.id], f"{paper.id} lacks its favourite"

def is_staffed(instance, assignment):
    return all(assignment.values())

def ignores_the_limit(instance, assignment, run):
    return run(cobra.Instance.from_dict(instance.to_dict() | {"max_load": 99})) == assignment

def divides(instance, assignment):
    return 1 / 0

def counts(instance, assignment):
    return 0

def yields(instance, assignment):
    yield False

def declines(instance, assignment):
    raise cobra.OutsideModelError("not mine to say")

def too_few(instance):
    pass
"""


@pytest.fixture(autouse=True)
def files(write):
    write("claims.py", CLAIMS)


def test_a_claim_is_hunted_shrunk_stored_and_replayed_only_on_request(cli, tmp_path):
    ran = cli("hunt --claim claims.py:has_her_favourite --jobs 1 --json")
    found = ran.json["counterexample"]
    assert (ran.status, ran.json["minimal"], len(found["instance"]["agents"])) == (1, True, 3)
    assert (found["claim"], "lacks its favourite" in found["details"][0]) == ("claims.py:has_her_favourite", True)
    (tmp_path / "imported").unlink()
    assert (cli("replay").status, (tmp_path / "imported").exists()) == (3, False)
    again = cli("replay --claim claims.py:has_her_favourite", ran.json["path"])
    assert (again.status, "--claim claims.py:has_her_favourite" in again.out) == (1, True)


def test_only_a_marked_claim_gets_symmetry_and_none_gets_the_on_demand_method(cli):
    def about_a(instance, assignment):
        return instance.ranking("c1")[0] != "b"

    assert cli(f"exhaust --claim claims.py:is_staffed {FLAGS} --json").json["method"] == "naive"
    assert cli(f"exhaust --claim claims.py:is_staffed {FLAGS} --method on-demand").refused("not sound")
    assert verify.exhaust(claim=verify.symmetric(lambda instance, assignment: None), **THREE).method == "symmetry"
    for claim in (about_a, verify.symmetric(lambda instance, assignment: about_a(instance, assignment))):
        assert verify.exhaust(claim=claim, count=True, **THREE).violating_profiles == 4


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("divides", "ZeroDivisionError"),
        ("counts", "returned 0"),
        ("yields", "generator"),
        ("declines", "not mine to say"),
        ("too_few", "(instance, assignment)"),
        ("absent", "absent"),
        ("is_staffed --extension additive", "Leave --extension out"),
    ],
)
@pytest.mark.parametrize("command", ["hunt", "exhaust"])
def test_a_faulty_claim_is_never_held_against_the_algorithm(cli, tmp_path, command, name, words):
    assert cli(f"{command} {FLAGS} --jobs 1 --claim claims.py:{name}").refused(words)
    assert not (tmp_path / "counterexamples").exists()


def test_a_claim_sees_only_valid_assignments():
    done = verify.exhaust(lambda instance: {}, claim=lambda instance, assignment: 1 / 0, **THREE)
    assert done.counterexample.claim == "valid"


def test_the_other_runs_are_stored(cli):
    found = cli(f"exhaust --claim claims.py:ignores_the_limit {FLAGS} --json").json["counterexample"]
    (other,) = found["runs"]
    assert (other["instance"]["max_load"], other["assignment"] != found["assignment"]) == (99, True)
    assert verify.Counterexample.from_dict(found).to_dict() == found


def either_way_round(instance, choose):
    ways = [{"a1": ["b"], "b1": ["c"], "c1": ["a"]}, {"a1": ["c"], "b1": ["a"], "c1": ["b"]}]
    return choose("way", ways if instance.ranking("a1")[0] == "b" else ways[::-1])


def ignores_rankings(instance, assignment, run):
    return run(upside_down(instance)) == assignment


def test_a_free_tie_break_is_no_violation_and_a_fixed_one_is():
    assert verify.exhaust(either_way_round, claim=ignores_rankings, **THREE).verdict == "holds"
    fixed = verify.exhaust(
        lambda instance: either_way_round(instance, cobra.first_choice), claim=ignores_rankings, **THREE
    )
    assert fixed.verdict == "refuted"


def test_a_rerun_that_cannot_be_listed_refutes_nothing():
    def seeded(instance, choose):
        return either_way_round(instance, lambda label, ways: ways[choose("seed", range(2**32)) == 7])

    done = verify.exhaust(seeded, claim=ignores_rankings, **THREE)
    assert (done.verdict, "too many" in done.reason) == ("undecided", True)


def test_a_crash_in_another_run_is_the_algorithms_even_if_the_claim_catches_it():
    def fragile(instance):
        assert instance.max_load < 99
        return cobra.assign(instance)

    def careful(instance, assignment, run):
        try:
            run(cobra.Instance.from_dict(instance.to_dict() | {"max_load": 99}))
        except BaseException:
            return True

    found = verify.exhaust(fragile, claim=careful, **THREE).counterexample
    assert (found.claim, found.instance.max_load) == ("no-crash", 99)


def test_another_instance_without_an_assignment_is_not_held_against_the_algorithm():
    def impossible(instance, assignment, run):
        return run(cobra.Instance.from_dict(instance.to_dict() | {"max_load": 0})) is None

    done = verify.exhaust(claim=impossible, **THREE)
    assert (done.verdict, done.declined) == ("undecided", 8)


def test_a_slow_claim_is_cut_short_and_is_no_hang_of_the_algorithm():
    def slow(instance, assignment, run):
        run(upside_down(instance))
        time.sleep(60)

    with Target(claim=slow).open() as judge, pytest.raises(UndecidedError, match="took over"):
        judge.examine(CYCLE, Plan(), 0.2)


def test_a_checkpoint_is_tied_to_the_claim(cli, write):
    line = f"exhaust --claim claims.py:is_staffed {FLAGS} --checkpoint run"
    assert cli(line).status == 0
    write("claims.py", CLAIMS.replace("all(assignment.values())", "False"))
    assert cli(line).refused("code")


def test_assert_claim(tmp_path):
    @strategies.QUICK
    @given(strategies.instances(max_agents=4))
    def test(instance):
        verify.assert_claim(
            "cobra", instance, lambda instance, assignment: len(assignment) < 3 or "many", store=tmp_path / "kept"
        )

    with pytest.raises(AssertionError, match="many"):
        test()
    (path,) = (tmp_path / "kept").iterdir()
    assert len(json.loads(path.read_text())["assignment"]) == 3
    assert verify.assert_claim("cobra", GAP, "1.5-core") is None


@pytest.mark.slow
def test_pytest_takes_claims(tmp_path):
    options = ["--pyargs", "verify", "-k", "hunt", "--store", "counterexamples", "--claim"]
    good, bad = (pytest_in(tmp_path, *options, f"claims.py:{name}") for name in ("is_staffed", "has_her_favourite"))
    rows = [line.split() for line in good.stdout.splitlines() if " hunt " in line]
    assert (good.returncode, [(row[0][:13], row[-2:]) for row in rows]) == (0, [("claims.py:is_", ["not", "refuted"])])
    assert (bad.returncode, len(list(tmp_path.glob("counterexamples/*")))) == (1, 1)


def test_a_draw_in_another_run_stops_a_proof():
    def elsewhere(instance):
        return cobra.assign(instance) if instance.max_load == 1 or random.random() < 2 else {}

    def looser(instance, assignment, *, run=None):
        run(cobra.Instance.from_dict(instance.to_dict() | {"max_load": 2}))

    assert verify.exhaust(elsewhere, claim=looser, **THREE).verdict == "undecided"


def test_an_instance_that_is_its_own_mirror_image_does_not_refute_anonymity():
    tied = {"id": "a1", "authors": ["a"], "ranking": [["b", "c"]]}
    instance = cobra.Instance.from_dict(
        {"reviews_per_paper": 1, "max_load": 1, "agents": list("abc"), "papers": [tied]}
    )
    assert verify.assert_claim("cobra", instance, "anonymous", store=None) is None


@pytest.mark.parametrize(
    "body", ["all(a.values())", "len(a) > 9", "for p in a:\n        p and not a[p]", "(i.matrix > 0).any()"]
)
def test_a_claim_that_forgets_to_return_is_refused(cli, write, body):
    write("mine.py", f"def claim(i, a):\n    {body}\n")
    assert cli(f"exhaust {THREE_AGENTS} --jobs 1 --claim mine.py:claim").refused("would always hold")


def test_a_claim_may_leave_its_assertion_to_a_helper(cli, write):
    write("mine.py", "def helper(a):\n    assert not a\n\ndef claim(i, a):\n    len(a) > 1 and helper(a)\n")
    assert cli(f"exhaust {THREE_AGENTS} --jobs 1 --claim mine.py:claim --json").json["verdict"] == "refuted"


def test_a_new_claim_about_the_instance_needs_only_its_entry_in_the_table(monkeypatch):
    def refute(instance):
        favourites = {instance.ranking(paper.id)[0] for paper in instance.papers}
        return verify.Counterexample("no-rivals", instance) if len(favourites) < len(instance.papers) else None

    claim = InstanceClaim("no-rivals", refute, lambda stored: [] if refute(stored.instance) else ["no rivals"])
    monkeypatch.setitem(targets.CLAIMS, claim.name, claim)
    done = verify.exhaust(claim="no-rivals", count=True, **THREE)
    assert (done.algorithm, done.method, done.violating_profiles) == (None, "symmetry", 6)
    assert verify.replay(done.counterexample).results[0].status == "reproduces"
    assert verify.replay(verify.Counterexample("no-rivals", CYCLE)).results[0].status == "false"


def test_a_new_claim_about_steps_needs_only_its_entry_in_the_table(monkeypatch):
    def stop(instance, choose):
        raise BrokenClaimError("no-steps", "the run took a step")

    claim = StepsClaim("no-steps", lambda algorithm: replace(algorithm, function=stop))
    monkeypatch.setitem(targets.CLAIMS, claim.name, claim)
    with Target(claim="no-steps").open() as judge:
        assert judge.examine(CYCLE, Plan()).counterexample.claim == "no-steps"
