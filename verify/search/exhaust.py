"""The exhaustive search, which proves or refutes a claim for given sizes of conference, under every tie-break.

A profile is one ranking of the reviewers for each paper. There are three methods. `naive` runs every profile.
`symmetry` runs only one of any profiles that differ by renaming agents and papers. `on-demand` explores the states of
PRA-TTC, CoBRA's trading stage, without fixing any rankings. The search starts with the quickest method that may be
sound, and falls back to a plainer one if an assumption of that method turns out to be false.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from decimal import MAX_EMAX, Context, Decimal
from math import factorial
from pathlib import Path
from typing import Literal

from cobra import InputError
from verify.claims.claim import InstanceClaim, RunsClaim
from verify.claims.counterexample import Counterexample
from verify.claims.hidden_state import Diagnosis, needs_hidden_state
from verify.claims.judge import Judge
from verify.claims.scopes import Scope, Sizes
from verify.claims.targets import Target, fingerprint
from verify.errors import Shortcut, ShortcutError, UndecidedError
from verify.search.generators import Space
from verify.search.hash_seeds import Comparison, compare_hash_seeds
from verify.search.hunt import first_violation
from verify.search.listing import list_profiles
from verify.search.on_demand import reveal_on_demand
from verify.search.profiles import MAX_TABLE, can_reduce, estimated_states, least_kinds
from verify.search.results import Exhaustion
from verify.search.shards import Question, Shards, Tally, dask_workers
from verify.support.checkpoints import Checkpoint
from verify.support.deadline import Deadline, Progress, silent
from verify.support.processes import local_workers

Method = Literal["auto", "on-demand", "symmetry", "naive"]
MAX_CASES = 100_000_000
"""The most instances, or states of CoBRA, that an exhaustive search may have to examine.

So many take days on one core.
"""
MAX_AGENTS, MAX_PAPERS = 8, 64
NEEDS: dict[Method, set[Shortcut]] = {
    "on-demand": {"on-demand", "symmetry", "merging"},
    "symmetry": {"symmetry"},
    "naive": set(),
}
"""The optimisations that each method of exhaustive search relies on, with the quickest method first."""

HUNTED = 3000
"""How many random instances to try for a quick counterexample, when a fast exhaustive method proves unsound.

The slower method that the search falls back to may take hours.
"""
SHORTCUT_NAMES: dict[Shortcut, str] = {
    "on-demand": "The on-demand method",
    "symmetry": "Symmetry",
    "forgetting": "Merging runs that differ only in known favourites",
    "merging": "Merging runs",
}
"""How each optimisation of the search is named to the user, as in "Symmetry does not apply to my_algorithm"."""


@dataclass(frozen=True)
class Patience:
    """How much work an exhaustive search may do by a slower method, after an optimisation has proved unsound."""

    cases: int = MAX_CASES
    """The search falls back to a slower method only if that method has at most this many instances to examine."""
    seconds: float = float("inf")
    """The time limit for the search after it falls back to a slower method."""
    hunted: int = HUNTED
    """How many random instances to try for a quick counterexample, before falling back to a slower method."""


def exhaust(
    target: Target,
    scope: Scope | Sequence[Scope],
    *,
    count: bool = False,
    method: Method = "auto",
    jobs: int = 1,
    scheduler: str | None = None,
    checkpoint: Path | None = None,
    time_limit: float | None = None,
    patience: Patience | None = None,
    progress: Progress = silent,
    diagnosing: bool = True,
) -> Exhaustion:
    """Prove or refute a claim for all rankings at the sizes in `scope`, and for all of the algorithm's choices.

    A caller that will shrink the counterexample should turn `diagnosing` off, and run `Diagnosis` after shrinking.
    """
    deadline, scopes = Deadline(time_limit), [scope] if isinstance(scope, Scope) else scope
    with target.open() as judge:
        searches = [
            _ViolationSearch(judge, s, method, _first_method(judge, s, method), patience or Patience()) for s in scopes
        ]
    diagnosis, comparison = Diagnosis(target), Comparison()
    outlasts = bool(checkpoint or scheduler)
    code = fingerprint(target, unedited=outlasts)
    header = target.names() | {"scope": _described(scopes), "code": code, "method": searches[0].method}
    journal = Checkpoint(checkpoint, header | {"count": count, "run time-out": target.run_timeout})
    reason, interrupted, begun = None, False, searches[:1]
    try:
        with dask_workers(scheduler, deadline) if scheduler else local_workers(jobs, deadline) as workers:
            for at, search in enumerate(searches):
                begun = searches[: at + 1]
                question = Question(target, search.scope, count, code, outlasts)
                search.run(Shards(question, workers, journal, deadline, progress))
                if search.tally.counterexample and not count:
                    break
        if all(search.is_whole for search in searches) and (count or not any(s.tally.counterexample for s in searches)):
            comparison = compare_hash_seeds(target, scopes, deadline)
    except (UndecidedError, KeyboardInterrupt) as stop:
        interrupted = isinstance(stop, KeyboardInterrupt)
        cause = "interrupted" if interrupted else stop if deadline.left() else deadline.expired()
        reason = f"{cause}; {begun[-1].tally.position}" + (f" in {begun[-1].scope}" if len(scopes) > 1 else "")
    done = _result(target, begun, scopes, reason or comparison.difference, count=count)
    found = done.counterexample
    if found is None and comparison.counterexample:
        found = replace(comparison.counterexample, found_by=f"exhaust {done.scope}")
        done = replace(done, verdict="refuted", reason=None, notes=(*done.notes, f"{comparison.difference}."))
    if comparison.difference:
        # The algorithm's results differ between processes, so nothing that this process proved can be reported.
        done = replace(done, scopes=(), profiles=0)
    if found and diagnosing and not interrupted:
        found = diagnosis.of(found)
    hidden = bool(comparison.difference or (found and needs_hidden_state(found)))
    assumed = [one for search in begun for one in _assumptions(search.judge, search.method, has_hidden_state=hidden)]
    if comparison.assumption:
        assumed.append(comparison.assumption)
    done = replace(done, counterexample=found and target.excused(found), assumptions=tuple(dict.fromkeys(assumed)))
    return replace(done, interrupted=interrupted, notes=(*done.notes, *journal.notes))


def exhaust_briefly(target: Target, scopes: Sequence[Scope], seconds: float, jobs: int) -> Exhaustion:
    """Run `exhaust` within a time limit, and answer "undecided" for sizes that `exhaust` would refuse."""
    try:
        return exhaust(target, scopes, jobs=jobs, time_limit=seconds)
    except InputError as error:
        return _result(target, [], scopes, str(error).partition(". ")[0], count=False)


def _described(scopes: Sequence[Scope]) -> str:
    """Write some sizes of conference as the command-line options that span them."""
    allowed = f" --allow {','.join(sorted(scopes[0].allow))}" if scopes[0].allow else ""
    return f"{Sizes.spanning(scopes)}{allowed}"


def _result(
    target: Target, searches: Sequence["_ViolationSearch"], scopes: Sequence[Scope], reason: str | None, *, count: bool
) -> Exhaustion:
    """Combine the searches at the separate sizes of conference into one result.

    `reason` says why they stopped early, if they did.
    """
    tallies = [search.tally for search in searches]
    found = next(filter(None, (search.found() for search in searches)), None)
    if reason is None and not found and not any(tally.examined for tally in tallies):
        raise InputError(f"no instance of the scope {_described(scopes)} has a valid assignment. Raise --max-load.")
    covered = [search.scope for search in searches if search.is_whole]
    whole, declined = reason is None and len(covered) == len(scopes), sum(tally.declined for tally in tallies)
    if reason is None and not whole and (count or not found):
        unsettled = next(filter(None, (tally.unsettled for tally in tallies)), None)
        reason = unsettled or ("there are too many profiles to count" if found else tallies[-1].position)
    if whole and not found and not any(tally.judged for tally in tallies):
        whole, reason = False, "every profile was declined, which proves nothing"
    return Exhaustion(
        verdict="refuted" if found else "holds" if whole else "undecided",
        scope=_described(scopes),
        scopes=tuple(map(str, covered)),
        profiles=sum(tally.profiles for tally in tallies),
        declined=declined,
        partly_declined=sum(tally.partly_declined for tally in tallies),
        violating_profiles=sum(tally.violating or 0 for tally in tallies) if whole and (count or not found) else None,
        scope_profiles=sum(scope.profiles for scope in scopes),
        counterexample=found,
        method=", ".join(dict.fromkeys(search.method for search in searches)),
        examined=sum(tally.examined for tally in tallies),
        assumptions=(),
        reason=reason,
        notes=tuple(dict.fromkeys(note for search in searches for note in search.notes)),
        **target.names(),
    )


@dataclass
class _ViolationSearch:
    """A search for a counterexample among all rankings for one size of conference, such as four one-paper authors.

    It records what has been covered, and which method is in use, since a quick method may give way to a slower one.
    """

    judge: Judge
    scope: Scope
    wanted: Method
    method: Method
    patience: Patience
    tally: Tally = field(default_factory=Tally)
    notes: list[str] = field(default_factory=list)

    @property
    def is_whole(self) -> bool:
        """Whether every instance of this size has been decided, or was declined by the algorithm or the claim."""
        return self.tally.profiles + self.tally.declined == self.scope.profiles

    def found(self) -> Counterexample | None:
        """Return the counterexample found at this size, if there is one, marked with the command that finds it."""
        found = self.tally.counterexample
        return found and replace(found, found_by=f"exhaust {self.scope}")

    def run(self, shards: Shards) -> None:
        """Search every instance of this size. If an optimisation proves unsound, restart with a slower method."""
        while True:
            try:
                return self._run_method(shards)
            except ShortcutError as error:
                # Discard whatever was proved with the unsound optimisation. A counterexample is real, so keep that.
                self.tally = Tally(counterexample=self.tally.counterexample)
                shards = self._fall_back(error, shards)
            if self.tally.counterexample and not shards.question.count:
                return None

    def _run_method(self, shards: Shards) -> None:
        if self.method == "on-demand":
            reveal_on_demand(shards, self.tally, self.judge.extension if self.judge.claim.forbids_blocking else None)
        else:
            list_profiles(shards, self.tally, reduced=self.method == "symmetry")

    def _fall_back(self, error: ShortcutError, shards: Shards) -> Shards:
        """Record why an optimisation is unsound, try some random instances, and switch to the next method of search.

        Return a copy of `shards`, which hands out the work, that does without that optimisation.
        """
        question = replace(shards.question, without=shards.question.without | {error.shortcut})
        note = f"{SHORTCUT_NAMES[error.shortcut]} does not apply to {self.judge.algorithm.name}: {error}."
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
        method = _next_method(self.judge, question.scope, self.wanted, question.without, self.patience.cases)
        self.method = method or self.method
        if method is None and (question.count or not self.tally.counterexample):
            raise UndecidedError("the scope is too large for the methods that apply to this algorithm and claim")
        return replace(shards, question=question, deadline=deadline)


def _first_method(judge: Judge, scope: Scope, wanted: Method) -> Method:
    """Return the search method to start with. Raise `InputError` if `wanted` is unsound or the sizes are too large."""
    if wanted != "auto" and not _may_be_sound(judge, scope, wanted):
        about = f"under {judge.extension.name}" if judge.claim.forbids_blocking else f"and {judge.claim.name}"
        raise InputError(f"--method {wanted} is not sound for {judge.algorithm.name} {about}. Leave --method out.")
    if method := _next_method(judge, scope, wanted, ()):
        return method
    size = Context(Emax=MAX_EMAX).power(factorial(scope.agents - 1), len(scope.authors))
    if scope.allow and scope.agents <= MAX_AGENTS:
        size = Decimal(scope.profiles)
    marks = {"algorithm": judge.algorithm.symmetric, "claim": judge.claim.symmetric or judge.claim.built_in}
    hint = "".join(
        f" If the {k} treats all names alike, mark it @verify.symmetric." for k, has in marks.items() if not has
    )
    raise InputError(
        f"this scope is hopeless: it has {size:.3g} profiles, and exhaust takes at most {MAX_AGENTS} agents and "
        f"{MAX_CASES:.0e} cases after reduction. Use a smaller scope, or hunt.{hint}"
    )


def _next_method(
    judge: Judge, scope: Scope, wanted: Method, unfit: Collection[Shortcut], max_cases: int = MAX_CASES
) -> Method | None:
    """Return the quickest search method that can finish at this size without the optimisations in `unfit`, or None."""
    for method, needs in NEEDS.items():
        allowed = wanted in ("auto", method) and needs.isdisjoint(unfit) and _may_be_sound(judge, scope, method)
        if allowed and _can_finish(scope, method, max_cases):
            return method
    return None


def _may_be_sound(judge: Judge, scope: Scope, method: Method) -> bool:
    """Whether a search method is sound for the claim, the algorithm and the rule for when an author gains.

    This is only what can be told beforehand. The method checks more as it runs.
    """
    algorithm, extension, claim = judge.algorithm, judge.extension, judge.claim
    if method == "naive" or scope.allow:
        return method == "naive"
    if method == "symmetry":
        return claim.symmetric and (isinstance(claim, InstanceClaim) or (algorithm.symmetric and extension.symmetric))
    by_paper = not extension.user_rule and (max(scope.papers_each) == 1 or not extension.counts_papers_left_behind)
    return algorithm.on_demand and claim.on_demand and (by_paper or not claim.forbids_blocking)


def _can_finish(scope: Scope, method: Method, max_cases: int) -> bool:
    """Whether this size of conference is small enough for a search method to cover every instance."""
    if scope.agents > MAX_AGENTS or len(scope.authors) > MAX_PAPERS:
        return False
    if method == "on-demand":
        return estimated_states(scope) <= MAX_CASES
    if method == "symmetry":
        return least_kinds(scope) <= max_cases and can_reduce(scope)
    return scope.profiles <= max_cases and factorial(scope.agents - 1) ** max(scope.papers_each) <= MAX_TABLE


def _assumptions(judge: Judge, method: Method, *, has_hidden_state: bool = False) -> list[str]:
    """List the assumptions on which a verdict by this search method rests, as sentences for the report.

    `has_hidden_state` says that results were seen to depend on more than the input, such as on earlier calls. The
    assumptions that deny this are then left out.
    """
    algorithm, extension = judge.algorithm, judge.extension
    assumed = ["Rankings are strict.", "Scores are Borda counts."]
    if isinstance(judge.claim, InstanceClaim):
        return assumed
    assumed.append("Agents are a, b, c and so on, and papers are listed by author.")
    if method != "naive":
        why = "spot-checked" if algorithm.built_in else "declared with @verify.symmetric, and spot-checked"
        assumed.append(f"Renaming agents or papers only renames the outcomes of {algorithm.name} ({why}).")
    if method == "on-demand":
        assumed.append(
            "Asked for a paper's best free reviewer, cobra.preferences returns that reviewer (spot-checked)."
        )
        assumed.append(
            f"{algorithm.name} acts alike under the search's choice hook, any other, or none (spot-checked)."
        )
    if not algorithm.takes_choices and not has_hidden_state:
        assumed.append(f"{algorithm.name} takes no choice hook, so it has one outcome on each profile.")
    if not algorithm.built_in and not has_hidden_state:
        assumed.append(f"{algorithm.name} depends only on its arguments (each run was repeated once).")
    if extension.user_rule and method != "naive":
        assumed.append(f"{extension.name} treats all names alike (declared).")
    if isinstance(judge.claim, RunsClaim) and algorithm.takes_choices:
        assumed.append("The choices of the claim's other runs go in the algorithm's favour, so not all were tried.")
    if not judge.claim.built_in and method != "naive":
        assumed.append(f"{judge.claim.name} treats all names alike (declared, and spot-checked).")
    for name, is_the_users in ((judge.claim.name, not judge.claim.built_in), (extension.name, extension.user_rule)):
        if is_the_users and not has_hidden_state:
            assumed.append(f"{name} does not depend on Python's hash seed, or on earlier calls (not tested).")
    if extension.mark:
        assumed.append(f"A gain under {extension.name} is one under possible (declared, and probed).")
    return assumed
