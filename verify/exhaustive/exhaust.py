"""A proof for one scope: running the quickest method, and a plainer one whenever a shortcut proves unfit."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from cobra import InputError
from verify.claims.fingerprint import fingerprint
from verify.claims.scope import Scope
from verify.claims.targets import Judge, Target
from verify.errors import Shortcut, ShortcutError, UndecidedError
from verify.exhaustive.cluster import dask_workers
from verify.exhaustive.listing import list_profiles
from verify.exhaustive.methods import MAX_CASES, NEEDS, Method, assumptions, first_method, next_method
from verify.exhaustive.on_demand import reveal_on_demand
from verify.exhaustive.result import Exhaustion
from verify.exhaustive.shards import Question, Shards, Tally
from verify.files.journal import Journal
from verify.hunting.generators import Space
from verify.hunting.searching import first_violation
from verify.runtime.deadline import Deadline, Progress, silent
from verify.runtime.processes import local_workers

HUNTED = 3000  # instances, before a plainer method sets out on what may take hours
NAMES: dict[Shortcut, str] = {
    "on-demand": "The on-demand method",
    "symmetry": "Symmetry",
    "forgetting": "Merging runs that differ only in known favourites",
    "merging": "Merging runs",
}


@dataclass(frozen=True)
class Patience:
    """How much may be spent once a shortcut has proved unfit."""

    cases: int = MAX_CASES
    seconds: float = float("inf")
    hunted: int = HUNTED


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
    patience: Patience | None = None,
    progress: Progress = silent,
) -> Exhaustion:
    deadline = Deadline(time_limit)
    with target.open() as judge:
        search = _Search(judge, method, first_method(judge, scope, method), patience or Patience())
    outlasts = bool(checkpoint or scheduler)
    question = Question(target, scope, count, fingerprint(target, unedited=outlasts), outlasts)
    header = target.names() | {
        "scope": str(scope),
        "code": question.code,
        "method": search.method,
        "count": count,
        "run time-out": target.run_timeout,
    }
    journal = Journal(checkpoint, header)
    reason, interrupted = None, False
    try:
        with dask_workers(scheduler, deadline) if scheduler else local_workers(jobs, deadline) as workers:
            search.run(Shards(question, workers, journal, deadline, progress))
    except (UndecidedError, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        cause = "interrupted" if interrupted else stop if deadline.left() else deadline.expired()
        reason = f"{cause}; {search.tally.position}"
    tally = search.tally
    if reason is None and not tally.examined and not tally.counterexample:
        raise InputError(f"no instance of the scope {scope} has a valid assignment. Raise --max-load.")
    whole = reason is None and tally.profiles == scope.profiles
    found = tally.counterexample and replace(target.excused(tally.counterexample), found_by=f"exhaust {scope}")
    if reason is None and not whole and (count or not found):
        reason = "there are too many profiles to count" if found else tally.position
    return Exhaustion(
        verdict="refuted" if found else "holds" if whole else "undecided",
        scope=str(scope),
        profiles=tally.profiles,
        violating_profiles=tally.violating if whole and (count or not found) else None,
        scope_profiles=scope.profiles,
        counterexample=found,
        method=search.method,
        examined=tally.examined,
        assumptions=tuple(assumptions(judge, search.method)),
        reason=reason,
        interrupted=interrupted,
        notes=(*search.notes, *journal.notes),
        **target.names(),
    )


@dataclass
class _Search:
    judge: Judge
    wanted: Method
    method: Method
    patience: Patience
    tally: Tally = field(default_factory=Tally)
    notes: list[str] = field(default_factory=list)

    def run(self, shards: Shards) -> None:
        while True:
            try:
                return self._run_method(shards)
            except ShortcutError as error:
                # Nothing that was settled with an unfit shortcut stands, but a counterexample is real.
                self.tally = Tally(counterexample=self.tally.counterexample)
                shards = self._without(error, shards)
            if self.tally.counterexample and not shards.question.count:
                return None

    def _run_method(self, shards: Shards) -> None:
        if self.method == "on-demand":
            reveal_on_demand(shards, self.tally, self.judge.extension if self.judge.claim == "core" else None)
        else:
            list_profiles(shards, self.tally, reduced=self.method == "symmetry")

    def _without(self, error: ShortcutError, shards: Shards) -> Shards:
        question = replace(shards.question, without=shards.question.without | {error.shortcut})
        note = f"{NAMES[error.shortcut]} does not apply to {self.judge.algorithm.name}: {error}."
        if self.wanted != "auto" and error.shortcut in NEEDS[self.wanted]:
            raise InputError(f"--method {self.wanted} is not sound here. {note} Leave --method out.")
        shards.progress(f"falling back: {note}")
        self.notes.append(note)
        deadline = shards.deadline
        if not shards.question.without:
            deadline = deadline.within(self.patience.seconds)
            if self.patience.hunted and not self.tally.counterexample and not question.scope.allow:
                space = Space(question.scope, strict=True)
                self.tally.counterexample = first_violation(question.target, space, self.patience.hunted, deadline)[0]
        method = next_method(self.judge, question.scope, self.wanted, question.without, self.patience.cases)
        self.method = method or self.method
        if method is None and (question.count or not self.tally.counterexample):
            raise UndecidedError("the scope is too large for the methods that apply")
        return replace(shards, question=question, deadline=deadline)
