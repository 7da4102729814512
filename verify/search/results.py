"""The results of `hunt` and `exhaust`, and how those results describe themselves."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, Self

from verify.checks.verdict import NoTruthValue
from verify.claims.claim import Claim
from verify.claims.counterexample import Counterexample, reproduction
from verify.claims.scopes import Extent
from verify.claims.targets import CLAIMS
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

OUTCOMES = {"holds": "holds in this scope", "refuted": "is refuted", "undecided": "is undecided"}


@dataclass(frozen=True, repr=False, kw_only=True)
class Search(NoTruthValue, Shown):
    """The fields and the layout that `Hunt` and `Exhaustion` share. The fields are described in those two classes."""

    claim: str
    algorithm: str | None
    extension: str | None
    counterexample: Counterexample | None
    path: Path | None = None
    declined: int = 0
    partly_declined: int = 0
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    default_run: Self | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the JSON data that the command prints with `--json`.

        Returns:
            A dictionary with a key for each attribute.

        Example:
            >>> import verify
            >>> verify.exhaust(agents=2, papers_each=1, reviews=1, max_load=1).to_dict()["verdict"]
            'holds'
        """
        plain = {key: list(value) if isinstance(value, tuple) else value for key, value in vars(self).items()}
        found = self.counterexample.to_dict() if self.counterexample else None
        plain["default_run"] = self.default_run.to_dict() if self.default_run is not None else None
        return {"verdict": plain["verdict"]} | plain | {"counterexample": found, "path": self.path and str(self.path)}

    def _statement(self) -> str:
        """Return the claim in words, such as "cobra is valid"."""
        template = CLAIMS.get(self.claim, Claim(self.claim)).statement
        return template.format(algorithm=self.algorithm, claim=self.claim, extension=self.extension)

    def _partly(self, unit: str) -> list[str]:
        """Return a sentence on any instances that were declined as unsupported in some runs but not in all."""
        if not self.partly_declined:
            return []
        return [f"It declined {counted(self.partly_declined, unit)} under some of its choices."]

    def _summary(self) -> list[Block]:
        """Return the paragraphs that state the verdict, which come before any counterexample."""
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
            blocks += ["", THE_DEFAULT_RUN, advice, "", *self.default_run._blocks()]
        return blocks


@dataclass(frozen=True)
class Coverage:
    """What a random search tried: how many instances and runs, of what kinds and sizes, and how many it skipped."""

    instances: int = 0
    """How many instances were judged. Declined and undecided instances are not counted here."""
    runs: int = 0
    features: Mapping[str, int] = field(default_factory=dict)
    """For each feature, such as "ties", the number of judged instances that had it."""
    largest: Extent = field(default_factory=Extent)
    leads: int = 0
    """How many runs of CoBRA gave an assignment in the core, although a step of the proof of this was false for them.

    Such a run suggests that a similar instance is a counterexample. `Scout` finds these runs.
    """
    declined: int = 0
    undecided: int = 0
    """How many instances were skipped because a result could not be judged, for example in time."""
    why_declined: str = ""
    why_undecided: str = ""
    partly_declined: int = 0

    @property
    def drawn(self) -> int:
        """How many instances were drawn, whether they were judged or skipped."""
        return self.instances + self.declined + self.undecided

    def __add__(self, other: "Coverage") -> "Coverage":
        counts = "instances", "runs", "leads", "declined", "undecided", "partly_declined"
        return Coverage(
            **{name: getattr(self, name) + getattr(other, name) for name in counts},
            features=Counter(self.features) + Counter(other.features),
            largest=self.largest | other.largest,
            why_declined=self.why_declined or other.why_declined,
            why_undecided=self.why_undecided or other.why_undecided,
        )

    def skipped(self) -> list[str]:
        """Return a sentence on any instances that were declined as unsupported, and one on any left undecided."""
        kinds = (self.declined, "declined", self.why_declined), (self.undecided, "undecided", self.why_undecided)
        return [f"Skipped {counted(n, f'{kind} instance')}, such as: {why.rstrip('.')}." for n, kind, why in kinds if n]

    def __str__(self) -> str:
        return f"{counted(self.instances, 'instance')} and {counted(self.runs, 'run')}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Hunt(Search):
    """The result of `verify.hunt`, a random search for a counterexample. A hunt never proves a claim.

    The result has no truth value, so test its `verdict`.

    Attributes:
        verdict: "refuted", "not-refuted", or "undecided" if no instance could be judged.
        scope: The ranges of sizes that the hunt and the shrinking kept to, as command-line options, or None.
        coverage: How many instances and runs were tried, with their features and their largest sizes.
        seconds: The time until the first violation, or until the hunt ended. Shrinking is not included.
        minimal: Whether it was shown that no agent or paper can be removed from the counterexample, within `scope`.
            The value is None if nothing was shrunk.
        declined: How many instances were skipped because the algorithm or the claim declined them.
        partly_declined: How many instances were declined under some choices and judged under the others.
        notes: Remarks on the hunt, such as the kinds of score that were left out.
        claim: The name of the claim.
        algorithm: The name of the algorithm, or None for a claim about the instance alone.
        extension: The name of the extension that decides whether an author gains, or None if the claim uses none.
        counterexample: The counterexample if the claim was refuted, or else None.
        path: The file in which the counterexample was stored, or None.
        interrupted: Whether Ctrl-C cut the search short.
        warnings: Problems that the user should know of, such as a counterexample that could not be stored.
        default_run: For a claim about several runs, the result of the same search with the algorithm's tie-breaks
            fixed as they are when it is called with the instance alone. Otherwise None.

    Example:
        >>> import verify
        >>> done = verify.hunt(agents=3, papers_each=1, reviews=1, max_load=1, instances=5)
        >>> done.verdict, done.coverage.instances
        ('not-refuted', 5)
    """

    verdict: Literal["refuted", "not-refuted", "undecided"]
    scope: str | None = None
    coverage: Coverage
    seconds: float
    minimal: bool | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the result as the JSON data that `cobra-verify hunt --json` prints.

        Returns:
            A dictionary with a key for each attribute. `coverage` is a dictionary too.

        Example:
            >>> import verify
            >>> verify.hunt(agents=3, papers_each=1, reviews=1, max_load=1, instances=5).to_dict()["verdict"]
            'not-refuted'
        """
        features, largest = dict(sorted(self.coverage.features.items())), dict(vars(self.coverage.largest))
        coverage = vars(self.coverage) | {"features": features, "largest": largest}
        return super().to_dict() | {"coverage": coverage, "seconds": round(self.seconds, 2)}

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
    """Return the sentence that says whether a counterexample was shown to be minimal."""
    if not is_minimal:
        return "Not every smaller case could be ruled out."
    return f"No agent or paper can be removed{f' within {scope}' if scope else ''}."


@dataclass(frozen=True, repr=False, kw_only=True)
class Exhaustion(Search):
    """The result of `verify.exhaust`, which tries every profile of given sizes under every choice of the algorithm.

    A profile is one strict ranking of the reviewers for each paper. The result has no truth value, so test `verdict`.

    Attributes:
        verdict: "holds" in the whole scope, "refuted", or "undecided".
        scope: The sizes that were asked for, as command-line options.
        scopes: The exact scopes that were covered in full.
        scope_profiles: How many profiles the scope has.
        profiles: How many profiles were settled, directly or through a shortcut. Declined profiles are not included.
        violating_profiles: How many profiles break the claim, or None if they were not all counted.
        method: The method that gave the verdict: "on-demand", "symmetry" or "naive". Several are joined by commas.
        examined: How many profiles were run or, for the on-demand method, how many states of PRA-TTC.
        assumptions: Sentences that say what the verdict assumes.
        reason: Why the search stopped early and how far it got, or None if it finished.
        declined: How many profiles were skipped because the algorithm or the claim declined them.
        partly_declined: How many profiles were declined under some choices and judged under the others.
        notes: Remarks on each shortcut that did not apply, and on any failure to write the checkpoint.
        claim: The name of the claim.
        algorithm: The name of the algorithm, or None for a claim about the instance alone.
        extension: The name of the extension that decides whether an author gains, or None if the claim uses none.
        counterexample: The counterexample if the claim was refuted, or else None.
        path: The file in which the counterexample was stored, or None.
        interrupted: Whether Ctrl-C cut the search short.
        warnings: Problems that the user should know of, such as a counterexample that could not be stored.
        default_run: For a claim about several runs, the result of the same search with the algorithm's tie-breaks
            fixed as they are when it is called with the instance alone. Otherwise None.

    Example:
        >>> import verify
        >>> done = verify.exhaust(agents=3, papers_each=1, reviews=1, max_load=1)
        >>> done.verdict, done.profiles
        ('holds', 8)
    """

    verdict: Literal["holds", "refuted", "undecided"]
    scope: str
    profiles: int
    violating_profiles: int | None
    scope_profiles: int
    method: str
    examined: int
    assumptions: tuple[str, ...]
    scopes: tuple[str, ...] = ()
    reason: str | None = None

    def _summary(self) -> list[Block]:
        partly = (self.declined or self.partly_declined) and self.verdict == "holds"
        outcome = OUTCOMES[self.verdict] + (", where it was not declined" if partly else "")
        several = f"{len(self.scopes):,} exact scopes, " if len(self.scopes) > 1 and self.verdict == "holds" else ""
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
