"""The paper's lemmas, as claims about each step of a run."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cobra import InputError
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.checks.candidates import among
from verify.checks.case import Case
from verify.checks.extensions import POSSIBLE
from verify.checks.peeling import peel_and_recheck
from verify.checks.recheck import confirm_witness
from verify.checks.validity import faults, held
from verify.claims.scopes import Scope
from verify.errors import BrokenClaimError, UndecidedError
from verify.runner.attempts import Stop
from verify.runner.hooks import Script, observed
from verify.support.deadline import Deadline
from verify.support.words import counted


@dataclass(frozen=True)
class Moment:
    """Just after a step."""

    stage: str
    run: Run
    ends_stage: bool
    ends_run: bool


def _lemma_2(now: Moment, *, equality: bool) -> Iterator[str]:
    """In PRA-TTC and Phase 1, an unfinished agent has given as many reviews as she has received."""
    run = now.run
    for agent in run.unfinished if now.stage in ("trade", "phase_1") else ():
        received = sum(len(run.reviewers[paper]) for paper in run.papers_of(agent))
        if run.load[agent] > received or (equality and run.load[agent] != received):
            name = run.instance.agents[agent]
            yield f"{name} is unfinished, has given {counted(run.load[agent], 'review')} and has received {received}"


def _lemma_3(now: Moment) -> Iterator[str]:
    """PRA-TTC leaves at most k_p agents unfinished."""
    if now.stage == "trade" and now.ends_stage and len(now.run.unfinished) > now.run.k_p:
        yield f"PRA-TTC left {len(now.run.unfinished)} agents unfinished"


def _proposition_1(now: Moment) -> Iterator[str]:
    """Each agent in ρ reviews every short paper of those after her."""
    run = now.run
    for at, agent in enumerate(run.order):
        for later in run.order[at + 1 :]:
            if any(agent not in run.reviewers[paper] for paper in run.short_papers(later)):
                yield f"{run.instance.agents[agent]} misses a short paper of {run.instance.agents[later]}"


def _lemma_4(now: Moment) -> Iterator[str]:
    """Phase 2 always has a complete paper and a reviewer to move."""
    from cobra.filling_gaps import donors, movable, next_author

    run = now.run
    if (author := next_author(run)) is not None:
        for short in run.short_papers(author):
            if not any(movable(run, short, complete) for complete in donors(run, author)):
                yield f"no swap can fill a short paper of {run.instance.agents[author]}"


def _only_w_blocks(now: Moment) -> Iterator[str]:
    """Case I of Theorem 1: no coalition with a member outside U ∪ L blocks the result."""
    run = now.run
    if not now.ends_run or faults(run.instance, run.assignment()):
        return
    case = Case(run.instance, held(run.instance, run.assignment()), POSSIBLE)
    _, kernel = peel_and_recheck(case, Deadline())
    if outsiders := set(kernel).difference(run.unfinished, run.last):
        from verify.checks.cpsat import Deviations

        search = Deviations(case, among(case, kernel), Deadline())
        search.model.add_bool_or([member for agent, member in search.member.items() if agent in outsiders])
        if deviation := search.find(Deadline()):
            confirm_witness(case, deviation)
            yield f"{run.instance.view.named(deviation)} blocks, with a member outside U ∪ L"


LEMMAS: dict[str, Callable[[Moment], Iterator[str]]] = {
    "lemma-2-equality": partial(_lemma_2, equality=True),
    "lemma-2-inequality": partial(_lemma_2, equality=False),
    "lemma-3": _lemma_3,
    "lemma-4": _lemma_4,
    "proposition-1": _proposition_1,
    "only-w-blocks": _only_w_blocks,
}
ABOUT_PHASE_2 = ("lemma-4", "proposition-1")


def stage_name(stage: Stage) -> str:
    return str(getattr(getattr(stage, "func", stage), "__name__", "step"))


def asserting(algorithm: Algorithm, claim: str) -> Algorithm:
    """The same algorithm, stopping at the first step that breaks the lemma."""
    needed = "topological_order" if claim in ABOUT_PHASE_2 else "pick_last" if claim == "only-w-blocks" else "trade"
    if not algorithm.built_in or algorithm.uses_solver or needed not in _stages_of(algorithm):
        raise InputError(f"{claim} is about steps that {algorithm.name} does not take. Use --algorithm cobra-printed.")

    def check(stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        try:
            complaint = next(LEMMAS[claim](Moment(stage_name(stage), run, ends_stage, ends_run)), None)
        except (AttributeError, ImportError, TypeError) as error:  # ours, so no crash of the algorithm
            raise UndecidedError(f"{claim} cannot read this Run ({error!r})") from error
        if complaint:
            raise BrokenClaimError(claim, complaint)

    return replace(algorithm, function=lambda instance, choose: observed(algorithm, instance, choose, check))


def _stages_of(algorithm: Algorithm) -> list[str]:
    """Without its stage a lemma would hold for want of any step to check."""
    names: list[str] = []

    def drive(procedure: Procedure, run: Run) -> Run:
        names.extend(map(stage_name, procedure.stages))
        raise Stop

    hook: Any = Script()
    hook.drive = drive
    scope = Scope.of(5, 2, 2, 4)
    with suppress(Stop, Exception):
        algorithm.function(scope.instance([[a for a in range(5) if a != author] for author in scope.authors]), hook)
    return names
