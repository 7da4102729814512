"""`verify.conform`, which checks that one run of CoBRA takes only steps that the proof of CoBRA allows."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cobra import Instance
from verify.algorithms.registry import resolve_algorithm
from verify.api.arguments import TEXT, PathLike, public
from verify.api.judged import Judged, require_enough_agents
from verify.checks.verdict import NoTruthValue, size_of
from verify.claims.conformance import conforming
from verify.claims.targets import Target
from verify.errors import UndecidedError
from verify.formats.conference import plain
from verify.proof.following import Followed
from verify.runner.attempts import Plan
from verify.support.display import Block, Shown, with_tracebacks
from verify.support.words import counted


@dataclass(frozen=True, repr=False)
class Conformance(NoTruthValue, Shown):
    """The result of `conform`: whether one run of CoBRA took only steps that the proof of CoBRA allows.

    Attributes:
        verdict: "conforms", "breach" or "undecided".
        algorithm: The name of the algorithm that ran.
        steps: The number of steps that the run took if it conforms, and otherwise 0.
        reason: Which step broke which rule, or why the verdict is undecided. It is None if the run conforms.
        notes: Remarks on the result, such as where a breach was stored.
        warnings: A message for any failure to store a breach.
        path: The file in which a breach was stored, or None.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> result = verify.conform(conference)
        >>> result.verdict, result.reason
        ('conforms', None)
    """

    verdict: Literal["conforms", "breach", "undecided"]
    algorithm: str
    steps: int = 0
    reason: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    _size: str = ""
    """The numbers of papers and agents, in words."""

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, in the form that `cobra-verify conform --json` prints."""
        head = {key: getattr(self, key) for key in ("verdict", "algorithm", "steps", "reason")}
        return head | {"warnings": list(self.warnings), "path": self.path and str(self.path)}

    def _blocks(self) -> list[Block]:
        if self.verdict == "conforms":
            steps = f"{self.algorithm} took {counted(self.steps, 'step')}, each of them legal"
            return [f"Conforms: {steps}, and returned what they made or better ({self._size})."]
        return with_tracebacks([f"{self.verdict.capitalize()} ({self._size}): {self.reason}"])


@public(algorithm=TEXT)
def conform(
    instance: Instance,
    algorithm: str = "cobra",
    *,
    seed: int | None = None,
    run_timeout: float | None = None,
    store: PathLike | None = None,
) -> Conformance:
    """Run CoBRA once on a conference, and check that it takes only steps that the proof, checked by `prove`, allows.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        algorithm: The version of CoBRA to run: "cobra", or "cobra-printed" for the algorithm exactly as the paper
            has it.
        seed: A seed from which the algorithm breaks its ties at random. By default it always takes the first option.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        store: A folder in which to store a breach, together with the whole instance. By default nothing is stored.

    Returns:
        A `Conformance`, whose `verdict` is "conforms", "breach" or "undecided".

    Raises:
        cobra.InputError: An argument is unusable, or the algorithm has no steps of CoBRA to check.
        cobra.OutsideModelError: The instance is outside the paper's model, for example because it has co-authors.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> verify.conform(conference, seed=1).verdict
        'conforms'
    """
    require_enough_agents(instance)
    ends: list[Followed] = []
    watched = conforming(resolve_algorithm(algorithm), ended=ends.append)
    done = Conformance("undecided", watched.name, _size=size_of(instance))
    with Target(watched, claim="valid", run_timeout=run_timeout).open() as judge:
        try:
            found = judge.examine(plain(instance), Plan() if seed is None else Plan(seeds=(seed,))).counterexample
        except UndecidedError as stop:
            return replace(done, reason=f"{stop}.")
    if found is None:
        return replace(done, verdict="conforms", steps=ends[-1].steps)
    stored = Judged({}, found).store_and_report(found, store, "conform")
    return replace(done, verdict="breach", reason=found.details[0], **stored)
