"""What the results of `hunt` and `exhaust` share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample, reproduction
from verify.report.showing import Block, Shown
from verify.report.words import counted

FREE_TIE_BREAKS = (
    "This claim compares runs, and here each run may break its ties as it likes: the claim counts as broken only if "
    "no choices in the other runs would meet it. That does not mean that any one fixed tie-break meets it."
)
THE_DEFAULT_RUN = "The default run takes the first option at every choice, as `cobra.assign(instance)` does."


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
    """For a claim about several runs: the same search with every choice at its first option, as users call it."""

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
            blocks += ["", f"{THE_DEFAULT_RUN} Name it as {self.default_run.algorithm} to make that the verdict."]
            blocks += ["", *self.default_run._blocks()]
        return blocks
