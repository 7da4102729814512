"""A refutation: its data, its JSON form and its account in words."""

import shlex
from copy import deepcopy
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from cobra import Assignment, Instance
from verify.checks.verdict import best_first, deviation_lines
from verify.claims.trace import Trace, trace
from verify.files.schema import require_schema
from verify.report.showing import Block, Shown, Verbatim, with_tracebacks
from verify.report.tables import Table
from verify.report.words import counted, number
from verify.version import VERSION

FORMAT = 2
MAX_LISTED = 30  # agents, beyond which rankings would flood the table


@dataclass(frozen=True)
class OtherRun:
    """A run that a claim asked for. Its assignment is None if the algorithm declined."""

    instance: Instance
    assignment: Assignment | None
    choices: tuple[tuple[str, int], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        choices = [list(choice) for choice in self.choices]
        return {"instance": self.instance.to_dict(), "assignment": deepcopy(self.assignment), "choices": choices}


def _read_run(data: dict[str, Any]) -> dict[str, Any]:
    choices = tuple((label, int(position)) for label, position in data.get("choices", ()))
    return data | {"instance": Instance.from_dict(data["instance"]), "choices": choices}


@dataclass(frozen=True, repr=False)
class Counterexample(Shown):
    claim: str
    """What was broken: `core`, `valid`, `no-crash`, a lemma, and so on."""
    instance: Instance
    algorithm: str | None = None
    extension: str | None = None
    choices: tuple[tuple[str, int], ...] = ()
    assignment: Assignment | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    deviations: list[Assignment] | None = None
    """For an empty core: at least one of these blocks each valid assignment."""
    details: tuple[str, ...] = ()
    known: bool = False
    """It is expected to go on reproducing."""
    found_by: str = ""
    version: str | None = VERSION
    """The release that found it. Format 1 does not say."""
    seed: int | None = None
    """That of the global generators, if the algorithm drew from them."""
    runs: tuple[OtherRun, ...] = ()
    """The other runs that the claim asked for."""

    def to_dict(self) -> dict[str, Any]:
        """The stored form."""
        head = {key: getattr(self, key) for key in ("claim", "algorithm", "extension", "known", "found_by", "version")}
        body = {f.name: deepcopy(getattr(self, f.name)) for f in fields(self) if f.name not in ("instance", "runs")}
        body |= {
            "instance": self.instance.to_dict(),
            "choices": [list(choice) for choice in self.choices],
            "details": list(self.details),
            "runs": [run.to_dict() for run in self.runs],
        }
        return {"format": FORMAT} | head | {"instance": None} | body

    @classmethod
    def from_dict(cls, data: Any) -> "Counterexample":
        require_schema(data, "counterexample", FORMAT)
        given: dict[str, Any] = {"version": None} | {key: value for key, value in data.items() if key != "format"}
        given = _read_run(given) | {"runs": tuple(OtherRun(**_read_run(run)) for run in data.get("runs", ()))}
        given["seed"] = None if data.get("seed") is None else int(data["seed"])
        given["details"] = tuple(data.get("details", ()))
        return cls(**given)

    def _headline(self) -> str:
        instance = self.instance
        counts = [counted(len(instance.agents), "agent"), counted(len(instance.papers), "paper")]
        counts += [f"k_p = {instance.reviews_per_paper}", f"k_a = {instance.max_load}"]
        counts += [f"{agent}'s limit is {limit}" for agent, limit in instance.loads.items()]
        counts += [f"{p.id} needs {p.reviews}" for p in instance.papers if p.reviews != instance.reviews_per_paper]
        under = f" under {self.extension}" if self.extension else ""
        return f"{self.algorithm or 'This'} breaks the claim '{self.claim}'{under}: {', '.join(counts)}."

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._headline(), refutation_table(self)]
        if self.coalition and self.claim == "core":
            blocks.append(f"{', '.join(self.coalition)} leave with {', '.join(self.deviation or ())}, and each gains.")
        blocks += [*with_tracebacks(self.details), *deviation_lines(self.deviations or [])]
        for last in self.runs[-1:]:
            title = "The other run" if len(self.runs) == 1 else f"The last of {len(self.runs):,} other runs"
            blocks += ["", f"{title}:", refutation_table(Counterexample("", last.instance, assignment=last.assignment))]
        if self.seed is not None:
            blocks.append(f"The global random generators were seeded with {self.seed}.")
        if steps := list(_trace(self).lines()):
            blocks += ["", "The run:", *steps]
        return blocks


def reproduction(found: Counterexample, path: Path | None) -> list[Block]:
    """How to replay it from where it is stored."""
    if path is None:
        return []
    names = {"algorithm": found.algorithm, "extension": found.extension, "claim": found.claim}
    own = {kind: name for kind, name in names.items() if name and ":" in name}
    if any(name.startswith("__main__:") or "<" in name for name in own.values()):  # no command can import these
        arguments = (f", {kind}={name.rpartition(':')[2].rpartition('.')[2]}" for kind, name in own.items())
        command = f"verify.replay({str(path)!r}{''.join(arguments)})"
    else:
        flags = (word for kind, name in own.items() for word in (f"--{kind}", name))
        command = shlex.join(["cobra-verify", "replay", str(path), *flags])
    return ["", "Reproduce it with:", Verbatim(f"  {command}")]


def _trace(found: Counterexample) -> Trace:
    hung = found.claim == "no-hang"
    return Trace() if hung else trace(found.algorithm, found.instance, found.choices, found.assignment)


def refutation_table(found: Counterexample) -> Table:
    instance = found.instance
    columns = {
        "After PRA-TTC": _trace(found).traded,
        "Assigned": found.assignment,
        "In the breakaway" if found.coalition else "Instead": found.deviation,
    }
    shown = {title: column for title, column in columns.items() if column is not None}
    barred = any(paper.conflicts for paper in instance.papers)
    rows = []
    for row, paper in enumerate(instance.papers):
        cells = [
            paper.id,
            " ".join(paper.authors),
            _preferences(found, row),
            *[" ".join(paper.conflicts)] * barred,
        ]
        rows.append(cells + [" ".join(best_first(instance, paper.id, c.get(paper.id, ()))) for c in shown.values()])
    return Table(["Paper", "Author", "Ranking", *["Conflicts"] * barred, *shown], rows)


def _preferences(found: Counterexample, paper: int) -> str:
    instance = found.instance
    if len(instance.agents) > MAX_LISTED:
        return "(see the file)"
    tiers = instance.view.tiers(paper)
    words = ["=".join(instance.agents[agent] for agent in tier) for tier in tiers]
    if instance.papers[paper].ranked:
        return " ".join(words)
    return " ".join(f"{w}({number(instance.view.score(paper, t[0]))})" for w, t in zip(words, tiers, strict=True))
