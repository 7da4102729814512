"""`verify.replay`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, cast

from cobra import InputError
from verify.algorithms.registry import AlgorithmLike, resolve_algorithm
from verify.api.arguments import ALGORITHM, CLAIM, EXTENSION, PATH, Kind, PathLike, public, several
from verify.checks.extensions import UserRule
from verify.checks.user_extension import resolve_extension
from verify.checks.verdict import NoTruthValue
from verify.claims import replaying
from verify.claims.claim import ClaimLike
from verify.claims.counterexample import Counterexample, reproduction
from verify.claims.replaying import Replay
from verify.claims.store import load, stored
from verify.claims.targets import resolve_claim
from verify.support.display import Block, Shown, Verbatim, with_tracebacks
from verify.support.words import counted

STORED = Kind(
    "a file or folder, or a Counterexample", lambda value: PATH.fits(value) or isinstance(value, Counterexample)
)


@dataclass(frozen=True, repr=False)
class Replays(NoTruthValue, Shown):
    results: tuple[Replay, ...]
    _in_full: frozenset[Path | None] = frozenset()
    """The files that were named one by one."""

    @property
    def as_expected(self) -> bool:
        """Each known refutation reproduces, and each other one is fixed."""
        return all(result.as_expected for result in self.results)

    def to_dict(self) -> dict[str, Any]:
        """The command's JSON."""
        return {"results": [result.to_dict() for result in self.results]}

    def _headline(self) -> str:
        good = sum(result.as_expected for result in self.results)
        return f"{good} of {counted(len(self.results), 'counterexample')} as expected"

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for result in self.results:
            if result.path in self._in_full and result.status in ("reproduces", "not-rerun"):
                blocks += [*result.counterexample._blocks(), *reproduction(result.counterexample, result.path), ""]
            blocks += [Verbatim(result.heading()), *with_tracebacks([f"     {result.message}"])]
        return blocks or ["There are no counterexamples to replay."]


@public(paths=several(STORED), algorithm=several(ALGORITHM), extension=several(EXTENSION), claim=several(CLAIM))
def replay(
    paths: PathLike | Counterexample | Sequence[PathLike | Counterexample] = ("counterexamples",),
    *,
    algorithm: AlgorithmLike | Sequence[AlgorithmLike] | None = None,
    extension: str | UserRule | Sequence[str | UserRule] | None = None,
    claim: ClaimLike | Sequence[ClaimLike] | None = None,
    run_timeout: float | None = None,
) -> Replays:
    """Recheck counterexamples, and run their algorithms again.

    A file never causes an import: your own algorithms, extensions and claims are used only if you pass them.
    """
    trusted = _by_name(algorithm, resolve_algorithm) | _by_name(extension, resolve_extension)
    trusted |= _by_name(claim, resolve_claim)
    given = cast(Sequence[PathLike | Counterexample], paths)
    cases: list[tuple[Path | None, Counterexample]] = []
    for entry in given:
        cases += [(None, entry)] if isinstance(entry, Counterexample) else [(p, load(p)) for p in stored([Path(entry)])]
    results = []
    for path, found in {path or at: (path, found) for at, (path, found) in enumerate(cases)}.values():
        try:
            results.append(replace(replaying.replay(found, trusted, run_timeout), path=path))
        except InputError as error:
            raise InputError(f"{path or 'the counterexample'}: {error}") from error
    return Replays(tuple(results), frozenset(None if isinstance(e, Counterexample) else Path(e) for e in given))


def _by_name(given: Any, resolve: Any) -> dict[str, Any]:
    named: dict[str, Any] = {}
    for plugin in given or ():
        if named.setdefault(name := resolve(plugin).name, plugin) != plugin:
            raise InputError(f"two of the functions are named {name}, so a file could mean either. Pass one at a time.")
    return named
