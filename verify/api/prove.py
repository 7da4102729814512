"""`verify.prove`, which has z3 check the proof that CoBRA's assignments are in the core, and its result."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cobra import InputError
from verify.api.arguments import PathLike, one_of, public, whole
from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample, reproduction
from verify.claims.replaying import replay
from verify.claims.store import SHIPPED, load
from verify.proof.kernel import FACTS, Obligation
from verify.proof.obligations import Checked, checked, obligations_of
from verify.proof.rules import ALGORITHMS
from verify.proof.steps.repairing import GAP
from verify.proof.steps.whole import premise_of, proof_of
from verify.proof.theorem import Goal, goals
from verify.proof.vacuity import unmet_premises
from verify.support.deadline import Deadline, silent
from verify.support.disk import write_atomically
from verify.support.display import Block, Shown
from verify.support.text_tables import Table
from verify.support.words import counted
from verify.version import VERSION

RULES = dict(ALGORITHMS)
STATEMENT = (
    "a run that follows the rules of {} ends, is valid and is in the core under possible, and until it ends a legal "
    "step exists"
)
TRUSTED = (
    "z3, when it answers unsat, and the few lines that ask it and turn its answers into the verdict.",
    "In verify/proof: kernel.py and terms.py, which make theorems, and obligations.py and theorem.py, which hold them "
    "to the goals.",
    "That the steps of the proof do not get round the kernel by reflection or by patching other code.",
    *(f"{name.capitalize()}: {fact[0].lower()}{fact[1:]}" for name, fact in FACTS),
    "That verify/proof/paper.py, rules.py and theorem.py say what the paper does.",
    "That every instance can be padded as paper.py says: m* is the most papers that an agent submits, and each agent "
    "is given the dummies that she lacks. The premises of the rules are proved from that and the paper's model.",
    "The induction over a run's steps, from the goals in theorem.py.",
    "The step from possible to every extension is proved, on two conditions besides the paper's axioms: that weak "
    "preference is transitive (and reflexive), and that tied reviewers are interchangeable.",
    "That the code follows the rules. This is tested, as the claim 'conformance', and not proved.",
)
"""What a reader must take on trust to believe the verdict `proven`. docs/proof.md says how each item is tested."""
TOO_STRONG = "the premises are contradictory or leave out instances of the paper's model"


@dataclass(frozen=True, repr=False)
class Proof(NoTruthValue, Shown):
    """The result of `verify.prove`: whether z3 accepted the proof that an algorithm's rules keep it in the core.

    The rules are logical formulas that say which steps the algorithm may take.

    A proof has no truth value, so `bool()` raises `TypeError`. Compare its `verdict` with "proven".

    Attributes:
        verdict: "proven" if z3 discharged every obligation and no premise is in doubt, and otherwise "not-proven".
        algorithm: The name of the algorithm whose rules were checked.
        obligations: Each question that was put to z3, with its `name` and z3's `answer`. Only "unsat" discharges it.
        failed: The names of the obligations that z3 did not discharge.
        trusted: Sentences that say what the proof takes on trust.
        counterexample: A stored counterexample, if the proof fails at the gap in the paper, and otherwise None.
        path: The file that holds the counterexample, if there is one.
        unmet_premises: A message about each premise that could make the theorem vacuous.

    Example:
        >>> import verify
        >>> from verify.proof.obligations import Checked
        >>> proof = verify.Proof("cobra", (Checked("one step", "unsat"), Checked("another step", "unknown")))
        >>> proof.verdict, proof.failed
        ('not-proven', ('another step',))
    """

    algorithm: str
    obligations: tuple[Checked, ...]
    trusted: tuple[str, ...] = TRUSTED
    counterexample: Counterexample | None = None
    path: Path | None = None
    unmet_premises: tuple[str, ...] = ()

    @property
    def failed(self) -> tuple[str, ...]:
        """The names of the proof's obligations, the statements put to z3, that z3 did not prove."""
        return tuple(obligation.name for obligation in self.obligations if obligation.answer != "unsat")

    @property
    def verdict(self) -> Literal["proven", "not-proven"]:
        """`proven` if z3 proved every statement and no assumption may be too strong, and otherwise `not-proven`.

        An assumption may be too strong if a recorded run breaks it, or z3 could not show that it can always be met.
        """
        return "not-proven" if self.failed or self.unmet_premises else "proven"

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the JSON object that `cobra-verify prove --json` prints.

        Returns:
            A new dictionary of plain values, with a key for each attribute and one for this program's `version`.

        Example:
            >>> import verify
            >>> from verify.proof.obligations import Checked
            >>> verify.Proof("cobra", (Checked("one step", "sat"),)).to_dict()["obligations"]
            [{'name': 'one step', 'answer': 'sat'}]
        """
        return {
            "verdict": self.verdict,
            "algorithm": self.algorithm,
            "version": VERSION,
            "obligations": [dict(vars(obligation)) for obligation in self.obligations],
            "failed": list(self.failed),
            "unmet_premises": list(self.unmet_premises),
            "trusted": list(self.trusted),
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "path": self.path and str(self.path),
        }

    def _blocks(self) -> list[Block]:
        outcome = "Proven, for every size and with ties:" if self.verdict == "proven" else "Not proven: that"
        done = f"{len(self.obligations) - len(self.failed)} of {counted(len(self.obligations), 'obligation')}"
        blocks: list[Block] = [f"{outcome} {STATEMENT.format(self.algorithm)}.", f"z3 discharged {done}."]
        if self.verdict == "proven":
            parts = Counter(obligation.name.partition(":")[0] for obligation in self.obligations)
            blocks.append(Table(["Part", "Obligations"], [[part, str(count)] for part, count in sorted(parts.items())]))
            return [*blocks, "Trusted:", *(f"  - {item}" for item in self.trusted)]
        blocks += self.unmet_premises
        if rows := [[each.name, each.answer] for each in self.obligations if each.answer != "unsat"]:
            blocks.append(Table(["Obligation that failed", "z3"], rows))
        blocks.append("That alone does not show that the statement is false.")
        if found := self.counterexample:
            blocks[-1] = "This is the gap in the paper, and the statement is indeed false:"
            blocks += ["", *found._blocks(), *reproduction(found, self.path)]
        return blocks


@public(algorithm=one_of(*RULES), seed=whole(0, 2**32 - 1))
def prove(
    algorithm: Literal["cobra", "cobra-printed"] = "cobra",
    *,
    export: PathLike | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Proof:
    """Have z3 check the proof that any run that follows the algorithm's rules ends in the core, at every size.

    The rules are logical formulas that say which steps the algorithm may take. The proof is about them, and does not
    run the code. `conform` tests that the code follows the rules, and docs/proof.md explains both.

    Parameters:
        algorithm: "cobra" for the repaired algorithm, or "cobra-printed" for the algorithm as the paper prints it,
            whose proof fails at one step.
        export: A folder in which to write each obligation, as an SMT-LIB file that a solver must find unsatisfiable.
        seed: z3's random seed.
        time_limit: The most seconds to allow z3. An obligation that is not discharged by then counts as failed.
        progress: A function that is called with a line of text after each obligation.

    Returns:
        A `Proof`, whose `verdict` is "proven" or "not-proven".

    Raises:
        InputError: An argument is invalid, or the `export` folder holds `.smt2` files from another proof.
        HarnessError: The proof is malformed, as can happen after an edit to its rules or steps.

    Example:
        With no time limit the verdict is "proven", after a second or two. Running out of time is never a proof:

        >>> import verify
        >>> verify.prove("cobra", time_limit=0).verdict
        'not-proven'
    """
    deadline, rules = Deadline(time_limit), RULES[algorithm]
    witnesses, theorems = proof_of(rules)
    to_prove = goals(rules, witnesses)
    needed = obligations_of(to_prove, theorems)
    if export is not None:
        _export(needed, Path(export))
    results: list[Checked] = []
    for result in checked(needed, deadline, seed):
        results.append(result)
        (progress or silent)(f"proving: {len(results)} of {len(needed)}")
    counterexample, path = _counterexample_at_the_gap(algorithm, results)
    doubts = _doubts_about_premises(to_prove, results, ran_out_of_time=deadline.left() <= 0)
    return Proof(algorithm, tuple(results), TRUSTED, counterexample, path, doubts)


def _doubts_about_premises(to_prove: list[Goal], results: list[Checked], *, ran_out_of_time: bool) -> tuple[str, ...]:
    """Return a message about each assumption of the proof that may be too strong, and so make the theorem say little.

    An assumption is in doubt if a recorded run of CoBRA breaks it, or if z3 could not show that it can always be met.
    """
    doubts = {name: f"{found} So {TOO_STRONG}." for name, found in unmet_premises(to_prove).items()}
    premises = {name for goal in to_prove for name in goal.assumptions}
    for result in results:
        has_failed = result.answer == "sat" or (result.answer == "unknown" and not ran_out_of_time)
        if has_failed and (name := premise_of(result.name, premises)):
            found = f"z3 could not show that the premise '{name}' can be met in every instance."
            doubts.setdefault(name, f"{found} Unless the proof only lacks a step, {TOO_STRONG}.")
    return tuple(doubts.values())


def _export(needed: list[Obligation], folder: Path) -> None:
    """Write each statement that z3 must prove to an SMT-LIB file.

    A folder with another proof's files is refused, as the two would be mixed.
    """
    stems = (re.sub(r"[^a-z0-9]+", "-", obligation.name.lower()).strip("-") for obligation in needed)
    paths = [folder / f"{at:03}-{stem}.smt2" for at, stem in enumerate(stems, start=1)]
    if others := sorted(set(folder.glob("*.smt2")) - set(paths)):
        raise InputError(f"--export: {folder} holds other .smt2 files, such as {others[0].name}. Give an empty folder.")
    for path, obligation in zip(paths, needed, strict=True):
        write_atomically(path, obligation.smtlib())


def _counterexample_at_the_gap(algorithm: str, results: list[Checked]) -> tuple[Counterexample | None, Path | None]:
    """If z3 failed at the step where the CoBRA paper's proof is wrong, return a stored counterexample and its file.

    It is the smallest one that still reproduces.
    """
    if Checked(GAP, "sat") not in results:
        return None, None
    stored = [(load(path), path) for path in sorted(SHIPPED.glob(f"{algorithm}-core-*.json"))]
    stored.sort(key=lambda pair: (len(pair[0].instance.agents), len(pair[0].instance.papers)))
    return next((pair for pair in stored if replay(pair[0]).status == "reproduces"), (None, None))
