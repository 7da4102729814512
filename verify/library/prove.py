"""`verify.prove`."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cobra import InputError
from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample, reproduction
from verify.claims.replay import replay
from verify.claims.shipped import SHIPPED
from verify.claims.store import load
from verify.files.disk import write_atomically
from verify.library.arguments import PathLike, one_of, public, whole
from verify.proof.kernel import FACTS, Obligation
from verify.proof.rules import RULES
from verify.proof.solving import Checked, checked
from verify.proof.steps.repairing import GAP
from verify.proof.steps.whole import obligations
from verify.report.showing import Block, Shown
from verify.report.tables import Table
from verify.report.words import counted
from verify.runtime.deadline import Deadline, silent
from verify.version import VERSION

STATEMENT = (
    "a run that follows the rules of {} ends, is valid and is in the core under possible, and until it ends a legal "
    "step exists"
)
TRUSTED = (
    "z3, when it answers unsat, and the few lines that ask it.",
    "In verify/proof: kernel.py and terms.py, which make theorems, and matching.py, which holds them to the goals.",
    *(f"{name.capitalize()}: {fact[0].lower()}{fact[1:]}" for name, fact in FACTS.items()),
    "That verify/proof/rules.py and theorem.py say what the paper does.",
    "The induction over a run's steps, from those goals.",
    "That a gain under any extension that meets the paper's axioms is a gain under possible.",
    "That the code follows the rules. This is tested, as the claim 'conformance', and not proved.",
)


@dataclass(frozen=True, repr=False)
class Proof(NoTruthValue, Shown):
    algorithm: str
    obligations: tuple[Checked, ...]
    trusted: tuple[str, ...] = TRUSTED
    counterexample: Counterexample | None = None
    """A stored one, where the paper's gap is among the failures."""
    path: Path | None = None

    @property
    def failed(self) -> tuple[str, ...]:
        return tuple(obligation.name for obligation in self.obligations if obligation.answer != "unsat")

    @property
    def verdict(self) -> Literal["proven", "not-proven"]:
        return "not-proven" if self.failed else "proven"

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return {
            "verdict": self.verdict,
            "algorithm": self.algorithm,
            "version": VERSION,
            "obligations": [dict(vars(obligation)) for obligation in self.obligations],
            "failed": list(self.failed),
            "trusted": list(self.trusted),
            "counterexample": self.counterexample and self.counterexample.to_dict(),
            "path": self.path and str(self.path),
        }

    def _blocks(self) -> list[Block]:
        outcome = "Not proven: that" if self.failed else "Proven, for every size and with ties:"
        done = f"{len(self.obligations) - len(self.failed)} of {counted(len(self.obligations), 'obligation')}"
        blocks: list[Block] = [f"{outcome} {STATEMENT.format(self.algorithm)}.", f"z3 discharged {done}."]
        if not self.failed:
            parts = Counter(obligation.name.partition(":")[0] for obligation in self.obligations)
            blocks.append(Table(["Part", "Obligations"], [[part, str(count)] for part, count in sorted(parts.items())]))
            return [*blocks, "Trusted:", *(f"  - {item}" for item in self.trusted)]
        rows = [[each.name, each.answer] for each in self.obligations if each.answer != "unsat"]
        blocks += [
            Table(["Obligation that failed", "z3"], rows),
            "That alone does not show that the statement is false.",
        ]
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
    deadline, needed = Deadline(time_limit), obligations(RULES[algorithm])
    if export is not None:
        _export(needed, Path(export))
    results: list[Checked] = []
    for result in checked(needed, deadline, seed):
        results.append(result)
        (progress or silent)(f"proving: {len(results)} of {len(needed)}")
    return Proof(algorithm, tuple(results), TRUSTED, *_beside_the_gap(algorithm, results))


def _export(needed: list[Obligation], folder: Path) -> None:
    """Files of another proof beside these would be taken for part of it."""
    stems = (re.sub(r"[^a-z0-9]+", "-", obligation.name.lower()).strip("-") for obligation in needed)
    paths = [folder / f"{at:03}-{stem}.smt2" for at, stem in enumerate(stems, start=1)]
    if others := sorted(set(folder.glob("*.smt2")) - set(paths)):
        raise InputError(f"--export: {folder} holds other .smt2 files, such as {others[0].name}. Give an empty folder.")
    for path, obligation in zip(paths, needed, strict=True):
        write_atomically(path, obligation.smtlib())


def _beside_the_gap(algorithm: str, results: list[Checked]) -> tuple[Counterexample | None, Path | None]:
    """The smallest stored counterexample that still reproduces."""
    paths = SHIPPED.glob(f"{algorithm}-core-*.json") if Checked(GAP, "sat") in results else ()
    stored = [(load(path), path) for path in sorted(paths)]
    stored.sort(key=lambda pair: (len(pair[0].instance.agents), len(pair[0].instance.papers)))
    return next((pair for pair in stored if replay(pair[0]).status == "reproduces"), (None, None))
