"""The proof cannot pass vacuously: its premises are true of real runs, and each rule and each clause is needed."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache
from itertools import combinations

import cvc5
import pytest
import z3

import cobra
import verify
from cobra.choices import first_choice
from tests.samples import GAP, GAP_PRINTED
from verify.api.prove import RULES
from verify.checks.extensions import possible
from verify.checks.validity import in_papers_model
from verify.errors import HarnessError
from verify.proof import kernel, paper, steps, theorem
from verify.proof.evaluating import CompiledFormula
from verify.proof.following import LISTED, LOOKED_UP, Follower, Moment, Padded, group_world, step_world
from verify.proof.obligations import checked, obligations_of
from verify.proof.rules import AFTER, BEFORE, GROUP, REPAIR, REPAIRED, TRADE, author, k_a, k_p, score
from verify.proof.steps.repairing import GAP as THE_GAP
from verify.proof.steps.trading import CONTENT
from verify.proof.steps.whole import proof_of
from verify.proof.terms import (
    AGENT,
    PAPER,
    TRUE,
    Function,
    all_of,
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
from verify.proof.vacuity import RUNS, unmet_premises
from verify.runner.hooks import Observing
from verify.search.generators import Space
from verify.support.deadline import Deadline


def obligations(rules):
    witnesses, theorems = proof_of(rules)
    return obligations_of(theorem.goals(rules, witnesses), theorems)


@cache
def shipped_obligations():
    return obligations(REPAIRED)


@cache
def shipped():
    return {obligation.smtlib() for obligation in shipped_obligations()}


@pytest.fixture(autouse=True, scope="module")
def shipped_is_built_before_anything_is_patched():
    shipped()


def first_failure(rules):
    """The name of the first obligation that fails, among those that differ from the shipped proof's."""
    changed = (obligation for obligation in obligations(rules) if obligation.smtlib() not in shipped())
    return next((each.name for each in checked(changed, Deadline(), each=0.5) if each.answer != "unsat"), None)


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 10))])
def test_it_is_proven(monkeypatch, seed):
    # Making a z3 context takes longer than solving most obligations, so these share one.
    context = z3.Context()
    monkeypatch.setattr("verify.checks.smt_tools.z3.Context", lambda: context)
    assert {each.answer for each in checked(shipped_obligations(), Deadline(), seed)} == {"unsat"}


def test_the_printed_rules_fail_at_the_gap_alone(cli):
    ran = cli("prove --algorithm cobra-printed --json")
    assert (ran.status, ran.json["verdict"], ran.json["failed"]) == (3, "not-proven", [THE_GAP])
    assert ran.json["unmet_premises"] == []
    assert ran.json["counterexample"]["claim"] == "core"


@pytest.mark.slow
def test_the_command_and_the_function_give_the_same_result(cli):
    assert cli("prove --algorithm cobra-printed --json").json == verify.prove("cobra-printed").to_dict()


def test_running_out_of_time_is_no_proof():
    proof = verify.prove(time_limit=0)
    assert (proof.verdict, {each.answer for each in proof.obligations}) == ("not-proven", {"unknown"})
    assert proof.unmet_premises == ()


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


# The quick run drops and waives one rule of each kind, and the rules about s. The slow run does so for every rule.
QUICK_RULES = [*dict(EACH_RULE).items(), ("repair", "s gains only members")]
RULE_CASES = [pytest.param(*rule, marks=() if rule in QUICK_RULES else pytest.mark.slow) for rule in EACH_RULE]


def with_rule(kind, name, rule):
    return replace(REPAIRED, **{kind: lambda *given: getattr(REPAIRED, kind)(*given) | {name: rule(*given)}})


@pytest.mark.parametrize(("kind", "name"), RULE_CASES)
def test_dropping_any_rule_breaks_an_obligation(kind, name):
    def others(*given):
        return {key: rule for key, rule in getattr(REPAIRED, kind)(*given).items() if key != name}

    assert first_failure(replace(REPAIRED, **{kind: others}))


@pytest.mark.parametrize(("kind", "name"), RULE_CASES)
def test_so_does_waiving_it_in_one_case(monkeypatch, kind, name):
    """A rule for all is waived for one paper or agent, and any other for one size."""
    special = {AGENT: kernel.Symbol("special", (), AGENT)(), PAPER: kernel.Symbol("special", (), PAPER)()}
    monkeypatch.setattr(theorem, "INSTANCE", theorem.INSTANCE | {each.op for each in special.values()})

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
    monkeypatch.setattr("verify.proof.steps.repairing.lemma_3", lambda *given: kernel.assume(~TRUE))
    with pytest.raises(HarnessError, match="no theorem says"):
        obligations(REPAIRED)


def test_an_invariant_must_speak_of_its_own_state(monkeypatch):
    trading = theorem.trading
    monkeypatch.setattr(theorem, "trading", lambda now: trading(now) | {CONTENT: trading(AFTER)[CONTENT]})
    with pytest.raises(HarnessError, match="speaks of reviews_after"):
        obligations(REPAIRED)


def test_a_rule_cannot_be_false_where_it_is_assumed_and_true_where_it_is_proved():
    two_faced = with_rule("trade", "two-faced", lambda step: ~TRUE if step is TRADE else TRUE)
    with pytest.raises(HarnessError, match="no theorem says that two-faced"):
        obligations(two_faced)


def test_an_invariant_cannot_hide_behind_the_name_of_another_conclusion(monkeypatch):
    trading = theorem.trading
    monkeypatch.setattr(theorem, "trading", lambda now: trading(now) | {"fewer reviews are missing": TRUE})
    with pytest.raises(HarnessError, match="both named"):
        obligations(REPAIRED)


def test_a_witness_must_be_a_function_that_cannot_change():
    with pytest.raises(HarnessError, match="no Function"):
        theorem.goals(REPAIRED, replace(NO_WITNESSES, traded=lambda p, a: TRUE))


# Premises that would make the theorem vacuous

NO_WITNESSES = theorem.Witnesses(Function(lambda p, a: TRUE), Function(lambda a: TRUE), [])
TOO_STRONG = "the premises are contradictory or leave out instances of the paper's model"
PREMISES = {"no reviews are needed": k_p <= 0, "there are at most 48 agents": count(lambda a: TRUE) <= 48}


@pytest.fixture
def prove_quickly(monkeypatch):
    """`verify.prove` for other rules. It asks z3 only about the obligations that differ from the shipped proof's."""

    def changed_only(needed, deadline, seed):
        return checked([each for each in needed if each.smtlib() not in shipped()], deadline, seed, each=0.2)

    def prove(rules):
        monkeypatch.setitem(RULES, "cobra", rules)
        return verify.prove()

    monkeypatch.setattr("verify.api.prove.checked", changed_only)
    return prove


@pytest.mark.parametrize(
    ("kind", "name"),
    [
        ("model", "no reviews are needed"),
        *(
            pytest.param(kind, "there are at most 48 agents", marks=() if kind == "repair" else pytest.mark.slow)
            for kind in KINDS
        ),
    ],
)
def test_a_premise_that_leaves_out_instances_is_named(prove_quickly, kind, name):
    proof = prove_quickly(with_rule(kind, name, lambda *given: PREMISES[name]))
    assert proof.verdict == "not-proven"
    assert any(obligation.endswith(name) for obligation in proof.failed)
    assert any(f"'{name}'" in message and TOO_STRONG in message for message in proof.to_dict()["unmet_premises"])
    assert TOO_STRONG in " ".join(str(proof).split())


@pytest.mark.parametrize("invariant", ["trading", "repairing"])
def test_an_invariant_that_leaves_out_instances_is_not_proven(monkeypatch, invariant):
    name, original = "there are at most 48 agents", getattr(theorem, invariant)
    for module in (theorem, steps.paths, steps.repairing, steps.trading):
        if hasattr(module, invariant):
            monkeypatch.setattr(module, invariant, lambda now: original(now) | {name: PREMISES[name]})
    assert first_failure(REPAIRED).endswith(name)


def test_a_notion_of_blocking_that_leaves_out_instances_is_not_proven(monkeypatch):
    blocking = theorem.blocking
    monkeypatch.setattr(theorem, "blocking", lambda now: blocking(now) | {"few": count(lambda a: TRUE) <= 48})
    assert first_failure(REPAIRED).startswith("Every extension")


def test_the_recorded_runs_notice_a_contradictory_premise_in_any_goal():
    goals = theorem.goals(REPAIRED, NO_WITNESSES)
    assert unmet_premises(goals) == {}
    spoiled = [replace(goal, assumptions=goal.assumptions | {f"in {goal.name}": k_p <= 0}) for goal in goals]
    assert set(unmet_premises(spoiled)) == {f"in {goal.name}" for goal in goals}
    assert "No recorded run" in unmet_premises([theorem.Goal("A new goal", {}, {})])["A new goal"]


def test_the_recorded_runs_alone_can_deny_the_proof(monkeypatch):
    monkeypatch.setattr("verify.api.prove.checked", lambda *given: [])
    monkeypatch.setitem(RULES, "cobra", with_rule("repair", "nothing is lost", frozen_for_all))
    proof = verify.prove()
    assert (proof.verdict, proof.failed) == ("not-proven", ())
    assert "The premise 'nothing is lost' of the goal 'A repair' is false" in " ".join(str(proof).split())


def frozen_for_all(step, group):
    return forall(lambda p, a: ~step.loses(p, a))


def test_the_proof_does_not_run_the_code(prove_quickly, monkeypatch):
    monkeypatch.setattr("cobra.run.Run.__init__", None)
    assert prove_quickly(REPAIRED).verdict == "proven"


@pytest.mark.parametrize("recorded", RUNS, ids=lambda run: f"{len(run.agents)} agents, k_p {run.k_p}")
def test_the_code_makes_the_recorded_runs(recorded):
    agents, papers = recorded.agents, []
    for at, row in enumerate(recorded.scores):
        owner = agents[at // recorded.m_star]
        if row:
            scores = {agent: int(digit) for agent, digit in zip(agents, row, strict=True) if agent != owner}
            papers.append({"id": f"p{at}", "authors": [owner], "scores": scores})
    document = {"reviews_per_paper": recorded.k_p, "max_load": recorded.k_a, "agents": list(agents), "papers": papers}
    padded, states = states_of(cobra.assign, cobra.Instance.from_dict(document), first_choice)
    follower, trades, repairs = Follower(REPAIRED, padded), [], []
    run = follower.start()
    for held in states:
        run = follower.step(run, held)
        words = ("".join(agents[agent] for agent in reviewers) or "-" for reviewers in held)
        (repairs if run.chosen else trades).append(" ".join(words))
    made = replace(recorded, trades=tuple(trades), repairs=tuple(repairs), inside="", s="")
    if run.chosen:
        inside, s = run.chosen
        made = replace(made, inside="".join(agents[agent] for agent in sorted(inside)), s=agents[s])
    assert made == recorded, f"If the code is right to make another run, put this in verify/proof/vacuity.py: {made}"


def test_the_papers_model_is_the_checkers_and_can_always_be_padded():
    rng, seen = random.Random(0), Counter()
    model, padding = (CompiledFormula(all_of(part.values())) for part in (paper.model(), paper.padding()))
    for _ in range(200):
        owned = [rng.randint(1, 3)] + [rng.randint(0, 2) for _ in range(rng.choice((1, 2, 3, 4, 60)))]
        reviews, limit, most = rng.randint(1, 4), rng.randint(1, 9), max(owned)
        agents = [f"a{agent}" for agent in range(len(owned))]
        real = [p for p in range(most * len(agents)) if p % most < owned[p // most]]
        papers = [{"id": f"p{p}", "authors": [agents[p // most]], "scores": {}} for p in real]
        instance = cobra.Instance.from_dict(
            {"reviews_per_paper": reviews, "max_load": limit, "agents": agents, "papers": papers}
        )
        world = {"Agent": range(len(agents)), "Paper": range(most * len(agents)), "real": set(real).__contains__}
        world |= {"author": lambda p, most=most: p // most, "k_p": reviews, "m_star": most}
        world |= {"k_a": limit, "max_load": limit}
        seen[inside := in_papers_model(instance)] += 1
        assert (model.breach(world) is None, padding.breach(world)) == (inside, None)
    assert min(seen[True], seen[False]) > 50


# From `possible` to every extension


@pytest.mark.parametrize("axiom", paper.extension())
def test_every_condition_on_an_extension_is_needed(monkeypatch, axiom):
    others = {name: formula for name, formula in paper.extension().items() if name != axiom}
    monkeypatch.setattr(paper, "extension", lambda: others)
    assert first_failure(REPAIRED).startswith("Every extension")


@pytest.mark.parametrize(
    ("worth", "broken"),
    [
        (lambda row, panel: sum(row[a] for a in panel), set()),
        (lambda row, panel: sorted((row[a] for a in panel), reverse=True), set()),
        (lambda row, panel: sorted(row[a] for a in panel), set()),
        (lambda row, panel: (sum(row[a] for a in panel), sum(panel)), {"tied reviewers are interchangeable"}),
        (lambda row, panel: -sum(row[a] for a in panel), {"order separability"}),
    ],
    ids=["additive", "lexicographic", "leximin", "ties broken by name", "reversed"],
)
def test_the_conditions_admit_the_usual_extensions_and_no_odd_one(worth, broken):
    row = [0, 2, 1, 1, 3]
    world = {"Agent": range(5), "Paper": range(1), "k_p": 2, "real": lambda p: True, "author": lambda p: 0}
    world |= {
        "Panel": [frozenset(panel) for size in (1, 2) for panel in combinations(range(5), size)],
        "score": lambda p, a: row[a],
        "on": lambda panel, a: a in panel,
        "swapped": lambda panel, a, b: (panel - {a}) | {b},
        "prefers": lambda p, one, other: worth(row, one) >= worth(row, other),
    }
    about_one_paper = {name: axiom for name, axiom in paper.extension().items() if name != "consistency"}
    assert {
        name for name, axiom in about_one_paper.items() if CompiledFormula(axiom).breach(world) is not None
    } == broken


# The formulas and their readings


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


def states_of(algorithm, instance, choose):
    """Each partial assignment, read from the run as it is."""
    states, runs = [], []

    def see(stage, run, *ends):
        runs.append(run)
        if tuple(run.reviewers) not in states[-1:]:
            states.append(tuple(run.reviewers))

    algorithm(instance, Observing(choose, see))
    return Padded(instance, list(map(runs[0].author, range(len(states[0])))), runs[0].real, runs[0].k_a), states


@pytest.mark.parametrize("runs", [200, pytest.param(2000, marks=pytest.mark.slow)])
def test_every_assumption_and_invariant_is_true_on_real_runs(runs):
    """Each is worked out from its definition, with nothing looked up. So is each conclusion that names no witness."""
    goals = {goal.name: goal for goal in theorem.goals(REPAIRED, NO_WITNESSES) if goal.name != "Every extension"}
    formulas = {
        name: [*goal.assumptions.items(), *(goal.conclusions.items() if "exist" not in name else ())]
        for name, goal in goals.items()
    }
    rng, seen, reading = random.Random(0), Counter(), cache(CompiledFormula)
    # These speak of the instance alone, so it is enough to evaluate them once for each run.
    about_the_instance = {formula for _, formula in formulas["The model"]}
    may_stop = reading(goals["W and s exist"].assumptions["a short paper has no free reviewer"])

    @cache
    def readings_of(*names):
        distinct = {formula: key for name in names for key, formula in formulas[name] if "no deviation" not in key}
        skipped = set() if "The model" in names else about_the_instance
        return [(key, reading(formula)) for formula, key in distinct.items() if formula not in skipped]

    def meets(world, *names):
        seen.update(names)
        assert [key for key, each in readings_of(*names) if each.breach(world) is not None] == [], names

    for seed in range(runs):
        instance = Space(max_agents=4 + seed % 2, max_papers_each=2 - seed % 2, shapes=("varied",)).draw(rng).instance
        padded, states = states_of(cobra.assign, instance, cobra.random_choices(seed))
        follower, world = Follower(REPAIRED, padded), padded.world()
        run = follower.start()
        meets(world | run.now.world("before"), "The model", "A start exists", "The start")
        for held in states:
            before, run = run, follower.step(run, held)
            here = world | before.now.world("before") | run.now.world("after")
            if run.chosen:
                here |= group_world(*run.chosen)
                meets(here, "A repair", "A repair exists")
                if not before.chosen:
                    meets(here, "W and s exist", "Choosing W and s")
            elif may_stop.breach(here) is None:
                meets(here, "A trade")
            else:
                meets(here, "A trade", "A trade exists")
        meets(here | run.now.world("before"), "The end of repairing" if run.chosen else "The end of trading")
        returned = tuple(() if real is None else agents for real, agents in zip(padded.real, held, strict=True))
        here = world | step_world(run.now, run.now.then(padded, returned, is_trade=False))
        meets(here, "The result", "A result exists")
    assert min(seen[name] for name in goals) > 0.15 * runs, seen


def test_what_is_looked_up_agrees_with_the_definitions():
    rng, seen = random.Random(0), Counter()
    rules = (
        REPAIRED.trade(TRADE) | REPAIRED.stop(BEFORE) | REPAIRED.choose(BEFORE, GROUP) | REPAIRED.repair(REPAIR, GROUP)
    )
    readings = {name: (CompiledFormula(rule), CompiledFormula(rule, LOOKED_UP, LISTED)) for name, rule in rules.items()}
    padded = Padded(GAP, [p // 2 for p in range(8)], range(8), 4)
    for _ in range(1500):
        held = [tuple(sorted(rng.sample(range(4), rng.choice((1, 2, 2, 2))))) for _ in range(8)]
        before = Moment.start(padded).then(padded, tuple(held), is_trade=rng.random() < 0.5)
        for p in rng.sample(range(8), rng.randint(0, 2)):
            held[p] = tuple(sorted(rng.sample(range(4), rng.randint(1, 3))))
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
    reading, seen = CompiledFormula(forall(lambda p: exists(lambda c: theorem.is_better(BEFORE, p, c)))), Counter()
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
    held = tuple(tuple(map(GAP.agents.index, GAP_PRINTED[each.id])) for each in GAP.papers)
    world = padded.world() | Moment.start(padded).then(padded, held, is_trade=False).world("before")
    world |= {
        "member": lambda a: GAP.agents[a] in verdict.coalition,
        "leaves": lambda p: GAP.papers[p].id in verdict.deviation,
        "offered": lambda p, a: GAP.agents[a] in verdict.deviation.get(GAP.papers[p].id, ()),
    }
    assert CompiledFormula(theorem.in_the_core(BEFORE)["no deviation blocks"]).breach(world) == ()
    assert CompiledFormula(all_of(paper.blocking().values())).breach(world | {"better_off": world["member"]}) is None
