"""All the steps, put against the theorem's goals."""

from verify.proof.kernel import Obligation
from verify.proof.matching import obligations_of
from verify.proof.rules import Rules
from verify.proof.steps import choosing, cycles, ending, paths, repairing, returning, trading
from verify.proof.theorem import Witnesses


def obligations(rules: Rules) -> list[Obligation]:
    has_room = trading.room(rules)
    few = choosing.lemma_3(rules, has_room)
    traded, a_trade = cycles.a_trade_exists(rules)
    inside, a_choice = choosing.a_choice_exists(rules, few)
    repaired, a_repair = paths.a_repair_exists(rules)
    theorems = [*trading.start(rules), *trading.trade(rules, has_room), *a_trade, a_choice]
    theorems += [*choosing.choose(rules, few), *repairing.repair(rules), a_repair, *ending.endings()]
    theorems += returning.result(rules)
    return obligations_of(rules, Witnesses(traded, inside, repaired), theorems)
