"""Where an algorithm runs, and how long it may take."""

import os
from typing import Self

from cobra import InputError, Instance
from verify.algorithms.registry import Algorithm
from verify.running.attempts import Attempts, Plan, attempt_all
from verify.running.sandbox import Sandbox
from verify.running.watch import Alarm, Watch

BASE_SECONDS, PAIRS_PER_SECOND = 10, 1000


class Runner:
    """A plug-in named by text gets a process of its own. Anything else runs here, where a debugger sees it."""

    def __init__(self, algorithm: Algorithm, timeout: float | None = None) -> None:
        if timeout is not None and not timeout > 0:
            raise InputError(f"the run time-out is {timeout}. Give a number of seconds above 0.")
        self.algorithm, self.timeout = algorithm, timeout
        self._sandbox = Sandbox(algorithm) if algorithm.isolated and hasattr(os, "fork") else None

    def run(self, instance: Instance, plan: Plan) -> Attempts:
        attempts = self._run(instance, plan)
        # A suspended process or a busy machine looks like a hang, but not twice.
        return self._run(instance, plan) if any(a.broken == "no-hang" for a in attempts.distinct) else attempts

    def _run(self, instance: Instance, plan: Plan) -> Attempts:
        seconds = self.timeout or BASE_SECONDS + instance.matrix.size / PAIRS_PER_SECOND
        if self._sandbox:
            return self._sandbox.attempt_all(instance, plan, seconds)
        timed = Alarm.is_available() and seconds < 1e6 and not self.algorithm.uses_solver
        return attempt_all(self.algorithm, instance, plan, Alarm(seconds) if timed else Watch())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        if self._sandbox:
            self._sandbox.close()
