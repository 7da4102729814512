"""`verify.prove`, which has z3 check the proof of CoBRA's rules, and its result."""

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
    "In verify/proof: kernel.py and terms.py, which make theorems, and matching.py and templates.py, which hold them "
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
TOO_STRONG = "the premises are contradictory or leave out instances of the paper's model"


@dataclass(frozen=True, repr=False)
class Proof(NoTruthValue, Shown):
    """What `prove` found. The verdict is `proven` only if no obligation failed and no premise is in doubt."""

    algorithm: str
    obligations: tuple[Checked, ...]
    trusted: tuple[str, ...] = TRUSTED
    counterexample: Counterexample | None = None
    """A stored counterexample, if the paper's gap is among the failures."""
    path: Path | None = None
    """The file that holds the counterexample."""
    unmet_premises: tuple[str, ...] = ()
    """What is wrong with each premise that could make the theorem vacuous, in sentences that name it."""

    @property
    def failed(self) -> tuple[str, ...]:
        return tuple(obligation.name for obligation in self.obligations if obligation.answer != "unsat")

    @property
    def verdict(self) -> Literal["proven", "not-proven"]:
        return "not-proven" if self.failed or self.unmet_premises else "proven"

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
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
    """Have z3 check the proof that the algorithm's rules keep it in the core, for every size. See docs/proof.md.

    `export` is a folder for the obligations, as SMT-LIB files that a solver must find unsatisfiable. `seed` is z3's.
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
    counterexample, path = _beside_the_gap(algorithm, results)
    doubts = _doubts_about_premises(to_prove, results, ran_out_of_time=deadline.left() <= 0)
    return Proof(algorithm, tuple(results), TRUSTED, counterexample, path, doubts)


def _doubts_about_premises(to_prove: list[Goal], results: list[Checked], *, ran_out_of_time: bool) -> tuple[str, ...]:
    """A message for each premise that a recorded run breaks, or that z3 could not show to be met at every size."""
    doubts = {name: f"{found} So {TOO_STRONG}." for name, found in unmet_premises(to_prove).items()}
    premises = {name for goal in to_prove for name in goal.assumptions}
    for result in results:
        has_failed = result.answer == "sat" or (result.answer == "unknown" and not ran_out_of_time)
        if has_failed and (name := premise_of(result.name, premises)):
            found = f"z3 could not show that the premise '{name}' can be met in every instance."
            doubts.setdefault(name, f"{found} Unless the proof only lacks a step, {TOO_STRONG}.")
    return tuple(doubts.values())


def _export(needed: list[Obligation], folder: Path) -> None:
    """Write each obligation to a file. A folder with another proof's files is refused, as the two would be mixed."""
    stems = (re.sub(r"[^a-z0-9]+", "-", obligation.name.lower()).strip("-") for obligation in needed)
    paths = [folder / f"{at:03}-{stem}.smt2" for at, stem in enumerate(stems, start=1)]
    if others := sorted(set(folder.glob("*.smt2")) - set(paths)):
        raise InputError(f"--export: {folder} holds other .smt2 files, such as {others[0].name}. Give an empty folder.")
    for path, obligation in zip(paths, needed, strict=True):
        write_atomically(path, obligation.smtlib())


def _beside_the_gap(algorithm: str, results: list[Checked]) -> tuple[Counterexample | None, Path | None]:
    """If the proof fails at the paper's gap, the smallest stored counterexample that reproduces, and its file."""
    paths = SHIPPED.glob(f"{algorithm}-core-*.json") if Checked(GAP, "sat") in results else ()
    stored = [(load(path), path) for path in sorted(paths)]
    stored.sort(key=lambda pair: (len(pair[0].instance.agents), len(pair[0].instance.papers)))
    return next((pair for pair in stored if replay(pair[0]).status == "reproduces"), (None, None))
