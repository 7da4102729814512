"""Puts the whole proof together, and proves that its premises cover every conference that the CoBRA paper allows."""

from collections.abc import Iterable, Iterator

from verify.proof import paper
from verify.proof.kernel import Theorem
from verify.proof.rules import Rules, author, m_star, real
from verify.proof.steps import ending, every_extension, paths, repairing, trading
from verify.proof.steps.tools import Given, at_most, equal, step
from verify.proof.terms import count, implies, same
from verify.proof.theorem import EMPTY, Witnesses

PARTS_ABOUT_PREMISES = (
    "The model",
    "A start exists",
    "A trade exists",
    "A stop exists",
    "W exists",
    "A path is a repair",
    "A result exists",
)
"""The titles of the parts of the proof that show that what it assumes of CoBRA and of a conference can be met.

The name of a step in such a part starts with the title, and ends with the assumption's name if it proves one.
"""


def proof_of(rules: Rules) -> tuple[Witnesses, list[Theorem]]:
    """Return the proof for these rules: its examples of legal steps of CoBRA, and a theorem for each thing to prove."""
    has_room = trading.room(rules)
    few = repairing.lemma_3(rules, has_room)
    traded, a_trade = trading.a_trade_exists(rules)
    inside, a_choice = repairing.a_choice_exists(rules, few)
    repaired, a_repair = paths.a_repair_exists(rules)
    theorems = [*_model(rules), *_a_start_exists(rules)]
    theorems += [*trading.start(rules), *trading.trade(rules, has_room), *a_trade, a_choice]
    theorems += [*repairing.choose(rules, few), *repairing.repair(rules), a_repair, *ending.endings()]
    theorems += [*ending.result(rules), every_extension.every_extension()]
    return Witnesses(traded, inside, repaired), theorems


def premise_of(obligation: str, premises: Iterable[str]) -> str | None:
    """Return which of `premises` the proof step named `obligation` shows can be met, or None if there is none.

    Some steps show that a rule that the proof assumes of CoBRA can be obeyed. Their names end with that rule's name.
    """
    if obligation.partition(":")[0] not in PARTS_ABOUT_PREMISES:
        return None
    return max((name for name in premises if obligation.endswith((f": {name}", f", {name}"))), key=len, default=None)


def _model(rules: Rules) -> Iterator[Theorem]:
    """Yield the theorems that the proof's assumptions follow from the CoBRA paper's, once dummy papers are added."""
    given = Given(paper.model() | paper.padding())
    some = step(
        "Padding: m* is at least 1 if a paper is submitted",
        lambda p: implies(real(p), m_star >= 1),
        given("nobody submits more than m* papers"),
        lambda p: at_most([p], [paper.submissions(author(p))]),
    )
    padded = step(
        "Padding: an agent's real papers and dummies make m*",
        lambda a: same(count(lambda p: same(author(p), a)), m_star),
        given("dummies make up the difference"),
        lambda a: equal([count(lambda p: same(author(p), a))], [paper.submissions(a), paper.dummies(a)]),
    )
    limits = given(
        "somebody submits m* papers",
        "nobody's papers need more reviews than the limit",
        "k_a is the limit, or lower but at least m* k_p",
    )
    sizes = given("a paper needs at least one review", "the agents outnumber a paper's reviews")
    reasons = {
        "there are papers": [some, *given("some paper is submitted")],
        "each agent has m* papers": [padded],
    }
    for name, formula in rules.model().items():
        yield step(f"The model: {name}", formula, reasons.get(name, sizes + limits))


def _a_start_exists(rules: Rules) -> Iterator[Theorem]:
    """Yield the theorems that the empty assignment meets each rule for the start of a run."""
    for name, formula in rules.start(EMPTY).items():
        yield step(f"A start exists: {name}", formula)
