"""Decides whether an assignment is valid and in the core, by putting the other modules of this package together."""

import time
from dataclasses import replace

from cobra import InputError, Instance
from verify.checks import brute
from verify.checks.backends import BACKENDS, SECOND_OPINION_SECONDS, Answer, find_blocking, second_opinion
from verify.checks.case import Case
from verify.checks.extensions import Extension, UserRule
from verify.checks.user_extension import false_mark_error, probe_mark, resolve_extension
from verify.checks.validity import faults, held, read_assignment
from verify.checks.verdict import Verdict, gains_of
from verify.checks.witness import Witness, small_witness
from verify.errors import UndecidedError
from verify.support.deadline import Deadline
from verify.support.words import counted

WITNESS_SECONDS = 10
"""The search for a smaller blocking coalition may take this long, or as long as the verdict took if that is more."""


def check(
    instance: Instance,
    assignment: object,
    *,
    extension: str | UserRule | Extension | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
    probes: int | None = None,
    small: bool = False,
    confirm: bool = False,
) -> Verdict:
    """Decide whether the assignment is valid and no coalition blocks it.

    `extension` is the rule for when an author gains. It defaults to `additive` when every paper has scores, and to
    `possible` otherwise. A user's own rule may be marked as needing a better reviewer for any gain, and `probes` is the
    number of sets of reviewers with which that mark is tested on each author. A caller that gives `probes` cannot wait
    for brute force, so a false mark is then refused. `small` spends a little more time on finding a small coalition,
    and `confirm` asks z3 for a second opinion.
    """
    chosen = resolve_extension(extension, instance)
    require_backend(backend, chosen)
    if confirm and (backend == "z3" or not chosen.within_possible):
        why = "--backend z3 asks it already" if backend == "z3" else f"it cannot search {chosen.name}. {brute.MARK_IT}"
        raise InputError(f"--confirm asks z3 for a second opinion, and {why}. Leave out one or the other.")
    deadline, started = Deadline(time_limit), time.monotonic()
    given = read_assignment(assignment, instance)
    verdict = Verdict("undecided", chosen.name, backend)
    if found := faults(instance, given):
        return replace(verdict, verdict="invalid", faults=tuple(found))
    case = Case(instance, held(instance, given), chosen)
    try:
        answer = find_blocking(case, deadline, backend)
        if answer.deviation is None and chosen.mark and backend != "brute":
            answer = _with_mark_probed(case, answer, deadline, probes, may_fall_back=backend == "auto" and not probes)
    except UndecidedError as stop:
        return replace(verdict, reason=str(stop))
    peeled = tuple(instance.agents[agent] for agent in answer.peeled)
    verdict = replace(verdict, method=answer.method, peeling_order=peeled, warnings=answer.warnings)
    if confirm:
        wait = deadline if time_limit is not None else Deadline(SECOND_OPINION_SECONDS)
        asked = answer.deviation is None and len(peeled) < len(instance.agents)
        verdict = replace(verdict, confirmation=second_opinion(case, wait) if asked else "not-needed")
    if answer.deviation is None:
        return replace(verdict, verdict="in-core")
    witness = Witness(answer.deviation)
    if small and backend in ("auto", "cpsat") and chosen.within_possible:
        remaining = sorted(set(range(len(instance.agents))).difference(answer.peeled))
        wait = deadline.within(max(WITNESS_SECONDS, time.monotonic() - started))
        witness = small_witness(case, answer.deviation, remaining, wait)
    return replace(
        verdict,
        verdict="blocked",
        coalition=[instance.agents[agent] for agent in case.coalition(witness.deviation)],
        deviation=case.best_first(witness.deviation),
        minimal=witness.is_minimal or None,
        gains=gains_of(case, witness.deviation) if small else None,
    )


def _with_mark_probed(
    case: Case, answer: Answer, deadline: Deadline, probes: int | None, *, may_fall_back: bool
) -> Answer:
    """Test on this instance that a user's rule needs a better reviewer for any gain, as its decorator declares.

    Return the answer that then stands. Only "in the core" rests on the declaration, because a blocking coalition is
    verified with the rule itself. If the declaration is false, brute force decides instead where that is allowed and
    possible. Otherwise the rule is refused.
    """
    probe, extension = probe_mark(case, deadline, probes), case.extension
    if probe.flaw:
        if not (may_fall_back and brute.is_small(case)):
            raise false_mark_error(extension, f"on this instance {probe.flaw}")
        warning = f"The mark on {extension.name} is false on this instance, and was ignored: {probe.flaw}."
        return replace(find_blocking(case, deadline, "brute"), warnings=(warning,))
    if probe.error:
        untried = f"The mark on {extension.name} could not be tried on {counted(probe.unanswered, 'offer')}"
        answer = replace(answer, warnings=(f"{untried} of reviewers, because the extension {probe.error.problem}.",))
    offers = counted(probe.offers, "offer")
    reliance = (
        f"with its mark confirmed on all {offers}" if probe.whole else f"assuming its mark, which held on {offers}"
    )
    return replace(answer, method=f"{answer.method}, {reliance} of no better reviewers")


def require_backend(backend: str, extension: Extension) -> None:
    """Raise `InputError` unless the named search method exists and supports this rule for when an author gains."""
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}. Use one of {', '.join(BACKENDS)}.")
    if backend in ("cpsat", "z3") and not extension.within_possible:
        raise InputError(
            f"{backend} cannot search the extension {extension.name}. Use --backend brute. {brute.MARK_IT}."
        )
