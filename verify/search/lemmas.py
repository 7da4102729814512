"""The paper's lemmas, as claims about each step of a run."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from cobra import Choose, InputError
from cobra.filling_gaps import donors, movable, next_author, phase_1, topological_order
from cobra.pra_ttc import trade
from cobra.run import Procedure, Run, Stage
from verify.algorithms.registry import Algorithm
from verify.checks.candidates import among
from verify.checks.case import Case
from verify.checks.extensions import POSSIBLE
from verify.checks.peeling import peel
from verify.checks.recheck import confirm_peeling, confirm_witness
from verify.checks.validity import faults, held
from verify.errors import BrokenClaimError, Deadline

Observer = Callable[[Stage, Run, Run], None]
"""Sees a stage, and the run before and after one of its steps."""
Lemma = Callable[[Procedure, Run], Iterator[str]]
"""Says what is wrong with a state of the procedure, if anything."""


def observed(procedure: Procedure, observer: Observer) -> Procedure:
    def step(stage: Stage, run: Run, choose: Choose) -> bool:
        before = run.copy()
        goes_on = stage(run, choose)
        after = run.copy()
        after.stage += not goes_on
        observer(stage, before, after)
        return goes_on

    return Procedure(tuple(partial(step, stage) for stage in procedure.stages))


def _is_in(procedure: Procedure, run: Run, *stages: Stage) -> bool:
    return not procedure.is_done(run) and procedure.stages[run.stage] in stages


def _follows(procedure: Procedure, run: Run, stage: Stage) -> bool:
    return run.stage > 0 and procedure.stages[run.stage - 1] is stage


def _lemma_2(procedure: Procedure, run: Run, *, equality: bool) -> Iterator[str]:
    """In PRA-TTC and Phase 1, an unfinished agent has given as many reviews as she has received."""
    for agent in run.unfinished if _is_in(procedure, run, trade, phase_1) else ():
        received = sum(len(run.reviewers[paper]) for paper in run.papers_of(agent))
        if run.load[agent] > received or (equality and run.load[agent] != received):
            name = run.instance.agents[agent]
            yield f"{name} is unfinished, has given {run.load[agent]} reviews and has received {received}"


def _lemma_3(procedure: Procedure, run: Run) -> Iterator[str]:
    """PRA-TTC leaves at most k_p agents unfinished."""
    if run.stage == 1 and len(run.unfinished) > run.k_p:
        yield f"PRA-TTC left {len(run.unfinished)} agents unfinished"


def _proposition_1(procedure: Procedure, run: Run) -> Iterator[str]:
    """Each agent in ρ reviews every short paper of those after her."""
    for at, agent in enumerate(run.order):
        for later in run.order[at + 1 :]:
            if any(agent not in run.reviewers[paper] for paper in run.short_papers(later)):
                yield f"{run.instance.agents[agent]} misses a short paper of {run.instance.agents[later]}"


def _lemma_4(procedure: Procedure, run: Run) -> Iterator[str]:
    """Phase 2 always has a complete paper and a reviewer to move."""
    if _follows(procedure, run, topological_order) and (author := next_author(run)) is not None:
        for short in run.short_papers(author):
            if not any(movable(run, short, complete) for complete in donors(run, author)):
                yield f"no swap can fill a short paper of {run.instance.agents[author]}"


def _only_w_blocks(procedure: Procedure, run: Run) -> Iterator[str]:
    """Case I of Theorem 1: no coalition with a member outside U ∪ L blocks the result."""
    if not procedure.is_done(run) or faults(run.instance, run.assignment()):
        return
    case = Case(run.instance, held(run.instance, run.assignment()), POSSIBLE)
    order, kernel = peel(case, Deadline())
    confirm_peeling(case, order)
    if outsiders := set(kernel).difference(run.unfinished, run.last):
        from verify.checks.cpsat import Deviations

        search = Deviations(case, among(case, kernel), Deadline())
        search.model.add_bool_or([member for agent, member in search.member.items() if agent in outsiders])
        if deviation := search.find(Deadline()):
            confirm_witness(case, deviation)
            yield f"{run.instance._named(deviation)} blocks, with a member outside U ∪ L"


LEMMAS: dict[str, Lemma] = {
    "lemma-2-equality": partial(_lemma_2, equality=True),
    "lemma-2-inequality": partial(_lemma_2, equality=False),
    "lemma-3": _lemma_3,
    "lemma-4": _lemma_4,
    "proposition-1": _proposition_1,
    "only-w-blocks": _only_w_blocks,
}
ABOUT_PHASE_2 = ("lemma-4", "proposition-1")


def asserting(algorithm: Algorithm, claim: str) -> Algorithm:
    """The same algorithm, stopping at the first step that breaks the lemma."""
    procedure = algorithm.function
    if not isinstance(procedure, Procedure) or (claim in ABOUT_PHASE_2 and topological_order not in procedure.stages):
        raise InputError(f"{claim} is about steps that {algorithm.name} does not take. Use --algorithm cobra-printed.")

    def check(stage: Stage, before: Run, after: Run) -> None:
        for complaint in LEMMAS[claim](procedure, after):
            raise BrokenClaimError(claim, complaint)

    return replace(algorithm, function=observed(procedure, check))
