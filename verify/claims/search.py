"""What the results of `hunt` and `exhaust` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample, reproduction
from verify.report.showing import Block, Shown
from verify.report.words import counted

FREE_TIE_BREAKS = (
    "This claim compares runs, and here each run may break its ties as it likes. The claim counts as met if some way "
    "of breaking ties in the other runs meets it, even if no one fixed tie-break does."
)
THE_DEFAULT_RUN = (
    "The default run is the algorithm called with the instance alone, as in `cobra.assign(instance)`. If it needs a "
    "choice hook, it gets the one that always takes the first option."
)


@dataclass(frozen=True, repr=False, kw_only=True)
class Search(NoTruthValue, Shown):
    claim: str
    algorithm: str | None
    extension: str | None
    counterexample: Counterexample | None
    path: Path | None = None
    """Where the counterexample was stored."""
    declined: int = 0
    """Instances or profiles that were skipped, because the algorithm raised `OutsideModelError`."""
    partly_declined: int = 0
    """Those that it declined under some choices. They were judged under the others."""
    interrupted: bool = False
    """Ctrl-C cut it short."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    default_run: Self | None = None
    """For a claim about several runs: the same search on the algorithm as its users call it, with fixed tie-breaks."""

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        plain = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        found = self.counterexample.to_dict() if self.counterexample else None
        plain["default_run"] = self.default_run.to_dict() if self.default_run is not None else None
        return {"verdict": plain["verdict"]} | plain | {"counterexample": found, "path": self.path and str(self.path)}

    def _statement(self) -> str:
        if self.algorithm is None:
            return f"the core is never empty under {self.extension}"
        words = {"core": f"is valid and in the core under {self.extension}", "valid": "is valid"}
        words["conformance"] = "follows the rules of the proof"
        return f"{self.algorithm} {words.get(self.claim, f'meets {self.claim}')}"

    def _partly(self, unit: str) -> list[str]:
        return [f"It declined {counted(self.partly_declined, unit)} under some of its choices."] * bool(
            self.partly_declined
        )

    def _summary(self) -> list[Block]:
        raise NotImplementedError

    def _headline(self) -> str:
        return str(self._summary()[0])

    def _blocks(self) -> list[Block]:
        found = self.counterexample
        blocks = self._summary()
        if self.default_run is not None:
            outcome = self.default_run.to_dict()["verdict"].replace("-", " ")
            blocks[1:1] = [FREE_TIE_BREAKS, f"For the default run, shown below, the verdict is: {outcome}."]
        if found:
            blocks += ["", *found._blocks(), *reproduction(found, self.path)]
        if self.default_run is not None:
            advice = f"To make it the verdict and the exit status, give --algorithm {self.default_run.algorithm}."
            blocks += ["", THE_DEFAULT_RUN, advice]
            blocks += ["", *self.default_run._blocks()]
        return blocks
