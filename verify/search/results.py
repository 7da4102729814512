"""What the results of `hunt` and `exhaust` share.

What a hunt found and covered.

What an exhaustive search settled.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from verify.checks.verdict import NoTruthValue
from verify.claims.counterexample import Counterexample, reproduction
from verify.claims.scopes import Extent
from verify.support.display import Block, Shown
from verify.support.text_tables import Table
from verify.support.words import counted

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


@dataclass(frozen=True)
class Coverage:
    instances: int = 0
    runs: int = 0
    features: Mapping[str, int] = field(default_factory=dict)
    """How many instances had each."""
    largest: Extent = field(default_factory=Extent)
    leads: int = 0
    """Runs that were not blocked, but that the repair's proof does not cover."""
    declined: int = 0
    undecided: int = 0
    """Neither these nor the declined ones are among `instances`."""
    why_declined: str = ""
    why_undecided: str = ""
    partly_declined: int = 0

    @property
    def drawn(self) -> int:
        return self.instances + self.declined + self.undecided

    def __add__(self, other: "Coverage") -> "Coverage":
        return Coverage(
            self.instances + other.instances,
            self.runs + other.runs,
            Counter(self.features) + Counter(other.features),
            self.largest | other.largest,
            self.leads + other.leads,
            self.declined + other.declined,
            self.undecided + other.undecided,
            self.why_declined or other.why_declined,
            self.why_undecided or other.why_undecided,
            self.partly_declined + other.partly_declined,
        )

    def skipped(self) -> list[str]:
        kinds = (self.declined, "declined", self.why_declined), (self.undecided, "undecided", self.why_undecided)
        return [f"Skipped {counted(n, f'{kind} instance')}, such as: {why.rstrip('.')}." for n, kind, why in kinds if n]

    def __str__(self) -> str:
        return f"{counted(self.instances, 'instance')} and {counted(self.runs, 'run')}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Hunt(Search):
    verdict: Literal["refuted", "not-refuted", "undecided"]
    """It is undecided if no instance could be judged."""
    scope: str | None = None
    """The partial scope that it kept to, in shrinking too."""
    coverage: Coverage
    seconds: float
    """Until the first violation, or the end."""
    minimal: bool | None = None
    """Every removal of an agent or a paper was tried under all choices, within any partial scope."""

    def to_dict(self) -> dict[str, Any]:
        covered = self.coverage
        plain = vars(covered) | {
            "features": dict(sorted(covered.features.items())),
            "largest": dict(vars(covered.largest)),
        }
        return super().to_dict() | {"coverage": plain, "seconds": round(self.seconds, 2)}

    def _summary(self) -> list[Block]:
        covered, effort = self.coverage, f"{self.coverage} in {self.seconds:.1f} s"
        if self.counterexample:
            return [f"Refuted after {effort}, then shrunk.", minimality(bool(self.minimal), self.scope)]
        if self.verdict == "undecided":
            return [f"Undecided: the claim that {self._statement()}. No instance was judged.", *covered.skipped()]
        blocks: list[Block] = [
            f"Not refuted: the claim that {self._statement()}.",
            f"Tried {effort}. This is no proof.",
        ]
        blocks += [f"They had up to {covered.largest}.", *covered.skipped(), *self._partly("instance"), *self.notes]
        if covered.leads:
            blocks.append(
                f"In {covered.leads:,} of the runs s could gain, which the repair's proof rules out. Hunt for longer."
            )
        return [*blocks, Table(["Feature", "Instances"], [[k, f"{n:,}"] for k, n in sorted(covered.features.items())])]


def minimality(is_minimal: bool, scope: str | None = None) -> str:
    if not is_minimal:
        return "Not every smaller case could be ruled out."
    return f"No agent or paper can be removed{f' within {scope}' if scope else ''}."


OUTCOMES = {"holds": "holds in this scope", "refuted": "is refuted", "undecided": "is undecided"}


@dataclass(frozen=True, repr=False, kw_only=True)
class Exhaustion(Search):
    """Its notes name each shortcut that did not apply and why, and any failure to keep the checkpoint."""

    verdict: Literal["holds", "refuted", "undecided"]
    scope: str
    profiles: int
    """Labelled strict profiles that were settled. The declined ones are not among them."""
    violating_profiles: int | None
    scope_profiles: int
    method: str
    examined: int
    assumptions: tuple[str, ...]
    scopes: tuple[str, ...] = ()
    """Those that were covered in full."""
    reason: str | None = None
    """Why it stopped early, and how far it got."""

    def _summary(self) -> list[Block]:
        partly = (self.declined or self.partly_declined) and self.verdict == "holds"
        outcome = OUTCOMES[self.verdict] + ", where it was not declined" * bool(partly)
        several = f"{len(self.scopes):,} exact scopes, " * (len(self.scopes) > 1 and self.verdict == "holds")
        blocks: list[Block] = [f"The claim {outcome}: that {self._statement()}.", f"Scope: {self.scope}"]
        blocks += [f"  ({several}{counted(self.scope_profiles, 'profile')}, all choices).", *self.notes]
        if self.declined:
            blocks.append(f"Declined: {counted(self.declined, 'profile')}. Judged: {self.profiles:,}.")
        blocks += self._partly("profile")
        if self.examined:
            states, profiles = (counted(self.examined, unit) for unit in ("state", "profile"))
            units = f"{states} of PRA-TTC" if self.method == "on-demand" else profiles
            blocks.append(f"Method: {self.method}, over {units}.")
        if self.violating_profiles:
            blocks.append(f"Violating profiles: {self.violating_profiles:,} of {self.profiles:,}.")
        if self.reason:
            blocks.append(f"Unfinished: {self.reason}.")
        if self.assumptions:
            blocks += ["Assumed:", *(f"  - {assumption}" for assumption in self.assumptions)]
        return blocks
