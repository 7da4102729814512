"""Validity and core membership."""

from dataclasses import replace

from cobra import InputError, Instance
from verify.checks import brute
from verify.checks.backends import BACKENDS, Answer, find_blocking
from verify.checks.case import Case
from verify.checks.extensions import Extension, UserRule
from verify.checks.marks import probe_mark, refusal
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, held, read_assignment
from verify.checks.verdict import Verdict
from verify.errors import UndecidedError
from verify.report.words import counted
from verify.runtime.deadline import Deadline


def check(
    instance: Instance,
    assignment: object,
    *,
    extension: str | UserRule | Extension | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
    probes: int | None = None,
) -> Verdict:
    """Is the assignment valid, and does no coalition block it?

    The extension defaults to `additive` when every paper has scores, and to `possible` otherwise.
    A search, which cannot wait for brute force, gives `probes`: how often to probe a mark for each author.
    """
    chosen = resolve_extension(extension, instance)
    require_backend(backend, chosen)
    deadline = Deadline(time_limit)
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
    if answer.deviation is None:
        return replace(verdict, verdict="in-core")
    coalition = [instance.agents[agent] for agent in case.coalition(answer.deviation)]
    return replace(verdict, verdict="blocked", coalition=coalition, deviation=case.best_first(answer.deviation))


def _with_mark_probed(
    case: Case, answer: Answer, deadline: Deadline, probes: int | None, *, may_fall_back: bool
) -> Answer:
    """A witness is rechecked with the rule itself, so only "in the core" rests on a mark."""
    probe, extension = probe_mark(case, deadline, probes), case.extension
    if probe.flaw:
        if not (may_fall_back and brute.is_small(case)):
            raise refusal(extension, f"on this instance {probe.flaw}")
        warning = f"The mark on {extension.name} is false on this instance, and was ignored: {probe.flaw}."
        return replace(find_blocking(case, deadline, "brute"), warnings=(warning,))
    if probe.error:
        unanswered = counted(probe.unanswered, "offer")
        answer = replace(answer, warnings=(f"The mark could not be tried on {unanswered}: it {probe.error.problem}.",))
    offers = counted(probe.offers, "offer")
    reliance = (
        f"with its mark confirmed on all {offers}" if probe.whole else f"assuming its mark, which held on {offers}"
    )
    return replace(answer, method=f"{answer.method}, {reliance} of no better reviewers")


def require_backend(backend: str, extension: Extension) -> None:
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}. Use one of {', '.join(BACKENDS)}.")
    if backend in ("cpsat", "z3") and not extension.within_possible:
        raise InputError(
            f"{backend} cannot search the extension {extension.name}. Use --backend brute. {brute.MARK_IT}."
        )
