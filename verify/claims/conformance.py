"""The claim that a run follows the rules of the proof at every step, and returns what those steps made, or better."""

import random
from collections.abc import Callable
from dataclasses import replace

from cobra import Choose, CobraError, InputError, Instance
from cobra.assumptions import require_papers_model
from cobra.derived import changed
from cobra.run import Run, Stage
from verify.algorithms.registry import BUILT_IN, DEFAULT_RUN, Algorithm
from verify.checks.validity import faults, in_papers_model, positions, read_assignment
from verify.claims.counterexample import Counterexample
from verify.errors import BrokenClaimError, UndecidedError
from verify.proof.following import Breach, Followed, Follower, Held, Padded
from verify.proof.rules import REPAIRED, Rules
from verify.runner.attempts import Attempt, Plan
from verify.runner.hooks import Script, observed
from verify.runner.running import Runner

CONFORMANCE = "conformance"
FOLLOWED = "_followed"  # kept on the run, so that a search that copies the run copies this too
MEANING = "This breaks a premise of the proof. It does not show that the result is blocked."
FIRST_BREACH = "The first broken rule of the proof:"
ABOUT_W = "Every step after PRA-TTC counts as a repair. W is U ∪ L, and s is the member of L who finished first."
NO_BREACH = "No step that this run completes breaks a rule of the proof, so look for the fault outside those steps."


def conforming(
    algorithm: Algorithm, rules: Rules = REPAIRED, ended: Callable[[Followed], None] | None = None
) -> Algorithm:
    """The same algorithm, stopping at the first step that is not legal."""
    if not algorithm.built_in or algorithm.uses_solver:
        raise InputError(f"conformance is about the steps of CoBRA, which {algorithm.name} does not show. Use cobra.")

    def function(instance: Instance, choose: Choose) -> object:
        if not in_papers_model(instance):
            require_papers_model(instance)
            raise UndecidedError("the rules are for the paper's model, and this instance is outside it")
        watcher, dice, is_merged = _Watcher(instance, rules, ended), random.getstate(), getattr(choose, "drive", None)
        returned = observed(algorithm, instance, choose, watcher.see)
        # A search that merges runs takes the steps elsewhere, and then repeats each outcome plainly.
        if not watcher.ends and not is_merged:
            raise UndecidedError(f"{algorithm.name} took no step that could be watched")
        watcher.see_result(returned)
        if not is_merged:  # users' runs are not watched, and may take other code
            random.setstate(dice)
            hook = Script([position for _, position in choose.record]) if isinstance(choose, Script) else choose
            if _outcome(algorithm.function(instance, hook), instance) != _outcome(returned, instance):
                raise BrokenClaimError(CONFORMANCE, f"Unwatched, the same choices give another assignment. {MEANING}")
        return returned

    return replace(algorithm, function=function)


def with_broken_rule(found: Counterexample) -> Counterexample:
    """The counterexample with the first rule of the proof that its run breaks, if the algorithm is a form of CoBRA."""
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
    # The proof is only about the core, so a run may well follow every rule and lack another property.
    if not remark.startswith(FIRST_BREACH) and found.claim not in ("core", "valid", "no-crash", "well-formed"):
        return found
    if "the repair rule" in remark or "the choose rule" in remark:
        remark += f" {ABOUT_W}"
    return replace(found, details=(*found.details, remark))


def _outcome(returned: object, instance: Instance) -> object:
    try:
        return Attempt((), read_assignment(returned, instance)).outcome()
    except InputError:
        return None


class _Watcher:
    """It goes by ids, and takes scores and limits from the instance as it was given."""

    def __init__(self, instance: Instance, rules: Rules, ended: Callable[[Followed], None] | None) -> None:
        self.instance, self.rules, self.ended = changed(instance), rules, ended
        self.ends: dict[object, Followed] = {}
        """By what they made."""
        self.theirs: Instance | None = None

    def see(self, stage: Stage, run: Run, ends_stage: bool, ends_run: bool) -> None:
        try:
            if run.instance is not self.theirs:
                self._meet(run)
            before: Followed = vars(run).get(FOLLOWED, self.start)
            held = tuple(tuple(sorted({self.agents[agent] for agent in reviewers})) for reviewers in run.reviewers)
        except Breach as breach:
            raise UndecidedError(f"the rules are for a run in which {breach.rule}, and this is none") from breach
        except (AttributeError, LookupError, TypeError) as error:
            raise UndecidedError(f"conformance cannot read this Run as a padded assignment ({error!r})") from error
        try:
            vars(run)[FOLLOWED] = followed = self.follower.step(before, held)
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
        """Just what the steps made is proven legal, and one that is invalid is reported as that."""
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

    def _meet(self, run: Run) -> None:
        view, theirs = self.instance.view, run.instance
        self.agents = [view.agent_at[agent] for agent in theirs.agents]
        real = [None if paper is None else view.paper_at[theirs.papers[paper].id] for paper in run.real]
        authors = [self.agents[run.author(paper)] for paper in range(len(real))]
        owners = sorted((paper, (author,)) for paper, author in zip(real, authors, strict=True) if paper is not None)
        if owners != list(enumerate(view.authors)):
            raise LookupError("its papers are not the instance's")
        self.padded = Padded(self.instance, authors, real, min(run.k_a, view.limits[0]))
        self.follower = Follower(self.rules, self.padded)
        self.start, self.theirs = self.follower.start(), theirs

    def _described(self, breach: Breach, before: Followed, held: Held) -> str:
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
            where = f"Step {before.steps + 1} ({', '.join(moves[:12])}{', ...' * (len(moves) > 12)})"
        case = " and ".join(f"{sort.lower()} {self._name(sort, value)}" for sort, value in breach.case)
        return f"{where} breaks the {breach.kind} rule '{breach.rule}'{f', for {case}' * bool(case)}. {MEANING}"

    def _name(self, sort: str, value: int) -> str:
        if sort == "Agent":
            return self.instance.agents[value]
        real = self.padded.real[value]
        return (
            f"{self._name('Agent', self.padded.authors[value])}'s dummy"
            if real is None
            else self.instance.papers[real].id
        )
