"""The recheck is independent of the searches: a fault in a search gives an error, and never "in the core"."""

import gc
import random
import sys
from contextlib import contextmanager, suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import cache
from types import FunctionType

import numpy as np
import pytest

import cobra.storage
import verify
from cobra import CobraError, Instance
from cobra.derived import changed
from cobra.scores import exact
from cobra.storage import Sparse
from cobra.view import View
from tests.forms import both_forms
from tests.samples import GAP, GAP_PRINTED, ROOT, assigned
from verify.checks import brute, candidates, core, peeling, recheck
from verify.checks.as_given import as_given
from verify.checks.case import Case
from verify.checks.extensions import EXTENSIONS, POSSIBLE
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import held, positions
from verify.search.tradeoffs import tradeoff_case
from verify.support.deadline import Deadline

GAP_CASE = Case(GAP, held(GAP, GAP_PRINTED), POSSIBLE)


@pytest.mark.parametrize(
    ("deviation", "words"),
    [
        ({}, "empty"),
        (assigned(b1="cd", c1="bd"), "outside the coalition"),
        (assigned(b1="cd", c2="bd", d1="bc"), "'c' does not gain"),
        (assigned(b1="c", c1="bd", d1="bc"), "needs 2"),
        (assigned(b1="bc", c1="bd", d1="bc"), "own paper"),
        (assigned(b1="cdd", c1="bd", d1="bc"), "more than once"),
    ],
)
def test_the_recheck_refuses_a_false_witness(deviation, words):
    assert words in " ".join(recheck.why_not_blocking(GAP_CASE, positions(GAP, deviation)))


def test_the_recheck_refuses_a_false_peeling_order():
    assert recheck.confirm_peeling(GAP_CASE, [0]) == [1, 2, 3]
    for order in ([0, 1], [0, 0], [0, True]):
        with pytest.raises(verify.HarnessError):
            recheck.confirm_peeling(GAP_CASE, order)


def test_the_recheck_refuses_candidates_that_lack_a_useful_reviewer():
    whole = candidates.narrowed(GAP_CASE, [1, 2, 3], Deadline())
    whole.confirm(GAP_CASE)
    for paper, reviewers in whole.reviewers.items():
        with pytest.raises(verify.HarnessError, match="left out a reviewer"):
            replace(whole, reviewers=whole.reviewers | {paper: reviewers[1:]}).confirm(GAP_CASE)
    with pytest.raises(verify.HarnessError, match="only one paper"):
        whole.confirm(replace(GAP_CASE, extension=EXTENSIONS["additive-total"]))


def test_the_two_readings_and_the_two_definitions_agree():
    rng, answers = random.Random(1), set()
    for _ in range(40):
        original, assignment = tradeoff_case(rng)
        for instance in both_forms(original):
            view, everyone = instance.view, range(len(instance.agents))
            available = np.array([rng.random() < 0.8 for _ in everyone])
            offers = {}
            for paper, entry in enumerate(instance.papers):
                best = [view.score(paper, agent) for agent in view.best(paper, available, entry.reviews)]
                assert list(map(Fraction, as_given(instance).best_scores(paper, available, entry.reviews))) == best
                if rng.random() < 0.8:
                    offers[paper] = rng.sample(everyone, entry.reviews)
            for extension in EXTENSIONS.values():
                case = Case(instance, held(instance, assignment), extension)
                for agent in case.coalition(offers):
                    assert recheck.gains(case, agent, offers) == case.gains(agent, offers)
                    answers.add((extension.name, case.gains(agent, offers)))
    assert len(answers) == 2 * len(EXTENSIONS)


def test_a_fault_in_picking_the_best_reviewers_is_an_internal_error(cli, monkeypatch):
    contenders = View.contenders

    def all_but_the_best(view, paper, free, count):
        agents, keys = contenders(view, paper, free, count)
        return (np.delete(agents, keys.argmax()), np.delete(keys, keys.argmax())) if len(keys) else (agents, keys)

    monkeypatch.setattr(View, "contenders", all_but_the_best)
    ran = cli("check --algorithm tpms --confirm", ROOT / "examples" / "conference.json")
    assert (ran.status, ran.out, "peeling wrongly removed" in ran.err) == (4, "", True)


STORAGE_FAULTS = {
    "loses negative scores": lambda stored: replace(stored, values=np.maximum(stored.values, 0)),
    "trades equal scores": lambda stored: replace(stored, agents=stored.agents[[2, 1, 0]]),
    "leaves a row unsorted": lambda stored: replace(
        stored, agents=stored.agents[[1, 0, 2]], values=stored.values[[1, 0, 2]]
    ),
}


@pytest.mark.parametrize("fault", STORAGE_FAULTS.values(), ids=STORAGE_FAULTS)
def test_a_score_that_sparse_storage_changes_is_an_error(monkeypatch, fault):
    scores, counts = [[0, 1, 0, 0, -1], [0, 0, 1, 0, 0]], {"authors": np.zeros((2, 5)), "reviews": 1, "max_load": 1}
    assert Instance.from_matrix(scores, **counts).view.is_sparse
    stores = Sparse.of
    monkeypatch.setattr(Sparse, "of", lambda *given: fault(stores(*given)))
    with pytest.raises(CobraError, match="not the scores that were given"):
        Instance.from_matrix(scores, **counts)


def test_a_score_that_dense_storage_invents_is_an_error(monkeypatch):
    stores = cobra.storage.dense
    monkeypatch.setattr(cobra.storage, "dense", lambda *given: np.maximum(stores(*given), 1))
    with pytest.raises(CobraError, match="not the scores that were given"):
        Instance.from_dict(GAP.to_dict())


def test_the_recheck_refuses_candidates_that_are_out_of_order():
    whole = candidates.among(GAP_CASE, [1, 2, 3])
    with pytest.raises(verify.HarnessError, match="wrong order"):
        replace(whole, reviewers={paper: agents[::-1] for paper, agents in whole.reviewers.items()}).confirm(GAP_CASE)


@verify.within_possible
def higher_total(instance, agent, old, new):
    return sum(instance.score(p, a) for p in new for a in new[p]) > sum(
        instance.score(p, a) for p in new for a in old[p]
    )


@pytest.mark.parametrize("backend", ["auto", "brute", "cpsat", "z3"])
@pytest.mark.parametrize(("owner", "name"), [(View, "score"), (Case, "gains")])
def test_a_fault_under_a_users_rule_does_not_put_a_blocked_assignment_in_the_core(monkeypatch, backend, owner, name):
    extension = resolve_extension(higher_total)
    monkeypatch.setattr(owner, name, lambda *anything: 0)
    with suppress(verify.HarnessError):
        assert core.check(changed(GAP), GAP_PRINTED, extension=extension, backend=backend).verdict == "blocked"


def test_lists_that_a_fault_has_crowded_with_outsiders_are_rechecked_under_a_users_rule(monkeypatch):
    """The two authors block, but 102 agents without papers would fill the first hundred places of each list."""
    scores = np.array([[1, 1, *[2] * 102, 0]] * 4)
    instance = Instance.from_matrix(scores, authors=np.eye(105)[[0, 0, 1, 1]], reviews=1, max_load=4)
    assignment, best = {paper.id: ["r104"] for paper in instance.papers}, View.best
    assert verify.check(instance, assignment, extension=higher_total).verdict == "blocked"
    monkeypatch.setattr(View, "best", lambda view, paper, free, count: best(view, paper, np.ones_like(free), count))
    with pytest.raises(verify.HarnessError, match="not among the agents"):
        verify.check(instance, assignment, extension=higher_total)


def test_the_recheck_refuses_a_listed_reviewer_who_is_not_among_the_agents():
    whole = candidates.among(GAP_CASE, [1, 2, 3])
    wrapped = {paper: [agent - 4 for agent in agents] for paper, agents in whole.reviewers.items()}
    with pytest.raises(verify.HarnessError, match="not among the agents"):
        replace(whole, reviewers=wrapped).confirm(GAP_CASE)


def test_the_ids_through_which_a_users_rule_reads_are_rechecked():
    case = Case(changed(GAP), GAP_CASE.held, resolve_extension(higher_total))
    recheck.confirm_reading(case, {})
    case.instance.view.paper_at.update(a1=1, a2=0)
    with pytest.raises(verify.HarnessError, match="ids and load limits"):
        recheck.confirm_reading(case, {})


def test_a_search_cannot_change_what_the_recheck_reads(monkeypatch):
    instance, assignment, extension = next(case for case in blocked_cases() if case[0].view.long_scores())
    case, (paper, agent) = (
        Case(changed(instance), held(instance, assignment), extension),
        min(instance.view.long_scores()),
    )
    with pytest.raises(TypeError):
        case.instance.view._digits[paper][agent] = 0
    with pytest.raises(TypeError):
        case.held[0] = ()
    monkeypatch.setattr(peeling, "peel", lambda case, deadline, among: (among.clear() or [], []))
    assert peeling.peel_and_recheck(case, Deadline(), [0, 1]) == ([], [0, 1])


def test_lists_that_a_fault_has_filled_with_one_reviewer_are_rechecked(monkeypatch):
    best = View.best
    monkeypatch.setattr(View, "best", lambda view, paper, free, count: best(view, paper, free, 1) * count)
    with pytest.raises(verify.HarnessError):
        core.check(changed(GAP), GAP_PRINTED, backend="cpsat")


@pytest.mark.parametrize(("reader", "backend"), [("key", "cpsat"), ("score", "z3")])
def test_the_recheck_sees_a_score_that_was_misread_only_the_first_time(monkeypatch, reader, backend):
    reads, seen = getattr(View, reader), set()

    def zero_at_first(view, *pair):
        answer = reads(view, *pair) if pair in seen else 0
        seen.add(pair)
        return answer

    monkeypatch.setattr(View, reader, zero_at_first)
    with pytest.raises(verify.HarnessError):
        core.check(changed(GAP), GAP_PRINTED, backend=backend)


@pytest.mark.parametrize("inexact", [float, Decimal, np.int64])
def test_the_recheck_refuses_a_score_of_the_right_value_and_an_inexact_type(monkeypatch, inexact):
    reads = View.score
    monkeypatch.setattr(View, "score", lambda *arguments: inexact(reads(*arguments)))
    with pytest.raises(verify.HarnessError, match="as it was given"):
        recheck.confirm_reading(replace(GAP_CASE), {0: [1, 2, 3]})


def test_building_an_instance_calls_no_function_that_peeling_calls():
    """A fault there would change the scores before either reading saw them."""
    document, codes = GAP.to_dict(), set()
    sys.setprofile(lambda frame, event, _: event == "call" and codes.add(frame.f_code))
    try:
        Instance.from_dict(document)
        Instance.from_matrix(np.eye(4), authors=np.eye(4), reviews=1, max_load=1)
    finally:
        sys.setprofile(None)
    assert Instance.__post_init__.__code__ in codes
    assert not codes & {function.__code__ for function in called_by_peeling()}


def test_the_recheck_refuses_a_sort_key_that_is_no_float(monkeypatch):
    monkeypatch.setattr(View, "key", lambda view, paper, agent: Decimal(view.score(paper, agent)))
    with pytest.raises(verify.HarnessError, match="as it was given"):
        recheck.confirm_reading(replace(GAP_CASE), {0: [1, 2, 3]})


def test_an_assignment_in_a_matrix_file_is_not_named_by_a_faulty_table(tmp_path):
    matrix = [[agent in GAP_PRINTED[paper.id] for paper in GAP.papers] for agent in GAP.agents]
    np.save(tmp_path / "held.npy", np.array(matrix, dtype=int))
    instance = changed(GAP)
    assert verify.check(instance, tmp_path / "held.npy").verdict == "blocked"
    instance.view._agents = instance.agents[::-1]
    with pytest.raises(verify.HarnessError, match="ids and load limits"):
        verify.check(instance, tmp_path / "held.npy")


@pytest.mark.parametrize("turn", [1, -1])
def test_load_limits_that_change_while_a_model_is_built_do_not_reach_the_solver(monkeypatch, turn):
    papers = [{"id": f"{a}1", "authors": [a], "ranking": [b]} for a, b in ("ab", "ba")]
    document = {"reviews_per_paper": 1, "max_load": 2, "agents": list("abcd"), "loads": {"d": 0}, "papers": papers}
    reads = View.key

    def rotating(view, paper, agent):
        view.limits = view.limits[turn:] + view.limits[:turn]
        return reads(view, paper, agent)

    monkeypatch.setattr(View, "key", rotating)
    assert core.check(Instance.from_dict(document), assigned(a1="c", b1="c"), backend="cpsat").verdict == "blocked"


# Faults planted in each function that peeling calls


@cache
def blocked_cases():
    """For each extension, a blocked case with long scores and one without, each stored dense and sparse."""
    rng, cases = random.Random(7), []
    for extension in EXTENSIONS.values():
        for wants_long_scores in (False, True):
            while True:
                instance, assignment = tradeoff_case(rng)
                case = Case(instance, held(instance, assignment), extension)
                if bool(instance.view.long_scores()) == wants_long_scores and brute.search(case, Deadline()):
                    break
            cases += [(form, assignment, extension) for form in both_forms(instance)]
    return cases


@cache
def called_by_peeling():
    """Each named function of the project that `peel` calls, with the cases on which it does."""
    callers = {}
    for number, (instance, assignment, extension) in enumerate(blocked_cases()):
        case, deadline, codes = Case(changed(instance), held(instance, assignment), extension), Deadline(), set()
        exact.cache_clear()
        sys.setprofile(lambda frame, event, _, codes=codes: event == "call" and codes.add(frame.f_code))
        try:
            peeling.peel(case, deadline)
        finally:
            sys.setprofile(None)
        for code in codes:
            is_ours = code.co_filename.startswith((str(ROOT / "cobra"), str(ROOT / "verify")))
            if is_ours and "<" not in code.co_qualname:
                callers.setdefault(code, []).append(number)
    functions = {thing.__code__: thing for thing in gc.get_referrers(*callers) if type(thing) is FunctionType}
    return {functions[code]: numbers for code, numbers in callers.items()}


def distorted(value, fault):
    """A wrong version of what a function returns. An object has each of its tables distorted."""
    if isinstance(value, bool | np.bool_):
        return fault == "reversed" and not value
    if isinstance(value, int | float | Fraction):
        return {"less": value - 1, "nothing": 0 * value, "reversed": -value}[fault]
    if (
        isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], np.ndarray)
    ):  # These are agents and scores.
        agents, scores = value
        if fault == "less" and len(scores):
            return np.delete(agents, scores.argmax()), np.delete(scores, scores.argmax())
        return agents, distorted(scores, fault)
    if (
        isinstance(value, tuple) and len(value) == 2 and isinstance(value[0], list)
    ):  # These are an order and who remains.
        order, remaining = value
        return {"less": (order, remaining[1:]), "nothing": (order + remaining, []), "reversed": (remaining, order)}[
            fault
        ]
    if isinstance(value, np.ndarray):
        return {"less": np.roll(value, 1), "nothing": 0 * value, "reversed": value[::-1]}[fault]
    if isinstance(value, list | tuple):
        return {"less": value[1:] + value[-1:], "nothing": value[:0], "reversed": value[::-1]}[fault]
    if isinstance(value, View | peeling._Remaining):
        for name in ("limits", "authors", "barred", "papers_of", "present", "free"):
            if hasattr(value, name):
                setattr(value, name, distorted(getattr(value, name), fault))
    return value


@contextmanager
def planted(function, fault):
    """The function's own code is replaced, so that the fault reaches every caller, however it was imported."""
    original = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)

    def faulty(*arguments, **keywords):
        result = original(*arguments, **keywords)
        if function.__name__ == "__init__":
            distorted(arguments[0], fault)
        return distorted(result, fault)

    def forward(*arguments, **keywords):
        return "faulty".__call__(*arguments, **keywords)

    constants = tuple(faulty if constant == "faulty" else constant for constant in forward.__code__.co_consts)
    function.__code__ = forward.__code__.replace(co_consts=constants)
    exact.cache_clear()
    try:
        yield
    finally:
        function.__code__ = original.__code__
        exact.cache_clear()


def false_greens(functions, backend="auto", stride=1):
    """Return the functions in which a planted fault puts a blocked case in the core. Try every `stride`-th case."""
    guilty = set()
    for function in functions:
        for fault in ("less", "nothing", "reversed"):
            for number in called_by_peeling()[function][::stride]:
                instance, assignment, extension = blocked_cases()[number]
                fresh, verdict = changed(instance), None
                with planted(function, fault), suppress(Exception):  # An error is no verdict.
                    verdict = core.check(fresh, assignment, extension=extension, backend=backend, time_limit=5).verdict
                if verdict == "in-core":
                    guilty.add(function.__qualname__)
    return guilty


@pytest.mark.parametrize(
    ("backend", "stride"),
    [
        *[("auto", 5), ("brute", 3), ("cpsat", 13), ("z3", 13)],
        *(pytest.param(*more, marks=pytest.mark.slow) for more in [("auto", 1), ("brute", 1), ("cpsat", 5)]),
    ],
)
def test_no_fault_in_a_function_that_peeling_calls_puts_a_blocked_assignment_in_the_core(backend, stride):
    names = {function.__qualname__ for function in called_by_peeling()}
    assert names >= {"peel", "View.contenders", "View.key", "View.score", "Sparse.listed", "exact", "places", "leximin"}
    assert false_greens(called_by_peeling(), backend, stride) == set()


def test_those_faults_would_pass_without_the_rechecks(monkeypatch):
    chosen = [function for function in called_by_peeling() if function.__name__ in ("best", "contenders", "possible")]
    assert len(chosen) == 3
    monkeypatch.setattr(candidates, "confirm_candidates", lambda *anything: None)
    monkeypatch.setattr(
        peeling, "confirm_peeling", lambda case, order, among: sorted({*range(len(case.instance.agents))} - {*order})
    )
    assert false_greens(chosen) == {"View.best", "View.contenders", "possible"}
