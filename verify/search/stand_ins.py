"""Stand-ins for the instance, the preferences and the `choose` function, which let a search run CoBRA without rankings.

Each of these stand-ins notices any use that it cannot answer without rankings, and raises `ShortcutError`.
"""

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
"""An answer to "who is this paper's best available reviewer?": the paper, that reviewer, and a mask of all available.
"""

_KNOWN = ("agents", "papers", "reviews_per_paper", "max_load", "loads")
"""The fields of an instance that say nothing about preferences."""


def unfit(reason: str) -> ShortcutError:
    """Return the error that says why the algorithm cannot be searched on demand, that is, without fixing rankings."""
    return ShortcutError("on-demand", reason)


class Unranked(Instance):
    """An instance that has only ids and counts. Any attempt to read its scores raises `ShortcutError`."""

    misuse: ShortcutError | None = None
    """The error raised by an attempt to read scores. It is kept here in case the algorithm catches it."""

    @classmethod
    def of(cls, scope: Scope) -> "Unranked":
        """Return an instance without rankings, with the agents, papers, review count and load limit of `scope`."""
        agents, papers = scope.names
        instance = object.__new__(cls)
        vars(instance).update(zip(_KNOWN, (agents, papers, scope.reviews, scope.max_load, {}), strict=True))
        vars(instance)["view"] = _UnrankedView(instance)
        return instance

    def __getattr__(self, name: str) -> NoReturn:
        frames = (frame for frame in reversed(traceback.extract_stack()) if Path(frame.filename).parent.name == "cobra")
        reader = next((frame for frame in frames if Path(frame.filename).stem not in ("model", "view")), None)
        place = f" (in {Path(reader.filename).name}, line {reader.lineno})" if reader else ""
        error = vars(self)["misuse"] = unfit(f"the algorithm reads scores other than through Preferences.best{place}")
        raise error


for _field in fields(Instance):
    # `Instance` has class-level defaults, so reading a field about preferences could succeed unnoticed. Make it raise,
    # as reading the scores does.
    if _field.name not in _KNOWN:
        setattr(Unranked, _field.name, property(lambda self: self.__getattr__("scores")))


class _UnrankedView(View):
    """The lookup tables of an instance that has no rankings.

    Reading more than ids and counts raises `ShortcutError`.
    """

    def __init__(self, instance: Unranked) -> None:
        zeros = np.zeros((len(instance.papers), len(instance.agents)))
        plain = Instance(instance.agents, instance.papers, zeros, instance.reviews_per_paper, instance.max_load)
        known = ("_agents", "_papers", "agent_at", "paper_at", "limits", "authors", "barred", "papers_of")
        vars(self).update({name: getattr(plain.view, name) for name in known})
        self._instance = instance

    def __getattr__(self, name: str) -> NoReturn:
        self._instance.__getattr__(name)


class Oracle(SingleMethodProxy):
    """A stand-in for `Preferences` that has no rankings, so that a search can try every possible ranking.

    Asked for a paper's best available reviewer, it lets `choose` pick any available one, and records the answer.
    """

    def __init__(self) -> None:
        super().__init__("best", self._best, unfit)
        self.answers: list[Answer] = []
        self.is_open = True

    def _best(self, run: Run, paper: int, choose: Choose) -> int | None:
        if not self.is_open:
            self.misuse = unfit("the algorithm asks about a ranking after PRA-TTC, CoBRA's trading stage, has ended")
            raise self.misuse
        free = free_for(run, paper)
        if len(free) < 2:
            return free[0] if free else None
        answer = choose("answer", free)
        self.answers.append((paper, answer, mask(free)))
        return answer


def free_for(run: Run, paper: int) -> list[int]:
    """List the agents who are free to review a paper at this point of the run."""
    return [agent for agent in range(len(run.instance.agents)) if run.is_free(agent, paper)]


class Driver:
    """The `choose` argument through which a search takes over an algorithm's run, in order to step it by itself.

    The algorithm must make all its choices inside one `Procedure`, which is CoBRA's list of stages, and must run that
    on the instance that it was given.
    """

    def __init__(self, instance: Instance, finish: Callable[[Procedure, Run], Run]) -> None:
        self.instance, self.finish = instance, finish
        self.calls = 0
        self.misuse: ShortcutError | None = None

    def __call__(self, label: str, options: Sequence[Any], /) -> NoReturn:
        self._refuse(f"the algorithm makes the choice {label!r} outside the stages of its Procedure")

    def drive(self, procedure: Procedure, run: Run) -> Run:
        """Hand the algorithm's run to the search. CoBRA calls this method in place of its own loop over its stages."""
        self.calls += 1
        if self.calls > 1 or run.instance is not self.instance:
            self._refuse("the algorithm runs a second Procedure, or runs one on another instance")
        return self.finish(procedure, run)

    def _refuse(self, reason: str) -> NoReturn:
        self.misuse = unfit(reason)
        raise self.misuse


def opening(algorithm: Algorithm, instance: Instance) -> tuple[Procedure, Run]:
    """Start the algorithm on an instance, and return its list of stages and its `Run`, before any step is taken."""
    begun = []

    def stop(procedure: Procedure, run: Run) -> NoReturn:
        begun.append((procedure, run))
        raise Stop

    driver = Driver(instance, stop)
    with suppress(Stop):
        algorithm.function(instance, driver)
    if driver.misuse or not begun:
        raise driver.misuse or unfit(
            "the algorithm runs no Procedure in this scope, so it has no stages that the search can step through"
        )
    return begun[0]
