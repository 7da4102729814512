"""`check` finds the paper's gap, lists every fault, catches a lying back end, and peels no blocking agent."""

import random
from dataclasses import replace

import pytest

import verify
from cobra import InputError, Instance
from tests.samples import GAP, GAP_PRINTED, GENERAL, assigned, ranked
from verify.checks import backends, brute
from verify.checks.case import Case
from verify.checks.extensions import EXTENSIONS
from verify.checks.peeling import peel
from verify.checks.validity import held
from verify.claims.scopes import Scope
from verify.claims.self_checks import disagreement
from verify.search.tradeoffs import tradeoff_case
from verify.support.deadline import Deadline


@pytest.mark.parametrize("backend", backends.BACKENDS)
@pytest.mark.parametrize("extension", EXTENSIONS)
def test_the_gap_is_blocked(extension, backend):
    verdict = verify.check(GAP, GAP_PRINTED, extension=extension, backend=backend).to_dict()
    assert (verdict["verdict"], verdict["coalition"], verdict["extension"]) == (
        "blocked",
        list("bcd"),
        extension,
    )


def test_every_fault_is_listed():
    verdict = verify.check(Instance.from_dict(GENERAL), {"p1": ["di", "di", "ann"], "p2": ["di"], "p9": ["zed"]})
    assert verdict.verdict == "invalid"
    expected = [
        "'p9' is not",
        "'zed'",
        "2 reviewers and needs 1",
        "listed 2 times",
        "own paper",
        "conflict",
        "limit is 1",
    ]
    assert [words in fault for words, fault in zip(expected, verdict.faults, strict=True)] == [True] * 7


def test_a_verdict_has_no_truth_value():
    with pytest.raises(TypeError, match="no truth value"):
        bool(verify.check(GAP, GAP_PRINTED))


def test_a_lying_back_end_is_caught(monkeypatch):
    monkeypatch.setitem(backends.BACKENDS, "z3", lambda case, deadline: backends.Answer({2: (2, 3)}, "lies"))
    with pytest.raises(verify.HarnessError, match="does not block"):
        verify.check(GAP, GAP_PRINTED, backend="z3")
    monkeypatch.setitem(backends.BACKENDS, "z3", lambda case, deadline: backends.Answer(None, "lies"))
    assert "z3: in-core" in disagreement(GAP, GAP_PRINTED, "possible").details


@pytest.mark.parametrize("extension", EXTENSIONS.values(), ids=EXTENSIONS)
@pytest.mark.parametrize("cases", [50, pytest.param(100, marks=pytest.mark.slow)])
def test_the_remaining_agents_include_every_blocking_coalition(extension, cases):
    rng, blocked = random.Random(5), 0
    for _ in range(cases):
        instance, assignment = tradeoff_case(rng)
        case = Case(instance, held(instance, assignment), extension)
        members = {agent for deviation in brute.blocking(case, Deadline()) for agent in case.coalition(deviation)}
        blocked += bool(members)
        assert members <= set(peel(case, Deadline())[1])
    assert blocked > 10


def test_a_paper_without_authors_never_leaves():
    instance = ranked(1, 1, a1="bc", b1="ac", c1="ab")
    orphaned = replace(instance, papers=(replace(instance.papers[0], authors=()), *instance.papers[1:]))
    assignment = assigned(a1="c", b1="a", c1="b")
    assert verify.check(orphaned, assignment).verdict == "in-core"


def test_brute_force_refuses_a_large_instance():
    instance = Scope.of(20, 1, 1, 1).instance([[a for a in range(20) if a != author] for author in range(20)])
    assignment = {paper.id: [instance.agents[at - 1]] for at, paper in enumerate(instance.papers)}
    with pytest.raises(InputError, match="--backend auto"):
        verify.check(instance, assignment, backend="brute")
