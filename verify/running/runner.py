"""Where an algorithm runs, how long it may take, and which shortcuts it has proved unfit for."""

from dataclasses import replace
from typing import Self

from cobra import InputError, Instance
from verify.algorithms.registry import Algorithm
from verify.errors import Shortcut, ShortcutError
from verify.running.attempts import Attempts, Plan
from verify.running.exploring import attempt_all
from verify.running.sandbox import Sandbox
from verify.running.watch import Alarm, Watch

BASE_SECONDS, PAIRS_PER_SECOND = 10, 1000


class Runner:
    """A plug-in named by text gets a process of its own. Anything else runs here, where a debugger sees it."""

    def __init__(self, algorithm: Algorithm, timeout: float | None = None) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the run time-out is {timeout}. Give a number of seconds above 0.")
        self.algorithm, self.timeout = algorithm, timeout
        self.unfit: dict[Shortcut, ShortcutError] = {}
        self.unreached: str | None = None
        """That of any run since this was last cleared."""
        self._sandbox = Sandbox.open(algorithm.name) if algorithm.isolated else None

    def run(self, instance: Instance, plan: Plan) -> Attempts:
        attempts = self._falling_back(instance, plan)
        # A suspended process or a busy machine looks like a hang, but not twice.
        hung = any(attempt.broken == "no-hang" for attempt in attempts.distinct)
        attempts = self._falling_back(instance, plan) if hung else attempts
        self.unreached = self.unreached or attempts.unreached
        return attempts

    def watch(self, instance: Instance) -> Watch:
        """What guards a run in this process."""
        timed = Alarm.is_available() and self._seconds(instance) < 1e6 and not self.algorithm.uses_solver
        return Alarm(self._seconds(instance)) if timed else Watch()

    def _seconds(self, instance: Instance) -> float:
        return self.timeout or BASE_SECONDS + len(instance.papers) * len(instance.agents) / PAIRS_PER_SECOND

    def _falling_back(self, instance: Instance, plan: Plan) -> Attempts:
        while True:
            plan = replace(plan, without=plan.without.union(self.unfit)) if self.unfit else plan
            try:
                if self._sandbox:
                    return self._sandbox.attempt_all(instance, plan, self._seconds(instance))
                return attempt_all(self.algorithm, instance, plan, self.watch(instance))
            except ShortcutError as error:
                if error.shortcut in plan.without:
                    raise
                self.unfit[error.shortcut] = error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._sandbox:
            self._sandbox.release()
