"""`verify.check`."""

from dataclasses import replace
from pathlib import Path

from cobra import InputError, Instance
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import PathLike, public
from verify.api.judged import Given, judged, require_authors, require_enough_agents, why_nobody_can_leave
from verify.api.page import html_page, inputs_of
from verify.checks import core
from verify.checks.extensions import UserRule
from verify.checks.user_extension import resolve_extension
from verify.checks.verdict import Verdict, explained
from verify.claims.targets import refutation
from verify.formats.conference import Conference, origin_of
from verify.support.disk import require_not_input, require_writable, write_atomically


@public()
def check(
    instance: Instance,
    assignment: Given = None,
    *,
    algorithm: AlgorithmLike | None = None,
    extension: str | UserRule | None = None,
    backend: str = "auto",
    time_limit: float | None = None,
    seed: int | None = None,
    run_timeout: float | None = None,
    store: PathLike | None = None,
    report: PathLike | None = None,
    confirm: bool = False,
) -> Verdict:
    """Is the assignment, or the algorithm's, valid, and does no coalition block it (the paper's Definition 3)?

    The extension defaults to `additive` when every paper has scores, and to `possible` otherwise.
    `store` is a folder for a violation, and `report` a file for a web page. `confirm` asks z3 for a second opinion.
    """
    page = Path(report) if report else None
    if page:
        require_writable(page)
        require_not_input(page, [*origin_of(instance).files, assignment])
    if isinstance(instance, Conference):  # files that give such an instance were misread or are incomplete
        require_enough_agents(instance)
        require_authors(instance)
    chosen = resolve_extension(extension, instance)
    core.require_backend(backend, chosen)
    subject = judged(instance, assignment, algorithm, seed, run_timeout, extension or chosen.name)
    if subject.failure:
        verdict = Verdict("invalid", chosen.name, backend, faults=subject.failure.details)
    else:
        verdict = core.check(
            instance,
            subject.assignment,
            extension=chosen,
            backend=backend,
            time_limit=time_limit,
            small=True,
            confirm=confirm,
        )
    found = subject.failure or refutation(instance, subject.assignment, verdict)
    subject = replace(subject, warnings=(*subject.warnings, *verdict.warnings))
    verdict = replace(verdict, **subject.account(found, store, "check"))
    verdict = explained(verdict, instance, subject.assignment)
    if empty := why_nobody_can_leave(instance):
        verdict = replace(verdict, notes=(*verdict.notes, f"This says little: {empty.partition('. ')[0]}."))
    if page:
        try:
            inputs = inputs_of(instance, assignment, subject.algorithm.name if subject.algorithm else None, seed)
            write_atomically(page, html_page(instance, subject.assignment, verdict, inputs, time_limit))
        except InputError as error:
            if not found:  # a violation matters more
                raise
            verdict = replace(verdict, warnings=(*verdict.warnings, f"The report could not be written: {error}"))
    return verdict
