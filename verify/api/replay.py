"""`verify.replay`, which rechecks stored counterexamples and runs their algorithms on them again."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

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
    """The result of `replay`: what became of each counterexample.

    Attributes:
        results: One result for each counterexample, with its `counterexample`, `path`, `status`, `message` and
            `as_expected`. The `status` is "reproduces", "fixed", "passes", "not-rerun", "unchecked" or "false", as
            docs/commands.md explains.

    Example:
        >>> import verify
        >>> found = verify.exhaust("planted-no-repair", agents=3, papers_each=1, reviews=1, max_load=1)
        >>> replays = verify.replay(found.counterexample)
        >>> [result.status for result in replays.results]
        ['reproduces']
    """

    results: tuple[Replay, ...]
    _in_full: frozenset[Path | None] = frozenset()
    """The paths that the user named. A counterexample is printed in full only if its own file is among them."""

    @property
    def as_expected(self) -> bool:
        """Whether every counterexample that is marked `known` still reproduces, and every other one is fixed.

        `known` marks an accepted flaw, such as that of CoBRA as it was published, so the algorithm should still fail.
        """
        return all(result.as_expected for result in self.results)

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain data, in the form that `cobra-verify replay --json` prints."""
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
    """Recheck counterexamples without a solver, and run their algorithms again to see whether they still fail.

    A stored file never causes an import, so your own algorithms, extensions and claims run only if you pass them.

    Parameters:
        paths: A counterexample's file, a folder of such files, a `Counterexample`, or a list of any of these.
        algorithm: Your own algorithm that the counterexamples name, or a list of such algorithms. Each is a
            function, "module:function" or "path.py:function".
        extension: Your own extension that the counterexamples name, or a list of such extensions, in the same forms.
        claim: Your own claim that the counterexamples name, or a list of such claims, in the same forms.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.

    Returns:
        A `Replays`, whose `results` give the `status` of each counterexample, such as "reproduces" or "fixed".

    Raises:
        cobra.InputError: A file is missing or is not a counterexample, or two of the functions have the same name.

    Example:
        >>> import verify
        >>> scope = {"agents": 3, "papers_each": 1, "reviews": 1, "max_load": 1}
        >>> found = verify.exhaust("planted-no-repair", **scope, store="found")
        >>> verify.replay("found").results[0].status
        'reproduces'
    """
    trusted = _by_name(algorithm, resolve_algorithm) | _by_name(extension, resolve_extension)
    trusted |= _by_name(claim, resolve_claim)
    given = cast(Sequence[PathLike | Counterexample], paths)
    # A file is keyed by its path, so that it is replayed only once if it is named twice.
    cases: dict[Path | int, tuple[Path | None, Counterexample]] = {}
    for entry in given:
        if isinstance(entry, Counterexample):
            cases[len(cases)] = None, entry
        else:
            cases |= {file: (file, load(file)) for file in stored([Path(entry)])}
    results = []
    for path, found in cases.values():
        try:
            results.append(replace(replaying.replay(found, trusted, run_timeout), path=path))
        except InputError as error:
            raise InputError(f"{path or 'the counterexample'}: {error}") from error
    return Replays(tuple(results), frozenset(None if isinstance(e, Counterexample) else Path(e) for e in given))


def _by_name(given: Any, resolve: Any) -> dict[str, Any]:
    """Return the user's functions, such as algorithms, keyed by the names that a stored counterexample uses."""
    named: dict[str, Any] = {}
    for plugin in given or ():
        if named.setdefault(name := resolve(plugin).name, plugin) != plugin:
            raise InputError(
                f"two of the functions are named {name}, so a file could mean either. Pass one at a time. "
                "A stored counterexample refers to a function only by its name."
            )
    return named
