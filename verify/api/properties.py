"""`verify.properties`, which makes the table of which algorithm has which property."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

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
EXHAUSTED_SIZES = Sizes(range(2, 4), range(3)), Sizes(range(4, 5), range(1, 2))
"""The sizes at which every instance is tried when a random search finds nothing: agents, and papers per agent."""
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
    """One cell of the table of properties: what is known about one claim for one algorithm."""

    algorithm: str
    claim: str
    verdict: Literal["refuted", "holds", "not-refuted", "undecided"]
    counterexample: Counterexample | None = None
    minimal: bool | None = None
    """Whether it is proven that no agent or paper can be removed from the counterexample."""
    path: Path | None = None
    """The file that holds the counterexample, if it is stored."""
    scopes: tuple[str, ...] = ()
    """The sizes of instance for which the claim is proven to hold, in words."""
    instances: int = 0
    """The number of random instances on which the claim was checked."""
    declined: int = 0
    """The number of instances that were skipped, because the algorithm or the claim does not take them."""
    default_run: Cell | None = None
    """A second verdict, for the algorithm when it breaks ties in its own fixed way and not freely.

    Only a claim that compares several runs has one, such as that no author gains by misreporting her rankings.
    """

    def to_dict(self) -> dict[str, Any]:
        """Return the cell as plain data for JSON."""
        found = self.counterexample and self.counterexample.to_dict()
        plain = {"counterexample": found, "path": self.path and str(self.path), "scopes": list(self.scopes)}
        return vars(self) | plain | {"default_run": None if self.default_run is None else self.default_run.to_dict()}

    def __str__(self) -> str:
        return self._outcome() if self.default_run is None else f"{self._outcome()}. Default run: {self.default_run}"

    def _outcome(self) -> str:
        """Return this cell's verdict in a few words, such as "holds: n=4 m=1", leaving out that of `default_run`."""
        if found := self.counterexample:
            broken = "refuted" if found.claim == self.claim else f"breaks {found.claim}"
            return f"{broken}: {size_of(found.instance)}{'' if self.minimal else ', perhaps not minimal'}"
        words = f"holds: {'; '.join(map(_brief, self.scopes))}" if self.scopes else self.verdict.replace("-", " ")
        return f"{words}, some declined" if self.declined else words


def _brief(scope: str) -> str:
    """Shorten the description of a conference's size to its numbers of agents and of papers each, as in "n=4 m=1"."""
    return "n={} m={}".format(*scope.split()[1::2])


@dataclass(frozen=True, repr=False)
class Properties(NoTruthValue, Shown):
    """The result of `properties`: a table with a row for each claim and a column for each algorithm.

    Attributes:
        cells: The table's cells, row by row. Each has an `algorithm`, a `claim` and a `verdict`, which is "refuted",
            "holds", "not-refuted" or "undecided". A refuted cell has a `counterexample`, and a cell that holds has
            the `scopes` in which that is proven.
        warnings: A message for each failure to store a counterexample.

    Example:
        >>> import verify
        >>> table = verify.properties(algorithms="planted-no-repair", claims="core")  # an algorithm with a known fault
        >>> table.export("markdown").splitlines()[0]
        '| Property | planted-no-repair |'
    """

    cells: tuple[Cell, ...]
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, in the form that `cobra-verify properties --json` prints."""
        return {"cells": [cell.to_dict() for cell in self.cells]}

    def export(self, format: Literal["markdown", "latex"]) -> str:
        """Format the table for a paper.

        Parameters:
            format: Either "markdown" or "latex".

        Returns:
            The text of the table.
        """
        if format not in ("markdown", "latex"):
            raise InputError(f"format: got {format!r}. Pass 'markdown' or 'latex'.")
        return self._table().markdown() if format == "markdown" else self._table().latex()

    def _table(self) -> Table:
        cells = self.cells
        algorithms = dict.fromkeys(cell.algorithm for cell in cells)
        rows = (cells[at : at + len(algorithms)] for at in range(0, len(cells), len(algorithms)))
        return Table(["Property", *algorithms], [[row[0].claim, *map(str, row)] for row in rows])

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
    """Find out which algorithms meet which claims, by a random search and then an exhaustive search of small instances.

    With the defaults this takes many minutes.

    Parameters:
        algorithms: The algorithm or algorithms to compare, each a name or a function, as for `assign`. The default
            is "cobra", "cobra-printed", "tpms", "pr4a" and "core-optimal".
        claims: The claim or claims to test, each a name or a function, as for `hunt`. The default is "core" and the
            other built-in properties.
        seconds: The time for each search. One cell of the table may need several searches.
        seed: The seed of the random hunts.
        jobs: The number of processes to use.
        store: A folder of counterexamples. One that is already there and still reproduces is used in place of a
            search, and new ones are written there.
        progress: A function, such as `print`, that is called with a line of text as the work advances.

    Returns:
        A `Properties`, with a cell for each pair of a claim and an algorithm.

    Raises:
        cobra.InputError: An argument is unusable or empty, or two algorithms or two claims have the same name.

    Example:
        >>> import verify
        >>> table = verify.properties(algorithms="planted-no-repair", claims="core")  # an algorithm with a known fault
        >>> [(cell.algorithm, cell.verdict) for cell in table.cells]
        [('planted-no-repair', 'refuted')]
    """
    rows: Any = CLAIMS if claims is None else claims
    columns: Any = ALGORITHMS if algorithms is None else algorithms
    if not rows or not columns:
        raise InputError("the table needs at least one algorithm and one claim. Leave them out for the built-in ones.")
    targets = [Target(a, "additive" if claim == "core" else None, claim) for claim in rows for a in columns]
    if len({(names["algorithm"], names["claim"]) for names in map(Target.names, targets)}) < len(targets):
        raise InputError("two of the algorithms, or two of the claims, have the same name. Give each its own.")
    cells: list[Cell] = []
    failures: list[str] = []

    def cell_for(target: Target) -> Cell:
        """Decide one claim for one algorithm, from a stored counterexample if possible, and store any new one."""
        earlier = _stored_earlier(target, Path(store)) if store else None
        cell = _settled(target, seconds, seed, jobs) if earlier is None else earlier
        # A user's algorithm may meet a claim when it can break ties freely, yet fail with its own default tie-breaks.
        # Such a counterexample is not stored, because `replay` would then report a failure.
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
    """Return a "refuted" table cell if the folder has a counterexample to this algorithm and claim, or else None.

    The algorithm must still fail on it, and an attempt to shrink it must find no smaller counterexample.
    """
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
    """Decide one claim for one algorithm: search at random and, if that finds nothing, try all small instances."""
    hunted = hunt(target, Space(), seconds=seconds, seed=seed, jobs=jobs)
    if hunted.interrupted:
        raise KeyboardInterrupt
    cell = Cell(str(hunted.algorithm), hunted.claim, hunted.verdict, hunted.counterexample, hunted.minimal)
    cell = replace(cell, instances=hunted.coverage.instances, declined=hunted.declined)
    if hunted.counterexample:
        return cell
    for sizes in EXHAUSTED_SIZES:
        done = exhaust(target, sizes.scopes(), jobs=jobs, time_limit=seconds, diagnosing=False)
        if done.interrupted:
            raise KeyboardInterrupt
        if done.counterexample:
            shrunk = smallest(done.counterexample, target, Space(), seed=seed, jobs=jobs)
            found = Diagnosis(target).of(shrunk.counterexample)
            minimal = shrunk.minimal and not needs_hidden_state(found)
            return replace(cell, verdict="refuted", counterexample=found, minimal=minimal, scopes=())
        if done.verdict == "holds":
            scopes = (*cell.scopes, done.scope)
            cell = replace(cell, verdict="holds", scopes=scopes, declined=cell.declined + done.declined)
    return cell
