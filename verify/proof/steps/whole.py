"""All the steps of the proof."""

from verify.proof.kernel import Theorem
from verify.proof.rules import Rules
from verify.proof.steps import choosing, cycles, ending, extensions, paths, premises, repairing, returning, trading
from verify.proof.theorem import Witnesses


def proof_of(rules: Rules) -> tuple[Witnesses, list[Theorem]]:
    """The legal steps that the proof names, and a theorem for each conclusion of each goal."""
    has_room = trading.room(rules)
    few = choosing.lemma_3(rules, has_room)
    traded, a_trade = cycles.a_trade_exists(rules)
    inside, a_choice = choosing.a_choice_exists(rules, few)
    repaired, a_repair = paths.a_repair_exists(rules)
    theorems = [*premises.model(rules), *premises.a_start_exists(rules)]
    theorems += [*trading.start(rules), *trading.trade(rules, has_room), *a_trade, a_choice]
    theorems += [*choosing.choose(rules, few), *repairing.repair(rules), a_repair, *ending.endings()]
    theorems += [*returning.result(rules), extensions.every_extension()]
    return Witnesses(traded, inside, repaired), theorems
