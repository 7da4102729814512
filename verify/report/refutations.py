"""A counterexample in words: the table, the run step by step, and the command that reproduces it."""

import shlex
from dataclasses import dataclass, field, replace
from pathlib import Path

from cobra import Choose, CobraError, Instance
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN
from verify.checks.extensions import EXTENSIONS
from verify.claims.counterexample import Counterexample
from verify.claims.lemmas import stage_name
from verify.report.optimum import deviation_lines
from verify.report.tables import Table
from verify.report.verdicts import best_first
from verify.report.words import number, printable
from verify.running.attempts import Attempt, Plan
from verify.running.observing import Observing
from verify.running.runner import Runner

STAGE_NAMES = {
    "trade": "PRA-TTC",
    "phase_1": "Phase 1",
    "phase_2": "Phase 2",
    "_patched_phase_2": "Phase 2",
    "augment": "Repair",
}
MAX_LISTED = 30  # agents, beyond which rankings would flood the table


@dataclass
class Trace:
    steps: list[str] = field(default_factory=list)
    traded: dict[str, list[str]] | None = None
    """The reviewers when PRA-TTC stopped."""


def trace(found: Counterexample) -> Trace:
    """The steps of a built-in staged algorithm. For any other, its choices are all that can be seen."""
    algorithm = BUILT_IN.get(found.algorithm or "")
    if algorithm is None or algorithm.uses_solver:
        return Trace([f"{label or 'choice'}: option {position + 1}" for label, position in found.choices])
    result = Trace()
    before: list[tuple[int, ...]] = []

    def note(stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        name = stage_name(stage)
        if changes := _changes(before or [()] * len(run.reviewers), run):
            result.steps.append(f"{STAGE_NAMES.get(name, name)}: {changes}")
        if name == "trade":
            result.traded = run.assignment()
        elif name == "pick_last" and run.unfinished:
            result.steps.append(f"PRA-TTC stops with U = {_set(run, run.unfinished)}, L = {_set(run, run.last)}")
        before[:] = map(tuple, run.reviewers)

    def observed(instance: Instance, choose: Choose) -> object:
        return algorithm.function(instance, Observing(choose, note))

    runner = Runner(replace(algorithm, function=observed))
    try:
        (attempt,) = runner.run(found.instance, Plan(Plan.replaying(found.choices).script)).distinct
    except CobraError:
        return Trace()
    # The code may have changed since, or have done more after its last step. The steps would then mislead.
    same = found.assignment is None or attempt.outcome() == Attempt((), found.assignment).outcome()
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


def refutation_table(found: Counterexample) -> Table:
    instance = found.instance
    columns = {
        "After PRA-TTC": trace(found).traded if found.claim != "no-hang" else None,
        "Assigned": found.assignment,
        "In the breakaway": found.deviation,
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


def replay_command(found: Counterexample, path: Path) -> str:
    words = ["cobra-verify", "replay", str(path)]
    if found.algorithm and found.algorithm not in BUILT_IN:
        words += ["--algorithm", found.algorithm]
    if found.extension and found.extension not in EXTENSIONS:
        words += ["--extension", found.extension]
    return shlex.join(words)


def describe_counterexample(found: Counterexample, path: Path | None = None) -> str:
    instance = found.instance
    counts = f"{len(instance.agents)} agents, {len(instance.papers)} papers, "
    counts += f"k_p = {instance.reviews_per_paper}, k_a = {instance.max_load}"
    counts += "".join(f", {agent}'s limit is {limit}" for agent, limit in instance.loads.items())
    counts += "".join(f", {p.id} needs {p.reviews}" for p in instance.papers if p.reviews != instance.reviews_per_paper)
    subject = f"{found.algorithm} breaks" if found.algorithm else "This breaks"
    under = f" under {found.extension}" if found.extension else ""
    lines = [
        f"{subject} the claim '{found.claim}'{under}: {counts}.",
        "",
        *refutation_table(found).text().split("\n"),
        "",
    ]
    if found.coalition:
        lines.append(f"{', '.join(found.coalition)} leave with {', '.join(found.deviation or ())}, and each gains.")
    lines += [*found.details, *deviation_lines(found.deviations or [])]
    if steps := [] if found.claim == "no-hang" else trace(found).steps:
        lines += ["", "The run:", *(f"  {at:2}. {step}" for at, step in enumerate(steps, start=1))]
    if path:
        lines += ["", f"Reproduce it with: {replay_command(found, path)}"]
    return "\n".join(map(printable, lines))
