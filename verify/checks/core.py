"""Validity and core membership."""

from dataclasses import replace

from cobra import InputError, Instance
from verify.checks.backends import BACKENDS, find_blocking
from verify.checks.case import Case
from verify.checks.extensions import Extension, UserRule
from verify.checks.user_extension import resolve_extension
from verify.checks.validity import faults, held, read_assignment
from verify.checks.verdict import Verdict
from verify.errors import UndecidedError
from verify.runtime.deadline import Deadline


def check(
    instance: Instance,
    assignment: object,
    *,
    extension: str | UserRule | Extension | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
) -> Verdict:
    """Is the assignment valid, and does no coalition block it?

    The extension defaults to `additive` when every paper has scores, and to `possible` otherwise.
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
    except UndecidedError as stop:
        return replace(verdict, reason=str(stop))
    trusting = chosen.user_rule and chosen.meets_axioms and backend != "brute"
    method = answer.method + (", assuming that the extension meets the paper's axioms" if trusting else "")
    verdict = replace(verdict, method=method, peeling_order=tuple(instance.agents[a] for a in answer.peeled))
    if answer.deviation is None:
        return replace(verdict, verdict="in-core")
    coalition = [instance.agents[agent] for agent in case.coalition(answer.deviation)]
    return replace(verdict, verdict="blocked", coalition=coalition, deviation=case.best_first(answer.deviation))


def require_backend(backend: str, extension: Extension) -> None:
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}. Use one of {', '.join(BACKENDS)}.")
    if backend in ("cpsat", "z3") and not extension.meets_axioms:
        raise InputError(
            f"{backend} cannot search the extension {extension.name}. Use --backend brute or, if it meets "
            "the paper's axioms, mark it with @verify.meets_axioms."
        )
