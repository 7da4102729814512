"""A proof for one scope: choosing a method, running it, and saying what it assumed."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import MAX_EMAX, Context, Decimal
from math import factorial
from pathlib import Path
from typing import Any, Literal

from cobra import InputError
from verify.checks.verdict import NoTruthValue
from verify.errors import Deadline, UndecidedError
from verify.exhaustive.fingerprint import fingerprint
from verify.exhaustive.listing import list_profiles
from verify.exhaustive.on_demand import estimated_states, reveal_on_demand
from verify.exhaustive.profiles import MAX_TABLE, can_reduce, least_kinds
from verify.exhaustive.shards import Question, Shards, Tally, dask_workers
from verify.files.counterexample import Counterexample
from verify.files.journal import Journal
from verify.processes import local_workers
from verify.search.scope import Scope
from verify.search.targets import NON_EMPTY, Judge, Target

Method = Literal["auto", "on-demand", "symmetry", "naive"]
MAX_CASES = 100_000_000  # profiles or states: days of one core
MAX_AGENTS, MAX_PAPERS = 8, 64


@dataclass(frozen=True)
class Exhaustion(NoTruthValue):
    verdict: Literal["holds", "refuted", "undecided"]
    profiles: int
    """Labelled strict profiles that were settled."""
    violating_profiles: int | None
    scope_profiles: int
    counterexample: Counterexample | None
    method: str
    examined: int
    assumptions: list[str]
    reason: str | None = None
    """Why it stopped early, and how far it got."""
    interrupted: bool = False

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"counterexample": self.counterexample.to_dict() if self.counterexample else None}


def exhaust(
    target: Target,
    scope: Scope,
    *,
    count: bool = False,
    method: Method = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    time_limit: float | None = None,
    progress: Callable[[str], None] = lambda message: None,
) -> Exhaustion:
    deadline, tally = Deadline(time_limit), Tally()
    with target.open() as judge:
        method = _choose(judge, scope, method)
    code = fingerprint(target)
    header = target.names() | {
        "scope": str(scope),
        "code": code,
        "method": method,
        "count": count,
        "run time-out": target.run_timeout,
    }
    journal = Journal(checkpoint, header)
    reason, interrupted = None, False
    try:
        with dask_workers(scheduler, deadline) if scheduler else local_workers(jobs, deadline) as workers:
            shards = Shards(Question(target, scope, count), code, workers, journal, deadline, progress)
            if method == "on-demand":
                reveal_on_demand(shards, tally, judge.extension if target.claim == "core" else None)
            else:
                list_profiles(shards, tally, reduced=method == "symmetry")
    except (UndecidedError, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        cause = "interrupted" if interrupted else stop if deadline.left() else deadline.expired()
        reason = f"{cause}; {tally.position}"
    if reason is None and not tally.examined:
        raise InputError(f"no instance of the scope {scope} has a valid assignment. Raise --max-load.")
    whole = reason is None and tally.profiles == scope.profiles
    found = tally.counterexample and replace(target.excused(tally.counterexample), found_by=f"exhaust {scope}")
    if reason is None and not whole and (count or not found):
        reason = "there are too many profiles to count" if found else tally.position
    return Exhaustion(
        "refuted" if found else "holds" if whole else "undecided",
        tally.profiles,
        tally.violating if whole and (count or not found) else None,
        scope.profiles,
        found,
        method,
        tally.examined,
        _assumptions(judge, method),
        reason,
        interrupted,
    )


def _choose(judge: Judge, scope: Scope, wanted: Method) -> Method:
    """The quickest method that is sound here. A scope that none can finish is refused."""
    algorithm, extension = judge.algorithm, judge.extension
    one_paper_each = max(scope.papers_each) == 1
    by_paper = not extension.user_rule and (one_paper_each or not extension.forfeits)
    sound: dict[Method, bool] = {
        "on-demand": algorithm.on_demand and judge.claim != "only-w-blocks" and (by_paper or judge.claim != "core"),
        "symmetry": algorithm.symmetric and extension.symmetric,
        "naive": True,
    }
    if judge.claim == NON_EMPTY:
        sound |= {"on-demand": False, "symmetry": True}
    if scope.allow:
        sound |= {"on-demand": False, "symmetry": False}
    if wanted != "auto" and not sound[wanted]:
        raise InputError(f"--method {wanted} is not sound for {algorithm.name} under {extension.name}. Leave it out.")
    if scope.agents <= MAX_AGENTS and len(scope.authors) <= MAX_PAPERS:
        listable = factorial(scope.agents - 1) ** max(scope.papers_each) <= MAX_TABLE
        feasible: dict[Method, bool] = {
            "on-demand": estimated_states(scope) <= MAX_CASES,
            "symmetry": least_kinds(scope) <= MAX_CASES and can_reduce(scope),
            "naive": scope.profiles <= MAX_CASES and listable,
        }
        for method in sound:
            if wanted in ("auto", method) and sound[method] and feasible[method]:
                return method
    size = Context(Emax=MAX_EMAX).power(factorial(scope.agents - 1), len(scope.authors))
    if scope.allow and scope.agents <= MAX_AGENTS:
        size = Decimal(scope.profiles)
    hint = "" if algorithm.symmetric else " If the algorithm treats all names alike, mark it @verify.symmetric."
    raise InputError(
        f"this scope is hopeless: it has {size:.3g} profiles, and exhaust takes at most {MAX_AGENTS} agents and "
        f"{MAX_CASES:.0e} cases after reduction. Use a smaller scope, or hunt.{hint}"
    )


def _assumptions(judge: Judge, method: Method) -> list[str]:
    algorithm, extension, assumed = judge.algorithm, judge.extension, ["Rankings are strict."]
    if judge.claim == NON_EMPTY:
        return [*assumed, "Scores are Borda counts."]
    if judge.claim == "core" and (not extension.ordinal or extension.user_rule):
        assumed.append("Scores are Borda counts.")
    if method != "naive":
        why = (
            "its tie-breaks are all explored"
            if algorithm.built_in
            else "declared with @verify.symmetric, and spot-checked"
        )
        assumed.append(f"Renaming agents or papers only renames the outcomes of {algorithm.name} ({why}).")
    if method == "on-demand":
        assumed.append("Asked for a paper's best free reviewer, cobra.preferences gives her (spot-checked).")
    if not algorithm.takes_choices:
        assumed.append(f"{algorithm.name} takes no choice hook, so it has one outcome on each profile.")
    if not algorithm.built_in:
        assumed.append(f"{algorithm.name} depends only on its arguments (each run was repeated once).")
    if extension.user_rule and method != "naive":
        assumed.append(f"{extension.name} treats all names alike (declared).")
    if extension.user_rule and extension.meets_axioms:
        assumed.append(f"{extension.name} meets the paper's axioms (declared).")
    return assumed
