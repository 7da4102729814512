"""`verify.conform`."""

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
    verdict: Literal["conforms", "breach", "undecided"]
    algorithm: str
    steps: int = 0
    """Of a run that conforms."""
    reason: str | None = None
    """The step and the rule, or why it is undecided."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    path: Path | None = None
    _size: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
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
    """Does one run, with first choices or from a `seed`, follow the rules that `prove` is about?"""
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
    return replace(
        done, verdict="breach", reason=found.details[0], **Judged({}, found).account(found, store, "conform")
    )
