"""Holding a proof to the theorem's goals. This is trusted, like the kernel."""

from collections.abc import Sequence

from verify.errors import HarnessError
from verify.proof import theorem
from verify.proof.kernel import Obligation, Printer, Theorem
from verify.proof.rules import GROUP, Rules, State, Step, author, k_a, k_p, m_star, max_load, real, score
from verify.proof.terms import symbols


def obligations_of(rules: Rules, witnesses: theorem.Witnesses, theorems: Sequence[Theorem]) -> list[Obligation]:
    """All that is left to the solver. Each conclusion must be a theorem that assumes no more than its goal does."""
    _require_own_states(rules)
    text = Printer().text
    needed: dict[Obligation, None] = {}
    proved = [(text(each.formula), set(map(text, each.assumptions)), each) for each in theorems]
    for goal in theorem.goals(rules, witnesses):
        allowed = set(map(text, goal.assumptions.values()))
        for name, conclusion in goal.conclusions.items():
            wanted = text(conclusion)
            fitting = [each for formula, assumed, each in proved if formula == wanted and assumed <= allowed]
            if conclusion.free_variables or not fitting:
                raise HarnessError(f"the proof is malformed: in '{goal.name}', no theorem says that {name}")
            needed |= dict.fromkeys(fitting[0].obligations)
    return list(needed)


def _require_own_states(rules: Rules) -> None:
    """An invariant that spoke of one fixed state would be kept by every step, and the induction would prove nothing."""
    now, later = State.any("probed"), State.any("probed_later")
    instance = {k_p.op, k_a.op, m_star.op, max_load.op, author, real, score}
    state, step = instance | {now.reviews, now.rounds}, Step(now, later)
    both, group = state | {later.reviews, later.rounds}, {GROUP.inside, GROUP.s.op}
    result = instance | {now.reviews, theorem.member, theorem.leaves, theorem.offered}
    for formulas, allowed in (
        (rules.model(), instance),
        (rules.start(now) | rules.stop(now) | theorem.trading(now), state),
        (rules.choose(now, GROUP) | theorem.repairing(now), state | group),
        (rules.trade(step) | rules.result(step) | theorem.nears_the_end(step), both),
        (rules.repair(step, GROUP), both | group),
        (theorem.valid(now), result),
        (theorem.ended(now), result),
    ):
        for name, formula in formulas.items():
            for stray in sorted(symbol.name for symbol in symbols(formula) if symbol not in allowed):
                raise HarnessError(f"the proof is malformed: '{name}' speaks of {stray}, which it was not given")
