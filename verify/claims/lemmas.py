"""The lemmas of the CoBRA paper, as claims that are checked after each step of a run of CoBRA.

A lemma is a function that looks at the run after a step, and yields a sentence for each violation. To add one, write
that function and list it in `LEMMAS`.

CoBRA first trades reviews among authors (PRA-TTC), and then fills the gaps (Phases 1 and 2). A paper is *short* while
it lacks reviewers, and an agent is *unfinished* while she has a short paper. U is the set of agents whom PRA-TTC leaves
unfinished, and L is the set of agents who finished last.
"""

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
from verify.claims.claim import StepsClaim, by_name
from verify.claims.counterexample import stage_name
from verify.claims.scopes import Scope
from verify.errors import BrokenClaimError, UndecidedError
from verify.runner.attempts import Stop
from verify.runner.hooks import Script, observed
from verify.support.deadline import Deadline
from verify.support.words import counted


@dataclass(frozen=True)
class Moment:
    """A run of CoBRA just after one step, with the current phase's name and whether that phase or the run ended."""

    stage: str
    run: Run
    ends_stage: bool
    ends_run: bool


def _lemma_2(now: Moment, *, equality: bool) -> Iterator[str]:
    """Check Lemma 2: an agent whose papers still lack reviewers has given no more reviews than she has received.

    The lemma covers CoBRA's first two phases, PRA-TTC and Phase 1. With `equality`, the two counts must be equal, as
    the CoBRA paper states.
    """
    run = now.run
    if now.stage not in ("trade", "phase_1"):
        return
    for agent in run.unfinished:
        received = sum(len(run.reviewers[paper]) for paper in run.papers_of(agent))
        if run.load[agent] > received or (equality and run.load[agent] != received):
            name = run.instance.agents[agent]
            yield f"{name} is unfinished, has given {counted(run.load[agent], 'review')} and has received {received}"


def _lemma_3(now: Moment) -> Iterator[str]:
    """Check Lemma 3: after CoBRA's first phase, at most k_p agents have a paper that lacks reviewers.

    Here k_p is the number of reviews per paper.
    """
    if now.stage == "trade" and now.ends_stage and len(now.run.unfinished) > now.run.k_p:
        yield f"PRA-TTC left {len(now.run.unfinished)} agents unfinished"


def _proposition_1(now: Moment) -> Iterator[str]:
    """Check Proposition 1: if a comes before b, then a already reviews each paper of b that lacks reviewers.

    The last phase of CoBRA as published, Phase 2, puts the agents whose papers still lack reviewers in an order, and
    serves them one by one. Here a and b are any two agents in that order.
    """
    run = now.run
    for at, agent in enumerate(run.order):
        for later in run.order[at + 1 :]:
            if any(agent not in run.reviewers[paper] for paper in run.short_papers(later)):
                yield f"{run.instance.agents[agent]} misses a short paper of {run.instance.agents[later]}"


def _lemma_4(now: Moment) -> Iterator[str]:
    """Check Lemma 4: in CoBRA's Phase 2, a paper that lacks a reviewer can always take one from another paper.

    Phase 2 is the last phase of CoBRA as published. The paper that gives up a reviewer is one that has all it needs.
    """
    from cobra.filling_gaps import donors, movable, next_author

    run = now.run
    if (author := next_author(run)) is not None:
        for short in run.short_papers(author):
            if not any(movable(run, short, complete) for complete in donors(run, author)):
                yield f"no swap can fill a short paper of {run.instance.agents[author]}"


def _only_w_blocks(now: Moment) -> Iterator[str]:
    """Check Case I of Theorem 1: only authors whose papers CoBRA filled last can be in a blocking coalition.

    Those authors are U, whose papers still lacked reviewers after CoBRA's first phase, and L, the last to get all their
    reviewers in that phase.
    """
    run = now.run
    if not now.ends_run or faults(run.instance, run.assignment()):
        return
    case = Case(run.instance, held(run.instance, run.assignment()), POSSIBLE)
    _, remaining = peel_and_recheck(case, Deadline())
    if outsiders := set(remaining).difference(run.unfinished, run.last):
        from verify.checks.cpsat import Deviations

        search = Deviations(case, among(case, remaining), Deadline())
        search.model.add_bool_or([member for agent, member in search.member.items() if agent in outsiders])
        if deviation := search.find(Deadline()):
            confirm_witness(case, deviation)
            yield f"{run.instance.view.named(deviation)} blocks, with a member outside U ∪ L"


def _lemma(name: str, violations: Callable[[Moment], Iterator[str]], stage: str, on_demand: bool = True) -> StepsClaim:
    """Turn a lemma into a claim: the function `violations` must yield nothing after any step of the algorithm.

    `stage` names the phase of CoBRA that the algorithm must have for the lemma to apply.
    """

    def check(step: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        try:
            complaint = next(violations(Moment(stage_name(step), run, ends_stage, ends_run)), None)
        except (AttributeError, ImportError, TypeError) as error:
            # Our own code for checking the lemma crashed, which must not be reported as a crash of the algorithm.
            raise UndecidedError(
                f"{name} cannot read this Run ({error!r}), the object that holds CoBRA's state between steps"
            ) from error
        if complaint:
            raise BrokenClaimError(name, complaint)

    def wrap(algorithm: Algorithm) -> Algorithm:
        # If the algorithm lacked the phase that a lemma is about, the lemma would hold with nothing checked.
        if not algorithm.built_in or algorithm.uses_solver or stage not in _stages_of(algorithm):
            raise InputError(
                f"{name} is about steps that {algorithm.name} does not take. Use --algorithm cobra-printed."
            )
        return replace(algorithm, function=lambda instance, choose: observed(algorithm, instance, choose, check))

    return StepsClaim(name, wrap, stage, about_the_core=True, on_demand=on_demand)


def _stages_of(algorithm: Algorithm) -> list[str]:
    """Return the names of the algorithm's phases, such as "trade", found by starting a run on a small instance."""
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


LEMMAS = by_name(
    _lemma("lemma-2-equality", partial(_lemma_2, equality=True), "trade"),
    _lemma("lemma-2-inequality", partial(_lemma_2, equality=False), "trade"),
    _lemma("lemma-3", _lemma_3, "trade"),
    _lemma("lemma-4", _lemma_4, "topological_order"),
    _lemma("proposition-1", _proposition_1, "topological_order"),
    # Checking this lemma needs whole rankings, so a search cannot leave open the parts that CoBRA never consults.
    _lemma("only-w-blocks", _only_w_blocks, "pick_last", on_demand=False),
)
ABOUT_PHASE_2 = tuple(name for name, lemma in LEMMAS.items() if lemma.stage == "topological_order")
"""The lemmas about Phase 2, which CoBRA has as it was published (`cobra-printed`) but not in its corrected form."""
