"""A counterexample to a claim: its data, its JSON form, and how it is printed, with the algorithm's steps."""

import shlex
from copy import deepcopy
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from cobra import Assignment, Choose, CobraError, Instance
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN
from verify.checks.verdict import best_first, deviation_lines
from verify.runner.attempts import Attempt, Plan
from verify.runner.hooks import Observing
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
"""For the function that runs each phase of CoBRA, the title under which that phase's steps are printed."""

FORMAT = 3
"""The newest version of the JSON format in which counterexamples are stored."""
EXACT_SCORES = "exact-scores"
"""The name of the claim that `cobra.Instance` reads every score exactly as it was written."""
MAX_LISTED = 30
"""The most agents for which a printed counterexample shows the rankings. Longer rankings would be unreadable."""
MOST_ROWS, MOST_STEPS = 30, 60
"""The most papers, and the most steps of the algorithm, that a printed counterexample shows.

Its stored file has the whole instance and every tie-break.
"""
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
    """A run of the algorithm, besides the failing run, that is needed to reproduce a counterexample.

    It is a run that the claim compares with, or an earlier call that left something in memory.

    `assignment` is None if the algorithm returned no assignment.
    """

    instance: Instance
    assignment: Assignment | None
    choices: tuple[tuple[str, int], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        choices = [list(choice) for choice in self.choices]
        return {"instance": self.instance.to_dict(), "assignment": deepcopy(self.assignment), "choices": choices}


def _read_run(data: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON of a stored run of an algorithm, with its instance and its tie-breaks as Python objects."""
    choices = tuple((label, int(position)) for label, position in data.get("choices", ()))
    read = instance_of if data.get("claim") == EXACT_SCORES else Instance.from_dict
    return data | {"instance": read(data["instance"]), "choices": choices}


def instance_of(document: dict[str, Any]) -> Instance:
    """Read an instance from its JSON form. If `Instance.from_dict` fails on the scores, leave the scores out."""
    try:
        return Instance.from_dict(document)
    except Exception:
        require_schema(document, "instance", 1)
        papers = [{"id": paper["id"], "authors": paper["authors"], "scores": {}} for paper in document["papers"]]
        return Instance.from_dict(document | {"papers": papers})


@dataclass(frozen=True, repr=False)
class Counterexample(Shown):
    """An instance on which a claim fails, with everything that is needed to make it fail again.

    Printing a counterexample shows the instance, the assignment and the steps of the run. `verify.replay` rechecks it.

    Attributes:
        claim: The name of the broken claim, such as `core` or `valid`, or of the run's failure, such as `no-crash`.
        instance: The instance on which the claim fails.
        algorithm: The name of the algorithm that was run, or None if no algorithm was run.
        extension: The name of the extension that decides whether an author gains, if the claim uses one.
        choices: The run's arbitrary choices, each as its label and the position of the option that was taken.
        assignment: The assignment that breaks the claim, or None if there is no assignment.
        coalition: The authors who would rather leave and review each other's papers, if a coalition blocks.
        deviation: The new reviewers of the coalition's leaving papers, or for `pareto` the better assignment.
        deviations: For an empty core, a list of deviations of which at least one blocks each valid assignment.
        details: Sentences that explain the failure.
        known: Whether the failure is expected, so that `replay` requires it to keep reproducing.
        found_by: The command that found the counterexample.
        version: The release that found the counterexample, or None for a file of format 1.
        seed: The seed of the global random generators, if the algorithm drew from them.
        runs: The other runs that a claim about several runs asked for.
        hash_seed: The value of PYTHONHASHSEED under which the fault shows, if it does not show under every value.
        earlier: The calls of the algorithm that must come first in the same process, if the fault needs any.

    Example:
        >>> import cobra, verify
        >>> papers = [{"id": "p", "authors": ["a"], "ranking": ["b"]}]
        >>> data = {"agents": ["a", "b"], "papers": papers, "reviews_per_paper": 1, "max_load": 1}
        >>> found = verify.Counterexample("valid", cobra.Instance.from_dict(data), assignment={"p": ["a"]})
        >>> verify.replay(found).results[0].status
        'reproduces'
    """

    claim: str
    instance: Instance
    algorithm: str | None = None
    extension: str | None = None
    choices: tuple[tuple[str, int], ...] = ()
    assignment: Assignment | None = None
    coalition: list[str] | None = None
    deviation: Assignment | None = None
    deviations: list[Assignment] | None = None
    details: tuple[str, ...] = ()
    known: bool = False
    found_by: str = ""
    version: str | None = VERSION
    seed: int | None = None
    runs: tuple[OtherRun, ...] = ()
    hash_seed: int | None = None
    earlier: tuple[OtherRun, ...] = ()
    _written: dict[str, Any] | None = None
    """The instance's JSON as it was written, if the fault is that `cobra.Instance` misreads the scores in it."""

    def to_dict(self) -> dict[str, Any]:
        """Return the counterexample in the form that is stored as JSON.

        Returns:
            A new dictionary. Its `format` is 2, which earlier releases read, or 3 if the counterexample needs a hash
            seed or earlier calls.

        Example:
            >>> import cobra, verify
            >>> papers = [{"id": "p", "authors": ["a"], "ranking": ["b"]}]
            >>> data = {"agents": ["a", "b"], "papers": papers, "reviews_per_paper": 1, "max_load": 1}
            >>> found = verify.Counterexample("valid", cobra.Instance.from_dict(data), assignment={"p": ["a"]})
            >>> found.to_dict()["format"], found.to_dict()["assignment"]
            (2, {'p': ['a']})
        """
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
        """Read a counterexample from the form that is stored as JSON, as written by any release.

        Parameters:
            data: The parsed JSON, or the result of `to_dict`.

        Returns:
            The counterexample. Its witness is not rechecked here; `verify.replay` does that.

        Raises:
            cobra.InputError: If the data is not a counterexample, or has a newer format than this release reads.

        Example:
            >>> import verify
            >>> papers = [{"id": "p", "authors": ["a"], "ranking": ["b"]}]
            >>> instance = {"agents": ["a", "b"], "papers": papers, "reviews_per_paper": 1, "max_load": 1}
            >>> data = {"format": 2, "claim": "valid", "instance": instance, "assignment": {"p": ["a"]}}
            >>> verify.Counterexample.from_dict(data).assignment
            {'p': ['a']}
        """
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
        if steps := _trace(self).lines():
            blocks += ["", "The run:", *steps[:MOST_STEPS]]
            if len(steps) > MOST_STEPS:
                blocks.append(f"  And {counted(len(steps) - MOST_STEPS, 'more line')}.")
        return blocks


def records_hidden_state(found: Counterexample) -> bool:
    """Whether the counterexample stores a hash seed or earlier calls, which only a fresh process can reproduce."""
    return found.hash_seed is not None or bool(found.earlier)


def reproduction(found: Counterexample, path: Path | None) -> list[Block]:
    """Return the paragraphs that tell the user how to replay the counterexample stored at `path`."""
    if path is None:
        return []
    names = {"algorithm": found.algorithm, "extension": found.extension, "claim": found.claim}
    own = {kind: name.removesuffix(DEFAULT_RUN) for kind, name in names.items() if name and ":" in name}
    # If the user's function was defined in a script or a notebook, `cobra-verify replay` cannot import it. Print a
    # Python call instead of a shell command.
    if any(name.startswith("__main__:") or "<" in name for name in own.values()):
        arguments = (f", {kind}={name.rpartition(':')[2].rpartition('.')[2]}" for kind, name in own.items())
        command = f"verify.replay({str(path)!r}{''.join(arguments)})"
    else:
        flags = (word for kind, name in own.items() for word in (f"--{kind}", name))
        command = shlex.join(["cobra-verify", "replay", str(path), *flags])
    return ["", "Reproduce it with:", Verbatim(f"  {command}")]


def _main_rows(found: Counterexample) -> list[Block]:
    """Return the counterexample's table of papers. A long table is cut short, with the coalition's papers first."""
    table = refutation_table(found)
    if len(table.rows) <= MOST_ROWS:
        return [table]
    leaving = found.deviation or {}
    rows = sorted(table.rows, key=lambda row: row[0] not in leaving)
    return [Table(table.header, rows[:MOST_ROWS]), f"And {counted(len(rows) - MOST_ROWS, 'more paper')}."]


def table_of(run: OtherRun) -> Table:
    """Return the table of rankings and reviewers for a run that a counterexample needs besides the failing run."""
    return refutation_table(Counterexample("", run.instance, assignment=run.assignment))


def refutation_table(found: Counterexample) -> Table:
    """Return a table with a row for each paper: its authors, its ranking, and its old and new reviewers."""
    instance = found.instance
    if found._written:  # noqa: SLF001
        return _written_table(found._written)  # noqa: SLF001
    columns = {
        "After PRA-TTC": _trace(found).traded,
        "Assigned": found.assignment,
        "In the breakaway" if found.coalition else "Instead": found.deviation,
    }
    shown = {title: column for title, column in columns.items() if column is not None}
    extra = ["Conflicts"] if any(paper.conflicts for paper in instance.papers) else []
    rows = []
    for row, paper in enumerate(instance.papers):
        cells = [paper.id, " ".join(paper.authors), _preferences(found, row)]
        if extra:
            cells.append(" ".join(paper.conflicts))
        rows.append(cells + [" ".join(best_first(instance, paper.id, c.get(paper.id, ()))) for c in shown.values()])
    return Table(["Paper", "Author", "Ranking", *extra, *shown], rows)


def _preferences(found: Counterexample, paper: int) -> str:
    """Write a paper's reviewers from best to worst, with "=" between tied reviewers and any scores in brackets."""
    instance = found.instance
    if len(instance.agents) > MAX_LISTED:
        return "(see the file)"
    tiers = instance.view.tiers(paper)
    words = ["=".join(instance.agents[agent] for agent in tier) for tier in tiers]
    if instance.papers[paper].ranked:
        return " ".join(words)
    return " ".join(f"{w}({number(instance.view.score(paper, t[0]))})" for w, t in zip(words, tiers, strict=True))


def _written_table(document: dict[str, Any]) -> Table:
    """Return a table of the scores as the JSON has them, for a fault in which `cobra.Instance` misreads them."""
    rows = []
    for paper in document["papers"]:
        scores = [f"{agent}({score})" for agent, score in paper.get("scores", {}).items()]
        rows.append([paper["id"], " ".join(paper["authors"]), " ".join(scores or map(str, paper.get("ranking", ())))])
    return Table(["Paper", "Author", "As written"], rows)


@dataclass
class _Trace:
    """What an algorithm did in one run, in words, step by step, to be printed with a counterexample."""

    steps: list[str] = field(default_factory=list)
    traded: dict[str, list[str]] | None = None
    """Each paper's reviewers at the end of PRA-TTC, which is CoBRA's first phase."""
    remarks: dict[int, str] = field(default_factory=dict)
    """Remarks on the run, each keyed by the number of the step that it follows."""

    def lines(self) -> list[str]:
        """Return the numbered steps, with each remark under its step."""
        lines = []
        for at, step in enumerate(self.steps, start=1):
            lines.append(f"  {at:2}. {step}")
            if at in self.remarks:
                lines.append(f"      {self.remarks[at]}")
        return lines


def stage_name(stage: Stage) -> str:
    """Return the name, such as "trade", of the function that carries out one phase of CoBRA."""
    return str(getattr(getattr(stage, "func", stage), "__name__", "step"))


def _trace(found: Counterexample) -> _Trace:
    """Repeat a counterexample's run to list its steps. For an algorithm other than CoBRA, list only its tie-breaks."""
    if found.claim == "no-hang" or records_hidden_state(found):
        # This process cannot repeat a run that hangs, or that needs a given PYTHONHASHSEED or earlier calls.
        return _Trace()
    algorithm = BUILT_IN.get(found.algorithm or "")
    if algorithm is None or algorithm.uses_solver:
        return _Trace([f"{label or 'choice'}: option {position + 1}" for label, position in found.choices])
    result = _Trace()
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
        (attempt,) = runner.run(found.instance, Plan(Plan.replaying(found.choices).script)).distinct
    except CobraError:
        return _Trace()
    # Steps that do not lead to the stored assignment would mislead, as after an edit to the algorithm.
    same = found.assignment is None or attempt.outcome() == Attempt((), found.assignment).outcome()
    return result if same else _Trace()


def _set(run: Run, agents: tuple[int, ...]) -> str:
    """Write a set of agents by their ids, as in "{a, b}"."""
    return "{" + ", ".join(run.instance.agents[agent] for agent in agents) + "}"


def _changes(before: list[tuple[int, ...]], after: Run) -> str:
    """Describe the reviewers that each paper gained and lost in one step of CoBRA."""
    names, parts = after.instance.agents, []
    for paper, (old, new) in enumerate(zip(before, after.reviewers, strict=True)):
        real = after.real[paper]
        title = f"{names[after.author(paper)]}'s dummy" if real is None else after.instance.papers[real].id
        came, went = (", ".join(names[a] for a in one if a not in other) for one, other in ((new, old), (old, new)))
        if came or went:
            parts.append(f"{title} gets {came or 'nobody'}" + (f" for {went}" if went else ""))
    return "; ".join(parts)
