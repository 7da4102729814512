"""A recorded run, step by step.

A refutation: its data, its JSON form and its account in words.
"""

import shlex
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from cobra import Assignment, Choose, CobraError, Instance
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN
from verify.checks.verdict import best_first, deviation_lines
from verify.claims.lemmas import stage_name
from verify.runner.attempts import Attempt, Plan
from verify.runner.hooks import Choices, Observing
from verify.runner.running import Runner
from verify.support.display import Block, Shown, Verbatim, with_tracebacks
from verify.support.json_files import require_schema
from verify.support.text_tables import Table
from verify.support.words import counted, number
from verify.version import VERSION

STAGE_NAMES = {
    "trade": "PRA-TTC",
    "phase_1": "Phase 1",
    "phase_2": "Phase 2",
    "_patched_phase_2": "Phase 2",
    "augment": "Repair",
}


@dataclass
class Trace:
    steps: list[str] = field(default_factory=list)
    traded: dict[str, list[str]] | None = None
    """The reviewers when PRA-TTC stopped."""
    remarks: dict[int, str] = field(default_factory=dict)
    """By the number of the step before. Only a change is a step, as conformance counts them."""

    def lines(self) -> Iterator[str]:
        for at, step in enumerate(self.steps, start=1):
            yield f"  {at:2}. {step}"
            yield from [f"      {self.remarks[at]}"] if at in self.remarks else ()


def trace(name: str | None, instance: Instance, choices: Choices, assignment: Assignment | None) -> Trace:
    """The steps of a built-in staged algorithm. For any other, its choices are all that can be seen."""
    algorithm = BUILT_IN.get(name or "")
    if algorithm is None or algorithm.uses_solver:
        return Trace([f"{label or 'choice'}: option {position + 1}" for label, position in choices])
    result = Trace()
    before: list[tuple[int, ...]] = []

    def note(stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        name = stage_name(stage)
        if changes := _changes(before or [()] * len(run.reviewers), run):
            result.steps.append(f"{STAGE_NAMES.get(name, name)}: {changes}")
        if name == "trade":
            result.traded = run.assignment()
        elif name == "pick_last" and run.unfinished:
            stop = f"PRA-TTC stops with U = {_set(run, run.unfinished)}, L = {_set(run, run.last)}"
            result.remarks[len(result.steps)] = stop
        before[:] = map(tuple, run.reviewers)

    def observed(instance: Instance, choose: Choose) -> object:
        return algorithm.function(instance, Observing(choose, note))

    runner = Runner(replace(algorithm, function=observed))
    try:
        (attempt,) = runner.run(instance, Plan(Plan.replaying(choices).script)).distinct
    except CobraError:
        return Trace()
    # The code may have changed since, or have done more after its last step. The steps would then mislead.
    same = assignment is None or attempt.outcome() == Attempt((), assignment).outcome()
    return result if same else Trace()


def _set(run: Run, agents: tuple[int, ...]) -> str:
    return "{" + ", ".join(run.instance.agents[agent] for agent in agents) + "}"


def _changes(before: list[tuple[int, ...]], after: Run) -> str:
    names, parts = after.instance.agents, []
    for paper, (old, new) in enumerate(zip(before, after.reviewers, strict=True)):
        real = after.real[paper]
        title = f"{names[after.author(paper)]}'s dummy" if real is None else after.instance.papers[real].id
        came, went = (", ".join(names[a] for a in one if a not in other) for one, other in ((new, old), (old, new)))
        if came or went:
            parts.append(f"{title} gets {came or 'nobody'}" + f" for {went}" * bool(went))
    return "; ".join(parts)


FORMAT = 3
EXACT_SCORES = "exact-scores"
MAX_LISTED = 30  # agents, beyond which rankings would flood the table
MOST_ROWS, MOST_STEPS = 30, 60  # These are shown. The stored file has the whole instance and every choice.
NEEDS_AN_EARLIER_CALL = (
    "The fault needs an earlier call, so the algorithm keeps something between calls. In a fresh process it does not "
    "show on this instance alone, and it does show after {}:"
)
NEEDS_A_HASH_SEED = (
    "The fault depends on Python's hash seed, as when an algorithm or a claim loops over a set of ids. It shows with "
    "PYTHONHASHSEED={}, which `replay` sets by itself."
)


@dataclass(frozen=True)
class OtherRun:
    """A run that a claim asked for, or an earlier call. Its assignment is None if the algorithm gave none."""

    instance: Instance
    assignment: Assignment | None
    choices: tuple[tuple[str, int], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        choices = [list(choice) for choice in self.choices]
        return {"instance": self.instance.to_dict(), "assignment": deepcopy(self.assignment), "choices": choices}


def _read_run(data: dict[str, Any]) -> dict[str, Any]:
    choices = tuple((label, int(position)) for label, position in data.get("choices", ()))
    read = instance_of if data.get("claim") == EXACT_SCORES else Instance.from_dict
    return data | {"instance": read(data["instance"]), "choices": choices}


def instance_of(document: dict[str, Any]) -> Instance:
    """The instance of a document whose scores the model may fail to read. If it does fail, the scores are left out."""
    try:
        return Instance.from_dict(document)
    except Exception:
        require_schema(document, "instance", 1)
        papers = [{"id": paper["id"], "authors": paper["authors"], "scores": {}} for paper in document["papers"]]
        return Instance.from_dict(document | {"papers": papers})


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
    hash_seed: int | None = None
    """The value of PYTHONHASHSEED under which the fault shows, if it does not show under all."""
    earlier: tuple[OtherRun, ...] = ()
    """The calls that must come first in the same process, if the fault does not show without them."""
    _written: dict[str, Any] | None = None
    """The instance as it was written, if the fault is that the model reads it otherwise."""

    def to_dict(self) -> dict[str, Any]:
        """The stored form. It is format 2, which earlier releases read, unless it needs a key of format 3."""
        head = {key: getattr(self, key) for key in ("claim", "algorithm", "extension", "known", "found_by", "version")}
        apart = ("instance", "runs", "hash_seed", "earlier", "_written")
        body = {f.name: deepcopy(getattr(self, f.name)) for f in fields(self) if f.name not in apart}
        body |= {
            "instance": deepcopy(self._written) or self.instance.to_dict(),
            "choices": [list(choice) for choice in self.choices],
            "details": list(self.details),
            "runs": [run.to_dict() for run in self.runs],
        }
        hidden_state: dict[str, Any] = {}
        if self.hash_seed is not None:
            hidden_state["hash_seed"] = self.hash_seed
        if self.earlier:
            hidden_state["earlier"] = [call.to_dict() for call in self.earlier]
        return {"format": FORMAT if hidden_state else 2} | head | {"instance": None} | body | hidden_state

    @classmethod
    def from_dict(cls, data: Any) -> "Counterexample":
        require_schema(data, "counterexample", FORMAT)
        given: dict[str, Any] = {"version": None} | {key: value for key, value in data.items() if key != "format"}
        given = _read_run(given)
        for key in ("runs", "earlier"):
            given[key] = tuple(OtherRun(**_read_run(run)) for run in data.get(key, ()))
        for key in ("seed", "hash_seed"):
            given[key] = None if data.get(key) is None else int(data[key])
        if data["claim"] == EXACT_SCORES:
            given["_written"] = deepcopy(data["instance"])
        given["details"] = tuple(data.get("details", ()))
        return cls(**given)

    def _headline(self) -> str:
        instance = self.instance
        if self._written:
            return f"The model breaks the claim '{self.claim}': it reads other scores than were written."
        counts = [counted(len(instance.agents), "agent"), counted(len(instance.papers), "paper")]
        counts += [f"k_p = {instance.reviews_per_paper}", f"k_a = {instance.max_load}"]
        counts += [f"{agent}'s limit is {limit}" for agent, limit in instance.loads.items()]
        counts += [f"{p.id} needs {p.reviews}" for p in instance.papers if p.reviews != instance.reviews_per_paper]
        under = f" under {self.extension}" if self.extension else ""
        return f"{self.algorithm or 'This'} breaks the claim '{self.claim}'{under}: {', '.join(counts)}."

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [self._headline(), *_main_rows(self)]
        if self.coalition and self.claim == "core":
            blocks.append(f"{', '.join(self.coalition)} leave with {', '.join(self.deviation or ())}, and each gains.")
        blocks += [*with_tracebacks(self.details), *deviation_lines(self.deviations or [])]
        for last in self.runs[-1:]:
            title = "The other run" if len(self.runs) == 1 else f"The last of {len(self.runs):,} other runs"
            blocks += ["", f"{title}:", table_of(last)]
        if self.earlier:
            calls = "this call" if len(self.earlier) == 1 else f"{len(self.earlier)} calls, of which this is the last"
            blocks += ["", NEEDS_AN_EARLIER_CALL.format(calls), table_of(self.earlier[-1])]
        if self.hash_seed is not None:
            blocks.append(NEEDS_A_HASH_SEED.format(self.hash_seed))
        if self.seed is not None:
            blocks.append(f"The global random generators were seeded with {self.seed}.")
        if steps := list(_trace(self).lines()):
            blocks += ["", "The run:", *steps[:MOST_STEPS]]
            if len(steps) > MOST_STEPS:
                blocks.append(f"  And {counted(len(steps) - MOST_STEPS, 'more line')}.")
        return blocks


def reproduction(found: Counterexample, path: Path | None) -> list[Block]:
    """How to replay it from where it is stored."""
    if path is None:
        return []
    names = {"algorithm": found.algorithm, "extension": found.extension, "claim": found.claim}
    own = {kind: name.removesuffix(DEFAULT_RUN) for kind, name in names.items() if name and ":" in name}
    if any(name.startswith("__main__:") or "<" in name for name in own.values()):  # no command can import these
        arguments = (f", {kind}={name.rpartition(':')[2].rpartition('.')[2]}" for kind, name in own.items())
        command = f"verify.replay({str(path)!r}{''.join(arguments)})"
    else:
        flags = (word for kind, name in own.items() for word in (f"--{kind}", name))
        command = shlex.join(["cobra-verify", "replay", str(path), *flags])
    return ["", "Reproduce it with:", Verbatim(f"  {command}")]


def _trace(found: Counterexample) -> Trace:
    """The steps of its run. This process cannot repeat a run that hangs, or that needs hidden state."""
    if found.claim == "no-hang" or found.earlier or found.hash_seed is not None:
        return Trace()
    return trace(found.algorithm, found.instance, found.choices, found.assignment)


def _main_rows(found: Counterexample) -> list[Block]:
    """The table. If it is too long to read, this is its first rows, starting with the papers that leave."""
    table = refutation_table(found)
    if len(table.rows) <= MOST_ROWS:
        return [table]
    rows = sorted(table.rows, key=lambda row: row[0] not in (found.deviation or ()))
    return [Table(table.header, rows[:MOST_ROWS]), f"And {counted(len(rows) - MOST_ROWS, 'more paper')}."]


def table_of(run: OtherRun) -> Table:
    return refutation_table(Counterexample("", run.instance, assignment=run.assignment))


def refutation_table(found: Counterexample) -> Table:
    instance = found.instance
    if found._written:  # noqa: SLF001
        return _written_table(found._written)  # noqa: SLF001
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


def _written_table(document: dict[str, Any]) -> Table:
    """The preferences as the document has them, since the model cannot be trusted to show them."""
    rows = []
    for paper in document["papers"]:
        scores = [f"{agent}({score})" for agent, score in paper.get("scores", {}).items()]
        rows.append([paper["id"], " ".join(paper["authors"]), " ".join(scores or map(str, paper.get("ranking", ())))])
    return Table(["Paper", "Author", "As written"], rows)
