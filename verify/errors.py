"""The harness's own exceptions."""

from typing import Literal

from cobra import CobraError, InputError


class UndecidedError(CobraError):
    """A search stopped without an answer. The message is the reason."""


class CobraWarning(UserWarning):
    """Something could change a verdict or make it empty, or could not be stored."""


class HarnessError(CobraError):
    """The harness caught itself out: a witness failed its recheck, or back ends disagree."""


class RuleError(InputError):
    """A user's extension gave no answer."""

    def __init__(self, message: str, problem: str) -> None:
        super().__init__(message, problem)
        self.problem = problem

    def __str__(self) -> str:
        return str(self.args[0])


class BrokenClaimError(CobraError):
    """A step of a run broke a claim about such steps."""

    def __init__(self, claim: str, detail: str) -> None:
        super().__init__(detail)
        self.claim = claim


Shortcut = Literal["on-demand", "symmetry", "forgetting", "merging"]


class ShortcutError(CobraError):
    """What a shortcut assumes is not true of the code under test, so a plainer method must take over."""

    def __init__(self, shortcut: Shortcut, reason: str) -> None:
        super().__init__(shortcut, reason)
        self.shortcut, self.reason = shortcut, reason

    def __str__(self) -> str:
        return self.reason
