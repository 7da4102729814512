"""Each shortcut has planted changes that it must notice, and harmless ones that it must let through."""

import copy
import pickle
from dataclasses import replace
from functools import cache, lru_cache

import numpy as np
import pytest

import cobra
from cobra import repair
from cobra.algorithm import REPAIRED
from cobra.preferences import Preferences
from cobra.run import Procedure, Run
from tests.samples import GAP, ranked
from verify.claims.scopes import Scope
from verify.claims.targets import Target
from verify.errors import ShortcutError, UndecidedError
from verify.runner.attempts import Plan
from verify.runner.run_state import Snapshots
from verify.search.exhaust import Patience, exhaust
from verify.search.generators import Space
from verify.search.hunt import hunt
from verify.suite.examiner import LARGE, ONE_PAPER, SMALLEST

FOUR = Scope.of(4, 1, 2, 2)
LEFT_OUT = ranked(2, 2, a1="bcd", b1="cad", c1="abd", d1="abc")
NO_HUNT = Patience(hunted=0)


def slow_if_large(scope):
    is_large = len(scope.authors) > 6 or (scope.agents > 4 and scope.reviews > 2)
    return pytest.param(scope, marks=pytest.mark.slow) if is_large else scope


@pytest.mark.parametrize(
    "scope",
    [slow_if_large(s) for s in [*ONE_PAPER, *LARGE] if s in LARGE or s.agents < 5 or s.reviews == s.max_load],
    ids=Scope.brief,
)
def test_the_shipped_code_keeps_its_full_scopes(scope):
    """`pytest verify/` stays green where a scope is not proven. If this fails, the notes say what to undo."""
    done = exhaust(Target(), scope, patience=Patience(cases=0, hunted=0))
    assert (done.notes, done.verdict, done.method, done.profiles) == ((), "holds", "on-demand", scope.profiles)


@pytest.mark.slow
def test_the_shipped_code_is_merged_profile_by_profile_too():
    assert [exhaust(Target(), scope, method="naive").notes for scope in SMALLEST] == [()] * len(SMALLEST)


class Box:
    def __init__(self):
        self.items = []


@pytest.mark.parametrize(
    ("value", "change"),
    [
        ([0], lambda field: field.append(1)),
        ({"k": [0]}, lambda field: field["k"].append(1)),
        (([],), lambda field: field[0].append(1)),
        (set(), lambda field: field.add(1)),
        (np.zeros((2, 2)), lambda field: field.fill(1)),
        (Box(), lambda field: field.items.append(1)),
    ],
)
def test_a_copy_and_a_key_cover_a_new_field(value, change):
    run, snapshots = Run(GAP), Snapshots(GAP)
    run.new = run.alias = value
    before, other = snapshots.take(run), snapshots.copy(run)
    assert (other.instance is GAP, other.new is other.alias) == (True, True)
    change(other.new)
    assert snapshots.take(run) == before != snapshots.take(other)


def test_a_state_that_cannot_be_copied_is_not_merged():
    run = Run(GAP)
    run.new = (agent for agent in range(3))
    with pytest.raises(ShortcutError, match="cannot be copied"):
        Snapshots(GAP).take(run)


def with_stage(monkeypatch, stage, at=2):
    """cobra.assign with one more stage, as if a maintainer had written it in cobra/."""
    stage.__module__ = "cobra.repair"
    stages = REPAIRED.stages
    monkeypatch.setattr("cobra.algorithm.REPAIRED", Procedure((*stages[:at], stage, *stages[at:])))


def explored(instance, **plan):
    with Target().open() as judge:
        return judge.runner.run(instance, Plan(every=True, **plan)).outcomes, set(judge.runner.unfit)


def in_a_global(monkeypatch):
    monkeypatch.setattr(repair, "KEPT", [], raising=False)
    return lambda run: repair.KEPT.append(1)


def in_a_rebound_global(monkeypatch):
    monkeypatch.setattr(repair, "COUNT", 0, raising=False)
    return lambda run: setattr(repair, "COUNT", repair.COUNT + 1)


def in_a_class(monkeypatch):
    monkeypatch.setattr(Run, "kept", {}, raising=False)
    return lambda run: run.kept.update({len(run.kept): 1})


def in_a_closure(monkeypatch):
    kept = []

    def keep(run):
        kept.append(1)

    keep.__module__ = "cobra.repair"
    return keep


def in_the_instance(monkeypatch):
    return lambda run: setattr(run.instance.view, "limits", (run.instance.view.limits[0] + 1,) * len(run.load))


def in_a_cache(monkeypatch):
    monkeypatch.setattr(repair, "remembered", cache(lambda run: tuple(run.load)), raising=False)
    return lambda run: repair.remembered(run)


@pytest.mark.parametrize("place", [in_a_global, in_a_rebound_global, in_a_class, in_a_closure, in_a_cache])
def test_state_outside_the_run_stops_merging(monkeypatch, place):
    expected, keep = explored(LEFT_OUT)[0], place(monkeypatch)
    with_stage(monkeypatch, lambda run, choose: bool(keep(run)) and False)
    assert explored(LEFT_OUT) == (expected, {"merging"})


def test_an_algorithm_that_changes_the_instance_misleads_neither_search_nor_check(monkeypatch):
    def overloading(instance):
        instance.view.limits = (9,) * 3
        return {"a1": ["b"], "b1": ["a"], "c1": ["a"]}

    with Target(overloading).open() as judge:
        assert judge.examine(ranked(1, 1, a1="bc", b1="ac", c1="ab"), Plan()).counterexample.claim == "valid"
    keep = in_the_instance(monkeypatch)
    with_stage(monkeypatch, lambda run, choose: bool(keep(run)))
    assert explored(LEFT_OUT)[1] == {"merging"}


@pytest.mark.parametrize("size", [None, 100])
@pytest.mark.parametrize(("kind", "unfit"), [(tuple, set()), (list, {"merging"})])
def test_a_cache_is_state_only_if_what_it_holds_can_change(monkeypatch, size, kind, unfit):
    monkeypatch.setattr(repair, "remembered", lru_cache(size)(lambda load: kind(load)), raising=False)
    with_stage(monkeypatch, lambda run, choose: not repair.remembered(tuple(run.load)))
    assert explored(LEFT_OUT)[1] == unfit


def test_favourites_are_kept_if_anything_reads_them(monkeypatch):
    expected = explored(LEFT_OUT)[0]
    with_stage(monkeypatch, lambda run, choose: not run.preferences.favourite)
    assert explored(LEFT_OUT) == (expected, {"forgetting"})


@pytest.mark.parametrize("instance", [LEFT_OUT, ranked(1, 2, a1="bc", a2="cb", b1="ac"), ranked(1, 1, a1="bcd")])
def test_merging_loses_no_outcome(instance):
    ways = [explored(instance, without=frozenset(without)) for without in ((), ["forgetting"], ["merging"])]
    assert ways[0] == ways[1] == ways[2]


def test_what_follows_the_last_step_may_read_the_whole_run(monkeypatch):
    """Runs with one assignment differ in their order of finishing, and only some of them crash."""

    def call(self, instance, choose=cobra.first_choice):
        drive = getattr(choose, "drive", lambda procedure, run: procedure.finish(run, choose))
        run = drive(self, Run(instance))
        assert len(run.finished) != 3
        return run.assignment()

    monkeypatch.setattr(Procedure, "__call__", call)
    results = [exhaust(Target(), FOUR, method=method, count=True, patience=NO_HUNT) for method in ("auto", "symmetry")]
    assert 0 < results[0].violating_profiles == results[1].violating_profiles
    assert (results[0].method, "`finished`" in results[1].notes[0]) == ("on-demand", True)


def test_a_loop_with_state_of_its_own_is_not_merged(monkeypatch):
    def finish(self, run, choose):
        for _ in range(100):
            if not self.is_done(run):
                self.step(run, choose)
        return run

    monkeypatch.setattr(Procedure, "finish", finish)
    assert explored(LEFT_OUT)[1] == {"merging"}


def test_a_step_of_many_rounds_is_not_taken_on_demand(monkeypatch):
    def trade(run, choose):
        while REPAIRED.stages[0](run, choose):
            pass
        return False

    monkeypatch.setattr("cobra.algorithm.REPAIRED", Procedure((trade, *REPAIRED.stages[1:])))
    assert "several rounds" in exhaust(Target(), Scope.of(5, 1, 2, 2), patience=Patience(0, hunted=0)).notes[0]


def test_a_crash_that_only_watching_causes_is_not_the_algorithms(monkeypatch):
    def finish(self, run, choose):
        assert self is REPAIRED
        return sound(self, run, choose)

    sound = Procedure.finish
    monkeypatch.setattr(Procedure, "finish", finish)
    assert hunt(Target(), Space(), instances=20).counterexample is None
    with pytest.raises(UndecidedError, match="cannot be watched"):
        hunt(Target(claim="lemma-3"), Space(shapes=("small",)), instances=20)


def test_a_driver_that_searches_would_bypass_is_noticed(monkeypatch):
    def call(self, instance, choose=cobra.first_choice):
        run = Run(instance)
        if drive := getattr(choose, "drive", None):
            return drive(self, run).assignment()
        while run.stage < 2:
            self.step(run, choose)
        return run.assignment()

    monkeypatch.setattr(Procedure, "__call__", call)
    assert explored(LEFT_OUT)[1] == {"forgetting", "merging"}
    assert exhaust(Target(), FOUR, patience=NO_HUNT).verdict == "refuted"


READS = {
    "matrix": lambda run: run.instance.matrix[0, 1],
    "score": lambda run: run.instance.score("a1", "b"),
    "ranking": lambda run: run.instance.ranking("a1"),
    "to_dict": lambda run: run.instance.to_dict(),
    "replace": lambda run: replace(run.instance),
    "copy": lambda run: copy.copy(run.instance),
    "pickle": lambda run: pickle.dumps(run.instance),
    "other preferences": lambda run: Preferences(run.instance).best(run, 0, cobra.first_choice),
    "its preferences' instance": lambda run: run.preferences.instance,
    "best, too late": lambda run: run.preferences.best(run, 0, cobra.first_choice),
}


@pytest.mark.parametrize("read", READS)
def test_on_demand_notices_every_way_of_reading_preferences(monkeypatch, read):
    def stage(run, choose):
        try:
            READS[read](run)
        except BaseException:
            return False
        return False

    with_stage(monkeypatch, stage)
    done = exhaust(Target(), Scope.of(3, 1, 1, 1), patience=NO_HUNT)
    assert (done.verdict, done.method, done.notes[0].startswith("The on-demand method")) == ("holds", "symmetry", True)
    with pytest.raises(cobra.InputError, match="on-demand is not sound"):
        exhaust(Target(), Scope.of(3, 1, 1, 1), method="on-demand")


def test_on_demand_notices_a_history_that_its_states_lack(monkeypatch):
    add = Run.add

    def remembering(run, agent, paper):
        run.history = (*getattr(run, "history", ()), agent)
        add(run, agent, paper)

    monkeypatch.setattr(Run, "add", remembering)
    assert "holds more than its reviewers" in exhaust(Target(), Scope.of(3, 1, 2, 2), patience=NO_HUNT).notes[0]


def test_on_demand_passes_an_opening_stage_that_does_nothing(monkeypatch):
    with_stage(monkeypatch, lambda run, choose: False, at=0)
    done = exhaust(Target(), FOUR)
    assert (done.verdict, done.method) == ("holds", "on-demand")


@pytest.mark.parametrize("method", ["on-demand", "symmetry", pytest.param("naive", marks=pytest.mark.slow)])
def test_every_method_judges_what_the_public_function_returns(monkeypatch, method):
    def assign(instance, choose=cobra.first_choice):
        result = REPAIRED(instance, choose)
        return result if len({tuple(reviewers) for reviewers in result.values()}) > 2 else {}

    monkeypatch.setattr(cobra, "assign", assign)
    done = exhaust(Target(), Scope.of(4, 1, 1, 3), method=method, count=True)
    # 6 pairs who prefer each other, 2 favourites for each of the other two, and 2 ways to finish each ranking.
    assert (done.verdict, done.method, done.violating_profiles) == ("refuted", method, 6 * 2**2 * 2**4)


def test_a_fault_that_only_one_name_shows_is_not_renamed_away(monkeypatch):
    def stage(run, choose):
        assert run.unfinished != (2,)
        return False

    with_stage(monkeypatch, stage)
    done = exhaust(Target(), FOUR, patience=NO_HUNT)
    assert (done.verdict, done.counterexample.claim) == ("refuted", "no-crash")
    assert done.notes[0].startswith("Symmetry does not apply")


def test_a_scope_that_no_fit_method_reaches_is_undecided(cli, monkeypatch):
    with_stage(monkeypatch, lambda run, choose: not run.instance.matrix.any())
    monkeypatch.setattr("verify.search.exhaust.Patience", lambda: Patience(hunted=50))
    ran = cli("exhaust --agents 6 --papers-each 1 --reviews 1 --max-load 1 --jobs 1 --json")
    assert (ran.status, ran.json["verdict"], ran.json["profiles"]) == (3, "undecided", 0)
    assert ("too large" in ran.json["reason"], "reads scores" in ran.json["notes"][0]) == (True, True)


def test_the_call_without_a_hook_is_tried_too(monkeypatch):
    monkeypatch.setattr(cobra, "assign", lambda instance, choose=None: REPAIRED(instance, choose) if choose else {})
    assert [exhaust(Target(), FOUR, method=method).verdict for method in ("auto", "naive")] == ["refuted"] * 2


def test_a_search_that_fell_back_resumes_from_its_checkpoint(monkeypatch, tmp_path):
    with_stage(monkeypatch, lambda run, choose: not run.instance.matrix.any())
    first = exhaust(Target(), FOUR, checkpoint=tmp_path / "run", patience=NO_HUNT)
    kept = (tmp_path / "run").read_bytes()
    again = exhaust(Target(), FOUR, checkpoint=tmp_path / "run", patience=NO_HUNT)
    assert (again.to_dict(), (tmp_path / "run").read_bytes()) == (first.to_dict(), kept)
    assert (first.verdict, first.method) == ("holds", "symmetry")
