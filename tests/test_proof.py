"""The proof cannot pass vacuously: its premises are true of real runs, and each rule and each clause is needed."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations

import cvc5
import pytest

import cobra
import verify
from tests.samples import GAP, GAP_PRINTED
from verify.checks.extensions import possible
from verify.errors import HarnessError
from verify.hunting.generators import Space
from verify.proof import kernel, theorem
from verify.proof.evaluating import Reading
from verify.proof.following import Follower
from verify.proof.matching import obligations_of
from verify.proof.rules import AFTER, BEFORE, GROUP, REPAIR, REPAIRED, TRADE, author, k_a, k_p, score
from verify.proof.solving import checked
from verify.proof.steps.repairing import GAP as THE_GAP
from verify.proof.steps.trading import CONTENT
from verify.proof.steps.whole import proof_of
from verify.proof.terms import (
    AGENT,
    PAPER,
    TRUE,
    Function,
    any_of,
    bind,
    count,
    exists,
    forall,
    implies,
    lifted,
    same,
    total,
    variables,
)
from verify.proof.worlds import LISTED, LOOKED_UP, Moment, Padded, group_world, step_world
from verify.running.observing import Observing
from verify.runtime.deadline import Deadline


def obligations(rules):
    witnesses, theorems = proof_of(rules)
    return obligations_of(theorem.goals(rules, witnesses), theorems)


@cache
def shipped_obligations():
    return obligations(REPAIRED)


@cache
def shipped():
    return {obligation.smtlib() for obligation in shipped_obligations()}


def first_failure(rules):
    """Among the obligations that the change touches."""
    changed = (obligation for obligation in obligations(rules) if obligation.smtlib() not in shipped())
    return next((each.name for each in checked(changed, Deadline(), each=0.5) if each.answer != "unsat"), None)


@pytest.mark.parametrize("seed", range(10))
def test_it_is_proven(seed):
    assert {each.answer for each in checked(shipped_obligations(), Deadline(), seed)} == {"unsat"}


def test_the_printed_rules_fail_at_the_gap_alone(cli):
    ran = cli("prove --algorithm cobra-printed --json")
    assert (ran.status, ran.json["verdict"], ran.json["failed"]) == (3, "not-proven", [THE_GAP])
    assert (ran.json["counterexample"]["claim"], ran.json) == ("core", verify.prove("cobra-printed").to_dict())


def test_running_out_of_time_is_no_proof():
    proof = verify.prove(time_limit=0)
    assert (proof.verdict, {each.answer for each in proof.obligations}) == ("not-proven", {"unknown"})


def by_cvc5(text):
    solver = cvc5.Solver(cvc5.TermManager())
    solver.setOption("enum-inst", "true")
    solver.setOption("tlimit-per", "20000")
    parser = cvc5.InputParser(solver)
    parser.setStringInput(cvc5.InputLanguage.SMT_LIB_2_6, text, "obligation")
    said = ""
    while not (command := parser.nextCommand()).isNull():
        said += command.invoke(solver, parser.getSymbolManager())
    return said.strip()


def test_cvc5_confirms_every_exported_obligation(cli, tmp_path):
    ran = cli("prove --export out --json")
    answers = [by_cvc5(path.read_text()) for path in tmp_path.glob("out/*.smt2")]
    assert (ran.status, answers) == (0, ["unsat"] * len(ran.json["obligations"]))
    assert cli("prove --algorithm cobra-printed --export out").refused("empty folder")


KINDS = {
    "model": (),
    "start": (BEFORE,),
    "trade": (TRADE,),
    "stop": (BEFORE,),
    "choose": (BEFORE, GROUP),
    "repair": (REPAIR, GROUP),
    "result": (TRADE,),
}
EACH_RULE = [(kind, name) for kind, arguments in KINDS.items() for name in getattr(REPAIRED, kind)(*arguments)]


def with_rule(kind, name, rule):
    return replace(REPAIRED, **{kind: lambda *given: getattr(REPAIRED, kind)(*given) | {name: rule(*given)}})


@pytest.mark.parametrize(("kind", "name"), EACH_RULE)
def test_dropping_any_rule_breaks_an_obligation(kind, name):
    def others(*given):
        return {key: rule for key, rule in getattr(REPAIRED, kind)(*given).items() if key != name}

    assert first_failure(replace(REPAIRED, **{kind: others}))


@pytest.mark.parametrize(("kind", "name"), EACH_RULE)
def test_so_does_waiving_it_in_one_case(monkeypatch, kind, name):
    """A rule for all is waived for one paper or agent, and any other for one size."""
    monkeypatch.setattr("verify.proof.matching._require_own_states", id)  # which would refuse a new symbol
    special = {AGENT: kernel.Symbol("special", (), AGENT)(), PAPER: kernel.Symbol("special", (), PAPER)()}

    def weaker(*given):
        rule = getattr(REPAIRED, kind)(*given)[name]
        if rule.op != "forall":
            return rule | same(k_a, 7)
        bound = []
        while rule.op == "forall":
            variable, rule = rule.parts
            bound.append(variable)
        return bind("forall", bound, rule | any_of(same(variable, special[variable.sort]) for variable in bound))

    assert first_failure(with_rule(kind, name, weaker))


def test_a_harmless_rewording_of_a_rule_is_still_proven():
    def reworded(step):
        return ~exists(lambda p, a: step.gains(p, a) & (step.before.count(p) >= k_p))

    assert first_failure(with_rule("trade", "only a short paper gains", reworded)) is None


def test_a_rule_that_is_too_strict_leaves_no_step():
    def frozen(step, group):
        return forall(lambda p, a: implies(step.loses(p, a), ~same(author(p), group.s)))

    assert first_failure(with_rule("repair", "s loses only outsiders", frozen)).startswith("A path is a repair")


@pytest.mark.parametrize(
    "clause",
    ["there is a member", "only real papers leave", "a leaving paper gets k_p reviewers", "they are other members"],
)
def test_a_false_variant_of_the_core_is_not_proven(monkeypatch, clause):
    blocking = theorem.blocking
    monkeypatch.setattr(theorem, "blocking", lambda now: blocking(now) | {clause: TRUE})
    assert first_failure(REPAIRED).startswith("Theorem 1")


def test_nor_is_the_core_in_which_nobody_need_gain(monkeypatch):
    def as_good(now, p, c):
        old, new = (
            count(lambda a, r=r: r(p, a) & (score(p, a) >= score(p, c)), "a") for r in (now.reviews, theorem.offered)
        )
        return new >= old

    monkeypatch.setattr(theorem, "is_better", as_good)
    assert first_failure(REPAIRED).startswith("Theorem 1")


def test_nor_that_every_agent_ends_at_her_limit(monkeypatch):
    valid = theorem.valid
    monkeypatch.setattr(
        theorem, "valid", lambda now: valid(now) | {"all are full": forall(lambda a: same(now.load(a), k_a))}
    )
    assert first_failure(REPAIRED) == "Lemma 1: in the result all are full"


def test_a_step_can_use_only_theorems_and_the_goals_own_assumptions(monkeypatch):
    (a,) = variables("a")
    for cheat in (
        lambda: kernel.Theorem(None, ~TRUE),
        lambda: kernel.step("false", ~TRUE, lambda: [~TRUE]),
        lambda: kernel.assume(GROUP.inside(a)),
        lambda: kernel.define("loose", lambda: GROUP.inside(a)),
        lambda: kernel.minimal("loose", "a", lambda chosen: chosen(a)),
        lambda: kernel.linearity((lifted(1), k_p + 1)),
    ):
        with pytest.raises(HarnessError):
            cheat()
    monkeypatch.setattr("verify.proof.steps.choosing.lemma_3", lambda *given: kernel.assume(~TRUE))
    with pytest.raises(HarnessError, match="no theorem says"):
        obligations(REPAIRED)


def test_an_invariant_must_speak_of_its_own_state(monkeypatch):
    trading = theorem.trading
    monkeypatch.setattr(theorem, "trading", lambda now: trading(now) | {CONTENT: trading(BEFORE)[CONTENT]})
    with pytest.raises(HarnessError, match="speaks of reviews_before"):
        obligations(REPAIRED)


def test_only_whole_numbers_are_added():
    p, a = variables("pa")
    for slip in (lambda: total(lambda b: score(p, b)), lambda: score(p, a) + 1, lambda: k_p * 0.5, lambda: same(p, a)):
        with pytest.raises(TypeError):
            slip()


def test_sums_are_the_same_to_the_solver_only_if_they_are_the_same_sum():
    a, b = variables("ab")
    pairs = [
        (BEFORE.load(a), BEFORE.load(b)),
        (BEFORE.load(a), AFTER.load(a)),
        (
            total(lambda a, b: BEFORE.rounds(a) * BEFORE.rounds(a)),
            total(lambda a, b: BEFORE.rounds(a) * BEFORE.rounds(b)),
        ),
        (BEFORE.load(a), count(lambda q: BEFORE.reviews(q, a))),
    ]
    questions = [kernel.Obligation("", (), same(*pair)) for pair in pairs]
    assert [each.answer for each in checked(questions, Deadline())] == ["sat", "sat", "sat", "unsat"]


def states_of(algorithm, instance, seed):
    """Each partial assignment, read from the run as it is."""
    states, runs = [], []

    def see(stage, run, *ends):
        runs.append(run)
        if tuple(run.reviewers) not in states[-1:]:
            states.append(tuple(run.reviewers))

    algorithm(instance, Observing(cobra.random_choices(seed), see))
    return Padded(instance, list(map(runs[0].author, range(len(states[0])))), runs[0].real, runs[0].k_a), states


def test_every_assumption_and_invariant_is_true_on_real_runs():
    """From the definitions, with nothing looked up. The conclusions that name no witness are checked too."""
    nothing = Function(lambda p, a: TRUE)
    goals = {
        goal.name: goal for goal in theorem.goals(REPAIRED, theorem.Witnesses(nothing, Function(lambda a: TRUE), []))
    }
    readings = {}
    for name, goal in goals.items():
        plain = goal.conclusions.items() if "exist" not in name else ()
        formulas = goal.assumptions | {f"so {key}": formula for key, formula in plain}
        readings[name] = {key: Reading(formula) for key, formula in formulas.items() if "no deviation" not in key}
    rng, seen = random.Random(0), Counter()

    def meets(name, world):
        seen[name] += 1
        assert [key for key, reading in readings[name].items() if reading.breach(world) is not None] == [], name

    for seed in range(2000):
        instance = Space(max_agents=4 + seed % 2, max_papers_each=2 - seed % 2, shapes=("varied",)).draw(rng).instance
        padded, states = states_of(cobra.assign, instance, seed)
        follower, world = Follower(REPAIRED, padded), padded.world()
        run = follower.start()
        meets("The start", world | run.now.world("before"))
        for held in states:
            before, run = run, follower.step(run, held)
            here = (
                world
                | before.now.world("before")
                | run.now.world("after")
                | (group_world(*run.chosen) if run.chosen else {})
            )
            if run.chosen and not before.chosen:
                meets("W and s exist", here), meets("Choosing W and s", here)
            for name in ("A repair", "A repair exists") if run.chosen else ("A trade",):
                meets(name, here)
            if (
                not run.chosen
                and readings["W and s exist"]["a short paper has no free reviewer"].breach(here) is not None
            ):
                meets("A trade exists", here)
        meets("The end of repairing" if run.chosen else "The end of trading", here | run.now.world("before"))
        returned = tuple(() if real is None else agents for real, agents in zip(padded.real, held, strict=True))
        here = world | step_world(run.now, run.now.then(padded, returned, is_trade=False))
        meets("The result", here), meets("A result exists", here)
    assert min(seen[name] for name in goals) > 300, seen


def test_what_is_looked_up_agrees_with_the_definitions():
    rng, seen = random.Random(0), Counter()
    rules = (
        REPAIRED.trade(TRADE) | REPAIRED.stop(BEFORE) | REPAIRED.choose(BEFORE, GROUP) | REPAIRED.repair(REPAIR, GROUP)
    )
    readings = {name: (Reading(rule), Reading(rule, LOOKED_UP, LISTED)) for name, rule in rules.items()}
    padded = Padded(GAP, [p // 2 for p in range(8)], range(8), 4)
    for _ in range(1500):
        held = [tuple(sorted(rng.sample(range(4), rng.choice((1, 2, 2, 2))))) for _ in range(8)]
        before = Moment.start(padded).then(padded, tuple(held), is_trade=rng.random() < 0.5)
        for paper in rng.sample(range(8), rng.randint(0, 2)):
            held[paper] = tuple(sorted(rng.sample(range(4), rng.randint(1, 3))))
        after = before.then(padded, tuple(held), is_trade=rng.random() < 0.5)
        world = (
            padded.world()
            | step_world(before, after)
            | group_world(rng.sample(range(4), rng.randint(2, 4)), rng.randrange(4))
        )
        for name, both in readings.items():
            (true,) = {reading.breach(world) is None for reading in both}
            seen[name, true] += 1
    assert len(seen) == 2 * len(rules)


def test_the_theorems_gain_is_the_checkers_possible():
    rng = random.Random(0)
    reading, seen = Reading(forall(lambda p: exists(lambda c: theorem.is_better(BEFORE, p, c)))), Counter()
    for _ in range(100):
        scores, size = [rng.randrange(4) for _ in range(5)], rng.randint(1, 3)
        for old in combinations(range(5), size):
            new = rng.sample(range(5), size)
            world = {"Agent": range(5), "Paper": range(1), "score": lambda p, a, scores=scores: scores[a]}
            world |= {"reviews_before": lambda p, a, old=old: a in old, "offered": lambda p, a, new=new: a in new}
            seen[gains := possible([[sorted((scores[a] for a in side), reverse=True) for side in (old, new)]], 0)] += 1
            assert (reading.breach(world) is None) == gains
    assert min(seen.values()) > 100


def test_the_theorems_blocking_is_true_of_the_papers_counterexample():
    padded, verdict = Padded(GAP, [p // 2 for p in range(8)], range(8), 4), verify.check(GAP, GAP_PRINTED)
    held = tuple(tuple(map(GAP.agents.index, GAP_PRINTED[paper.id])) for paper in GAP.papers)
    world = padded.world() | Moment.start(padded).then(padded, held, is_trade=False).world("before")
    world |= {
        "member": lambda a: GAP.agents[a] in verdict.coalition,
        "leaves": lambda p: GAP.papers[p].id in verdict.deviation,
        "offered": lambda p, a: GAP.agents[a] in verdict.deviation.get(GAP.papers[p].id, ()),
    }
    assert Reading(theorem.in_the_core(BEFORE)["no deviation blocks"]).breach(world) == ()
