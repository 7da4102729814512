"""`verify.properties`: which algorithm has which property."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from cobra import CobraError, InputError
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import ALGORITHM, CLAIM, PathLike, public, several
from verify.api.searches import POSITIVE_SECONDS
from verify.checks.verdict import NoTruthValue, size_of
from verify.claims.claim import ClaimLike
from verify.claims.counterexample import Counterexample
from verify.claims.field_properties import PROPERTIES
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.replaying import replay
from verify.claims.scopes import Sizes
from verify.claims.shrinking import Shrinker
from verify.claims.store import load, stored, try_to_save
from verify.claims.targets import Target
from verify.search.exhaust import exhaust
from verify.search.generators import Space
from verify.search.hunt import hunt, smallest
from verify.search.results import THE_DEFAULT_RUN
from verify.support.deadline import silent
from verify.support.display import Block, Shown
from verify.support.text_tables import Table
from verify.support.words import counted

ALGORITHMS = ("cobra", "cobra-printed", "tpms", "pr4a", "core-optimal")
CLAIMS = ("core", *PROPERTIES)
LADDER = Sizes(range(2, 4), range(3)), Sizes(range(4, 5), range(1, 2))
"""What is proven where a hunt finds nothing: every review count and limit at these sizes."""
LEGEND = (
    "A refutation gives the size of its minimal counterexample. 'holds' is for n agents with m "
    "papers each, all strict rankings with Borda scores, all review counts, limits and choices; a hunt among other "
    "instances found nothing either. 'not refuted' rests on that hunt alone. Scores are additive."
)
TWO_VERDICTS = (
    "A claim that compares runs has two verdicts. In the first, each run may break its ties as it likes: the claim "
    "counts as met if some way of breaking ties in the other runs meets it. The count above is of those verdicts."
)


@dataclass(frozen=True)
class Cell(NoTruthValue):
    algorithm: str
    claim: str
    verdict: Literal["refuted", "holds", "not-refuted", "undecided"]
    counterexample: Counterexample | None = None
    minimal: bool | None = None
    path: Path | None = None
    scopes: tuple[str, ...] = ()
    """Where it holds."""
    instances: int = 0
    """How many were hunted through."""
    declined: int = 0
    default_run: "Cell | None" = None
    """For a claim about several runs: the same cell for the algorithm as its users call it, with fixed tie-breaks."""

    def to_dict(self) -> dict[str, Any]:
        found = self.counterexample and self.counterexample.to_dict()
        plain = {"counterexample": found, "path": self.path and str(self.path), "scopes": list(self.scopes)}
        return vars(self) | plain | {"default_run": None if self.default_run is None else self.default_run.to_dict()}

    def __str__(self) -> str:
        return self._outcome() if self.default_run is None else f"{self._outcome()}. Default run: {self.default_run}"

    def _outcome(self) -> str:
        if found := self.counterexample:
            broken = "refuted" if found.claim == self.claim else f"breaks {found.claim}"
            return f"{broken}: {size_of(found.instance)}" + ", perhaps not minimal" * (not self.minimal)
        words = f"holds: {'; '.join(map(_brief, self.scopes))}" if self.scopes else self.verdict.replace("-", " ")
        return words + ", some declined" * bool(self.declined)


def _brief(scope: str) -> str:
    return "n={} m={}".format(*scope.split()[1::2])


@dataclass(frozen=True, repr=False)
class Properties(NoTruthValue, Shown):
    cells: tuple[Cell, ...]
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return {"cells": [cell.to_dict() for cell in self.cells]}

    def export(self, format: Literal["markdown", "latex"]) -> str:
        """The table, for a paper."""
        if format not in ("markdown", "latex"):
            raise InputError(f"format: got {format!r}. Pass 'markdown' or 'latex'.")
        return self._table().markdown() if format == "markdown" else self._table().latex()

    def _table(self) -> Table:
        columns = len(self._columns())
        rows = (self.cells[at : at + columns] for at in range(0, len(self.cells), columns))
        return Table(["Property", *self._columns()], [[row[0].claim, *map(str, row)] for row in rows])

    def _columns(self) -> list[str]:
        return list(dict.fromkeys(cell.algorithm for cell in self.cells))

    def _blocks(self) -> list[Block]:
        refuted = sum(cell.verdict == "refuted" for cell in self.cells)
        folders = {f"The counterexamples are in {cell.path.parent}." for cell in self.cells if cell.path}
        blocks: list[Block] = [f"{refuted} of {counted(len(self.cells), 'claim')} refuted.", self._table(), LEGEND]
        if any(cell.default_run is not None for cell in self.cells):
            blocks.append(f"{TWO_VERDICTS} {THE_DEFAULT_RUN}")
        return [*blocks, *sorted(folders)]


@public(algorithms=several(ALGORITHM), claims=several(CLAIM), seconds=POSITIVE_SECONDS)
def properties(
    *,
    algorithms: AlgorithmLike | Sequence[AlgorithmLike] | None = None,
    claims: ClaimLike | Sequence[ClaimLike] | None = None,
    seconds: float = 20,
    seed: int = 0,
    jobs: int = 1,
    store: PathLike | None = None,
    progress: Callable[[str], None] | None = None,
) -> Properties:
    """Settle each claim for each algorithm as far as `seconds` for each search allow.

    A counterexample in `store` that still reproduces is used, and new ones are written there.
    """
    wanted: Any = CLAIMS if claims is None else claims, ALGORITHMS if algorithms is None else algorithms
    if not all(wanted):
        raise InputError("the table needs at least one algorithm and one claim. Leave them out for the built-in ones.")
    targets = [Target(a, "additive" if claim == "core" else None, claim) for claim in wanted[0] for a in wanted[1]]
    if len({(names["algorithm"], names["claim"]) for names in map(Target.names, targets)}) < len(targets):
        raise InputError("two of the algorithms, or two of the claims, have the same name. Give each its own.")
    cells: list[Cell] = []
    failures: list[str] = []

    def cell_for(target: Target) -> Cell:
        earlier = _stored_earlier(target, Path(store)) if store else None
        cell = _settled(target, seconds, seed, jobs) if earlier is None else earlier
        # A stored refutation of a user's default run would fail her `replay`, though her own verdict may hold.
        found = cell.counterexample
        if store and found and not cell.path and (found.known or target in targets):
            path, failure = try_to_save(found, Path(store))
            cell = replace(cell, path=path)
            failures.extend(filter(None, [failure]))
        return cell

    for at, target in enumerate(targets, start=1):
        names = target.names()
        (progress or silent)(f"settling: {at} of {len(targets)}, {names['claim']} for {names['algorithm']}")
        cell, default_run = cell_for(target), target.default_run()
        cells.append(replace(cell, default_run=cell_for(default_run)) if default_run else cell)
    return Properties(tuple(cells), tuple(dict.fromkeys(failures)))


def _stored_earlier(target: Target, store: Path) -> Cell | None:
    names = target.names()
    trusted = {names["algorithm"]: target.algorithm, names["claim"]: target.claim}
    for path in stored([store]) if store.is_dir() else ():
        with suppress(CobraError):
            found = load(path)
            same = all(getattr(found, key) == name for key, name in names.items())
            if same and replay(found, trusted).status == "reproduces":
                (shrinker := Shrinker(found, target)).shrink(thorough=True)
                if size_of(shrinker.best.instance) == size_of(found.instance):
                    return Cell(names["algorithm"], names["claim"], "refuted", found, shrinker.minimal, path)
    return None


def _settled(target: Target, seconds: float, seed: int, jobs: int) -> Cell:
    hunted = hunt(target, Space(), seconds=seconds, seed=seed, jobs=jobs)
    if hunted.interrupted:
        raise KeyboardInterrupt
    cell = Cell(str(hunted.algorithm), hunted.claim, hunted.verdict, hunted.counterexample, hunted.minimal)
    cell = replace(cell, instances=hunted.coverage.instances, declined=hunted.declined)
    for sizes in LADDER if not hunted.counterexample else ():
        done = exhaust(target, sizes.scopes(), jobs=jobs, time_limit=seconds, diagnosing=False)
        if done.interrupted:
            raise KeyboardInterrupt
        if done.counterexample:
            shrunk = smallest(done.counterexample, target, Space(), seed=seed, jobs=jobs)
            found = Diagnosis(target).of(shrunk.counterexample)
            minimal = shrunk.minimal and not needs_hidden_state(found)
            return replace(cell, verdict="refuted", counterexample=found, minimal=minimal, scopes=())
        if done.verdict == "holds":
            cell = replace(
                cell, verdict="holds", scopes=(*cell.scopes, done.scope), declined=cell.declined + done.declined
            )
    return cell
