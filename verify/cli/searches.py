"""The options that `hunt` and `exhaust` share."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from cobra import InputError
from verify.claims.counterexample import Counterexample
from verify.claims.departures import DEPARTURES, EXTRA_PAPERS, read_departures
from verify.claims.scope import Scope
from verify.claims.store import try_to_save
from verify.claims.targets import CLAIMS, Target
from verify.cli.options import AlgorithmName, ExtensionName, RunTimeout
from verify.cli.output import EXIT_STATUS, note, result
from verify.files.disk import require_writable
from verify.report.refutations import describe_counterexample


@dataclass(frozen=True)
class Subject:
    algorithm: AlgorithmName = "cobra"
    extension: ExtensionName = None
    claim: Annotated[str, Option(metavar="NAME", help=f"One of {', '.join(CLAIMS)}.")] = "core"
    run_timeout: RunTimeout = None

    def target(self) -> Target:
        return Target(self.algorithm, self.extension, self.claim, self.run_timeout)


def _option(**settings: Any) -> Any:
    return Option(rich_help_panel="The scope", **settings)


@dataclass(frozen=True)
class Sizes:
    agents: Annotated[int | None, _option(help="How many agents.")] = None
    papers_each: Annotated[str | None, _option(metavar="M", help="Papers per agent: 2, or 2,1,1,0.")] = None
    reviews: Annotated[int | None, _option(help="Reviews per paper.")] = None
    max_load: Annotated[int | None, _option(min=0, max=10**6, help="The most papers per reviewer.")] = None
    allow: Annotated[
        list[str] | None, _option(metavar="NAME,...", help=f"Leave the paper's model: {', '.join(DEPARTURES)}, or all.")
    ] = None

    def departures(self) -> frozenset[str]:
        return read_departures(self.allow or ())

    def scope(self) -> Scope | None:
        given = (self.agents, self.papers_each, self.reviews, self.max_load)
        if given == (None,) * 4:
            return None
        try:
            counts = [int(count) for count in (self.papers_each or "").split(",") if self.papers_each]
        except ValueError:
            raise InputError(f"--papers-each: got {self.papers_each!r}. Give a count such as 2, or 2,1,1,0.") from None
        agents = len(counts) if self.agents is None and len(counts) > 1 else self.agents
        if agents is None or not counts or self.reviews is None or self.max_load is None:
            raise InputError("a scope needs all of --agents, --papers-each, --reviews and --max-load.")
        scope = Scope.of(agents, counts if len(counts) > 1 else counts[0], self.reviews, self.max_load)
        if not scope.in_papers_model and EXTRA_PAPERS not in self.departures():
            raise InputError(
                f"{max(counts)} papers of {self.reviews} reviews each ask for more than the load limit of "
                f"{self.max_load}, which is outside the paper's model. Raise --max-load, or --allow extra-papers."
            )
        return replace(scope, allow=self.departures())


def warn_if_unwritable(store: Path) -> None:
    """Before a long search, so that it can be started again at no loss."""
    try:
        require_writable(store / "counterexample.json")
    except (InputError, OSError):
        note(f"warning: {store} cannot be written, so a counterexample will be printed and not stored.")


def conclude(data: dict[str, Any], found: Counterexample | None, summary: str, store: Path, *, as_json: bool) -> int:
    """Store what was found, print the result, and give the exit status."""
    path, failure = try_to_save(found, store) if found else (None, None)
    if failure:
        note(failure)
    text = f"{summary}\n\n{describe_counterexample(found, path)}" if found else summary
    result(data | {"path": str(path) if path else None}, text, as_json=as_json)
    return EXIT_STATUS[data["verdict"]]
