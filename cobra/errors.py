"""The exceptions that callers may catch."""


class CobraError(Exception):
    """The root of every error raised on purpose by `cobra` and `verify`."""


class InputError(CobraError, ValueError):
    """Bad input. The message names the place and the remedy."""


class OutsideModelError(InputError):
    """A sound instance that breaks an assumption of the algorithm it was given to."""
