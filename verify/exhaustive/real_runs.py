"""The on-demand method never sees a ranking or a whole run, so some of those are checked beside it."""

from collections.abc import Sequence
from random import Random
from typing import Any

from cobra import Choose, Instance
from cobra.run import Procedure, Run
from verify.claims.judge import Judge
from verify.exhaustive.expansion import random_profile, require_best
from verify.exhaustive.shards import Question
from verify.exhaustive.stand_ins import unfit
from verify.running.attempts import Plan, Trial
from verify.running.dice import DREW
from verify.running.scripts import Script, varied_choices
from verify.runtime.deadline import Deadline


class _Checked(Script):
    """Takes the steps as a search does, and checks each answer that the real preferences give."""

    def drive(self, procedure: Procedure, run: Run) -> Run:
        best = run.preferences.best

        def checked(run: Run, paper: int, choose: Choose) -> int | None:
            require_best(run, paper, answer := best(run, paper, choose))
            return answer

        vars(run.preferences)["best"] = checked
        return procedure.finish(run, self)


def check_real_runs(question: Question, seeds: Sequence[int], deadline: Deadline) -> dict[str, Any] | None:
    """A counterexample, if one of these runs is one. Raises `ShortcutError` if one goes unlike the search's."""
    found = None
    with question.target.open() as judge:
        for seed in seeds:
            deadline.check()
            instance = random_profile(question.scope, Random(seed))
            found = judge.examine(instance, Plan.sampling([seed])).counterexample or found
            if found and found.claim == "no-hang":
                break
            _compare(judge, instance, seed)
    return found.to_dict() if found else None


def _compare(judge: Judge, instance: Instance, seed: int) -> None:
    trial = Trial(judge.algorithm, instance, judge.runner.watch(instance))
    if trial.run(Script(), bare=True).outcome() != trial.run(Script()).outcome():
        raise unfit("without a hook it does not make first choices")
    stepped, plain = (trial.run(hook(then=varied_choices(seed))) for hook in (_Checked, Script))
    if trial.dice.drew and trial.run(Script(then=varied_choices(seed))).seed is not None:
        raise unfit(DREW)
    if stepped.outcome() != plain.outcome():
        raise unfit("a run that a search steps through goes otherwise than a plain one")
