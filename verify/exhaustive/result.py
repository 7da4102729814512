"""What an exhaustive search settled."""

from dataclasses import dataclass
from typing import Literal

from verify.claims.search import Search
from verify.report.showing import Block
from verify.report.words import counted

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
