"""The back ends share no encoding, so they must agree with each other and with arithmetic done by hand."""

import json
import random
import signal
import subprocess
import sys
import time
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

import pytest

import cobra
import verify
from verify.checks.backends import find_blocking
from verify.checks.case import Case
from verify.checks.extensions import ADDITIVE, EXTENSIONS
from verify.checks.validity import held
from verify.search.tradeoffs import tradeoff_case
from verify.support.deadline import Deadline

BACKENDS = ("brute", "cpsat", "z3", "auto")
SOLVERS = ("cpsat", "z3", "auto")
SLOW = pytest.mark.slow


def agreed(instance, assignment, extension, backends=BACKENDS):
    """Return whether the assignment is blocked, after asserting that every back end says the same."""
    verdicts = {b: verify.check(instance, assignment, extension=extension, backend=b).verdict for b in backends}
    assert set(verdicts.values()) in ({"blocked"}, {"in-core"}), (extension, verdicts, instance, assignment)
    return verdicts["brute"] == "blocked"


def features(instance):
    papers, agents = instance.papers, instance.agents
    rows = [[instance.score(paper.id, agent) for agent in instance.ranking(paper.id)] for paper in papers]
    tenths = {Fraction(1, 10), Fraction(2, 10), Fraction(3, 10)}
    return {
        "ties": any(len(set(row)) < len(row) for row in rows),
        "co-authors": any(len(paper.authors) > 1 for paper in papers),
        "a paper without authors": any(not paper.authors for paper in papers),
        "several papers by one author": any(len(instance.papers_of(agent)) > 1 for agent in agents),
        "conflicts": any(paper.conflicts for paper in papers),
        "unequal loads": len({instance.load(agent) for agent in agents}) > 1,
        "an author with load 0": any(instance.papers_of(a) and not instance.load(a) for a in agents),
        "unequal review counts": len({paper.reviews for paper in papers}) > 1,
        "rankings beside scores": len({paper.ranked for paper in papers}) > 1,
        "negative scores": any(min(row) < 0 for row in rows),
        "0.1, 0.2 and 0.3": any(tenths <= set(row) for row in rows),
        "a gap of 1e-12": any(a - b == Fraction(1, 10**12) for row in rows for a, b in combinations(row, 2)),
        "3e15 beside 0.5": any({3 * 10**15, Fraction(1, 2)} <= set(row) for row in rows),
        "more digits than a float": any(Fraction(repr(float(s))) != s for row in rows for s in row),
    }


@pytest.mark.parametrize("solved", [25, pytest.param(250, marks=SLOW)])
def test_back_ends_agree(solved):
    """All the back ends decide the first `solved` of 250 cases, and brute force alone decides the others."""
    blocked_under, told_apart, seen = Counter(), Counter(), Counter()
    for seed in range(250):
        instance, assignment = tradeoff_case(random.Random(seed))
        has = features(instance)
        backends = BACKENDS if seed < solved else ["brute"]
        blocked = {name for name in EXTENSIONS if agreed(instance, assignment, name, backends)}

        if "possible" not in blocked:
            assert blocked <= ({"additive-total"} if has["negative scores"] else set()), seed
        if "necessary" in blocked:
            assert blocked >= set(EXTENSIONS) - {"additive-total"}, seed

        seen.update(has)
        blocked_under.update(blocked)
        told_apart.update(pair for pair in combinations(EXTENSIONS, 2) if len(blocked & set(pair)) == 1)

    # Agreement is worth little unless the cases are varied and could have gone either way.
    assert [feature for feature, count in seen.items() if count < 3] == []
    assert [pair for pair in combinations(EXTENSIONS, 2) if told_apart[pair] < 3] == []
    assert all(0.15 < blocked_under[name] / 250 < 0.85 for name in EXTENSIONS), blocked_under


@pytest.mark.parametrize("factor", [Fraction(10**12 + 1, 10**12), Fraction(4, 3), 2])
@pytest.mark.parametrize("cases", [20, pytest.param(80, marks=SLOW)])
def test_back_ends_agree_when_old_scores_count_more(factor, cases):
    answers = set()
    for seed in range(cases):
        instance, assignment = tradeoff_case(random.Random(seed))
        case = Case(instance, held(instance, assignment), ADDITIVE, factor)
        found = {b: find_blocking(case, Deadline(), b).deviation is not None for b in BACKENDS}
        assert len(set(found.values())) == 1, (seed, found)
        answers.add(found["brute"])
    assert answers == {True, False}


@pytest.mark.parametrize("name", ["additive", "leximin", "necessary"])
@pytest.mark.parametrize("seeds", [range(30, 45), pytest.param(range(80), marks=SLOW)], ids=["few", "many"])
def test_a_users_copy_of_an_extension_gets_its_verdicts(name, seeds):
    @verify.meets_axioms
    def copy(instance, agent, old, new):
        def scores(paper, reviewers):
            return [instance.score(paper, reviewer) for reviewer in reviewers]

        return EXTENSIONS[name].rule([(scores(p, old[p]), scores(p, new[p])) for p in new], 0)

    turned_down = 0
    for seed in seeds:
        case = tradeoff_case(random.Random(seed))
        expected, bound = (verify.check(*case, extension=e, backend="brute").verdict for e in (name, "possible"))
        assert agreed(*case, copy) == (expected == "blocked"), seed
        turned_down += expected != bound
    assert turned_down, "no solver had to exclude what it proposed"


def test_nothing_leaves_when_no_paper_has_an_author():
    papers = [{"id": "p", "authors": [], "scores": {"b": 1}}]
    data = {"reviews_per_paper": 1, "max_load": 1, "agents": ["a", "b"], "papers": papers}
    assert not any(agreed(cobra.Instance.from_dict(data), {"p": ["a"]}, name) for name in EXTENSIONS)


def one_trade(old, new):
    """b and c want to leave with a, who would trade reviewers scored `old` for them, scored `new`."""
    papers = [
        {"id": "pa", "authors": ["a"], "scores": dict(zip("xybc", old + new, strict=True))},
        {"id": "pb", "authors": ["b"], "scores": {"a": 1, "c": 1}},
        {"id": "pc", "authors": ["c"], "scores": {"a": 1, "b": 1}},
    ]
    data = {"reviews_per_paper": 2, "max_load": 3, "agents": list("abcxy"), "papers": papers}
    return cobra.Instance.from_dict(data), {paper["id"]: ["x", "y"] for paper in papers}


JUST_OVER = Decimal("0.3000000000000000000000000001")
TOTALS = {"additive", "additive-total"}
BEST_RISES, WORST_RISES = {"lexicographic", "possible"}, {"leximin", "possible"}


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize(
    ("old", "new", "blocked_under"),
    [
        pytest.param((0.3, 0), (0.1, 0.2), WORST_RISES, id="0.1+0.2 is no more than 0.3"),
        pytest.param((0.1, 0.2), (0.3, 0), BEST_RISES, id="0.3 is no more than 0.1+0.2"),
        pytest.param((1, 0), (0.5, 0.500000000001), WORST_RISES | TOTALS, id="a gain of 1e-12"),
        pytest.param((0.5, 0.500000000001), (1, 0), BEST_RISES, id="a loss of 1e-12"),
        pytest.param((3e15, 0), (3e15, 0.5), set(EXTENSIONS), id="a gain of 0.5 beside 3e15"),
        pytest.param((3e15, 0.5), (3e15, 0.5), set(), id="no change beside 3e15"),
        pytest.param((3e15, 0.5), (3e15 - 1, 1.5), WORST_RISES, id="a tie beside 3e15"),
        pytest.param((3e15, 0.4), (3e15 - 1, 1.5), WORST_RISES | TOTALS, id="a gain that a float sum loses"),
        pytest.param((0.3, 0), (JUST_OVER, 0), set(EXTENSIONS), id="a gain past a float's digits"),
        pytest.param((JUST_OVER, 0), (0.3, 0), set(), id="a loss past a float's digits"),
        pytest.param((1e300, 0), (1e300, 5e-324), set(EXTENSIONS), id="the ends of the range"),
    ],
)
def test_numbers_are_exact(old, new, blocked_under, backend):
    verdicts = {e: verify.check(*one_trade(old, new), extension=e, backend=backend).verdict for e in EXTENSIONS}
    assert verdicts == {e: "blocked" if e in blocked_under else "in-core" for e in EXTENSIONS}


@pytest.fixture(scope="module", params=[30, pytest.param(200, marks=SLOW)])
def large(request):
    size = request.param
    rng, agents = random.Random(0), [f"a{number}" for number in range(size)]
    papers = [
        {"id": f"p{agent}", "authors": [agent], "ranking": rng.sample([a for a in agents if a != agent], size - 1)}
        for agent in agents
    ]
    return cobra.Instance.from_dict({"reviews_per_paper": 3, "max_load": 3, "agents": agents, "papers": papers})


@pytest.mark.parametrize("backend", SOLVERS)
@pytest.mark.parametrize("expected", ["in-core", "blocked"])
def test_lexicographic_on_many_agents(large, expected, backend):
    ring = {paper.id: [large.agents[at - step] for step in (1, 2, 3)] for at, paper in enumerate(large.papers)}
    assignment = cobra.assign(large) if expected == "in-core" else ring
    verdict = verify.check(large, assignment, extension="lexicographic", backend=backend, time_limit=120)
    assert verdict.verdict == expected


def number_partitioning():
    """A case that no solver settles: it is blocked only if 40 random weights split into 8 equal sums."""
    rng = random.Random(0)
    heads, outsiders = [f"h{n}" for n in range(8)], [f"o{n}" for n in range(8)]
    weights = {f"w{n}": rng.randrange(2**21, 2**22) for n in range(40)}
    weights["w0"] -= sum(weights.values()) % 8
    scores = weights | {"o0": sum(weights.values()) // 8 - 1}
    papers = [{"id": h, "authors": [h], "reviews": 5, "scores": scores, "conflicts": heads} for h in heads]
    # Each weight needs every head, so that no smaller coalition can take just the heaviest.
    papers += [
        {"id": w, "authors": [w], "scores": dict.fromkeys(heads, 1), "conflicts": list(weights)} for w in weights
    ]
    data = {
        "reviews_per_paper": 8,
        "max_load": 48,
        "agents": [*heads, *weights, *outsiders],
        "papers": papers,
    }
    data["loads"] = dict.fromkeys(weights, 1)
    return data, {paper["id"]: outsiders[: paper.get("reviews", 8)] for paper in papers}


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_time_at_all_is_undecided(backend):
    verdict = verify.check(*one_trade((0, 0), (1, 1)), backend=backend, time_limit=1e-9)
    assert verdict.verdict == "undecided"
    assert "time limit" in verdict.reason


@pytest.mark.parametrize("backend", SOLVERS)
def test_a_time_limit_stops_a_long_solve(backend):
    data, assignment = number_partitioning()
    start = time.monotonic()
    verdict = verify.check(cobra.Instance.from_dict(data), assignment, backend=backend, time_limit=0.4)
    assert verdict.verdict == "undecided"
    assert "time limit" in verdict.reason
    assert time.monotonic() - start < 6


LONG_SOLVE = """
import json, signal, sys
import cobra, verify

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"
data, assignment = json.loads(sys.stdin.readline())
instance = cobra.Instance.from_dict(data)
verify.check(instance, assignment, backend=sys.argv[1], time_limit=0.01)  # gets the imports done
try:
    print("solving", flush=True)
    print(verify.check(instance, assignment, backend=sys.argv[1]).verdict)
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("backend", ["cpsat", "z3"])
def test_ctrl_c_ends_a_long_solve_without_a_verdict(backend):
    command = [sys.executable, "-c", LONG_SOLVE, backend]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as child:
        try:
            print(json.dumps(number_partitioning()), file=child.stdin, flush=True)
            assert child.stdout.readline() == "solving\n"
            time.sleep(1)
            child.send_signal(signal.SIGINT)
            assert child.wait(timeout=5) == 0
            assert child.stdout.read() == "interrupted\n"
        finally:
            child.kill()
