"""What the on-demand method gives an algorithm in place of rankings. Each notices any use that it cannot answer."""

import traceback
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from cobra import Choose, Instance
from cobra.run import Procedure, Run
from cobra.view import View
from verify.algorithms.registry import Algorithm
from verify.claims.scopes import Scope
from verify.errors import ShortcutError
from verify.runner.attempts import Stop
from verify.runner.merging import SingleMethodProxy
from verify.search.states import mask

Answer = tuple[int, int, int]
"""A paper, its best free reviewer, and who was free."""


def unfit(reason: str) -> ShortcutError:
    return ShortcutError("on-demand", reason)


class Unranked(Instance):
    """An instance that has its ids and counts, and no other field to read."""

    misuse: ShortcutError | None = None  # kept, as the algorithm might catch it

    @classmethod
    def of(cls, scope: Scope) -> "Unranked":
        agents, papers = scope.names
        instance = object.__new__(cls)
        vars(instance).update(zip(_KNOWN, (agents, papers, scope.reviews, scope.max_load, {}), strict=True))
        vars(instance)["view"] = _UnrankedView(instance)
        return instance

    def __getattr__(self, name: str) -> NoReturn:
        frames = (frame for frame in reversed(traceback.extract_stack()) if Path(frame.filename).parent.name == "cobra")
        reader = next((frame for frame in frames if Path(frame.filename).stem not in ("model", "view")), None)
        place = f" (in {Path(reader.filename).name}, line {reader.lineno})" if reader else ""
        error = vars(self)["misuse"] = unfit(f"it reads scores other than through Preferences.best{place}")
        raise error


_KNOWN = ("agents", "papers", "reviews_per_paper", "max_load", "loads")
for _field in fields(Instance):
    if _field.name not in _KNOWN:  # a default on the class would answer in silence
        setattr(Unranked, _field.name, property(lambda self: self.__getattr__("scores")))


class _UnrankedView(View):
    """The view of any instance of the scope, less all that it keeps but ids and counts."""

    def __init__(self, instance: Unranked) -> None:
        shape = len(instance.papers), len(instance.agents)
        plain = Instance(
            instance.agents, instance.papers, np.zeros(shape), instance.reviews_per_paper, instance.max_load
        )
        known = ("_agents", "_papers", "agent_at", "paper_at", "limits", "authors", "barred", "papers_of")
        vars(self).update({name: getattr(plain.view, name) for name in known})
        self._instance = instance

    def __getattr__(self, name: str) -> NoReturn:
        self._instance.__getattr__(name)


class Oracle(SingleMethodProxy):
    """Gives every answer in turn to "who is this paper's best free reviewer?", and notes which it gave."""

    def __init__(self) -> None:
        super().__init__("best", self._best, unfit)
        self.answers: list[Answer] = []
        self.is_open = True

    def _best(self, run: Run, paper: int, choose: Choose) -> int | None:
        if not self.is_open:
            self.misuse = unfit("it asks about a ranking after PRA-TTC")
            raise self.misuse
        free = free_for(run, paper)
        if len(free) < 2:
            return free[0] if free else None
        answer = choose("answer", free)
        self.answers.append((paper, answer, mask(free)))
        return answer


def free_for(run: Run, paper: int) -> list[int]:
    return [agent for agent in range(len(run.instance.agents)) if run.is_free(agent, paper)]


class Driver:
    """The hook that the public function gets. All its choices must lie in one staged run on its own instance."""

    def __init__(self, instance: Instance, finish: Callable[[Procedure, Run], Run]) -> None:
        self.instance, self.finish = instance, finish
        self.calls = 0
        self.misuse: ShortcutError | None = None

    def __call__(self, label: str, options: Sequence[Any], /) -> NoReturn:
        self._refuse(f"it makes the choice {label!r} outside the stages of its Procedure")

    def drive(self, procedure: Procedure, run: Run) -> Run:
        self.calls += 1
        if self.calls > 1 or run.instance is not self.instance:
            self._refuse("it runs a second Procedure, or runs one on another instance")
        return self.finish(procedure, run)

    def _refuse(self, reason: str) -> NoReturn:
        self.misuse = unfit(reason)
        raise self.misuse


def opening(algorithm: Algorithm, instance: Instance) -> tuple[Procedure, Run]:
    """The procedure that the public function takes for this instance, and the run that it starts."""
    begun = []

    def stop(procedure: Procedure, run: Run) -> NoReturn:
        begun.append((procedure, run))
        raise Stop

    driver = Driver(instance, stop)
    with suppress(Stop):
        algorithm.function(instance, driver)
    if driver.misuse or not begun:
        raise driver.misuse or unfit("it runs no Procedure in this scope")
    return begun[0]
