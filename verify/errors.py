"""The exceptions and the warning that `verify` defines."""

from typing import Literal

from cobra import CobraError, InputError

Shortcut = Literal["on-demand", "symmetry", "forgetting", "merging"]
"""The names of the speed-ups of an exhaustive search, such as skipping instances that differ only in names.

Each assumes something of the algorithm: see docs/exhaust.md.
"""


class UndecidedError(CobraError):
    """A search or a check stopped without an answer, for example at its time limit. The message gives the reason."""


class CobraWarning(UserWarning):
    """The category of the warnings that cobra-verify issues through Python's `warnings` module.

    A warning says that something could change a verdict or make it meaningless, such as a doubtful reading of an input
    file, or that a result could not be stored. The call still returns its result.

    Attributes:
        args: A tuple that holds the warning's message.

    Example:
        Turn the warnings into errors, so that a script cannot overlook them.

        >>> import warnings, verify
        >>> with warnings.catch_warnings(action="error", category=verify.CobraWarning):
        ...     warnings.warn("A column was ignored.", verify.CobraWarning)
        Traceback (most recent call last):
        verify.errors.CobraWarning: A column was ignored.
    """


class HarnessError(CobraError):
    """cobra-verify found a fault in itself, and so gives no verdict.

    It is raised when the evidence for a verdict, such as a group of authors said to gain by leaving, fails an
    independent recheck, or when two solvers disagree. The fault is not in your input or your algorithm. Please report
    it, with the instance that caused it.

    Attributes:
        args: A tuple that holds the message, which says what failed.

    Example:
        A handler for `cobra.CobraError` catches this error too.

        >>> import cobra, verify
        >>> issubclass(verify.HarnessError, cobra.CobraError)
        True
    """


class RuleError(InputError):
    """A user's function that should say whether an author gains gave no usable answer. `problem` says what it did."""

    def __init__(self, message: str, problem: str) -> None:
        super().__init__(message, problem)
        self.problem = problem

    def __str__(self) -> str:
        return str(self.args[0])


class BrokenClaimError(CobraError):
    """A step of a run broke a claim about the algorithm's steps, such as a lemma. `claim` names that claim."""

    def __init__(self, claim: str, detail: str) -> None:
        super().__init__(detail)
        self.claim = claim


class ShortcutError(CobraError):
    """The code under test breaks an assumption of a fast exhaustive search, so a slower search must be used."""

    def __init__(self, shortcut: Shortcut, reason: str) -> None:
        super().__init__(shortcut, reason)
        self.shortcut, self.reason = shortcut, reason

    def __str__(self) -> str:
        return self.reason
