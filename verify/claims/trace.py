"""A recorded run, step by step."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from cobra import Assignment, Choose, CobraError, Instance
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN
from verify.claims.lemmas import stage_name
from verify.running.attempts import Attempt, Plan
from verify.running.observing import Observing
from verify.running.runner import Runner
from verify.running.scripts import Choices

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
