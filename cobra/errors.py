"""The exceptions that callers may catch."""


class CobraError(Exception):
    """The base class of every error that `cobra` and `verify` raise on purpose.

    Example:
        >>> import cobra
        >>> issubclass(cobra.InputError, cobra.CobraError)
        True
    """


class InputError(CobraError, ValueError):
    """An argument or a file cannot be used. The message says where the fault is and how to correct it.

    Example:
        >>> import cobra
        >>> try:
        ...     cobra.Instance.from_dict({})
        ... except cobra.InputError as error:
        ...     print(error)
        the instance: 'reviews_per_paper' is missing. Add it.
    """


class OutsideModelError(InputError):
    """An instance is well formed, but breaks an assumption of the algorithm that it was given to.

    Example:
        >>> import cobra
        >>> co_authored = cobra.Instance.from_matrix([[0, 0, 1]], authors=[[1, 1, 0]], reviews=1, max_load=1)
        >>> try:
        ...     cobra.assign(co_authored)
        ... except cobra.OutsideModelError as error:
        ...     print(str(error).split(".")[0])
        CoBRA needs one author per paper, but 'p0' has 2
    """
