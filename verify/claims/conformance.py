"""The claim `conformance`: each step of a run of CoBRA obeys the rules that the proof of CoBRA assumes.

A step is one change to the partial assignment, and the rules, in `verify.proof.rules`, say which changes are legal. The
run must also return the assignment that its steps made, or one that the rules accept as no worse.
"""

import random
from collections.abc import Callable
from dataclasses import replace

from cobra import Choose, CobraError, InputError, Instance
from cobra.assumptions import require_papers_model
from cobra.derived import changed
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN, Algorithm
from verify.checks.validity import faults, in_papers_model, positions, read_assignment
from verify.claims.claim import StepsClaim
from verify.claims.counterexample import Counterexample
from verify.errors import BrokenClaimError, UndecidedError
from verify.proof.following import Breach, Followed, Follower, Held, Padded
from verify.proof.rules import REPAIRED, Rules
from verify.runner.attempts import Attempt, Plan
from verify.runner.hooks import Script, observed
from verify.runner.running import Runner

CONFORMANCE = "conformance"
_FOLLOWED = "_followed"
"""The name of the attribute, added to CoBRA's `Run` object, that records the steps checked so far.

It is kept on the `Run` so that a search that copies a half-finished run copies this record too.
"""
MEANING = "This breaks a premise of the proof. It does not show that the result is blocked."
FIRST_BREACH = "The first broken rule of the proof:"
ABOUT_W = "Every step after PRA-TTC counts as a repair. W is U ∪ L, and s is a member of L who finished first."
NO_BREACH = "No step that this run completes breaks a rule of the proof, so look for the fault outside those steps."


def conforming(
    algorithm: Algorithm, rules: Rules = REPAIRED, ended: Callable[[Followed], None] | None = None
) -> Algorithm:
    """Return a copy of the algorithm that raises `BrokenClaimError` at any step that CoBRA's proof does not allow.

    `rules` say which changes to the partial assignment are allowed. `ended` is called with the record of each run that
    finishes without breaking a rule.
    """
    if not algorithm.built_in or algorithm.uses_solver:
        raise InputError(
            f"{algorithm.name} does not show CoBRA's steps, which conformance checks. Use --algorithm cobra."
        )

    def function(instance: Instance, choose: Choose) -> object:
        if not in_papers_model(instance):
            require_papers_model(instance)
            raise UndecidedError("the proof's rules need CoBRA's assumptions, which this instance does not meet")
        watcher, random_state, is_merged = (
            _Watcher(instance, rules, ended),
            random.getstate(),
            getattr(choose, "drive", None),
        )
        returned = observed(algorithm, instance, choose, watcher.see)
        # An exhaustive search may call CoBRA's phases itself (`is_merged`), and then the watcher sees no step. That is
        # no gap: the search later repeats each distinct result in an ordinary run, whose steps are checked.
        if not watcher.ends and not is_merged:
            raise UndecidedError(f"{algorithm.name} does not go through CoBRA's stages, so it has no steps to check")
        watcher.see_result(returned)
        # Watching each step could change what the algorithm does. Users run it unwatched, so confirm that an
        # unwatched run gives the same assignment.
        if not is_merged:
            random.setstate(random_state)
            hook = Script([position for _, position in choose.record]) if isinstance(choose, Script) else choose
            if _outcome(algorithm.function(instance, hook), instance) != _outcome(returned, instance):
                raise BrokenClaimError(
                    CONFORMANCE,
                    f"The same choices give another assignment when the algorithm's steps are not observed. {MEANING}",
                )
        return returned

    return replace(algorithm, function=function)


def with_broken_rule(found: Counterexample) -> Counterexample:
    """If a counterexample is to CoBRA, add to its details the first step that CoBRA's proof does not allow."""
    algorithm = BUILT_IN.get((found.algorithm or "").removesuffix(DEFAULT_RUN))
    if algorithm is None or algorithm.uses_solver or found.claim in (CONFORMANCE, "no-hang"):
        return found
    try:
        with Runner(conforming(algorithm)) as runner:
            attempts = runner.run(found.instance, Plan.replaying(found.choices, found.seed)).distinct
    except CobraError as error:
        remark = f"No broken rule of the proof can be named, because {error}."
    else:
        breaches = [attempt.detail for attempt in attempts if attempt.broken == CONFORMANCE]
        remark = f"{FIRST_BREACH} {breaches[0].removesuffix(MEANING).strip()}" if breaches else NO_BREACH
    # CoBRA's proof is only about the core. For another claim, such as Pareto optimality, it is no news that the run
    # broke none of the proof's rules, so add no remark.
    if not remark.startswith(FIRST_BREACH) and found.claim not in ("core", "valid", "no-crash", "well-formed"):
        return found
    if "the repair rule" in remark or "the choose rule" in remark:
        remark += f" {ABOUT_W}"
    return replace(found, details=(*found.details, remark))


def _outcome(returned: object, instance: Instance) -> object:
    """Put an algorithm's result in a form that can be compared. Return None if the result is not an assignment."""
    try:
        return Attempt((), read_assignment(returned, instance)).outcome()
    except InputError:
        return None


class _Watcher:
    """Checks that each change that CoBRA makes to its partial assignment is one that the proof of CoBRA allows.

    The watcher matches agents and papers by id, and reads scores and limits from its own copy of the instance, so that
    the algorithm cannot mislead it.
    """

    def __init__(self, instance: Instance, rules: Rules, ended: Callable[[Followed], None] | None) -> None:
        self.instance, self.rules, self.ended = changed(instance), rules, ended
        self.ends: dict[object, Followed] = {}
        """For each assignment at which a run of CoBRA ended, what the rule checker recorded during that run."""
        self.run_instance: Instance | None = None

    def see(self, stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        """Check the change that CoBRA just made to its assignment, and raise `BrokenClaimError` if it is illegal."""
        try:
            if run.instance is not self.run_instance:
                self._start_following(run)
            before: Followed = vars(run).get(_FOLLOWED, self.start)
            held = tuple(tuple(sorted({self.agents[agent] for agent in reviewers})) for reviewers in run.reviewers)
        except Breach as breach:
            raise UndecidedError(f"the rules of the proof apply only to a run in which {breach.rule}") from breach
        except (AttributeError, LookupError, TypeError) as error:
            raise UndecidedError(
                f"conformance cannot read this Run as a padded assignment ({error!r}). It needs a `cobra.run.Run` that "
                "lists the reviewers of every paper, including the dummy papers that CoBRA adds"
            ) from error
        try:
            vars(run)[_FOLLOWED] = followed = self.follower.step(before, held)
            if ends_run:
                self.follower.end(followed)
        except Breach as breach:
            raise BrokenClaimError(CONFORMANCE, self._described(breach, before, held)) from None
        if ends_run:
            reviewers = {real: agents for real, agents in zip(self.padded.real, held, strict=True) if real is not None}
            self.ends[_outcome(self.instance.view.named(reviewers), self.instance)] = followed
            if self.ended:
                self.ended(followed)

    def see_result(self, returned: object) -> None:
        """Raise `BrokenClaimError` unless the algorithm returned the assignment that its checked steps built.

        Another assignment passes if the rules of CoBRA's proof accept it as no worse than that one.
        An invalid assignment passes here, because `Judge` reports it as invalid.
        """
        outcome = _outcome(returned, self.instance)
        if not self.ends or outcome in self.ends or outcome is None:
            return
        if faults(self.instance, assignment := read_assignment(returned, self.instance)):
            return
        reviewers = positions(self.instance, assignment)
        held = tuple(() if paper is None else tuple(sorted(reviewers[paper])) for paper in self.padded.real)
        for end in self.ends.values():
            try:
                return self.follower.result(end, held)
            except Breach as breach:
                complaint = self._described(breach, end, held)
        raise BrokenClaimError(CONFORMANCE, complaint)

    def _start_following(self, run: Run) -> None:
        """Match the run's agents and papers to those of the instance, and create the checker for this run's steps."""
        view, run_instance = self.instance.view, run.instance
        self.agents = [view.agent_at[agent] for agent in run_instance.agents]
        real = [None if paper is None else view.paper_at[run_instance.papers[paper].id] for paper in run.real]
        authors = [self.agents[run.author(paper)] for paper in range(len(real))]
        owners = sorted((paper, (author,)) for paper, author in zip(real, authors, strict=True) if paper is not None)
        if owners != list(enumerate(view.authors)):
            raise LookupError("the papers in the run are not the instance's papers")
        self.padded = Padded(self.instance, authors, real, min(run.k_a, view.limits[0]))
        self.follower = Follower(self.rules, self.padded)
        self.start, self.run_instance = self.follower.start(), run_instance

    def _described(self, breach: Breach, before: Followed, held: Held) -> str:
        """Say in words which step of the run broke which rule of CoBRA's proof, and for which agents and papers."""
        if breach.kind == "end":
            where = "The end of the run"
        elif breach.kind == "result":
            where = "It returns another assignment than its steps made, which"
        else:
            gains, losses = before.now.changes(held)
            moves = [
                f"{self._name('Paper', p)} {verb} {self._name('Agent', a)}"
                for verb, pairs in (("gains", gains), ("loses", losses))
                for p, a in pairs
            ]
            shown = moves if len(moves) <= 12 else [*moves[:12], "..."]
            where = f"Step {before.steps + 1} ({', '.join(shown)})"
        case = " and ".join(f"{sort.lower()} {self._name(sort, value)}" for sort, value in breach.case)
        return f"{where} breaks the {breach.kind} rule '{breach.rule}'{f', for {case}' if case else ''}. {MEANING}"

    def _name(self, sort: str, value: int) -> str:
        """Return the id of the agent or paper with this number. `sort` is "Agent" or "Paper"."""
        if sort == "Agent":
            return self.instance.agents[value]
        if (real := self.padded.real[value]) is None:
            return f"{self.instance.agents[self.padded.authors[value]]}'s dummy"
        return self.instance.papers[real].id


CONFORMS = StepsClaim(
    CONFORMANCE, conforming, about_the_core=True, statement="{algorithm} follows the rules of the proof"
)
