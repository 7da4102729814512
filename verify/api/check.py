"""`verify.check`, which decides whether one assignment is valid and in the core."""

from __future__ import annotations  # This keeps type aliases unexpanded in help().

from dataclasses import replace
from pathlib import Path

from cobra import InputError, Instance
from verify.algorithms.registry import AlgorithmLike
from verify.api.arguments import PathLike, public
from verify.api.judged import AssignmentLike, judged, require_authors, require_enough_agents, why_nobody_can_leave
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
    assignment: AssignmentLike = None,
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
    """Decide whether an assignment is valid and in the core (the paper's Definition 3).

    A valid assignment gives each paper its number of reviewers, none of them an author or a conflict, and keeps each
    reviewer within her load limit. It is in the core if no coalition of authors could leave with some of their
    papers, review those papers among themselves, and all gain.

    Parameters:
        instance: The conference, from `verify.load`, `cobra.Instance.from_dict` or `cobra.Instance.from_matrix`.
        assignment: A mapping from each paper's id to its reviewers' ids, a 0/1 matrix of papers by agents, or the
            path of a file. If both this and `algorithm` are left out, the assignment that `load` read is used.
        algorithm: An algorithm to run, whose result is checked in place of `assignment`. It is a built-in name
            ("cobra", "cobra-printed", "tpms", "pr4a", "pr4a-first-round" or "core-optimal"), "module:function",
            "path.py:function", or a function from an instance to an assignment.
        extension: The rule that says when an author gains: "additive", "additive-total", "lexicographic", "leximin",
            "possible", "necessary", or your own function `(instance, agent, old, new) -> bool`. The default is
            "additive" (her total score rises) if every paper has scores, and otherwise "possible" (she might prefer
            the new reviewers, going by her rankings).
        backend: What searches for a blocking coalition: "auto", "brute", "cpsat" or "z3".
        time_limit: The seconds after which the verdict is "undecided". By default there is no limit.
        seed: A seed from which the algorithm breaks its ties at random. By default it always takes the first option.
        run_timeout: The seconds after which one run of the algorithm counts as a hang. The default is 10, plus 1 for
            every 1,000 pairs of a paper and an agent.
        store: A folder in which to store a violation, together with the whole instance. By default nothing is
            stored.
        report: A file to which the verdict is also written as a web page.
        confirm: Whether to ask z3 for a second opinion when a solver finds the assignment to be in the core.

    Returns:
        A `Verdict`, whose `verdict` is "in-core", "blocked", "invalid" or "undecided". If the assignment is blocked,
        `coalition` lists the authors who would leave, and `deviation` gives their papers' new reviewers.

    Raises:
        cobra.InputError: An argument or file is unusable, or both `assignment` and `algorithm` are given.
        cobra.OutsideModelError: The algorithm does not take this kind of instance.
        verify.HarnessError: A result failed its independent recheck, which is a fault in cobra-verify.

    Example:
        >>> import verify
        >>> conference = verify.load("examples/conference.json")
        >>> verify.check(conference, algorithm="cobra").verdict
        'in-core'
        >>> assignment = {"auctions": ["cy"], "bargaining": ["di"], "clustering": ["ann"], "diffusion": ["bo"]}
        >>> verdict = verify.check(conference, assignment)
        >>> verdict.verdict, verdict.coalition, verdict.deviation
        ('blocked', ['ann', 'bo'], {'auctions': ['bo'], 'bargaining': ['ann']})
    """
    page = Path(report) if report else None
    if page:
        require_writable(page)
        require_not_input(page, [*origin_of(instance).files, assignment])
    # In a conference read from files, too few reviewers or no author who reviews points to misread or missing data.
    if isinstance(instance, Conference):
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
    verdict = replace(verdict, **subject.store_and_report(found, store, "check"))
    verdict = explained(verdict, instance, subject.assignment)
    if reason := why_nobody_can_leave(instance):
        verdict = replace(verdict, notes=(*verdict.notes, f"This says little: {reason.partition('. ')[0]}."))
    if page:
        try:
            inputs = inputs_of(instance, assignment, subject.algorithm.name if subject.algorithm else None, seed)
            write_atomically(page, html_page(instance, subject.assignment, verdict, inputs, time_limit))
        except InputError as error:
            if not found:  # A violation must be reported even if the page cannot be written.
                raise
            verdict = replace(verdict, warnings=(*verdict.warnings, f"The report could not be written: {error}"))
    return verdict
